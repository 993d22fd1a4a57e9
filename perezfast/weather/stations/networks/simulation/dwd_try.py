"""The DWD's test reference years (TRY) for Germany, of 2010 and of 2017.

Their header defines them: B and D are the direct and diffuse irradiance on the horizontal, and
hours run from 1 to 24. The years of 2010 give their station in degrees and minutes. Those of 2017
are on a Lambert grid, and the name of a download gives the latitude and longitude.

Both say that their hours are CET. But the radiation of 2010 is in true solar time: it is symmetric
about 12:00 in every month, and from west to east.
"""

import re

from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.columns import provider_columns
from perezfast.weather.stations.tables.sheets import Sheet
from perezfast.weather.stations.timestamps.solar import SOLAR

_COLUMNS = {
    "bhi": ("B", "W m-2"),
    "dhi": ("D", "W m-2"),
    "temp_air": ("t", "degC"),
    "wind_speed": ("WG", "m s-1"),
    "pressure": ("p", "hPa"),
}
_STATION = re.compile(r"Lage: *(\d+)\D+(\d+)'N\D+(\d+)\D+(\d+)'O")
_DOWNLOAD = re.compile(r"TRY\d{4}_(\d{6})(\d{6})_")


def describe(sheet: Sheet, said: Description, request: Request) -> Description | None:
    if "Art des TRY" not in sheet.header or not {"mm", "dd", "hh", "b", "d"} <= set(sheet.keys):
        return None
    stated = provider_columns(sheet, _COLUMNS)
    stated |= {"provider": "DWD TRY", "time_columns": ["MM", "DD", "HH"]}
    stated |= {"label": "end", "interval": "1h", "tz": SOLAR if "rg" in sheet.keys else "+01:00"}
    if station := _STATION.search(sheet.header):
        north, north_minutes, east, east_minutes = map(int, station.groups())
        stated |= {"lat": north + north_minutes / 60, "lon": east + east_minutes / 60}
    elif name := _DOWNLOAD.match(sheet.origin):
        stated |= {"lat": int(name[1]) / 1e4, "lon": int(name[2]) / 1e4}
        request.note(f"the site is that in the name of {sheet.origin}")
    if height := re.search(r"(-?\d+) Meter \S+ NN", sheet.header):
        stated["altitude"] = float(height[1])
    return stated
