"""Which columns of a table give the time, and the time stamp of each row."""

import re
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from perezfast.errors import InputError, Keyword
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.columns import column_named
from perezfast.weather.stations.tables.names import key_of, time_part_of
from perezfast.weather.stations.tables.sheets import Sheet
from perezfast.weather.stations.timestamps import dates
from perezfast.weather.stations.timestamps.dates import STAMP
from perezfast.weather.stations.timestamps.solar import SOLAR
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.shapes import TYPICAL_YEAR

_CLOCK = re.compile(r"\d\d?[:h]\d\d")
_COUNT = re.compile(r"\d{5,14}([.,]\d+)?")
_IN_THE_DAY = ("clock", "hour", "minute", "second")
_ORDERS = {"DMY": "dd_mm_yy|tt_mm_jj|jj_mm_aa", "MDY": "mm_dd_yy", "YMD": "yy_mm_dd"}
_LABELS = {"start": "(period)?start|begin|beginning|starting", "end": "(period)?end|ending"}
_SOLAR = re.compile(r"(^|_)((true|apparent)_solar_time|tst|woz)(_|$)")


def time_columns(sheet: Sheet, said: Description, label: str | None) -> dict[str, int]:
    """The columns that give the time: ``stamp`` or ``year`` and the like, and ``clock``."""
    named = [column_named(sheet, name, "the time") for name in said.get("time_columns", ())]
    found: dict[str, int] = {}
    stamps: dict[int, bool] = {}  # whether each tells the rows apart
    for n in named or range(sheet.body.shape[1]):
        cells = sheet.cells(n, slice(30)).dropna()
        cells = dates.tidy(cells if cells.size else sheet.body[n].dropna().iloc[:30])
        part = time_part_of(sheet.headings[n]) or ("time" if named else None)
        if part is None and 2 * sum(map(bool, map(dates.month_of, cells))) > cells.size:
            part = "month"
        if part == "mm":
            part = "minute" if "hour" in found else "month"
        if _mostly(cells, STAMP) or (part == "time" and _mostly(cells, _COUNT) and not stamps):
            stamps[n] = cells.nunique() > 0.9 * cells.size
        elif _mostly(cells, _CLOCK):
            found.setdefault("hour" if part == "hour" else "clock", n)
        elif part and (part == "month" or _mostly(cells, re.compile(r"\d"))):
            found.setdefault("clock" if part == "time" else part, n)
    if "hour" in found:
        found.pop("clock", None)
    if stamps:
        best = max(stamps, key=lambda n: (stamps[n], *_merit(sheet, n, label)))
        column = found.get("hour", found.get("clock"))
        # Beside one row for each day, "sunshine time" or "time of gust" is no clock.
        if column is None or (stamps[best] and "_" in key_of(sheet.headings[column]) and not named):
            return {"stamp": best}
        return {"stamp": best} | {part: found[part] for part in _IN_THE_DAY if part in found}
    if {"year", "doy"} <= found.keys() or {"year", "month"} <= found.keys():
        return found
    # A typical year needs no year, and a climatology only its months.
    is_typical = "year" not in found and ({"month", "day"} <= found.keys() or "doy" in found)
    if found.keys() == {"month"} or (is_typical and (named or found.keys() & {"hour", "clock"})):
        return found
    if named and found.keys() == {"day", "clock"}:
        return {"doy": found["day"], "clock": found["clock"]}
    raise InputError(
        f"{sheet.origin} has no column of dates, nor of year, month and day: add one, or name it "
        "with ",
        Keyword("time_columns", ["NAME"]),
    )


def _merit(sheet: Sheet, column: int, label: str | None) -> tuple[bool, bool, bool]:
    """Of several columns of times, the best goes with the label and says most about itself."""
    stated = stated_in_headings(sheet, {"stamp": column})
    return label is None or stated.get("label", label) == label, "label" in stated, "tz" in stated


def _mostly(cells: pd.Series, pattern: re.Pattern[str]) -> bool:
    return bool(cells.size) and 2 * sum(bool(pattern.match(cell)) for cell in cells) >= cells.size


def _zone_in(heading: str) -> str | None:
    match = re.search(r"(?<![A-Z])(UTC|GMT)(?![A-Z])( ?[+-]\d[\d:.]*)?", heading.upper())
    return match[0] if match else None


