"""Partial sums that are kept, so that a resumed job need not repeat a long reduction.

A block of ``aggregate="all"`` depends on the whole input. Recording finished blocks would save
nothing there, so some of the tasks on the way keep their values too.
"""

import hashlib
import io
from collections import Counter
from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from dask.core import toposort
from dask.task_spec import Task
from dask.typing import Key

from perezfast.output.dask_internals import Graph
from perezfast.output.folders import Folder

T = TypeVar("T")

MOST_CHECKPOINTS = 64
FEWEST_TASKS = 32  # less work than this is not worth keeping


def needed(graph: Graph, keys: Iterable[Key]) -> Graph:
    """The part of ``graph`` that ``keys`` depend on."""
    part: Graph = {}
    stack = list(keys)
    while stack:
        key = stack.pop()
        if key not in part and key in graph:  # else it is a future, held by a cluster
            part[key] = graph[key]
            stack.extend(graph[key].dependencies)
    return part


def _keep(folder: Folder, name: str, superseded: tuple[str, ...], value: T) -> T:
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        np.save(data := io.BytesIO(), value)  # NumPy's own writing can miss a full disk
        folder.write(name, data.getvalue())
        folder.remove(superseded)
    return value


def _kept(folder: Folder, name: str) -> np.ndarray:
    return np.load(io.BytesIO(folder.read(name) or b""))


def with_checkpoints(graph: Graph, outputs: list[Key], folder: Folder) -> tuple[Graph, list[str]]:
    """``graph``, with the tasks that sum up much work saved to ``folder``, or read from it.

    The names that they have there come second.
    """
    enough = max(len(graph) / MOST_CHECKPOINTS, FEWEST_TASKS)
    users = Counter(key for task in graph.values() for key in task.dependencies)
    last = {*outputs, *(key for output in outputs for key in graph[output].dependencies)}
    edges = {key: [d for d in task.dependencies if d in graph] for key, task in graph.items()}
    order, names = toposort(graph, dependencies=edges), {}
    unsaved: dict[Key, float] = {}
    for key in order:
        # A shared task counts in equal parts towards its users.
        unsaved[key] = 1 + sum(unsaved[d] / users[d] for d in edges[key])
        if unsaved[key] >= enough and key not in last:
            # A dask key is a hash of all that leads to it, so a stale value is never found.
            unsaved[key], names[key] = 0, _name(key)
    present, graph = folder.present(list(names.values())) if names else set(), dict(graph)
    behind: dict[Key, tuple[str, ...]] = {}  # this run's files that serve only that task
    for key in order:
        behind[key] = tuple(name for d in edges[key] if users[d] == 1 for name in behind.pop(d))
        if (name := names.get(key)) in present:
            graph[key], behind[key] = Task(key, _kept, folder, name), ()
        elif name:
            graph[key], behind[key] = (
                Task(key, _keep, folder, name, behind[key], graph[key]),
                (name,),
            )
    return graph, list(names.values())


def _name(key: Key) -> str:
    return f"{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.npy"
