"""Solargis's time series and typical years, as CSV.

Solargis, "Time series and TMY data: data format": a time stamp is the centre of its interval, or
on request the end; series at a satellite's own step are instants. The header gives the site, the
zone and each column's units.
"""

import re

from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.columns import first_named
from perezfast.weather.stations.tables.names import is_units
from perezfast.weather.stations.tables.sheets import Sheet
from perezfast.weather.stations.timestamps.clocks import is_subdaily, usual_step
from perezfast.weather.stations.timestamps.time_columns import times_of

_NAMES = {
    "ghi": "GHI|GHIm|GHId",
    "dni": "DNI|DNIm|DNId",
    "dhi": "DIF|DIFm|Diffm|DIFd|Diffd",
    "albedo": "ALB|ALBm",
    "temp_air": "TEMP|T24",
    "wind_speed": "WS|WSm",
    "pressure": "AP",
}


def describe(sheet: Sheet, said: Description, request: Request) -> Description | None:
    header = sheet.header
    if not re.search(r"(?im)^\W*#.*solargis", header):
        return None
    variables = first_named(sheet, _NAMES)
    units = {}
    for heading in filter(None, sheet.headings):
        line = re.search(rf"(?im)^\W*{re.escape(heading)} +- .*?\[(.*?)\]", header)
        if line and is_units(line[1]):
            units[heading] = line[1]
    stated: Description = {"provider": "Solargis", "variables": variables, "usual_units": units}
    if zone := re.search(
        r"(?i)time (?:reference|zone)\W*((?:UTC|GMT)(?: ?[+-]\d+(?:[:.]\d+)?)?)", header
    ):
        stated["tz"] = zone[1].upper()
    if {"day", "time"} <= set(sheet.keys) and not {"date", "year", "month"} & set(sheet.keys):
        stated["time_columns"] = ["Day", "Time"]
    times = times_of(sheet, stated | said)
    if is_subdaily(times, None):
        about = " ".join(re.findall(r"(?im)^\W*(?:time\b|summarization type).*", header)).lower()
        step = usual_step(times)
        if "instantaneous" in about:
            stated["label"] = "instant"
        elif re.search(r"\bend\b", about):
            stated["label"] = "end"
        # Round times are no centres, unless the header says so.
        elif re.search("cent(er|re)|middle", about) or times[0] != times[0].floor(step):
            stated["label"] = "center"
    return stated
