"""Whether a variable's values run on from step to step, and when they start again."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from perezfast.errors import InputError, Keyword, Message
from perezfast.weather.checks.sampling import Sample, samples
from perezfast.weather.combine.across_files import JoinedVariable
from perezfast.weather.combine.lazy_array import Index
from perezfast.weather.providers.ecmwf import on_land_grid
from perezfast.weather.providers.provider import HOUR
from perezfast.weather.request import Request, restart_period
from perezfast.weather.time.calendars import DAY, duration_text
from perezfast.weather.time.evidence import (
    NOISE,
    labels_by_fit,
    lit_samples,
    misfit,
    steps_in_two_days,
)
from perezfast.weather.time.steps import spacing_of

_TWILIGHT = 50.0  # W m-2
# Period and first hour, the likeliest first. A restart cannot be seen where it is night before it.
_CYCLES = ((24, 0), (12, 0), (24, 12), (24, 6), (24, 18), (12, 6), (6, 0), (3, 0))


@dataclass(frozen=True)
class Restart:
    """When values start again. With neither a period nor a start, when the file says."""

    why: Message
    period: int = 0  # seconds
    phase: int = 0  # seconds after 00 UTC
    start: int | None = None  # of a lone forecast, if the file does not give it

    def at(self, ends: np.ndarray) -> np.ndarray:
        return (ends - 1 - self.phase) // self.period * self.period + self.phase

    def origins(self, series: JoinedVariable) -> np.ndarray:
        """When the value of each step started from nothing."""
        assert series.steps
        ends, rows = series.steps.bounds[:, 1], series.rows
        if self.period:
            return self.at(ends)
        if self.start is not None:
            return np.full(ends.size, self.start)
        known = rows.references if rows.origins is None else rows.origins
        return series.steps.bounds[:, 0] if known is None else known

    def describe(self) -> str:
        if not self.period:
            return "runs on from the start of its forecast or range"
        hour = f"{self.phase // HOUR:02} UTC"
        if self.period == DAY:
            return f"runs from {hour}" + ", as in ERA5-Land" * (not self.phase)
        return f"starts again every {duration_text(self.period)} from {hour}"


def restart_of(series: JoinedVariable, index: Index, request: Request) -> Restart | None:
    """From the keyword, the file's ranges, the provider, or else the values. None if none."""
    steps, first = series.steps, series.first
    assert steps
    said, why = request.accumulated, Message(Keyword("accumulated"))
    if said not in (None, "step") and not (
        steps.calendar and steps.lengths.all() and steps.kind != "monthly"
    ):
        raise InputError(
            f"{first.name} holds instants or months, which do not run on: leave out ",
            Keyword("accumulated"),
        )
    if series.rows.origins is not None:
        if said == "step":
            raise InputError(
                f"the time bounds of {first.name} say that it runs on: leave out ", why
            )
        return Restart(Message("its time bounds"))
    has_bounds = first.clock is not None and first.clock.bounds is not None
    is_raw = steps.calendar and steps.lengths.all() and "resampled" not in first.stated
    usual = first.stated.get("accumulated")
    if said is None and is_raw and steps.lengths[0] <= DAY and (usual == "step" or not has_bounds):
        said, why = usual, Message(f"the convention of {first.provider.name}")
    if said is None and is_raw and steps.kind == "hourly":
        if first.provider.may_accumulate == "totals" and series.is_total:
            return _of_totals(series, index, request)
        if first.provider.may_accumulate == "means" and series.doubts == {"label"}:
            return _of_means(series, index)
    if said in (None, "step"):
        series.notes["accumulation"] = Message(
            f"each value of {first.name} is its own step's (from ",
            why if said else "the lack of any sign that it runs on",
            ")",
        )
        return None
    assert said
    if not (period := restart_period(said)):
        return _of_forecast(series, index, why)
    references = series.rows.references
    return Restart(
        why, period, 0 if references is None or period == DAY else int(references[0] % period)
    )


