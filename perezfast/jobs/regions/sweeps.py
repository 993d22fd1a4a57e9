"""A program mapped over only the cells that are wanted, in place of ``chunks.sweep``.

Chunks with none of them are never read. Each cell may count its periods by a clock of its own, and
cells may be summed into regions before any grid of results exists.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, TaskRef

from perezfast.engine import layout as at
from perezfast.jobs.execution import chunks
from perezfast.jobs.execution.program import Array, Program
from perezfast.jobs.periods import SolarTime, warn_of_missing_values
from perezfast.jobs.regions.slabs import SLAB_SITES, Patch, Slab, Summing

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Place = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Sweep:
    """Called like ``chunks.sweep``. With a ``matrix``, the result is (row, period, region).

    At the input's own steps, that has one more row: the fraction of the weight that had data.
    """

    cells: np.ndarray
    """Each site's, among the flattened cells."""
    matrix: "csr_array | None" = None
    """(region, site), with rows that sum to 1."""
    solar: SolarTime | None = None
    is_total: bool = False
    """Whether the means will be multiplied by the time that the record reaches."""

    def __call__(
        self,
        program: Program,
        steps: np.ndarray,
        periods: np.ndarray | None,
        inputs: Sequence[Array],
        fields: Sequence[Array],
        *,
        one_block: bool = False,
    ) -> Array:
        if program.observer:
            program.observer.cells = len(self.cells)
        shape = inputs[0].shape[1:]
        if not shape:  # a single site
            inputs, fields = ([a[..., None] for a in part] for part in (inputs, fields))
            fields = [f[:, 0] if len(f) > 1 else f for f in fields]
        if chunks.is_lazy(*inputs, *fields) and len(self.cells):
            result: Array = self._lazy(program, steps, periods, inputs, fields, one_block)
        else:
            result = self._now(program, steps, periods, inputs, fields)
        return result if shape or self.matrix is not None else result[..., 0]

    def _patches(self, cut: Sequence[Sequence[int]]) -> Iterator[tuple[Place, Patch]]:
        """Those of the chunks of space that hold a site."""
        edges = [np.cumsum([0, *lengths]) for lengths in cut]
        along = np.unravel_index(self.cells, [each[-1] for each in edges])
        blocks = [np.searchsorted(e, a, "right") - 1 for e, a in zip(edges, along, strict=True)]
        numbers = np.ravel_multi_index(blocks, [len(lengths) for lengths in cut])
        zones = self.solar.zones[self.cells] if self.solar else np.zeros(len(numbers), int)
        order = np.lexsort((zones, numbers))
        by_site = None if self.matrix is None else self.matrix.tocsc()
        for sites in (
            np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else ()
        ):
            place = tuple(int(block[sites[0]]) for block in blocks)
            matrix = None if by_site is None else by_site[:, sites]
            regions = np.zeros(0, int) if matrix is None else np.unique(matrix.indices)
            changes = [0, *np.flatnonzero(np.diff(zones[sites])) + 1, len(sites)]
            parts = [
                slice(first, min(first + SLAB_SITES, stop))
                for start, stop in itertools.pairwise(changes)
                for first in range(start, stop, SLAB_SITES)
            ]
            slabs = [
                Slab(
                    part,
                    zones[sites[part.start]],
                    None if matrix is None else _summing(matrix[:, part].tocsr()[regions]),
                )
                for part in parts
            ]
            cells = tuple(a[sites] - e[k] for a, e, k in zip(along, edges, place, strict=True))
            shape = tuple(lengths[k] for lengths, k in zip(cut, place, strict=True))
            yield place, Patch(shape, cells, sites, slabs, regions)

    def _clocks(self, steps: np.ndarray, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each step's period in each zone; and the periods' weights there, then by ``periods``."""
        zoned = self.solar.periods if self.solar else periods[None]
        weights, count = steps[1:-1, 0, at.WEIGHT], periods.max() + 1
        return zoned, np.array(
            [np.bincount(i + 1, weights, count + 1)[1:] for i in (*zoned, periods)]
        )

    def _now(
        self,
        program: Program,
        steps: np.ndarray,
        periods: np.ndarray | None,
        inputs: Sequence[Array],
        fields: Sequence[Array],
    ) -> np.ndarray:
        count, *shape = inputs[0].shape
        patches = [patch for _, patch in self._patches([[size] for size in shape])]
        values, fixed = ([np.asarray(a) for a in part if patches] for part in (inputs, fields))
        regions = [patch.regions for patch in patches]
        if periods is None:
            assert self.matrix is not None
            sums = [patch.series(program, steps, values, fixed) for patch in patches]
            return _series((program.sums, count, self.matrix.shape[0]), regions, *sums)
        zoned, weights = self._clocks(steps, periods)
        count = weights.shape[1]
        totals = [patch.totals(program, steps, zoned, count, values, fixed) for patch in patches]
        if self.matrix is None:
            return _spread(patches[0], weights, self.is_total, totals[0])
        sums = [_summed(p, weights, self.is_total, t) for p, t in zip(patches, totals, strict=True)]
        return _totals((program.sums, count, self.matrix.shape[0]), weights[-1], regions, *sums)

    def _lazy(
        self,
        program: Program,
        steps: np.ndarray,
        periods: np.ndarray | None,
        inputs: Sequence[Array],
        fields: Sequence[Array],
        one_block: bool,
    ) -> da.Array:
        cut = tuple(tuple(filter(None, lengths)) for lengths in da.asarray(inputs[0]).chunks)
        inputs, fields = ([chunks._cut(a, cut) for a in part] for part in (inputs, fields))
        matrix = self.matrix
        sparse = (
            None if matrix is None else (matrix.shape, matrix.indptr, matrix.indices, matrix.data)
        )
        solar = self.solar and tuple(self.solar)
        token = tokenize(
            *(program, steps, periods, one_block, inputs, fields),
            *(self.cells, sparse, solar, self.is_total),
        )
        graph, patches = _Graph(program, steps, periods, cut, token), dict(self._patches(cut[1:]))
        name, regions = f"regions-{token}", [patch.regions for patch in patches.values()]
        size = 0 if matrix is None else matrix.shape[0]

        def task(index: Place, function: Callable[..., np.ndarray], *given: object) -> None:
            graph.task("regions", (0, *index), function, *given)

        if periods is None:
            found = [
                graph.runs(patch, place, None, inputs, fields) for place, patch in patches.items()
            ]
            for t, parts in enumerate(zip(*found, strict=True)):
                refs = [TaskRef(part.key) for part in parts]
                task((t, 0), _series, (program.sums, cut[0][t], size), regions, *refs)
            lengths = cut[0]
        else:
            zoned, weights = self._clocks(steps, periods)
            for place, patch in patches.items():
                lengths = graph.gather(
                    graph.runs(patch, place, zoned, inputs, fields), place, one_block
                )
            for b, span in enumerate(chunks._spans(lengths)):
                own = weights[:, span]
                calls = {
                    place: (patch, own, self.is_total, TaskRef((f"totals-{token}", 0, b, *place)))
                    for place, patch in patches.items()
                }
                if matrix is not None:
                    refs = [
                        TaskRef(graph.task("summed", (b, *p), _summed, *c))
                        for p, c in calls.items()
                    ]
                    task((b, 0), _totals, (program.sums, lengths[b], size), own[-1], regions, *refs)
                    continue
                for place in np.ndindex(*map(len, cut[1:])):
                    shape = tuple(each[k] for each, k in zip(cut[1:], place, strict=True))
                    if place in calls:
                        task((b, *place), _spread, *calls[place])
                    else:
                        task((b, *place), _blank, program.sums, own[-1], shape)
        lazy = chunks._lazy(*inputs, *fields)
        blocks = ((1 + program.sums,), lengths, *(cut[1:] if matrix is None else [(size,)]))
        meta = np.empty((0,) * len(blocks), np.float32 if periods is None else np.float64)
        return da.Array(
            HighLevelGraph.from_collections(name, graph.tasks, lazy), name, blocks, meta=meta
        )


class _Graph(chunks._Graph):
    task = chunks._Graph._task

    def runs(
        self,
        patch: Patch,
        place: Place,
        zoned: np.ndarray | None,
        inputs: Sequence[Array],
        fields: Sequence[Array],
    ) -> list[chunks._Part]:
        """Add a task for each chunk of time at one place."""
        times, parts = self.spans[0], []
        edges: list[TaskRef | None] = [None] * (len(times) + 2)
        if self.program.ahead and len(times) > 1:
            for t in range(len(times)):
                blocks = self._blocks(inputs, (t, *place))
                edges[t + 1] = TaskRef(self.task("edges", (t, *place), chunks._edges, *blocks))
        fixed = [f if len(f) > 1 else next(self._blocks([f], (0, *place))) for f in fields]
        for t, span in enumerate(times):
            held = np.arange(span.start, span.stop)
            method: Callable[..., np.ndarray] = Patch.series
            given: list[object] = [patch, self.program, self.steps[span.start : span.stop + 2]]
            if zoned is not None and self.periods is not None:
                own = zoned[:, span]
                held = np.union1d(own[own >= 0], self.periods[span])
                method = Patch.totals
                given += [np.where(own < 0, -1, held.searchsorted(own)), len(held)]
            data = List(*self._blocks(inputs, (t, *place))), List(*fixed), edges[t], edges[t + 2]
            key = self.task("sweep", (0, t, *place), method, *given, *data, (span.start, *place))
            parts.append(chunks._Part(key, held))
        return parts


def _summing(matrix: "csr_array") -> Summing:
    """Of the rows of ``matrix`` that have any weight."""
    regions = np.flatnonzero(np.diff(matrix.indptr))
    starts = np.unique(matrix.indptr).astype(np.intp)
    return Summing(regions, starts, matrix.indices.astype(np.uint32), matrix.data)


def _added(
    shape: tuple[int, ...], regions: list[np.ndarray], parts: Sequence[np.ndarray]
) -> np.ndarray:
    total = np.zeros((2, *shape))
    for own, part in zip(regions, parts, strict=True):
        total[..., own] += part
    return total


def _least(weights: np.ndarray) -> np.ndarray:
    """Of the rows that have any data. They differ where a cell has no tilt, for example."""
    return np.where(weights > 0, weights, weights.max(axis=0)).min(axis=0)


def _series(shape: tuple[int, ...], regions: list[np.ndarray], *parts: np.ndarray) -> np.ndarray:
    sums, weights = _added(shape, regions, parts)
    means = sums / np.where(weights > 0, weights, np.nan)
    return np.concatenate([means, _least(weights)[None]], dtype=np.float32)


def _by_own_clock(
    patch: Patch, weights: np.ndarray, is_total: bool, totals: np.ndarray
) -> np.ndarray:
    """``totals``, ready to be taken over the time that the record reaches in each site's zone."""
    if not is_total:
        return totals
    totals = totals.copy()
    for slab in patch.slabs:
        own = weights[slab.zone, :, None]
        warn_of_missing_values(own - totals[0, :, slab.part], own)
        totals[1:, :, slab.part] *= own / weights[-1, :, None]
    return totals


def _summed(patch: Patch, weights: np.ndarray, is_total: bool, totals: np.ndarray) -> np.ndarray:
    totals = _by_own_clock(patch, weights, is_total, totals)
    sums, times = np.zeros((2, 2, *totals[1:].shape[:2], len(patch.regions)))
    for slab in patch.slabs:
        assert slab.summing
        values = totals[1:, :, slab.part]
        slab.summing.add(values, sums)
        slab.summing.add(np.where(np.isnan(values), 0, totals[0, :, slab.part]), times)
    return np.stack([sums[0], times[0]])


def _totals(
    shape: tuple[int, ...], whole: np.ndarray, regions: list[np.ndarray], *parts: np.ndarray
) -> np.ndarray:
    """As the engine gives them: the missing weight, and then the sums."""
    sums, times = _added(shape, regions, parts)
    valid = _least(times)
    return np.concatenate(
        [[whole[:, None] - valid], sums * valid / np.where(times > 0, times, np.nan)]
    )


def _blank(rows: int, whole: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    totals = np.zeros((1 + rows, len(whole), *shape))
    totals[0] = whole.reshape(-1, *[1] * len(shape))
    return totals


def _spread(patch: Patch, weights: np.ndarray, is_total: bool, totals: np.ndarray) -> np.ndarray:
    """The sites' sums on the chunk's grid, where all other cells are missing."""
    totals = _by_own_clock(patch, weights, is_total, totals)
    grid = _blank(len(totals) - 1, weights[-1], patch.shape)
    flat, cells = grid.reshape(*grid.shape[:2], -1), np.ravel_multi_index(patch.cells, patch.shape)
    flat[0][:, cells] -= totals[0]
    flat[1:, :, cells] = totals[1:]
    return grid
