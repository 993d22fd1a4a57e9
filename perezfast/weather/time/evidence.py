"""What neither a keyword, the file nor its provider settles is put to the values and the sun.

Either they leave one reading, or the error names the keywords that fit.
"""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from perezfast.errors import InputError, Keyword, Message, Part
from perezfast.weather.checks.magnitude import units_that_fit
from perezfast.weather.checks.sampling import Sample, is_lazy, samples
from perezfast.weather.combine.across_files import JoinedVariable
from perezfast.weather.combine.lazy_array import Index
from perezfast.weather.providers.ecmwf import ECMWF, on_land_grid
from perezfast.weather.providers.provider import HOUR
from perezfast.weather.request import Request
from perezfast.weather.time.calendars import DAY, duration_text
from perezfast.weather.time.intervals import Shown
from perezfast.weather.time.steps import (
    LABEL_CHOICES,
    LONGEST_HOURLY,
    SHARE_BEFORE_STAMP,
    spacing_of,
)

NOISE = 3.0  # W m-2: what packing can add to a total, or take from it
_TRIES = 30
_CLEARNESS = (0.07, 1.0)  # of days and months. An hour and a day are further apart than these


def lit_samples(series: JoinedVariable, index: Index, steps: int = 1) -> Iterator[Sample]:
    """Pieces with some radiation in them: of the part at ``index``, and then of the whole."""
    tried = (islice(samples(series, part, steps), _TRIES) for part in (index, {}))
    return (sample for sample in chain(*tried) if (sample.values > 0).any())


