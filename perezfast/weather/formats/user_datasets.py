"""Variables that the user has opened with xarray.

One that is still unread, and has only been cut or joined in time, is read from its files by our
own readers. Any other is left to xarray, with the marks of missing values that xarray overlooks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.formats.array_readers import ArrayReader, Box, VariableReader, read_box
from perezfast.weather.formats.cf import decoded
from perezfast.weather.formats.dask_graphs import Cut, cuts_of, roots_of
from perezfast.weather.formats.packing import HUGE, PACKING_ATTRS, Packing, Scaling
from perezfast.weather.formats.xarray_internals import (
    Backing,
    Key,
    as_variable,
    backing_of,
    in_memory,
    narrowed,
    unread_array,
)

Opened = tuple[xr.Dataset, Callable[[str], ArrayReader]]  # a file, and its readers by name

_PROBED_STEPS = (0, 7, 13, 19)  # among hours, at least one of these has daylight
_PROBED_CELLS = 32


@dataclass(frozen=True)
class _Part:
    reader: ArrayReader
    key: Key

    @property
    def ranges(self) -> list[range]:
        return _ranges(self.key)

    def box(self, index: Box) -> Box:
        return tuple(
            slice(each.start, each.stop) if isinstance(each, range) else slice(each, each + 1)
            for each in narrowed(self.key, index)
        )

    def edges(self) -> list[np.ndarray]:
        """Where the file's blocks begin, along each dimension."""
        return [
            np.r_[0, np.arange(-each.start % size or size, len(each), size)]
            for each, size in zip(self.key, self.reader.native, strict=True)
            if isinstance(each, range)
        ]


class PartsReader:
    """Parts of files, joined along the first dimension. ``edges`` are where its blocks begin."""

    def __init__(self, parts: Sequence[_Part], chunks: Sequence[Sequence[int]] | None) -> None:
        first = parts[0]
        self.parts, self.origin = parts, first.reader.origin
        self.starts = np.cumsum([0, *(len(part.ranges[0]) for part in parts)])
        self.shape = (int(self.starts[-1]), *map(len, first.ranges[1:]))
        pairs = zip(first.key, first.reader.native, strict=True)
        self.native = tuple(size for each, size in pairs if isinstance(each, range))
        along = [part.edges()[0] + at for part, at in zip(parts, self.starts, strict=False)]
        self.edges = [np.concatenate(along), *first.edges()[1:]]
        # Chunks that are neither the files' own nor whole files were chosen by the user.
        wholes = [self.starts[:-1], *(np.zeros(1) for _ in self.shape[1:])]
        given = [np.cumsum([0, *sizes[:-1]]) for sizes in chunks or ()]
        self.keeps_chunks = not all(
            np.array_equal(theirs, ours) or np.array_equal(theirs, whole)
            for theirs, ours, whole in zip(given, self.edges, wholes, strict=False)
        )
        if self.keeps_chunks:
            self.edges = given
        self.token: object = [(part.reader.token, part.key) for part in parts]

    def read(self, index: Box, scaling: Scaling, out: np.ndarray) -> None:
        steps, *others = index
        first = int(np.searchsorted(self.starts, steps.start, "right")) - 1
        for n in range(first, int(np.searchsorted(self.starts, steps.stop))):
            at = int(self.starts[n])
            start, stop = max(steps.start, at), min(steps.stop, int(self.starts[n + 1]))
            box = self.parts[n].box((slice(start - at, stop - at), *others))
            target = out[start - steps.start : stop - steps.start]
            shape = [each.stop - each.start for each in box]
            self.parts[n].reader.read(box, scaling, target.reshape(shape))


