"""The space of a job with a ``dem``: the DEM's cells, in place of the weather's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from perezfast.errors import InputError, Keyword
from perezfast.jobs.execution.passes import Found, Passes
from perezfast.jobs.execution.program import Array, Program
from perezfast.jobs.execution.recipe import LIGHT, Recipe, Setting
from perezfast.jobs.models.planes import Field, Mounter, Plane
from perezfast.jobs.periods import Periods
from perezfast.jobs.regions.space import Hooks, Space
from perezfast.jobs.results import Units
from perezfast.jobs.terrain.cumulative import (
    CumulativeSky,
    audit_nodes,
    bins_of,
    kinds_of,
    soften_shadows,
    write_binned,
)
from perezfast.jobs.terrain.lattice import LEVEL
from perezfast.jobs.terrain.sweeps import AtNodes, sweep_steps
from perezfast.jobs.terrain.weather import NodeWeather
from perezfast.kernels.sky.simple import klucher_plane
from perezfast.surfaces import Surface
from perezfast.topography.dem import DemSource, check_fits
from perezfast.topography.grid import axes_of
from perezfast.topography.relief import terrain_of

_SPARSE = 4  # cells between nodes, from which on a cumulative sky saves work
_MOST_BINNED = 2e6  # bins of a year times nodes of a tile; each takes about 150 bytes


@dataclass(frozen=True, eq=False)
class Ground(Surface):
    """The ground's own slope."""


def is_map(value: object) -> bool:
    """Whether ``value`` is a field that does not change with time."""
    return (
        isinstance(value, xr.DataArray) and axes_of(value) is not None and value.squeeze().ndim == 2
    )


class _OnGround(Mounter):
    def __init__(self, weather: xr.Dataset, ground: Plane) -> None:
        super().__init__(weather)
        self._ground = ground

    def plane(self, surface: Surface) -> Plane:
        return self._ground if isinstance(surface, Ground) else super().plane(surface)


