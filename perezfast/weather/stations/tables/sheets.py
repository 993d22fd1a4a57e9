"""Find the table in a text file: its separator, its headings and its first row."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from perezfast.errors import InputError
from perezfast.weather.request import Request
from perezfast.weather.stations.tables.names import is_units, role_of, split_units, time_part_of
from perezfast.weather.stations.timestamps.dates import STAMP, month_of

HEAD_ROWS = 300
_SEPARATORS = "\t;,| "
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")

Rows = Sequence[Sequence[str]]


@dataclass
class Sheet:
    """A table as it stands in a file. Columns go by position, and rows by line number."""

    origin: str
    above: Rows  # every row above the data
    heading_row: int
    body: pd.DataFrame

    @property
    def headings(self) -> list[str]:
        return self._padded(self.above[self.heading_row])

    @property
    def subheadings(self) -> list[list[str]]:
        """The rows between the headings and the data: units, and a logger's processing."""
        return [self._padded(row) for row in self.above[self.heading_row + 1 :] if any(row)]

    def _padded(self, row: Sequence[str]) -> list[str]:
        return [*row, *[""] * self.body.shape[1]][: self.body.shape[1]]

    def units(self) -> list[str | None]:
        """Each column's units, from its heading or the row of units."""
        rows = [row for row in self.subheadings if any(map(is_units, row))]
        below = rows[0] if rows else [""] * self.body.shape[1]
        return [
            split_units(heading)[1] or (cell if cell.strip("-[]() ") else None)
            for heading, cell in zip(self.headings, below, strict=True)
        ]

    def fault(self, line: Any, column: int, problem: str) -> InputError:
        """The error for one cell."""
        cell = self.body[column][line]
        shown = "empty" if pd.isna(cell) else repr(str(cell).removesuffix(".0")[:40])
        heading = " ".join(self.headings[column].split()) or f"column {column + 1}"
        return InputError(f"{self.origin}, line {line}: {heading} is {shown}, {problem}")


def _count_values(row: Sequence[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell) or STAMP.match(cell)) for cell in row)


def _is_data(row: Sequence[str]) -> bool:
    values, filled = _count_values(row), sum(map(bool, row))
    if any(map(STAMP.match, row)):
        return values > 1 or bool(STAMP.match(row[0])) or filled == 1
    return values >= max(2, filled / 2) or bool(values and month_of(row[0]))


def known_headings(row: Sequence[str]) -> int:
    return sum(bool(time_part_of(cell) or role_of(split_units(cell)[0])) for cell in row)


def locate(rows: Rows) -> tuple[int, int] | None:
    """The positions of the headings and of the first row of data."""
    filled = [n for n, row in enumerate(rows) if any(row)]
    is_data = {n: _is_data(rows[n]) for n in filled}
    # A title may hold dates and numbers too, so look for a run of data; then for any at all.
    for run in 3, 1:
        for at in range(1, len(filled)):
            if not all(is_data[n] for n in filled[at : at + run]):
                continue
            above = [n for n in filled[max(at - 12, 0) : at] if not is_data[n] and rows[n][1:]]
            if above:
                width = len(rows[filled[at]])
                heading = max(above, key=lambda n: _rank(rows[n], width))
                return heading, next(n for n in filled if n > heading and is_data[n])
    return None


def _rank(row: Sequence[str], width: int) -> tuple[bool, int, int]:
    """How much a row looks like the headings of a table this wide."""
    if row[0] == "TOA5":
        return False, 0, 0
    names = {cell for cell in row if cell and not _count_values([cell])}
    return 2 * len(names) >= min(width, 4), known_headings(row), len(names)


def no_table(origin: str) -> InputError:
    return InputError(
        f"{origin} has no rows of data under a row of column names: give a table with "
        "columns such as time and ghi"
    )


def _split(lines: Sequence[str], separator: str) -> Rows:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        for row in reader:
            rows.append([cell.strip() for cell in row])
            # A quoted cell may span lines, and rows must keep their line numbers.
            rows += [[]] * (reader.line_num - len(rows))
    except csv.Error:
        pass  # an unclosed quote, or a line of something else: the rows so far must do
    return rows


def read_sheet(text: str, origin: str, said: Mapping[str, Any], request: Request) -> Sheet:
    """The table in delimited text."""
    lines = [line.strip(" ") + "\n" for line in text.split("\n", HEAD_ROWS)[:HEAD_ROWS]]
    layouts: list[tuple[tuple[int, int], str, Rows, int, int]] = []
    for separator in _SEPARATORS:
        rows = _split(lines, separator)
        if (separator != " " or not layouts) and (found := locate(rows)):
            score = known_headings(rows[found[0]]), _count_values(rows[found[1]])
            layouts.append((score, separator, rows, *found))
    if not layouts:
        raise no_table(origin)
    _, separator, rows, heading, first = max(layouts, key=lambda layout: layout[0])
    width = len(rows[heading])
    # Outside comma-separated files 1.234 may be a thousand, so there numbers stay text for now.
    as_text = separator != "," or "decimal" in said
    body = _body(text.split("\n", first)[first], separator, width, as_text, origin, first)
    last = _split([text.rstrip().rpartition("\n")[2]], separator)
    if last and not text.endswith("\n") and _is_data(last[0]) and len(last[0]) < len(rows[first]):
        request.warn(f"{origin} stops in the middle of its last row, which is left out")
        body = body.iloc[:-1]
    return Sheet(origin, rows[:first], heading, body)


def _body(
    text: str, separator: str, width: int, as_text: bool, origin: str, skipped: int
) -> pd.DataFrame:
    spare = 8  # for separators at the ends of rows, and to notice rows that are too long
    try:
        body = pd.read_csv(
            # A first row of full width keeps pandas from taking extra cells for an index.
            io.BytesIO((separator.join(['""'] * (width + spare)) + "\n" + text).encode()),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            dtype=object if as_text else None,
            keep_default_na=False,
            na_values=["", "NaN", "NAN", "nan", "NA"],
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        ).iloc[1:]
    except pd.errors.ParserError as error:
        line = re.search(r"fields in line (\d+)", str(error))
        if not line:
            raise InputError(
                f"{origin} has a quotation mark that never closes: remove it"
            ) from None
        raise _too_long(origin, int(line[1]) - 1 + skipped, width) from None
    body.index += skipped
    starts = body.loc[body.iloc[:, width:].notna().any(axis=1), 0]
    overlong = ~starts.astype(str).str.startswith("#")
    if overlong.any():
        raise _too_long(origin, overlong.index[overlong][0], width)
    return body.iloc[:, :width].dropna(how="all")


def _too_long(origin: str, line: int, width: int) -> InputError:
    return InputError(
        f"{origin}, line {line}: more cells than the {width} column names: name every column, "
        "and if commas mark decimals, separate the cells with semicolons"
    )
