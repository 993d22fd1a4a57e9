"""From one set of cells to another: the same cells in another order, or weights between them."""

import math

import numpy as np
import xarray as xr

from perezfast.errors import InputError, Keyword
from perezfast.weather.space.coordinates import ATTRS, TOLERANCE, Place
from perezfast.weather.space.weights import Taps, Weights, runs

LARGEST_GRID = 30_000_000  # cells
LONE_CELL = 1.0  # degrees: the width of a cell that has no neighbours to measure it by


class _Axis:
    """Latitudes or longitudes in any order, as ascending cells with edges."""

    def __init__(self, values: np.ndarray, is_lon: bool) -> None:
        values = values.astype(float)
        centres, order = np.unique(values % 360 if is_lon else values, return_index=True)
        self.is_lon, self.circles = is_lon, False
        if is_lon and centres.size > 1:
            gaps = np.diff(centres, append=centres[0] + 360)
            self.circles = bool(centres.size > 2 and gaps.max() < 1.5 * np.median(gaps))
            start = 0 if self.circles else (gaps.argmax() + 1) % centres.size
            centres = np.r_[centres[start:], centres[:start] + 360]
            order = np.roll(order, -start)
        self.middle = (centres[0] + centres[-1]) / 2
        self.step = float(np.median(np.diff(centres))) if centres.size > 1 else LONE_CELL
        if self.circles:
            centres, order = np.r_[centres - 360, centres, centres + 360], np.tile(order, 3)
        halves = np.diff(centres) / 2 if centres.size > 1 else np.array([LONE_CELL / 2])
        inner = (centres[1:] + centres[:-1]) / 2
        self.edges = np.r_[centres[0] - halves[0], inner, centres[-1] + halves[-1]]
        if not is_lon and centres.size > 1:  # Gaussian grids stop just short of the poles
            ends = self.edges[[0, -1]]
            self.edges[[0, -1]] = np.where(90 - abs(ends) < self.step / 2, np.sign(ends) * 90, ends)
        self.centres, self.order = centres, order

    def near(self, values: np.ndarray) -> np.ndarray:
        """Longitudes in the turn of the circle that this axis uses."""
        values = values.astype(float)
        return (values - self.middle + 180) % 360 + self.middle - 180 if self.is_lon else values

    def holds(self, values: np.ndarray) -> np.ndarray:
        values = self.near(values)
        return (values >= self.edges[0] - TOLERANCE) & (values <= self.edges[-1] + TOLERANCE)

    def nearest(self, values: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.edges[1:-1], self.near(values))

    def taps(self, values: np.ndarray, width: float) -> Taps:
        """Linear interpolation; or the mean by area, for targets wider than these cells."""
        x, last = self.near(values)[..., None], self.centres.size - 1
        if width > 1.2 * self.step:
            low, high = x - width / 2, x + width / 2
            first = np.searchsorted(self.edges[1:-1], low[..., 0] + TOLERANCE)
            final = np.searchsorted(self.edges[1:-1], high[..., 0] - TOLERANCE)
            cells, real = runs(first, final - first + 1)
            weight = np.minimum(self.edges[cells + 1], high) - np.maximum(self.edges[cells], low)
            covers = real & (weight > TOLERANCE)
            area = 1 if self.is_lon else np.cos(np.radians(self.centres[cells])).clip(1e-6)
            return self.order[cells], weight * covers * area, covers
        position = np.interp(x, self.centres, np.arange(last + 1))
        cells = np.minimum(position.astype(int) + np.arange(2), last)
        weight = np.concatenate([1 - position % 1, position % 1], axis=-1)
        return self.order[cells], weight, (weight > 0.499) & self.holds(values)[..., None]


def _axes(place: Place) -> tuple[_Axis, _Axis]:
    return _Axis(place.lat.values, False), _Axis(place.lon.values, True)


def matching(source: Place, target: Place) -> dict[str, np.ndarray] | None:
    """The positions in ``source`` of the target's cells, if it has them all."""
    if source.same_cells(target):
        return {}
    if not (source.is_rectilinear and target.is_rectilinear):
        return None
    index = {}
    for dim, axis in zip(ATTRS, _axes(source), strict=True):
        wanted = target.coords[dim].values
        cells = axis.nearest(wanted)
        if (abs(axis.centres[cells] - axis.near(wanted)) > TOLERANCE).any():
            return None
        index[dim] = axis.order[cells]
    return index


