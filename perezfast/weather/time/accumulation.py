"""Totals that run from 00 UTC, as ERA5-Land's do: how to recognise and difference them."""

from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np
import xarray as xr
from dask.base import tokenize

from perezfast.errors import InputError
from perezfast.weather.checks.sampling import Sample, samples
from perezfast.weather.combine.across_files import JoinedVariable
from perezfast.weather.combine.lazy_array import Chunks, Index, from_tasks
from perezfast.weather.providers.conventions import ERA5, ERA5_LAND_SPACING
from perezfast.weather.request import Request
from perezfast.weather.time.calendars import DAY, duration_text
from perezfast.weather.time.steps import LONGEST_HOURLY, Steps, spacing_of

_TRIES = 30
_NOISE = 3.0  # W m-2: what packing can add to a total, or take from it
_TWILIGHT = 50.0  # W m-2


def runs_all_day(series: JoinedVariable, index: Index, request: Request) -> bool:
    """Whether a variable's totals run from 00 UTC. The attributes are the same either way."""
    assert series.steps
    name = series.first.name
    if request.accumulated == "day" and not (series.is_total and series.steps.calendar):
        raise InputError(f"{name} is not a total over time: leave out accumulated=, or set units=")
    if request.accumulated is not None:
        return request.accumulated == "day"
    if not (series.is_total and series.first.provider is ERA5 and series.steps.kind == "hourly"):
        return False
    is_lit = False
    for sample in chain(*(islice(samples(series, part), _TRIES) for part in (index, {}))):
        verdict, why = _judge(sample)
        if verdict is not None:
            kind = "runs from 00 UTC, as in ERA5-Land" if verdict else "covers one step"
            request.note(f"each total of {name} {kind} (from its values: {why})")
            return verdict
        is_lit |= bool((sample.values > _NOISE).any())
    doubt = (
        f"the values of {name} do not show whether its totals cover one step, as in ERA5, or run "
        "from 00 UTC, as in ERA5-Land"
    )
    steps = [np.diff(x.values.ravel()[:2]) for x in (series.place.lat, series.place.lon)]
    if is_lit and np.isclose(abs(np.concatenate(steps)), ERA5_LAND_SPACING, 1e-3).any():
        raise InputError(f"{doubt}: set accumulated='step' or 'day'")
    (request.warn if is_lit else request.note)(
        f"{doubt}; one step is assumed: set accumulated='step' or 'day' to settle it"
    )
    return False


def _judge(sample: Sample) -> tuple[bool | None, str]:
    values, (start, end) = sample.values, sample.steps.bounds.T
    day = (end - 1) // DAY
    changes = np.diff(values, axis=0)[np.diff(day) == 0]
    if (changes < -_NOISE).any():
        return False, "they fall within a day"
    if (values > 1.1 * sample.ceiling() + _TWILIGHT).any():
        if np.isfinite(changes).any() and not (changes > _NOISE).any() and _sun_shone(sample):
            return False, "they do not grow while the sun shines"
        return True, "they never fall within a day, and exceed what the sun gives in one step"
    # The sun's total since 00 UTC, in the units of one step.
    so_far = (
        sample.ceiling(np.stack([day * DAY, end], 1), 24)
        * ((end - day * DAY) / np.maximum(end - start, 1))[:, None]
    )
    telling = np.isfinite(values) & (so_far > 2000)
    if telling.any() and np.median(values[telling] / so_far[telling]) < 0.04:
        return False, "they are too small for the day so far"
    if telling.sum() >= 100 and (so_far > 4 * sample.ceiling())[telling].mean() > 0.5:
        return False, "none exceeds what the sun gives in one step"
    return None, ""


