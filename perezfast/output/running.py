"""Compute a result's blocks in one pass, on this machine or a cluster, and hand each one over."""

import sys
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar
from uuid import uuid4

import dask
import dask.threaded
import numpy as np
from dask.base import get_scheduler
from dask.highlevelgraph import HighLevelGraph
from dask.system import CPU_COUNT
from dask.task_spec import Task, TaskRef
from dask.typing import Key

from perezfast.output.checkpoints import needed, with_checkpoints
from perezfast.output.dask_internals import Graph, InOrder, optimised
from perezfast.output.folders import Folder
from perezfast.output.layout import Layout, Piece
from perezfast.output.ordering import Ranks, ranked

if TYPE_CHECKING:
    from distributed import Client

Encoded = TypeVar("Encoded")

BATCH_BYTES = 2**30  # of results that a cluster may hold for one writer


@dataclass(frozen=True)
class Sink(Generic[Encoded]):
    """A file format's two halves."""

    encode: Callable[..., Encoded]
    """Runs on a worker, with a block's pieces and their values."""
    accept: Callable[[Encoded], None] | None
    """Runs in the calling thread, with what ``encode`` returned; None if that stored the block."""


@dataclass
class Resumption:
    """What an earlier run has left, and where this one leaves its own work."""

    done: Collection[int]
    """The numbers of the blocks that are stored."""
    record: Callable[[int], None]
    """Gets the number of each further one."""
    checkpoints: Folder
    tallies: Path
    """The audit's."""
    partial_sums: list[str] = field(default_factory=list)
    """The names that this run may use in ``checkpoints``."""


def _boxed(encode: Callable[..., Encoded], *arrays: np.ndarray) -> list[Encoded]:
    # Dask keeps every requested result to the end. A box can be emptied before that.
    return [encode(*arrays)]


def _graph(layout: Layout, sink: Sink) -> tuple[Graph, dict[Key, list[Piece]]]:
    """The optimised graph, and the blocks by the keys of the tasks that store them."""
    blocks = layout.blocks()
    layers = HighLevelGraph.merge(*(v.data.__dask_graph__() for v in layout.variables.values()))
    graph = optimised(layers, [piece.key for pieces in blocks for piece in pieces])
    name = f"store-{uuid4().hex}"
    for index, pieces in enumerate(blocks):
        call = partial(_boxed, partial(sink.encode, pieces))
        graph[name, index] = Task((name, index), call, *(TaskRef(piece.key) for piece in pieces))
    return graph, {(name, index): pieces for index, pieces in enumerate(blocks)}


def current_client() -> "Client | None":
    """The dask.distributed client that dask would use, if any."""
    if "distributed" not in sys.modules:
        return None
    owner = getattr(get_scheduler(), "__self__", None)
    return owner if isinstance(owner, sys.modules["distributed"].Client) else None


def _run_here(
    graph: Graph,
    keys: list[Key],
    ranks: Ranks,
    deliver: Callable[[Key, Encoded], None],
    tell: Callable[[int], None],
) -> None:
    wanted = set(keys)

    def ended(key: Key, box: list[Encoded], left: int) -> None:
        # No new task starts during this call, so a slow disk holds back the reading.
        if key in wanted:
            deliver(key, box.pop())
        tell(left)

    # Asked with nothing configured, dask imports all of dask.distributed to look for a client.
    get = get_scheduler() if dask.config.get("scheduler", None) else dask.threaded.get
    with ExitStack() as stack:
        if get is dask.threaded.get and not dask.config.get("pool", None):
            # Our own pool, so that no task is still writing when a failure has been cleaned up.
            pool = ThreadPoolExecutor(dask.config.get("num_workers", None) or CPU_COUNT)
            get = partial(get, pool=stack.enter_context(pool))
        stack.enter_context(InOrder(ranks, ended))
        boxes = get(graph, keys)
    for key, box in zip(keys, boxes, strict=True):
        if box:  # a scheduler that calls nothing back
            deliver(key, box.pop())
    tell(0)


def _batches(keys: list[Key], size: int) -> Iterator[list[Key]]:
    return (keys[start : start + size] for start in range(0, len(keys), size))


def run(
    layout: Layout,
    sink: Sink[Encoded],
    report: Callable[[float], None],
    resumption: Resumption | None = None,
) -> None:
    """Store every block that is not yet done.

    ``report`` gets the share of all tasks that is finished. Tasks are counted, and not blocks,
    because an aggregated result may be a single block.
    """
    graph, blocks = _graph(layout, sink)
    numbers = {key: number for number, key in enumerate(blocks)}
    total = len(graph)
    if resumption:
        graph, resumption.partial_sums = with_checkpoints(graph, [*blocks], resumption.checkpoints)
        blocks = {key: each for key, each in blocks.items() if numbers[key] not in resumption.done}
    graph = needed(graph, blocks)
    ranks = ranked(graph, layout, blocks)
    keys = sorted(blocks, key=ranks.__getitem__)

    def deliver(key: Key, encoded: Encoded) -> None:
        if sink.accept:
            sink.accept(encoded)
        if resumption:
            resumption.record(numbers[key])

    def tell(tasks_left: int) -> None:
        report(min(max(1 - tasks_left / total, 0), 1))

    tell(len(graph))
    if (client := current_client()) is None:
        _run_here(graph, keys, ranks, deliver, tell)
        return

    from perezfast.output.cluster import run_on_cluster

    block_bytes = sum(v.nbytes for v in layout.variables.values()) / len(numbers)
    size = int(BATCH_BYTES / block_bytes) + 1 if sink.accept else len(numbers)
    run_on_cluster(client, graph, _batches(keys, size), ranks, deliver, tell)