def _of_forecast(series: JoinedVariable, index: Index, why: Message) -> Restart:
    """The start of the forecast: as stated; or else as its first step shows."""
    steps, clock = series.steps, series.first.clock
    assert steps
    assert clock
    if series.rows.references is not None:
        return Restart(why)
    ends = steps.bounds[:, 1]
    step = int(ends[1] - ends[0]) if ends.size > 1 else int(steps.lengths[0])
    # CDO counts time from the start of the forecast. xarray counts from the first step.
    if clock.epoch is not None and 0 < ends[0] - clock.epoch <= 16 * DAY and len(series.parts) == 1:
        return Restart(why, start=clock.epoch)
    start = int(ends[0]) - step
    for sample in islice(samples(series, {**index, "time": np.arange(1)}), 9):
        values = sample.values[0] * (steps.lengths[0] / step if series.is_total else 1)
        top = sample.ceiling(sample.bounds[:, 1:] - [step, 0], 12)[0]
        if (values > 1.1 * top + _TWILIGHT).any():
            if not series.is_total:
                raise InputError(
                    f"{series.first.name} is a mean since its forecast began, and nothing "
                    "says when that was: include the first step, or add forecast_reference_time"
                )
            return Restart(why, start=int(ends[0]) - 2 * DAY)  # some time before
        if (values > 0).any():
            break
        if (top > 100).any():
            return Restart(why, start=int(ends[0]))
    return Restart(why, start=start)


def _of_means(series: JoinedVariable, index: Index) -> Restart | None:
    """Running means follow the sun better once they are differenced. Other values do worse."""
    sample = next(lit_samples(series, index, steps_in_two_days(series)), None)
    if sample is not None:
        sample = sample.where(np.r_[True, np.diff(sample.steps.stamps) <= 6 * HOUR])
    if sample is None or len(sample.values) < 6:
        return None
    ends, best = sample.steps.stamps, min(labels_by_fit(sample).values())
    restart = Restart(Message("its values, which follow the sun only then"), 6 * HOUR)
    origins = restart.at(ends)
    amounts = sample.values * (ends - origins)[:, None]
    follows = np.diff(origins) == 0
    starts = np.where(follows, ends[:-1], origins[1:])
    means = (amounts[1:] - np.where(follows[:, None], amounts[:-1], 0)) / (ends[1:] - starts)[
        :, None
    ]
    top = sample.ceiling(np.stack([starts, ends[1:]], 1), 12)
    if (
        not follows.any()
        or (means < -2 * _TWILIGHT).any()
        or (means > 1.1 * top + 2 * _TWILIGHT).any()
    ):
        return None
    # In the evening, a running mean is more than any step that ends or starts there could give.
    step = spacing_of(ends) or HOUR
    lingers = sample.values > sample.ceiling(ends[:, None] - [step, 0], 12) + 10
    lingers &= sample.values > sample.ceiling(ends[:, None] + [0, step], 12) + 10
    return restart if lingers.any() or misfit(means, top) < 0.7 * best else None


def _of_totals(series: JoinedVariable, index: Index, request: Request) -> Restart | None:
    name, is_lit = series.first.name, False
    for sample in islice(lit_samples(series, index), 40):
        verdict, why = _judge(sample)
        if verdict and (restart := _when(series, index, Message(f"its values: {why}"))):
            return restart
        if verdict is not None:
            why = why if not verdict else "they fall at all times of day"
            text = f"each total of {name} covers one step (from its values: {why})"
            series.notes["accumulation"] = Message(text)
            return None
        is_lit |= bool((sample.values > NOISE).any())
    doubt = (
        f"the values of {name} do not show whether its totals cover one step, as in ERA5, or run "
        "from 00 UTC, as in ERA5-Land"
    )
    fix = Message("set ", Keyword("accumulated", "step"), " or ", Keyword("accumulated", "day"))
    if is_lit and on_land_grid(series.place.lat, series.place.lon):
        raise InputError(f"{doubt}: ", fix)
    series.notes["accumulation"] = Message(f"{doubt}; one step is assumed: ", fix, " to settle it")
    if is_lit:
        series.warnings.append(series.notes.pop("accumulation"))
    return None


def _judge(sample: Sample) -> tuple[bool | None, str]:
    """Whether totals may run on; None if this piece cannot tell."""
    values, (start, end) = sample.values, sample.steps.bounds.T
    day = (end - 1) // DAY
    changes = np.diff(values, axis=0)[np.diff(day) == 0]
    exceeds = (values > 1.1 * sample.ceiling() + _TWILIGHT).any()
    if (changes < -NOISE).any() and not exceeds:
        return False, "they fall within a day"
    if exceeds:
        if np.isfinite(changes).any() and not (abs(changes) > NOISE).any() and _sun_shone(sample):
            return False, "they do not grow while the sun shines"
        return True, "they fall only then, and exceed what the sun gives in one step"
    # The sun's total since 00 UTC, in the units of one step.
    steps_so_far = (end - day * DAY) / np.maximum(end - start, 1)
    so_far = sample.ceiling(np.stack([day * DAY, end], 1), 24) * steps_so_far[:, None]
    telling = np.isfinite(values) & (so_far > 2000)
    if telling.any() and np.median(values[telling] / so_far[telling]) < 0.04:
        return False, "they are too small for the day so far"
    if telling.sum() >= 100 and (so_far > 4 * sample.ceiling())[telling].mean() > 0.5:
        return False, "none exceeds what the sun gives in one step"
    return None, ""