@dataclass
class UserDataset:
    """``open_file`` opens a path as if the user had named it. ``may_undask`` allows a reader to
    stand for a dask array."""

    dataset: xr.Dataset
    origin: str
    open_file: Callable[[Path], Opened]
    may_undask: bool = True
    _files: dict[Path, Opened] = field(default_factory=dict)

    def values_of(self, name: str) -> ArrayReader | xr.Variable:
        """The fastest way to a variable's values."""
        variable = _unpacked(self.dataset.variables[name], self.origin)
        is_unread = variable.chunks is None and not in_memory(variable)
        is_traced = is_unread or (variable.chunks and self.may_undask)
        if is_traced and variable.ndim and (reader := self._from_files(variable)):
            return reader
        low, high = _limits(variable)
        if is_unread:
            return VariableReader(variable, self.origin, packing=Packing(valid=(low, high)))
        # Values that were changed in place keep their attributes. Irradiance seldom is changed.
        is_irradiance = str(variable.attrs.get("units")).startswith("W")
        return _within(variable, *((low, high) if is_irradiance else (-HUGE, HUGE)))

    def _from_files(self, variable: xr.Variable) -> PartsReader | None:
        if variable.chunks is None:
            cuts = [Cut(unread_array(variable), tuple(map(range, variable.shape)))]
        else:
            roots = roots_of(variable.data)
            cuts = (roots and all(map(backing_of, roots)) and cuts_of(variable.data)) or []
        parts, paths = [], []
        for cut in cuts:
            backing = backing_of(cut.array)
            if not backing or not (reader := self._reader(backing)):
                return None
            parts.append(part := _Part(reader, narrowed(backing.key, _slices(cut.key))))
            paths.append(backing.path)
            if any(each.step != 1 or not each for each in (*part.ranges, *_ranges(cut.key))):
                return None
        if not parts:
            return None
        # Xarray keeps a NetCDF file open, and goes on reading it when another takes its place.
        # If that has happened to any of the files, it has to the one that was changed last.
        last = int(np.argmax([path.stat().st_ctime_ns for path in paths]))
        if paths[last].is_file() and not _agree(parts[last], cuts[last]):
            return None
        joined = PartsReader(parts, variable.chunks)
        return joined if joined.shape == variable.shape else None

    def _reader(self, backing: Backing) -> ArrayReader | None:
        """Ours for the whole of a stored array, if it is decoded as the user had it decoded."""
        try:
            if backing.path not in self._files:
                self._files[backing.path] = self.open_file(backing.path)
        except (InputError, OSError):
            return None
        dataset, reader_of = self._files[backing.path]
        variable = dataset.variables.get(backing.name)
        if variable is None or variable.shape != backing.shape:
            return None
        stated = Packing.stated(np.dtype(float), variable.encoding)
        if not stated or (stated.scale, stated.offset) != (backing.scale, backing.offset):
            return None
        # Xarray takes the fill value of Zarr 2, which is 0 unless it is set, for a gap.
        harmless = {0.0} if backing.path.is_dir() else set()
        is_known = backing.fills - harmless <= set(stated.fills)
        return reader_of(backing.name) if is_known else None


def _ranges(key: Key) -> list[range]:
    return [each for each in key if isinstance(each, range)]


def _slices(key: Key) -> tuple[slice | int, ...]:
    return tuple(slice(k.start, k.stop) if isinstance(k, range) else k for k in key)


def _agree(part: _Part, cut: Cut) -> bool:
    """Whether our reader and xarray's find the same values, in a few cells."""
    dims = tuple(f"dim_{axis}" for axis in range(len(cut.key)))
    steps, *sizes = map(len, part.ranges)
    cells = [slice(size // 2, size // 2 + _PROBED_CELLS) for size in sizes]
    for step in dict.fromkeys(step % steps for step in _PROBED_STEPS):
        index = (slice(step, step + 1), *cells)
        try:
            theirs = as_variable(cut.array, dims)[_slices(cut.key)][index].values.ravel()
            ours = read_box(part.reader, part.box(index)).ravel()
        except Exception:  # whatever it is, the ordinary way of reading will name it
            return False
        known = np.isfinite(ours)
        if not np.allclose(
            ours[known], theirs[known], 1e-5, 1e-6 * abs(ours[known]).max(initial=1)
        ):
            return False
        if np.unique(ours[known]).size > 1:
            break
    return True


def _unpacked(variable: xr.Variable, origin: str) -> xr.Variable:
    """A variable that was opened with ``mask_and_scale=False``, decoded."""
    # Floats with a scale factor have more often been unpacked by hand, and kept the attribute.
    keys = PACKING_ATTRS if variable.dtype.kind in "iu" else PACKING_ATTRS[:2]
    stated = {key: variable.attrs[key] for key in keys if key in variable.attrs}
    if not stated or variable.dtype.kind not in "fiu":
        return variable
    raw = variable.copy(deep=False)
    raw.attrs = {key: value for key, value in raw.attrs.items() if str(key).startswith("valid_")}
    raw.attrs |= stated
    raw.encoding = {key: value for key, value in raw.encoding.items() if key not in PACKING_ATTRS}
    return decoded(xr.Dataset({"_": raw}), origin).variables["_"]


def _limits(variable: xr.Variable) -> tuple[float, float]:
    """The valid range, which counts only as it came from a file: arithmetic keeps attributes."""
    encoding = variable.encoding
    if "dtype" not in encoding or not ("source" in encoding or "chunks" in encoding):
        return -HUGE, HUGE
    packing = Packing.stated(np.dtype(encoding["dtype"]), {**variable.attrs, **encoding})
    return packing.limits() if packing else (-HUGE, HUGE)


def _within(variable: xr.Variable, low: float, high: float) -> xr.Variable:
    if "dtype" not in variable.encoding:
        return variable
    is_marked = any(key in variable.encoding for key in PACKING_ATTRS[:2])
    if is_marked and low < -HUGE / 1e6 and high > HUGE / 1e6:
        return variable
    if variable.chunks is None:
        return variable.copy(data=_masked(variable.values, low, high))
    dtype = np.result_type(variable.dtype, np.float32)
    return variable.copy(data=variable.data.map_blocks(_masked, low, high, dtype=dtype))


def _masked(values: np.ndarray, low: float, high: float) -> np.ndarray:
    values = values.astype(np.result_type(values.dtype, np.float32), copy=False)
    is_outside = (values < low) | (values > high)
    return np.where(is_outside, np.nan, values) if is_outside.any() else values
