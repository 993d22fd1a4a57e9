"""``terrain``: the slope, the horizon and the view of the sky in each cell of a DEM."""

import json
from collections.abc import Callable
from functools import partial
from itertools import accumulate, pairwise
from numbers import Integral, Real
from typing import NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.task_spec import DataNode, Task, TaskRef

from perezfast._version import __version__
from perezfast.engine.lanes import WIDTH
from perezfast.errors import InputError, Keyword
from perezfast.kernels.terrain import search
from perezfast.kernels.terrain.view import find_sky_views
from perezfast.topography.dem import Dem, DemSource, check_fits, dem_in, opened, with_mapping
from perezfast.topography.grid import Grid, axes_of
from perezfast.topography.profiles import check_equal_steps

FORMAT_ATTRIBUTE, FORMAT = "perezfast_terrain_format", 1
DIRECTIONS, REACH = 36, 50_000.0
TILE = 256  # cells each way
_NOTICEABLE = 2.0  # degrees by which ground beyond the edge could raise the mean horizon

Tiles = tuple[tuple[int, ...], ...]

_ATTRS: dict[str, dict[str, object]] = {
    "altitude": {"standard_name": "surface_altitude", "long_name": "altitude", "units": "m"},
    "slope": {"long_name": "slope of the ground", "units": "degree"},
    "aspect": {"long_name": "downhill direction, clockwise from true north", "units": "degree"},
    "horizon": {"long_name": "elevation of the horizon", "units": "degree"},
    "sky_view": {"long_name": "sky view factor of the sloping ground", "units": "1"},
    "near_edge": {
        "long_name": "whether the horizon may lie beyond the edge of the DEM",
        "flag_values": np.array([0, 1], np.int8),
        "flag_meanings": "horizon_within_dem too_near_edge",
    },
}
_AZIMUTH = {"long_name": "direction, clockwise from true north", "units": "degree"}


class _Ground(NamedTuple):
    """What the tiles share. Each sees all the heights, so no result depends on the tiling."""

    heights: np.ndarray  # with the kernels' border
    peaks: np.ndarray
    grid: Grid

    def metric(self, rows: slice, columns: slice) -> tuple[int, np.ndarray]:
        """The first column of the blocks that hold a tile, and their metric."""
        left = columns.start // WIDTH * WIDTH
        firsts = np.arange(left, columns.stop, WIDTH)
        middles = (firsts + np.minimum(firsts + WIDTH, len(self.grid.x)) - 1) / 2
        return left, self.grid.metric(np.arange(rows.start, rows.stop), middles)


def _slopes(ground: _Ground, rows: slice, columns: slice) -> np.ndarray:
    left, metric = ground.metric(rows, columns)
    found = np.empty((2, len(metric), columns.stop - left), np.float32)
    search.find_slopes(ground.heights, rows.start, left, metric, found)
    return found[..., columns.start - left :]


def _horizons(
    directions: int, reach: float, ground: _Ground, rows: slice, columns: slice
) -> np.ndarray:
    left, metric = ground.metric(rows, columns)
    found = np.empty((directions + 1, len(metric), columns.stop - left), np.float32)
    heights, peaks, _ = ground
    search.find_horizons(heights, peaks, float(peaks.max()), rows.start, left, metric, reach, found)
    return found[..., columns.start - left :]