class DemSpace(Space):
    """``weather`` is lazy and on the DEM's grid, but the passes read the nodes in its place."""

    def __init__(self, coarse: xr.Dataset, source: DemSource, units: str | None) -> None:
        dem, terrain = terrain_of(source)
        self._from, self._dims = NodeWeather(coarse, dem), dem.grid.dims
        self._lattice = self._from.lattice
        terrain = terrain.chunk(dict(zip(self._dims, self._lattice.tiles, strict=True)))
        self.heights: list[Field] = list(terrain["horizon"].variable)
        self._ground = Plane(terrain["slope"].variable, terrain["aspect"].variable)

        self._nodes: dict[str, xr.Variable] = {}
        self._behind: dict[str, AtNodes] = {}  # each lazy array on the cells, by its name
        fine = {"altitude": xr.Variable(self._dims, self._lattice.altitude)}
        # Without a pressure, the decompositions take the standard atmosphere's at each altitude.
        for name in sorted(map(str, coarse.data_vars.keys() - {"pressure", "altitude"})):
            variable = coarse.variables[name]
            if not variable.ndim:
                fine[name] = variable
                continue
            is_air = name == "temp_air"
            nodes = self._from.temperature() if is_air else self._from.on_levels(variable)
            fine[name] = self._at_cells(nodes, self._from.step in variable.dims)
            if self._from.step in variable.dims:
                self._nodes[name] = nodes
        timed = {k: v.variable for k, v in coarse.coords.items() if self._from.step in v.dims}
        super().__init__(xr.Dataset(fine, timed | dem.grid.coords, coarse.attrs), units)
        self.parameters["dem"] = tokenize(terrain["horizon"].data, self._lattice.altitude)

    def _at_cells(self, nodes: xr.Variable, is_timed: bool) -> xr.Variable:
        cells = self._lattice.at_cells(nodes.data)
        self._behind[cells.name] = AtNodes(nodes.data)
        variable = xr.Variable((self._from.step, *self._dims), cells)
        return variable if is_timed else variable[0]

    def regrid(self, field: Field) -> Field:
        """A number or a field on the weather's cells, on the DEM's."""
        if not (isinstance(field, xr.Variable) and field.ndim):
            return field
        return self._at_cells(self._from.on_levels(field), self._from.step in field.dims)

    def mean(self, field: xr.Variable) -> xr.Variable:
        along = [dim for dim in field.dims[:1] if dim in ("time", "month")]
        steps = xr.Variable((self._from.step, *field.dims[1:]), field.data) if along else field
        cells = self._at_cells(self._from.on_levels(steps), bool(along))
        return xr.Variable((*along, *self._dims), cells.data, field.attrs)

    def coverage(self, field: xr.Variable) -> xr.Variable:
        return self.mean(field)

    def hooks(self, periods: Periods, units: Units) -> Hooks:
        if periods.solar:
            raise InputError(
                "the DEM spans several hours of solar time: give one zone as ", Keyword("period_tz")
            )
        sweep = self._sweep
        return Hooks(sweep, sweep, _OnGround(self.weather, self._ground), units.is_total)

    def _sweep(
        self,
        program: Program,
        steps: np.ndarray,
        periods: np.ndarray | None,
        inputs: Sequence[Array | AtNodes],
        fields: Sequence[Array],
        *,
        one_block: bool = False,
    ) -> Array:
        if isinstance(sky := inputs[0], CumulativeSky):
            return sky.sweep(self._lattice, program, steps, periods, fields, one_block)
        return sweep_steps(self._lattice, program, steps, periods, inputs, fields, one_block)

    def check_size(self, periods: Periods, variables: int) -> None:
        """Refuse a result with so many ``variables`` for each period, if it cannot be held."""
        cells, count = self._lattice.altitude.size, len(periods.lengths)
        check_fits(
            4 * cells * count * variables,
            f"a result with {count:,} steps in {cells:,} cells",
            "give ",
            Keyword("aggregate", "year"),
            ", a shorter time or a smaller DEM",
        )

    def _kinds(self, passes: Passes) -> np.ndarray | None:
        """What ``CumulativeSky`` takes, if it has at most half as many bins as there are steps."""
        index = passes.periods.index
        if passes.steps.kind != "hourly" or index is None or self._lattice.spacing < _SPARSE:
            return None
        kinds = kinds_of(passes.steps, passes.numbers)
        if (kinds.max() + 1) * self._lattice.nodes_in_tile > _MOST_BINNED:
            return None
        return kinds if 2 * (bins_of(kinds, index).max() + 1) <= len(index) else None

    def _node_dataset(self) -> xr.Dataset:
        variables = {name: nodes[:, 0] for name, nodes in self._nodes.items()}
        ghi = self._nodes["ghi"]
        sizes = dict(ghi.sizes) | {LEVEL: self._lattice.levels.size}
        chunks = tuple(-1 if dim == LEVEL else ghi.chunksizes[dim] for dim in ghi.dims)
        chunks = da.core.normalize_chunks(chunks, tuple(sizes.values()))
        variables["ghi"] = xr.Variable(sizes, da.broadcast_to(ghi.data, [*sizes.values()], chunks))
        return xr.Dataset(
            variables | {"altitude": self._lattice.levels}, self._lattice.place.coords
        )

    def for_weather(
        self, passes: Passes, setting: Setting, light: int, write_method: Callable[[Recipe], None]
    ) -> Passes:
        """``passes`` with recipes that read the nodes. The last two are the method's."""
        is_linear = setting.power is None and setting.sky.plane is not klucher_plane
        kinds = self._kinds(passes) if is_linear else None

        def write(planes: Sequence[Plane], outputs: Sequence[str]) -> Recipe:
            recipe = passes.write(planes, outputs)
            if kinds is not None:
                nodes = self._node_dataset()
                if pair := write_binned(setting, nodes, light, write_method, planes, outputs):
                    audit_nodes(pair[1], recipe.program.observer)
                    return _reading(pair[0], [CumulativeSky(kinds, pair[1])])
            found = [self._behind.get(getattr(each, "name", ""), each) for each in recipe.inputs]
            return _reading(recipe, found)

        return replace(passes, write=write)

    def for_sun_path(self, passes: Passes) -> Passes:
        """The same for the outputs that need no weather."""

        def write(planes: Sequence[Plane], outputs: Sequence[str]) -> Recipe:
            recipe, ghi = passes.write(planes, outputs), self._nodes["ghi"]
            # The clearness index needs the mean over exactly those steps that have weather.
            if "ghi_extra" not in outputs and (kinds := self._kinds(passes)) is not None:
                soften_shadows(recipe)
                return _reading(recipe, [CumulativeSky(kinds)])
            return _reading(recipe, [AtNodes((0 * ghi + 1).where(ghi >= LIGHT.low).data)])

        return replace(passes, write=write)

    def labelled(
        self,
        passes: Sequence[Found],
        periods: Periods,
        units: Units,
        outputs: Sequence[str],
        surfaces: Sequence[Surface],
        several: bool,
    ) -> xr.Dataset:
        result = super().labelled(passes, periods, units, outputs, surfaces, several)
        for name in result.data_vars:
            result.variables[name].attrs["grid_mapping"] = "crs"
        return result


def _reading(recipe: Recipe, inputs: list) -> Recipe:
    """``recipe`` with ``inputs`` that only this space's sweep understands."""
    recipe.inputs = inputs
    return recipe
