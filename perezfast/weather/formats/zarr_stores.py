"""Zarr stores. Chunks in the usual codecs are decoded here, which spares two copies."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.formats.array_readers import (
    ArrayReader,
    Box,
    FileState,
    VariableReader,
    blocks_in,
    damaged,
    unpack,
)
from perezfast.weather.formats.cf import decoded
from perezfast.weather.formats.packing import Packing, Scaling
from perezfast.weather.formats.zarr_extents import written_steps
from perezfast.weather.request import Request

if TYPE_CHECKING:
    import zarr
    from numcodecs.abc import Codec
    from zarr.abc.store import Store

_CODECS = {"blosc", "zstd", "gzip", "zlib", "lz4"}  # of format 3, which numcodecs can decode


class Chunks(Protocol):
    """Where a store's chunks come from."""

    def chunks(self, keys: Sequence[str], size: int) -> Iterator[bytes | None]:
        """Each one's bytes, of up to about ``size``; None if the store leaves it out."""

    def check(self, name: str, has_gaps: bool) -> None:
        """Called after a read of the array ``name``."""


@dataclass(frozen=True)
class _Folder:
    path: Path
    headers: dict[str, FileState]

    def chunks(self, keys: Sequence[str], size: int) -> Iterator[bytes | None]:
        for key in keys:
            try:
                yield (self.path / key).read_bytes()
            except FileNotFoundError:
                yield None

    def check(self, name: str, has_gaps: bool) -> None:
        self.headers[name].check(self.path.name)  # or a store that is gone would read as empty


def is_zarr(path: Path, head: bytes = b"") -> bool:
    return any((path / name).exists() for name in ("zarr.json", ".zgroup", ".zmetadata"))


def read_zarr(path: Path, request: Request) -> xr.Dataset:
    from zarr.storage import LocalStore

    path = path.resolve()
    headers = (file for name in (".zarray", "zarr.json") for file in path.glob(f"*/{name}"))
    folder = _Folder(path, {file.parent.name: FileState.of(file) for file in headers})
    return read_store(LocalStore(path, read_only=True), folder, path.name, request)


def _is_default_fill(variable: xr.Variable, array: "zarr.Array") -> bool:
    """Whether ``_FillValue`` is only the 0 that zarr gives an array when no one chooses another.

    In unsigned integers with an offset, 0 lies below all values, and was chosen.
    """
    is_chosen = variable.dtype.kind == "u" and bool(variable.attrs.get("add_offset"))
    is_zero = np.array_equal(np.asarray(variable.attrs.get("_FillValue")), 0)
    return is_zero and not is_chosen and "_FillValue" not in array.attrs


def _undecoded(store: "Store", consolidated: bool) -> tuple[xr.Dataset, dict[str, "zarr.Array"]]:
    import zarr

    group = zarr.open_group(store, mode="r", use_consolidated=consolidated)
    is_old = group.metadata.zarr_format == 2
    opened = xr.backends.ZarrStore(group, mode="r", use_zarr_fill_value_as_mask=is_old)
    variables, attrs = opened.load()
    # Not yet a Dataset with indexes, which would fetch the coordinates one after another.
    coords = {name: each for name, each in variables.items() if name in each.dims}
    fields = {name: each for name, each in variables.items() if name not in coords}
    raw = xr.Dataset(fields, xr.Coordinates(coords, indexes={}), attrs)
    return raw, dict(opened.arrays())


