"""Open-Meteo's CSV and JSON, for one place or many.

Its API documentation: radiation is the mean over the preceding step, or an instant if its name
ends in _instant; ``direct_radiation`` is horizontal. One offset from UTC holds for a whole file,
whatever zone it names, as its makers confirm.
"""

import json
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from perezfast.errors import InputError, Keyword
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.delimited import read_sheet
from perezfast.weather.stations.tables.names import split_units
from perezfast.weather.stations.tables.numbers import numbers_in
from perezfast.weather.stations.tables.sheets import Sheet
from perezfast.weather.stations.tables.sites import header_table
from perezfast.weather.stations.timestamps.dates import distinct

_RADIATION = {
    "ghi": "shortwave_radiation(_sum)?",
    "dni": "direct_normal_irradiance",
    "bhi": "direct_radiation",
    "dhi": "diffuse_radiation",
}
_OTHERS = {
    "temp_air": "temperature_2m(_mean)?",
    "wind_speed": "wind_?speed_10m(_mean)?",
    "pressure": "surface_pressure(_mean)?",
}
# A name may end in that of a weather model.
_MODEL = r"(_(?!instant|sum|max|min|mean|spread|member|previous|clear)\w+)?"
_TABLE = re.compile(r'^"?(?:location_id"?[,;\t] ?"?)?time\b', re.M | re.I)
_HAS_RADIATION = re.compile("(shortwave|direct|diffuse)_radiation", re.I)
_PLACE = {"latitude": "lat", "longitude": "lon", "elevation": "altitude"}


def load(text: str, origin: str, said: Description, request: Request) -> Sheet | None:
    if "utc_offset_seconds" not in text[:500].lower():
        return None
    if text.lstrip().startswith(("{", "[")):
        return _from_json(text, origin)
    starts = [match.start() for match in _TABLE.finditer(text)]
    if not starts:
        return None
    # Current, 15-minute, hourly and daily values each have a table. The longest is the finest.
    tables = [(a, b) for a, b in zip(starts, [*starts[1:], len(text)], strict=True)]
    start, end = max(
        tables, key=lambda t: (bool(_HAS_RADIATION.search(text, *t)), text.count("\n", *t))
    )
    places = read_sheet(text[: starts[0]], origin, said, request)
    blank = "\n" * min(text.count("\n", 0, start), 100)
    sheet = read_sheet(blank + text[start:end], origin, said, request)
    sheet.body.index += text.count("\n", 0, start) - len(blank)
    keys = *_PLACE, "utc_offset_seconds"
    site = {key: numbers_in(places, places.keys.index(key), said | _marks(places)) for key in keys}
    of_row = np.zeros(len(sheet.body), int)
    if "location_id" in sheet.keys:
        codes, names = distinct(sheet.body[sheet.keys.index("location_id")])
        listed = distinct(places.body[places.keys.index("location_id")])[1].tolist()
        of_row = np.array([listed.index(name) for name in names])[codes]
    return _placed(sheet, site, of_row)


def _marks(places: Sheet) -> Description:
    """A latitude is never in the thousands."""
    return {"decimal": "," if "," in str(places.body.iloc[0].tolist()).replace(", ", "") else "."}


def _from_json(text: str, origin: str) -> Sheet:
    found = json.loads(text)
    places = found if isinstance(found, list) else [found]
    steps = [step for step in ("minutely_15", "hourly", "daily") if step in places[0]]
    step = max(steps, key=lambda step: bool(_HAS_RADIATION.search(" ".join(places[0][step]))))
    frames = [pd.DataFrame(place[step]) for place in places]
    units = places[0].get(f"{step}_units", {})
    frame = pd.concat(frames).rename(columns={k: f"{k} ({v})" for k, v in units.items()})
    site = {k: np.array([p[k] for p in places], float) for k in (*_PLACE, "utc_offset_seconds")}
    of_row = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames])
    return _placed(Sheet.of_frame(frame, origin, {}), site, of_row)


def _placed(sheet: Sheet, site: Mapping[str, np.ndarray], of_row: np.ndarray) -> Sheet:
    for theirs, ours in _PLACE.items():
        sheet.add(ours, site[theirs][of_row])
    offsets = site["utc_offset_seconds"]
    sign, minutes = "-+"[bool(offsets[0] >= 0)], round(abs(offsets[0]) / 60)
    sheet.stated = {"tz": f"{sign}{minutes // 60:02}:{minutes % 60:02}", "provider": "Open-Meteo"}
    column = next(n for n, key in enumerate(sheet.keys) if key.startswith("time"))
    codes, texts = distinct(sheet.body[column])
    east = pd.to_timedelta(offsets[of_row], "s")
    if texts.str.isdecimal().all():  # Unix time, which for days is their local midnight
        if texts.size > 1 and np.abs(np.diff(texts.astype(int))).min() >= 23 * 3600:
            sheet.add("local date", pd.to_datetime(texts.to_numpy(int)[codes], unit="s") + east)
            sheet.stated["time_columns"] = ["local date"]
    elif np.ptp(offsets) and ":" in texts[0]:
        sheet.add("UTC", pd.DatetimeIndex(pd.to_datetime(texts))[codes].tz_localize("UTC") - east)
        sheet.stated["time_columns"] = ["UTC"]
    return sheet


def _named(sheet: Sheet, names: Mapping[str, str], suffix: str = "") -> dict[str, list[str]]:
    found = {
        role: [
            heading
            for heading in sheet.headings
            if re.fullmatch(f"{name}{suffix}{_MODEL}", heading.lower().partition(" (")[0])
        ]
        for role, name in names.items()
    }
    return {role: headings for role, headings in found.items() if headings}


def describe(sheet: Sheet, said: Description, request: Request) -> Description | None:
    """Without its header, a table is known by two of these names."""
    means, instants = _named(sheet, _RADIATION), _named(sheet, _RADIATION, "_instant")
    others = _named(sheet, _OTHERS)
    is_known = sheet.stated.get("provider") == "Open-Meteo"
    if not is_known and not ("ghi" in means | instants and len(means | instants | others) > 1):
        return None
    asked = (request.variables or {}).get("ghi") or said.get("variables", {}).get("ghi")
    has_means = "ghi" in means or {"bhi", "dhi"} <= means.keys()
    is_instant = "_instant" in asked if asked else bool(instants) and not has_means
    found = (instants if is_instant else means) | {
        # The user chooses the units of these, so they count only if the table gives them.
        role: names
        for role, names in others.items()
        if split_units(names[0])[1]
    }
    if len(found.get("ghi", ())) > 1 and not asked:
        choice = Keyword("variables", {"ghi": found["ghi"][0]})
        raise InputError(f"{sheet.origin} holds several weather models: choose one with ", choice)
    variables = {role: headings[0] for role, headings in found.items() if len(headings) == 1}
    stated: Description = {"provider": "Open-Meteo", "variables": variables, "own_codes": []}
    site = header_table(sheet)  # of a workbook
    if {*_PLACE, "utc_offset_seconds"} <= site.keys():
        stated |= {"lat": site["latitude"], "lon": site["longitude"], "altitude": site["elevation"]}
        stated["tz"] = site["utc_offset_seconds"] / 3600
    if "_sum" in (asked or variables.get("ghi", "")).lower():
        return stated | {"interval": "1D", "usual_units": {"shortwave_radiation_sum": "MJ m-2"}}
    return stated | {"label": "instant" if is_instant else "end"}
