"""From one run of steps to another: the same steps, or weights between them."""

import numpy as np

from perezfast.weather.space.weights import Taps, Weights, runs
from perezfast.weather.time.calendars import DAY, MONTH
from perezfast.weather.time.steps import Steps, spacing_of


def shared_steps(source: Steps, target: Steps) -> tuple[np.ndarray, np.ndarray]:
    """For each target, the position of the same step in ``source``, and whether it is there."""
    if source.calendar != target.calendar or _scale(source) != _scale(target):
        return np.zeros(target.stamps.size, int), np.zeros(target.stamps.size, bool)
    # ERA5 stamps a month at 00 UTC for some variables and at 06 UTC for others.
    have, want = (s.middles if _scale(s) else s.stamps for s in (source, target))
    if np.array_equal(have, want):
        return np.arange(want.size), np.ones(want.size, bool)
    positions = np.searchsorted(have, want).clip(max=have.size - 1)
    return positions, have[positions] == want


def _scale(steps: Steps) -> int:
    """0 for steps within a day, 1 for days, 2 for months and 3 for longer."""
    length = steps[:1].lengths[0] if steps.calendar else 30 * DAY
    return int(np.searchsorted([DAY // 2, 20 * DAY, 40 * DAY], length))


def _spacing(steps: Steps) -> float:
    spacing = spacing_of(steps.stamps)
    return 30 * DAY if spacing == MONTH else spacing or float(steps.lengths[0])


def is_finer(source: Steps, target: Steps) -> bool:
    """Whether several steps of ``source`` fall in each of ``target``."""
    return bool(target.calendar) and 0 < _spacing(source) < 0.75 * target.lengths.min()


def _month_numbers(steps: Steps) -> np.ndarray:
    return steps.calendar.months(steps.middles) % 12 + 1 if steps.calendar else steps.stamps


def weights_in_time(source: Steps, target: Steps) -> tuple[Weights, str]:
    """Weights that take values from ``source`` to ``target``, and a phrase that says how."""
    positions, found = shared_steps(source, target)
    if not (source.calendar and target.calendar):
        taps, how = _by_month(source, target), "taken by month of the year"
    elif source.calendar != target.calendar:
        taps, how = _single(positions, found), "in another calendar"
    elif is_finer(source, target):
        # An instant on a boundary belongs to the interval that it starts.
        first, stop = np.searchsorted(source.middles, target.bounds.T)
        index, real = runs(first.clip(max=source.stamps.size - 1), stop - first)
        taps, how = (index, real, real), "averaged over each step"
    elif _scale(source):
        positions = np.searchsorted(source.bounds[:, 0], target.middles, "right").clip(1) - 1
        start, end = source.bounds[positions].T
        taps = _single(positions, (start <= target.middles) & (target.middles < end))
        how = "held through each of its own steps"
    elif found.any() and _spacing(source) == _spacing(target):
        taps, how = _single(positions, found), "taken at the same time stamps"
    else:
        taps, how = _linear(source, target), "interpolated in time"
    sizes = [{steps.dim: steps.stamps.size} for steps in (source, target)]
    return Weights(sizes[0], sizes[1], *taps), how


def _single(positions: np.ndarray, found: np.ndarray) -> Taps:
    return positions[:, None], found[:, None], found[:, None]


def _by_month(source: Steps, target: Steps) -> Taps:
    months = _month_numbers(source)
    order = np.argsort(months, kind="stable")
    first, stop = np.searchsorted(months[order], _month_numbers(target) + np.arange(2)[:, None])
    index, real = runs(first.clip(max=order.size - 1), stop - first)
    return order[index], real, real


def _linear(source: Steps, target: Steps) -> Taps:
    """Between the neighbours on either side. A value reaches no further than one of its steps."""
    have, want, reach = source.middles, target.middles[:, None], _spacing(source)
    index = (np.searchsorted(have, want, "right") + np.arange(-1, 1)).clip(0, have.size - 1)
    apart = abs(have[index] - want)
    covers = apart <= reach
    return index, (apart[:, ::-1] + 1e-6) * covers, covers & (apart == apart.min(1, keepdims=True))
