"""The HDF5 files of NREL's NSRDB: dates in ``time_index``, and sites in the table ``meta``."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.formats import hdf5
from perezfast.weather.formats.array_readers import Box, FileState, damaged, rows, variable_of
from perezfast.weather.formats.netcdf import NetcdfReader
from perezfast.weather.formats.packing import Packing
from perezfast.weather.request import Request

if TYPE_CHECKING:
    import h5py

_COLUMNS = ("latitude", "longitude", "elevation", "timezone")


def is_nsrdb(path: Path, head: bytes) -> bool:
    """Most NetCDF files show what they are near their start, which spares opening them twice."""
    if not hdf5.is_hdf5(path, head):
        return False
    with open(path, "rb", buffering=0) as raw:
        start = raw.read(2**16)
    if b"DIMENSION_SCALE" in start or b"_NCProperties" in start:
        return False
    try:
        with hdf5.opened(path) as file:
            return "time_index" in file and bool(file["meta"].dtype.names)
    except (OSError, KeyError, AttributeError):
        return False


def read_nsrdb(path: Path, request: Request) -> xr.Dataset:
    file = FileState.of(path.resolve())
    readers, variables = {}, {}
    try:
        with hdf5.opened(file.path) as opened:
            columns = [name for name in _COLUMNS if name in opened["meta"].dtype.names]
            meta = opened["meta"].fields(columns)[:] if columns else opened["meta"][:]
            texts = opened["time_index"].asstr()[:]
            for name, array in opened.items():
                if getattr(array, "shape", None) == (texts.size, meta.size):
                    readers[name] = _reader(file, name, array)
                    stated = _attrs(array)
                    units = stated.get("psm_units", stated.get("units"))
                    attrs = {"units": units} if units else {}
                    variables[name] = variable_of(readers[name], ("time", "site"), attrs)
            attrs = _attrs(opened) | {"layout": "NSRDB"}
    except (OSError, TypeError) as error:
        raise damaged(path.name, error) from None
    times = pd.to_datetime(texts, utc=True, format="ISO8601", errors="coerce")
    if times.hasnans:
        raise InputError(f"time_index in {path.name} does not hold dates: write them as ISO 8601")
    coords = {name: ("site", meta[name]) for name in columns}
    dataset = xr.Dataset(variables, {"time": times.tz_convert(None), **coords}, attrs)
    dataset.encoding["reader_of"] = partial(_reader_of, readers)
    return dataset


def _attrs(owner: "h5py.HLObject") -> dict[str, object]:
    return {
        key: value.decode(errors="replace") if isinstance(value, bytes) else value
        for key, value in owner.attrs.items()
    }


def _reader(file: FileState, name: str, array: "h5py.Dataset") -> NetcdfReader:
    """As in NREL's rex, the scale factor divides, unless there is an offset too: it then
    multiplies, as in CF."""
    factor, offset = (
        float(np.ravel(array.attrs.get(f"psm_{key}", array.attrs.get(key, 0)))[0])
        for key in ("scale_factor", "add_offset")
    )
    packing = Packing(factor or 1, offset) if offset else Packing(1 / (factor or 1))
    read, native = partial(_by_library, file.path, name), array.chunks or rows(array.shape)
    return NetcdfReader(file, name, packing, None, read, file.path.name, array.shape, native, None)


def _by_library(path: Path, name: str, index: Box) -> np.ndarray:
    with hdf5.opened(path) as opened:
        return np.asarray(opened[name][index])


def _reader_of(
    readers: dict[str, NetcdfReader], name: str, origin: str, token: object
) -> NetcdfReader | None:
    return replace(readers[name], origin=origin, token=token) if name in readers else None