def stated_in_headings(sheet: Sheet, columns: Mapping[str, int]) -> Description:
    """What headings such as ``Time (UTC+1)``, ``period_end`` and ``Date (MM/DD/YY)`` say."""
    rows = sheet.headings, *sheet.subheadings
    words = " ".join(row[n] for row in rows for n in columns.values())
    stated: Description = {"tz": zone} if (zone := _zone_in(words)) else {}
    if _SOLAR.search(key_of(words)):
        stated["tz"] = SOLAR
    for order, pattern in _ORDERS.items():
        if re.search(pattern, key_of(words)):
            stated["date_order"] = order
    for label, pattern in _LABELS.items():
        if re.search(f"(^|_)({pattern})(_|$)", key_of(words)):
            stated["label"] = label
    return stated


def drop_other_rows(sheet: Sheet, columns: Mapping[str, int], request: Request) -> None:
    """Remove comments, repeated headings, and the totals and remarks under a table."""
    column = next(columns[part] for part in ("stamp", "year", "month", "doy") if part in columns)
    cells = sheet.body[column]
    if cells.dtype.kind in "fiM" and not cells.hasnans:
        return
    codes, texts = dates.distinct(cells)
    is_month = columns.get("month") == column
    dated = np.array(
        [bool(t[:1].isdigit() or STAMP.match(t) or (is_month and dates.month_of(t))) for t in texts]
    )[codes]
    if not dated.any():
        raise sheet.fault(0, column, "and no row has a date: give each row one")
    if dated.all():
        return
    repeats = {row[column] for row in sheet.above if column < len(row)} - {""}
    for at in np.flatnonzero(~dated[: np.flatnonzero(dated)[-1]]):
        row = [str(cell).strip() for cell in sheet.body.iloc[at].dropna()]
        numbers = any(re.fullmatch(r"[-+]?[\d.,]+", cell) for cell in row)
        if numbers and not row[0].startswith("#") and texts[codes[at]] not in repeats:
            raise sheet.fault(at, column, "which is not a date: correct or remove that row")
    lines = cells.index[~dated]
    more = f" and {lines.size - 1} more" if lines.size > 1 else ""
    request.note(f"{sheet.origin}: {sheet.row_name} {lines[0]}{more} left out, for having no date")
    sheet.keep(dated)


def _read(
    sheet: Sheet,
    column: int,
    read: Callable[[pd.Series], np.ndarray | tuple[np.ndarray, np.ndarray]],
    cells: pd.Series | None = None,
) -> np.ndarray:
    """What ``read`` makes of each row, given the different cells as text. An error names a cell."""
    codes, texts = dates.distinct(sheet.body[column] if cells is None else cells)
    try:
        return np.asarray(read(texts)).take(codes, axis=-1)
    except dates.UnreadableError as failure:
        raise sheet.fault(np.argmax(codes == failure.at), column, failure.problem) from None


def _whole(text: str) -> int | None:
    match = re.fullmatch(r"(\d{1,4})([.,]0*)?", text)
    return int(match[1]) if match else None


def _part(sheet: Sheet, columns: Mapping[str, int], part: str, top: int) -> np.ndarray:
    def read(text: str) -> int | None:
        value = dates.month_of(text) if part == "month" and not text[:1].isdigit() else _whole(text)
        return value if value is not None and value <= top else None

    problem = f"which is no {part}: correct it"
    return _read(sheet, columns[part], lambda t: dates.each_distinct(t, read, problem)).astype(int)


