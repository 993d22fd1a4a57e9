"""The periods of a result. A step belongs to the period in which its middle lies."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from perezfast.errors import InputError, check_choice
from perezfast.jobs.execution.timeline import durations, months_of_year
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.steps import Steps

AGGREGATES = ("day", "month", "year", "climatology", "all")


@dataclass(frozen=True)
class Periods:
    """The result's steps. All times are in seconds."""

    index: np.ndarray | None
    """Each input step's period, or None where the result keeps the input's steps."""
    labels: Steps | None
    """None for the single period of a result with no time dimension."""
    lengths: np.ndarray
    """What full coverage would be."""
    spans: np.ndarray
    """The time over which a total is taken: the part of the period that the record reaches."""

    def coords(self) -> dict[str, xr.Variable]:
        return self.labels.coords() if self.labels else {}


def periods_of(steps: Steps, aggregate: str | None) -> Periods:
    """The periods that ``aggregate`` asks for."""
    seconds = durations(steps)
    if aggregate is None:
        return Periods(None, steps, seconds, seconds)
    check_choice("aggregate", aggregate, AGGREGATES)
    if aggregate == "day" and steps.kind == "monthly":
        raise InputError(
            "monthly input has no days: choose aggregate month, year, climatology or all"
        )
    together = np.zeros(len(seconds), np.intp)
    if not steps.calendar:
        if aggregate in ("month", "climatology"):
            return Periods(np.arange(len(seconds)), steps, seconds, seconds)
        length = 365 * DAY if aggregate == "year" else seconds.sum()
        return Periods(together, None, np.array([length]), seconds.sum(keepdims=True))

    # Instants are taken to reach from their stamp onwards, so that a whole day of them is one day.
    start, end = steps.bounds[0, 0], steps.bounds[-1, 0] + seconds[-1]
    if aggregate == "all":
        return Periods(together, None, np.array([end - start]), np.array([end - start]))
    if aggregate == "day":
        days, index = np.unique(steps.middles // DAY, return_inverse=True)
        bounds = DAY * np.stack([days, days + 1], axis=1)
    else:
        size = 12 if aggregate == "year" else 1
        months = steps.calendar.months(steps.middles) // size * size
        months, index = np.unique(months, return_inverse=True)
        bounds = np.stack([steps.calendar.month_starts(months + n) for n in (0, size)], axis=1)
    lengths, spans = (np.diff(edges)[:, 0] for edges in (bounds, bounds.clip(start, end)))
    labels = Steps(bounds[:, 0], bounds, steps.calendar)
    if aggregate != "climatology":
        return Periods(index, labels, lengths, spans)

    months, of_year = np.unique(months_of_year(labels), return_inverse=True)
    lengths = np.bincount(of_year, lengths)
    typical = lengths / np.bincount(of_year)
    return Periods(of_year[index], Steps.of_months(months + 1), lengths, typical)
