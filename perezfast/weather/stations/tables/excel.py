"""Find the table in an Excel workbook."""

import datetime
import itertools
import warnings
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from perezfast.errors import InputError, Keyword
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.layout import HEAD_ROWS, locate, no_table
from perezfast.weather.stations.tables.months import typed_by_hand
from perezfast.weather.stations.tables.names import role_of, split_units
from perezfast.weather.stations.tables.sheets import Sheet

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path, head: bytes) -> bool:
    if not head.startswith(b"PK"):
        return head.startswith(_OLD_WORKBOOK)
    if path.suffix.lower() in (".xlsx", ".xlsm", ".ods"):
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def read_workbook(path: Path, said: Description, wanted: Collection[str | None]) -> Sheet:
    """The one sheet that holds the table. ``wanted`` are headings that the user has named."""
    sheets = _sheets(path, said.get("sheet"))
    useful = {
        title: sheet
        for title, sheet in sheets.items()
        if any(name in wanted or role_of(split_units(name)[0]) for name in sheet.headings)
    }
    sheets = useful or sheets
    if not sheets:
        raise no_table(path.name)
    if len(sheets) > 1:
        raise InputError(
            f"{path.name} has tables on the sheets {', '.join(map(repr, sheets))}: choose one "
            "with ",
            Keyword("sheet", next(iter(sheets))),
        )
    return next(iter(sheets.values()))


def _sheets(path: Path, chosen: str | None) -> dict[str, Sheet]:
    import openpyxl

    try:
        # Given a file and not its name, openpyxl does not insist on the suffix.
        with open(path, "rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            found = {t: _sheet(p, path.name) for t, p in pages.items() if chosen in (None, t)}
    except (PermissionError, MemoryError, InputError):
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path.name} is damaged, locked with a password, or in an older format: "
            "save it as .xlsx or CSV"
        ) from None
    if chosen is not None and not found:
        raise InputError(f"{path.name} has no sheet {chosen!r}: choose from {', '.join(pages)}")
    return {title: sheet for title, sheet in found.items() if sheet}


def _sheet(page: "ReadOnlyWorksheet", origin: str) -> Sheet | None:
    page.reset_dimensions()  # some programs record a size that cuts the table short
    rows = ([_plain(cell) for cell in row] for row in page.iter_rows(values_only=True))
    top = list(itertools.islice(rows, HEAD_ROWS))
    text = [["" if cell is None else str(cell).strip() for cell in row] for row in top]
    if months := typed_by_hand(text, origin):
        return months
    found = locate(text)
    if found is None:
        return None
    heading, first = found
    width = len(text[heading])
    cells = [[*row, *[None] * width][:width] for row in itertools.chain(top[first:], rows)]
    body = pd.DataFrame(cells, range(first + 1, first + 1 + len(cells)), dtype=object)
    header = "\n".join(",".join(row) for row in text[:heading])
    return Sheet(origin, text[:first], heading, body.dropna(how="all").fillna(float("nan")), header)


def _plain(cell: object) -> object:
    """Dates and times as text, to the nearest second: filling a column down makes them drift."""
    if isinstance(cell, datetime.datetime):
        if cell.year > 1904:
            return (cell + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
        cell = cell - datetime.datetime(cell.year - 1, 12, 31)  # how 24:00 is stored
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, bool | datetime.date):
        return str(cell)
    return None if isinstance(cell, str) and not cell.strip() else cell
