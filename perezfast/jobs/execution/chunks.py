"""A program mapped over arrays: at once if they are in memory, else as a dask graph.

The graph is built by hand because each task needs its neighbours' edges and its own slice of the
calendar, and because sums over periods do not end where chunks do.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef
from dask.typing import DaskCollection, Key

from perezfast.jobs.execution.program import Array, Program

_WAITING_BYTES = 2**27  # of partial sums that may wait for one addition


class _Part(NamedTuple):
    """A task that gives the sums of some periods."""

    key: tuple
    periods: np.ndarray


def is_lazy(*arrays: Array) -> bool:
    """Whether any is a dask array."""
    return any(isinstance(array, da.Array) for array in arrays)


def _lazy(*arrays: object) -> list[DaskCollection]:
    return [array for array in arrays if isinstance(array, DaskCollection)]


def sweep(
    program: Program,
    steps: np.ndarray,
    periods: np.ndarray | None,
    inputs: Sequence[Array],
    fields: Sequence[Array],
    *,
    one_block: bool = False,
) -> Array:
    """``Program.run`` on whole arrays, each of which has all dimensions, some of length 1.

    A lazy result is cut like the first input. With ``one_block``, its periods are kept together.
    """
    if not is_lazy(*inputs, *fields):
        return program.run(steps, periods, [*map(np.asarray, inputs)], [*map(np.asarray, fields)])
    chunks = tuple(tuple(filter(None, lengths)) for lengths in da.asarray(inputs[0]).chunks)
    inputs, fields = ([_cut(array, chunks) for array in part] for part in (inputs, fields))
    token = tokenize(program, steps, periods, one_block, inputs, fields)
    graph = _Graph(program, steps, periods, chunks, token)
    for place in np.ndindex(*map(len, chunks[1:])):
        parts = list(graph.sweeps(inputs, fields, place))
        lengths = chunks[0] if periods is None else graph.gather(parts, place, one_block)

    name = f"{'sweep' if periods is None else 'totals'}-{token}"
    rows = program.sums + (periods is not None)
    meta = np.empty((0,) * (1 + len(chunks)), np.float32 if periods is None else np.float64)
    layers = HighLevelGraph.from_collections(name, graph.tasks, _lazy(*inputs, *fields))
    return da.Array(layers, name, ((rows,), lengths, *chunks[1:]), meta=meta)


def each_block(
    function: Callable[..., np.ndarray],
    array: Array,
    *by_period: np.ndarray,
    rows: int,
    periods: int | None = None,
    dtype: type = np.float32,
) -> Array:
    """Apply ``function`` to the blocks of a sweep's result, and to their part of ``by_period``.

    It returns ``rows`` rows, and ``periods`` periods where it changes their number.
    """
    if not isinstance(array, da.Array):
        return function(array, *by_period)
    name = f"finish-{tokenize(function, array, by_period)}"
    spans = _spans(array.chunks[1])
    tasks: dict[Key, Task] = {}
    for index in np.ndindex(array.numblocks):
        own = (values[..., spans[index[1]]] for values in by_period)
        tasks[name, *index] = Task((name, *index), function, TaskRef((array.name, *index)), *own)
    chunks = ((rows,), array.chunks[1] if periods is None else (periods,), *array.chunks[2:])
    meta = np.empty((0,) * array.ndim, dtype)
    return da.Array(
        HighLevelGraph.from_collections(name, tasks, _lazy(array)), name, chunks, meta=meta
    )


def read_again(arrays: Sequence[Array], after: Sequence[Array]) -> list[Array]:
    """Copies of ``arrays`` that are read anew once those in ``after`` are known.

    Dask would otherwise hold all that a first pass has read, for the second.
    """
    if not is_lazy(*arrays):
        return list(arrays)
    from dask.graph_manipulation import bind

    later, first = ([array for array in group if is_lazy(array)] for group in (arrays, after))
    copies = iter(bind(later, first, seed=tokenize(first)))
    return [next(copies) if is_lazy(array) else array for array in arrays]


def _spans(lengths: Sequence[int]) -> list[slice]:
    edges = itertools.accumulate(lengths, initial=0)
    return [slice(start, stop) for start, stop in itertools.pairwise(edges)]


def _cut(array: Array, chunks: tuple[tuple[int, ...], ...]) -> Array:
    if not isinstance(array, da.Array):
        return array
    sizes = zip(chunks, array.shape, strict=True)
    return array.rechunk(tuple(lengths if size > 1 else (1,) for lengths, size in sizes))


def _edges(*arrays: np.ndarray) -> list[np.ndarray]:
    return [array[[0, -1]] for array in arrays]


def _next_turn(earlier: None) -> None:
    """A link in a chain of empty tasks, one for each addition.

    Dask would visit the periods here and there, and hold a chunk at each edge between a finished
    one and a waiting one. The chain gives each a depth of its own, so that dask takes them in turn.
    """


def _add(turn: None, wanted: np.ndarray, held: list[np.ndarray], *parts: np.ndarray) -> np.ndarray:
    """The sums of the ``wanted`` periods, from ``parts`` with the periods in ``held``."""
    if len(parts) == 1 and np.array_equal(wanted, held[0]):
        return parts[0]
    total = np.zeros((len(parts[0]), len(wanted), *parts[0].shape[2:]))
    for periods, part in zip(held, parts, strict=True):
        _, targets, sources = np.intersect1d(wanted, periods, True, True)
        for target, source in zip(targets, sources, strict=True):
            total[:, target] += part[:, source]
    return total


class _Graph:
    def __init__(
        self,
        program: Program,
        steps: np.ndarray,
        periods: np.ndarray | None,
        chunks: tuple[tuple[int, ...], ...],
        token: str,
    ) -> None:
        self.program, self.steps, self.periods, self.token = program, steps, periods, token
        self.spans = [_spans(lengths) for lengths in chunks]
        self.tasks: dict[Key, Task] = {}
        self._turn: TaskRef | None = None
        part_bytes = 8 * (1 + program.sums) * math.prod(map(max, chunks[1:]))
        self.fan_in = min(max(_WAITING_BYTES // part_bytes, 2), 8)

    def _task(
        self, kind: str, index: tuple, function: Callable[..., object], *given: object
    ) -> tuple:
        key = (f"{kind}-{self.token}", *index)
        self.tasks[key] = Task(key, function, *given)
        return key

    def _blocks(
        self, arrays: Sequence[Array], index: tuple[int, ...]
    ) -> Iterator[TaskRef | np.ndarray]:
        for array in arrays:
            along = list(zip(index, array.shape, self.spans, strict=True))
            if isinstance(array, da.Array):
                yield TaskRef((array.name, *(i if size > 1 else 0 for i, size, _ in along)))
            else:
                yield array[tuple(spans[i] if size > 1 else slice(1) for i, size, spans in along)]

    def sweeps(
        self, inputs: Sequence[Array], fields: Sequence[Array], place: tuple[int, ...]
    ) -> Iterator[_Part]:
        """Add a task for each chunk of time at one place."""
        times = self.spans[0]
        edges: list[TaskRef | None] = [None] * (len(times) + 2)
        if self.program.ahead and len(times) > 1:
            for t in range(len(times)):
                blocks = self._blocks(inputs, (t, *place))
                edges[t + 1] = TaskRef(self._task("edges", (t, *place), _edges, *blocks))
        for t, span in enumerate(times):
            held, local = np.arange(span.start, span.stop), None
            if self.periods is not None:
                held, local = np.unique(self.periods[span], return_inverse=True)
            data = (List(*self._blocks(arrays, (t, *place))) for arrays in (inputs, fields))
            call = self.program, self.steps[span.start : span.stop + 2], local, *data
            around = edges[t], edges[t + 2], (span.start, *place)
            key = self._task("sweep", (0, t, *place), Program.run, *call, *around)
            yield _Part(key, held)

    def _sum(self, kind: str, index: tuple, parts: Sequence[_Part], wanted: np.ndarray) -> _Part:
        held = [part.periods for part in parts]
        periods = np.intersect1d(np.concatenate(held), wanted)
        refs = (TaskRef(part.key) for part in parts)
        self._turn = TaskRef(self._task(f"turn-{kind}", index, _next_turn, self._turn))
        return _Part(
            self._task(kind, index, _add, self._turn, periods, tuple(held), *refs), periods
        )

    def gather(
        self, parts: list[_Part], place: tuple[int, ...], one_block: bool
    ) -> tuple[int, ...]:
        """Add the tasks that sum ``parts`` into blocks of periods, and return the blocks' lengths.

        Two levels of a tree and then a chain keep the memory the same however long the record is.
        """
        assert self.periods is not None
        first = np.full(self.periods.max() + 1, len(parts))
        last = np.zeros_like(first)
        for t, part in enumerate(parts):
            first[part.periods], last[part.periods] = np.minimum(first[part.periods], t), t
        # A block ends with a chunk. Periods that come round again are summed in one sweep of time.
        whole = one_block or (np.diff(self.periods) < 0).any()
        blocks = np.split(np.arange(len(last)), [] if whole else np.flatnonzero(np.diff(last)) + 1)
        for b, wanted in enumerate(blocks):
            todo = parts[first[wanted].min() : last[wanted].max() + 1]
            for level in range(2):
                if len(todo) > self.fan_in:
                    todo = [
                        self._sum("add", (level, b, i, *place), todo[i : i + self.fan_in], wanted)
                        for i in range(0, len(todo), self.fan_in)
                    ]
            while len(todo) > self.fan_in:
                todo[:2] = [self._sum("add", (2, b, len(todo), *place), todo[:2], wanted)]
            self._sum("totals", (0, b, *place), todo, wanted)
        return tuple(map(len, blocks))
