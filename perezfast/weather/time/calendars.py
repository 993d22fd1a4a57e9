"""Times as whole seconds since 1970 in their own calendar, so that one code path serves all."""

import datetime
import re
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from perezfast.errors import InputError, Keyword

DAY = 86400
J2000 = 946_728_000  # 2000-01-01 12:00 UTC, from which the ephemeris counts
MONTH = -1  # stands for the one interval that has no fixed length
_EPOCH = "seconds since 1970-01-01"
_DATE = re.compile(r"(\d{4})(?:-(\d\d?)(?:-(\d\d?))?)?")


@dataclass(frozen=True)
class Calendar:
    """A cftime calendar by name, or None for NumPy's."""

    name: str | None = None

    @classmethod
    def of(cls, times: np.ndarray) -> "Calendar":
        return cls(None if times.dtype.kind == "M" else times.flat[0].calendar)

    def seconds(self, times: np.ndarray) -> np.ndarray:
        """Rounded, because times stored as fractions of a day miss the second."""
        if self.name is None:
            unit = np.datetime_data(times.dtype)[0]
            if ticks := {"ms": 10**3, "us": 10**6, "ns": 10**9}.get(unit):
                return (times.view(np.int64) + ticks // 2) // ticks
            return times.astype("M8[s]").view(np.int64)
        import cftime

        return np.rint(cftime.date2num(times, _EPOCH, self.name)).astype(np.int64)

    def times(self, seconds: np.ndarray) -> np.ndarray:
        if self.name is None:
            fits = not seconds.size or np.abs(seconds).max() < 9e9
            whole = seconds.astype(np.int64)
            return (whole * 10**9).view("M8[ns]") if fits else whole.view("M8[s]")
        import cftime

        return np.asarray(cftime.num2date(seconds, _EPOCH, self.name))

    def months(self, seconds: np.ndarray) -> np.ndarray:
        """Whole months since January 1970."""
        if self.name is None:
            return seconds.astype("M8[s]").astype("M8[M]").view(np.int64)
        days, inverse = np.unique(seconds // DAY, return_inverse=True)
        dates = self.times(days * DAY)
        return np.array([(t.year - 1970) * 12 + t.month - 1 for t in dates])[inverse]

    def month_starts(self, months: np.ndarray) -> np.ndarray:
        if self.name is None:
            return months.astype("M8[M]").astype("M8[s]").view(np.int64)
        import cftime

        dates = [cftime.datetime(1970 + m // 12, m % 12 + 1, 1, calendar=self.name) for m in months]
        return self.seconds(np.array(dates))

    def text(self, second: int | np.integer) -> str:
        return str(self.times(np.array([second]))[0]).replace("T", " ")[:16]

    def span(self, date: object, keyword: str) -> tuple[int, int]:
        """The first second of the year, month, day or moment named, and the first after it."""
        clock = None
        try:
            if match := _DATE.fullmatch(str(date).strip()):
                year, month, day = (int(part) if part else None for part in match.groups())
                datetime.date(year or 0, 1 if month is None else month, 1)
            else:
                # cftime's dates have the same fields, and may be none of the real calendar.
                moment = (
                    cast(pd.Timestamp, date)
                    if hasattr(date, "calendar")
                    else pd.Timestamp(str(date))
                )
                if not re.match(r"\d{4}", str(date)):  # 01/02/2020 reads two ways
                    raise ValueError
                if getattr(moment, "tzinfo", None):
                    moment = moment.tz_convert("UTC")
                year, month, day = moment.year, moment.month, moment.day
                if not str(date).isdigit():
                    clock = moment.hour * 3600 + moment.minute * 60 + moment.second
            first = (int(year or 0) - 1970) * 12 + (month or 1) - 1
            start, stop = self.month_starts(np.array([first, first + (1 if month else 12)]))
            if day is not None:
                # The 31st is the usual way to say "to the month's end" in any calendar.
                if not 1 <= day <= (31 if self.name else (stop - start) // DAY):
                    raise ValueError
                start, stop = min(start + (day - 1) * DAY, stop), min(start + day * DAY, stop)
        except ValueError:
            raise InputError(
                f"{keyword} {date!r} is not a date: write it as 2020, 2020-06, 2020-06-30 "
                "or 2020-06-30T12:00"
            ) from None
        return (start, stop) if clock is None else (start + clock, start + clock + 1)


def real_seconds(seconds: np.ndarray, calendar: Calendar) -> np.ndarray:
    """The moments of the real calendar whose sun stands for those of a model's calendar."""
    if calendar.name is None:
        return seconds
    real = Calendar()
    months, inverse = np.unique(calendar.months(seconds), return_inverse=True)
    if calendar.name != "360_day":
        return seconds + (real.month_starts(months) - calendar.month_starts(months))[inverse]
    # Its year is stretched over the real one by whole days, so that noon stays noon.
    januaries = months // 12 * 12
    start, end = (real.month_starts(januaries + n)[inverse] for n in (0, 12))
    day, clock = np.divmod(seconds - calendar.month_starts(januaries)[inverse], DAY)
    return start + (2 * day + 1) * ((end - start) // DAY) // 720 * DAY + clock


def duration(interval: object) -> int:
    """The seconds in an ``interval`` keyword, or ``MONTH``."""
    if isinstance(interval, str) and re.fullmatch(r"P?1? ?(M[SE]?|[Mm]onth)", interval.strip()):
        return MONTH
    seconds = np.nan
    if isinstance(interval, datetime.timedelta | np.timedelta64):
        seconds = pd.Timedelta(interval).total_seconds()
    elif isinstance(interval, str) and re.search("[A-Za-z:]", interval):
        text = interval if re.search(r"\d", interval) else f"1{interval}"
        text = text if text.startswith("P") else re.sub(r"d$", "D", text.replace("H", "h"))
        try:
            seconds = pd.Timedelta(text).total_seconds()
        except ValueError:
            seconds = np.nan
    if not seconds >= 1:
        raise InputError(
            f"interval {interval!r} is not a duration: write it as '10min', '1h', '1D' or 'month'"
        )
    return round(seconds)


def duration_text(seconds: int) -> str:
    if seconds == MONTH:
        return "month"
    size, unit = next(
        u for u in ((DAY, "D"), (3600, "h"), (60, "min"), (1, "s")) if not seconds % u[0]
    )
    return f"{seconds // size}{unit}"


def to_utc(
    seconds: np.ndarray, tz: str | float | datetime.tzinfo, calendar: Calendar
) -> np.ndarray:
    """Clock times of a zone, named or given as hours east of Greenwich, in UTC."""
    match = re.fullmatch(r"(?:UTC|GMT)?\s*([+-]?)(\d\d?(?:\.\d+)?)(?::?(\d\d))?", str(tz).strip())
    if match and float(match[2]) <= 14:
        east = round(float(match[2]) * 3600) + int(match[3] or 0) * 60
        return seconds + east if match[1] == "-" else seconds - east
    zone = tz if isinstance(tz, datetime.tzinfo) else str(tz)
    try:
        pd.Timestamp(0).tz_localize(zone)
    except (KeyError, ValueError, TypeError, OSError):
        raise InputError(
            f"unknown tz {tz!r}: use a name such as 'Europe/Berlin', or an offset such as '+01:00'"
        ) from None
    if calendar.name:
        raise InputError(f"tz {tz!r} has no meaning in the {calendar.name} calendar: use an offset")
    try:
        local = pd.DatetimeIndex(seconds.astype("M8[s]")).tz_localize(zone, ambiguous="infer")
    except Exception as error:  # pandas 2 raises pytz's own classes
        raise InputError(
            f"the times do not follow the clock changes of {tz} ({str(error).split('.')[0]}): "
            "for standard time all year, give an offset, as in ",
            Keyword("tz", "+01:00"),
        ) from None
    return calendar.seconds(local.tz_convert(None).to_numpy())
