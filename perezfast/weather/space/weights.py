"""Weighted means that move values to other cells or steps, in memory or block by block."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.typing import Key

from perezfast.weather.combine.lazy_array import CHUNK_VALUES, Chunks, from_tasks

Taps = tuple[np.ndarray, np.ndarray, np.ndarray]  # the index, weight and covers of Weights


@dataclass(frozen=True)
class Weights:
    """Each target is the mean of a few sources, leaving out those that are NaN.

    The arrays have the target's shape, then one entry for each of its sources. A target has a value
    if a source that ``covers`` it has one, so gaps and coasts neither grow nor shrink.
    """

    source: Mapping[str, int]
    target: Mapping[str, int]
    index: np.ndarray  # into the flattened source
    weight: np.ndarray
    covers: np.ndarray

    @property
    def covered(self) -> np.ndarray:
        return np.asarray(self.covers.any(axis=-1))

    def cropped(self) -> tuple[dict[str, np.ndarray], "Weights"]:
        """The positions that have to be read, and the weights for those alone."""
        if not self.source:
            return {}, self
        window, flat = {}, np.zeros_like(self.index)
        along = np.unravel_index(self.index, tuple(self.source.values()))
        for (dim, size), positions in zip(self.source.items(), along, strict=True):
            used = np.zeros(size, bool)
            used[positions] = True
            window[dim] = np.flatnonzero(used)
            flat = flat * window[dim].size + (np.cumsum(used) - 1)[positions]
        return window, replace(self, source={d: p.size for d, p in window.items()}, index=flat)

    def apply(self, variable: xr.Variable, chunks: Chunks | None = None) -> xr.Variable:
        """The variable at the targets. The source's dimensions must be its first or its last."""
        first = variable.dims.index(next(iter(self.source))) if self.source else variable.ndim
        last = first + len(self.source)
        dims = (*variable.dims[:first], *self.target, *variable.dims[last:])
        if variable.chunks is None:
            tile, _ = self._tile((), [np.array([0, n]) for n in self.source.values()], first)
            return xr.Variable(dims, _combine(tile, variable.values))

        array = variable.data
        before, own, after = array.chunks[:first], array.chunks[first:last], array.chunks[last:]
        sizes = self._chunks(own, math.prod(map(max, before + after)))
        sizes = tuple((chunks or {}).get(d, n) for d, n in zip(self.target, sizes, strict=True))
        name = "resample-" + tokenize(array.name, self.index, self.weight, self.covers, sizes)
        edges = [np.cumsum([0, *each]) for each in own]
        spans = [enumerate(pairwise(np.cumsum([0, *each]))) for each in sizes]
        others = list(product(*(np.ndindex(*map(len, side)) for side in (before, after))))
        tasks: dict[Key, object] = {}
        for part in product(*spans):
            at: tuple[int, ...] = tuple(number for number, _ in part)
            tile, blocks = self._tile(tuple(slice(*span) for _, span in part), edges, first)
            key: Key = (f"weights-{name}", 0, *at)
            tasks[key] = tile
            for head, tail in others:
                needed = [(array.name, *head, *block, *tail) for block in blocks]
                tasks[name, *head, *at, *tail] = (_combine, key, *needed)
        return xr.Variable(dims, from_tasks(name, tasks, before + sizes + after, array))

    def _chunks(self, own: tuple[tuple[int, ...], ...], across: int) -> tuple[tuple[int, ...], ...]:
        """About one block for each of the source's, and more where those would be too large."""
        counts = [len(each) for each in own] if len(own) == len(self.target) else []
        counts = counts or [1] * len(self.target)
        if counts:
            values = across * math.prod(self.target.values())
            counts[0] *= math.ceil(values / math.prod(counts) / CHUNK_VALUES)
        return tuple(
            tuple(np.diff(np.linspace(0, size, min(count, size) + 1).astype(int)).tolist())
            for size, count in zip(self.target.values(), counts, strict=True)
        )

    def _tile(
        self, part: tuple[slice, ...], edges: list[np.ndarray], axis: int
    ) -> tuple["_Tile", list[tuple[int, ...]]]:
        """What a part of the target takes from each of the source's blocks, and those blocks."""
        index = self.index[part]
        used, inverse = np.unique(index, return_inverse=True)
        block, within = np.zeros_like(used), np.zeros_like(used)
        along = np.unravel_index(used, tuple(self.source.values())) if edges else ()
        for starts, positions in zip(edges, along, strict=True):
            number = np.searchsorted(starts, positions, "right") - 1
            block = block * (starts.size - 1) + number
            within = within * (starts[number + 1] - starts[number]) + positions - starts[number]
        order = np.argsort(block, kind="stable")
        numbers, firsts = np.unique(block[order], return_index=True)
        rows = np.argsort(order).astype(np.int32)[inverse].reshape(index.shape)
        picks = np.split(within[order], firsts[1:])
        grid = tuple(starts.size - 1 for starts in edges)
        blocks = [tuple(map(int, np.unravel_index(number, grid))) for number in numbers]
        return _Tile(axis, len(edges), picks, rows, self.weight[part], self.covers[part]), blocks


@dataclass(frozen=True)
class _Tile:
    axis: int
    ndim: int
    picks: list[np.ndarray]
    rows: np.ndarray  # into the picks of all blocks, end to end
    weight: np.ndarray
    covers: np.ndarray


def _combine(tile: _Tile, *blocks: np.ndarray) -> np.ndarray:
    before, after = blocks[0].shape[: tile.axis], blocks[0].shape[tile.axis + tile.ndim :]
    outer, inner = math.prod(before), math.prod(after)
    picked = [
        block.reshape(outer, -1, inner).transpose(1, 0, 2)[picks]
        for block, picks in zip(blocks, tile.picks, strict=True)
    ]
    values = np.concatenate(picked, dtype=np.float32).reshape(-1, outer * inner)
    if tile.rows.shape[-1] == 1:
        means = values[tile.rows.ravel()]
        means[~tile.covers.ravel()] = np.nan
    else:
        means = _means(tile, values)
    means = np.ascontiguousarray(means.reshape(-1, outer, inner).transpose(1, 0, 2), np.float32)
    return means.reshape(before + tile.rows.shape[:-1] + after)


def _means(tile: _Tile, values: np.ndarray) -> np.ndarray:
    from scipy.sparse import csr_array

    starts = np.arange(0, tile.rows.size + 1, tile.rows.shape[-1])

    def total(weight: np.ndarray, terms: np.ndarray) -> np.ndarray:
        parts = weight.astype(float).ravel(), tile.rows.ravel(), starts
        return csr_array(parts, shape=(starts.size - 1, len(values))) @ terms

    present = ~np.isnan(values)
    if present.all():
        present = present[:, :1]
    shares = np.where(total(tile.covers, present) > 0, total(tile.weight, present), np.nan)
    return total(tile.weight, np.where(present, values, 0)) / shares


def runs(first: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``count`` positions from each ``first``, padded to one length; and which are not padding."""
    steps = np.arange(max(int(count.max()), 1))
    real = steps < count[..., None]
    return first[..., None] + steps * real, real
