"""NASA POWER's CSV for one point: hourly, daily, monthly or a climatology."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.providers.conventions import PROVIDERS
from perezfast.weather.request import Request
from perezfast.weather.stations.tables.reader import from_sheet
from perezfast.weather.stations.tables.sheets import Sheet, read_sheet
from perezfast.weather.stations.tables.text import head_of, text_of
from perezfast.weather.stations.timestamps.dates import month_of

_POWER = next(provider for provider in PROVIDERS if provider.name == "NASA POWER")
_END = "-END HEADER-"
_SITE = {
    "lat": r"Location:\W*Latitude\s+(-?[\d.]+\d)",
    "lon": r"Location:.*Longitude\s+(-?[\d.]+\d)",
    "altitude": r"Elevation.*= *(-?[\d.]+\d) meters",
}


def is_power_point(path: Path, head: bytes) -> bool:
    return bool(re.search(r"-BEGIN HEADER-.*\n.*POWER", head_of(path)))


def read_power_point(path: Path, request: Request) -> xr.Dataset:
    header, end, rest = text_of(path).partition(_END)
    found = {key: re.search(pattern, header, re.I) for key, pattern in _SITE.items()}
    said: dict[str, Any] = {key: float(match[1]) for key, match in found.items() if match}
    if end and "lat" not in said:
        raise InputError(f"{path.name} is not for one point: download a POWER region as NetCDF")
    # Blank lines stand in for the header, so that errors give the file's own line numbers.
    table = "\n" * (header.count("\n") + 1) + rest.partition("\n")[2]
    sheet = read_sheet(table, path.name, {}, request)
    sheet.above = [[cell.upper() for cell in row] for row in sheet.above]
    if sheet.headings[0] == "PARAMETER":
        sheet = _months_down(sheet)
    said["units"] = dict(re.findall(r"^\W*([A-Z][A-Z\d_]+) .*\((.*)\)", header, re.M))
    said["variables"] = {
        role: name
        for role, names in _POWER.variables.items()
        for name in reversed(names)
        if name in sheet.headings
    }
    if "HR" in sheet.headings:
        # Files from before POWER offered UTC name no zone, and are in local solar time.
        zone = "UTC" if re.search(r"Dates.* in UTC", header) else "LST"
        said |= {"tz": zone, "label": _POWER.label, "interval": "1h"}
    elif {"DY", "DOY"} & set(sheet.headings):
        said["interval"] = "1D"
    return from_sheet(sheet, said, "a copy without POWER's header", _POWER.name, request)


def _months_down(sheet: Sheet) -> Sheet:
    """A table with a row for each parameter and year, turned to have one for each month."""
    months = {n: month for n, name in enumerate(sheet.headings) if (month := month_of(name))}
    yearly = sheet.headings[1] == "YEAR"
    keys = [0, 1] if yearly else [0]
    if len(months) != 12 or sheet.body.duplicated(keys).any():
        raise InputError(f"{sheet.origin} lacks months or repeats a row: download it again")
    across = sheet.body.set_index(keys)[list(months)].rename(columns=months)
    down = pd.DataFrame(across.stack(future_stack=True).unstack(0))
    headings = [*(["YEAR"] if yearly else []), "MO", *map(str, down.columns)]
    body = down.reset_index().set_axis(range(len(headings)), axis=1)
    return Sheet(sheet.origin, [headings], 0, body)
