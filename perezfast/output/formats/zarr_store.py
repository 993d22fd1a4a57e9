"""Zarr, in format 2 for the sake of older readers.

The library describes the store, and each worker writes its own chunks. The library's own writes
go on in the background after one has failed, as on a full disk.
"""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import zarr
from numcodecs import Blosc
from zarr.abc.buffer import Buffer
from zarr.storage import MemoryStore

from perezfast.output.folders import Folder
from perezfast.output.layout import Layout, Piece, chunks_in
from perezfast.output.metadata import for_cf, holds_times, plain
from perezfast.output.running import Sink

# Zstandard makes files a tenth smaller, but takes longer than computing them does.
CODEC = Blosc("lz4", clevel=5, shuffle=Blosc.SHUFFLE)
CONSOLIDATED = ".zmetadata"


def _key(name: str, offset: tuple[int, ...], shape: tuple[int, ...]) -> str:
    return f"{name}/{'.'.join(str(i // n) for i, n in zip(offset, shape, strict=True)) or 0}"


def keys_in(name: str, region: tuple[slice, ...], shape: tuple[int, ...]) -> Iterator[str]:
    """The chunks, each of ``shape``, that hold a ``region`` of an array."""
    starts = (range(part.start, part.stop, n) for part, n in zip(region, shape, strict=True))
    return (_key(name, offset, shape) for offset in product(*starts))


def keys_of(layout: Layout, block: list[Piece]) -> list[str]:
    return [key for p in block for key in keys_in(p.name, p.region, layout.chunks[p.name])]


def _store(
    folder: Folder,
    formats: dict[str, tuple[tuple[int, ...], np.dtype]],
    pieces: list[Piece],
    *arrays: np.ndarray,
) -> None:
    for piece, array in zip(pieces, arrays, strict=True):
        shape, dtype = formats[piece.name]
        chunks = chunks_in(piece, np.asarray(array, dtype), shape)
        folder.write_all({_key(piece.name, at, shape): CODEC.encode(part) for at, part in chunks})


def description(layout: Layout) -> dict[str, bytes]:
    """Every key of the store but the chunks that are still to be computed."""
    frame = for_cf(layout.frame)
    frame.attrs = plain(frame.attrs)
    for name, variable in frame.variables.items():
        if variable.dtype.kind in "OT" and not holds_times(variable):
            frame[name] = variable.astype(str)
    contents: dict[str, Buffer] = {}
    store = MemoryStore(contents)
    frame.to_zarr(store, mode="w", zarr_format=2, consolidated=False)
    group = zarr.open_group(store, mode="r+", zarr_format=2)
    for name, variable in layout.variables.items():
        group.create_array(
            name,
            shape=variable.shape,
            dtype=variable.dtype,
            chunks=layout.chunks[name],
            compressors=CODEC,
            order="C",
            fill_value=np.nan if variable.dtype.kind == "f" else None,
            attributes=plain(variable.attrs | {"_ARRAY_DIMENSIONS": list(variable.dims)}),
        )
    zarr.consolidate_metadata(store, zarr_format=2)
    return {key: data.to_bytes() for key, data in contents.items()}


def sink_in(layout: Layout, folder: Folder) -> Sink:
    formats = {name: (layout.chunks[name], v.dtype) for name, v in layout.variables.items()}
    return Sink(partial(_store, folder, formats), None)
