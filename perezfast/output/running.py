"""Compute a result's blocks in one pass, on this machine or a cluster, and hand each one over."""

import sys
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

import dask
import dask.array as da
import dask.threaded
from dask.base import get_scheduler
from dask.callbacks import Callback
from dask.highlevelgraph import HighLevelGraph
from dask.system import CPU_COUNT
from dask.task_spec import Task, TaskRef

from perezfast.output.checkpoints import Graph, needed, with_checkpoints
from perezfast.output.layout import Layout, Piece
from perezfast.output.ordering import Ranks, ranked

BATCH_BYTES = 2**30  # of results that a cluster may hold for one writer
MANY_READY = 16  # tasks that one task has set free, and that are then put in order


class Sink(NamedTuple):
    """A file format's two halves."""

    encode: Callable[..., Any]
    """Runs on a worker, with a block's pieces and their values."""
    accept: Callable[[Any], None] | None
    """Runs in the calling thread, with what ``encode`` returned; None if that stored the block."""


def _boxed(encode: Callable[..., Any], *arrays: Any) -> list[Any]:
    # Dask keeps every requested result to the end. A box can be emptied before that.
    return [encode(*arrays)]


def _graph(layout: Layout, sink: Sink) -> tuple[Graph, dict[Any, list[Piece]]]:
    """The optimised graph, and the blocks by the keys of the tasks that store them."""
    blocks = layout.blocks()
    layers = HighLevelGraph.merge(*(v.data.__dask_graph__() for v in layout.variables.values()))
    graph = dict(da.optimize(layers, [piece.key for pieces in blocks for piece in pieces]))
    name = f"store-{uuid4().hex}"
    for index, pieces in enumerate(blocks):
        call = partial(_boxed, partial(sink.encode, pieces))
        graph[name, index] = Task((name, index), call, *(TaskRef(piece.key) for piece in pieces))
    return graph, {(name, index): pieces for index, pieces in enumerate(blocks)}


def current_client() -> Any:
    """The dask.distributed client that dask would use, if any."""
    if "distributed" not in sys.modules:
        return None
    owner = getattr(get_scheduler(), "__self__", None)
    return owner if isinstance(owner, sys.modules["distributed"].Client) else None


def _run_here(
    graph: Graph,
    keys: list[Any],
    ranks: Ranks,
    deliver: Callable[[Any, Any], None],
    tell: Callable[[int], None],
) -> None:
    wanted, queued = set(keys), 0

    def sort(ready: list[Any], count: int) -> None:
        # Dask takes the last first. Within one rank its own order stays.
        ready[-count:] = sorted(ready[-count:], key=ranks.__getitem__, reverse=True)

    def at_start(_: Any, state: dict) -> None:
        sort(state["ready"], len(state["ready"]))

    def before_task(_: Any, __: Any, state: dict) -> None:
        nonlocal queued
        queued = len(state["ready"])

    def after_task(key: Any, result: Any, _: Any, state: dict, __: Any) -> None:
        if (added := len(state["ready"]) - queued) > MANY_READY:
            sort(state["ready"], 64 * added)  # not all, or a long job would take quadratic time
        # No new task starts during this call, so a slow disk holds back the reading.
        if key in wanted:
            deliver(key, result.pop())
        tell(len(state["waiting"]) + len(state["ready"]) + len(state["running"]))

    # Asked with nothing configured, dask imports all of dask.distributed to look for a client.
    get = get_scheduler() if dask.config.get("scheduler", None) else dask.threaded.get
    with ExitStack() as stack:
        if get is dask.threaded.get and not dask.config.get("pool", None):
            # Our own pool, so that no task is still writing when a failure has been cleaned up.
            pool = ThreadPoolExecutor(dask.config.get("num_workers", None) or CPU_COUNT)
            get = partial(get, pool=stack.enter_context(pool))
        stack.enter_context(
            Callback(start_state=at_start, pretask=before_task, posttask=after_task)
        )
        get(graph, keys)


def _batches(keys: list[Any], size: int) -> Iterator[list[Any]]:
    return (keys[start : start + size] for start in range(0, len(keys), size))


def run(
    layout: Layout,
    sink: Sink,
    report: Callable[[float], None],
    *,
    done: Collection[int] = (),
    record: Callable[[int], None] | None = None,
    checkpoints: Path | None = None,
) -> None:
    """Store every block that is not ``done``, and ``record`` each one's number.

    ``report`` gets the share of all tasks that is finished. Tasks are counted, and not blocks,
    because an aggregated result may be a single block.
    """
    graph, blocks = _graph(layout, sink)
    all_keys = list(blocks)
    total = len(graph)
    if checkpoints is not None:
        graph = with_checkpoints(graph, all_keys, checkpoints)
    blocks = {key: pieces for key, pieces in blocks.items() if key[1] not in done}
    graph = needed(graph, blocks)
    ranks = ranked(graph, layout, blocks)
    keys = sorted(blocks, key=ranks.__getitem__)

    def deliver(key: Any, encoded: Any) -> None:
        if sink.accept:
            sink.accept(encoded)
        if record:
            record(key[1])

    def tell(tasks_left: int) -> None:
        report(max(1 - tasks_left / total, 0))

    tell(len(graph))
    if (client := current_client()) is None:
        _run_here(graph, keys, ranks, deliver, tell)
        return

    from perezfast.output.cluster import run_on_cluster

    block_bytes = sum(v.nbytes for v in layout.variables.values()) / len(all_keys)
    size = int(BATCH_BYTES / block_bytes) + 1 if sink.accept else len(all_keys)
    run_on_cluster(client, graph, _batches(keys, size), ranks, deliver, tell)
