"""Where a table's rows were measured: one site or many, from its columns or its header."""

import re
from dataclasses import dataclass
from itertools import pairwise
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from perezfast.errors import InputError, Keyword
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.names import key_of
from perezfast.weather.stations.tables.numbers import numbers_in, read_numbers
from perezfast.weather.stations.tables.sheets import Sheet
from perezfast.weather.stations.timestamps.dates import distinct

_COLUMNS = {
    "lat": "lat|latitude",
    "lon": "lon|long|lng|longitude",
    "altitude": "altitude|elevation|elev",
    "name": "(site|stations?|location)(_?(id|name|code))?|stn|name|id|city",
}
_WANDER = 0.01  # degrees, of a logger's GPS
_LABEL = (
    r"(?im)(?:^|[#,;\t])[ \"]*(?:site )?(?:{})(?: ?[(\[][^)\]\n]*[)\]])?[ \"]*[:=,;\t][\s,;\"]*"
)
_VALUE = r"([-+]?\d+(?:[.,]\d+(?![.,]?\d))?)(?![\d.])"


@dataclass
class Sites:
    """Several sites, and which of them each row belongs to."""

    of_row: np.ndarray
    names: list[str]
    coords: dict[str, np.ndarray]


def site_in_header(header: str) -> Description:
    """From lines such as ``Latitude: 48.1``. Degrees with minutes are not guessed at."""

    def value(names: str, unit: str, negative: str = "") -> float | None:
        pattern = rf"{_LABEL.format(names)}{_VALUE} ?{unit}[ \"]*(?:$|[,;\t])"
        match = re.search(pattern, header)
        # "Longitude (deg W)" is positive to the west, or may be.
        if not match or (negative and re.search(rf"[(\[].*\b{negative}", match[0], re.I)):
            return None
        number = float(match[1].replace(",", "."))
        return -abs(number) if negative and (match[2] or "").upper() == negative else number

    lat = value(_COLUMNS["lat"], r"(?:°|deg)? ?([NS])?", "S")
    lon = value(_COLUMNS["lon"], r"(?:°|deg)? ?([EW])?", "W")
    if lat is None or lon is None:
        return {}
    said: Description = {"lat": lat, "lon": lon}
    altitude = value(_COLUMNS["altitude"], r"(?:m(?: a\.?s\.?l\.?)?)?")
    if altitude is not None and -500 < altitude < 9000 and not re.search(r"\b(ft|feet)\b", header):
        said["altitude"] = altitude
    return said


def site_above(sheet: Sheet) -> Description:
    """From title lines, from a row of names over a row of values, or from TMY3's first line."""
    if said := site_in_header(sheet.header):
        return said
    numbers = header_table(sheet) or _tmy3_line(sheet)
    found = {
        what: value
        for what in ("lat", "lon", "altitude")
        for name, value in numbers.items()
        if re.fullmatch(_COLUMNS[what], name)
    }
    if not {"lat", "lon"} <= found.keys():
        return {}
    said = {"lat": found["lat"], "lon": found["lon"]}
    if -500 < found.get("altitude", np.nan) < 9000:
        said["altitude"] = found["altitude"]
    return said


def zone_above(sheet: Sheet, lon: object) -> Description:
    """From a line such as ``Time zone: UTC+1``, or from where ``site_above`` finds the site."""
    line = re.search(
        rf"{_LABEL.format('time[ _]?zone')}([^\s,;\"]+(?:,\d+)?)[ \"]*(?:$|[,;\t])", sheet.header
    )
    text = line[1] if line else ""
    if re.fullmatch(r"(UTC|GMT)([+-]\d\d?(:\d\d)?)?|[+-]\d\d:\d\d", text) or (
        "/" in text and text in available_timezones()
    ):
        return {"tz": text}
    numbers = header_table(sheet) or _tmy3_line(sheet)
    hours = next((numbers[k] for k in ("tz", "timezone", "time_zone") if k in numbers), None)
    if re.fullmatch(r"[-+]?\d\d?([.,]\d+)?", text):
        hours = float(text.replace(",", "."))
    if hours is None or not isinstance(lon, int | float):
        return {}
    # Some programs count hours to the west, so a bare number must suit the longitude.
    solar = ((lon + 180) % 360 - 180) / 15
    return {"tz": hours} if abs(hours - solar) <= min(3, abs(hours + solar)) else {}


def _tmy3_line(sheet: Sheet) -> dict[str, float]:
    """Tables made for programs that read TMY3 keep its first line and its first two headings."""
    cells = sheet.above[0][3:7] if sheet.heading_row else []
    if sheet.headings[:2] != ["Date (MM/DD/YYYY)", "Time (HH:MM)"] or len(cells) < 4:
        return {}
    if not all(re.fullmatch(r"[-+]?\d+(\.\d*)?", cell) for cell in cells):
        return {}
    return dict(zip(("tz", "lat", "lon", "altitude"), map(float, cells), strict=True))


