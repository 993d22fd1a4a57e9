"""A program mapped over a DEM's tiles, with its inputs interpolated inside each task."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef
from dask.typing import Key

from perezfast.jobs.execution import chunks
from perezfast.jobs.execution.program import Array, Program
from perezfast.jobs.terrain.lattice import Lattice, Patch

_MOST_STEPS = 2208  # in one task: a quarter of a year of hours
_BLOCK_VALUES = 2**23  # that one task returns


@dataclass(frozen=True)
class AtNodes:
    """An input as (step, level, row, column) on the lattice."""

    values: da.Array


def run_on_tile(
    patch: Patch,
    program: Program,
    steps: np.ndarray,
    periods: np.ndarray | None,
    inputs: Sequence[np.ndarray],
    fields: Sequence[np.ndarray],
    before: Sequence[np.ndarray] | None = None,
    after: Sequence[np.ndarray] | None = None,
    chunk: tuple[int, ...] = (0,),
) -> np.ndarray:
    """``Program.run``, where inputs with four dimensions are at the nodes.

    One more field comes last: the cells' height among the levels.
    """
    *fields, height = fields
    inputs = [np.ascontiguousarray(each, np.float32) for each in inputs]
    strips = list(patch.strips(len(inputs[0])))
    memory = np.empty((len(inputs), len(inputs[0]) * height[0, strips[0]].size), np.float32)

    def cut(array: np.ndarray, strip: slice, memory: np.ndarray | None = None) -> np.ndarray:
        if array.ndim == 4:
            return patch.refined(array, height[0], strip, memory)
        return array[:, strip] if array.shape[1] > 1 else array

    found = []
    for k, strip in enumerate(strips):
        own = [cut(array, strip, room) for array, room in zip(inputs, memory, strict=True)]
        fixed, earlier, later = ([cut(a, strip) for a in x or ()] for x in (fields, before, after))
        found.append(program.run(steps, periods, own, fixed, earlier, later, (*chunk, k)))
    return np.concatenate(found, axis=2)


class TileGraph(chunks._Graph):
    """The tasks of a sweep, which take the nodes' blocks in place of the cells'."""

    lattice: Lattice

    def _blocks(
        self, arrays: Sequence[Array | AtNodes], index: tuple[int, ...]
    ) -> Iterator[TaskRef | np.ndarray]:
        for array in arrays:
            if isinstance(array, AtNodes):
                yield TaskRef((array.values.name, index[0], 0, *index[1:]))
            else:
                yield from super()._blocks([array], index)

    def _task(
        self, kind: str, index: tuple, function: Callable[..., object], *given: object
    ) -> tuple:
        if function is Program.run:
            function, given = run_on_tile, (self.lattice.patch(*index[2:]), *given)
        return super()._task(kind, index, function, *given)


def as_array(
    name: str,
    tasks: Mapping[Key, Task],
    needs: Sequence[Array],
    blocks: tuple[tuple[int, ...], ...],
    dtype: type,
) -> da.Array:
    """The array whose blocks are the ``tasks`` called ``name``."""
    layers = HighLevelGraph.from_collections(name, tasks, chunks._lazy(*needs))
    return da.Array(layers, name, blocks, meta=np.empty((0,) * len(blocks), dtype))


def _time_chunks(
    lengths: tuple[int, ...], periods: np.ndarray | None, values: int
) -> tuple[int, ...]:
    """``lengths``, divided so that no task returns too many of the ``values`` of each period."""
    steps_each = 1 if periods is None else sum(lengths) / (periods.max() + 1)
    most = int(np.clip(_BLOCK_VALUES / values * steps_each, 8, _MOST_STEPS))
    return tuple(min(most, length - k) for length in lengths for k in range(0, length, most))


def sweep_steps(
    lattice: Lattice,
    program: Program,
    steps: np.ndarray,
    periods: np.ndarray | None,
    inputs: Sequence[Array | AtNodes],
    fields: Sequence[Array],
    one_block: bool,
) -> da.Array:
    """As ``chunks.sweep``: each step in each cell. The first input is at the nodes."""
    assert isinstance(inputs[0], AtNodes)
    values = program.sums * max(lattice.tiles[0]) * max(lattice.tiles[1])
    cut = (_time_chunks(inputs[0].values.chunks[0], periods, values), *lattice.tiles)
    timed: list = [
        AtNodes(a.values.rechunk({0: cut[0]})) if isinstance(a, AtNodes) else chunks._cut(a, cut)
        for a in inputs
    ]
    fields = [chunks._cut(array, cut) for array in (*fields, lattice.height[np.newaxis])]
    needs = [*(a.values if isinstance(a, AtNodes) else a for a in timed), *fields]
    token = tokenize(program, steps, periods, one_block, needs)
    graph = TileGraph(program, steps, periods, cut, token)
    graph.lattice = lattice
    for place in np.ndindex(*map(len, lattice.tiles)):
        parts = list(graph.sweeps(timed, fields, place))
        lengths = cut[0] if periods is None else graph.gather(parts, place, one_block)
    kind, dtype = ("sweep", np.float32) if periods is None else ("totals", np.float64)
    blocks = ((program.sums + (periods is not None),), lengths, *lattice.tiles)
    return as_array(f"{kind}-{token}", graph.tasks, needs, blocks, dtype)