def read_store(
    store: "Store",
    source: Chunks,
    origin: str,
    request: Request,
    consolidated: bool = False,
    threads: int = 1,
) -> xr.Dataset:
    """The dataset in ``store``, up to the last step that has been written."""
    try:
        raw, arrays = _undecoded(store, consolidated)
        bounds = {str(each.attrs.get("bounds")) for each in raw.variables.values()}
        axes = [v for n, v in raw.variables.items() if v.dims == (n,) or n in bounds]
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(xr.Variable.load, axes))
    except InputError:
        raise
    except KeyError:
        raise InputError(
            f"{origin} does not name its arrays' dimensions: write it with xarray"
        ) from None
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise damaged(origin, error) from None
    zeros = {name for name, array in arrays.items() if _is_default_fill(raw.variables[name], array)}
    for name in zeros:
        del raw.variables[name].attrs["_FillValue"]
    dataset = decoded(raw, origin)
    steps = written_steps(dataset, request)

    def reader_of(name: str, origin: str, token: object) -> ArrayReader | None:
        variable = raw.variables[name].isel(steps, missing_dims="ignore")
        if not variable.ndim or not (packing := Packing.of(variable)):
            return None
        if name in zeros:  # 0.2.0 took them for gaps, so its partial sums must not be found
            token = token, "0 is a value"
        first = tuple(steps[dim].start if dim in steps else 0 for dim in variable.dims)
        way = _Decoder.of(arrays[name]) or VariableReader(variable, origin, token, packing)
        native = arrays[name].chunks
        return _Reader(source, name, way, first, packing, origin, variable.shape, native, token)

    written = dataset.isel(steps) if steps else dataset
    written.encoding["reader_of"] = reader_of
    return written


@dataclass(frozen=True)
class _Decoder:
    """From a chunk's position to its key, and from its bytes to its values."""

    prefix: str
    separator: str
    codecs: list["Codec"]
    dtype: np.dtype
    fill: np.generic | int

    @classmethod
    def of(cls, array: "zarr.Array") -> "_Decoder | None":
        """None if it takes the zarr library."""
        from numcodecs import get_codec

        dtype = array.dtype
        if array.metadata.zarr_format == 2:
            codecs = [*array.compressors, *reversed(array.filters)]
            if array.order != "C":
                return None
        else:
            first, *others = (codec.to_dict() for codec in array.metadata.codecs)
            names = [codec["name"] for codec in reversed(others)]
            if first["name"] != "bytes" or not set(names) <= _CODECS:
                return None
            codecs = [get_codec({"id": name}) for name in names]
            dtype = dtype.newbyteorder(
                ">" if first.get("configuration") == {"endian": "big"} else "<"
            )
        prefix, separator, _ = array.metadata.encode_chunk_key((0, 0)).split("0")
        fill = 0 if array.fill_value is None else array.fill_value
        return cls(prefix, separator, codecs, dtype, fill)

    def key(self, position: Sequence[int]) -> str:
        return self.prefix + self.separator.join(map(str, position))

    def decode(self, data: bytes) -> np.ndarray:
        for codec in self.codecs:
            # Blosc trusts the size in its header, and would read past a cut.
            if codec.codec_id == "blosc" and int.from_bytes(data[12:16], "little") != len(data):
                raise EOFError("a chunk ends early")
            data = codec.decode(data)
        return np.frombuffer(data, self.dtype)


@dataclass
class _Reader:
    source: Chunks
    name: str
    way: _Decoder | VariableReader
    first: tuple[int, ...]  # in the store, of what is read as position 0
    packing: Packing
    origin: str
    shape: tuple[int, ...]
    native: tuple[int, ...]
    token: object

    def read(self, index: Box, scaling: Scaling, out: np.ndarray) -> None:
        way, rule, has_gaps = self.way, self.packing.rule(scaling), False
        if isinstance(way, VariableReader):
            way.read(index, scaling, out)
            return self.source.check(self.name, has_gaps)
        box = (slice(s.start + n, s.stop + n) for s, n in zip(index, self.first, strict=True))
        blocks = list(blocks_in(tuple(box), self.native))
        keys = [f"{self.name}/{way.key(position)}" for position, _, _ in blocks]
        stored = self.source.chunks(keys, math.prod(self.native) * way.dtype.itemsize)
        for (_, part, corner), data in zip(blocks, stored, strict=True):
            if data is None:  # Zarr leaves out a chunk that holds only the fill value
                block = np.full(self.native, way.fill, way.dtype)
                has_gaps |= bool(np.isnan(way.fill) or way.fill in self.packing.fills)
            else:
                block = way.decode(data).reshape(self.native)
            unpack(block, part, rule, out, corner)
        self.source.check(self.name, has_gaps)
