"""NetCDF behind a URL, read by ranges of bytes: the header, and then only the chunks wanted."""

import io
import math
import tempfile
import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.formats import hdf5
from perezfast.weather.formats.array_readers import (
    SMALL,
    Box,
    Plain,
    blocks_in,
    damaged,
    native_blocks,
    unpack,
    unpack_all,
)
from perezfast.weather.formats.cf import Stored, coordinate_names, dataset_of
from perezfast.weather.formats.packing import Packing, Scaling
from perezfast.weather.formats.urls import transfers
from perezfast.weather.formats.urls.addresses import Url
from perezfast.weather.formats.xarray_internals import netcdf_lock

if TYPE_CHECKING:
    import h5py
    from _typeshed import WriteableBuffer

BLOCK = 2**16  # bytes in which HDF5's scattered metadata is fetched
_GAP, _REQUEST = 2**13, 2**22  # ranges this close are joined, up to this length
_DEFLATE, _SHUFFLE = 1, 2

Name = TypeVar("Name", bound=Hashable)
Span = tuple[int, int]


@dataclass(frozen=True)
class RemoteFile:
    """A file as it was when its header was read."""

    url: Url
    version: transfers.Version

    @property
    def size(self) -> int:
        return self.version.size or 0

    def _changed(self) -> InputError:
        return InputError(f"{self.url} has changed since it was opened: open it again")

    def read(self, span: Span) -> bytes:
        if span[1] > self.size:
            raise damaged(self.url.name, "it ends early")
        data = transfers.fetch(self.url, *span)
        if data is not None and len(data) == self.size:  # a server may ignore the range
            return data[slice(*span)]
        if data is None or len(data) != span[1] - span[0]:
            raise self._changed()
        return data

    def spans(self, spans: Sequence[Span]) -> Iterator[memoryview]:
        """The bytes of each, with neighbours fetched together."""
        groups: list[list[Span]] = []
        for span in spans:
            last = groups[-1] if groups else None
            if last and 0 <= span[0] - last[-1][1] <= _GAP and span[1] - last[0][0] <= _REQUEST:
                last.append(span)
            else:
                groups.append([span])
        wholes = [(group[0][0], group[-1][1]) for group in groups]
        fetched = transfers.each_of(self.read, wholes, max(end - at for at, end in wholes))
        for group, data in zip(groups, fetched, strict=True):
            for start, end in group:
                yield memoryview(data)[start - group[0][0] : end - group[0][0]]

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """Around a read. A change explains whatever else went wrong in it."""
        try:
            yield
        except transfers.TransferError:
            raise
        except Exception:
            if transfers.version_of(self.url) == self.version:
                raise
            raise self._changed() from None
        if transfers.version_of(self.url) != self.version:
            raise self._changed()


