"""The table in a text file, whatever separates its cells."""

import csv
import io
import re
from collections.abc import Sequence

import pandas as pd

from perezfast.errors import InputError
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables import layout, long_logs
from perezfast.weather.stations.tables.months import typed_by_hand
from perezfast.weather.stations.tables.sheets import Rows, Sheet

_SEPARATORS = "\t;,| "
_FIRST_LINES = re.compile(rf"(?:.*\n?){{0,{layout.HEAD_ROWS}}}")


def split_rows(lines: Sequence[str], separator: str) -> Rows:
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


def read_sheet(text: str, origin: str, said: Description, request: Request) -> Sheet:
    """The table in delimited text."""
    top = _FIRST_LINES.match(text)
    lines = top[0].split("\n") if top else []
    stripped = [line.strip(" ") + "\n" for line in lines[: layout.HEAD_ROWS]]
    layouts: list[tuple[tuple[int, ...], str, Rows, int, int]] = []
    for separator in _SEPARATORS:
        if not any(separator in line for line in stripped):
            continue
        if separator == " " and any(_parts_rows(each[2][each[4] :]) for each in layouts):
            continue
        rows = split_rows(stripped, separator)
        if months := typed_by_hand(rows, origin):
            return months
        if found := layout.locate(rows):
            headings, data = rows[found[0]], rows[found[1]]
            score = *layout.rank(headings, data)[1:4], layout.count_values(data)
            if separator == " ":
                layouts.clear()  # the others were found in a legend above the table
            layouts.append((score, separator, rows, *found))
    if not layouts:
        raise layout.no_table(origin)
    _, separator, rows, heading, first = max(layouts, key=lambda each: each[0])
    width = _width(rows[heading], rows[first:], origin, request)
    sheet = Sheet(origin, rows[:first], heading, pd.DataFrame(), "\n".join(lines[:heading]))
    start = sum(len(line) + 1 for line in lines[:first])
    # Outside comma-separated files 1.234 may be a thousand, so there numbers stay text for now.
    as_text = separator != "," or "decimal" in said
    if not long_logs.read_body(sheet, text, start, separator, width, as_text, said):
        sheet.body = _body(text[start:], separator, width, as_text, origin, first)
    last = split_rows([text[text.rfind("\n") + 1 :].strip()], separator)
    if last and last[0] and layout.is_data(last[0]) and len(last[0]) < len(rows[first]):
        request.warn(f"{origin} stops in the middle of its last row, which is left out")
        sheet.keep(sheet.body.index != sheet.body.index[-1])
    return sheet


def _parts_rows(rows: Rows) -> bool:
    """Whether a separator is in the rows of a table, and not only in some lines of text."""
    return 2 * sum(len(row) > 1 for row in rows) >= sum(map(any, rows))


def _width(headings: Sequence[str], rows: Rows, origin: str, request: Request) -> int:
    """A logger's table may outgrow its headings. Decimal commas or row names look otherwise."""
    widths = {layout.filled_width(row) for row in rows if any(row)}
    if len(widths) == 1 and min(widths) > len(headings) + 1:
        has_points = any(re.fullmatch(r"-?\d+\.\d+", cell) for cell in rows[0])
        if has_points:
            request.warn(f"{origin} has more columns than names: the last ones are left out")
            return min(widths)
    return len(headings)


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
            na_values=long_logs.EMPTY,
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
