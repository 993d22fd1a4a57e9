"""The file formats. To add one, write a reader and add a row to ``FORMATS``.

A reader takes the path and the request, and returns a Dataset or DataFrame as the file has it.
The label, interval and tz that the file states go in a dict under ``"stated"``, in the Dataset's
``encoding`` or the DataFrame's ``attrs``. ``open_weather`` applies the user's keywords itself.
A reader with a faster way to the values than xarray's puts a function that makes an ``ArrayReader``
under ``"reader_of"`` in the ``encoding``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.formats import netcdf, nsrdb, text_grids, zarr_stores
from perezfast.weather.formats.grib import datasets as grib
from perezfast.weather.request import Request
from perezfast.weather.stations import formats as stations


@dataclass(frozen=True)
class Format:
    name: str
    recognises: Callable[[Path, bytes], bool]  # given the path and the file's first bytes
    read: Callable[[Path, Request], xr.Dataset | pd.DataFrame | list[xr.Dataset]]


# The first to recognise a file reads it.
FORMATS = [
    Format("Zarr", zarr_stores.is_zarr, zarr_stores.read_zarr),
    Format("NSRDB HDF5", nsrdb.is_nsrdb, nsrdb.read_nsrdb),
    Format("NetCDF", netcdf.is_netcdf, netcdf.read_netcdf),
    Format("GRIB", grib.is_grib, grib.read_grib),
    Format("SSE or POWER text grid", text_grids.is_text_grid, text_grids.read_text_grid),
    *(Format(*row) for row in stations.FORMATS),  # last, since CSV takes any text
]


def format_of(path: Path) -> Format:
    """The format of a file, by its contents: providers' suffixes mislead."""
    head = b""
    if not path.is_dir():
        with open(path, "rb") as file:
            head = file.read(4096)
        if not head:
            raise InputError(f"{path.name} is empty: download or copy it again")
    for each in FORMATS:
        if each.recognises(path, head):
            return each
    raise InputError(
        f"{path.name} is in no format that can be read: give NetCDF, HDF5, GRIB, Zarr, or a table "
        "as CSV, Excel or Parquet"
    )
