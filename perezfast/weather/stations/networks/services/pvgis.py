"""PVGIS's typical years, hourly series and monthly values, as CSV or JSON.

Joint Research Centre, "PVGIS user manual", and the legend at the foot of each file.
"""

import io
import json
import re

import pandas as pd

from perezfast.errors import InputError
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.networks.published import Published, Record
from perezfast.weather.stations.tables.columns import provider_columns
from perezfast.weather.stations.tables.numbers import numbers_in
from perezfast.weather.stations.tables.sheets import Sheet

_HEAD = r'\s*"?Latitude \(decimal degrees\):|\s*\{\s*"inputs":\s*\{\s*"location"'
_MONTHLY = {
    "ghi": ("H(h)_m", "kW h m-2"),
    "dni": ("Hb(n)_m", "kW h m-2"),
    "temp_air": ("T2m", "degC"),
}


def at_pvgis_time(record: Record, offset: float | None) -> None:
    """Move a typical year from whole hours to when its values hold, ``offset`` hours later."""
    if offset is None:
        record.warnings.append(
            "this PVGIS file does not give its irradiance time offset, so the sun may be placed "
            "up to half an hour early: download it from PVGIS 5.3 or later"
        )
    record.frame.index += pd.Timedelta(seconds=round((offset or 0) * 3600))
    # Satellites give instants; the reanalysis gives hourly means, stamped at the half hour.
    record.label = "center" if offset in (0.5, -0.5) else "instant"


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


PVGIS = Published("PVGIS", rf"(?s)(?={_HEAD}).*\d{{8}}:\d{{4}}", _pvgis)


def load(text: str, origin: str, said: Description, request: Request) -> Sheet | None:
    """Monthly values as JSON."""
    if not re.match(_HEAD, text) or not text.lstrip().startswith("{"):
        return None
    found = json.loads(text)
    if not isinstance(months := found["outputs"].get("monthly"), list):
        raise _not_horizontal(origin)
    site = found["inputs"]["location"]
    stated: Description = {"lat": site["latitude"], "lon": site["longitude"]}
    stated["altitude"] = site["elevation"]
    return Sheet.of_frame(pd.DataFrame(months), origin, stated)


def describe(sheet: Sheet, said: Description, request: Request) -> Description | None:
    """Each month's total, and ``Kd``, the share of it that is diffuse."""
    if "h_h_m" not in sheet.keys:
        is_other = re.match(_HEAD, sheet.header) and "PVGIS" in sheet.header
        if (is_other or {"h_i_m", "h_i_opt_m"} & set(sheet.keys)) and not request.variables:
            raise _not_horizontal(sheet.origin)
        return None
    columns = dict(_MONTHLY)
    if "kd" in sheet.keys:
        ghi, share = (numbers_in(sheet, sheet.keys.index(key), said) for key in ("h_h_m", "kd"))
        sheet.add("Kd × H(h)_m", ghi * share)
        columns["dhi"] = "Kd × H(h)_m", "kW h m-2"
    return provider_columns(sheet, columns) | {"provider": "PVGIS"}


def _not_horizontal(origin: str) -> InputError:
    return InputError(
        f"{origin} has no series of global horizontal irradiation: download from PVGIS its "
        "monthly data with that box ticked, its hourly data for a slope of 0, or its typical year"
    )
