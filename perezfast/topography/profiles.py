"""One place's horizon, from a file of PVGIS or PVsyst.

The formats are told apart by what they hold:

- heights alone, which PVGIS takes as a user's horizon: equal steps clockwise from north;
- PVGIS's own output, as a table or JSON with ``A`` and ``H_hor``: 0 is south, and west is positive;
- that output as pvlib names it, with ``horizon_azimuth``: clockwise from north;
- PVsyst's ``.hor``, from −180° to 180°: 0 faces the equator, and west is positive.
"""

import json
import re
from pathlib import Path

import numpy as np

from perezfast.errors import InputError, Keyword, Message
from perezfast.weather.stations.tables.text import text_of

ZEROS = ("north", "south", "equator")
FINEST = 360  # directions, for a profile that is not in equal steps from north

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.I)
_MISSING = re.compile(r"nan|n/?a|#.*|null|none|[-+]?inf|-+|", re.I)
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's error
_NAMED = ("a", "h_hor"), ("horizon_azimuth", "horizon_elevation")


def checked(heights: np.ndarray, name: str) -> np.ndarray:
    """``heights``, if they can be a horizon's."""
    if not heights.size or not (abs(heights) <= 90).all():
        found = (
            f"a height of {heights[~(abs(heights) <= 90)][0]:g}" if heights.size else "no height"
        )
        raise InputError(f"{name} has {found}: give degrees above the horizontal, up to 90")
    return heights


def check_equal_steps(azimuths: np.ndarray, name: str) -> None:
    """Refuse the ``azimuths`` of many horizons, unless they are in equal steps from north."""
    if not np.allclose(azimuths, np.arange(len(azimuths)) * 360 / len(azimuths), atol=0.01):
        raise InputError(f"the azimuths of {name} must go all round, in equal steps from 0")


def in_equal_steps(azimuths: np.ndarray, heights: np.ndarray, name: str) -> np.ndarray:
    """The heights in equal steps from north, given those at ``azimuths`` clockwise from there."""
    checked(heights, name)
    if not (abs(azimuths) <= 720).all():
        raise InputError(f"{name} has an azimuth that is no angle: give degrees")
    if len(azimuths) > 1 and azimuths[0] > azimuths[-1]:  # keeps the two sides of an upright edge
        azimuths, heights = azimuths[::-1], heights[::-1]
    around = np.unique(azimuths % 360)
    even = np.allclose(around, np.arange(len(around)) * 360 / len(around), atol=0.01)
    count = len(around) if even and len(around) >= len(azimuths) - 1 else FINEST
    nudged = azimuths + 1e-9 * np.arange(len(azimuths))
    return np.interp(np.arange(count) * 360 / count, nudged, heights, period=360).round(5)


def _fields(line: str, decimal_comma: bool) -> list[str]:
    line = re.sub("[\"'°]", "", _COMMENT.split(line)[0]).replace("−", "-")
    line = line.replace(",", ".") if decimal_comma else line
    return re.split(r"\s*[,;|]\s*|\s+", line.strip().rstrip(",;|").strip())


def _has_decimal_commas(lines: list[str]) -> bool:
    """Whether commas lie within the numbers, because something else lies between them."""
    rows = [line for line in lines if re.fullmatch(r'[-−+\d\s,;|."]*\d[\s,;|"]*', line)]
    if any(re.search(r'\d"?[\s;|]+"?[-−+]?\d', row) for row in rows):
        return True
    if any("." in row for row in rows):
        return False
    # One column such as 10,7 would otherwise be azimuths in no order, with heights under 10.
    pairs = [re.fullmatch(r"\s*(-?\d\d?)(,\d+)?\s*", row) for row in rows]
    steps = np.diff([int(pair[1]) for pair in pairs if pair])
    return all(pairs) and not ((steps > 0).all() or (steps < 0).all())


def _columns(header: list[str]) -> list[int] | None:
    """Where ``header`` has the azimuth and the height, if it calls them as PVGIS or pvlib do."""
    found = [names for names in _NAMED if set(names) <= set(header)]
    return [header.index(name) for name in found[0]] if found else None


