"""The numbers of each step that depend on time alone, as the engine takes them."""

import numpy as np

from perezfast.engine import layout as at
from perezfast.kernels.ephemeris import sun_terms
from perezfast.kernels.sun import distance_factors
from perezfast.weather.time.calendars import DAY, J2000, Calendar, real_seconds
from perezfast.weather.time.steps import LONGEST_HOURLY, Steps, spacing_of

_TYPICAL_YEAR = 2002 - 1970  # midway between two leap years
_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def durations(steps: Steps) -> np.ndarray:
    """The seconds that each step stands for. An instant stands for the usual time to the next."""
    if not steps.calendar:
        return _MONTH_DAYS[steps.stamps - 1] * DAY
    if steps.lengths.all():
        return steps.lengths
    spacing = spacing_of(steps.stamps) or 3600
    return np.where(
        steps.lengths, steps.lengths, spacing if 0 < spacing <= LONGEST_HOURLY else 3600
    )


def dated(steps: Steps) -> tuple[np.ndarray, np.ndarray]:
    """Each step's middle in the real calendar, and its length. A climatology gets a usual year."""
    if steps.calendar:
        return real_seconds(steps.middles, steps.calendar), steps.lengths
    months = 12 * _TYPICAL_YEAR + steps.stamps.astype(np.int64)
    start, end = Calendar().month_starts(months - 1), Calendar().month_starts(months)
    return (start + end) / 2, end - start


def months_of_year(steps: Steps) -> np.ndarray:
    """Each step's month, from 0 for January."""
    return steps.calendar.months(steps.middles) % 12 if steps.calendar else steps.stamps - 1


def day_of_year(seconds: np.ndarray) -> np.ndarray:
    """From 1, for seconds of the real calendar."""
    days = (seconds // DAY).astype(np.int64)
    every = np.arange(days.min(), days.max() + 1).astype("M8[D]")  # fewer than there are steps
    return (every - every.astype("M8[Y]")).astype(np.int64)[days - days.min()] + 1


def sun_numbers(seconds: np.ndarray, lengths: np.ndarray, solar_constant: float) -> np.ndarray:
    """(step, substep, field) for the real moments ``seconds``, which is (step, substep).

    Each is the middle of an interval of ``lengths``.
    """
    hour_angle, declination = sun_terms((seconds.ravel() - J2000) / DAY)
    factor = distance_factors(np.arange(367.0))[day_of_year(seconds)]
    numbers = day_numbers(declination.reshape(seconds.shape), factor, solar_constant)
    for first, angle in (
        (at.HOUR_ANGLE, hour_angle.reshape(seconds.shape)),
        (at.HALF_STEP, np.pi / DAY * lengths),
    ):
        angle = angle.astype(np.float32)
        for offset, values in enumerate((angle, np.sin(angle), np.cos(angle))):
            numbers[..., first + offset] = values
    return numbers


def day_numbers(declination: np.ndarray, factor: np.ndarray, solar_constant: float) -> np.ndarray:
    """(step, substep, field) for whole days, from their declination and distance factor."""
    numbers = np.zeros((*declination.shape, at.STEP_FIELDS), np.float32)
    declination = declination.astype(np.float32)
    numbers[..., at.SIN_DECLINATION] = np.sin(declination)
    numbers[..., at.COS_DECLINATION] = np.cos(declination)
    numbers[..., at.DISTANCE_FACTOR], numbers[..., at.EXTRA] = factor, solar_constant * factor
    return numbers


def step_numbers(steps: Steps, substeps: int, solar_constant: float) -> np.ndarray:
    """The sun's numbers at the middles of each step's ``substeps`` equal parts."""
    assert steps.calendar
    lengths = steps.lengths[:, None] / substeps
    shifts = lengths * (np.arange(substeps) - (substeps - 1) / 2)
    middles = real_seconds(steps.middles, steps.calendar)[:, None] + shifts
    numbers = sun_numbers(middles, lengths, solar_constant)
    gaps = np.diff(steps.middles)
    numbers[1:, :, at.FOLLOWS] = (gaps <= np.minimum(durations(steps)[1:], 3600) * 1.01)[:, None]
    return numbers


def weighted(numbers: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
    """``numbers`` with each step's weight, and with a step at each end that nothing follows."""
    padded = np.concatenate([numbers[:1], numbers, numbers[-1:]])
    padded[1:-1, :, at.WEIGHT] = np.reshape(weights, (-1, 1))
    padded[-1, :, at.FOLLOWS] = 0
    return padded
