"""The same run on dask.distributed."""

import pkgutil
import queue
import time
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from typing import TypeVar

import dask
from dask.typing import Key
from distributed import Client, KilledWorker

from perezfast._version import __version__
from perezfast.errors import InputError
from perezfast.output.checkpoints import needed
from perezfast.output.dask_internals import Graph, groups_of, unfinished
from perezfast.output.ordering import Ranks

Encoded = TypeVar("Encoded")

POLL_SECONDS = 0.5


def _check_versions(client: Client) -> None:
    """The scheduler unpickles the graph, so it needs perezfast as the workers do."""
    question = pkgutil.resolve_name, "perezfast:__version__"
    try:
        found = {"the scheduler": client.run_on_scheduler(*question)}
    except ImportError as error:
        found = {"the scheduler": error}
    found |= client.run(*question, on_error="return")
    for where, version in found.items():
        if isinstance(version, ImportError | str) and version != __version__:
            has = f"perezfast {version}" if isinstance(version, str) else "no perezfast"
            raise InputError(
                f"{where} has {has}: install version {__version__} all over the cluster"
            )


def run_on_cluster(
    client: Client,
    graph: Graph,
    batches: Iterable[list[Key]],
    ranks: Ranks,
    deliver: Callable[[Key, Encoded], None],
    tell: Callable[[int], None],
) -> None:
    """``deliver`` each key's result as it arrives, and ``tell`` how many tasks are left."""
    _check_versions(client)
    unsent = set(graph)
    for keys in batches:
        part = needed(graph, keys)
        unsent -= part.keys()
        groups = groups_of(part)
        with dask.annotate(priority={key: -ranks[key] for key in part}.get):
            pending = {future.key: future for future in client.get(part, keys, sync=False)}
        finished: queue.SimpleQueue = queue.SimpleQueue()
        for future in pending.values():
            future.add_done_callback(finished.put)
        polled = time.monotonic()
        try:
            while pending:
                if time.monotonic() - polled >= POLL_SECONDS:
                    if (left := client.run_on_scheduler(unfinished, groups)) is None:
                        left = len(part) * len(pending) // len(keys)  # then by finished blocks
                    tell(left + len(unsent))
                    polled = time.monotonic()
                try:
                    future = finished.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    continue
                deliver(future.key, future.result()[0])
                pending.pop(future.key).release()
        except KilledWorker as error:
            raise OSError("workers died repeatedly on one task: give them more memory") from error
        except CancelledError as error:
            raise ConnectionError("the dask scheduler went away or cancelled the job") from error
        finally:
            for future in pending.values():
                future.release()
    tell(0)
