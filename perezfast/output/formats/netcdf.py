"""NetCDF-4 with zlib, the one filter that every reader has.

HDF5 compresses slowly and under one lock. So netCDF4 only defines the file; the workers compress
their own chunks, and h5py puts the finished bytes in place.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import h5py
import netCDF4
import numpy as np
from isal import isal_zlib
from xarray.backends import NetCDF4DataStore

from perezfast.jobs.audit import ATTRIBUTE
from perezfast.output.layout import Layout, Piece, chunks_in
from perezfast.output.metadata import for_cf, holds_times
from perezfast.output.running import Sink
from perezfast.weather.formats.xarray_internals import netcdf_lock

Chunk = tuple[str, tuple[int, ...], bytes]


def _deflated(values: np.ndarray) -> bytes:
    """``values`` as HDF5's shuffle and deflate filters would store them."""
    by_value = values.view("u1").reshape(-1, values.itemsize)
    return isal_zlib.compress(np.ascontiguousarray(by_value.T).data, 1)


def _encode(
    formats: dict[str, tuple[tuple[int, ...], np.dtype]], pieces: list[Piece], *arrays: np.ndarray
) -> list[Chunk]:
    chunks: list[Chunk] = []
    for piece, array in zip(pieces, arrays, strict=True):
        shape, dtype = formats[piece.name]
        for offset, values in chunks_in(piece, np.asarray(array, dtype), shape):
            chunks.append((piece.name, offset, _deflated(values) if shape else values.tobytes()))
    return chunks


def _define(layout: Layout, path: Path) -> None:
    frame = for_cf(layout.frame)
    # CDO takes the record dimension for time, which lets it read `month` beside `surface`.
    record = [dim for dim in ("time", "month") if dim in frame.dims][:1]
    for variable in frame.variables.values():
        if variable.dtype.kind in "OUT" and not holds_times(variable):
            variable.encoding["dtype"] = "S1"  # CDO and GDAL skip NetCDF-4's strings
        elif set(record) & set(variable.dims):
            variable.encoding["chunksizes"] = variable.shape
    with netcdf_lock(), netCDF4.Dataset(path, "w") as file:
        # Not to_netcdf, which imports all of dask.distributed to choose a lock.
        frame.dump_to_store(NetCDF4DataStore(file, lock=False), unlimited_dims=record)
        for name, variable in layout.variables.items():
            for dim, size in variable.sizes.items():
                if dim not in file.dimensions:
                    file.createDimension(str(dim), size)
            stored = file.createVariable(
                name,
                variable.dtype.newbyteorder("="),
                tuple(map(str, variable.dims)),
                compression="zlib",
                complevel=1,
                shuffle=True,
                chunksizes=layout.chunks[name] or None,
                fill_value=np.nan if variable.dtype.kind == "f" else None,
            )
            stored.setncatts(variable.attrs)


@contextmanager
def _as_os_error() -> Iterator[None]:
    """Both libraries report some failed writes, as on a full disk, as RuntimeError."""
    try:
        yield
    except RuntimeError as error:
        raise OSError(f"cannot write NetCDF ({error}): is the disk full?") from error


@contextmanager
def open_sink(layout: Layout, path: Path) -> Iterator[Sink]:
    """Create the file, and take its blocks in any order."""
    with _as_os_error():
        _define(layout, path)
    file = h5py.File(path, "r+", locking=False)
    try:
        stored = {name: file[name] for name in layout.variables}
        for name, variable in layout.variables.items():
            if stored[name].shape != variable.shape:
                stored[name].resize(variable.shape)

        def accept(chunks: list[Chunk]) -> None:
            # Outside pip's wheels, h5py shares its HDF5 with the threads that read the input.
            with netcdf_lock(), _as_os_error():
                for name, offset, data in chunks:
                    if offset:
                        stored[name].id.write_direct_chunk(offset, data)
                    else:
                        stored[name][()] = np.frombuffer(data, stored[name].dtype)[0]

        formats = {name: (layout.chunks[name], stored[name].dtype) for name in stored}
        yield Sink(partial(_encode, formats), accept)
    except BaseException:
        with suppress(OSError, RuntimeError):
            file.close()
        raise
    with _as_os_error():
        file.close()
    if ATTRIBUTE in layout.frame.attrs:
        with _as_os_error(), netcdf_lock(), netCDF4.Dataset(path, "a") as finished:
            finished.setncattr(ATTRIBUTE, layout.frame.attrs[ATTRIBUTE])
