"""Whether a store that an earlier run wrote is this job's.

Within one release the records decide. Another release may record more, cut the work otherwise,
or read a file better, so its store is held against what this one would write.
"""

import json
from collections.abc import Mapping

import dask
import numpy as np
import zarr
from zarr.buffer import default_buffer_prototype
from zarr.storage import MemoryStore

from perezfast.errors import InputError
from perezfast.output.destination import OVERWRITE, RESUME
from perezfast.output.folders import Folder
from perezfast.output.formats import zarr_store
from perezfast.output.layout import Layout
from perezfast.output.metadata import input_files, recorded
from perezfast.output.resuming import journal
from perezfast.output.resuming.journal import Job
from perezfast.weather.formats.urls.zarr_view import ReadOnlyStore

TOLERANCE = 1e-4  # of the mean value: more than rounding, and less than any change of a model


def stored_blocks(layout: Layout, folder: Folder) -> set[int]:
    """The numbers of the blocks whose chunks are all in ``folder``."""
    keys = [zarr_store.keys_of(layout, block) for block in layout.blocks()]
    present = folder.present([key for each in keys for key in each])
    return {number for number, each in enumerate(keys) if present.issuperset(each)}


def _refusal(target: object, change: str) -> InputError:
    return InputError(
        f"cannot resume {target}: the {change} since it was begun; repeat the first run's, or "
        "start again with ",
        *(OVERWRITE, " in place of ", RESUME),
    )


def _includes(new: object, old: object) -> bool:
    """Whether ``new`` says all that ``old`` does. A later release records more parameters."""
    if isinstance(new, dict) and isinstance(old, dict):
        return all(_includes(new.get(key), value) for key, value in old.items())
    if isinstance(new, list) and isinstance(old, list):
        return len(new) == len(old) and all(map(_includes, new, old))
    if isinstance(new, str) and isinstance(old, str) and new[:1] == old[:1] == "{":
        return _includes(json.loads(new), json.loads(old))  # the record of an earlier opening
    is_field = all(str(each).startswith("field ") for each in (new, old))  # by dask's token
    return is_field or new == old


def _array(folder: Folder, name: str) -> zarr.Array | None:
    if folder.read(f"{name}/.zarray") is None:
        return None
    return zarr.open_array(ReadOnlyStore(folder), path=name, mode="r", zarr_format=2)


def _has_same_shape(layout: Layout, folder: Folder, is_finished: bool) -> bool:
    """Whether the arrays that both have are cut alike, over the same coordinates."""
    prototype = default_buffer_prototype()
    described = zarr_store.description(layout).items()
    store = MemoryStore({key: prototype.buffer.from_bytes(data) for key, data in described})
    for name, new in zarr.open_group(store, mode="r", zarr_format=2).arrays():
        if (old := _array(folder, name)) is None:
            continue
        if old.shape != new.shape:
            return False
        if name in layout.variables:
            if not is_finished and (old.chunks, old.dtype) != (new.chunks, new.dtype):
                return False
        elif new.dtype.kind in "fiu" and not np.array_equal(old[...], new[...], equal_nan=True):
            return False
    return True


def _is_close(computed: np.ndarray, stored: np.ndarray) -> bool:
    new, old = np.asarray(computed, float), np.asarray(stored, float)
    if (np.isnan(new) != np.isnan(old)).any():
        return False
    return bool(np.nansum(np.abs(new - old)) <= TOLERANCE * np.nansum(np.abs(old)))


def _has_same_values(layout: Layout, folder: Folder, is_finished: bool) -> bool:
    """Compute again the first, the middle and the last of the stored blocks."""
    blocks = layout.blocks()
    stored = range(len(blocks)) if is_finished else sorted(stored_blocks(layout, folder))
    chosen = {stored[at] for at in (0, len(stored) // 2, -1)} if stored else set()
    for number in sorted(chosen):
        pieces = blocks[number]
        news = dask.compute(*(layout.variables[p.name].data.blocks[p.key[1:]] for p in pieces))
        for piece, new in zip(pieces, news, strict=True):
            old = _array(folder, piece.name)
            if old is not None and not _is_close(new, np.asarray(old[piece.region])):
                return False
    return True


def can_be_kept(
    layout: Layout, job: Job, earlier: Job, folder: Folder, target: object, is_finished: bool
) -> bool:
    """Whether what ``earlier`` left in ``folder`` stands. Raises if that was another job.

    False means that it is this job, from a release that gave it other numbers.
    """
    changed = [key for key in job if earlier.get(key) != job[key]]
    if journal.SOFTWARE not in changed:
        for key in journal.PARAMETERS, journal.INPUTS, journal.SHAPE:
            if key in changed:
                raise _refusal(target, f"{key} changed")
        # If the files have only moved, dask's names are new and say nothing.
        if journal.STEPS in changed and not (
            journal.SOURCES in changed and _has_same_values(layout, folder, is_finished)
        ):
            raise _refusal(target, "weather or the result was edited")
        return True

    attrs: Mapping[str, object] = json.loads(folder.read(".zattrs") or "{}")
    for key in journal.PARAMETERS, journal.INPUTS:
        new, old = (recorded(each, f"perezfast_{key}") for each in (layout.frame.attrs, attrs))
        if not _includes(new, old) or (key == journal.INPUTS and not _includes(old, new)):
            raise _refusal(target, f"{key} changed")
    has_files = bool(input_files(attrs))
    if journal.METHOD in changed and (has_files or not is_finished):
        return is_finished
    if _has_same_shape(layout, folder, is_finished) and (
        (is_finished and has_files and not _adds_parameters(layout, attrs))
        or _has_same_values(layout, folder, is_finished)
    ):
        return True
    if is_finished:
        raise _refusal(target, "inputs, or the numbers that perezfast gives for them, changed")
    return False


def _adds_parameters(layout: Layout, attrs: Mapping[str, object]) -> bool:
    """Whether the job sets something of which the earlier release knew nothing."""

    def set_in(value: object) -> object:
        if isinstance(value, dict):
            return {key: set_in(item) for key, item in value.items() if item not in (None, False)}
        return list(map(set_in, value)) if isinstance(value, list) else value

    new, old = (recorded(each, "perezfast_parameters") for each in (layout.frame.attrs, attrs))
    return not _includes(old, set_in(new))
