"""Cells to numbers: decimal commas, grouped thousands, and the ways to say "missing"."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from perezfast.weather.stations.tables.sheets import Sheet

_MISSING = re.compile(r"|[-–—?*/.]+|n[./]?[ad]\.?|[-+]?(nan|inf(inity)?|∞)|null|none|missing|#.+")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_OTHER = {".": ",", ",": "."}
# Campbell's loggers write ±6999 and ±7999, and TMY3 -9900.
_LOW_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -6999, -7999, -8888, -9900, -9999)
_LOWER_CODES = (-9999.9, -9999.99, -32768, -99999, -99999.9, -999999)
_HIGH_CODES = (6999, 7999, 9999, 9999.9, 99999, 999999)


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").strip().lower()
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)


def _decimal_mark(text: str) -> str | None:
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
    sheet: Sheet, columns: Collection[int], said: Mapping[str, Any], sidecar: str
) -> dict[int, np.ndarray]:
    """Some columns as floats. They are read together, since one may show another's decimal mark."""
    cells = {n: pd.factorize(sheet.body[n]) for n in columns if sheet.body[n].dtype.kind == "O"}
    texts = {c: _tidy(c) for _, distinct in cells.values() for c in distinct if isinstance(c, str)}
    marks = {text: _decimal_mark(text) for text in texts.values()}
    shown = {said["decimal"]} if "decimal" in said else set(marks.values()) & set(".,")
    missing = {_tidy(str(code)) for code in said.get("missing", ())}
    settle = f'set "decimal": "." or "," in {sidecar}'

    def read(cell: Any) -> float | str:
        """A cell's value, or else what is wrong with it."""
        if not isinstance(cell, str):
            return float(cell)
        text = texts[cell]
        if text in missing or _MISSING.fullmatch(text):
            return np.nan
        mark = said.get("decimal") or marks[text] or "."
        if mark == "?":
            if len(shown) != 1 and (shown or "," in text):
                return f"in which the mark may stand for decimals or for thousands: {settle}"
            mark = next(iter(shown), ".")
        value = _number(text, mark)
        if value is None:
            return f'which is not a number: correct it, or list it under "missing" in {sidecar}'
        return value

    found = {}
    for n in columns:
        if n in cells:
            codes, distinct = cells[n]
            readings = [read(cell) for cell in distinct]
            for code, reading in enumerate(readings):
                if isinstance(reading, str):
                    raise sheet.fault(sheet.body.index[codes == code][0], n, reading)
            values = np.array([*readings, np.nan])[codes]
        else:
            values = sheet.body[n].to_numpy(float, copy=True)
        listed = [code for code in said.get("missing", ()) if not isinstance(code, str)]
        values[np.isinf(values) | np.isin(values, listed)] = np.nan
        if not shown and (at := _lost_thousand(values)) is not None:
            raise sheet.fault(sheet.body.index[at], n, f"which may be over a thousand: {settle}")
        found[n] = values
    return found


def _lost_thousand(values: np.ndarray) -> int | None:
    """Where whole numbers run up to 999 and go on as 1.024, which parses without complaint."""
    fractional = values % 1 > 0
    odd = values[fractional]
    if odd.size and ((odd > 1) & (odd < 2)).all() and 700 < np.nanmax(values) < 1000:
        thousandths = np.round(odd * 1000, 6)
        if not (thousandths % 1).any() and (thousandths % 10).any():
            return int(fractional.argmax())
    return None


def is_missing_code(values: np.ndarray, role: str) -> np.ndarray:
    """Where values are -999 or its like."""
    codes: tuple[float, ...] = _LOW_CODES + _LOWER_CODES + _HIGH_CODES
    if role == "pressure":
        codes = tuple(code for code in codes if code != 99999)
    elif role in ("albedo", "temp_air", "wind_speed"):
        codes += (999, 999.9)
    return np.isin(values, codes)
