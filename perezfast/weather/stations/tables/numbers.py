"""Cells to numbers: decimal commas, grouped thousands, and the ways to say "missing"."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np
import pandas as pd

from perezfast.errors import InputError, Keyword, Message
from perezfast.weather.providers.variables import is_radiation
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.sheets import Sheet

_MISSING = re.compile(r"|[-–—?*/.]+|n[./]?[ad]\.?|[-+]?(nan|inf(inity)?|∞)|null|none|missing|#.+")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_OTHER = {".": ",", ",": "."}
# Campbell's loggers write ±6999 and ±7999, and TMY3 -9900.
_LOW_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -6999, -7999, -8888, -9900, -9999)
_LOWER_CODES = (-9999.9, -9999.99, -32768, -99999, -99999.9, -999999)
_NINES = (-9, -9.9, -9.99, -9.999)
_HIGH_CODES = (6999, 7999, 9999, 9999.9, 99999, 999999)


_SETTLE = Message("give ", Keyword("decimal", "."), " or ", Keyword("decimal", ","))


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").strip().lower()
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)


def decimal_mark(text: str) -> str | None:
    """The mark that a number uses for decimals; ``"?"`` if, like 1,234, it reads two ways."""
    marks = re.findall("[.,]", text)
    if not marks or not re.fullmatch(r"[-+]?[\d.,]*\d[.,]?(e[-+]?\d+)?", text):
        return None
    if _GROUPED[marks[-1]].fullmatch(text):
        return "?" if len(marks) == 1 else _OTHER[marks[-1]]
    return marks[-1]


def _number(text: str, mark: str) -> float | None:
    whole, point, fraction = text.partition(mark)
    if _GROUPED[_OTHER[mark]].fullmatch(whole):
        whole = whole.replace(_OTHER[mark], "")
    text = whole + "." * bool(point) + fraction
    return float(text) if _PLAIN.fullmatch(text) else None


def read_numbers(
    sheet: Sheet, columns: Collection[int], said: Description
) -> dict[int, np.ndarray | InputError]:
    """Each of some columns as floats, or else what is wrong with it.

    They are read together, since one may show another's decimal mark.
    """
    cells = {n: pd.factorize(sheet.body[n]) for n in columns if sheet.body[n].dtype.kind == "O"}
    texts = {c: _tidy(c) for _, distinct in cells.values() for c in distinct if isinstance(c, str)}
    marks = {text: decimal_mark(text) for text in texts.values()}
    shown = {*marks.values(), *map(sheet.decimal_marks.get, columns)} & set(".,")
    shown = {said["decimal"]} if "decimal" in said else shown
    missing = {_tidy(str(code)) for code in said.get("missing", ())}
    listed = [
        code for text in missing if (code := _number(text.replace(",", "."), ".")) is not None
    ]

    def read(cell: str | float) -> float | Message:
        """A cell's value, or else what is wrong with it."""
        if not isinstance(cell, str):
            return float(cell)
        text = texts[cell]
        if text in missing or _MISSING.fullmatch(text):
            return np.nan
        mark = said.get("decimal") or marks[text] or "."
        if mark == "?":
            if len(shown) != 1 and (shown or "," in text):
                return Message("in which the mark may stand for decimals or thousands: ", _SETTLE)
            mark = "," if "," in shown else "."
        value = _number(text, mark)
        if value is None:
            code = Keyword("missing", cell.strip()[:40])
            return Message("which is not a number: correct it, or if it means no value give ", code)
        return value

    def column(n: int) -> np.ndarray | InputError:
        if n in cells:
            codes, distinct = cells[n]
            readings = [read(cell) for cell in distinct]
            for code, reading in enumerate(readings):
                if isinstance(reading, Message):
                    return sheet.fault(int(np.argmax(codes == code)), n, reading)
            values = np.array([*readings, np.nan])[codes]
        elif sheet.body[n].dtype.kind in "fiub":
            values = sheet.body[n].to_numpy(float, copy=True)
        else:
            return sheet.fault(0, n, "which is not a number: choose another column")
        values[np.isinf(values) | np.isin(values, listed)] = np.nan
        if not shown and (at := _lost_thousand(values)) is not None:
            return sheet.fault(at, n, "which may be over a thousand: ", _SETTLE)
        return values

    return {n: column(n) for n in columns}


def numbers_in(sheet: Sheet, column: int, said: Description) -> np.ndarray:
    """One column that has to be readable."""
    values = read_numbers(sheet, [column], said)[column]
    if isinstance(values, InputError):
        raise values
    return values


def _lost_thousand(values: np.ndarray) -> int | None:
    """Where whole numbers run up to 999 and go on as 1.024, which parses without complaint."""
    if not 700 < np.fmax.reduce(values, initial=0) < 1000:
        return None
    fractional = values > np.floor(values)
    odd = values[fractional]
    if odd.size and ((odd > 1) & (odd < 2)).all():
        thousandths = np.round(odd * 1000, 6)
        if not (thousandths % 1).any() and (thousandths % 10).any():
            return int(fractional.argmax())
    return None


def is_missing_code(values: np.ndarray, role: str, said: Description) -> np.ndarray:
    """Where values are -999 or its like."""
    codes: tuple[float, ...] = _LOW_CODES + _LOWER_CODES + _HIGH_CODES
    if "own_codes" in said:
        codes = tuple(said["own_codes"])
    elif role == "pressure":
        codes = tuple(code for code in codes if code != 99999)
    elif role in ("albedo", "temp_air", "wind_speed"):
        codes += (999, 999.9)
    coded = np.zeros(values.size, bool)
    suspects = np.flatnonzero((values < -8) | (values > 998))
    coded[suspects] = np.isin(values[suspects], codes)
    if role != "temp_air":
        # A thermopile may read -9 W m-2 at night, but then it reads -7 and -8 too.
        nines = suspects[np.isin(values[suspects], _NINES)]
        near = np.count_nonzero((values < -6) & (values > -12)) if nines.size else 0
        coded[nines] = near == nines.size or not is_radiation(role)
    return coded
