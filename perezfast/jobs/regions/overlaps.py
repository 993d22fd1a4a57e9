"""The exact overlap of polygons and cells: by exactextract if rectilinear, else by shapely."""

import math
from collections.abc import Iterator

import numpy as np
import shapely
from scipy.sparse import csr_array

from perezfast.errors import missing_extra
from perezfast.jobs.regions.cells import EARTH_RADIUS, Cells, degrees_of
from perezfast.jobs.regions.polygons import Polygons, shifted

try:
    from exactextract import exact_extract
    from exactextract.feature import FeatureSource, JSONFeature
    from exactextract.raster import NumPyRasterSource
except ImportError:
    raise missing_extra("geo", "a region given as a polygon") from None

# The polygon, the cell, the fraction of the cell, and the overlap in square degrees.
Entries = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def overlaps(polygons: Polygons, cells: Cells) -> tuple[csr_array, np.ndarray]:
    """The fraction of each cell in each polygon, and the fraction of each polygon on the grid."""
    shapes = polygons.shapes
    size = len(shapes), cells.size
    if cells.are_sites:
        owners, sites = polygons.holding(*cells.centres)
        return csr_array((np.ones(len(sites)), (owners, sites)), size), np.ones(len(shapes))
    find = _on_rectilinear if cells.is_rectilinear else _on_curvilinear
    owners, numbers, fractions, degrees = find(shapes, cells)
    found = np.bincount(owners, degrees, len(shapes))
    real = degrees > 1e-9 * shapely.area(shapes)[owners]  # not just a shared edge
    shares = csr_array((fractions[real], (owners[real], numbers[real])), size)
    inside = np.ones(len(shapes))
    partly = found < 0.9999 * shapely.area(shapes)
    inside[partly] = np.minimum((shares @ cells.areas)[partly] / _km2(shapes[partly]), 1)
    return shares, inside


def _km2(shapes: np.ndarray) -> np.ndarray:
    def equal_area(points: np.ndarray) -> np.ndarray:
        lon, lat = np.radians(points).T
        return EARTH_RADIUS * np.column_stack([lon, np.sin(lat)])

    return shapely.area(shapely.transform(shapely.segmentize(shapes, 1), equal_area))


def _copies(shapes: np.ndarray, west: float, east: float) -> tuple[np.ndarray, np.ndarray]:
    """The number and a copy of each shape, at each turn that brings it between two longitudes."""
    owners, copies = [], []
    for k, (low, _, high, _) in enumerate(shapely.bounds(shapes)):
        for turn in range(math.floor((west - high) / 360) + 1, math.ceil((east - low) / 360)):
            owners.append(k)
            copies.append(shifted(shapes[k], 360 * turn) if turn else shapes[k])
    return np.array(owners, np.intp), np.array(copies, object)


class _Feature(JSONFeature):
    """Hands a shape over as WKB, which is several times faster than as GeoJSON."""

    def __init__(self, wkb: bytes) -> None:
        super().__init__()
        self._wkb = wkb

    def geometry(self) -> bytes:
        return self._wkb


class _Features(FeatureSource):
    def __init__(self, shapes: np.ndarray) -> None:
        super().__init__()
        self._features = [_Feature(wkb) for wkb in shapely.to_wkb(shapes)]

    def count(self) -> int:
        return len(self._features)

    def __iter__(self) -> Iterator[_Feature]:
        return iter(self._features)

    def srs_wkt(self) -> None:
        return None


def _position(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Counted in cells. Outside the grid, the outermost cells' size goes on."""
    below = np.minimum(values - edges[0], 0) / (edges[1] - edges[0])
    above = np.maximum(values - edges[-1], 0) / (edges[-1] - edges[-2])
    return np.interp(values, edges, np.arange(len(edges))) + below + above


def _on_rectilinear(shapes: np.ndarray, cells: Cells) -> Entries:
    rows, columns = cells.axes
    owners, copies = _copies(shapes, columns.edges[0], columns.edges[-1])
    if not len(copies):
        return owners, owners, np.zeros(0), np.zeros(0)
    heights, widths = np.diff(rows.edges), np.diff(columns.edges)
    # A row that ends at a pole is half as high, but that bends no edge by much.
    steps = [
        each
        for each in (heights[abs(rows.edges[1:] + rows.edges[:-1]) + heights < 180], widths)
        if len(each)
    ]
    if any(np.ptp(each) > 2e-3 * each.min() for each in steps):
        copies = shapely.segmentize(copies, min(np.median(each) for each in steps) / 8)

    def in_cells(points: np.ndarray) -> np.ndarray:
        x, y = _position(points[:, 0], columns.edges), _position(points[:, 1], rows.edges)
        return np.column_stack([x, y])

    height, width = len(heights), len(widths)
    raster = NumPyRasterSource(np.zeros((height, width), np.int8), 0, 0, width, height)
    features = _Features(shapely.transform(copies, in_cells))
    found = [f["properties"] for f in exact_extract(raster, features, ["cell_id", "coverage"])]
    numbers, fractions = (
        np.concatenate([f[key] for f in found]) for key in ("cell_id", "coverage")
    )
    down, j = np.divmod(numbers.astype(np.intp), width)
    i = height - 1 - down
    return (
        np.repeat(owners, [len(f["cell_id"]) for f in found]),
        rows.order[i] * width + columns.order[j],
        fractions.astype(float),
        fractions * heights[i] * widths[j],
    )


def _on_curvilinear(shapes: np.ndarray, cells: Cells) -> Entries:
    middle = (cells.centres[1][:, None] + 180) % 360 - 180
    lat, lon = (
        np.stack([c[:-1, :-1], c[:-1, 1:], c[1:, 1:], c[1:, :-1]], axis=-1).reshape(-1, 4)
        for c in degrees_of(cells.corners)
    )
    lon = middle + (lon - middle + 180) % 360 - 180
    owners, copies = _copies(shapes, lon.min(), lon.max())
    west, south, east, north = shapely.total_bounds(copies)
    near = (lon.max(1) > west) & (lon.min(1) < east) & (lat.max(1) > south) & (lat.min(1) < north)
    numbers = np.flatnonzero(near)
    quads = shapely.polygons(np.stack([lon[near], lat[near]], axis=-1))
    by_pole = np.ptp(lon[near], axis=1) > 45  # where the corners may come out of order
    quads[by_pole] = shapely.convex_hull(quads[by_pole])

    shapely.prepare(copies)
    copy, quad = shapely.STRtree(quads).query(copies, "intersects")
    whole = shapely.area(quads[quad])
    degrees, cut = whole.copy(), ~shapely.contains_properly(copies[copy], quads[quad])
    degrees[cut] = shapely.area(shapely.intersection(copies[copy[cut]], quads[quad[cut]]))
    return owners[copy], numbers[quad], degrees / whole, degrees
