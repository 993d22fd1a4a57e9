"""Twelve months as people type them: across the page, or down it with no headings."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from perezfast.errors import InputError
from perezfast.weather.stations.tables.layout import HEAD_ROWS, count_values
from perezfast.weather.stations.tables.names import is_units, role_of, split_units, time_part_of
from perezfast.weather.stations.tables.sheets import Rows, Sheet
from perezfast.weather.stations.timestamps.dates import month_of

_YEAR = re.compile(r"(19|20)\d\d")


def typed_by_hand(rows: Rows, origin: str) -> Sheet | None:
    """The table with a row for each month, if it is laid out in one of these ways."""
    filled = {n: row for n, row in enumerate(rows) if any(row)}
    for n, row in filled.items():
        if columns := _month_columns(row):
            if len(rows) >= HEAD_ROWS and any(rows[-1]):
                raise InputError(f"{origin} is too long for months across: give a row for each")
            below = [cells for at, cells in filled.items() if at > n]
            return _turned(row, columns, below, origin, rows[:n])
    cells = [[cell for cell in row if cell] for row in filled.values()]
    if len(cells) in (12, 13) and all(len(row) <= 2 for row in cells):
        months = [month_of(row[0]) or row[0].lstrip("0") for row in cells[:12]]
        if [str(month) for month in months] == [str(n) for n in range(1, 13)]:
            body = pd.DataFrame([[*row, np.nan][:2] for row in cells], [n + 1 for n in filled])
            return Sheet(origin, [["month", "ghi"]], 0, body.astype(object))
    return None


def _month_columns(row: Sequence[str]) -> dict[int, int]:
    """The month of each column, if the row heads twelve."""
    if len(row) < 12:
        return {}
    months = {n: month for n, cell in enumerate(row) if (month := month_of(cell))}
    if not months and (not row[0] or time_part_of(row[0]) in ("month", "year")):
        months = {n: int(cell) for n, cell in enumerate(row) if cell.isdecimal()}
        return months if list(months.values()) == list(range(1, 13)) else {}
    return months if sorted(months.values()) == list(range(1, 13)) else {}


def _turned(
    top: Sequence[str], months: dict[int, int], below: Rows, origin: str, titles: Rows
) -> Sheet | None:
    """Each row is a variable, a year, or a variable in a year."""
    first = min(months)
    corner = [c for c in top[:first] if role_of(split_units(c)[0]) or split_units(c)[1]]
    corner += [f"ghi ({cell})" for cell in top[:first] if "/" in cell and is_units(cell)]
    found: dict[tuple[str, str], list[str]] = {}
    for row in below:
        cells = [row[n] if n < len(row) else "" for n in months]
        if not count_values(cells):
            continue
        labels = [cell for cell in row[:first] if cell]
        labels = labels or [c for c in row[max(months) + 1 :] if not count_values([c]) and c]
        year = next(filter(_YEAR.fullmatch, labels), "")
        words = [cell for cell in labels if not count_values([cell])]
        name = words[0] if words else next(iter(corner), "ghi")
        units = next((cell for cell in reversed(words) if is_units(cell)), None)
        if units == name:
            name = f"ghi ({units})"
        elif units:
            name = f"{name} ({units.strip('()[]')})"
        if (year, name) in found:
            raise InputError(f"{origin} has two rows for {name} {year}".strip() + ": name each")
        found[year, name] = cells
    # Beside rows for each year, the others are their means or totals.
    years = list(dict.fromkeys(year for year, _ in found if year)) or [""]
    names = list(dict.fromkeys(name for year, name in found if year in years))
    if not names:
        return None
    body = pd.DataFrame(
        [
            [year, str(month), *(found.get((year, name), [""] * 12)[k] or np.nan for name in names)]
            for year in years
            for k, month in enumerate(months.values())
        ],
        index=[n + 1 for n in months] * len(years),
        dtype=object,
    )
    skip = 0 if years[0] else 1
    headings = ["year", "month", *names][skip:]
    body = body.iloc[:, skip:].set_axis(range(len(headings)), axis=1)
    header = "\n".join(",".join(row) for row in titles)
    return Sheet(origin, [headings], 0, body, header, row_name="column")
