"""Every use of what dask does not promise, each with a public way to fall back on."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Final

import dask
import dask.array as da
from dask.callbacks import Callback
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task
from dask.typing import Key

if TYPE_CHECKING:
    from distributed import Scheduler

Graph = dict[Key, Task]
State = Mapping[str, list[Key]]  # of the local scheduler

MANY_READY = 16  # tasks that one task has set free, and that are then put in order
_UNFINISHED: Final = ("waiting", "queued", "no-worker", "processing")


def optimised(layers: HighLevelGraph, keys: list[Key]) -> Graph:
    """The tasks that ``keys`` need, each of which knows its dependencies."""
    graph = dict(da.optimize(layers, keys))
    if all(hasattr(task, "dependencies") for task in graph.values()):
        return graph
    # With fusion turned off, dask leaves some tasks as tuples.
    try:
        from dask._task_spec import convert_legacy_graph
    except ImportError:
        with dask.config.set({"optimization.fuse.active": True}):
            return dict(da.optimize(layers, keys))
    return convert_legacy_graph(graph)


class InOrder(Callback):
    """Has the local scheduler take ready tasks by their ``ranks``, and reports each that ends.

    If its state cannot be read, its own order stands. That may hold more chunks at once.
    """

    def __init__(self, ranks: Mapping[Key, int], ended: Callable[[Key, list, int], None]) -> None:
        super().__init__(start_state=self.at_start, pretask=self.before, posttask=self.after)
        self.ranks, self.ended, self.queued, self.left = ranks, ended, 0, len(ranks)

    @staticmethod
    def _part(state: State, name: str) -> list[Key] | None:
        return state.get(name) if isinstance(state, Mapping) else None

    def _ready(self, state: State) -> list[Key]:
        ready = self._part(state, "ready")
        return ready if isinstance(ready, list) else []

    def _sort(self, ready: list[Key], count: int) -> None:
        # Dask takes the last first. Within one rank its own order stays.
        ready[-count:] = sorted(ready[-count:], key=self.ranks.__getitem__, reverse=True)

    def at_start(self, graph: Graph, state: State) -> None:
        self._sort(ready := self._ready(state), len(ready))
        self.left -= len(self._part(state, "cache") or ())  # plain values, which never run

    def before(self, key: Key, graph: Graph, state: State) -> None:
        self.queued = len(self._ready(state))

    def after(self, key: Key, result: list, graph: Graph, state: State, worker: int) -> None:
        if (added := len(ready := self._ready(state)) - self.queued) > MANY_READY:
            self._sort(ready, 64 * added)  # not all, or a long job would take quadratic time
        self.left -= 1
        self.ended(key, result, self.left)


def groups_of(keys: Collection[Key]) -> set[str]:
    """The names under which a cluster's scheduler counts these tasks."""
    return {str(key[0] if isinstance(key, tuple) else key) for key in keys}


def unfinished(groups: set[str], dask_scheduler: "Scheduler") -> int | None:
    """Runs on a cluster's scheduler. None before it has the graph, or if it will not say."""
    with suppress(AttributeError, KeyError):
        if known := [group for name, group in dask_scheduler.task_groups.items() if name in groups]:
            return sum(group.states[state] for group in known for state in _UNFINISHED)
    return None