def header_table(sheet: Sheet) -> dict[str, float]:
    """The numbers in a header that has a row of names, such as Latitude, over a row of values."""
    rows = [row for row in sheet.above[: sheet.heading_row] if any(row)]
    for names, cells in pairwise(rows):
        if {"lat", "latitude"} & set(map(key_of, names)):
            return {
                key_of(name): float(cell.replace(",", "."))
                for name, cell in zip(names, cells, strict=False)
                if re.fullmatch(r"[-+]?\d+([.,]\d*)?", cell)
            }
    return {}


def site_columns(sheet: Sheet) -> dict[str, int]:
    keys = [key_of(re.split(r"[(\[]", heading)[0]) for heading in sheet.headings]
    found = {
        what: n
        for what, pattern in _COLUMNS.items()
        for n, key in reversed(list(enumerate(keys)))
        if re.fullmatch(pattern, key)
    }
    if "lat" not in found or "lon" not in found:
        found.pop("altitude", None)
    return found


def sites_in_columns(
    sheet: Sheet, times: pd.Index, said: Description, request: Request
) -> tuple[Description, Sites | None]:
    """The one site that the columns give, or else the many."""
    columns = site_columns(sheet)
    axes = {k: numbers_in(sheet, n, said) for k, n in columns.items() if k in ("lat", "lon")}
    coords = {axis: values for axis, values in axes.items() if not np.isnan(values).all()}
    moved = np.zeros(len(times), bool)
    for values in coords.values():
        moved |= np.abs(values - _first(values)) > _WANDER
    if "altitude" in columns and sheet.units()[columns["altitude"]] in (None, "m"):
        heights = read_numbers(sheet, [columns["altitude"]], said)[columns["altitude"]]
        if isinstance(heights, np.ndarray) and ((heights > -500) & (heights < 9000)).all():
            coords["altitude"] = heights
    # A few times come twice at one site too, when the clocks go back.
    is_one = not (moved.any() or (columns and times.nunique() <= 0.75 * len(times)))
    sites = None if is_one else _many(sheet, times, columns, coords, moved, request)
    if sites:
        return {}, sites
    site: Description = {}
    if "lat" in coords:
        site["lat"] = _first(coords["lat"])
    if "lon" in coords:
        site["lon"] = _first(coords["lon"])
    # A column of elevations that varies is the sun's.
    if "altitude" in coords and not np.ptp(coords["altitude"]):
        site["altitude"] = _first(coords["altitude"])
    return site, None


def _first(values: np.ndarray) -> float:
    return float(values[np.isnan(values).argmin()])


def _many(
    sheet: Sheet,
    times: pd.Index,
    columns: dict[str, int],
    coords: dict[str, np.ndarray],
    moved: np.ndarray,
    request: Request,
) -> Sites | None:
    codes, names = np.zeros(len(times), int), [""]
    if "name" in columns:
        codes, texts = distinct(sheet.body[columns["name"]])
        # An "id" may only number the rows.
        codes, names = (
            (codes, texts.tolist()) if 2 * texts.size <= codes.size else (0 * codes, [""])
        )
    if len(names) == 1 and {"lat", "lon"} <= coords.keys() and times.has_duplicates:
        codes, places = pd.factorize(coords["lat"] + 1j * coords["lon"], use_na_sentinel=False)
        is_spread = moved.any() or 2 * times.nunique() <= len(times)
        names = [f"{p.real:g} {p.imag:g}" for p in places] if is_spread else [""]
    if len(names) == 1:
        if moved.any():
            problem = "so the site moves: add a column named site, or save one file for each"
            axis = max(coords.keys() - {"altitude"}, key=lambda k: np.nanstd(coords[k]))
            raise sheet.fault(moved.argmax(), columns[axis], problem)
        return None
    each = {k: pd.Series(v).groupby(codes).first().to_numpy() for k, v in coords.items()}
    for axis in "lat", "lon":
        if axis not in each:
            if np.shape(getattr(request, axis)) != (len(names),):
                raise InputError(
                    f"{sheet.origin} holds {len(names)} sites, and not their places: add columns "
                    "lat and lon, or save one file for each and give ",
                    *(Keyword("lat"), " and ", Keyword("lon")),
                )
        elif (wrong := np.isnan(each[axis])[codes]).any():
            raise sheet.fault(wrong.argmax(), columns[axis], "so that site has no place: add it")
        elif (wrong := np.abs(coords[axis] - each[axis][codes]) > _WANDER).any():
            problem = (
                f"so site {names[codes[wrong.argmax()]]!r} moves: give each place its own name"
            )
            raise sheet.fault(wrong.argmax(), columns[axis], problem)
    if "altitude" in each and (coords["altitude"] != each["altitude"][codes]).any():
        del each["altitude"]
    return Sites(codes, names, each)