def steps_in_two_days(series: JoinedVariable) -> int:
    """Or in some more, where steps are long."""
    assert series.steps
    return int(np.clip(2 * DAY // max(spacing_of(series.steps.stamps) or DAY, 1) + 1, 33, 300))


def misfit(values: np.ndarray, ceiling: np.ndarray) -> float:
    """How unlike the sun's course values are, from 0 to 1, whatever their units."""
    ceiling, values = np.where(np.isfinite(values), ceiling, 0), np.nan_to_num(values)
    size = np.sqrt((ceiling**2).sum(dtype=float) * (values**2).sum(dtype=float))
    return float(1 - (ceiling * values).sum(dtype=float) / (size + 1e-9))


def labels_by_fit(sample: Sample) -> dict[str, float]:
    """The misfit under each label, the best first."""
    stamps, lengths = sample.steps.stamps, sample.steps.lengths
    stamps = stamps + sample.bounds[:, 0] - sample.steps.bounds[:, 0]  # in the real calendar
    starts = {k: stamps - lengths * share for k, share in SHARE_BEFORE_STAMP.items()}
    tops = {k: sample.ceiling(np.stack([v, v + lengths], 1), 12) for k, v in starts.items()}
    fits = {label: misfit(sample.values, top) for label, top in tops.items()}
    # Only at dawn and dusk does an instant differ from the mean around it.
    is_twilight = (sample.ceiling(np.stack([stamps - 240] * 2, 1), 1) == 0) & (tops["center"] > 10)
    is_twilight &= sample.ceiling(np.stack([stamps + 240] * 2, 1), 1) == 0
    twilight = sample.values[is_twilight & np.isfinite(sample.values)]
    if twilight.size and (twilight <= 0).mean() > 0.8:
        fits["instant"] = fits.pop("center")
    return dict(sorted(fits.items(), key=lambda item: item[1]))


def _clearness(sample: Sample, ceiling: np.ndarray) -> float:
    present = np.isfinite(sample.values)
    return float(sample.values[present].sum(dtype=float) / max(ceiling[present].sum(), 1e-9))


def shown_by_values(series: JoinedVariable, index: Index, request: Request) -> Shown | None:
    """What settles a variable's doubts, or None if its reading stands. Else an error."""
    assert series.steps
    if "total" in series.doubts:
        return _time_in_a_total(series, index, request)
    if not series.doubts:
        return _means_called_instants(series, index, request) or _binned(series, index, request)
    count = steps_in_two_days(series) if "label" in series.doubts else 1
    sample = next(lit_samples(series, index, count), None)
    fits = labels_by_fit(sample) if sample and "label" in series.doubts else {}
    if series.doubts == {"label"} and _are_centres(series) and next(iter(fits), "") == "center":
        return Shown("the time stamps, which are half a step from 00:00, and the sun", "center")
    raise _unsettled(series, sample, fits)


def _are_centres(series: JoinedVariable) -> bool:
    """Whether only intervals around the stamps would fill whole days, as a model's means do."""
    assert series.steps
    step = int(series.steps.lengths[0])
    is_model = not series.first.stated.get("table") and step >= HOUR and not DAY % step
    return is_model and bool((series.steps.stamps % step == step // 2).all())


def _unsettled(series: JoinedVariable, sample: Sample | None, fits: dict[str, float]) -> InputError:
    """One error for all that is missing."""
    first = series.first
    lacks: list[Message] = []
    if "label" in series.doubts:
        fix: list[Part] = ["set ", LABEL_CHOICES]
        misfits = list(fits.values())
        if sample and misfits[0] < 0.15 and misfits[0] < 0.97 * misfits[1]:
            fix = [Keyword("label", next(iter(fits))), " fits the sun best; else ", *fix]
        if first.provider.may_accumulate == "means":
            fix += ["; for the running means of GFS, set ", Keyword("accumulated", "6h")]
        text = f"does not say where in its interval each time stamp of {first.name} lies: "
        lacks.append(Message(text, *fix))
    if "units" in series.doubts:
        fix = ["set ", Keyword("units"), " (such as W m-2, J m-2 or kWh m-2 day-1)"]
        clearness = _clearness(sample, sample.top) if sample else 0
        if clearness > 0 and (fitting := units_that_fit(series, 0.5 / clearness, 2.6)):
            fix = [Keyword("units", fitting[0]), " fits the sun; else ", *fix]
        lacks.append(Message(f"gives {first.name} no units: ", *fix))
    return InputError(f"{first.origin} ", Message(". And it ").join_parts(lacks))


def _few_steps(series: JoinedVariable, index: Index) -> Sample | None:
    """A piece with a high enough sun. Days and months can be dear to compute, so it is short."""
    steps = index.get("time", np.arange(series.owner.size))
    for first in steps.size // 2, 0, steps.size // 4, 3 * steps.size // 4:
        for sample in islice(samples(series, {**index, "time": steps[first : first + 5]}), 9):
            if (np.isfinite(sample.values) & (sample.top > 30)).any():
                return sample
    return None


def _time_in_a_total(series: JoinedVariable, index: Index, request: Request) -> Shown | None:
    """ECMWF's totals by day or month may be sums, or means of hourly or daily totals."""
    assert series.steps
    name, is_daily = series.first.name, series.steps.kind == "daily"
    sample = _few_steps(series, index)
    as_per_day = _clearness(sample, sample.top) if sample else 0
    hour = series.first.provider.interval or HOUR
    choices = {0: DAY, hour: hour} if is_daily else {DAY: DAY, hour: hour, 0: 30.4 * DAY}
    low, high = _CLEARNESS
    over = next((k for k, n in choices.items() if low < as_per_day * DAY / n < high), None)
    if sample and is_daily and over == hour:
        # Or is it only the hour before 00 UTC?
        ends = sample.bounds[:, 0]
        if (
            low
            < _clearness(sample, sample.ceiling(np.stack([ends - hour, ends], 1))) * DAY / hour
            < high
        ):
            over = None
    is_land = on_land_grid(series.place.lat, series.place.lon)
    if is_daily and (over is None or (over == 0 and series.place.lat.size == 1)):
        raise InputError(
            f"daily {name} in {series.first.units} can mean several things: set ",
            *(Keyword("interval", "1D"), " for each day's sum; "),
            *(Keyword("accumulated", "day"), " for ERA5-Land at 00 UTC; "),
            *(Keyword("accumulated", "forecast"), " for a forecast; "),
            *(Keyword("interval", "1h"), " for ERA5 at 00 UTC; or "),
            *(Keyword("units", "J m-2 h-1"), " for each day's mean of hourly totals"),
        )
    stated = series.first.stated
    if not is_daily and is_land and (stated.get("mean_day") is False or "resampled" in stated):
        request.warn(
            f"{name} looks like ERA5-Land's hourly totals, averaged by month: that is wrong unless "
            "they were differenced first, so give the hourly files"
        )
    if over is None or (over == DAY and not is_daily):
        return None  # ECMWF's own convention; the check against the sun reports a misfit
    return Shown("the size of its values", total_over=over)


def _means_called_instants(series: JoinedVariable, index: Index, request: Request) -> Shown | None:
    """xarray keeps "time: point" through a mean over days or months."""
    steps = series.steps
    assert steps
    if request.label or not steps.calendar or steps.lengths.any() or (steps.stamps % DAY).any():
        return None
    spacing = spacing_of(steps.stamps)
    if spacing is None or spacing > DAY or series.first.stated.get("table"):
        return None
    sample = next(lit_samples(series, index), None)
    if sample and (sample.values[sample.top == 0] > NOISE).any():
        return Shown("its values, which are not 0 in the night", interval=spacing)
    request.warn(
        f"{series.first.name} is marked as instants, but has only 00:00 UTC: for means, set ",
        *(Keyword("label", "start"), ", and else ", Keyword("label", "instant")),
    )
    return None


def _binned(series: JoinedVariable, index: Index, request: Request) -> Shown | None:
    """ERA5 every few hours may be some of its hours, xarray's bins of them, or longer totals."""
    steps, first = series.steps, series.first
    assert steps
    spacing = spacing_of(steps.stamps) or 0
    if first.provider not in ECMWF or request.label or request.interval or not first.clock:
        return None
    if not (steps.lengths == HOUR).all() or not HOUR < spacing <= LONGEST_HOURLY:
        return None
    if first.clock.bounds is not None or (is_lazy(series) and not series.is_total):
        return None
    if (sample := next(lit_samples(series, index, 40), None)) is None:
        return None
    top = sample.ceiling(sample.bounds[:, :1] + [0, spacing], 12)
    before = sample.ceiling(sample.bounds[:, 1:] - [spacing, 0], 12)
    if series.is_total and misfit(sample.values, before) < misfit(sample.values, top):
        is_too_much = (sample.values > 1.1 * np.maximum(before, top).max() + 20).any()
        if is_too_much and not (sample.values > 1.1 * before * spacing / HOUR + 50).any():
            return Shown("its values, which are too large for one hour", "end", spacing)
    is_before_dawn = (sample.values > 1.1 * sample.top + 20) & (top > 2 * sample.top)
    if not is_before_dawn.any() or misfit(sample.values, top) > 0.5 * misfit(
        sample.values, sample.top
    ):
        return None
    is_sum = (sample.values > 1.05 * top + 20).any()
    why = f"its values, which are ERA5's hours resampled to {duration_text(spacing)}"
    return Shown(why, "start", spacing, (0 if is_sum else HOUR) if series.is_total else None, -HOUR)
