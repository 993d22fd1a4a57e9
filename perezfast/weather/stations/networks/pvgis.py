"""PVGIS's typical years and hourly series, as CSV or JSON."""

import io
import re

import pandas as pd

from perezfast.errors import InputError
from perezfast.weather.stations.networks.published import Published, Record, at_pvgis_time


def _pvgis(text: str) -> Record:
    form = "json" if text.lstrip().startswith("{") else "csv"
    return _typical(text, form) if "time(UTC)" in text else _hourly(text, form)


def _typical(text: str, form: str) -> Record:
    from pvlib.iotools import read_pvgis_tmy

    data, meta = read_pvgis_tmy(io.BytesIO(text.encode()), form)
    site = meta["inputs"].get("location", meta["inputs"])
    record = Record(data, site, "instant", pressure_units="Pa")
    at_pvgis_time(record, site.get("irradiance_time_offset", site.get("irradiance time offset")))
    return record


def _hourly(text: str, form: str) -> Record:
    """The stamps give the minute of the satellite's scan, or the middle of a reanalysis hour."""
    from pvlib.iotools import read_pvgis_hourly

    data, meta = read_pvgis_hourly(io.StringIO(text), form)
    inputs = meta["inputs"]
    if form == "json":
        slope = inputs["mounting_system"].get("fixed", {}).get("slope", {}).get("value")
    else:
        slope = inputs.get("Slope") if "axis" not in text[:600].lower() else None
    if not re.match(r"0(\.0*)?( |$)", str(slope)):
        raise InputError(
            "holds radiation on a tilted or tracking plane: download it from PVGIS again, "
            "for a fixed slope of 0"
        )
    if "poa_global" in data:
        light = pd.DataFrame({"ghi": data["poa_global"]})
    else:
        diffuse = data["poa_sky_diffuse"]
        light = pd.DataFrame({"ghi": data["poa_direct"] + diffuse, "dhi": diffuse})
    label = "center" if re.search("ERA5|COSMO", _database(inputs)) else "instant"
    return Record(pd.concat([light, data], axis=1), inputs.get("location", inputs), label)


def _database(inputs: dict) -> str:
    return str(inputs.get("radiation_database") or inputs["meteo_data"]["radiation_db"])


PVGIS = Published(
    "PVGIS", r'Latitude \(decimal degrees\):|\s*\{\s*"inputs":\s*\{\s*"location"', _pvgis
)
