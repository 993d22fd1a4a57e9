"""A set of Perez coefficients with its form and its provenance, and the file that holds one."""

import json
import math
import os
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from perezfast.errors import InputError, Keyword, MissingFileError

FORMAT, FORMAT_VERSION = "perezfast coefficients", 1
_LARGEST_FILE = 2**24
_LARGEST_VALUE = 1e6

_BINNED = 8, ("f11", "f12", "f13", "f21", "f22", "f23")
FORMS: dict[str, tuple[int, tuple[str, ...]]] = {
    "perez": _BINNED,
    "perez1987": _BINNED,
    "perez1987_point": _BINNED,
    "perez1986": (240, ("f1", "f2")),
}
"""The skies that take coefficients, each with its number of rows and its columns."""


@dataclass(frozen=True, eq=False)
class CoefficientSet:
    """Coefficients for the form ``sky``."""

    values: np.ndarray
    """8 bins × (F11 F12 F13 F21 F22 F23); for ``"perez1986"``, 240 categories × (F1′ F2′)."""
    sky: str = "perez"
    provenance: dict[str, Any] = field(default_factory=dict, repr=False)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype, copy=copy)

    def _text(self) -> str:
        """JSON in ASCII, with a line for each row of coefficients."""
        head = {"format": FORMAT, "format_version": FORMAT_VERSION, "sky": self.sky}
        entries = {key: json.dumps(value) for key, value in head.items()}
        entries["columns"] = json.dumps(FORMS[self.sky][1])
        rows = ",\n".join(f"    {json.dumps(row)}" for row in self.values.tolist())
        entries["values"] = f"[\n{rows}\n  ]"
        entries["provenance"] = json.dumps(self.provenance, indent=2).replace("\n", "\n  ")
        return "{\n" + ",\n".join(f'  "{key}": {text}' for key, text in entries.items()) + "\n}\n"

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the set as a text file, which serves as ``coefficients=``."""
        target = Path(path).expanduser().resolve()
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: the folder {target.parent} does not exist")
        if target.exists() and not target.is_file():
            raise InputError(f"{path} exists and is not a file: choose another name")
        if target.exists() and not overwrite:
            raise InputError(f"{path} exists: add ", Keyword("overwrite", True), " to replace it")
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            draft = Path(folder, "unfinished")
            draft.write_text(self._text(), "ascii")
            draft.replace(target)


def _once_each(pairs: list[tuple[str, object]]) -> dict[str, object]:
    entries = {key.strip().lower(): value for key, value in pairs}
    if len(entries) < len(pairs):
        raise ValueError("an entry stands twice")
    return entries


def _entries(path: Path) -> dict[str, object]:
    other = f"{path} is not a file of coefficients: give one that `perezfast fit` wrote"
    if not path.exists():
        raise MissingFileError(f"no such file of coefficients: {path}; check the path")
    if not path.is_file() or path.stat().st_size > _LARGEST_FILE:
        raise InputError(other)
    data = path.read_bytes()
    # Only names can lie outside ASCII, so an unknown code page changes no number.
    text = data.decode(json.detect_encoding(data), "replace").strip("\ufeff\x1a\0")
    if FORMAT not in text.lower():
        raise InputError(other)
    try:
        entries = json.loads(text, object_pairs_hook=_once_each)
    except (ValueError, RecursionError) as error:
        fix = "save it as UTF-8" if "\ufffd" in text else "correct it, or fit again"
        raise InputError(f"{path} is not valid JSON ({error}): {fix}") from None
    if not isinstance(entries, dict) or _word(entries.get("format")) != FORMAT:
        raise InputError(other)
    return entries


def _word(value: object) -> str:
    return str(value).strip().lower()


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return math.nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        return math.nan


def read_coefficients(source: str | os.PathLike[str]) -> CoefficientSet:
    """The set in a file that ``CoefficientSet.save`` wrote."""
    path = Path(source).expanduser()
    entries = _entries(path)
    if _number(version := entries.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version!r}, and this perezfast reads {FORMAT_VERSION}: "
            "upgrade perezfast, or fit again"
        )
    if (sky := _word(entries.get("sky"))) not in FORMS:
        raise InputError(f'{path}: "sky" must be one of {", ".join(FORMS)}')
    count, columns = FORMS[sky]
    named, rows = entries.get("columns"), entries.get("values")
    if not isinstance(named, list) or tuple(map(_word, named)) != columns:
        raise InputError(f'{path}: "columns" must be {json.dumps(columns)} for the sky {sky}')
    if not isinstance(rows, list) or len(rows) != count:
        raise InputError(f'{path}: "values" must have {count} rows for the sky {sky}')
    for number, row in enumerate(rows, 1):
        complete = isinstance(row, list) and len(row) == len(columns)
        if not (complete and all(abs(_number(value)) < _LARGEST_VALUE for value in row)):
            raise InputError(
                f'{path}: row {number} of "values" is {json.dumps(row)[:80]}: give '
                f"{len(columns)} numbers, with a decimal point"
            )
    provenance = entries.get("provenance")
    values = np.array([[_number(value) for value in row] for row in rows])
    return CoefficientSet(values, sky, provenance if isinstance(provenance, dict) else {})
