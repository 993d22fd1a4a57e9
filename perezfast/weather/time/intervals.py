"""The interval that each step covers, from the strongest evidence that there is.

That is a keyword; then what the file states; then its provider's convention. What none of them
settles is left as a doubt, for ``time/evidence.py`` to put to the values.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from perezfast.errors import InputError, Keyword, Message
from perezfast.units import radiation_scale
from perezfast.weather.combine.one_file import FileVariable
from perezfast.weather.providers.conventions import GENERIC
from perezfast.weather.providers.ecmwf import ECMWF, on_land_grid
from perezfast.weather.providers.provider import HOUR, Provider
from perezfast.weather.providers.variables import is_radiation
from perezfast.weather.request import Request, restart_period
from perezfast.weather.time.calendars import DAY, MONTH, Calendar, duration, duration_text
from perezfast.weather.time.shapes import changing_steps, step_averaged
from perezfast.weather.time.steps import LABEL_CHOICES, LONGEST_HOURLY, bounds_from, spacing_of

_PHRASES = {"start": "starts at", "center": "is centred on", "end": "ends at"}


@dataclass(frozen=True)
class Shown:
    """What the values have shown, where nothing else settled it."""

    why: str = ""
    label: str | None = None
    interval: int | None = None
    total_over: int | None = None  # as in Intervals; 0 for the whole step
    lag: int = 0  # as in Provider


@dataclass
class Intervals:
    """The bounds of each step, and the evidence for them."""

    bounds: np.ndarray
    reason: Message
    keep: np.ndarray | None = None  # False for steps that are of no use
    origins: np.ndarray | None = None  # if the file says that values run on from these times
    total_over: int | None = None  # the seconds in a total, if it is a mean of shorter totals
    doubt: Literal["label", "total"] | None = None  # of which the above is only a guess
    warnings: list[Message] = field(default_factory=list)


def is_total(part: FileVariable) -> bool:
    return bool(is_radiation(part.role) and part.units and radiation_scale(part.units)[1])


def intervals_of(
    stamps: np.ndarray,
    bounds: np.ndarray | None,
    calendar: Calendar,
    part: FileVariable,
    request: Request,
    shown: Shown,
) -> Intervals:
    """The intervals of ascending stamps, which may have come with bounds."""
    stated, spacing = part.stated, spacing_of(stamps)
    label, why = request.label, Message(Keyword("label"))
    if label is None and shown.label:
        label, why = shown.label, Message(shown.why)
    elif label is None and not (shown.interval and stated.get("label") == "instant"):
        label, why = stated.get("label"), Message("the input")
    given = request.interval or stated.get("interval")
    interval = shown.interval if given is None else duration(given)
    if not is_radiation(part.role) and spacing is not None and interval and spacing != interval:
        label = interval = None  # the keywords describe the radiation, and this has other steps

    if bounds is not None:
        length = int(np.median(bounds[:, 1] - bounds[:, 0]))
        is_long = length >= 3 * DAY // 4
        if is_long and request.label is None:
            label = None  # "time: point" outlives a mean over days
        is_point = part.provider.label == "instant" and not is_long and "resampled" not in stated
        if request.interval is None and label in (None, "end") and _run_on(bounds):
            return _from_origins(bounds, part)
        if label is None and interval is None and not is_point:
            return _with_totals(_from_bounds(stamps, bounds, calendar, part), part, request, shown)
        interval = interval or (MONTH if length >= 27 * DAY else DAY if is_long else length) or None

    settled = _Convention(stamps, spacing, calendar, part, request).apply(label, why, interval)
    if shown.lag:
        settled.bounds += shown.lag
        span = f"{duration_text(interval or 0)} from {duration_text(-shown.lag)} before"
        settled.reason = Message(f"each value covers the {span} its time stamp (from ", why, ")")
    return _with_totals(settled, part, request, shown)


def _run_on(bounds: np.ndarray) -> bool:
    starts, ends = bounds.T
    return bool(((np.diff(starts) == 0) & (starts[:-1] < ends[:-1]) & (np.diff(ends) > 0)).any())


def _from_origins(bounds: np.ndarray, part: FileVariable) -> Intervals:
    """Ranges that share a start, such as 0-3 h, 0-6 h and 6-9 h, as the times between ends."""
    origins, ends = bounds.T
    starts = np.maximum(origins, np.r_[origins[0], ends[:-1]])
    if np.median(ends - starts) < DAY:  # a longer one follows a gap, and its value is lost
        starts = np.maximum(starts, ends - LONGEST_HOURLY)
    reason = Message("each value covers the time since the step before (from its time bounds)")
    if not is_radiation(part.role) and part.role != "precipitation_total":
        return Intervals(np.stack([ends, ends], 1), reason)
    return Intervals(np.stack([starts, ends], 1), reason, starts < ends, origins)


def _from_bounds(
    stamps: np.ndarray, bounds: np.ndarray, calendar: Calendar, part: FileVariable
) -> Intervals:
    lengths = bounds[:, 1] - bounds[:, 0]
    is_outside = (stamps < bounds[:, 0] - DAY * lengths.any()) | (stamps > bounds[:, 1] + DAY)
    if is_radiation(part.role) and is_outside.any():
        raise InputError("time lies outside its bounds: drop them, or set ", LABEL_CHOICES)
    is_subdaily_cdo = part.stated.get("resampled", "").startswith(("hour", "timsel"))
    if lengths.any() and (step := step_averaged(bounds, calendar, is_subdaily_cdo)):
        return _widened(bounds, step, calendar, part)
    reason = Message("each value covers its time bounds (from the input)")
    # CESM and others begin with the initial state, as a step of no length.
    keep = lengths > 0 if lengths[1:].all() and lengths.any() else None
    return Intervals(bounds, reason, keep)


def _widened(bounds: np.ndarray, step: int, calendar: Calendar, part: FileVariable) -> Intervals:
    """Bounds that are the first and last time stamps of steps that were averaged or summed."""
    covered = bounds[:, 1] - bounds[:, 0] + step
    if covered.max() < DAY:
        share = {"start": 0, "end": 1}.get(part.provider.label or "", 0.5)
        starts = bounds[:, 0] - round(share * step)
        whole, what = np.stack([starts, starts + covered], 1), duration_text(int(covered.max()))
        keep = covered == covered.max()
    else:
        interval = MONTH if covered.max() > 26 * DAY else DAY
        whole = bounds_from(bounds.sum(axis=1) // 2, calendar, None, interval)
        what = f"its calendar {'month' if interval == MONTH else 'day'}"
        keep = covered >= 0.96 * (whole[:, 1] - whole[:, 0])
        if covered.max() > 32 * DAY or 1.1 * DAY < covered.max() <= 26 * DAY or not keep.any():
            whole, keep = bounds, np.ones(len(bounds), bool)  # which no job takes
    why = f"its bounds, which are the first and last of steps of {duration_text(step)}"
    settled = Intervals(whole, Message(f"each value covers {what} (from {why})"), keep)
    if part.stated.get("method") == "mean" and is_total(part):
        settled.total_over = min(step, part.provider.interval or step) if step < DAY else DAY
    if not keep.all() and is_radiation(part.role):
        first, more = calendar.text(whole[keep.argmin(), 0]), (~keep).sum() - 1
        text = f"{first}{f' and {more} more' if more else ''}, which it covers only in part"
        settled.warnings.append(Message(f"{part.name} is left out for the step from {text}"))
    return settled


def _with_totals(
    settled: Intervals, part: FileVariable, request: Request, shown: Shown
) -> Intervals:
    """ECMWF's totals keep their units when they are averaged, by ECMWF or by anyone else."""
    if part.provider not in ECMWF or not is_total(part):
        return settled
    length = int(np.median(settled.bounds[:, 1] - settled.bounds[:, 0]))
    if request.units and (isinstance(request.units, str) or part.role in request.units):
        settled.total_over = None
        settled.doubt = None
    elif shown.total_over is not None:
        settled.total_over, settled.doubt = shown.total_over or None, None
    elif length >= 27 * DAY:
        settled.total_over, settled.doubt = DAY, "total"
    elif length >= DAY and part.stated.get("method") == "mean" and not settled.total_over:
        settled.total_over, settled.doubt = part.provider.interval, None
    return settled


