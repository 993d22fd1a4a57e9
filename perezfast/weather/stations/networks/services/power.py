"""NASA POWER's CSV for one point: hourly, daily, monthly or a climatology.

POWER's documentation, "Hourly API": a time stamp starts its hour, in UTC or in the local solar
time of a band of 15 degrees.
"""

import re

from perezfast.errors import InputError
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.columns import first_named
from perezfast.weather.stations.tables.delimited import read_sheet
from perezfast.weather.stations.tables.sheets import Sheet

_END = "-END HEADER-"
_NAMES = {
    "ghi": "ALLSKY_SFC_SW_DWN",
    "dni": "ALLSKY_SFC_SW_DNI",
    "dhi": "ALLSKY_SFC_SW_DIFF",
    "albedo": "ALLSKY_SRF_ALB",
    "temp_air": "T2M",
    "wind_speed": "WS10M|WS2M",
    "pressure": "PS",
}
HEAD = re.compile(r"-BEGIN HEADER-.*\n.*POWER")


def load(text: str, origin: str, said: Description, request: Request) -> Sheet | None:
    if not HEAD.search(text, 0, 4096):
        return None
    header, end, rest = text.partition(_END)
    site = re.search(r"Location:\W*Latitude\s+(-?[\d.]+\d).*Longitude\s+(-?[\d.]+\d)", header, re.I)
    if not end:
        raise InputError(f"{origin} has no rows of data under its header: download it again")
    if not site:
        raise InputError(f"{origin} is not for one point: download a POWER region as NetCDF")
    # Blank lines stand in for the header, so that errors give the file's own line numbers.
    table = "\n" * (header.count("\n") + 1) + rest.partition("\n")[2]
    sheet = read_sheet(table, origin, said, request)
    units = dict(re.findall(r"^\W*([A-Z][A-Z\d_]+) .*\((.*)\)", header, re.M))
    sheet.stated = {
        "provider": "NASA POWER",
        "lat": float(site[1]),
        "lon": float(site[2]),
        "variables": first_named(sheet, _NAMES),
        "usual_units": {
            name: units[name.upper()] for name in sheet.headings if name.upper() in units
        },
    }
    if height := re.search(r"Elevation.*= *(-?[\d.]+\d) meters", header, re.I):
        sheet.stated["altitude"] = float(height[1])
    if "hr" in sheet.keys:
        # Files from before POWER offered UTC name no zone, and are in local solar time.
        zone = "UTC" if re.search(r"Dates.* in UTC", header) else "LST"
        sheet.stated |= {"tz": zone, "label": "start", "interval": "1h"}
    elif {"dy", "doy"} & set(sheet.keys):
        sheet.stated["interval"] = "1D"
    return sheet
