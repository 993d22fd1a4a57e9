"""A job's input as the audit sees it: a row for each UTC day, or for each step that is longer."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from perezfast.engine import tally
from perezfast.jobs.execution.timeline import dated, durations, months_of_year
from perezfast.weather.checks.sampling import daily_extraterrestrial
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.steps import Steps

VALUES = tally.FIELDS  # after the engine's fields, a row holds how many values they are from
_MOST_SPANS = 6  # that a message names
_MONTHS = "January February March April May June July August September October November December"


@dataclass(frozen=True)
class Record:
    """The steps and cells of the weather, without its values."""

    steps: Steps
    lat: xr.Variable
    cells: int

    @cached_property
    def is_hourly(self) -> bool:
        return self.steps.kind == "hourly"

    @cached_property
    def starts(self) -> np.ndarray:
        """The first step of each row."""
        if not self.is_hourly:
            return np.arange(self.steps.stamps.size)
        days = self.steps.middles // DAY
        return np.concatenate([[0], np.flatnonzero(days[1:] != days[:-1]) + 1])

    @cached_property
    def days(self) -> np.ndarray:
        """How much of a day, or how many days, each row's steps cover."""
        return np.add.reduceat(durations(self.steps), self.starts) / DAY

    @cached_property
    def seconds(self) -> np.ndarray:
        """When each row begins, in the real calendar."""
        return dated(self.steps[self.starts])[0]

    @cached_property
    def months(self) -> np.ndarray:
        return months_of_year(self.steps[self.starts])

    def by_row(self, first: int, cells: int, sums: np.ndarray) -> tuple[int, np.ndarray]:
        """The first row, and the rows' sums, for the engine's sums of the steps from ``first``."""
        row, stop = self.starts.searchsorted([first + 1, first + len(sums)])
        edges = np.concatenate([[first], self.starts[row:stop], [first + len(sums)]]) - first
        rows = np.empty((len(edges) - 1, VALUES + 1))
        rows[:, :VALUES], rows[:, VALUES] = np.add.reduceat(sums, edges[:-1]), np.diff(edges)
        rows[:, VALUES] *= cells
        return int(row) - 1, rows

    def least_sun(self, rows: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The daily extraterrestrial irradiance that one in any such share of the cells gets."""
        lat = np.nanquantile(self.lat.values, np.linspace(0, 1, 21))
        top = np.sort(daily_extraterrestrial(self.seconds[rows], lat), axis=1)
        return top[np.arange(len(rows)), (20 * shares).astype(int)]

    def dates(self, rows: np.ndarray) -> str:
        """Such as "from 2020-03-01 to 2020-03-31 and on 2020-06-02", for a mask of rows."""
        found = np.flatnonzero(rows)
        # A fault does not show on every day: an overcast one can hide it.
        apart = np.diff(self.seconds[found]) > (4.5 if self.days.max() < 2 else 45) * DAY
        spans = [(span[0], span[-1]) for span in np.split(found, np.flatnonzero(apart) + 1)]
        one = "on" if self.days.max() < 2 else "in"
        texts = [
            f"{one} {self._date(a)}" if a == b else f"from {self._date(a)} to {self._date(b)}"
            for a, b in spans[:_MOST_SPANS]
        ]
        if more := len(spans) - len(texts):
            texts.append(f"{more:,} more time{'s' * (more > 1)} up to {self._date(found[-1])}")
        return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))

    def _date(self, row: int) -> str:
        step = self.starts[row]
        if self.steps.calendar is None:
            return _MONTHS.split()[self.steps.stamps[step] - 1]
        text = self.steps.calendar.text(self.steps.middles[step])
        return text[: 7 if self.steps.kind == "monthly" else 10]
