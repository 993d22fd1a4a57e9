"""What the shape of a run of time stamps shows: typical years, mean days, a changing step.

All times are in seconds, and ascend.
"""

import numpy as np

from perezfast.weather.time.calendars import DAY, Calendar
from perezfast.weather.time.steps import LONGEST_HOURLY

TYPICAL_YEAR = 1990  # has no 29 February; pvlib's choice for PVGIS too
YEAR = 365 * DAY
NEW_YEAR = int(np.datetime64(str(TYPICAL_YEAR), "s").astype(np.int64))


_REAL = Calendar()
_RUN, _REGIME = 8, 12 * 3600  # steps in a row, and their time in all, that are not mere gaps


def typical_year(stamps: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """If months of different years follow on as one year: each stamp in it, and which to keep."""
    gaps = np.diff(stamps)
    if gaps.size < 11 or gaps.max() < 200 * DAY:
        return None
    step = min(int(np.median(gaps)), 31 * DAY)
    if stamps.size * step > 375 * DAY:
        return None
    months = _REAL.months(stamps)
    into = stamps - _REAL.month_starts(months)
    moved = _REAL.month_starts((TYPICAL_YEAR - 1970) * 12 + np.arange(12))[months % 12] + into
    # A zone can push the end of February, or the start of March, into a leap day.
    is_leap = (months % 12 == 1) & (into >= 28 * DAY)
    for shift in DAY, 0:
        clashes = is_leap & np.isin(moved, moved[~is_leap])
        moved = moved - shift * clashes
    keep = ~clashes
    order = np.argsort(moved[keep], kind="stable")
    apart = np.diff(moved[keep][order])
    # A join is where the next time of year is in another year, with no time missing between.
    leaps = abs(np.diff(stamps[keep][order]) - apart) > 200 * DAY
    is_close = apart <= max(1.5 * step, 0.8 * DAY)
    if not apart.all() or not (leaps & is_close).any() or (leaps & ~is_close).sum() > 2:
        return None
    return (moved, keep) if leaps.sum() <= 24 else None


def days_to_mid_month(stamps: np.ndarray, calendar: Calendar, is_sure: bool) -> np.ndarray | None:
    """If there is only the first day of each month: the seconds from there to its middle day."""
    if not 4 <= stamps.size <= 100_000 or not 0 < np.diff(stamps).min() <= LONGEST_HOURLY:
        return None
    if not is_sure and np.diff(stamps).max() < 26 * DAY:
        return None
    months = calendar.months(stamps)
    starts = calendar.month_starts(months)
    if (stamps - starts > DAY).any() or stamps.size < 4 * np.unique(months).size:
        return None
    return (calendar.month_starts(months + 1) - starts - 1) // (2 * DAY) * DAY


def changing_steps(stamps: np.ndarray, label: str) -> np.ndarray | None:
    """The length of each step, if a logger or a forecast changes it on the way."""
    gaps = np.diff(stamps)
    if gaps.size < 2 * _RUN:
        return None
    firsts = np.r_[0, np.flatnonzero(np.diff(gaps)) + 1]
    counts, sizes = np.diff(firsts, append=gaps.size), gaps[firsts]
    is_run = (counts >= _RUN) & (sizes <= LONGEST_HOURLY)
    steps, which = np.unique(sizes[is_run], return_inverse=True)
    steps = steps[np.bincount(which, (counts * sizes)[is_run]) >= _REGIME]
    if steps.size < 2:
        return None
    is_known = np.repeat(is_run & np.isin(sizes, steps), counts)
    latest = np.maximum.accumulate(np.where(is_known, np.arange(gaps.size), is_known.argmax()))
    lengths = np.minimum(gaps[latest], gaps)
    before, after = np.r_[lengths[0], lengths], np.r_[lengths, lengths[-1]]
    return {"end": before, "start": after}.get(label, np.minimum(before, after))


def step_averaged(bounds: np.ndarray, calendar: Calendar, is_sure: bool) -> int | None:
    """If bounds are the first and last stamps of what was averaged, as CDO's are: that step.

    A day of hours then has bounds 23 hours apart, and an hour is left before the next day's.
    """
    lengths, gaps = bounds[:, 1] - bounds[:, 0], bounds[1:, 0] - bounds[:-1, 1]
    longest = int(lengths.max())
    if longest < 3 * DAY // 4 and not is_sure:
        return None
    step = int(np.median(gaps)) if gaps.size else 0
    if not gaps.size or step > DAY:
        month = calendar.months(bounds[[lengths.argmax()]].sum(axis=1) // 2)
        whole = np.diff(calendar.month_starts(np.r_[month, month + 1]))[0]
        step = int(DAY if longest <= DAY else whole) - longest
    is_month = longest > 26 * DAY
    # Bounds that end at 23:59:59 are only another way to write a whole day.
    return step if 60 < step <= (DAY if is_month else LONGEST_HOURLY) else None
