"""A job over regions: its plants' own angles, and the labels and totals of its result."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr
from dask.base import tokenize
from scipy.sparse import block_diag, csr_array

from perezfast.errors import InputError, Keyword
from perezfast.jobs.execution.passes import Found
from perezfast.jobs.models.planes import SITE, Field, Mounter, Plane
from perezfast.jobs.periods import Periods
from perezfast.jobs.regions.cells import Cells, degrees_of, unit_vectors
from perezfast.jobs.regions.space import FleetUnits, Hooks, Regions, Space, Weights, fleet_units
from perezfast.jobs.regions.sweeps import Sweep
from perezfast.jobs.regions.weights import weighting_of
from perezfast.jobs.results import Units, labelled
from perezfast.surfaces import Fixed, OptimalTilt, Surface


class _PlantMounter(Mounter):
    """Gives each plant its own tilt and azimuth on a fixed surface, where it has them."""

    def __init__(self, weather: xr.Dataset, cells: np.ndarray, angles: np.ndarray) -> None:
        super().__init__(weather)
        self._cells, self._angles = cells, angles

    def _own(self, usual: Field | list[xr.Variable], own: np.ndarray) -> Field:
        assert not isinstance(usual, list)
        step, *dims = (sizes := self._weather.variables["ghi"].sizes)
        if isinstance(usual, xr.Variable):
            if step in usual.dims:
                raise InputError("plants with their own angles need a surface that stays as it is")
            grid = usual.to_base_variable().set_dims({dim: sizes[dim] for dim in dims})
            own = np.where(np.isnan(own), grid.values.ravel()[self._cells], own)
        else:
            own = np.nan_to_num(own, nan=usual)
        return xr.Variable(SITE, own) if len(own) > 1 else float(own[0])

    def plane(self, surface: Surface) -> Plane:
        plane = super().plane(surface)
        if not isinstance(surface, Fixed):
            return plane
        tilts, azimuths = self._angles
        return Plane(self._own(plane.tilt, tilts), self._own(plane.azimuth, azimuths))


def _weighted_mean(matrix: csr_array, values: np.ndarray) -> np.ndarray:
    flat = values.reshape(-1, matrix.shape[1]).T
    weights = matrix @ np.isfinite(flat).astype(float)
    means = matrix @ np.nan_to_num(flat) / np.where(weights > 0, weights, np.nan)
    return means.T.astype(np.float32)


def _grid_mean(matrix: csr_array, cells: np.ndarray, ndim: int, values: np.ndarray) -> np.ndarray:
    others = values.shape[: values.ndim - ndim]
    picked = values.reshape(*others, -1)[..., cells]
    return _weighted_mean(matrix, picked).reshape(*others, -1)


class RegionalSpace(Space):
    """Regions in place of the weather's cells. Other dimensions, such as an ensemble's, stay."""

    def __init__(
        self,
        weather: xr.Dataset,
        regions: "Regions | None",
        weights: Weights | None,
        units: str | None,
    ) -> None:
        self._fleet = fleet_units(units)
        super().__init__(weather, self._fleet.per_area if self._fleet else units)
        self._cells = Cells(weather.variables["lat"], weather.variables["lon"])
        self._found = found = weighting_of(regions, weights, self._cells)
        self._by_area = weights is None and found.division.by_area
        if self._fleet and self._by_area:
            raise InputError(
                f"a total in {units} needs the installed capacity: give ", Keyword("weights")
            )
        self._sizes = found.matrix.sum(axis=1)
        self._matrix = csr_array(
            found.matrix.multiply(1 / np.where(self._sizes, self._sizes, 1)[:, None])
        )
        self._matrix.eliminate_zeros()
        _, *along = weather.variables["ghi"].sizes.items()
        self._others = {str(dim): size for dim, size in along if dim not in self._cells.sizes}
        self._inside = xr.Variable("region", found.inside.astype(np.float32))
        self._is_weighted = weights is not None

        matrix = found.matrix
        names = [str(name) for name in found.division.names]
        digest = tokenize(
            names, found.cells, found.angles, matrix.indptr, matrix.indices, matrix.data
        )
        weighted = "area" if self._by_area else "matrix" if weights is None else "capacity"
        recorded = {"count": len(names), "weights": weighted, "digest": digest}
        own_angles = {} if found.angles is None else {"angles": "each plant's own"}
        self.parameters = {"regions": recorded | own_angles}
        if self._fleet:
            self.parameters["units"] = units

    def hooks(self, periods: Periods, units: Units) -> Hooks:
        copies, angles = int(np.prod(list(self._others.values()))), self._found.angles
        cells = (np.arange(copies)[:, None] * self._cells.size + self._found.cells).ravel()
        matrix = self._matrix if copies == 1 else csr_array(block_diag([self._matrix] * copies))
        mounter = None
        if angles is not None:
            mounter = _PlantMounter(self.weather, cells, np.tile(angles, copies))
        search = Sweep(cells if len(cells) else np.zeros(1, np.intp))
        return Hooks(Sweep(cells, matrix, periods.solar, units.is_total), search, mounter)

    def mean(self, field: xr.Variable) -> xr.Variable:
        sizes, cells = self._cells.sizes, self._found.cells
        if SITE in field.dims:
            return xr.Variable(
                "region", _weighted_mean(self._matrix, field.values[: len(cells)])[0]
            )
        others = {dim: size for dim, size in field.sizes.items() if dim not in sizes}
        if not len(cells):
            shape = [*others.values(), len(self._sizes)]
            return xr.Variable([*others, "region"], np.full(shape, np.nan, np.float32), field.attrs)
        mean = xr.apply_ufunc(
            partial(_grid_mean, self._matrix, cells, len(sizes)),
            field.to_base_variable().set_dims(others | sizes),
            input_core_dims=[list(sizes)],
            output_core_dims=[["region"]],
            dask="parallelized",
            output_dtypes=[np.float32],
            dask_gufunc_kwargs={
                "output_sizes": {"region": len(self._sizes)},
                "allow_rechunk": True,
            },
        )
        return xr.Variable(mean.dims, mean.data, field.attrs)

    def coverage(self, field: xr.Variable) -> xr.Variable:
        return self.mean(field).fillna(0) * self._inside

    def _angle(self, angle: Field | list[xr.Variable], wraps: bool) -> Field | list[xr.Variable]:
        def mean(field: xr.Variable) -> xr.Variable:
            if not wraps:
                return self.mean(field)
            east, north = (
                self.mean(field.copy(data=f(np.radians(field.data)))) for f in (np.sin, np.cos)
            )
            return east.copy(data=np.degrees(np.arctan2(east.data, north.data)) % 360)

        if isinstance(angle, list):
            return list(map(mean, angle))
        return mean(angle.to_base_variable()) if isinstance(angle, xr.Variable) else angle

    def _coords(self) -> dict[str, xr.Variable]:
        division, cells = self._found.division, self._found.cells
        names = division.names.to_numpy()
        if names.dtype.kind not in "iu":
            names = np.array([str(name) for name in names], object)
        centres = self._matrix @ unit_vectors(*(values[cells] for values in self._cells.centres))
        lat, lon = np.where(self._sizes > 0, degrees_of(centres), np.nan)
        coords = {
            "region": (names, "region", None),
            "region_lat": (lat, "latitude of the region's centre of weight", "degree"),
            "region_lon": (lon, "longitude of the region's centre of weight", "degree"),
        }
        if self._is_weighted:
            coords["region_capacity"] = self._sizes, "capacity within the input's grid", "MW"
        elif self._by_area and not self._cells.are_sites:
            coords["region_area"] = self._sizes, "area within the input's grid", "km2"
        if division.polygons:
            coords["region_outline"] = division.polygons.outlines(), "outline as WKT", None
        return {
            name: xr.Variable(
                "region", values, {"long_name": text} | ({"units": units} if units else {})
            )
            for name, (values, text, units) in coords.items()
        }

    def labelled(
        self,
        passes: Sequence[Found],
        periods: Periods,
        units: Units,
        outputs: Sequence[str],
        surfaces: Sequence[Surface],
        several: bool,
    ) -> xr.Dataset:
        if self._fleet and "pv_yield" not in outputs:
            raise InputError(
                f"a total in {self._fleet.text} is the fleet's power: give ",
                Keyword("outputs", "pv_yield"),
            )
        step, steps = next(iter(self.weather.variables["ghi"].sizes.items()))
        sizes = {str(step): steps, **self._others, "region": len(self._sizes)}
        kept = {
            str(name): variable
            for name in self.weather.coords
            if (variable := self.weather.variables[name]).dims
            and not self._cells.sizes.keys() & set(variable.dims)
        }
        nothing = np.broadcast_to(np.float32(0), tuple(sizes.values()))
        frame = xr.Dataset({"ghi": (tuple(sizes), nothing)}, kept | self._coords())
        found, *more = (
            p._replace(rows=p.rows.reshape(*p.rows.shape[:2], *nothing.shape[1:])) for p in passes
        )
        if (
            several
            or {"best_tilt", "best_poa_global"} & set(outputs)
            or any(isinstance(s, OptimalTilt) for s in surfaces)
        ):
            planes = [
                Plane(self._angle(p.tilt, False), self._angle(p.azimuth, True))
                for p in found.planes
            ]
            found = found._replace(planes=planes)
        result = labelled([found, *more], frame, periods, units, outputs, surfaces, several)

        if periods.index is None:
            result["coverage"] = xr.Variable(tuple(sizes), found.rows[-1])
            for name in set(outputs) & found.sums.keys():
                result[name].attrs["ancillary_variables"] = " ".join(
                    n for n in ("coverage", "flag") if n in result
                )
        if self._found.angles is not None:  # the surface's angles then hold for some plants at most
            for field in result.data_vars.values():
                for name in "surface_tilt", "surface_azimuth":
                    field.attrs.pop(name, None)
        coverage = result.variables["coverage"] * self._inside
        coverage.attrs = {"long_name": "fraction of the region and period with data", "units": "1"}
        result["coverage"] = coverage
        if self._fleet:
            result["pv_yield"] = self._fleet_total(result.variables["pv_yield"], self._fleet)
        return result

    def _fleet_total(self, per_kw: xr.Variable, units: FleetUnits) -> xr.Variable:
        """W per kW, times the capacity. A region of the grid that has none gives 0."""
        total = per_kw * xr.Variable(
            "region", (self._sizes * units.factor / 1000).astype(np.float32)
        )
        on_grid = (self._found.division.shares.sum(axis=1) > 0) & (self._found.inside > 0)
        if (idle := on_grid & (self._sizes == 0)).any():
            total = total.where(xr.Variable("region", ~idle), np.float32(0))
        total.attrs = per_kw.attrs | {
            "long_name": "PV output of the region's fleet",
            "units": units.text,
        }
        return total
