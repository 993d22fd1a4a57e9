"""Zarr stores. Chunks in the usual codecs are decoded here, which spares two copies."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from perezfast.weather.formats.array_readers import (
    SMALL,
    Box,
    Packing,
    Scaling,
    VariableStore,
    blocks_in,
    damaged,
    unpack,
)
from perezfast.weather.formats.netcdf import UNDECODED, decoded
from perezfast.weather.request import Request

_CODECS = ("blosc", "zstd", "gzip", "zlib", "lz4")


def is_zarr(path: Path, head: bytes = b"") -> bool:
    return any((path / name).exists() for name in ("zarr.json", ".zgroup", ".zmetadata"))


def read_zarr(path: Path, request: Request) -> xr.Dataset:
    path = path.resolve()
    try:
        backend = xr.backends.ZarrBackendEntrypoint()
        raw = backend.open_dataset(str(path), consolidated=False, **UNDECODED)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise damaged(path.name, error) from None

    def store_of(name: str, origin: str, token: Any) -> VariableStore | None:
        variable = raw.variables[name]
        if not (packing := Packing.of(variable)):
            return None
        store = _ChunkStore(variable, origin, token, packing)
        if variable.size >= SMALL and store.describe(path / name):
            return store
        return VariableStore(variable, origin, token, packing)

    dataset = decoded(raw, path.name)
    dataset.encoding["store_of"] = store_of
    return dataset


class _ChunkStore(VariableStore):
    def describe(self, folder: Path) -> bool:
        """Learn how the chunks are stored, and say whether they can be decoded here."""
        import zarr

        array: Any = zarr.open_array(folder, mode="r")
        self.folder, self.dtype, self.metadata = folder, array.dtype, array.metadata
        if array.metadata.zarr_format == 2:
            self.codecs = [codec.codec_id for codec in array.compressors]
            is_plain = array.order == "C"
        else:
            self.codecs = [codec.to_dict()["name"] for codec in array.compressors]
            serializer = array.serializer.to_dict()
            order = serializer.get("configuration", {}).get("endian", "little")
            self.dtype = array.dtype.newbyteorder(order)
            is_plain = serializer["name"] == "bytes"
        simple = is_plain and not array.filters and not array.shards
        return simple and set(self.codecs) <= set(_CODECS) and array.chunks == self.native

    def read(self, index: Box, scaling: Scaling, out: np.ndarray) -> None:
        from numcodecs import get_codec

        codecs = [get_codec({"id": name}) for name in reversed(self.codecs)]
        rule = self.packing.rule(scaling)
        for position, part, corner in blocks_in(index, self.native):
            data = None
            with contextlib.suppress(FileNotFoundError):
                data = (self.folder / self.metadata.encode_chunk_key(position)).read_bytes()
            if data is None:  # Zarr leaves out a chunk that holds only the fill value
                fill = self.metadata.fill_value
                block = np.full(self.native, 0 if fill is None else fill, self.dtype)
            else:
                for codec in codecs:
                    # Blosc trusts the size in its header, and would read past a cut.
                    if codec.codec_id == "blosc" and int.from_bytes(data[12:16], "little") != len(
                        data
                    ):
                        raise EOFError("a chunk ends early")
                    data = codec.decode(data)
                block = np.frombuffer(data, self.dtype).reshape(self.native)
            unpack(block, part, rule, out, corner)
