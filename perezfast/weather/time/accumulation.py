"""Values that run on in time: totals or means since a day, a cycle or a forecast began.

Each step has an origin, the time at which its value started from nothing. The amount since then,
less that of the step before, is what came between the two.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.typing import Key

from perezfast.errors import InputError, Keyword, Message
from perezfast.weather.combine.across_files import JoinedVariable
from perezfast.weather.combine.lazy_array import Chunks, Index, from_tasks
from perezfast.weather.request import Request, Topic
from perezfast.weather.time.calendars import DAY, duration_text
from perezfast.weather.time.restarts import Restart
from perezfast.weather.time.steps import LONGEST_HOURLY, Steps, spacing_of

if TYPE_CHECKING:
    import dask.array as da

_FALL = 50.0  # W m-2: no rounding takes so much from a total


def differenced(series: JoinedVariable, restart: Restart, request: Request) -> "Differenced":
    """A variable's means between its time stamps. A step is NaN if the one before it is missing."""
    steps = series.steps
    assert steps
    ends = steps.bounds[:, 1]
    origins = restart.origins(series)
    references = origins if series.rows.references is None else series.rows.references
    is_empty = np.maximum(origins, references) >= ends  # a forecast's first, of no length
    if restart.period and not series.is_total and request.accumulated is None:
        is_empty |= _too_far_apart(series, restart.period, request)
    if is_empty.any() and not is_empty.all():
        per_step = None if series.per_step is None else series.per_step[~is_empty]
        series = replace(
            series, steps=steps[~is_empty], rows=series.rows[~is_empty], per_step=per_step
        )
        return differenced(series, restart, request)

    before = np.r_[origins[0], ends[:-1]]
    follows = np.r_[False, np.diff(origins) == 0]
    starts = np.where(follows, before, origins)
    usual, longest = _lengths(series, restart, ends - starts, request)
    is_lost = (ends - starts > longest) | (starts < before)
    starts = np.where(is_lost, np.maximum(ends - usual, np.minimum(before, ends - 1)), starts)
    follows, restarts = follows & ~is_lost, ~follows & ~is_lost
    _report_lost(series, restart, is_lost, follows, request)

    lengths, bounds = ends - starts, np.stack([starts, ends], 1)
    stamps = np.where((steps.stamps > starts) & (steps.stamps <= ends), steps.stamps, ends)
    made = Differenced(**vars(series), restarts=restarts, follows=follows)
    made.steps, made.doubts = Steps(stamps, bounds, steps.calendar), series.doubts - {"label"}
    made.steps.kind  # noqa: B018  (refuses lengths that no job takes)
    made.may_restart_unseen = restart.start is not None
    made.notes = series.notes | _notes(series, restart, lengths)
    if series.first.role == "precipitation_total":
        return made
    # Amounts are counted in W m-2 over the first step.
    factor = int(steps.lengths[0]) / int(lengths[0]) if series.is_total else 1.0
    made.scalings = [replace(each, scale=each.scale * factor) for each in series.scalings]
    made.per_step = None if series.is_total else (ends - origins) / lengths[0]
    made.after = lengths[0] / lengths if np.ptp(lengths) else None
    return made


def _too_far_apart(series: JoinedVariable, period: int, request: Request) -> np.ndarray:
    """The end of a forecast whose steps outgrow its cycle. Older GFS has 12-hour means there."""
    assert series.steps
    assert series.steps.calendar
    ends = series.steps.bounds[:, 1]
    is_tail = np.r_[False, np.logical_and.accumulate((np.diff(ends) > period)[::-1])[::-1]]
    if is_tail.sum() < 3 or is_tail[1]:
        return np.zeros(ends.size, bool)
    last = series.steps.calendar.text(ends[~is_tail][-1])
    request.note(
        f"the steps after {last} are left out, since they may be means over more than "
        f"{duration_text(period)} (from their time stamps)",
        about="time",
    )
    return is_tail


def _lengths(
    series: JoinedVariable, restart: Restart, between: np.ndarray, request: Request
) -> tuple[int, int]:
    """The usual length of a step, and the longest that is not a gap."""
    assert series.steps
    ends, length = series.steps.bounds[:, 1], int(series.steps.lengths[0])
    spacing = spacing_of(ends)
    if restart.period == DAY and spacing != DAY:
        # Some hours of ERA5-Land are not steps of several hours, unless they fill the day.
        spacing = spacing or length
        fills_days = np.unique(ends % DAY).size * spacing == DAY and not (ends % spacing).any()
        if request.interval is None and length < spacing <= LONGEST_HOURLY and fills_days:
            length = spacing
        if series.first.provider.interval or request.interval:
            return length, length
    longest = DAY if np.median(between) == DAY else LONGEST_HOURLY
    return min(spacing or length, longest), longest


