"""The audit of a lazy result while it is written: across a cluster, and across a stopped run."""

import base64
import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer

from perezfast.jobs.audit.auditor import ATTRIBUTE, TOPIC, Audit, Entry, Pass, receive
from perezfast.jobs.audit.record import VALUES
from perezfast.jobs.execution.program import Program

if TYPE_CHECKING:
    from distributed import Client

LEDGER_VERSION = 1


def audits_of(result: xr.Dataset) -> list[Audit]:
    """Those of the jobs that are still to be computed for ``result``."""
    graph = result.__dask_graph__()
    if not isinstance(graph, HighLevelGraph):
        return []
    found: dict[Audit, None] = {}
    for layer in graph.layers.values():
        for task in layer.values() if isinstance(layer, MaterializedLayer) else ():
            for given in getattr(task, "args", ()):
                if isinstance(given, Program) and isinstance(given.observer, Pass):
                    found[given.observer.audit] = None
    return list(found)


@contextmanager
def listening(
    audits: list[Audit], client: "Client | None" = None, ledger: Path | None = None
) -> Iterator[Callable[[str | None], dict[str, str]]]:
    """Gather tallies while a result is computed.

    Gives a function of ``check`` that warns or raises, and returns the result's attributes.
    ``ledger`` is a file that keeps the tallies of a run, for the one that resumes it.
    """

    def conclude(check: str | None) -> dict[str, str]:
        texts = [text for audit in audits for text in audit.conclude(check).values()]
        return {ATTRIBUTE: "\n".join(dict.fromkeys(texts))} if texts else {}

    with ExitStack() as stack:
        for job, audit in enumerate(audits):
            audit.clear()
            audit.listener = lambda entry: None
            stack.callback(audit.clear)
            stack.callback(setattr, audit, "listener", None)
            if ledger:
                for entry in _entries(ledger, job):
                    audit.add(entry)
                audit.listener = partial(_append, ledger, job)
        if client and audits:
            # Events take the same way as the news of a finished task, and so come before it.
            client.subscribe_topic(TOPIC, receive)
            stack.callback(_unsubscribe, client)
        yield conclude


def _unsubscribe(client: "Client") -> None:
    if client.status == "running":
        client.unsubscribe_topic(TOPIC)


def _append(ledger: Path, job: int, entry: Entry) -> None:
    sums = base64.b64encode(entry.sums.astype("<f8").tobytes()).decode()
    with ledger.open("a") as file:  # the line before may have been cut short
        file.write("\n" + json.dumps([LEDGER_VERSION, job, *entry[:3], sums]))


def _entries(ledger: Path, job: int) -> Iterator[Entry]:
    if not ledger.exists():
        return
    with ledger.open(errors="replace") as lines:
        for line in lines:
            try:
                version, its_job, number, chunk, row, text = json.loads(line)
                sums = np.frombuffer(base64.b64decode(text), "<f8").reshape(-1, VALUES + 1)
            except (TypeError, ValueError):
                continue
            if (version, its_job) == (LEDGER_VERSION, job):
                yield Entry(number, tuple(chunk), row, sums)
