"""The station files (``produkt_*.txt``) of the DWD's Climate Data Center, in Germany.

The CDC's descriptions of its data sets: radiation is in J cm-2 over the interval that ends at
MESS_DATUM, and -999 is missing. That is UTC, but CET in 10-minute files before 2000. The hours of
the solar files are those of true solar time, so their UTC minute drifts. The site is in
``Metadaten_Geographie_*.txt``, which comes in the same archive.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.columns import provider_columns
from perezfast.weather.stations.tables.sheets import Sheet
from perezfast.weather.stations.tables.text import text_of
from perezfast.weather.stations.timestamps.dates import tidy
from perezfast.weather.stations.timestamps.time_columns import times_of

_COLUMNS = {
    "ghi": ("GS_10|FG_LBERG|FG_STRAHL", "J cm-2"),
    "dhi": ("DS_10|FD_LBERG|FD_STRAHL", "J cm-2"),
    "temp_air": ("TT_10|TT_TU|TMK", "degC"),
    "wind_speed": ("FF_10|F|FM", "m s-1"),
    "pressure": ("PP_10|P0|PM", "hPa"),
}
_INTERVALS = {"gs_10": "10min", "fg_lberg": "1h", "fg_strahl": "1D"}
_PLACE = re.compile(r"^ *\d+;([-\d. ]+);([\d. ]+);([\d. ]+); *(\d{8})", re.M)


def describe(sheet: Sheet, said: Description, request: Request) -> Description | None:
    if not {"stations_id", "mess_datum"} <= set(sheet.keys):
        return None
    stated = provider_columns(sheet, _COLUMNS)
    stated |= {"provider": "DWD", "time_columns": ["MESS_DATUM"], "own_codes": [-999], "tz": "UTC"}
    for key in _INTERVALS.keys() & sheet.keys:
        stated["interval"] = _INTERVALS[key]
        if key != "fg_strahl":
            stated["label"] = "end"
    times = pd.DatetimeIndex(times_of(sheet, stated | said))
    is_early = times.year < 2000
    if is_early.any() and any(key.endswith("_10") for key in sheet.keys):
        sheet.add("MESS_DATUM in UTC", times - pd.to_timedelta(is_early.astype(int), "h"))
        stated["time_columns"] = ["MESS_DATUM in UTC"]
        request.note("times before 2000 are converted to UTC from CET")
    number = tidy(sheet.body[sheet.keys.index("stations_id")].iloc[:1]).iloc[0]
    if sheet.folder and number.isdecimal():
        stated |= _site(sheet.folder / f"Metadaten_Geographie_{int(number):05}.txt", times.max())
    return stated


def _site(path: Path, last: pd.Timestamp) -> Description:
    """Where the station stood at the end of the record."""
    places = _PLACE.findall(text_of(path)) if path.is_file() else []
    places = [place for place in places if place[3] <= f"{last:%Y%m%d}"] or places[:1]
    if not places:
        return {}
    altitude, lat, lon = np.array(max(places, key=lambda place: place[3])[:3], float).tolist()
    return {"lat": lat, "lon": lon, "altitude": altitude}
