"""Find the headings and the first row of data among a file's first rows."""

import re
from collections.abc import Sequence

from perezfast.errors import InputError
from perezfast.weather.stations.tables.names import role_of, split_units, time_part_of
from perezfast.weather.stations.tables.sheets import Rows
from perezfast.weather.stations.timestamps.dates import STAMP, month_of

HEAD_ROWS = 300
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")


def count_values(row: Sequence[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell) or STAMP.match(cell)) for cell in row)


def _is_comment(row: Sequence[str]) -> bool:
    return row[0].startswith("#") and not re.match(r"#(N/A|[A-Z/0]+[!?])$", row[0])


def is_data(row: Sequence[str]) -> bool:
    values, filled = count_values(row), sum(map(bool, row))
    if _is_comment(row):
        return False
    if any(map(STAMP.match, row)):
        return values > 1 or bool(STAMP.match(row[0])) or filled == 1
    return values >= max(2, filled / 2) or bool(values and any(map(month_of, row)))


def known_headings(row: Sequence[str]) -> int:
    return sum(bool(time_part_of(cell) or role_of(split_units(cell)[0])) for cell in row)


def filled_width(row: Sequence[str]) -> int:
    return max((n + 1 for n, cell in enumerate(row) if cell), default=0)


def locate(rows: Rows) -> tuple[int, int] | None:
    """The positions of the headings and of the first row of data."""
    filled = [n for n, row in enumerate(rows) if any(row)]
    # A title may hold dates and numbers too, so look for a run of data; then for any at all.
    for run in 3, 1:
        for at in range(1, len(filled)):
            if not all(is_data(rows[n]) for n in filled[at : at + run]):
                continue
            above = [
                n for n in filled[max(at - 12, 0) : at] if not is_data(rows[n]) and rows[n][1:]
            ]
            if above:
                heading = max(above, key=lambda n: rank(rows[n], rows[filled[at]]))
                below = (n for n in filled if n > heading)
                return heading, next(n for n in below if _is_dated(rows[n], rows[heading]))
    return None


def _is_dated(row: Sequence[str], headings: Sequence[str]) -> bool:
    """A row with a date is data, whatever its other cells hold."""
    dates = [cell for cell, name in zip(row, headings, strict=False) if time_part_of(name)]
    is_date = count_values(dates) or any(map(month_of, [*dates, row[0]]))
    # Twelve rows have no line of numbers between them and their headings.
    if [part for part in map(time_part_of, headings) if part] == ["month"]:
        is_date = is_date or count_values(row)
    return is_data(row) or (bool(is_date) and not _is_comment(row))


def rank(row: Sequence[str], data: Sequence[str]) -> tuple[bool, bool, bool, int, int]:
    """How much a row looks like the headings above a row of data."""
    is_legend = _is_comment(row) and re.search(r" - |: |=", row[0])
    if row[0] == "TOA5" or is_legend:
        return False, False, False, 0, 0
    names = {cell for cell in row if cell and not count_values([cell])}
    known = known_headings(row)
    fits = known > 0 and filled_width(data) <= filled_width(row) <= len(data)
    enough = 2 * len(names) >= min(filled_width(data), 4)
    return enough, fits and not _is_comment(row), fits, known, len(names)


def no_table(origin: str) -> InputError:
    return InputError(
        f"{origin} has no rows of data under a row of column names: give a table with "
        "columns such as time and ghi"
    )
