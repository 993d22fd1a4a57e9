"""A job's ``horizon``, on the weather's cells."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError, Keyword, check_choice
from perezfast.jobs.execution.timeline import durations
from perezfast.jobs.models.planes import Field
from perezfast.jobs.terrain.shade import Horizon
from perezfast.topography import profiles
from perezfast.topography.dem import DemSource, is_raster
from perezfast.topography.relief import terrain_of
from perezfast.weather import on_grid
from perezfast.weather.space.coordinates import Place
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.steps import Steps

HorizonSource: TypeAlias = DemSource | float | Sequence[float] | np.ndarray | pd.Series
"""Degrees in equal steps clockwise from north, or by azimuth; a horizon file; or a terrain."""
HorizonZero: TypeAlias = Literal["north", "south", "equator"]

_KINDS = "degrees in equal steps clockwise from north, a horizon file, or the result of terrain"


def _numbers(values: object) -> np.ndarray:
    numbers = None
    with suppress(TypeError, ValueError):
        numbers = np.array(values, float, ndmin=1)
    if numbers is None or isinstance(values, bool):
        raise InputError(f"the horizon is not numbers: give {_KINDS}")
    if numbers.ndim > 1:
        raise InputError(f"the horizon has {numbers.ndim} dimensions: give {_KINDS}")
    return numbers


def _profile(given: object, zero: str | None, latitudes: np.ndarray) -> np.ndarray:
    """One horizon for all cells, in equal steps from north."""
    if isinstance(given, str | os.PathLike):
        return profiles.read_profile(Path(given).expanduser(), zero, latitudes)
    if isinstance(given, xr.DataArray):
        labelled = given.ndim == 1 and given.dims[0] == "azimuth" and "azimuth" in given.coords
        given = given.to_series() if labelled else given.values
    heights = profiles.checked(_numbers(given), "the horizon")
    azimuths = np.arange(len(heights)) * 360 / len(heights)
    # A column of a table is numbered by its rows, and those are no azimuths.
    if isinstance(given, pd.Series) and not given.index.equals(pd.RangeIndex(len(given))):
        azimuths = _numbers(given.index)
    return profiles.from_zero(azimuths, heights, zero or "north", latitudes, "the horizon")


def _in_terrain(source: DemSource, weather: xr.Dataset) -> list[Field]:
    """The horizon of the DEM's cell in which each of the weather's cells has its centre."""
    dem, terrain = terrain_of(source)
    place = Place.of(weather)
    rows, columns = dem.grid.cells_at(*place.points())
    if (rows < 0).any():
        raise InputError(
            f"the weather ({place.extent()}) reaches beyond the terrain "
            f"({dem.grid.extent()}): give sites within it, or make a map with ",
            Keyword("dem"),
        )
    at = (xr.Variable("_cell", each.ravel()) for each in (rows, columns))
    picked = terrain["horizon"].variable.isel(dict(zip(dem.grid.dims, at, strict=True)))
    found = picked.transpose("azimuth", ...).values.reshape(-1, *rows.shape)
    if np.isnan(found).all():
        raise InputError("the DEM has a void where the weather is: fill it, or give another DEM")
    return [xr.Variable(place.spatial, each) if each.ndim else float(each) for each in found]


def _for_each_cell(given: xr.DataArray, weather: xr.Dataset) -> list[Field]:
    count = given.sizes["azimuth"]
    if "azimuth" in given.coords:
        given = given.assign_coords(azimuth=given["azimuth"] % 360).sortby("azimuth")
        profiles.check_equal_steps(given["azimuth"].values, "the horizon")
    if (abs(given := given.compute()) > 90).any():
        profiles.checked(given.fillna(0).values, "the horizon")
    each = (given.isel(azimuth=k, drop=True) for k in range(count))
    fields = [on_grid(field, weather, "the horizon").variable for field in each]
    if weather["ghi"].dims[0] in fields[0].dims:
        raise InputError("the horizon changes with time: give one for the whole record")
    return [field.compute() for field in fields]


def heights_of(given: HorizonSource, zero: str | None, weather: xr.Dataset) -> list[Field]:
    """The horizon in each direction, as a number or as a field on the weather's cells."""
    if zero is not None:
        check_choice("horizon_zero", zero, profiles.ZEROS)
    if isinstance(given, xr.Dataset) and "horizon" in given and given["horizon"].ndim < 3:
        given = given["horizon"]  # some cells of a terrain
    is_file = isinstance(given, str | os.PathLike) and is_raster(Path(given).expanduser())
    is_field = isinstance(given, xr.DataArray) and given.ndim > 1
    if not (is_file or is_field or isinstance(given, xr.Dataset)):
        return _profile(given, zero, weather["lat"].values).tolist()
    if zero not in (None, "north"):
        raise InputError("a terrain's azimuths start at north: leave out ", Keyword("horizon_zero"))
    if isinstance(given, xr.DataArray) and "azimuth" in given.dims:
        if not (given.ndim == 3 and "crs" in given.coords):
            return _for_each_cell(given, weather)
        # As terrain gave it. The search for each cell needs only the grid, and not the heights.
        level = xr.zeros_like(given.isel(azimuth=0, drop=True)).drop_attrs(deep=False)
        given = xr.Dataset({"horizon": given, "altitude": level, "slope": level, "aspect": level})
    assert isinstance(given, str | os.PathLike | xr.DataArray | xr.Dataset)
    return _in_terrain(given, weather)


def horizon_for(
    given: HorizonSource | None,
    zero: str | None,
    weather: xr.Dataset,
    of_dem: Sequence[Field] | None,
    averaged: Steps | None,
) -> Horizon | None:
    """A job's horizon: the one ``given``, else its DEM's. ``averaged`` has the steps of a mean."""
    if given is None and zero is not None:
        raise InputError(Keyword("horizon_zero"), " describes a horizon: give ", Keyword("horizon"))
    heights = of_dem if given is None else heights_of(given, zero, weather)
    # In a mean, an instant stands for the time around it. On or off would draw bands on a map.
    seconds = float(np.median(durations(averaged))) if averaged else 0.0
    return None if heights is None else Horizon(heights, np.pi * seconds / DAY)