def _table(text: str, name: str) -> tuple[list[str], np.ndarray]:
    """The words of the line above the numbers, and the numbers as (row, column)."""
    lines = text.split("\n")
    decimal_comma = _has_decimal_commas(lines)
    header: list[str] = []
    rows: list[list[float]] = []
    ended = None
    for number, line in enumerate(lines, 1):
        fields = _fields(line, decimal_comma)
        if fields == [""]:
            continue
        named = _columns(header) if len(fields) == len(header) else None
        if named and any(_NUMBER.fullmatch(fields[k]) for k in named):  # other columns may be text
            fields = [field if k in named else "0" for k, field in enumerate(fields)]
        numeric = [bool(_NUMBER.fullmatch(field)) for field in fields]
        if not all(numeric):
            gaps = [bool(_MISSING.fullmatch(field)) for field in fields]
            # The first row of numbers, with a stray mark in it, must not pass for a title.
            is_marked = all(re.match(r"\W?\d", field) for field in fields)
            has_gap = any(numeric) and (all(np.add(numeric, gaps)) or named)
            if is_marked or has_gap or (rows and (numeric[0] or all(gaps))):
                raise InputError(f"line {number} of {name} lacks a number: mend it or remove it")
            if rows:
                ended = ended or number
            elif not _columns(header):  # else this line has the units
                header = [word.lower() for word in fields]
        elif ended or (rows and len(fields) != len(rows[0])):
            raise InputError(f"line {ended or number} of {name} is unlike the others: mend it")
        else:
            rows.append([float(field) for field in fields])
    if not rows:
        raise InputError(
            f"{name} holds no horizon: give one height a line, or an azimuth and a height"
        )
    return header, np.array(rows)


def _from_json(text: str, name: str) -> tuple[list[str], np.ndarray]:
    try:
        points = json.loads(text)["outputs"]["horizon_profile"]
        return ["a", "h_hor"], np.array([[p["A"], p["H_hor"]] for p in points], float).reshape(
            -1, 2
        )
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{name} is not the JSON of PVGIS's horizon tool: give that") from None


def _ask(why: str) -> InputError:
    choices = Message(", ").join_parts([Keyword("horizon_zero", zero) for zero in ZEROS[:2]])
    equator = Keyword("horizon_zero", "equator")
    return InputError(
        f"{why}: give ", choices, " (both clockwise) or ", equator, " (PVsyst's: west is positive)"
    )


def _zero_of(path: Path, header: list[str], azimuths: np.ndarray, southern: bool) -> str:
    if "h_hor" in header:
        return "south"
    if "horizon_azimuth" in header and azimuths.min() >= 0:
        return "north"
    if ".hor" not in map(str.lower, path.suffixes) or azimuths.min() >= 0 or azimuths.max() > 180:
        raise _ask(f"{path.name} does not say where its azimuth 0 lies")
    if southern:
        raise _ask(f"south of the equator, programs differ on where azimuth 0 of {path.name} lies")
    return "south"


def read_profile(path: Path, zero: str | None, latitudes: np.ndarray) -> np.ndarray:
    """A file's heights in equal steps clockwise from north, for use at ``latitudes``."""
    text = text_of(path)
    header, table = (_from_json if text.lstrip().startswith("{") else _table)(text, path.name)
    southern = bool((latitudes < 0).any())
    if 1 in table.shape and "h_hor" not in header:
        heights = table.ravel()
        azimuths, zero = np.arange(len(heights)) * 360 / len(heights), zero or "north"
    else:
        columns = [0, 1]
        if (named := _columns(header)) and len(header) <= table.shape[1]:
            columns = [k - len(header) for k in named]
        if table.shape[1] < 2 or len(table) < 2:
            raise InputError(f"{path.name} is cut short: give azimuths and heights all round")
        azimuths, heights = table[:, columns].T
        zero = zero or _zero_of(path, header, azimuths, southern)
        if np.ptp(azimuths) < 180:
            raise InputError(
                f"the azimuths in {path.name} span only {np.ptp(azimuths):g}°: give the horizon "
                "all round, with the azimuth in the first column"
            )
    return from_zero(azimuths, heights, zero, latitudes, path.name)


def from_zero(
    azimuths: np.ndarray, heights: np.ndarray, zero: str, latitudes: np.ndarray, name: str
) -> np.ndarray:
    """``in_equal_steps``, for azimuths that count from ``zero``."""
    southern = bool((latitudes < 0).any())
    if zero == "equator" and southern and (latitudes > 0).any():
        raise _ask(f"{name} cannot face the equator from both sides of it")
    if zero != "north":
        azimuths = -azimuths if zero == "equator" and southern else azimuths + 180
    return in_equal_steps(azimuths, heights, name)
