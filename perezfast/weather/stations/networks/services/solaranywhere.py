"""SolarAnywhere's own CSV.

Its "File formats": the first line is as TMY3's, with the averaging method in its last cell, and
the times are local standard time.
"""

import re

from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.sheets import Sheet

_LABELS = {"end": "end", "middle": "center", "beginning": "start", "start": "start"}


def describe(sheet: Sheet, said: Description, request: Request) -> Description | None:
    site = next((row for row in sheet.above[: sheet.heading_row] if len(row) > 7), None)
    if "observationtime_lst" not in sheet.keys or site is None:
        return None
    zone, lat, lon, altitude = (float(cell.replace(",", ".")) for cell in site[3:7])
    stated: Description = {"provider": "SolarAnywhere", "date_order": "MDY", "tz": zone}
    stated |= {"lat": lat, "lon": lon, "altitude": altitude}
    stated["time_columns"] = ["ObservationTime(LST)"]
    method = re.search(r"Averaging Method: (\w+) of Period", sheet.header)
    if method and method[1].lower() in _LABELS:
        stated["label"] = _LABELS[method[1].lower()]
    return stated
