"""The quick way through a long log in which every row is like the others.

A time stamp is cut into its date and its time of day, without a Python string for each row. A
year of minutes has only 365 of the one and 1,440 of the other, and those are then understood by
the same code as any other table's. At the first surprise, the careful reader takes over.
"""

import csv
import io
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.names import time_part_of
from perezfast.weather.stations.tables.numbers import decimal_mark
from perezfast.weather.stations.tables.sheets import Sheet

EMPTY = ["", "NaN", "NAN", "nan", "NA"]
SHORTEST = 100_000  # characters
_PIECE = 2**23  # characters, parsed at once
_DATE = r"\d{1,4}[-/.]\d\d?[-/.](?:\d{4}|\d\d?)"
_COMPACT = r"(?:19|20)\d\d[01]\d[0-3]\d"
_STAMP = re.compile(rf"{_DATE}[T ]\d\d?:\d\d.*|({_COMPACT})(?:\d\d){{1,3}}(?::\d\d)?")


class _NotCleanError(ValueError):
    pass


def read_body(
    sheet: Sheet,
    text: str,
    start: int,
    separator: str,
    width: int,
    as_text: bool,
    said: Description,
) -> bool:
    """Fill the sheet with the rows from ``start`` on. False if the log is short or not clean."""
    if len(text) - start < SHORTEST or separator == " ":
        return False
    try:
        columns = _sample(text, start, separator)
        if len(columns) < width:
            raise _NotCleanError
        headings = [*sheet.above[sheet.heading_row], *[""] * len(columns)]
        marks = {n: _mark(c) for n, c in enumerate(columns) if not time_part_of(headings[n])}
        mark = said.get("decimal") or ("," if as_text and "," in marks.values() else ".")
        numeric = {n for n, own in marks.items() if as_text and own == mark}
        stamps = {n: found for n, c in enumerate(columns) if (found := _STAMP.fullmatch(c[0]))}
        # Only a heading tells a date in digits alone from a large number.
        stamps = {n: found for n, found in stamps.items() if not found[1] or n not in marks}
        types = {
            n: f"S{len(cells[0]) // 8 * 8 + 16}" if n in stamps else "category"
            for n, cells in enumerate(columns)
            if n in stamps or (n not in numeric if as_text else not all(map(_is_plain, cells)))
        }
        parts: dict[int, list[pd.Series]] = {n: [] for n in range(width)}
        clocks: dict[int, list[pd.Series]] = {n: [] for n in stamps}
        for piece in _pieces(text, start):
            table = _parsed(piece, separator, mark, types, len(columns), width)
            for n, column in parts.items():
                cells = table[n]
                if n in stamps:
                    cells, clock = _cut(cells.to_numpy(types[n]), bool(stamps[n][1]))
                    clocks[n].append(clock)
                column.append(cells)
        body = pd.DataFrame({n: _joined(parts.pop(n)) for n in range(width)}, copy=False)
    except (ValueError, TypeError, OverflowError, csv.Error):
        return False
    body.index += len(sheet.above) + 1
    sheet.body, sheet.decimal_marks = body, dict.fromkeys(numeric, mark)
    sheet.clock_times = {n: _joined(each).set_axis(body.index) for n, each in clocks.items()}
    return True


def _sample(text: str, start: int, separator: str) -> list[tuple[str, ...]]:
    """The cells of each column, in some rows from all over the log."""
    places = np.linspace(start, len(text), 40, endpoint=False).astype(int).tolist()
    starts = [start, *(text.rfind("\n", 0, place) + 1 for place in places[1:])]
    lines = [text[at : text.index("\n", at)] for at in starts]
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return list(zip(*rows, strict=True))


def _is_plain(cell: str) -> bool:
    return cell in EMPTY or bool(re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)? *", cell))


def _mark(cells: tuple[str, ...]) -> str | None:
    """The decimal mark that a column's numbers show beyond doubt."""
    marks = {decimal_mark(cell.strip()) for cell in cells} - {None, "?"}
    is_numbers = all(_is_plain(cell.replace(",", ".", "." not in cell)) for cell in cells)
    return marks.pop() if len(marks) == 1 and is_numbers else None


def _pieces(text: str, start: int) -> Iterator[bytes]:
    while start < len(text):
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        piece = text[start:end].encode()
        yield piece.rstrip(b"\n") if end == len(text) else piece
        start = end


def _parsed(
    piece: bytes, separator: str, mark: str, types: dict[int, str], cells: int, width: int
) -> pd.DataFrame:
    table = pd.read_csv(
        io.BytesIO(piece),
        sep=separator,
        header=None,
        dtype=dict(types.items()),
        decimal=mark,
        keep_default_na=False,
        na_values=EMPTY,
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
    )
    if (
        table.shape[1] != cells
        or table.iloc[:, width:].notna().any(axis=None)
        or any(table[n].dtype.kind not in "fi" for n in range(width) if n not in types)
        or (not types.get(0, "").startswith("S") and table[0].hasnans)
    ):
        raise _NotCleanError
    return table


def _joined(parts: list[pd.Series]) -> pd.Series:
    if isinstance(parts[0].dtype, pd.CategoricalDtype):
        return pd.Series(union_categoricals(parts))
    return pd.concat(parts, ignore_index=True)


def _cut(stamps: np.ndarray, is_compact: bool) -> tuple[pd.Series, pd.Series]:
    """The dates and the times of day in an array of bytes."""
    letters = np.ascontiguousarray(stamps).view(np.uint8).reshape(stamps.size, -1)
    if letters[:, -1].any():  # a cell that was cut short
        raise _NotCleanError
    front = letters[:, :16]
    ends = (front == ord(" ")) | (front == ord("T")) | (front == 0)
    cuts = np.full(stamps.size, 8) if is_compact else ends.argmax(axis=1)
    dates, clocks = np.zeros_like(front), np.zeros_like(letters)
    for cut in np.flatnonzero(np.bincount(cuts)):
        rows = slice(None) if (cuts == cut).all() else cuts == cut
        dates[rows, :cut] = letters[rows, :cut]
        clocks[rows, : letters.shape[1] - cut] = letters[rows, cut:]
    patterns = (_COMPACT, r"[\d:]+") if is_compact else (_DATE, r"([T ]\d.*)?")
    return _categories(dates, patterns[0]), _categories(clocks, patterns[1])


def _categories(letters: np.ndarray, pattern: str) -> pd.Series:
    """Rows of bytes as text, all of which must match the pattern."""
    words = letters.view(np.uint64)
    codes, _ = pd.factorize(words[:, 0])
    for word in words.T[1:]:
        if (word != word[0]).any():
            own, found = pd.factorize(word)
            codes, _ = pd.factorize(codes * len(found) + own)
    examples = np.empty(codes.max() + 1, int)
    examples[codes] = np.arange(codes.size)
    texts = [cell.decode() for cell in letters[examples].view(f"S{letters.shape[1]}").ravel()]
    if not all(map(re.compile(pattern).fullmatch, texts)):
        raise _NotCleanError
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object)))
