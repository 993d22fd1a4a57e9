"""The formats of station files, in the order in which they are tried."""

from collections.abc import Callable
from pathlib import Path

import xarray as xr

from perezfast.weather.request import Request
from perezfast.weather.stations.networks import power, published, pvgis
from perezfast.weather.stations.tables import excel, reader

# Each one's name, its test (given the path and the first bytes), and its reader.
FORMATS: tuple[
    tuple[str, Callable[[Path, bytes], bool], Callable[[Path, Request], xr.Dataset]], ...
] = (
    *((f.name, f.recognises, f.read) for f in (*published.FORMATS, pvgis.PVGIS)),
    ("POWER point CSV", power.is_power_point, power.read_power_point),
    ("Excel", excel.is_workbook, reader.read_excel),
    ("CSV", reader.is_text, reader.read_text),
)
