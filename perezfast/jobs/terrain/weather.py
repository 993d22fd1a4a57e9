"""Coarse weather at the nodes of a DEM's lattice, with temperatures that follow the altitude."""

import math
import warnings
from collections.abc import Hashable

import numpy as np
import xarray as xr

from perezfast.errors import InputError, InputWarning
from perezfast.jobs.terrain.lattice import LEVEL, NODE_DIMS, Lattice
from perezfast.kernels.atmosphere import SEA_LEVEL_PRESSURE
from perezfast.topography.dem import Dem
from perezfast.weather.combine.across_files import take
from perezfast.weather.space.coordinates import Place
from perezfast.weather.space.regrid import weights_between

LAPSE_RATE = 0.0065  # K m⁻¹, of the standard atmosphere

_WINDOW_VALUES, _NODE_VALUES, _YEAR = 2**25, 2**22, 8784  # limits on a chunk
_SAMPLES = 400  # each way, for the DEM's mean altitude in the weather's cells


class NodeWeather:
    """Takes variables from the weather's cells to the nodes."""

    def __init__(self, weather: xr.Dataset, dem: Dem) -> None:
        self._weather, self._dem, self._place = weather, dem, Place.of(weather)
        if others := [dim for dim in self._place.sizes if dim not in self._place.spatial]:
            raise InputError(f"a map takes one weather, and this has {others[0]}: select one")
        self.lattice = Lattice(dem, self._place)
        weights = weights_between(self._place, self.lattice.place)
        if (covered := float(weights.covered.mean())) < 1:
            where = f"({dem.grid.extent()}) lies outside the weather ({self._place.extent()})"
            if not covered:
                raise InputError(f"the DEM {where}: give weather for its area, or check its CRS")
            text = f"about {max(1 - covered, 0.01):.0%} of the DEM {where}, and gets no values"
            warnings.warn(InputWarning(text), stacklevel=5)
        self._window, self._weights = weights.cropped()
        self.step = str(weather["ghi"].dims[0])
        nodes = self.lattice.nodes_in_tile
        cells = math.prod(self._weights.source.values())
        self._steps = max(min(_WINDOW_VALUES // cells, _NODE_VALUES // nodes, _YEAR), 24)

    def _at_nodes(self, variable: xr.Variable) -> xr.Variable:
        sizes: dict[Hashable, int] = {self.step: variable.sizes.get(self.step, 1)}
        variable = variable.to_base_variable().set_dims(sizes | dict(self._place.sizes))
        variable = take(variable, self._window)
        variable = variable.chunk(dict.fromkeys(self._place.sizes, -1) | {self.step: self._steps})
        return self._weights.apply(variable, self.lattice.chunks)

    def on_levels(self, variable: xr.Variable) -> xr.Variable:
        """The variable as (step, level, row, column), with one step or one level if that does."""
        return self._at_nodes(variable).set_dims((self.step, LEVEL, *NODE_DIMS))

    def _mean_altitude(self) -> xr.Variable:
        """The DEM's mean in each of the weather's cells. Those beside it get the whole DEM's."""
        heights, grid = self._dem.heights, self._dem.grid
        rows, columns = (np.arange(0, size, size // _SAMPLES + 1) for size in grid.shape)
        lat, lon = (xr.Variable(NODE_DIMS, each) for each in grid.degrees(rows, columns))
        samples = Place(dict(zip(NODE_DIMS, lat.shape, strict=True)), {"lat": lat, "lon": lon})
        cells = weights_between(self._place, samples, nearest=True).index[..., 0]
        sampled, shape = heights[np.ix_(rows, columns)], tuple(self._place.sizes.values())
        known = ~np.isnan(sampled)
        count, total = (
            np.bincount(cells[known], weights, math.prod(shape))
            for weights in (None, sampled[known])
        )
        mean = np.where(count, total / np.maximum(count, 1), np.nanmean(heights))
        return xr.Variable(tuple(self._place.sizes), mean.astype(np.float32).reshape(shape))

    def temperature(self) -> xr.Variable:
        """The air temperature at each level.

        The weather's own is at its altitude, else at that of its pressure, else at the DEM's mean.
        """
        given = self._weather.variables
        if "altitude" in given:
            altitude = given["altitude"].to_base_variable()
        elif "pressure" in given:
            ratio = (given["pressure"] / SEA_LEVEL_PRESSURE) ** (1 / 5.25588)
            altitude = (1 - ratio) * (288.15 / LAPSE_RATE)
        else:
            altitude = self._mean_altitude()
        at_sea_level = self._at_nodes(given["temp_air"] + LAPSE_RATE * altitude)
        cooled = at_sea_level - LAPSE_RATE * self.lattice.levels
        return cooled.transpose(self.step, LEVEL, *NODE_DIMS)
