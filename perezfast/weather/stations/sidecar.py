"""The JSON file beside a table, which says what the table itself does not."""

import difflib
import json
import math
import re
from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import cast

from perezfast.errors import InputError, Keyword
from perezfast.weather.request import LABELS, Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.text import text_of

FORMAT_VERSION = 1
_FOR_THE_FOLDER = "station.json"
# The keywords that mean the same as the entries of these names. ``open_weather`` applies the rest.
_KEYWORDS = (
    *("time_columns", "date_order", "decimal", "missing", "encoding", "sheet"),
    "ground_shielded",
)
_SYNONYMS = {
    "latitude": "lat",
    "longitude": "lon",
    "elevation": "altitude",
    "timezone": "tz",
    "time_zone": "tz",
}


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _is_encoding(value: object) -> bool:
    try:
        return isinstance(value, str) and bool("a".encode(value))
    except (LookupError, TypeError, ValueError):
        return False


def _within(low: float, high: float) -> Callable[[object], bool]:
    return lambda value: _is_number(value) and low <= cast(float, value) <= high


def _mapping_to(check: Callable[[object], bool]) -> Callable[[object], bool]:
    return lambda value: isinstance(value, dict) and all(map(check, value.values()))


def _list_of(check: Callable[[object], bool]) -> Callable[[object], bool]:
    return lambda value: isinstance(value, list) and all(map(check, value))


def _is_plane(value: object) -> bool:
    return (
        isinstance(value, dict)
        and _within(0, 180)(value.get("tilt"))
        and _within(0, 360)(value.get("azimuth"))
    )


# Each entry's check, and what passes it.
_ENTRIES: dict[str, tuple[Callable[[object], bool], str]] = {
    "format_version": (_within(1, FORMAT_VERSION), f"{FORMAT_VERSION}, or upgrade perezfast"),
    "name": (_is_text, "text"),
    "lat": (_within(-90, 90), "degrees north, from -90 to 90"),
    "lon": (_within(-180, 360), "degrees east, from -180 to 360"),
    "altitude": (_within(-500, 9000), "metres, from -500 to 9000"),
    "albedo": (_within(0, 1), "a number from 0 to 1"),
    "ground_shielded": (lambda v: isinstance(v, bool), "true or false"),
    "tz": (lambda v: _is_text(v) or _is_number(v), 'a zone such as "Europe/Berlin" or "+01:00"'),
    "label": (lambda v: v in LABELS, " or ".join(map(json.dumps, LABELS))),
    "interval": (_is_text, 'a duration such as "10min"'),
    "interval_minutes": (_within(1 / 60, 1440), "minutes, up to 1440"),
    "time": (_is_text, 'text such as "UTC, label = END of interval"'),
    "time_columns": (_list_of(_is_text), 'a list such as ["Date", "Time"]'),
    "date_order": (lambda v: v in ("DMY", "MDY", "YMD"), '"DMY", "MDY" or "YMD"'),
    "decimal": (lambda v: v in (".", ","), '"." or ","'),
    "missing": (_list_of(lambda v: _is_text(v) or _is_number(v)), 'a list such as [-1, "err"]'),
    "encoding": (_is_encoding, 'a name such as "cp1251"'),
    "sheet": (_is_text, "the name of a sheet"),
    "units": (lambda v: _is_text(v) or _mapping_to(_is_text)(v), '"W/m2" or {"ghi": "W/m2"}'),
    "variables": (_mapping_to(lambda v: v is None or _is_text(v)), '{"ghi": "COLUMN"}'),
    "planes": (_mapping_to(_is_plane), '{"COLUMN": {"tilt": 0 to 180, "azimuth": 0 to 360}}'),
}


def sidecar_name(path: Path) -> str:
    """What a file's own sidecar is called."""
    return Path(path.stem if path.suffix.lower() == ".gz" else path.name).stem + ".json"


def sidecar_of(path: Path) -> Path | None:
    """The sidecar of a station file, if it has one: its own, or else its folder's."""
    if path.suffix.lower() == ".json" or path.is_dir():
        return None
    own = path.with_name(sidecar_name(path))
    places = own, own.with_suffix(".JSON"), path.with_name(_FOR_THE_FOLDER)
    return next((place for place in places if place.is_file()), None)


def described(path: Path, request: Request) -> Description:
    """What the keywords and the sidecar say about a table."""
    if beside := sidecar_of(path):
        request.note(f"{beside.name} describes the station")
    return read_sidecar(path) | from_keywords(request)


def from_keywords(request: Request) -> Description:
    said = {}
    for key in _KEYWORDS:
        if (value := getattr(request, key)) is not None:
            said[key] = _accepted(key, list(value) if isinstance(value, tuple) else value)
            if said[key] is None:
                raise InputError(Keyword(key, value), f" cannot be used: give {_ENTRIES[key][1]}")
    return cast(Description, said)


def read_sidecar(path: Path) -> Description:
    """The checked entries of a station file's sidecar; none if it has no sidecar."""
    beside = sidecar_of(path)
    if beside is None:
        return {}
    said: dict[str, object] = {}
    for key, value in _entries(beside).items():
        key = re.sub(r"[\s-]+", "_", key.strip().lower())
        key = _SYNONYMS.get(key, key)
        if key not in _ENTRIES:
            # Other entries are the user's own notes, but a misspelt one must not pass for a note.
            if close := difflib.get_close_matches(key, _ENTRIES, 1, 0.85):
                raise InputError(f"{beside.name}: unknown entry {key!r}: write {close[0]!r}")
        elif value is not None:
            said[key] = _accepted(key, value)
            if said[key] is None:
                raise InputError(
                    f'{beside.name}: "{key}" cannot be {json.dumps(value)[:60]}: '
                    f"give {_ENTRIES[key][1]}"
                )
    if "interval_minutes" in said:
        said.setdefault("interval", f"{round(cast(float, said['interval_minutes']) * 60)}s")
    known = _in_prose(str(said.get("time", ""))) | said
    return cast(Description, known)


def _entries(beside: Path) -> dict[str, object]:
    try:
        entries = json.loads(text_of(beside))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{beside.name}, line {error.lineno}: not valid JSON ({error.msg}): correct it"
        ) from None
    if not isinstance(entries, dict):
        raise InputError(f'{beside.name} must hold one object, such as {{"lat": 48, "lon": 12}}')
    return entries


def _accepted(key: str, value: object) -> object:
    """An entry in the form that passes its check; None if it has no such form."""
    forms = [value, [value]]
    if isinstance(value, str):
        text = value.strip()
        forms = [text, text.lower(), text.upper(), [text]]
        if re.fullmatch(r"-?\d+(\.\d+)?", text):
            forms.append(float(text))
    return next(filter(_ENTRIES[key][0], forms), None)


def _in_prose(text: str) -> dict[str, str]:
    """The zone and label in an entry such as ``"UTC, label = END of interval"``."""
    found = {}
    zone = r"(?:UTC|GMT)(?: ?[+-]\d[\d:.]*)?|[A-Z][a-z]+(?:/[A-Z][\w+-]+)+"
    if match := re.match(rf"({zone})\s*([,;(]|$)", text):
        found["tz"] = match[1]
    if match := re.search(r"label\s*[=:]\s*(start|cent|end|instant)", text, re.I):
        found["label"] = match[1].lower().replace("cent", "center")
    return found
