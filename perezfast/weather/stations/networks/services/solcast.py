"""Solcast's CSV and JSON.

Its API reference: a value is the mean in W m-2 over ``period``, which ends at ``period_end``.
Only the name of a download gives the site.
"""

import json
import re

import pandas as pd

from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.columns import provider_columns
from perezfast.weather.stations.tables.sheets import Sheet

_COLUMNS = {
    "albedo": ("albedo|AlbedoDaily", "1"),
    "temp_air": ("air_temp|AirTemp", "degC"),
    "wind_speed": ("wind_speed_10m|WindSpeed10m", "m s-1"),
    "pressure": ("surface_pressure|SurfacePressure", "hPa"),
    **{role: (role, "W m-2") for role in ("ghi", "dni", "dhi")},
}
_SITE = r"(-?\d+\.\d+)_(-?\d+\.\d+)"
_DOWNLOAD = re.compile(rf"{_SITE}_Solcast|csv_{_SITE}_", re.I)


def load(text: str, origin: str, said: Description, request: Request) -> Sheet | None:
    if not (found := re.match(r'\s*\{\s*"(estimated_actuals|forecasts)"', text)):
        return None
    return Sheet.of_frame(pd.DataFrame(json.loads(text)[found[1]]), origin, {})


def describe(sheet: Sheet, said: Description, request: Request) -> Description | None:
    if "period" not in sheet.keys or not {"period_end", "periodend"} & set(sheet.keys):
        return None
    stated = provider_columns(sheet, _COLUMNS) | {"provider": "Solcast"}
    periods = sheet.body[sheet.keys.index("period")].dropna().unique()
    if len(periods) == 1 and re.fullmatch(r"PT\d+[HM]", str(periods[0]).strip()):
        stated["interval"] = str(periods[0]).strip()
    if name := _DOWNLOAD.match(sheet.origin):
        stated["lat"], stated["lon"] = map(float, filter(None, name.groups()))
        request.note(f"the site is that in the name of {sheet.origin}")
    return stated