def _report_lost(
    series: JoinedVariable,
    restart: Restart,
    is_lost: np.ndarray,
    follows: np.ndarray,
    request: Request,
) -> None:
    steps, name = series.steps, series.first.name
    assert steps
    assert steps.calendar
    if not is_lost.any():
        return
    spacing = spacing_of(steps.stamps) or 0
    if is_lost.all() or (spacing > steps.lengths[0] and not follows.any()):
        longer = Message(
            ", or set ",
            Keyword("interval", duration_text(spacing or 1)),
            " for the means between them",
        )
        raise InputError(
            f"{name} {restart.describe()}, and steps are missing before its time stamps, so hourly "
            "values cannot be recovered: download every step",
            longer if steps.lengths[0] < spacing <= LONGEST_HOURLY else "",
        )
    more = f" and {is_lost.sum() - 1} more" if is_lost.sum() > 1 else ""
    stamp = steps.calendar.text(steps.stamps[is_lost.argmax()])
    say = request.warn if is_lost[1:].any() else request.note
    say(f"{name} is NaN at {stamp}{more}, for want of the running value before it")


def _notes(series: JoinedVariable, restart: Restart, lengths: np.ndarray) -> dict[Topic, Message]:
    kind = "mean" if not series.is_total else "total"
    spans = " or ".join(duration_text(int(n)) for n in np.unique(lengths)[:3])
    text = f"each {kind} of {series.first.name} {restart.describe()}, and is differenced (from "
    return {
        "accumulation": Message(text, restart.why, ")"),
        "time": Message(
            f"each value covers the {spans} since the time stamp before (from the differences)"
        ),
    }


@dataclass(kw_only=True)
class Differenced(JoinedVariable):
    """Running values as means over the time since the step before."""

    restarts: np.ndarray  # whether a step is the first since its origin
    follows: np.ndarray  # whether it runs on from the step before
    after: np.ndarray | None = None  # a factor for each difference, where steps are unequal
    may_restart_unseen: bool = False

    def values(self, index: Index, chunks: Chunks | None = None, now: bool = False) -> xr.Variable:
        wanted = index.get("time", np.arange(self.restarts.size))
        read = np.union1d(wanted, wanted[self.follows[wanted]] - 1)
        extra = read.size - wanted.size
        is_run = np.array_equal(read[extra:], wanted)
        if chunks and is_run and "time" in chunks:
            chunks = {**chunks, "time": (chunks["time"][0] + extra, *chunks["time"][1:])}
        totals = super().values({**index, "time": read}, chunks, now)
        restarts, is_wary = self.restarts[read], self.may_restart_unseen
        follows = self.follows[read] & np.r_[False, np.diff(read) == 1]
        if totals.chunks is None:
            means = totals.copy(data=_differences(restarts, follows, is_wary, totals.values))
        else:
            means = xr.Variable(totals.dims, _by_blocks(restarts, follows, is_wary, totals.data))
        if self.after is not None:
            means = means * xr.Variable("time", self.after[read].astype(np.float32))
        return means[slice(extra, None) if is_run else np.searchsorted(read, wanted)]


def _differences(
    restarts: np.ndarray,
    follows: np.ndarray,
    is_wary: bool,
    totals: np.ndarray,
    before: np.ndarray | float = np.nan,
) -> np.ndarray:
    means = np.empty_like(totals)
    np.subtract(totals[1:], totals[:-1], out=means[1:])
    means[0] = totals[0] - before
    means[restarts] = totals[restarts]
    means[~(restarts | follows)] = np.nan
    if is_wary:  # a total that has more than halved is another forecast's
        means[means < -np.maximum(totals, _FALL)] = np.nan
    return np.maximum(means, 0, out=means)


def _last(totals: np.ndarray) -> np.ndarray:
    return totals[-1].copy()


def _by_blocks(
    restarts: np.ndarray, follows: np.ndarray, is_wary: bool, totals: "da.Array"
) -> "da.Array":
    """Each block takes one step from the block before, so that nothing is read twice."""
    # Stopped runs know their partial sums by this name, so it stays as first released.
    name = "difference-" + tokenize(totals.name, restarts, follows, *[True] * is_wary)
    edges = np.cumsum([0, *totals.chunks[0]])
    tasks: dict[Key, object] = {}
    for number, *cell in np.ndindex(*totals.numblocks):
        part = slice(edges[number], edges[number + 1])
        function = partial(_differences, restarts[part], follows[part], is_wary)
        task = [function, (totals.name, number, *cell)]
        if follows[part.start]:
            task.append(key := (f"last-{name}", number - 1, *cell))
            tasks[key] = (_last, (totals.name, number - 1, *cell))
        tasks[name, number, *cell] = tuple(task)
    return from_tasks(name, tasks, totals.chunks, totals)
