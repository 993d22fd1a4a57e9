"""Nights for which the input has no steps. They are dark, and so no gap in the record."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from perezfast.jobs.execution.timeline import durations
from perezfast.weather.checks.sampling import Sample
from perezfast.weather.time.calendars import DAY, real_seconds
from perezfast.weather.time.steps import Steps

_TWILIGHT = 0.005  # of the day's extraterrestrial irradiation: loggers also skip a very low sun
_BY_DAY = 0.1  # of the time absent at night: with more absent by day, the gaps are just gaps
_AT_ONCE = 2000  # gaps


def absent_nights(
    steps: Steps, weather: xr.Dataset, local: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """(start, end) in seconds. ``local`` gives the clock by which days begin."""
    none = np.zeros((0, 2), np.int64)
    if not steps.calendar or steps.kind != "hourly":
        return none
    starts = steps.bounds[:, 0]
    ends = starts + durations(steps)
    gaps = np.column_stack([ends[:-1], starts[1:]])[starts[1:] > ends[:-1] + 1]
    lengths = np.diff(gaps)[:, 0]
    if not (short := lengths < DAY).any():
        return none
    # An instant is taken to reach from its time stamp onwards, but its sun is the stamp's.
    early = 0 if steps.lengths.any() else (ends[0] - starts[0]) // 2
    dark = short.copy()
    dark[short] = _are_dark(gaps[short] - early, steps, weather)
    if not dark.any() or lengths[short & ~dark].sum() > _BY_DAY * lengths[dark].sum():
        return none
    if 2 * (dark.sum() + 1) <= np.unique(starts // DAY).size or lengths[dark].max() < DAY / 8:
        return gaps[dark]

    # Where nights are left out as a rule, so are those around the record and its longer gaps.
    nights, night_lengths = gaps[dark], lengths[dark]

    def reach(edges: np.ndarray, to_midnight: np.ndarray) -> np.ndarray:
        usual = np.interp(edges, nights[:, 0], night_lengths).astype(np.int64)
        return np.where(to_midnight <= usual, to_midnight, usual // 2)

    dawns = np.append(starts[0], gaps[~short, 1])
    dusks = np.append(gaps[~short, 0], ends[-1])
    around = np.concatenate(
        [
            np.column_stack([dawns - reach(dawns, local(dawns) % DAY), dawns]),
            np.column_stack([dusks, dusks + reach(dusks, -local(dusks) % DAY)]),
        ]
    )
    nights = np.concatenate([nights, around[_are_dark(around - early, steps, weather)]])
    return nights[np.argsort(nights[:, 0])]


def seconds_within(nights: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """How much of the ``nights`` lies between each (start, end) of ``edges``."""
    if not len(nights):
        return np.zeros(len(edges))
    so_far = np.cumsum(np.append(0, np.diff(nights))).repeat(2)[1:-1]
    return np.diff(np.interp(edges, nights.ravel(), so_far))[:, 0]


def _are_dark(spans: np.ndarray, steps: Steps, weather: xr.Dataset) -> np.ndarray:
    """Whether the sun is down, or nearly, in all cells for the whole of each span."""
    assert steps.calendar
    lat, lon = _outermost(weather)
    ceiling = Sample(np.zeros((0, 0)), steps, lat, lon).ceiling
    spans = spans + (real_seconds(spans[:, 0], steps.calendar) - spans[:, 0])[:, None]
    return np.concatenate(
        [
            (
                ceiling(part, 48) * np.diff(part)
                <= _TWILIGHT * DAY * ceiling(part[:, :1] + [0, DAY], 24)
            ).all(axis=1)
            for part in np.split(spans, range(_AT_ONCE, len(spans), _AT_ONCE))
        ]
    )


def _outermost(weather: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The northernmost and southernmost cell at some longitudes, where the sun shows first."""
    lat, lon = (axis.values.ravel() for axis in xr.broadcast(weather["lat"], weather["lon"]))
    known = np.isfinite(lat + lon)
    lat, lon = lat[known], lon[known]
    meridians = np.unique(lon)
    picked = meridians[np.unique(np.linspace(0, len(meridians) - 1, 13).astype(int))]
    nearest = np.searchsorted((picked[1:] + picked[:-1]) / 2, lon)
    ends = [(f(lat[nearest == k]), x) for k, x in enumerate(picked) for f in (np.min, np.max)]
    return np.transpose(ends)[0], np.transpose(ends)[1]
