"""A program run on some of a chunk's cells, in slabs that stay in the processor's cache."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from perezfast.engine import layout as at
from perezfast.engine.gather import pick, weighted_sums
from perezfast.jobs.execution.program import Program

SLAB_SITES, SLAB_VALUES = 2**12, 2**18

Arrays = Sequence[np.ndarray]


class Summing(NamedTuple):
    """A sparse matrix, whose rows add to some ``regions``."""

    regions: np.ndarray
    starts: np.ndarray
    columns: np.ndarray
    weights: np.ndarray

    def add(self, values: np.ndarray, sums: np.ndarray) -> None:
        """Add ``values`` (row, period, site) to ``sums`` (sum or weight, row, period, region)."""
        flat = np.ascontiguousarray(values).reshape(-1, values.shape[2])
        found = weighted_sums(flat, self.starts, self.columns, self.weights)
        sums[..., self.regions] += found.reshape(*sums.shape[:3], -1)


class Slab(NamedTuple):
    """Some sites of a patch, which share a time zone."""

    part: slice
    zone: int
    summing: Summing | None


@dataclass(frozen=True, eq=False)
class Patch:
    """The sites in one chunk of space. A site is a cell, or the plants of one kind in it."""

    shape: tuple[int, ...]
    cells: tuple[np.ndarray, ...]
    """Each site's position in the chunk, along each dimension."""
    sites: np.ndarray
    """Their numbers among all of the job's."""
    slabs: list[Slab]
    regions: np.ndarray
    """Those that the sites add to."""

    def _positions(self, array: np.ndarray) -> np.ndarray:
        """Of the sites in an array whose dimensions are the chunk's, or of length 1."""
        shape = array.shape[1:]
        if any(size not in (1, full) for size, full in zip(shape, self.shape, strict=True)):
            raise ValueError(f"a chunk has the shape {shape}, where {self.shape} was expected")
        return np.ravel_multi_index(self.cells, shape, mode="clip").astype(np.uintp)

    def _runs(
        self,
        program: Program,
        steps: np.ndarray,
        periods: np.ndarray | None,
        inputs: Arrays,
        fields: Arrays,
        before: Arrays | None,
        after: Arrays | None,
        chunk: tuple[int, ...],
    ) -> Iterator[tuple[Slab, slice | np.ndarray, np.ndarray]]:
        """Each slab's result, after the steps or the periods that it holds."""
        where = [self._positions(array) for array in inputs]
        fixed = [
            # One with more than a single step has a value for each site.
            (f[self.sites] if len(f) > 1 else f.ravel()[self._positions(f)]).astype(np.float32)
            for f in fields
        ]
        count = len(inputs[0])
        length = SLAB_VALUES // min(len(self.sites), SLAB_SITES)
        for first in range(0, count, length):
            last = min(first + length, count)
            # Models that look at a step's neighbours get them from the slab's, or the chunk's.
            earlier = [a[first - 1 : first] for a in inputs] if first else before
            later = [a[last : last + 1] for a in inputs] if last < count else after
            groups = [[a[first:last] for a in inputs]]
            if program.ahead:
                groups += [[a[-1:] for a in earlier or ()], [a[:1] for a in later or ()]]
            groups = [[_flat(array) for array in group] for group in groups]
            for number, slab in enumerate(self.slabs):
                now, *around = (
                    [pick(a, cells[slab.part]) for a, cells in zip(group, where, strict=False)]
                    for group in groups
                )
                held: slice | np.ndarray = slice(first, last)
                local = None
                if periods is not None:
                    held, local = np.unique(periods[slab.zone, first:last], return_inverse=True)
                own = [field[None, slab.part] for field in fixed]
                edges = around or [[], []]
                where_in_pass = chunk[0] + first, *chunk[1:], number
                part = steps[first : last + 2]
                yield (
                    slab,
                    held,
                    program.run(part, local, now, own, edges[0], edges[1], where_in_pass),
                )

    def series(
        self,
        program: Program,
        steps: np.ndarray,
        inputs: Arrays,
        fields: Arrays,
        before: Arrays | None = None,
        after: Arrays | None = None,
        chunk: tuple[int, ...] = (0,),
    ) -> np.ndarray:
        """Weighted sums at each step, as (sum or weight, row, step, region of this patch)."""
        sums = np.zeros((2, program.sums, len(inputs[0]), len(self.regions)))
        for slab, held, values in self._runs(
            program, steps, None, inputs, fields, before, after, chunk
        ):
            assert slab.summing
            slab.summing.add(values, sums[:, :, held])
        return sums

    def totals(
        self,
        program: Program,
        steps: np.ndarray,
        periods: np.ndarray,
        count: int,
        inputs: Arrays,
        fields: Arrays,
        before: Arrays | None = None,
        after: Arrays | None = None,
        chunk: tuple[int, ...] = (0,),
    ) -> np.ndarray:
        """Sums as (row, period, site). The first row is the weight of the steps with data.

        ``periods`` is (zone, step), and has -1 for a step that belongs to none of the ``count``.
        """
        totals = np.zeros((1 + program.sums, count + 1, len(self.sites)))
        for slab, held, sums in self._runs(
            program, steps, periods, inputs, fields, before, after, chunk
        ):
            totals[:, held, slab.part] += sums
        for slab in self.slabs:
            whole = np.bincount(
                periods[slab.zone] % (count + 1), steps[1:-1, 0, at.WEIGHT], count + 1
            )
            totals[0, :, slab.part] = whole[:, None] - totals[0, :, slab.part]
        return totals[:, :-1]


def _flat(array: np.ndarray) -> np.ndarray:
    """As (step, cell), in the one type that ``pick`` is compiled for."""
    flat = np.ascontiguousarray(array, np.float32).reshape(len(array), -1)
    flat.flags.writeable = False
    return flat
