"""What interval each time stamp stands for."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from perezfast.errors import InputError, Keyword, Message
from perezfast.weather.request import Request
from perezfast.weather.space.coordinates import loaded
from perezfast.weather.time.calendars import DAY, MONTH, Calendar, duration_text

LONGEST_HOURLY = 6 * 3600
SHARE_BEFORE_STAMP = {"start": 0.0, "center": 0.5, "end": 1.0}
LABEL_CHOICES = Message(Keyword("label"), " (start, center, end or instant)")


@dataclass(frozen=True)
class Steps:
    """Stamps and (start, end) bounds in seconds; or, with no calendar, months 1-12."""

    stamps: np.ndarray
    bounds: np.ndarray
    calendar: Calendar | None

    @classmethod
    def of_months(cls, months: np.ndarray) -> "Steps":
        return cls(months, np.stack([months, months], axis=1), None)

    @classmethod
    def of(cls, weather: xr.Dataset) -> "Steps":
        """The steps of a dataset in the shape that ``open_weather`` returns."""
        if "time" not in weather.dims:
            return cls.of_months(weather.variables["month"].values)
        times, bounds = (loaded(weather.variables[name]).values for name in ("time", "time_bnds"))
        calendar = Calendar.of(times)
        return cls(calendar.seconds(times), calendar.seconds(bounds), calendar)

    def __getitem__(self, index: np.ndarray | slice) -> "Steps":
        return Steps(self.stamps[index], self.bounds[index], self.calendar)

    @property
    def dim(self) -> str:
        return "time" if self.calendar else "month"

    @property
    def middles(self) -> np.ndarray:
        return (self.bounds[:, 0] + self.bounds[:, 1]) // 2

    @property
    def lengths(self) -> np.ndarray:
        return self.bounds[:, 1] - self.bounds[:, 0]

    @property
    def kind(self) -> str:
        lengths = self.lengths
        return _kind(lengths.min(), lengths.max()) if self.calendar else "monthly"

    def extent(self) -> str:
        if not self.calendar:
            some = f"months {', '.join(map(str, self.stamps))}"
            return "January to December" if self.stamps.size == 12 else some
        first, last = (self.calendar.text(t) for t in self.bounds[[0, -1], [0, 1]])
        calendar = f" in the {self.calendar.name} calendar" if self.calendar.name else ""
        return f"{first} to {last}{calendar}"

    def coords(self) -> dict[str, xr.Variable]:
        if not self.calendar:
            return {"month": xr.Variable("month", self.stamps, {"long_name": "month of the year"})}
        attrs = {"standard_name": "time", "bounds": "time_bnds"}
        # CF wants a time and its bounds in the same units, which xarray would choose apart.
        encoding = {"units": "seconds since 1970-01-01", "dtype": "float64"}
        stamps, bounds = self.calendar.times(self.stamps), self.calendar.times(self.bounds)
        return {
            "time": xr.Variable("time", stamps, attrs, encoding, fastpath=True),
            "time_bnds": xr.Variable(("time", "bnds"), bounds, None, encoding, fastpath=True),
        }

    def within(self, request: Request) -> np.ndarray:
        """Positions of the steps whose middle lies from ``start`` to ``end``."""
        keep = np.ones(self.stamps.size, bool)
        if request.start is None and request.end is None:
            return np.flatnonzero(keep)
        if not self.calendar:
            raise InputError("the input is a climatology, with no dates: leave out start and end")
        if request.start is not None:
            keep &= self.middles >= self.calendar.span(request.start, "start")[0]
        if request.end is not None:
            keep &= self.middles < self.calendar.span(request.end, "end")[1]
        if not keep.any():
            raise InputError(f"start and end leave no step: the input runs from {self.extent()}")
        return np.flatnonzero(keep)


def step_of(weather: xr.Dataset) -> str:
    """``"hourly"``, ``"daily"`` or ``"monthly"``, for what ``open_weather`` returned."""
    if "time" not in weather.dims:
        return "monthly"
    bounds = weather.variables["time_bnds"].transpose("time", ...).values[:1]
    length = int(np.diff(Calendar.of(bounds).seconds(bounds))[0, 0])
    return _kind(length, length)


def _kind(shortest: int, longest: int) -> str:
    if shortest >= 0 and longest <= LONGEST_HOURLY:
        return "hourly"
    if shortest >= DAY - 3600 and longest <= DAY + 3600:
        return "daily"
    if shortest >= 27 * DAY and longest <= 31 * DAY + 3600:
        return "monthly"
    lengths = " to ".join(dict.fromkeys(duration_text(int(n)) for n in (shortest, longest)))
    raise InputError(
        f"steps of {lengths} cannot be used: give steps of up to 6 hours, days or months, or set ",
        Keyword("interval"),
        " if each value covers less than the time between its time stamps",
    )


def spacing_of(stamps: np.ndarray) -> int | None:
    """The usual time between ascending stamps: seconds, ``MONTH``, or None for a single stamp."""
    if stamps.size < 2:
        return None
    gaps, counts = np.unique(np.diff(stamps), return_counts=True)
    if 27 * DAY <= gaps[0] <= 32 * DAY:
        return MONTH
    return int(gaps[counts.argmax()])


def bounds_from(
    stamps: np.ndarray, calendar: Calendar, label: str | None, interval: int | np.ndarray
) -> np.ndarray:
    """Bounds around stamps. With no label, a stamp means its calendar day or month."""
    if label == "instant":
        return np.stack([stamps, stamps], axis=1)
    if np.all(interval == MONTH):
        months = calendar.months(stamps - DAY if label == "end" else stamps)
        return np.stack([calendar.month_starts(months + n) for n in (0, 1)], axis=1)
    if label is None:
        starts = stamps // DAY * DAY
    else:
        starts = stamps - np.rint(interval * SHARE_BEFORE_STAMP[label]).astype(np.int64)
    return np.stack([starts, starts + interval], axis=1)
