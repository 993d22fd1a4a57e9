"""NetCDF files: described by netCDF4, and read by the fastest route that their layout allows."""

import math
import mmap
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from perezfast.weather.formats import hdf5, netcdf3
from perezfast.weather.formats.array_readers import (
    SMALL,
    Box,
    FileState,
    Plain,
    damaged,
    native_blocks,
    unpack_all,
)
from perezfast.weather.formats.cf import Stored, coordinate_names, dataset_of, decoded
from perezfast.weather.formats.packing import Packing, Scaling
from perezfast.weather.formats.xarray_internals import netcdf_lock
from perezfast.weather.request import Request

if TYPE_CHECKING:
    import netCDF4

__all__ = ["UNDECODED", "NetcdfReader", "decoded", "is_netcdf", "read_netcdf"]

UNDECODED: dict[str, Any] = dict.fromkeys(
    ("mask_and_scale", "decode_times", "decode_timedelta", "decode_coords", "concat_characters"),
    False,
)
_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def is_netcdf(path: Path, head: bytes) -> bool:
    return head.startswith(_CLASSIC) or hdf5.is_hdf5(path, head)


def _open(path: Path) -> "netCDF4.Dataset":
    """The file as netCDF4 opens it, but unknown to any other handle in this process.

    HDF5 shares an open file among its handles, and crashes when one with strings in it (ERA5's
    ``expver``) is opened and closed while the user has it open too (HDF5 issue 5359).
    """
    import netCDF4

    with open(path, "rb") as file, suppress(OSError, ValueError):
        if file.read(4) == b"\x89HDF":
            image = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            return netCDF4.Dataset(f"{path.name}.image", memory=image)
    return netCDF4.Dataset(path)


def plain_layouts(path: Path) -> dict[str, Plain] | None:
    """Those of a NetCDF-3 file. None for NetCDF-4, where each is looked up when it is needed."""
    with open(path, "rb") as file:
        is_classic = file.read(4) in _CLASSIC
    return netcdf3.layouts_of(path) if is_classic else None


def read_netcdf(path: Path, request: Request) -> xr.Dataset:
    """The file is closed again, so a long list of files uses no handles."""
    file = FileState.of(path.absolute())
    try:
        layouts = plain_layouts(file.path)
        with netcdf_lock(), _open(file.path) as opened:
            stored, attrs = _header(opened, file), dict(opened.__dict__)
            bounds = {str(each.attrs.get("bounds")) for each in stored.values()}
            coords = coordinate_names(stored, attrs) | bounds
            for name, each in stored.items():
                describes = name in coords or each.is_time or each.dtype.kind not in "fiu"
                is_small = math.prod(each.shape) < SMALL
                if each.dims in ((name,), ()) or each.dtype.kind == "O" or (describes and is_small):
                    each.values = _all_values(opened.variables[name], each)
                    each.dtype = each.values.dtype
    except (OSError, EOFError, IndexError, RuntimeError, AttributeError, UnicodeError) as error:
        raise damaged(path.name, error) from None
    dataset = dataset_of(stored, attrs, path.name)
    dataset.encoding["reader_of"] = partial(_reader_of, file, stored, layouts)
    return dataset


def _header(opened: "netCDF4.Dataset", file: FileState) -> dict[str, Stored]:
    import netCDF4

    stored = {}
    sizes = {name: len(dimension) for name, dimension in opened.dimensions.items()}
    for name, variable in opened.variables.items():
        is_text = variable.dtype is str
        if not is_text and isinstance(variable.datatype, netCDF4.VLType | netCDF4.CompoundType):
            continue
        dtype = np.dtype(object if is_text else variable.dtype).newbyteorder("=")
        dims, chunks = variable.dimensions, variable.chunking()
        encoding: dict[Hashable, object] = {}
        if isinstance(chunks, list):
            encoding["preferred_chunks"] = dict(zip(dims, chunks, strict=True))
        shape, read = tuple(sizes[dim] for dim in dims), partial(_by_library, file, name)
        stored[name] = Stored(dims, shape, dtype, dict(variable.__dict__.items()), encoding, read)
    return stored


def _values(variable: "netCDF4.Variable", index: Box) -> np.ndarray:
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    values = np.asarray(variable[index or ...])
    return values.astype(
        str if values.dtype == object else values.dtype.newbyteorder("="), copy=False
    )


def _all_values(variable: "netCDF4.Variable", stored: Stored) -> np.ndarray:
    """NetCDF4 takes longer to work out an index than to read a coordinate. The method that spares
    it that is private, so the public way stands behind it."""
    if stored.shape and stored.dtype.kind in "fiu" and all(stored.shape):
        with suppress(AttributeError, TypeError):
            ndim = len(stored.shape)
            values = variable._get([0] * ndim, list(stored.shape), [1] * ndim)
            return np.asarray(values, stored.dtype).reshape(stored.shape)
    return _values(variable, tuple(map(slice, stored.shape)))


def _by_library(file: FileState, name: str, index: Box) -> np.ndarray:
    with file.unchanged(file.path.name), netcdf_lock(), _open(file.path) as opened:
        return _values(opened.variables[name], index)


@dataclass
class NetcdfReader:
    """``plain`` is the layout in a NetCDF-3 file; ``by_library`` reads whatever has none."""

    file: FileState
    name: str
    packing: Packing
    plain: Plain | None
    by_library: Callable[[Box], np.ndarray]
    origin: str
    shape: tuple[int, ...]
    native: tuple[int, ...]
    token: object

    def read(self, index: Box, scaling: Scaling, out: np.ndarray) -> None:
        layout: Plain | hdf5.Chunked | None = self.plain
        with self.file.unchanged(self.origin):
            if layout is None and math.prod(self.shape) >= SMALL:
                layout = hdf5.layout_of(self.file, self.name, self.shape)
            if layout is None:
                unpack_all(self.by_library(index), self.packing.rule(scaling), out)
            else:
                layout.read(index, self.packing.rule(scaling), out)


def _reader_of(
    file: FileState,
    stored: Mapping[str, Stored],
    layouts: Mapping[str, Plain] | None,
    name: str,
    origin: str,
    token: object,
) -> NetcdfReader | None:
    each = stored.get(name)
    if not each or not each.shape or not (packing := Packing.stated(each.dtype, each.attrs)):
        return None
    native = native_blocks(each.dims, each.shape, each.encoding)
    plain = layouts.get(name) if layouts else None
    return NetcdfReader(file, name, packing, plain, each.read, origin, each.shape, native, token)
