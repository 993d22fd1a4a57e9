"""The CSV of NREL's System Advisor Model.

SAM's help, "SAM CSV format for solar" and "Time convention and sun position": two rows give the
site and its standard time. With no Minute column a row is the hour that starts at Hour; with one,
the sun is placed at that minute. Two of the three components are enough.
"""

import numpy as np
import pandas as pd

from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.columns import first_named, provider_columns
from perezfast.weather.stations.tables.numbers import is_missing_code, numbers_in
from perezfast.weather.stations.tables.sheets import Sheet
from perezfast.weather.stations.tables.sites import header_table
from perezfast.weather.stations.timestamps.solar import sunlit_cos_zenith
from perezfast.weather.stations.timestamps.time_columns import times_of

_SITE = {
    "lat": ("lat", "latitude"),
    "lon": ("lon", "long", "longitude", "lng"),
    "tz": ("tz", "timezone", "time_zone"),
    "altitude": ("el", "elev", "elevation", "site_elevation"),
}
_TIME = {
    "year": "year|yr",
    "month": "month|mo",
    "day": "day",
    "hour": "hour|hr",
    "minute": "minute|min",
}
_COLUMNS = {
    "ghi": ("GHI|gh|global|global horizontal|global horizontal irradiance", "W m-2"),
    "dni": ("DNI|dn|beam|direct normal|direct normal irradiance", "W m-2"),
    "dhi": ("DHI|df|diffuse|diffuse horizontal|diffuse horizontal irradiance", "W m-2"),
    "albedo": ("albedo|alb|surface albedo", "1"),
    "temp_air": ("Tdry|dry bulb|dry bulb temp|temperature|ambient|ambient temp", "degC"),
    "wind_speed": ("Wspd|wind speed", "m s-1"),
    "pressure": ("Pres|pressure", "hPa"),
}
_CLOSURE = "DHI + DNI cos(zenith)"


def _site(sheet: Sheet) -> dict[str, float]:
    header = header_table(sheet)
    return {ours: header[name] for ours, names in _SITE.items() for name in names if name in header}


def describe(sheet: Sheet, said: Description, request: Request) -> Description | None:
    site, clock = _site(sheet), first_named(sheet, _TIME)
    if not ({"lat", "lon", "tz"} <= site.keys() and {"month", "day", "hour"} <= clock.keys()):
        return None

    def numbers(heading: str) -> pd.Series:
        cells = sheet.body[sheet.headings.index(heading)]
        return pd.to_numeric(cells.astype(object), errors="coerce")

    if "year" in clock and not numbers(clock["year"]).between(1800, 2199).any():
        del clock["year"]
    stated = provider_columns(sheet, _COLUMNS)
    stated |= {"provider": "SAM", "lat": site["lat"], "lon": site["lon"], "tz": site["tz"]}
    stated |= {"time_columns": list(clock.values()), "label": "instant"}
    if "altitude" in site:
        stated["altitude"] = site["altitude"]
    if "minute" not in clock:
        counts_from_1 = numbers(clock["hour"]).max() == 24
        stated |= {"label": "end" if counts_from_1 else "start", "interval": "1h"}
    variables = dict(stated["variables"])
    if "albedo" in variables:
        # SAM takes any other value for an unknown albedo.
        albedo = numbers(str(variables["albedo"])).dropna()
        if not albedo.between(0, 1, "neither").all():
            variables["albedo"] = None
            request.note(f"the albedo in {sheet.origin} is left out, being unknown in some hours")
    if "ghi" not in variables and {"dni", "dhi"} <= variables.keys():
        sheet.add(_CLOSURE, _global(sheet, stated | said | {"variables": variables}, site))
        variables["ghi"] = _CLOSURE
    return stated | {"variables": variables}


def _global(sheet: Sheet, said: Description, site: dict[str, float]) -> np.ndarray:
    local = times_of(sheet, said).to_numpy("M8[s]").astype(float)
    length = 0 if said["label"] == "instant" else 3600
    starts = local - site["tz"] * 3600 - length * (said["label"] == "end")
    parts = []
    for role in "dni", "dhi":
        values = numbers_in(sheet, sheet.headings.index(str(said["variables"][role])), said)
        parts.append(np.where(is_missing_code(values, role, said), np.nan, values))
    return parts[1] + parts[0] * sunlit_cos_zenith(starts, length, site["lat"], site["lon"])
