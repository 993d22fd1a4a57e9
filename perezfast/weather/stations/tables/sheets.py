"""A table's cells as they stand in a file, before any of them is understood."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from perezfast.errors import InputError, Part
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.names import clean_units, is_units, key_of, split_units

Rows = Sequence[Sequence[str]]


@dataclass
class Sheet:
    """Columns go by position. The body's index has the number of each row in the file."""

    origin: str
    above: Rows  # every row above the data
    heading_row: int
    body: pd.DataFrame
    header: str = ""  # the text above the headings
    stated: Description = field(default_factory=Description)  # what the file's format settles
    row_name: str = "line"
    folder: Path | None = None
    # In a long log: the times of day that were cut from a column of dates, and the decimal marks
    # of the columns that are numbers already.
    clock_times: dict[int, pd.Series] = field(default_factory=dict)
    decimal_marks: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, origin: str, stated: Description) -> "Sheet":
        """For a format whose cells have types."""
        body = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1))
        if body.empty:
            raise InputError(f"{origin} has no rows of data: download or export it again")
        for n in body.columns:
            if body[n].dtype.kind == "O":
                body[n] = body[n].map(str, na_action="ignore").astype(object).fillna(np.nan)
            elif body[n].hasnans and body[n].dtype.kind != "M":
                body[n] = body[n].to_numpy(float, na_value=np.nan)
        return cls(origin, [list(map(str, frame.columns))], 0, body, "", stated, "row")

    @property
    def headings(self) -> list[str]:
        first, *rest = self._padded(self.above[self.heading_row])
        return [first.lstrip("# ") or first, *rest]

    @property
    def keys(self) -> list[str]:
        """The headings without their case, punctuation and units."""
        return [key_of(split_units(heading)[0]) for heading in self.headings]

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
            split_units(heading)[1] or (clean_units(cell) if cell.strip("-[]() ") else None)
            for heading, cell in zip(self.headings, below, strict=True)
        ]

    def add(self, heading: str, values: np.ndarray | pd.Series | pd.Index) -> None:
        """Append a column that follows from the others, or from the header."""
        headings = [*self.headings, heading]
        self.above = [headings if n == self.heading_row else r for n, r in enumerate(self.above)]
        self.body[self.body.shape[1]] = pd.Series(values).set_axis(self.body.index)

    def keep(self, rows: np.ndarray) -> None:
        self.body = self.body[rows]
        self.clock_times = {n: cells[rows] for n, cells in self.clock_times.items()}

    def cells(self, column: int, rows: slice) -> pd.Series:
        """Some cells of a column, whole."""
        cells = self.body[column].iloc[rows]
        if column in self.clock_times:
            return cells.astype(str) + self.clock_times[column].iloc[rows].astype(str)
        return cells

    def fault(self, row: int | np.integer, column: int, *problem: Part) -> InputError:
        """The error for the cell at this position."""
        cell = self.cells(column, slice(row, row + 1)).iloc[0]
        shown = "empty" if pd.isna(cell) else repr(str(cell).removesuffix(".0")[:40])
        heading = " ".join(self.headings[column].split()) or f"column {column + 1}"
        where = f"{self.origin}, {self.row_name} {self.body.index[int(row)]}"
        return InputError(f"{where}: {heading} is {shown}, ", *problem)
