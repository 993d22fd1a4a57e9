"""NetCDF files: described by xarray, and read by the fastest route that their layout allows."""

import math
import mmap
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore, StoreBackendEntrypoint
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from perezfast.errors import InputError
from perezfast.weather.formats import classic, hdf5
from perezfast.weather.formats.array_readers import (
    SMALL,
    Box,
    Packing,
    Plain,
    Scaling,
    damaged,
    native_of,
    unpack_all,
)
from perezfast.weather.request import Request
from perezfast.weather.time.calendars import Calendar

UNDECODED: dict[str, Any] = dict.fromkeys(
    ("mask_and_scale", "decode_times", "decode_timedelta", "decode_coords", "concat_characters"),
    False,
)


def is_netcdf(path: Path, head: bytes) -> bool:
    return head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def _open(path: Path, mode: Literal["r"] = "r") -> Any:
    """The file as netCDF4 opens it, but unknown to any other handle in this process.

    HDF5 shares an open file among its handles, and crashes when one with strings in it (ERA5's
    ``expver``) is opened and closed while the user has it open too (HDF5 issue 5359).
    """
    import netCDF4

    with open(path, "rb") as file, suppress(OSError, ValueError):
        if file.read(3) != b"CDF":
            image = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            return netCDF4.Dataset(f"{path.name}.image", mode, memory=image)
    return netCDF4.Dataset(path, mode)


def read_netcdf(path: Path, request: Request) -> xr.Dataset:
    path = path.resolve()
    with open(path, "rb") as file:
        is_classic = file.read(3) == b"CDF"
    try:
        layouts = classic.layout_of(path) if is_classic else {}
        opened = NetCDF4DataStore(CachingFileManager(_open, path, mode="r"))
        raw = StoreBackendEntrypoint().open_dataset(opened, **UNDECODED)
    except (OSError, EOFError, IndexError, RuntimeError) as error:
        raise damaged(path.name, error) from None

    def reader_of(name: str, origin: str, token: Any) -> "_NetcdfReader | None":
        variable = raw.variables[name]
        if not (packing := Packing.of(variable)) or not variable.ndim:
            return None
        shape, plain = variable.shape, layouts.get(name)
        return _NetcdfReader(path, name, packing, plain, origin, shape, native_of(variable), token)

    try:
        dataset = decoded(raw, path.name)
    finally:
        raw.close()  # it opens again when needed, so a long list of files uses no handles
    dataset.set_close(raw.close)
    dataset.encoding["reader_of"] = reader_of
    return dataset


@dataclass
class _NetcdfReader:
    path: Path
    name: str
    packing: Packing
    plain: Plain | None
    origin: str
    shape: tuple[int, ...]
    native: tuple[int, ...]
    token: Any

    def read(self, index: Box, scaling: Scaling, out: np.ndarray) -> None:
        layout: Plain | hdf5.Chunked | None = self.plain
        if layout is None and math.prod(self.shape) >= SMALL:
            layout = hdf5.layout_of(self.path, self.name, self.shape, repr(self.token))
        if layout is None:
            unpack_all(_by_library(self.path, self.name, index), self.packing.rule(scaling), out)
        else:
            layout.read(index, self.packing.rule(scaling), out)


def _by_library(path: Path, name: str, index: Box) -> np.ndarray:
    with NETCDF4_PYTHON_LOCK, _open(path) as file:
        file[name].set_auto_maskandscale(False)
        return file[name][index]


def decoded(raw: xr.Dataset, origin: str) -> xr.Dataset:
    """A dataset decoded by the CF conventions, with its coordinates in memory."""
    try:
        for name, variable in raw.variables.items():
            if variable.dims == (name,):
                variable.load()
                # POWER declares 0 as the fill value of its coordinates, and so loses the equator.
                if variable.attrs.get("_FillValue") == 0:
                    del variable.attrs["_FillValue"]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)
            return xr.decode_cf(_with_months(raw), decode_timedelta=False)
    except (ValueError, OverflowError) as error:
        reason = re.split(r"\. |\n", str(error))[0]
        raise InputError(
            f"{origin} cannot be decoded ({reason}): correct its attributes, or open it with "
            "xarray and pass that"
        ) from None
    except (OSError, RuntimeError) as error:
        raise damaged(origin, error) from None


def _with_months(raw: xr.Dataset) -> xr.Dataset:
    """Times in "months since", which CDO and GrADS write and xarray refuses, as first days."""
    time = raw.variables.get("time")
    since = time is not None and re.match(r"months since (\d+)-(\d+)", str(time.attrs.get("units")))
    if time is None or not since or time.attrs.get("calendar") == "360_day":
        return raw
    months = (int(since[1]) - 1970) * 12 + int(since[2]) - 1 + np.floor(time.values).astype(int)
    starts = Calendar().times(Calendar().month_starts(months))
    bounds = time.attrs.get("bounds", [])
    return raw.drop_vars(bounds, errors="ignore").assign_coords(time=(time.dims, starts))
