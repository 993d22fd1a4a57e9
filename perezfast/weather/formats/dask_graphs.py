"""What a dask array is made of, if it is only cut and joined from the arrays at its graph's roots.

This reads dask's tasks, whose form may change. Whatever is not recognised is left to dask.
"""

from collections.abc import Hashable, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

from perezfast.weather.formats.xarray_internals import Key, narrowed

if TYPE_CHECKING:
    import dask.array as da

_LAYERS = ("original-", "open_dataset-", "xarray-", "getitem-", "concatenate-", "rechunk-")
_MOST_TASKS = 300_000  # each takes some microseconds to make and to follow


class Cut(NamedTuple):
    """A part of an array."""

    array: object
    key: Key


def roots_of(array: "da.Array") -> list[object]:
    """The arrays that xarray has wrapped, or none if anything is computed from them."""
    layers = getattr(array.dask, "layers", {})
    if not all(name.startswith(_LAYERS) for name in layers):
        return []
    return [layer.get(name) for name, layer in layers.items() if name.startswith(_LAYERS[0])]


def cuts_of(array: "da.Array") -> list[Cut] | None:
    """The parts that follow each other along the first dimension."""
    try:
        if sum(map(len, array.dask.layers.values())) > _MOST_TASKS:
            return None
        graph = dict(array.dask)
        keys = product([array.name], *map(range, array.numblocks))
        return _joined([_followed(key, graph) for key in keys], array.numblocks)
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        return None


def _followed(task: Any, graph: Mapping[Hashable, object]) -> list[Cut]:
    kind = type(task).__name__
    if isinstance(task, str | tuple):
        return _followed(graph[task], graph)
    if kind in ("Alias", "TaskRef"):
        return _followed(task.target if kind == "Alias" else task.key, graph)
    if kind != "Task":
        return [Cut(task, tuple(map(range, task.shape)))]
    first, second = task.args
    if task.func.__name__ == "concatenate_shaped":
        return _joined([_followed(each, graph) for each in first.args], second)
    if task.func.__name__ not in ("getter", "getitem") or task.kwargs:
        raise TypeError("a computation")
    (cut,) = _followed(first, graph)
    return [Cut(cut.array, narrowed(cut.key, getattr(second, "value", second)))]


def _joined(blocks: list[list[Cut]], counts: Sequence[int]) -> list[Cut]:
    """A grid of blocks, in C order, as the fewest cuts."""
    for axis in range(len(counts) - 1, 0, -1):
        rows = (blocks[at : at + counts[axis]] for at in range(0, len(blocks), counts[axis]))
        blocks = [[_one(cuts, axis) for cuts in zip(*row, strict=True)] for row in rows]
    return _merged([cut for block in blocks for cut in block], 0)


def _one(cuts: Sequence[Cut], axis: int) -> Cut:
    (whole,) = _merged(cuts, axis)
    return whole


def _merged(cuts: Sequence[Cut], axis: int) -> list[Cut]:
    merged = list(cuts[:1])
    for cut in cuts[1:]:
        last = merged[-1]
        (at, before), (_, after) = (
            [(n, each) for n, each in enumerate(key) if isinstance(each, range)][axis]
            for key in (last.key, cut.key)
        )
        is_next = before.step == after.step == 1 and before.stop == after.start
        head, tail = last.key[:at], last.key[at + 1 :]
        if is_next and cut.array is last.array and cut.key == (*head, after, *tail):
            merged[-1] = Cut(cut.array, (*head, range(before.start, after.stop), *tail))
        else:
            merged.append(cut)
    return merged