def _sun_shone(sample: Sample) -> bool:
    same_day = np.diff((sample.steps.bounds[:, 1] - 1) // DAY) == 0
    return bool((sample.ceiling()[1:][same_day] > 300).any())


class Differenced(JoinedVariable):
    """Running totals as means over the time since the stamp before."""

    @classmethod
    def of(cls, series: JoinedVariable, request: Request) -> "Differenced":
        steps, name = series.steps, series.first.name
        assert steps
        end, length = steps.bounds[:, 1], int(steps.lengths[0])
        spacing = spacing_of(end) or length
        whole_days = np.unique(end % DAY).size * spacing == DAY and not (end % spacing).any()
        if request.interval is None and length < spacing <= LONGEST_HOURLY and whole_days:
            request.note(f"differences of {name} give means over {duration_text(spacing)}")
            steps = Steps(steps.stamps, np.stack([end - spacing, end], 1), steps.calendar)
        factor = length / int(steps.lengths[0])
        scalings = [replace(each, scale=each.scale * factor) for each in series.scalings]
        made = cls(**vars(replace(series, steps=steps, scalings=scalings)))
        restarts, follows = made._kinds()
        lost = ~(restarts | follows)
        if lost.all() or (spacing > steps.lengths[0] and not follows.any() and lost.any()):
            longer = f", or set interval={duration_text(spacing)!r} for the means between stamps"
            raise InputError(
                f"{name} holds running totals since 00 UTC (ERA5-Land) with hours missing between "
                "its stamps, so hourly values cannot be recovered: download every hour"
                + (longer if length < spacing <= LONGEST_HOURLY else "")
            )
        if lost.any():
            assert steps.calendar
            more = f" and {lost.sum() - 1} more" if lost.sum() > 1 else ""
            stamp = steps.calendar.text(steps.stamps[lost.argmax()])
            say = request.warn if lost[1:].any() else request.note
            say(f"{name} is NaN at {stamp}{more}, for want of the running total before it")
        return made

    def _kinds(self) -> tuple[np.ndarray, np.ndarray]:
        """Which steps begin a day, and which others directly follow a step of the same day."""
        assert self.steps
        start, end = self.steps.bounds.T
        restarts = start % DAY == 0
        return restarts, np.r_[False, start[1:] == end[:-1]] & ~restarts

    def values(self, index: Index, chunks: Chunks | None = None, now: bool = False) -> xr.Variable:
        restarts, follows = self._kinds()
        wanted = index.get("time", np.arange(restarts.size))
        read = np.union1d(wanted, wanted[follows[wanted]] - 1)
        extra = read.size - wanted.size
        is_run = np.array_equal(read[extra:], wanted)
        if chunks and is_run and "time" in chunks:
            chunks = {**chunks, "time": (chunks["time"][0] + extra, *chunks["time"][1:])}
        totals = super().values({**index, "time": read}, chunks, now)
        restarts, follows = restarts[read], follows[read] & np.r_[False, np.diff(read) == 1]
        if totals.chunks is None:
            means = _differences(restarts, follows, totals.values)
        else:
            means = _by_blocks(restarts, follows, totals.data)
        return xr.Variable(totals.dims, means)[
            slice(extra, None) if is_run else np.searchsorted(read, wanted)
        ]


def _differences(
    restarts: np.ndarray, follows: np.ndarray, totals: np.ndarray, before: Any = np.nan
) -> np.ndarray:
    means = np.empty_like(totals)
    np.subtract(totals[1:], totals[:-1], out=means[1:])
    means[0] = totals[0] - before
    means[restarts] = totals[restarts]
    means[~(restarts | follows)] = np.nan
    return np.maximum(means, 0, out=means)


def _last(totals: np.ndarray) -> np.ndarray:
    return totals[-1].copy()


def _by_blocks(restarts: np.ndarray, follows: np.ndarray, totals: Any) -> Any:
    """Each block takes one step from the block before, so that nothing is read twice."""
    name = "difference-" + tokenize(totals.name, restarts, follows)
    edges = np.cumsum([0, *totals.chunks[0]])
    tasks: dict[Any, Any] = {}
    for number, *cell in np.ndindex(*totals.numblocks):
        part = slice(edges[number], edges[number + 1])
        task = [partial(_differences, restarts[part], follows[part]), (totals.name, number, *cell)]
        if follows[part.start]:
            task.append(key := (f"last-{name}", number - 1, *cell))
            tasks[key] = (_last, (totals.name, number - 1, *cell))
        tasks[name, number, *cell] = tuple(task)
    return from_tasks(name, tasks, totals.chunks, totals)
