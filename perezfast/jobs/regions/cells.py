"""The cells of a grid as pieces of the Earth: their edges, their areas, and what lies in them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

if TYPE_CHECKING:
    from scipy.sparse import csr_array

EARTH_RADIUS = 6371.0  # km
_SAME_PLACE = 1e-4  # degrees: float32 holds a longitude to 3e-5


class Axis(NamedTuple):
    """Ascending edges, and the position in the grid of the cell between each two."""

    edges: np.ndarray
    order: np.ndarray

    def widths(self) -> np.ndarray:
        """In the grid's own order."""
        return np.diff(self.edges)[np.argsort(self.order)]

    def find(self, values: np.ndarray) -> np.ndarray:
        """The position of the cell that holds each value, or -1."""
        inside = (values >= self.edges[0]) & (values <= self.edges[-1])
        return np.where(inside, self.order[np.searchsorted(self.edges[1:-1], values, "right")], -1)

    def shares_in(self, other: "Axis", shifts: tuple[float, ...] = (0,)) -> "csr_array":
        """The fraction of each of these cells that lies in each of the ``other``."""
        from scipy.sparse import csr_array

        shares = csr_array((len(self.order), len(other.order)))
        for shift in shifts:
            ours, theirs = self.edges + shift, other.edges
            cuts = np.union1d(ours, theirs)
            middles, lengths = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
            i, j = Axis(ours, self.order).find(middles), other.find(middles)
            # Edges that differ only by rounding leave slivers.
            real = lengths > 2e-3 * np.minimum(self.widths()[i], other.widths()[j])
            keep = (i >= 0) & (j >= 0) & real
            fractions = lengths[keep] / self.widths()[i[keep]]
            shares = shares + csr_array((fractions, (i[keep], j[keep])), shares.shape)
        whole = shares.sum(axis=1)
        return csr_array(shares.multiply(1 / np.where(whole > 0.995, whole, 1)[:, None]))


