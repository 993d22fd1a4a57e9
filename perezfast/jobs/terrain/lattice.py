"""The way from coarse weather to a DEM's cells, by a lattice of nodes that lie on some of them.

Any kind of weather grid is interpolated to the nodes, of which there are few. From there to the
cells is a plain bilinear step, which is taken for a few rows at a time, as they are needed.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from perezfast.kernels.terrain.refine import refine
from perezfast.topography.dem import Dem
from perezfast.topography.relief import TILE, spans, tiles_of
from perezfast.weather.space.coordinates import Place

LEVEL, NODE_DIMS = "_level", ("_node_row", "_node_column")

_FARTHEST = 10_000.0  # metres between nodes, over which the sun moves by 0.1°
_STRIP_VALUES = 2**21  # of one input at a DEM's resolution, at one time and in one thread


class Patch(NamedTuple):
    """Where one tile's cells lie among its nodes, as the kernel takes it."""

    rows: np.ndarray
    down: np.ndarray
    starts: np.ndarray
    across: np.ndarray

    def strips(self, steps: int) -> Iterator[slice]:
        """Groups of rows, each small enough to hold for so many ``steps``."""
        size = max(_STRIP_VALUES // (steps * len(self.across)), 2)
        return (slice(first, first + size) for first in range(0, len(self.rows), size))

    def refined(
        self,
        nodes: np.ndarray,
        height: np.ndarray,
        strip: slice = slice(None),
        memory: np.ndarray | None = None,
    ) -> np.ndarray:
        """(step, row, column) from (step, level, row, column), in the flat ``memory`` if given."""
        height = np.ascontiguousarray(height[strip], np.float32)
        size = len(nodes) * height.size
        found = np.empty(size, np.float32) if memory is None else memory[:size]
        where = self.rows[strip], self.down[strip], self.starts, self.across
        refine(np.ascontiguousarray(nodes, np.float32), *where, height.ravel(), found)
        return found.reshape(len(nodes), *height.shape)


def _metres_apart(place: Place) -> float:
    """The usual distance between the weather's cells. Sites have none."""
    if len(place.spatial) < 2:
        return math.inf
    lat, lon = (np.radians(each.astype(float)) for each in place.points())
    apart = [
        np.hypot(
            np.diff(lat, axis=k),
            np.sin(np.diff(lon, axis=k)) * np.cos(np.delete(lat, 0, axis=k)),
        )
        for k in (0, 1)
    ]
    return 6.371e6 * min((float(np.median(each)) for each in apart if each.size), default=math.inf)


def _spacing(dem: Dem, place: Place) -> int:
    """Cells between nodes: a power of two, with about eight nodes to a cell of the weather."""
    middle = (np.array([size / 2]) for size in dem.grid.shape)
    cells_per_metre = np.linalg.norm(dem.grid.metric(*middle)[0, 0], axis=1).min()
    weather = _metres_apart(place) * cells_per_metre
    wanted = min(max(weather / 8, min(weather / 4, 4)), _FARTHEST * cells_per_metre, TILE)
    return 2 ** int(math.log2(max(wanted, 1)))


def _nodes_around(span: slice, size: int, spacing: int) -> np.ndarray:
    """The cells with a node, from the last before ``span`` to the first after it."""
    every = np.unique([*range(0, size, spacing), size - 1])
    first = min(span.start // spacing, len(every) - 2)
    return every[first : max(int(np.searchsorted(every, span.stop - 1)), first + 1) + 1]


def _between(span: slice, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cells = np.arange(span.start, span.stop)
    before = np.minimum(np.searchsorted(nodes, cells, "right") - 1, len(nodes) - 2)
    return before, ((cells - nodes[before]) / np.diff(nodes)[before]).astype(np.float32)


class Lattice:
    """The nodes of each tile, side by side. Tiles that touch both have those on their border."""

    def __init__(self, dem: Dem, weather: Place) -> None:
        self.spacing = _spacing(dem, weather)
        self.tiles = tiles_of(dem.grid.shape, min(max(16 * self.spacing, 64), TILE))
        self._spans = [spans(lengths) for lengths in self.tiles]
        self._nodes = [
            [_nodes_around(span, size, self.spacing) for span in along]
            for along, size in zip(self._spans, dem.grid.shape, strict=True)
        ]
        self.chunks = {
            dim: tuple(map(len, along)) for dim, along in zip(NODE_DIMS, self._nodes, strict=True)
        }
        self.nodes_in_tile = math.prod(map(max, self.chunks.values()))
        lat, lon = dem.grid.degrees(*map(np.concatenate, self._nodes))
        coords = {"lat": xr.Variable(NODE_DIMS, lat), "lon": xr.Variable(NODE_DIMS, lon)}
        self.place = Place(dict(zip(NODE_DIMS, lat.shape, strict=True)), coords)

        low, high = float(np.nanmin(dem.heights)), float(np.nanmax(dem.heights))
        self.levels = xr.Variable(LEVEL, np.linspace(low, high, 3, dtype=np.float32))
        """The altitudes at which the nodes have what depends on altitude."""
        self.altitude = da.from_array(dem.heights, self.tiles)
        self.height = (self.altitude - (low + high) / 2) / max((high - low) / 2, 1e-3)
        """The cells' altitude, from −1 at the lowest level to 1 at the highest."""

    def patch(self, i: int, j: int) -> Patch:
        """The tile in row ``i`` and column ``j``."""
        columns, across = _between(self._spans[1][j], self._nodes[1][j])
        starts = np.searchsorted(columns, np.arange(len(self._nodes[1][j])))
        return Patch(*_between(self._spans[0][i], self._nodes[0][i]), starts, across)

    def at_cells(self, nodes: da.Array) -> da.Array:
        """The lazy (step, row, column) of (step, level, row, column) at the nodes."""
        patches = np.empty(tuple(map(len, self.tiles)), object)
        for i, j in np.ndindex(patches.shape):
            patches[i, j] = self.patch(i, j)
        pairs = self.height, "yx", nodes, "tlyx", da.from_array(patches, 1), "yx"
        return da.blockwise(
            _refined,
            "tyx",
            *pairs,
            align_arrays=False,
            concatenate=True,
            adjust_chunks=dict(zip("yx", self.tiles, strict=True)),
            meta=np.empty((0, 0, 0), np.float32),
        )


def _refined(height: np.ndarray, nodes: np.ndarray, patches: np.ndarray) -> np.ndarray:
    return patches[0, 0].refined(nodes, height)