def _sky_views(horizons: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    found = np.empty(slopes.shape[1:], np.float32)
    flat = np.ascontiguousarray(horizons).reshape(len(horizons), -1)
    find_sky_views(flat, slopes[0].ravel(), slopes[1].ravel(), found.reshape(-1))
    return found


def spans(lengths: tuple[int, ...]) -> list[slice]:
    """Where chunks of these lengths lie."""
    return [slice(*ends) for ends in pairwise(accumulate(lengths, initial=0))]


def tiles_of(shape: tuple[int, int], size: int = TILE) -> Tiles:
    """The lengths of square tiles along each axis."""
    return da.core.normalize_chunks(size, shape)


def survey(dem: Dem, directions: int, reach: float, tiles: Tiles) -> xr.Dataset:
    """``terrain``'s lazy result."""
    heights = np.pad(dem.heights, search.BORDER, constant_values=np.nan)
    token = tokenize(dem.heights, dem.grid.y, dem.grid.x, dem.grid.wkt, tiles, FORMAT)
    shared = f"ground-{token}"
    ground = DataNode(shared, _Ground(heights, search.peaks_of(heights), dem.grid))

    def mapped(name: str, function: Callable[..., np.ndarray], layers: int) -> da.Array:
        tasks: dict[object, Task | DataNode] = {shared: ground}
        for i, rows in enumerate(spans(tiles[0])):
            for j, columns in enumerate(spans(tiles[1])):
                key = name, 0, i, j
                tasks[key] = Task(key, function, TaskRef(shared), rows, columns)
        return da.Array(tasks, name, ((layers,), *tiles), meta=np.empty((0, 0, 0), np.float32))

    slopes = mapped(f"slopes-{token}", _slopes, 2)
    name = f"horizons-{tokenize(token, directions, reach)}"
    found = mapped(name, partial(_horizons, directions, reach), directions + 1)
    horizon, meta = found[:-1], np.empty((0, 0), np.float32)
    arrays = {
        "altitude": da.from_array(dem.heights, tiles, name=f"altitude-{token}"),
        "slope": slopes[0],
        "aspect": slopes[1],
        "horizon": horizon,
        "sky_view": da.map_blocks(_sky_views, horizon, slopes, drop_axis=0, meta=meta),
        "near_edge": (found[-1] > _NOTICEABLE).astype(np.int8),
    }
    dims = ("azimuth", *dem.grid.dims)
    variables = {
        name: xr.Variable(dims[-array.ndim :], array, _ATTRS[name] | {"grid_mapping": "crs"})
        for name, array in arrays.items()
    }
    azimuth = xr.Variable("azimuth", np.arange(directions) * 360 / directions, _AZIMUTH)
    attrs = {
        "Conventions": "CF-1.10",
        "title": "Terrain computed by perezfast",
        "perezfast_version": __version__,
        FORMAT_ATTRIBUTE: FORMAT,
        "perezfast_parameters": json.dumps(
            {"job": "terrain", "directions": directions, "reach": reach, "dem": token}
        ),
    }
    return xr.Dataset(variables, dem.grid.coords | {"azimuth": azimuth}, attrs)


def terrain(dem: DemSource, directions: int = DIRECTIONS, *, reach: float = REACH) -> xr.Dataset:
    """The slope, the horizon and the view of the sky in each cell of an elevation model.

    Parameters
    ----------
    dem
        Heights in metres: a GeoTIFF, a NetCDF file or a DataArray. It has ``lat`` and ``lon``, or
        ``y`` and ``x`` with a CF grid mapping or an attribute ``crs``. NaN marks a void.
    directions
        The number of azimuths, in equal steps from north.
    reach
        How far to look for the horizon, in metres. The Earth's curvature is allowed for.

    Returns
    -------
    xarray.Dataset
        On the DEM's coordinates: ``slope``, ``aspect`` and ``horizon`` (along ``azimuth``) in
        degrees, with azimuths clockwise from true north; ``sky_view``, from 0 to 1; ``altitude``;
        and ``near_edge``, which is 1 where the horizon may lie beyond the DEM. It is lazy unless
        the DEM is in memory. Jobs take it, or its file, as ``horizon`` or as ``dem``.

    Examples
    --------
    A cliff of 500 m, about 1.1 km to the north:

    >>> import numpy as np, xarray as xr, perezfast as pf
    >>> lat, lon = 46 + np.arange(21) / 1000, 9 + np.arange(21) / 1000
    >>> dem = xr.DataArray(np.zeros((21, 21)), {"lat": lat, "lon": lon})
    >>> dem[-1] = 500
    >>> pf.terrain(dem, directions=4)["horizon"][:, 10, 10].values.round().tolist()
    [24.0, 0.0, 0.0, 0.0]
    """
    if not (isinstance(directions, Integral) and 4 <= int(directions) <= 720):
        raise InputError("impossible ", Keyword("directions", directions), ": give 4 to 720")
    if not (isinstance(reach, Real) and 0 < float(reach) <= 1e6):
        raise InputError("impossible ", Keyword("reach", reach), ": give metres, up to 1,000 km")
    model = dem_in(*opened(dem))
    given = isinstance(dem, xr.DataArray | xr.Dataset)
    result = survey(
        model, int(directions), float(reach), model.source.chunks or tiles_of(model.grid.shape)
    )
    if given:
        own = zip(model.grid.dims, model.source.dims, strict=True)
        result = result.rename({ours: theirs for ours, theirs in own if ours != theirs})
    if not given or model.source.chunks:
        return result
    fix = "chunk the DEM and write the result to a file, or give fewer ", Keyword("directions")
    check_fits(2 * result.nbytes, "the terrain", *fix)
    return result.compute()


def is_terrain(dataset: xr.Dataset, name: str) -> bool:
    """Whether ``dataset`` is a result of ``terrain``, in a format that this version reads."""
    if (version := dataset.attrs.get(FORMAT_ATTRIBUTE, FORMAT)) != FORMAT:
        raise InputError(
            f"{name} has terrain format {version}, and this version reads {FORMAT}: "
            "upgrade perezfast, or compute the terrain again"
        )
    return "horizon" in dataset and "azimuth" in dataset["horizon"].dims


def terrain_of(source: DemSource) -> tuple[Dem, xr.Dataset]:
    """A job's ``dem``, and its lazy terrain: as it was stored, or else with the defaults."""
    data, name = opened(source)
    dem = dem_in(data, name)
    tiles = tiles_of(dem.grid.shape)
    if not (isinstance(data, xr.Dataset) and is_terrain(data, name)):
        return dem, survey(dem, DIRECTIONS, REACH, tiles)
    if missing := {"slope", "aspect"} - data.keys():
        raise InputError(f"{name} lacks {min(missing)}: give the whole terrain, or the DEM itself")
    check_equal_steps(data["azimuth"].values, name)
    axes = axes_of(with_mapping(data, "horizon")) or ()
    stored = data[["slope", "aspect", "horizon"]].reset_coords(drop=True).transpose(..., *axes)
    stored = stored.chunk({"azimuth": -1, **dict(zip(axes, tiles, strict=True))})
    variables = {
        key: xr.Variable((*field.dims[:-2], *dem.grid.dims), field.data)
        for key, field in stored.data_vars.items()
    }
    return dem, xr.Dataset(variables, {"azimuth": data["azimuth"].values})
