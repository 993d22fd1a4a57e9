"""The order in which tasks run, which decides how many chunks are in memory at once.

Dask's own order visits the periods of a long record here and there, and every edge between a
finished period and a waiting one holds a chunk.
"""

import numpy as np
from dask.typing import Key

from perezfast.output.dask_internals import Graph
from perezfast.output.layout import Layout, Piece

Ranks = dict[Key, int]


def _position(layout: Layout, piece: Piece) -> tuple[list[int], list[int]]:
    """Where a piece starts in time, and along the other dimensions."""
    dims = layout.variables[piece.name].dims
    starts = {dim: part.start for dim, part in zip(dims, piece.region, strict=True)}
    when = [starts.pop(dim, 0) for dim in ("time", "month")]
    starts.pop("surface", None)
    return when, list(starts.values())


def _ranks(graph: Graph, keys: list[Key]) -> Ranks:
    """For each task, the place in ``keys`` of the first that needs it."""
    ranks: Ranks = {}
    for rank, first in enumerate(keys):
        stack = [first]
        while stack:
            if (key := stack.pop()) in graph and key not in ranks:
                ranks[key] = rank
                stack.extend(graph[key].dependencies)
    return ranks


def _most_held(graph: Graph, ranks: Ranks) -> int:
    """The most results that wait at once for a task of a later rank."""
    until = dict(ranks)
    for key, rank in ranks.items():
        for earlier in graph[key].dependencies:
            until[earlier] = max(until.get(earlier, 0), rank)
    made, freed = (np.bincount([when[key] for key in ranks]) for when in (ranks, until))
    return int(np.cumsum(made - freed).max())


def ranked(graph: Graph, layout: Layout, blocks: dict[Key, list[Piece]]) -> Ranks:
    """Each task's turn, given the key that stores each block.

    Taking one place through all of time holds least, unless the places share their inputs. Then it
    is better to finish one time everywhere.
    """
    at = {key: _position(layout, pieces[0]) for key, pieces in blocks.items()}
    by_time, by_place = sorted(at, key=at.__getitem__), sorted(at, key=lambda key: at[key][::-1])
    if by_time == by_place:
        return _ranks(graph, by_time)
    choices = _ranks(graph, by_time), _ranks(graph, by_place)
    return min(choices, key=lambda ranks: _most_held(graph, ranks))
