"""The CSV of renewables.ninja for one point.

Its documentation, "Datasets": three comment lines give the site and the units, and ``time`` is
the UTC start of each period. The irradiance in a PV download is that in the plane of the panels.
"""

import re

from perezfast.errors import InputError
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.columns import first_named
from perezfast.weather.stations.tables.sheets import Sheet

_WEATHER = {
    "ghi": "swgdn|radiation_surface|irradiance_surface",
    "temp_air": "t2m|temperature",
    "wind_speed": "wind_speed",
}
_IN_PLANE = {"bhi": "irradiance_direct", "dhi": "irradiance_diffuse"}


def describe(sheet: Sheet, said: Description, request: Request) -> Description | None:
    # The third line is JSON, but a spreadsheet doubles its quotes and cuts it at the commas.
    header = sheet.header.replace('"', "").replace("\\u00b2", "2").replace("\\u00b0", "°")
    if not re.search(r"renewables\.ninja|units: ?\{time: ?UTC.*params:", header, re.I):
        return None

    def entry(name: str, value: str = r"-?[\d.]+") -> str | None:
        match = re.search(rf"\b{re.escape(name)}: ?({value})", header)
        return match[1].strip() if match else None

    variables = first_named(sheet, _WEATHER)
    if "ghi" not in variables and (parts := first_named(sheet, _IN_PLANE)):
        if float(entry("tilt") or 1) or float(entry("tracking") or 0):
            raise InputError(
                f"{sheet.origin} holds irradiance on a tilted or tracking plane: download the "
                "weather from renewables.ninja instead, or PV for a tilt of 0"
            )
        variables |= parts
    units = {name: found for name in sheet.headings if (found := entry(name, r"[^,;\t}]+"))}
    stated: Description = {"provider": "renewables.ninja", "variables": variables}
    stated |= {"usual_units": units, "label": "start"}
    if "time" in sheet.keys:
        stated |= {"time_columns": ["time"], "tz": "UTC"}
    if (lat := entry("lat")) and (lon := entry("lon")):
        stated |= {"lat": float(lat), "lon": float(lon)}
    return stated