def _edges(centres: np.ndarray, lone_width: float) -> np.ndarray:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5]) * lone_width
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def unit_vectors(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Points in degrees as (..., 3)."""
    y, x = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)], axis=-1)


def degrees_of(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The latitude and longitude to which ``vectors`` of any length point."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells, numbered as they lie in memory. Edges lie halfway between centres.

    A list of sites has no edges, and each site has an area of 1.
    """

    lat: xr.Variable
    lon: xr.Variable

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {str(dim): size for axis in (self.lat, self.lon) for dim, size in axis.sizes.items()}

    @property
    def size(self) -> int:
        return int(np.prod(list(self.sizes.values()), dtype=int))

    @property
    def is_rectilinear(self) -> bool:
        return len(self.sizes) == 2 and self.lat.ndim == self.lon.ndim == 1 and self.size > 1

    @property
    def are_sites(self) -> bool:
        return not (self.is_rectilinear or (len(self.sizes) == 2 and min(self.sizes.values()) > 1))

    @cached_property
    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """The latitude and longitude of each."""
        lat, lon = (v.to_base_variable().set_dims(self.sizes).values for v in (self.lat, self.lon))
        return lat.astype(float).ravel(), lon.astype(float).ravel()

    @cached_property
    def axes(self) -> tuple[Axis, Axis]:
        """Of a rectilinear grid. Longitudes ascend from the widest gap, and so may pass 180."""
        lat, lon = self.lat.values.astype(float), self.lon.values.astype(float)
        turned = np.sort(lon % 360)
        gaps = np.diff(turned, prepend=turned[-1] - 360)
        is_round = len(lon) > 2 and gaps.max() < 1.5 * np.median(gaps)
        west = lon.min() if is_round else (turned[gaps.argmax()] + 180) % 360 - 180
        lon = west + (lon - west + _SAME_PLACE) % 360 - _SAME_PLACE
        rows, columns = np.argsort(lat), np.argsort(lon)
        lone = max(np.diff(np.sort(values)).max(initial=0) for values in (lat, lon))
        across = _edges(lon[columns], lone)
        if is_round:
            across[0] = (lon.min() + lon.max() - 360) / 2
            across[-1] = across[0] + 360
        return Axis(_edges(lat[rows], lone).clip(-90, 90), rows), Axis(across, columns)

    @cached_property
    def corners(self) -> np.ndarray:
        """Of a curvilinear grid: vectors as (row + 1, column + 1, 3)."""
        centres = unit_vectors(*self.centres).reshape(*self.sizes.values(), 3)
        wider = np.pad(centres, ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")
        corners = wider[1:, 1:] + wider[1:, :-1] + wider[:-1, 1:] + wider[:-1, :-1]
        return corners / np.linalg.norm(corners, axis=-1, keepdims=True)

    @cached_property
    def areas(self) -> np.ndarray:
        """In km²."""
        if self.are_sites:
            return np.ones(self.size)
        if self.is_rectilinear:
            rows, columns = self.axes
            bands = Axis(np.sin(np.radians(rows.edges)), rows.order).widths()
            return EARTH_RADIUS**2 * np.outer(bands, np.radians(columns.widths())).ravel()
        c = self.corners
        twice = np.cross(c[1:, 1:] - c[:-1, :-1], c[1:, :-1] - c[:-1, 1:])
        return EARTH_RADIUS**2 / 2 * np.linalg.norm(twice, axis=-1).ravel()

    def find(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """The cell that holds each point, or -1. Among sites, the nearest."""
        if self.is_rectilinear:
            rows, columns = self.axes
            west = columns.edges[0]
            i, j = rows.find(lat), columns.find(west + (lon - west) % 360)
            return np.where((i >= 0) & (j >= 0), i * len(columns.order) + j, -1)
        from scipy.spatial import KDTree

        centres, points = unit_vectors(*self.centres), unit_vectors(lat, lon)
        if self.are_sites:
            return KDTree(centres).query(points)[1]
        # A ring of further cells catches the points that lie outside.
        shape, ring = tuple(self.sizes.values()), ((1, 1), (1, 1), (0, 0))
        wider = np.pad(centres.reshape(*shape, 3), ring, "reflect", reflect_type="odd")
        numbers = np.pad(np.arange(self.size).reshape(shape), 1, constant_values=-1)
        return numbers.ravel()[KDTree(wider.reshape(-1, 3)).query(points)[1]]

    def _same_as(self, other: "Cells") -> bool:
        return self.size == other.size and all(
            (abs((ours - theirs + 180) % 360 - 180) <= _SAME_PLACE).all()
            for ours, theirs in zip(self.centres, other.centres, strict=True)
        )

    def shares_in(self, other: "Cells", used: np.ndarray) -> "csr_array":
        """The fraction of each ``used`` cell that lies in each of the ``other`` cells.

        It is exact between rectilinear grids. Otherwise the finer cells go by their centres.
        """
        from scipy.sparse import csr_array

        shape, numbers = (len(used), other.size), np.arange(len(used))
        if self is other or self._same_as(other):
            return csr_array((np.ones(len(used)), (numbers, used)), shape)
        if self.is_rectilinear and other.is_rectilinear:
            i, j = np.divmod(used, self.lon.size)
            down = self.axes[0].shares_in(other.axes[0])[i].tocoo()
            across = self.axes[1].shares_in(other.axes[1], (-360, 0, 360))[j[down.row]].tocoo()
            cells = down.col[across.row].astype(np.intp) * other.lon.size + across.col
            fractions = down.data[across.row] * across.data
            return csr_array((fractions, (down.row[across.row], cells)), shape)
        finer = not other.are_sites and np.median(self.areas) <= np.median(other.areas)
        if self.are_sites or finer:
            cells = other.find(*(values[used] for values in self.centres))
            found = cells >= 0
            return csr_array((np.ones(found.sum()), (numbers[found], cells[found])), shape)
        holders = self.find(*other.centres)
        cells = np.flatnonzero(np.isin(holders, used))
        holders, areas = holders[cells], other.areas[cells]
        if not other.are_sites:
            # A cell that the finer ones fill gives them all that it has.
            filled = np.bincount(holders, areas, self.size)
            areas = areas / np.where(filled > 0.7 * self.areas, filled, self.areas)[holders]
        return csr_array((areas, (np.searchsorted(used, holders), cells)), shape)
