"""Which columns of a table give the time, and the stamp of each row."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from perezfast.errors import InputError
from perezfast.weather.request import Request
from perezfast.weather.stations.tables.columns import column_named
from perezfast.weather.stations.tables.names import key_of, time_part_of
from perezfast.weather.stations.tables.sheets import Sheet
from perezfast.weather.stations.timestamps import dates
from perezfast.weather.stations.timestamps.dates import STAMP
from perezfast.weather.time.calendars import DAY

_CLOCK = re.compile(r"\d\d?[:h]\d\d")
_COUNT = re.compile(r"\d{5,14}([.,]\d+)?")
_IN_THE_DAY = ("clock", "hour", "minute", "second")
_ORDERS = {"DMY": "dd_mm_yy|tt_mm_jj|jj_mm_aa", "MDY": "mm_dd_yy", "YMD": "yy_mm_dd"}
_LABELS = {"start": "start|begin|beginning|starting", "end": "end|ending"}


def time_columns(
    sheet: Sheet, said: Mapping[str, Any], sidecar: str, label: str | None
) -> dict[str, int]:
    """The columns that give the time: ``stamp`` or ``year`` and the like, and ``clock``."""
    named = [column_named(sheet, name, "the time") for name in said.get("time_columns", ())]
    found: dict[str, int] = {}
    stamps: dict[int, bool] = {}  # whether each tells the rows apart
    for n in named or range(sheet.body.shape[1]):
        cells = dates.tidy(sheet.body[n].dropna().iloc[:30])
        part = time_part_of(sheet.headings[n]) or ("time" if named else None)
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
    if found.keys() == {"month"}:
        return found
    raise InputError(
        f"{sheet.origin} has no column of dates, nor of year, month and day: add one, or name it "
        f'with "time_columns": ["NAME"] in {sidecar}'
    )


def _merit(sheet: Sheet, column: int, label: str | None) -> tuple[bool, bool, bool]:
    """Of several columns of stamps, the best goes with the label and says most about itself."""
    stated = stated_in_headings(sheet, {"stamp": column})
    return label is None or stated.get("label", label) == label, "label" in stated, "tz" in stated


def _mostly(cells: pd.Series, pattern: re.Pattern[str]) -> bool:
    return bool(cells.size) and 2 * sum(bool(pattern.match(cell)) for cell in cells) >= cells.size


def _zone_in(heading: str) -> str | None:
    match = re.search(r"(?<![A-Z])(UTC|GMT)(?![A-Z])( ?[+-]\d[\d:.]*)?", heading.upper())
    return match[0] if match else None


def stated_in_headings(sheet: Sheet, columns: Mapping[str, int]) -> dict[str, str]:
    """What headings such as ``Time (UTC+1)``, ``period_end`` and ``Date (MM/DD/YY)`` say."""
    rows = sheet.headings, *sheet.subheadings
    words = " ".join(row[n] for row in rows for n in columns.values())
    stated = {"tz": zone} if (zone := _zone_in(words)) else {}
    for order, pattern in _ORDERS.items():
        if re.search(pattern, key_of(words)):
            stated["date_order"] = order
    for label, pattern in _LABELS.items():
        if re.search(f"(^|_)({pattern})(_|$)", key_of(words)):
            stated["label"] = label
    return stated


def drop_other_rows(sheet: Sheet, columns: Mapping[str, int], request: Request) -> None:
    """Remove comments, repeated headings, and the totals and remarks under a table."""
    column = next(columns[part] for part in ("stamp", "year", "month") if part in columns)
    cells = dates.tidy(sheet.body[column])
    dated = cells.str[:1].str.isdigit().to_numpy(bool, copy=True)
    for at in np.flatnonzero(~dated):
        cell = cells.iloc[at]
        dated[at] = bool(STAMP.match(cell) or (len(columns) == 1 and dates.month_of(cell)))
    if not dated.any():
        raise sheet.fault(cells.index[0], column, "and no row has a date: give each row one")
    repeats = {row[column] for row in sheet.above if column < len(row)} - {""}
    last = np.flatnonzero(dated)[-1]
    for line in cells.index[:last][~dated[:last]]:
        row = [str(cell).strip() for cell in sheet.body.loc[line].dropna()]
        numbers = any(re.fullmatch(r"[-+]?[\d.,]+", cell) for cell in row)
        if numbers and not row[0].startswith("#") and cells[line] not in repeats:
            raise sheet.fault(line, column, "which is not a date: correct or remove that row")
    if not dated.all():
        lines = cells.index[~dated]
        more = f" and {lines.size - 1} more" if lines.size > 1 else ""
        request.note(f"{sheet.origin}: line {lines[0]}{more} left out, for having no date")
        sheet.body = sheet.body[dated]


@contextmanager
def _reading(sheet: Sheet, column: int) -> Iterator[pd.Series]:
    """A column's text, with any failure to read it turned into an error that names the cell."""
    try:
        yield dates.tidy(sheet.body[column])
    except dates.UnreadableError as failure:
        raise sheet.fault(sheet.body.index[failure.at], column, failure.problem) from None


