"""The periods of a result. A step belongs to the period in which its middle lies."""

import datetime
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from dask.tokenize import normalize_token

from perezfast.errors import InputError, InputWarning, Keyword, check_choice
from perezfast.jobs.execution.timeline import durations, months_of_year
from perezfast.jobs.nights import absent_nights, seconds_within
from perezfast.weather.time.calendars import DAY, Calendar, to_utc
from perezfast.weather.time.steps import Steps

AGGREGATES = ("day", "month", "year", "climatology", "all", "interannual")

Zone: TypeAlias = str | float | datetime.tzinfo
"""A time zone's name, hours east of Greenwich, or ``"solar"``."""


class SolarTime(NamedTuple):
    """Periods by mean solar time, to the nearest hour."""

    zones: np.ndarray
    """Each of the flattened cells' row in ``periods``."""
    periods: np.ndarray
    """(zone, step): each step's period, or -1 where that is none of the result's."""


@dataclass(frozen=True)
class Periods:
    """The result's steps. All times are in seconds."""

    index: np.ndarray | None
    """Each input step's period, or None where the result keeps the input's steps."""
    labels: Steps | None
    """None for the single period of a result with no time dimension."""
    lengths: np.ndarray
    """The time in the input's steps that full coverage would take."""
    spans: np.ndarray
    """The time over which a total is taken: the part of the period that the record reaches."""
    present: np.ndarray | float = 1.0
    """The steps' share of the covered time. The rest is absent nights, which lower a mean."""
    solar: SolarTime | None = None
    """Where cells have clocks of their own. The fields above then hold for the middle one."""
    zone: str | None = None
    """The clock of the labels, if that is not UTC."""

    def coords(self) -> dict[str, xr.Variable]:
        coords = self.labels.coords() if self.labels else {}
        if self.zone and "time" in coords:
            coords["time"].attrs |= {"long_name": f"start of the period, in {self.zone}"}
        return coords

    def warn_of_gaps(self, steps: Steps) -> None:
        """Say so if a total would take in time for which the input has no step."""
        if self.index is None:
            return
        covered = np.bincount(self.index, durations(steps)) / self.present
        if self.labels and not self.labels.calendar:  # a typical month, from one or more years
            covered = np.minimum(covered, self.spans)
        # A step that lies across the end of a period goes to one side whole.
        slack = durations(steps).max() / 2 if steps.kind == "hourly" else DAY / 2
        lacks_time = self.spans.sum() > covered.sum() * 1.0001
        short = self.spans - covered > (1 if lacks_time else slack)
        if not short.any():
            return
        worst = int(np.argmin(covered / self.spans))
        where = "the record's span"
        if self.labels:
            first, calendar = self.labels.stamps[worst], self.labels.calendar
            where = f"the period from {calendar.text(first)[:10]}" if calendar else f"month {first}"
        others = f", and {short.sum() - 1} more have gaps" if short.sum() > 1 else ""
        percent = min(100 * covered[worst] / self.spans[worst], 99.9)
        text = f"the input covers {percent:.3g} % of {where}{others}: {_STRETCHED}"
        warnings.warn(InputWarning(text), stacklevel=2)


_STRETCHED = (
    "a total fills the gaps with the mean of the rest, and `coverage` says how much had data"
)


def warn_of_missing_values(missing: np.ndarray, whole: np.ndarray) -> None:
    """Say so if a total takes in steps with no value. One that has no other steps is NaN."""
    if ((missing > 0) & (missing < whole)).any():
        warnings.warn(InputWarning(f"some values are missing: {_STRETCHED}"), stacklevel=2)


@dataclass(frozen=True)
class Watchful:
    """``means(totals, weights, ...)`` for totals. Missing values show only once it is computed."""

    means: Callable[..., np.ndarray]

    def __call__(self, totals: np.ndarray, weights: np.ndarray, *more: np.ndarray) -> np.ndarray:
        warn_of_missing_values(totals[0], weights.reshape(-1, *[1] * (totals.ndim - 2)))
        return self.means(totals, weights, *more)

    def __dask_tokenize__(self) -> object:
        return normalize_token(self.means)  # the values are the same, so stopped runs resume


