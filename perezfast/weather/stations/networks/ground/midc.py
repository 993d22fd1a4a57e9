"""The files of NREL's Measurement and Instrumentation Data Center.

As pvlib's ``read_midc`` has it, the heading of the clock's column names a standard time. A row is
taken for the mean that ends at its time stamp, as the stations' Campbell loggers store it. A
station may have many instruments of a kind, and pvlib lists those that it prefers. The files do
not give the site.
"""

import re

from perezfast.errors import InputError, Keyword
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.sheets import Sheet

_ZONES = {"est": -5, "cst": -6, "mst": -7, "pst": -8, "akst": -9, "hst": -10, "ast": -4}
_KINDS = {
    "ghi": r"global(?!.*(normal|photo|uv|par\b|quantum|illum|extra|tilt|track|"
    r"\d-(south|north|east|west)))",
    "dni": r"direct(?!.*(uv|illum|extra|quantum|\dnm))",
    "dhi": r"diffuse(?!.*(uv|illum))",
    "temp_air": r"air temp|(tower |deck )?dry bulb|temperature @ 2m",
    "wind_speed": r"avg wind speed",
    "pressure": r"station pressure",
}


def describe(sheet: Sheet, said: Description, request: Request) -> Description | None:
    keys = sheet.keys
    clock = next((n for n, key in enumerate(keys) if key.removeprefix("hour_") in _ZONES), None)
    days = [n for n, key in enumerate(keys) if key in ("year", "doy", "date_mm_dd_yyyy", "date")]
    if clock is None or {keys[n] for n in days} in (set(), {"year"}, {"doy"}):
        return None
    if clock != days[-1] + 1 or not sheet.headings[clock].isupper():
        return None
    from pvlib.iotools.midc import MIDC_VARIABLE_MAP

    preferred = {name for names in MIDC_VARIABLE_MAP.values() for name in names}
    variables = {}
    for role, kind in _KINDS.items():
        found = [
            heading
            for heading, units in zip(sheet.headings, sheet.units(), strict=True)
            if re.match(rf"(avg )?({kind})", heading, re.I)
            and not re.search("stdev|std dev|accum|flag", heading, re.I)
            and (units == "W/m2" if role in ("ghi", "dni", "dhi") else units)
        ]
        best = [name for name in found if {name, name.removeprefix("Avg ")} & preferred] or found
        is_named = role in (request.variables or {}) or role in said.get("variables", {})
        if role == "ghi" and len(best) > 1 and not is_named:
            raise InputError(
                f"{sheet.origin} has {len(best)} instruments that may be horizontal: choose with ",
                Keyword("variables", {"ghi": best[0]}),
            )
        if best:
            variables[role] = best[0]
    return {
        "provider": "MIDC",
        "variables": variables,
        "time_columns": [sheet.headings[n] for n in (*days, clock)],
        "tz": _ZONES[keys[clock].removeprefix("hour_")],
        "label": "end",
    }
