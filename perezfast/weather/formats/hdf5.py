"""NetCDF-4 variables, read and inflated outside HDF5, whose one lock stops all other threads."""

import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from perezfast.weather.formats.array_readers import Box, Plain, blocks_in, unpack

_DEFLATE, _SHUFFLE = 1, 2  # HDF5's numbers for its filters


@dataclass(frozen=True)
class Chunked:
    """An array in chunks, each at a known place in a file."""

    path: Path
    dtype: np.dtype
    native: tuple[int, ...]
    filters: tuple[int, ...]
    places: np.ndarray  # the offset and size of each chunk

    def read(self, index: Box, rule: tuple[float, ...], out: np.ndarray) -> None:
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


@lru_cache(64)
def layout_of(path: Path, name: str, shape: tuple[int, ...], _: str) -> Chunked | Plain | None:
    """Where a variable's bytes lie, or None if it takes HDF5 to read them.

    The last argument changes whenever the file does.
    """
    import h5py
    from xarray.backends.locks import HDF5_LOCK

    # Some installations give h5py and netCDF4 the same HDF5, which is not thread-safe.
    with HDF5_LOCK:
        try:
            file = h5py.File(path, "r", locking=False)
        except OSError:
            return None
        with file:
            array = file.get(name)
            if getattr(array, "shape", None) != shape or file.userblock_size:
                return None
            if array.chunks is None:
                start = array.id.get_offset()
                return None if start is None else Plain.of(path, array.dtype, start, shape)
            options = array.id.get_create_plist()
            filters = tuple(options.get_filter(n)[0] for n in range(options.get_nfilters()))
            known = (), (_DEFLATE,), (_SHUFFLE,), (_SHUFFLE, _DEFLATE)
            if filters not in known or not hasattr(array.id, "chunk_iter"):
                return None
            chunks: list = []
            array.id.chunk_iter(chunks.append)
            dtype, native = array.dtype, array.chunks

    grid = tuple(-(-size // step) for size, step in zip(shape, native, strict=True))
    if len(chunks) != math.prod(grid) or any(chunk.filter_mask for chunk in chunks):
        return None  # some were never written, or skipped a filter
    places = np.empty((*grid, 2), np.int64)
    positions = np.array([chunk.chunk_offset for chunk in chunks]) // native
    places[tuple(positions.T)] = [(chunk.byte_offset, chunk.size) for chunk in chunks]
    return Chunked(path, dtype, native, filters, places)