def periods_of(
    steps: Steps,
    aggregate: str | None,
    zone: Zone | None = None,
    weather: xr.Dataset | None = None,
) -> Periods:
    """The periods that ``aggregate`` asks for, by the clock of ``zone``.

    Solar time and absent nights need the ``weather``, for the places of its cells.
    """
    if aggregate is not None:
        check_choice("aggregate", aggregate, AGGREGATES)
    if aggregate == "interannual":  # a year that lacks a few days is not a poor year
        years = periods_of(steps, "year", zone, weather)
        return replace(years, spans=years.lengths / years.present)
    if zone is None:
        return _periods(steps, aggregate, _same, weather)
    if aggregate in (None, "all"):
        raise InputError(
            Keyword("period_tz"),
            " says where days, months and years begin: leave it out, or give ",
            Keyword("aggregate", "day"),
        )
    if not steps.calendar or steps.kind != "hourly":
        raise InputError(f"{steps.kind} input has its own days: leave out ", Keyword("period_tz"))
    if str(zone).lower() != "solar":
        periods = _periods(steps, aggregate, _clock(zone, steps.calendar), weather)
        return replace(periods, zone=f"the time zone {zone}")

    assert weather is not None
    _, *along = weather.variables["ghi"].sizes.items()
    lon = weather.variables["lon"].to_base_variable().set_dims(dict(along)).values.ravel()
    hours, zones = np.unique(np.rint(((lon + 180) % 360 - 180) / 15), return_inverse=True)
    shifts = 3600 * hours.astype(np.int64)
    middle = shifts[len(shifts) // 2]
    periods = _periods(steps, aggregate, lambda seconds: seconds + middle, weather)
    assert periods.index is not None
    keys = [_keys(steps.middles + shift, steps.calendar, aggregate) for shift in shifts]
    known, firsts = np.unique(keys[len(shifts) // 2], return_index=True)
    nearest = np.searchsorted(known, keys).clip(max=len(known) - 1)
    index = np.where(known[nearest] == keys, periods.index[firsts][nearest], -1)
    solar = SolarTime(zones, index.astype(np.int32)) if len(shifts) > 1 else None
    return replace(periods, solar=solar, zone="each cell's mean solar time")


def _same(seconds: np.ndarray) -> np.ndarray:
    return seconds


def _clock(zone: Zone, calendar: Calendar) -> Callable[[np.ndarray], np.ndarray]:
    """From UTC to what the clocks of ``zone`` show."""
    try:
        # Only an offset has a meaning in a model's calendar.
        east = -int(to_utc(np.zeros(1, np.int64), zone, Calendar("noleap"))[0])
        return lambda seconds: seconds + east
    except InputError:
        named = zone if isinstance(zone, datetime.tzinfo) else str(zone)

    def local(seconds: np.ndarray) -> np.ndarray:
        times = pd.DatetimeIndex(seconds.astype("M8[s]"), tz="UTC").tz_convert(named)
        return calendar.seconds(times.tz_localize(None).to_numpy())

    if calendar.name:
        raise InputError(
            f"the {calendar.name} calendar has no named time zones: give an offset, such as ",
            Keyword("period_tz", "+10:00"),
        )
    try:
        local(np.zeros(1, np.int64))
    except (KeyError, ValueError, TypeError, OSError):
        raise InputError(
            f"unknown time zone {zone!r}: give 'solar', an offset such as '+10:00', or ",
            Keyword("period_tz", "Australia/Sydney"),
        ) from None
    return local


def _keys(seconds: np.ndarray, calendar: Calendar, aggregate: str | None) -> np.ndarray:
    """The day of each time, or the first month of its period."""
    size = 12 if aggregate == "year" else 1
    return seconds // DAY if aggregate == "day" else calendar.months(seconds) // size * size


def _periods(
    steps: Steps,
    aggregate: str | None,
    local: Callable[[np.ndarray], np.ndarray],
    weather: xr.Dataset | None,
) -> Periods:
    seconds = durations(steps)
    if aggregate is None:
        return Periods(None, steps, seconds, seconds)
    if aggregate == "day" and steps.kind == "monthly":
        raise InputError(
            "monthly input has no days: give ", Keyword("aggregate", "month"), " or longer"
        )
    together = np.zeros(len(seconds), np.intp)
    if not steps.calendar:
        if aggregate in ("month", "climatology"):
            return Periods(np.arange(len(seconds)), steps, seconds, seconds)
        length = 365 * DAY if aggregate == "year" else seconds.sum()
        return Periods(together, None, np.array([length]), seconds.sum(keepdims=True))

    # Instants are taken to reach from their stamp onwards, so that a whole day of them is one day.
    start, end = steps.bounds[0, 0], steps.bounds[-1, 0] + seconds[-1]
    nights = np.zeros((0, 2), np.int64) if weather is None else absent_nights(steps, weather, local)
    start, end = nights.min(initial=start), nights.max(initial=end)

    def with_nights(periods: Periods, dark: np.ndarray) -> Periods:
        assert periods.index is not None
        if not dark.any():
            return periods
        covered = np.bincount(periods.index, seconds)
        present = covered / (covered + dark)
        return replace(periods, lengths=periods.lengths * present, present=present)

    if aggregate == "all":
        whole = np.array([end - start])
        dark = seconds_within(nights, np.array([[start, end]]))
        return with_nights(Periods(together, None, whole, whole), dark)
    keys, index = np.unique(
        _keys(local(steps.middles), steps.calendar, aggregate), return_inverse=True
    )
    if aggregate == "day":
        bounds = DAY * np.stack([keys, keys + 1], axis=1)
    else:
        size = 12 if aggregate == "year" else 1
        bounds = np.stack([steps.calendar.month_starts(keys + n) for n in (0, size)], axis=1)
    labels, edges = Steps(bounds[:, 0], bounds, steps.calendar), _first_at(bounds, local)
    lengths, spans = (np.diff(each)[:, 0] for each in (edges, edges.clip(start, end)))
    dark = seconds_within(nights, edges)
    if aggregate != "climatology":
        return with_nights(Periods(index, labels, lengths, spans), dark)

    months, of_year = np.unique(months_of_year(labels), return_inverse=True)
    lengths = np.bincount(of_year, lengths)
    typical = lengths / np.bincount(of_year)
    periods = Periods(of_year[index], Steps.of_months(months + 1), lengths, typical)
    return with_nights(periods, np.bincount(of_year, dark))


def _first_at(clock: np.ndarray, local: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The moments in UTC at which the clocks first reach these times. A day may have 23 hours."""
    shown = clock.ravel()
    early, late = (shown - (local(near) - near) for near in (shown - DAY, shown + DAY))
    return np.where(
        local(early) == shown, early, np.where(local(late) == shown, late, early)
    ).reshape(clock.shape)