class _Bytes(io.RawIOBase):
    """A file object for h5py. Small reads are of metadata, and their ``blocks`` are kept."""

    def __init__(self, file: RemoteFile, blocks: dict[int, bytes]) -> None:
        self.file, self.blocks, self.position = file, blocks, 0

    def seek(self, offset: int, whence: int = 0) -> int:
        self.position = offset + (0, self.position, self.file.size)[whence]
        return self.position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        start, end = self.position, min(self.position + len(view), self.file.size)
        if end - start > BLOCK:
            data = self.file.read((start, end))
        else:
            numbers = range(start // BLOCK, -(-end // BLOCK))
            for n in numbers:
                if n not in self.blocks:
                    self.blocks[n] = self.file.read(
                        (n * BLOCK, min((n + 1) * BLOCK, self.file.size))
                    )
            data = b"".join(self.blocks[n] for n in numbers)[start % BLOCK :][: end - start]
        view[: len(data)] = data
        self.position += len(data)
        return len(data)


@contextmanager
def _opened(file: RemoteFile, blocks: dict[int, bytes]) -> Iterator["h5py.File"]:
    import h5py

    with netcdf_lock(), h5py.File(_Bytes(file, blocks), "r") as handle:
        yield handle


def _by_library(file: RemoteFile, key: str, index: Box) -> np.ndarray:
    with _opened(file, {}) as handle:
        return _native(handle[key][index])


def _native(values: np.ndarray) -> np.ndarray:
    values = np.asarray(values)
    if values.dtype == object:
        return np.vectorize(_text, [object])(values).astype(str)
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def _text(value: object) -> object:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else value


def _contiguous(file: RemoteFile, plain: Plain, index: Box) -> np.ndarray:
    """A box of an uncompressed array, as one range for each step of its first dimension."""
    shape = [s.stop - s.start for s in index]
    first = plain.start + sum(s.start * step for s, step in zip(index, plain.strides, strict=True))
    steps, stride = (shape[0], plain.strides[0]) if index else (1, 0)
    inner = zip(shape[1:], plain.strides[1:], strict=True)
    length = plain.dtype.itemsize + sum((n - 1) * step for n, step in inner)
    out = np.empty((steps, *shape[1:]), plain.dtype.newbyteorder("="))
    spans = [(first + n * stride, first + n * stride + length) for n in range(steps)]
    for n, data in enumerate(file.spans(spans) if out.size else ()):
        out[n] = np.ndarray(shape[1:], plain.dtype, data, strides=plain.strides[1:])
    return out.reshape(shape)


@dataclass
class _Reader:
    file: RemoteFile
    layout: Plain | hdf5.Chunked | str  # or the variable's key, if it takes HDF5 to read it
    packing: Packing
    origin: str
    shape: tuple[int, ...]
    native: tuple[int, ...]
    token: object

    def read(self, index: Box, scaling: Scaling, out: np.ndarray) -> None:
        from deflate import zlib_decompress

        layout, rule = self.layout, self.packing.rule(scaling)
        with self.file.unchanged():
            if isinstance(layout, str):
                return unpack_all(_by_library(self.file, layout, index), rule, out)
            if isinstance(layout, Plain):
                return unpack_all(_contiguous(self.file, layout, index), rule, out)
            blocks = sorted(blocks_in(index, layout.native), key=lambda b: layout.places[b[0]][0])
            places = (layout.places[position].tolist() for position, _, _ in blocks)
            fetched = self.file.spans([(offset, offset + size) for offset, size in places])
            size = math.prod(layout.native) * layout.dtype.itemsize
            for (_, part, corner), stored in zip(blocks, fetched, strict=True):
                is_deflated = _DEFLATE in layout.filters
                data = zlib_decompress(bytes(stored), size) if is_deflated else bytes(stored)
                block = np.frombuffer(data, layout.dtype).reshape(layout.native)
                unpack(block, part, rule, out, corner, _SHUFFLE in layout.filters)


def _describing(stored: Mapping[str, Stored], attrs: Mapping[str, object]) -> list[str]:
    """The variables that say when and where, which are read at once."""
    coords = coordinate_names(stored, attrs) | {str(s.attrs.get("bounds")) for s in stored.values()}
    return [
        name
        for name, each in stored.items()
        if each.dims in ((name,), ())
        or each.dtype.kind == "O"
        or ((name in coords or each.is_time) and math.prod(each.shape) < SMALL)
    ]


def _attrs(attrs: Mapping[Name, object]) -> dict[Name, object]:
    return {key: _text(value) for key, value in attrs.items()}


_Header = tuple[dict[str, Stored], dict[str, object], dict[str, Plain | str]]


def _header_4(file: RemoteFile, blocks: dict[int, bytes]) -> _Header:
    import h5netcdf

    stored: dict[str, Stored] = {}
    keys: dict[str, Plain | str] = {}
    with _opened(file, blocks) as handle, h5netcdf.File(handle, "r", phony_dims="sort") as opened:
        for name, variable in opened.variables.items():
            hidden = f"_nc4_non_coord_{name}"  # it has a dimension's name, and is not its axis
            keys[name] = key = hidden if hidden in handle else name
            array, dims = handle[key], variable.dimensions
            if array.dtype.kind not in "fiuSO":
                continue
            encoding: dict[Hashable, object] = {}
            if array.chunks:
                encoding["preferred_chunks"] = dict(zip(dims, array.chunks, strict=True))
            if array.shape != variable.shape:
                continue  # it was not written up to the end of its unlimited dimension
            dtype, read = array.dtype.newbyteorder("="), partial(_by_library, file, key)
            stored[name] = Stored(dims, array.shape, dtype, _attrs(variable.attrs), encoding, read)
        attrs = _attrs(opened.attrs)
        for name in _describing(stored, attrs):
            stored[name].values = values = _native(handle[keys[name]][()])
            stored[name].dtype = values.dtype
    return stored, attrs, keys


def _header_3(file: RemoteFile, head: bytes) -> _Header:
    """SciPy maps a sparse file with this one's start and length, which shows where all lies."""
    from scipy.io import netcdf_file

    stored: dict[str, Stored] = {}
    layouts: dict[str, Plain | str] = {}
    with tempfile.TemporaryFile() as sparse, warnings.catch_warnings(action="ignore"):
        sparse.write(head)
        sparse.truncate(file.size)
        sparse.seek(0)
        with netcdf_file(sparse, mmap=True) as opened:
            if sparse.tell() > len(head):
                return _header_3(file, file.read((0, min(8 * len(head), file.size))))
            for name, variable in opened.variables.items():
                array = whole = variable.data
                while isinstance(whole.base, np.ndarray):
                    whole = whole.base
                start = array.ctypes.data - whole.ctypes.data
                layouts[name] = plain = Plain(Path(), array.dtype, start, array.strides)
                dtype, read = array.dtype.newbyteorder("="), partial(_contiguous, file, plain)
                own = _attrs(variable._attributes)
                stored[name] = Stored(variable.dimensions, array.shape, dtype, own, {}, read)
            attrs = _attrs(opened._attributes)
    for name in _describing(stored, attrs):
        stored[name].values = stored[name].read(tuple(slice(0, n) for n in stored[name].shape))
    return stored, attrs, layouts


def _layout(file: RemoteFile, blocks: dict[int, bytes], key: str) -> Plain | hdf5.Chunked | str:
    with _opened(file, blocks) as handle:
        array = handle[key]
        if array.chunks is not None:
            return hdf5.chunked_of(Path(), array) or key
        start = array.id.get_offset()
        return key if start is None else Plain.of(Path(), array.dtype, start, array.shape)


def is_netcdf(head: bytes) -> bool:
    """Whether it is of a kind that can be read by ranges."""
    return head.startswith((b"CDF\x01", b"CDF\x02", b"\x89HDF"))


def read_remote_netcdf(file: RemoteFile, head: bytes) -> xr.Dataset:
    """``head`` is the file's first ``BLOCK``."""
    blocks, is_classic = {0: head}, head.startswith(b"CDF")
    try:
        stored, attrs, layouts = _header_3(file, head) if is_classic else _header_4(file, blocks)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, LookupError, RuntimeError) as error:
        raise damaged(file.url.name, error) from None

    def reader_of(name: str, origin: str, token: object) -> _Reader | None:
        each = stored.get(name)
        if not each or not each.shape or not (packing := Packing.stated(each.dtype, each.attrs)):
            return None
        known = layouts[name]
        layout = _layout(file, blocks, known) if isinstance(known, str) else known
        native = native_blocks(each.dims, each.shape, each.encoding)
        return _Reader(file, layout, packing, origin, each.shape, native, token)

    dataset = dataset_of(stored, attrs, file.url.name)
    dataset.encoding["reader_of"] = reader_of
    return dataset