def _whole(text: str) -> int | None:
    match = re.fullmatch(r"(\d{1,4})([.,]0*)?", text)
    return int(match[1]) if match else None


def _part(sheet: Sheet, columns: Mapping[str, int], part: str, top: int) -> np.ndarray:
    def read(text: str) -> int | None:
        value = dates.month_of(text) if part == "month" and not text[:1].isdigit() else _whole(text)
        return value if value is not None and value <= top else None

    with _reading(sheet, columns[part]) as cells:
        return dates.each_distinct(cells, read, f"which is no {part}: correct it").astype(int)


def _days_from_parts(sheet: Sheet, columns: Mapping[str, int]) -> np.ndarray:
    years = _part(sheet, columns, "year", 2199)
    months = days = into_year = np.ones_like(years)
    if "doy" in columns and not {"month", "day"} <= columns.keys():
        into_year = _part(sheet, columns, "doy", 366)
    else:
        months = _part(sheet, columns, "month", 12)
        days = _part(sheet, columns, "day", 31) if "day" in columns else days
    with _reading(sheet, columns.get("day", columns["year"])):
        numbers = dates.each_distinct(
            pd.Series(years * 10000 + months * 100 + days),
            lambda n: dates.day_number(int(n) // 10000, int(n) // 100 % 100, int(n) % 100),
            "and there is no such date: correct it",
        )
    return numbers + into_year - 1


def _time_of_day(sheet: Sheet, columns: Mapping[str, int]) -> tuple[np.ndarray, np.ndarray]:
    with _reading(sheet, columns.get("hour", columns.get("clock", 0))) as cells:
        if (cells == "").any():
            raise dates.UnreadableError((cells == "").argmax(), "so that row has no time: add it")
        values = pd.to_numeric(cells.str.replace(",", "."), errors="coerce").to_numpy(float)
        if np.isnan(values).any():
            return dates.read_clocks(cells)
        if values.max() > 24 and not (values % 1).any():  # 130 is 01:30
            digits = 4 if values.max() <= 2400 else 6
            return dates.read_clocks(pd.Series([f"{v:0{digits}.0f}" for v in values]))
        if (wrong := (values < 0) | (values > 24)).any():
            raise dates.UnreadableError(wrong.argmax(), "which is no time of day: correct it")
    in_days = "clock" in columns and values.max() <= 1
    seconds = dates.to_whole(values * (DAY if in_days else 3600))
    for part, size in ("minute", 60), ("second", 1):
        if part in columns and "hour" in columns and not (values % 1).any():
            seconds += size * _part(sheet, columns, part, 60)
    return seconds, np.full(seconds.size, np.nan)


def read_index(
    sheet: Sheet, columns: Mapping[str, int], said: Mapping[str, Any], sidecar: str
) -> pd.Index:
    """Each row's time, in UTC if the stamps give their zone; or its month, for a climatology."""
    if columns.keys() == {"month"}:
        return pd.Index(_part(sheet, columns, "month", 12), name="month")
    if "stamp" in columns:
        with _reading(sheet, columns["stamp"]) as cells:
            seconds, east = dates.read_stamps(cells, said.get("date_order"), sidecar)
    else:
        seconds = _days_from_parts(sheet, columns) * DAY
        east = np.full(seconds.size, np.nan)
    if columns.keys() & {"clock", "hour"} and not (seconds % DAY).any():
        clock, zone = _time_of_day(sheet, columns)
        seconds, east = seconds + clock, np.where(np.isnan(zone), east, zone)
    zoned = ~np.isnan(east)
    if zoned.any() and not zoned.all():
        column = columns.get("clock", columns.get("stamp", 0))
        problem = "which has no zone though other rows do: give all of them one, or none"
        raise sheet.fault(sheet.body.index[zoned.argmin()], column, problem)
    # Days and months keep their local dates.
    if not zoned.any() or (seconds.size > 1 and not (seconds % DAY).any() and east.any()):
        return pd.DatetimeIndex(seconds.astype(np.int64).astype("M8[s]"))
    return pd.DatetimeIndex((seconds - east).astype(np.int64).astype("M8[s]"), tz="UTC")
