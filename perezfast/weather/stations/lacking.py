"""One error for all that a table and its keywords leave unsaid."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from perezfast.errors import InputError, Keyword, Message
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.sheets import Sheet
from perezfast.weather.stations.timestamps.clocks import is_subdaily
from perezfast.weather.stations.timestamps.daylight import GIVE_ZONE

_RADIATION = re.compile(
    r"ghi|glob|rad|solar|sun|insol|pyr|slr|strahl|sw|w_?m_?2|wh_?m_?2|j_?c?m_?2", re.I
)
_NOT_GLOBAL = re.compile(
    r"dni|dhi|dir|dif|beam|normal|clear|poa|tilt|plane|net|long|extra|toa", re.I
)


def refuse_if_lacking(
    sheet: Sheet,
    unused: Sequence[int],
    frame: pd.DataFrame,
    units: Mapping[str, str | None],
    known: Description,
    has_sites: bool,
    request: Request,
) -> None:
    """``unused`` are the columns that give neither the time nor a variable."""
    has_ghi = "ghi" in frame or {"bhi", "dhi"} <= set(frame)
    has_place = has_sites or {"lat", "lon"} <= known.keys()
    likely = [n for n in unused if not _NOT_GLOBAL.search(sheet.headings[n])]
    words = [f"{key} {own}" for key, own in zip(sheet.keys, sheet.units(), strict=True)]
    likely = [n for n in likely if _RADIATION.search(words[n])]
    # With a site, ``open_weather`` can ask the sun what to advise. And another of the inputs may
    # have the radiation, and this table only the temperature.
    is_named = "ghi" in (request.variables or {})
    is_of_use = frame.shape[1] or not likely or "provider" in known
    can_wait = (has_place and is_of_use) or (is_named and not has_ghi)
    if can_wait and (has_ghi or is_named):
        return
    lacks = []
    own = units.get("ghi", units.get("dhi"))
    if not has_ghi:
        name = sheet.headings[likely[0]] if likely else "NAME"
        listed = dict.fromkeys(repr(sheet.headings[n]) for n in (*likely, *unused))
        among = f" among {', '.join(list(listed)[:8])}" if listed else ""
        choice = Keyword("variables", {"ghi": name})
        lacks.append(Message(f"the column of global horizontal irradiance{among} (", choice, ")"))
        own = sheet.units()[likely[0]] if likely else None
    if not has_place:
        lacks.append(
            Message(
                "the site's latitude and longitude (", Keyword("lat"), " and ", Keyword("lon"), ")"
            )
        )
    subdaily = is_subdaily(frame.index, known.get("interval"))
    if subdaily and "label" not in known:
        what = "where in its interval each time stamp lies ("
        lacks.append(Message(what, Keyword("label"), " with start, center, end or instant)"))
    if not (subdaily or own or isinstance(request.units, str) or len(frame) < 2):
        examples = ", such as 'kWh m-2 day-1' or 'W m-2')"
        lacks.append(Message("the units of its radiation (", Keyword("units"), examples))
    if can_wait:
        request.lacks = lacks[1:]  # for the error that lists the variables of all the inputs
    elif lacks:
        is_naive = subdaily and getattr(frame.index, "tz", None) is None and "tz" not in known
        zone = Message(". Unless the times are UTC, also ", GIVE_ZONE) if is_naive else ""
        listing = Message("; ").join_parts(lacks)
        raise InputError(f"{sheet.origin} does not say all that is needed. Give ", listing, zone)
