"""Zarr, in format 2 for the sake of older readers.

The library defines the store, and each worker writes its own chunks as plain files. The library's
own writes go on in the background after one has failed, as on a full disk.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from uuid import uuid4

import numpy as np
import zarr
from numcodecs import Blosc

from perezfast.errors import InputError
from perezfast.output.layout import Layout, Piece, chunks_in
from perezfast.output.metadata import for_cf, holds_times, plain
from perezfast.output.running import Sink

# Zstandard makes files a tenth smaller, but takes longer than computing them does.
CODEC = Blosc("lz4", clevel=5, shuffle=Blosc.SHUFFLE)


def _store(
    path: Path,
    formats: dict[str, tuple[tuple[int, ...], np.dtype]],
    pieces: list[Piece],
    *arrays: np.ndarray,
) -> None:
    if not path.is_dir():
        raise InputError(f"a worker cannot see {path}: write Zarr to a folder that all share")
    for piece, array in zip(pieces, arrays, strict=True):
        shape, dtype = formats[piece.name]
        for offset, values in chunks_in(piece, np.asarray(array, dtype), shape):
            key = ".".join(str(i // n) for i, n in zip(offset, shape, strict=True)) or "0"
            draft = path / piece.name / f"{uuid4().hex}.partial"
            draft.write_bytes(CODEC.encode(values))
            draft.replace(draft.with_name(key))


def _define(layout: Layout, path: Path) -> None:
    frame = for_cf(layout.frame)
    frame.attrs = plain(frame.attrs)
    for name, variable in frame.variables.items():
        if variable.dtype.kind in "OT" and not holds_times(variable):
            frame[name] = variable.astype(str)
    frame.to_zarr(path, mode="w", zarr_format=2, consolidated=False)
    group = zarr.open_group(path, mode="r+", zarr_format=2)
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


@contextmanager
def open_sink(layout: Layout, path: Path, resumed: bool = False) -> Iterator[Sink]:
    """Create the store, or go on with a ``resumed`` one."""
    if not resumed:
        _define(layout, path)
    formats = {name: (layout.chunks[name], v.dtype) for name, v in layout.variables.items()}
    try:
        yield Sink(partial(_store, path, formats), None)
    finally:
        for leftover in path.rglob("*.partial"):  # chunks whose writer failed or was killed
            leftover.unlink(missing_ok=True)
    zarr.open_group(path, mode="r+", zarr_format=2).update_attributes(plain(layout.frame.attrs))
    zarr.consolidate_metadata(path, zarr_format=2)