def _sun_shone(sample: Sample) -> bool:
    same_day = np.diff((sample.steps.bounds[:, 1] - 1) // DAY) == 0
    return bool((sample.ceiling()[1:][same_day] > 300).any())


def _when(series: JoinedVariable, index: Index, why: Message) -> Restart | None:
    """The restarts that explain every fall over two days, if any do."""
    assert series.steps
    is_land = on_land_grid(series.place.lat, series.place.lon)
    tries = 1 if is_land or np.ptp(series.place.lon.values) < 60 else 8
    index = {dim: at for dim, at in index.items() if dim != "time"}
    pieces = list(islice(lit_samples(series, index, steps_in_two_days(series)), tries))
    spacing = spacing_of(series.steps.stamps) or 0
    if not pieces:
        return Restart(why, DAY)
    changes = zip(*(_changes(piece, spacing) for piece in pieces), strict=True)
    fell, held, lingered = map(np.concatenate, changes)

    references = series.rows.references
    if references is not None and not (is_land and (series.steps.stamps - references).max() <= DAY):
        at = np.searchsorted(series.steps.bounds[:, 1], fell)
        return Restart(why) if np.diff(references[at]).all() else None
    cycles = [Restart(why, HOUR * period, HOUR * phase) for period, phase in _CYCLES]
    # Totals that pass midnight are a forecast's.
    if not fell.size and np.diff(cycles[0].at(held)).any():
        return _of_forecast(series, index, why)
    fitting = [
        cycle
        for cycle in cycles
        if cycle.period > spacing or cycle is cycles[0]
        if np.diff(cycle.at(fell)).all() and not np.diff(cycle.at(lingered)).any()
        if cycle is cycles[0] or (lingered.size and all(_fits(cycle, p, spacing) for p in pieces))
    ]
    may_be_halves = not np.diff(cycles[1].at(lingered)).any()
    if fitting[:1] == cycles[:1] and may_be_halves and spacing >= 3 * HOUR and not is_land:
        # ERA5-Land and ERA-Interim differ only if the sun shines before 12 UTC.
        if (np.diff(cycles[1].at(held)) != np.diff(cycles[0].at(held))).any():
            series.warnings.append(
                Message(
                    f"the totals of {series.first.name} are taken to run from 00 UTC, but could ",
                    "start again at 12 UTC too: set ",
                    *(Keyword("accumulated", "day"), " or ", Keyword("accumulated", "12h")),
                )
            )
        elif cycles[1] in fitting:
            return cycles[1]
    if fitting:
        return fitting[0]
    # Several long forecasts, one after another.
    is_rare = len(fell) == 1 and len(held) > 12 and lingered.size
    return _of_forecast(series, index, why) if is_rare else None


def _changes(sample: Sample, spacing: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Three sets of the ends of two steps in a row.

    The second total is less than the first; the first is not nothing; and the second is more than
    the sun gave between them.
    """
    values, ends = sample.values, sample.steps.bounds[:, 1]
    falls = np.diff(values, axis=0) < -NOISE - 1e-3 * np.nanmax(values, initial=0)
    lingers = (values > _most(sample, spacing))[1:] & (np.diff(ends) <= spacing)[:, None]
    pairs = np.stack([ends[:-1], ends[1:]], 1)
    return pairs[falls.any(1)], pairs[(values[:-1] > NOISE).any(1)], pairs[lingers.any(1)]


def _most(sample: Sample, spacing: int) -> np.ndarray:
    """The most that a total over all the time between two stamps can be, in the sample's units."""
    length = int(sample.steps.lengths[0])
    span = max(spacing, length)
    return 1.1 * sample.ceiling(sample.bounds[:, 1:] - [span, 0], 12) * span / length + _TWILIGHT


def _fits(cycle: Restart, sample: Sample, spacing: int) -> bool:
    """Whether the sun could give the differences."""
    ends = sample.steps.bounds[:, 1]
    follows = (np.diff(cycle.at(ends)) == 0) & (np.diff(ends) <= spacing)
    return not (np.diff(sample.values, axis=0) > _most(sample, spacing)[1:])[follows].any()
