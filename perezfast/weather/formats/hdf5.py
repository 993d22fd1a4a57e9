"""NetCDF-4 variables, read and inflated outside HDF5, whose one lock stops all other threads."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from perezfast.weather.formats.array_readers import Box, FileState, Plain, blocks_in, unpack
from perezfast.weather.formats.packing import Rule
from perezfast.weather.formats.xarray_internals import netcdf_lock

if TYPE_CHECKING:
    import h5py

_DEFLATE, _SHUFFLE = 1, 2  # HDF5's numbers for its filters
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class Chunked:
    """An array in chunks, each at a known place in a file."""

    path: Path
    dtype: np.dtype
    native: tuple[int, ...]
    filters: tuple[int, ...]
    places: np.ndarray  # the offset and size of each chunk

    def read(self, index: Box, rule: Rule, out: np.ndarray) -> None:
        from deflate import zlib_decompress

        size = math.prod(self.native) * self.dtype.itemsize
        with open(self.path, "rb", buffering=0) as file:
            for position, part, corner in blocks_in(index, self.native):
                offset, stored = self.places[position].tolist()
                file.seek(offset)
                data = file.read(stored)
                if _DEFLATE in self.filters:
                    data = zlib_decompress(data, size)
                block = np.frombuffer(data, self.dtype).reshape(self.native)
                unpack(block, part, rule, out, corner, _SHUFFLE in self.filters)


def is_hdf5(path: Path, head: bytes) -> bool:
    """The signature may follow a user block, whose size is a power of two from 512 on."""
    if head.startswith(_SIGNATURE[:4]) or path.is_dir():
        return bool(head)
    with open(path, "rb", buffering=0) as file:
        for power in range(9, path.stat().st_size.bit_length()):
            file.seek(2**power)
            if file.read(8) == _SIGNATURE:
                return True
    return False


@contextmanager
def opened(path: Path) -> Iterator["h5py.File"]:
    import h5py

    # Some installations give h5py and netCDF4 the same HDF5, which is not thread-safe. Through a
    # file object, HDF5 takes no lock on the file and shares nothing with the user's own handles.
    with netcdf_lock(), open(path, "rb") as file, h5py.File(file, "r") as handle:
        yield handle


@lru_cache(64)
def layout_of(file: FileState, name: str, shape: tuple[int, ...]) -> Chunked | Plain | None:
    """Where a variable's bytes lie, or None if it takes HDF5 to read them."""
    with suppress(OSError), opened(file.path) as handle:
        array = handle.get(name)
        if getattr(array, "shape", None) != shape or handle.userblock_size:
            return None
        if array.chunks is not None:
            return chunked_of(file.path, array)
        start = array.id.get_offset()
        return None if start is None else Plain.of(file.path, array.dtype, start, shape)
    return None


def chunked_of(path: Path, array: "h5py.Dataset") -> Chunked | None:
    options = array.id.get_create_plist()
    filters = tuple(options.get_filter(n)[0] for n in range(options.get_nfilters()))
    known = (), (_DEFLATE,), (_SHUFFLE,), (_SHUFFLE, _DEFLATE)
    if filters not in known or not hasattr(array.id, "chunk_iter"):
        return None
    # In its newer index, HDF5 misreports the chunks' places if the one open dimension is not first.
    if array.maxshape.count(None) == 1 and array.maxshape[0] is not None:
        return None
    chunks: list[h5py.h5d.StoreInfo] = []
    array.id.chunk_iter(chunks.append)
    native = array.chunks
    grid = tuple(-(-size // step) for size, step in zip(array.shape, native, strict=True))
    if len(chunks) != math.prod(grid) or any(chunk.filter_mask for chunk in chunks):
        return None  # some were never written, or skipped a filter
    corners = np.array([chunk.chunk_offset for chunk in chunks])
    spans = np.array([(chunk.byte_offset, chunk.size) for chunk in chunks])
    # A writer may leave the chunks at the edge unfiltered, and h5py does not tell whether it did.
    at_edge = (corners + native > array.shape).any(axis=1)
    if filters and (spans[at_edge, 1] == math.prod(native) * array.dtype.itemsize).any():
        return None
    places = np.empty((*grid, 2), np.int64)
    places[tuple((corners // native).T)] = spans
    return Chunked(path, array.dtype, native, filters, places)
