"""A quick look at whether the light agrees with the sun, and at which keyword would make it."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np
import xarray as xr

from perezfast.weather.checks.sampling import Sample, native_block, samples
from perezfast.weather.combine.across_files import Series
from perezfast.weather.combine.lazy_array import Index
from perezfast.weather.formats.array_readers import LOWEST_LIGHT
from perezfast.weather.providers.conventions import HOUR
from perezfast.weather.request import Request
from perezfast.weather.time.calendars import DAY, duration_text
from perezfast.weather.time.steps import SHARE_BEFORE_STAMP

LARGEST_BLOCK = 16_000_000  # values: past this, a look would take as long as the job
_TWILIGHT = 15.0  # W m-2
_STRAY = 0.002  # of the light may lie where the sun cannot have put it
# Times as clear at one end of the day as at the other. Fog and hills do more to a site.
_LOPSIDED_GRID, _LOPSIDED_SITE = 2.7, 4.5
_DARKEST, _BRIGHTEST = 0.02, 1.1  # clearness of a whole sample


def check_against_sun(series: Series, index: Index, request: Request) -> None:
    """Warn if a sample is too bright, too dark, or lit at the wrong times."""
    is_lazy = any(isinstance(x.data, xr.Variable) and x.data.chunks for x in series.layers)
    if is_lazy or math.prod(native_block(series).values()) > LARGEST_BLOCK:
        request.note("no sample was checked against the sun, since that would be slow")
        return
    for sample in islice(samples(series, index), 3):
        if (sample.values > 0).any():
            if problem := _problem(sample, series, request):
                request.warn(f"{series.first.name} {problem}")
            else:
                request.note(f"a sample of {sample.values.size:,} values agrees with the sun")
            return
    request.note("no sample was checked against the sun, since none had light")


def _stray(values: np.ndarray, ceiling: np.ndarray) -> float:
    """The share of the light that is more than the sun can give."""
    excess = np.maximum(values - _BRIGHTEST * ceiling - _TWILIGHT, 0)
    return float(np.nansum(excess) / np.nansum(np.maximum(values, 0)))


def _problem(sample: Sample, series: Series, request: Request) -> str | None:
    values, is_hourly = sample.values, sample.steps.kind == "hourly"
    if (lowest := np.nanmin(values)) < LOWEST_LIGHT:
        return f"has values of {lowest:g} W m-2: if they mark gaps, set them to NaN"
    ceiling = sample.ceiling(points=4 if is_hourly else 24)
    present = np.isfinite(values)
    light, most = values[present].mean(dtype=float), ceiling[present].mean(dtype=float)
    stray = _stray(values, ceiling)
    units = f"its units are not {series.first.units}"
    if np.nanmax(values) > 3000 or light > 1.6 * most + 400:
        also = "interval= or accumulated='day'" if series.is_total else "variables="
        return (
            f"averages {light:,.0f} W m-2 where the sun gives at most {most:,.0f}: if {units}, "
            f"set units=; or else {also}"
        )
    # Under a day of one place can be very dark, and still right.
    darkest = _DARKEST if present.sum() >= 24 else _DARKEST / 10
    if most > 50 and light < darkest * most:
        return f"averages {light:.2g} W m-2 where the sun gives {most:.0f}: if {units}, set units="
    if stray < (_STRAY if is_hourly else 10 * _STRAY):
        return _lopsided(sample, ceiling, series, request) if is_hourly else None
    seen = f"has {stray:.1%} of its light where the sun cannot have put it"
    if is_hourly and (shift := _better_shift(sample, stray)):
        return f"{seen}, and {_advice(sample, shift, series, request)}"
    if _stray(values, replace(sample, lat=-sample.lat).ceiling(points=24)) < stray / 5:
        return f"{seen}, and fits the other hemisphere: check the sign and order of lat"
    if stray > 10 * _STRAY:
        return f"{seen}: check units=, {'tz=, label=, ' if is_hourly else ''}lat= and lon="
    return None


def _dawn_over_dusk(sample: Sample, ceiling: np.ndarray, bounds: np.ndarray) -> float:
    """The logarithm of the clearness under a low rising sun, over that under a setting one."""
    is_low = (ceiling > 80) & (ceiling < 300) & np.isfinite(sample.values)
    is_rising = sample.ceiling(bounds + 60) > ceiling
    sides = is_low & is_rising, is_low & ~is_rising
    if min(side.any(axis=1).sum() for side in sides) < 3:
        return 0.0
    dawn, dusk = (max(sample.values[side].sum() / ceiling[side].sum(), 1e-3) for side in sides)
    return math.log(dawn / dusk)


def _lopsided(sample: Sample, ceiling: np.ndarray, series: Series, request: Request) -> str | None:
    """Half a step's error leaves no light in the night, but makes dawn and dusk unlike."""
    bounds = sample.bounds
    tilt = _dawn_over_dusk(sample, ceiling, bounds)
    if abs(tilt) < math.log(_LOPSIDED_GRID if series.place.spatial else _LOPSIDED_SITE):
        return None
    shift = int(math.copysign(max(int(sample.steps.lengths[0]), HOUR) // 2, tilt))
    moved = _dawn_over_dusk(sample, sample.ceiling(bounds + shift), bounds + shift)
    if abs(moved) > abs(tilt) / 2:
        return None
    ends = "dawn as at dusk" if tilt > 0 else "dusk as at dawn"
    seen = f"is {math.exp(abs(tilt)):.1f} times as clear at {ends}"
    return f"{seen}, and {_advice(sample, shift, series, request)}"


def _better_shift(sample: Sample, stray: float) -> int:
    """The seconds to add to the stamps for the light to fit the sun; 0 if none will do."""
    length = int(sample.steps.lengths[0])
    shifts = np.arange(-24, 25) * HOUR // 2
    if 0 < length < HOUR:
        shifts = np.union1d(shifts, [-length, -length // 2, length // 2, length])
    bounds = (sample.bounds + shifts[:, None, None]).reshape(-1, 2)
    ceilings = sample.ceiling(bounds).reshape(shifts.size, *sample.values.shape)
    strays = np.array([_stray(sample.values, ceiling) for ceiling in ceilings])
    if strays.min() > stray / 5:
        return 0
    # Of those that leave no light in the dark, the one whose shape is most like the light's.
    ceilings = np.where(np.isfinite(sample.values), ceilings, 0)
    likeness = (ceilings * np.nan_to_num(sample.values)).sum((1, 2))
    likeness /= np.sqrt((ceilings**2).sum((1, 2))) + 1e-9
    return int(shifts[np.where(strays <= strays.min() + _STRAY / 10, likeness, -1).argmax()])


def _advice(sample: Sample, shift: int, series: Series, request: Request) -> str:
    """The keywords that would move the steps by ``shift``."""
    start, end = sample.steps.bounds[0].tolist()
    before = int(sample.steps.stamps[0]) - start
    fixes: list[str] = []
    with_zone: list[str] = []
    for label, share in SHARE_BEFORE_STAMP.items():
        rest = shift - (before - round(share * (end - start)))
        is_same = rest == shift
        if not rest:
            fixes.append(f"label={label!r}")
        elif is_same or not (rest % HOUR or with_zone):
            hours, minutes = divmod(abs(rest) // 60, 60)
            offset = f"{'-' if rest > 0 else '+'}{hours:02}:{minutes:02}"
            zoned = request.tz is not None or {"tz", "aware"} & series.first.stated.keys()
            zone = f"a tz that differs by {offset}" if zoned else f"tz={offset!r}"
            with_zone.append(zone if is_same else f"{zone} with label={label!r}")
    fixes += [fix for fix in dict.fromkeys(with_zone) if not (fixes and "label" in fix)]
    mirrored = (shift + 2 * sample.lon.mean() * DAY / 360 + DAY / 2) % DAY - DAY / 2
    if abs(mirrored) <= HOUR / 2 < abs(shift) / 2:
        fixes.append("the other sign of lon (east is positive)")
    when = f"{duration_text(abs(shift))} {'later' if shift > 0 else 'earlier'}"
    return f"fits the sun {when} than its stamps say: try {' or '.join(fixes)}"