@dataclass
class _Convention:
    """The intervals of time stamps that have no bounds."""

    stamps: np.ndarray
    spacing: int | None
    calendar: Calendar
    part: FileVariable
    request: Request
    doubt: Literal["label", "total"] | None = None

    @property
    def provider(self) -> Provider:
        """A convention does not outlive resampling, nor hold for a model that borrows its names."""
        provider, stamps = self.part.provider, self.stamps
        is_moved = provider.minute is not None and (stamps % HOUR != 60 * provider.minute).any()
        is_subdaily = self.spacing is not None and 0 < self.spacing < DAY
        return (
            GENERIC if is_subdaily and (is_moved or "resampled" in self.part.stated) else provider
        )

    @property
    def accumulates(self) -> bool:
        said = self.request.accumulated or self.part.stated.get("accumulated", "step")
        return said != "step" and is_radiation(self.part.role)

    def apply(self, label: str | None, why: Message, interval: int | None) -> Intervals:
        part, provider, warnings = self.part, self.provider, []
        is_free = interval is None and provider.interval is None
        if label is None and self.accumulates and not self._is_days_or_months(interval):
            said = Keyword("accumulated") if self.request.accumulated else part.provider.name
            label, why = "end", Message("the running values of ", said)
        if label is None and interval is None and self._is_land_at_midnight():
            label, interval = "end", DAY
            why = Message("ERA5-Land, whose total at 00 UTC is that of the day before")
        if interval is None and label != "instant":
            interval = self._interval()
        if label is None and interval is not None and 0 < interval < DAY:
            label, why = provider.label, Message(f"the convention of {provider.name}")
            if not is_radiation(part.role):
                label = "instant" if provider in ECMWF else label or "instant"
            elif label is None and part.provider in ECMWF and (self.stamps % HOUR).any():
                label, why = "end", Message("ECMWF's name for it")
                text = f"{part.name} is named as in ERA5 but has other steps; each is taken to end"
                warnings += [Message(f"{text} at its time stamp: set ", LABEL_CHOICES)]
            elif label is None:
                label, self.doubt = "end", "label"
        lengths = changing_steps(self.stamps, label) if is_free and label in _PHRASES else None
        bounds = bounds_from(
            self.stamps, self.calendar, label, (interval or 0) if lengths is None else lengths
        )
        if label == provider.label and self.request.label is None:
            bounds += provider.lag
        reason = _reason(
            label, why, interval, lengths, provider.lag if label == provider.label else 0
        )
        return Intervals(bounds, reason, doubt=self.doubt, warnings=warnings)

    def _is_days_or_months(self, interval: int | None) -> bool:
        """Whether running values have been resampled since. Those once a day still run on."""
        return MONTH in (interval, self.spacing) or "resampled" in self.part.stated

    def _is_land_at_midnight(self) -> bool:
        part, stamps = self.part, self.stamps
        if part.provider not in ECMWF or not is_total(part) or (stamps % DAY).any():
            return False
        is_months = self._are_month_starts() and part.stated.get("mean_day") is not False
        is_raw = not is_months and "method" not in part.stated and self.request.units is None
        return is_raw and self.spacing != MONTH and on_land_grid(part.place.lat, part.place.lon)

    def _are_month_starts(self) -> bool:
        first = self.stamps[:400]
        into = first - self.calendar.month_starts(self.calendar.months(first))
        return bool(np.isin(into, (0, 6 * HOUR)).all())

    def _interval(self) -> int:
        """How long each value lasts, when neither a keyword nor bounds say."""
        part, provider, spacing = self.part, self.provider, self.spacing
        if part.stated.get("resampled", "").startswith(("day", "mon")):
            return MONTH if part.stated["resampled"].startswith("mon") else DAY
        if spacing == MONTH:
            return MONTH
        if provider in ECMWF:
            return self._ecmwf_interval()
        if spacing is None:
            # A lone day or month would be stamped at midnight or noon.
            is_native = (
                provider.minute is not None and self.stamps[0] % HOUR == 60 * provider.minute
            )
            if provider.interval == DAY or (is_native and self.stamps[0] % (DAY // 2)):
                return provider.interval or HOUR
            if provider.label == "instant" or not is_radiation(part.role):
                return HOUR
            if (lead := self._lead_time()) is not None:
                return lead
            raise InputError(
                f"one time stamp does not say how long {part.name} lasts: set ",
                *(
                    Keyword("interval"),
                    " (such as 1h, 1D or month), or ",
                    Keyword("label", "instant"),
                ),
            )
        if provider.interval and spacing < DAY:
            return min(provider.interval, spacing)
        return spacing

    def _lead_time(self) -> int | None:
        """The time since a lone running value started."""
        said = self.request.accumulated or self.part.stated.get("accumulated", "step")
        references = self.part.clock.references if self.part.clock else None
        if period := restart_period(said):
            return int((self.stamps[0] - 1) % period + 1)
        if said == "step" or references is None:
            return None
        return int(self.stamps[0] - references[0]) or None

    def _ecmwf_interval(self) -> int:
        part, spacing = self.part, self.spacing
        is_hourly_product = part.stated.get("mean_day") is not None
        if self._are_month_starts() and not is_hourly_product:
            if spacing and spacing > 32 * DAY:
                return MONTH  # the same month of several years
            if spacing is None and is_radiation(part.role):
                raise InputError(
                    f"the one time stamp of {part.name} could be an hour or a monthly mean: set ",
                    *(Keyword("interval", "1h"), " or ", Keyword("interval", "month")),
                )
        if spacing == 3 * HOUR and part.place.sizes.get("number", 1) > 1:
            return 3 * HOUR
        if spacing == DAY and not (self.stamps % DAY).any():
            if is_total(part) and not self.accumulates:
                self.doubt = "total"
            return DAY
        return part.provider.interval or HOUR


def _reason(
    label: str | None, why: Message, interval: int | None, lengths: np.ndarray | None, lag: int
) -> Message:
    if label == "instant":
        return Message("each value is an instant (from ", why, ")")
    if label is None or interval == MONTH:
        period = "month" if interval == MONTH else "day"
        return Message(f"each value covers its calendar {period} (from its time stamps)")
    sizes = [interval or 0] if lengths is None else np.unique(lengths)[-3:].tolist()
    span = " or ".join(map(duration_text, sizes))
    stamp = f"{duration_text(lag)} after its time stamp" if lag else "its time stamp"
    return Message(f"each value covers the {span} that {_PHRASES[label]} {stamp} (from ", why, ")")
