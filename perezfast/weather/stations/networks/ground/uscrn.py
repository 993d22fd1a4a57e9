"""The 5-minute, hourly and daily files of NOAA's US Climate Reference Network.

The README of each product: rows have no headings, times are the UTC end of their period, days are
those of local standard time, and flag 3 marks a wrong value. Its wind is at 1.5 m, and so is not
read.
"""

import io
import re

import pandas as pd

from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.sheets import Sheet

_FIRST_ROW = re.compile(r"\s*(\d{5} \d{8} (\d{4} \d{8} \d{4} )? *\S+ +-?\d+\.\d+ +-?\d+\.\d+ .*)")
# By the number of cells in a row: its period, and the positions of lon, temp_air and ghi.
_PRODUCTS = {23: ("5min", 6, 8, 10), 38: ("1h", 6, 9, 13), 28: ("1D", 3, 8, 10)}


def load(text: str, origin: str, said: Description, request: Request) -> Sheet | None:
    first = _FIRST_ROW.match(text)
    if not first or (width := len(first[1].split())) not in _PRODUCTS:
        return None
    interval, lon, temp_air, ghi = _PRODUCTS[width]
    # Some files have runs of null characters among their rows.
    rows = pd.read_csv(io.StringIO(text.replace("\0", " ")), sep=r"\s+", header=None, dtype=str)
    if rows[width - 1].hasnans:
        raise ValueError("a row is incomplete")
    stated: Description = {"provider": "USCRN", "interval": interval}
    stated["usual_units"] = {"ghi": "MJ m-2" if interval == "1D" else "W m-2", "temp_air": "degC"}
    frame = rows[[lon, lon + 1, temp_air, ghi]].astype(float)
    frame.columns = pd.Index(["lon", "lat", "temp_air", "ghi"])
    if interval == "1D":
        frame["time"] = pd.to_datetime(rows[1], format="%Y%m%d")
    else:
        frame["time"] = pd.to_datetime(rows[1] + rows[2], format="%Y%m%d%H%M")
        frame["ghi"] = frame["ghi"].where(rows[ghi + 1] != "3")
        stated |= {"label": "end", "tz": "UTC"}
    return Sheet.of_frame(frame, origin, stated)