def _days_from_parts(sheet: Sheet, columns: Mapping[str, int]) -> np.ndarray:
    years = np.full(len(sheet.body), TYPICAL_YEAR)
    if "year" in columns:
        years = _part(sheet, columns, "year", 2199)
    months = days = into_year = np.ones_like(years)
    if "doy" in columns and not {"month", "day"} <= columns.keys():
        into_year = _part(sheet, columns, "doy", 366)
    else:
        months = _part(sheet, columns, "month", 12)
        days = _part(sheet, columns, "day", 31) if "day" in columns else days

    def day(text: str) -> int | None:
        return dates.day_number(int(text) // 10000, int(text) // 100 % 100, int(text) % 100)

    column = next(columns[part] for part in ("day", "year", "doy") if part in columns)
    problem = "and there is no such date: correct it"
    digits = pd.Series(years * 10000 + months * 100 + days)
    return (
        _read(sheet, column, lambda t: dates.each_distinct(t, day, problem), digits) + into_year - 1
    )


def _time_of_day(sheet: Sheet, columns: Mapping[str, int]) -> tuple[np.ndarray, np.ndarray]:
    has_minutes = "hour" in columns

    def read(cells: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        nonlocal has_minutes
        if (cells == "").any():
            raise dates.UnreadableError((cells == "").argmax(), "so that row has no time: add it")
        values = pd.to_numeric(cells.str.replace(",", "."), errors="coerce").to_numpy(float)
        is_whole = not (values % 1).any()
        has_minutes &= is_whole and values.max() <= 24
        if np.isnan(values).any():
            return dates.read_clocks(cells)
        if values.max() > 24 and is_whole:  # 130 is 01:30
            digits = 4 if values.max() <= 2400 else 6
            return dates.read_clocks(pd.Series([f"{v:0{digits}.0f}" for v in values]))
        if (wrong := (values < 0) | (values > 24)).any():
            raise dates.UnreadableError(wrong.argmax(), "which is no time of day: correct it")
        in_days = "clock" in columns and values.max() <= 1 and not is_whole
        return dates.to_whole(values * (DAY if in_days else 3600)), np.full(values.size, np.nan)

    seconds, east = _read(sheet, columns.get("hour", columns.get("clock", 0)), read)
    for part, size in ("minute", 60), ("second", 1):
        if part in columns and has_minutes:
            seconds += size * _part(sheet, columns, part, 60)
    return seconds, east


def _stamps(sheet: Sheet, column: int, order: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Clock time in seconds since 1970, and seconds east of Greenwich (NaN where not given)."""
    cells = sheet.body[column]
    if cells.dtype.kind == "M":
        times = (
            pd.DatetimeIndex(cells).round("s") if cells.dt.tz is None else pd.DatetimeIndex(cells)
        )
        local = times.tz_localize(None).to_numpy("M8[s]").astype(float)
        return local, local - times.to_numpy("M8[s]").astype(float) if times.tz else local * np.nan
    if cells.dtype.kind in "fi" and not dates.COMPACT.fullmatch(f"{cells.iloc[0]:.15g}"):
        try:
            return dates.counted(cells)
        except dates.UnreadableError as failure:
            raise sheet.fault(failure.at, column, failure.problem) from None
    seconds, east = _read(sheet, column, lambda texts: dates.read_stamps(texts, order))
    if column in sheet.clock_times:
        clock, east = _read(
            sheet, column, lambda t: dates.read_clocks(t.str.lstrip("T")), sheet.clock_times[column]
        )
        seconds += clock
    return seconds, east


def read_index(
    sheet: Sheet, columns: Mapping[str, int], said: Description, request: Request
) -> pd.Index:
    """Each row's time, in UTC if the table gives its zone; or its month, for a climatology."""
    if columns.keys() == {"month"}:
        return pd.Index(_part(sheet, columns, "month", 12), name="month")
    if "stamp" in columns:
        seconds, east = _stamps(sheet, columns["stamp"], said.get("date_order"))
    else:
        seconds = _days_from_parts(sheet, columns) * DAY
        east = np.full(seconds.size, np.nan)
        if "year" not in columns:
            request.note(f"{sheet.origin} gives no year, and is dated {TYPICAL_YEAR}")
    is_dates = not (seconds[:100] % DAY).any() and not (seconds % DAY).any()
    if columns.keys() & {"clock", "hour"} and is_dates:
        clock, zone = _time_of_day(sheet, columns)
        seconds, east = seconds + clock, np.where(np.isnan(zone), east, zone)
        is_dates = not (clock % DAY).any()
    zoned = ~np.isnan(east)
    if zoned.any() and not zoned.all():
        column = columns.get("clock", columns.get("stamp", 0))
        problem = "which has no zone though other rows do: give all of them one, or none"
        raise sheet.fault(zoned.argmin(), column, problem)
    # Days and months keep their local dates.
    if not zoned.any() or (seconds.size > 1 and is_dates and east.any()):
        return pd.DatetimeIndex(seconds.astype(np.int64).view("M8[s]"))
    return pd.DatetimeIndex((seconds - east).astype(np.int64).view("M8[s]"), tz="UTC")


def times_of(sheet: Sheet, said: Description) -> pd.Index:
    """The rows' times, for a provider whose conventions depend on them. Other rows are dropped."""
    columns, quiet = time_columns(sheet, said, said.get("label")), Request()
    drop_other_rows(sheet, columns, quiet)
    return read_index(sheet, columns, stated_in_headings(sheet, columns) | said, quiet)