def _vectors(place: Place) -> np.ndarray:
    lat, lon = (np.radians(each.astype(float)) for each in place.points())
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _scattered(source: Place, target: Place, width: float) -> Taps:
    """Inverse-distance weights, for curvilinear grids and lists of sites."""
    from scipy.spatial import KDTree

    cells = _vectors(source)
    tree = KDTree(cells.reshape(-1, 3))
    spacing = math.radians(LONE_CELL) / 2
    if cells.ndim == 3 and tree.n > 1:
        apart = [np.linalg.norm(np.diff(cells, axis=axis), axis=-1) for axis in (0, 1)]
        spacing = max(float(np.median(each)) for each in apart if each.size)
    count = int(np.clip((math.radians(width) / spacing) ** 2, 4, 256)) if cells.ndim == 3 else 1
    distance, index = tree.query(_vectors(target), list(range(1, min(count, tree.n) + 1)))
    inside = distance[..., :1] <= spacing * (0.75 if cells.ndim == 3 else 1)
    if count > 4:
        return index, np.ones(index.shape), np.broadcast_to(inside, index.shape)
    return index, np.maximum(distance, 1e-9) ** -2, inside & (distance == distance[..., :1])


def weights_between(
    source: Place, target: Place, step: float | None = None, nearest: bool = False
) -> Weights:
    """Interpolation to finer cells and sites; means over coarser cells, ``step`` degrees wide."""
    widths = [step or 0.0] * 2
    if target.is_rectilinear and not (step or nearest):
        widths = [axis.step * (axis.order.size > 1) for axis in _axes(target)]
    if source.is_rectilinear:
        points = target.points()
        if target.is_rectilinear:
            points = target.lat.values[:, None], target.lon.values[None, :]
        rows, columns = map(_Axis.taps, _axes(source), points, widths)
        rows = (rows[0] * source.lon.size, rows[1].astype(np.float32), rows[2])
        columns = (columns[0], columns[1].astype(np.float32), columns[2])
        joins = np.add, np.multiply, np.logical_and
        pairs = zip(joins, rows, columns, strict=True)
        both = [join(a[..., :, None], b[..., None, :]) for join, a, b in pairs]
        index, weight, covers = (each.reshape(*each.shape[:-2], -1) for each in both)
    else:
        index, weight, covers = _scattered(source, target, min(widths))
    if nearest:
        best = weight.argmax(axis=-1)[..., None]
        index, weight, covers = (np.take_along_axis(x, best, -1) for x in (index, weight, covers))
    sizes = ({dim: place.sizes[dim] for dim in place.spatial} for place in (source, target))
    return Weights(next(sizes), next(sizes), index, weight, covers)


def regular(source: Place, step: float, bbox: tuple[float, ...] | None) -> Place:
    """The cells of a global grid of ``step`` degrees that lie over ``source`` and in ``bbox``."""
    if len(source.spatial) < 2:
        raise InputError(
            "the input is a site or a list of sites, not a grid: leave out ", Keyword("grid")
        )
    count = round(180 / step)
    lats = np.round((np.arange(count) + 0.5) * 180 / count - 90, 9)
    lons = np.round((np.arange(2 * count) + 0.5) * 180 / count - 180, 9)
    by_lat, by_lon = _axes(source) if source.is_rectilinear else _outline(source, step)
    if not (by_lon.circles and np.ptp(by_lat.edges) > 90):  # a world map stays a whole one
        lats, lons = _over(by_lat, lats, step), _over(by_lon, lons, step)
    if (np.diff(lons) > 1.5 * step).any():  # across the date line
        lons = np.sort(lons % 360)
    others = {dim: size for dim, size in source.sizes.items() if dim not in source.spatial}
    coords = {k: v for k, v in source.coords.items() if v.dims and set(v.dims) <= set(others)}
    coords |= {k: xr.Variable(k, v, ATTRS[k]) for k, v in (("lat", lats), ("lon", lons))}
    place = Place(others | {"lat": lats.size, "lon": lons.size}, coords)
    place = place.isel(place.box(bbox))
    if (cells := place.lat.size * place.lon.size) > LARGEST_GRID:
        raise InputError(
            f"grid {step:g} would have {cells:,} cells, and the limit is {LARGEST_GRID:,}: "
            "take a larger step, or cut with ",
            Keyword("bbox"),
        )
    return place


def _outline(source: Place, step: float) -> tuple[_Axis, _Axis]:
    """Axes that span a curvilinear grid."""
    lats, lons = (np.unique((x // step + 0.5) * step) for x in source.points())
    return _Axis(lats, False), _Axis(lons, True)


def _over(axis: _Axis, centres: np.ndarray, step: float) -> np.ndarray:
    """The centres within an axis; if it is narrower than a step, the one that holds its middle."""
    inside = axis.holds(centres)
    return (
        centres[inside]
        if inside.any()
        else centres[[abs(axis.near(centres) - axis.middle).argmin()]]
    )
