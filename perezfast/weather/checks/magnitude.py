"""Whether GHI is as large as a sky can make it, and the units in which it would be."""

import math
from dataclasses import replace

import numpy as np

from perezfast.errors import Keyword, Message
from perezfast.units import radiation_scale
from perezfast.weather.checks import limits
from perezfast.weather.checks.findings import Finding, ruled_out
from perezfast.weather.checks.sampling import Sample
from perezfast.weather.combine.across_files import JoinedVariable
from perezfast.weather.time.calendars import DAY, duration_text
from perezfast.weather.time.steps import spacing_of

# The likeliest first: of two with the same factor, only the first is advised.
_FLUXES = "W m-2", "kW m-2"
_TOTALS = "J m-2", "Wh m-2", "kWh m-2", "MJ m-2", "kJ m-2", "J cm-2"
_DAILY = "kWh m-2 day-1", "MJ m-2 day-1", "Wh m-2 day-1", "J m-2 day-1", "J cm-2 day-1"
_USUAL_MEAN, _USUAL_PEAK = 0.5, 0.77  # clearness
_HIGH_SUN = 300.0  # W m-2 above the atmosphere


def units_that_fit(series: JoinedVariable, factor: float, within: float) -> list[str]:
    """The usual units that make the values ``factor`` times as large, ``within`` a factor."""
    assert series.steps
    steps = series.steps
    seconds = int(steps.lengths[0]) if steps.calendar else 31 * DAY
    wanted = factor * series.scalings[0].scale
    # A mean of totals keeps their units, though they are now those of a shorter time.
    resampled = [f"{series.first.units} {per}" for per in ("h-1", "day-1") if series.is_total]
    misses: dict[float, str] = {}
    longer = (*_DAILY, *resampled) if seconds > DAY / 2 else ()
    for units in (*_FLUXES, *longer, *(_TOTALS if seconds else ())):
        scale, is_total = radiation_scale(units)
        miss = abs(math.log(scale / (seconds if is_total else 1) / wanted))
        misses.setdefault(round(miss, 3), units)
    fitting = [misses[miss] for miss in sorted(misses) if miss < math.log(within)]
    return sorted(fitting, key=lambda units: units not in resampled)[:2]


def units_advice(series: JoinedVariable, fitting: list[str], roles: list[str] | None) -> Message:
    """``units=`` for some variables by name, or for all radiation."""
    given = [Keyword("units", dict.fromkeys(roles, u) if roles else u) for u in fitting]
    if given:
        return Message("try ", Message(" or ").join_parts(given))
    return Message(f"if its units are not {series.first.units}, give ", Keyword("units"))


def peak_clearness(sample: Sample) -> float | None:
    """The clearness of the clearest hours, which differs little between climates."""
    is_high = (sample.top > _HIGH_SUN) & np.isfinite(sample.values)
    if sample.steps.kind != "hourly" or is_high.sum() < 40 or sample.days < 5:
        return None
    peak = np.quantile(sample.values[is_high] / sample.extraterrestrial[is_high], 0.97)
    return float(peak) if peak > 0 else None


def wrong_size(sample: Sample, series: JoinedVariable, alone: bool) -> Finding | None:
    """What is found if no climate is so dark or so clear. ``alone``: the other parts are not."""
    present = np.isfinite(sample.values)
    mean = float(np.maximum(sample.values[present], 0).mean(dtype=float))
    most = float(sample.extraterrestrial[present].mean(dtype=float))
    days, peak = sample.days, peak_clearness(sample)
    # A continent has all weathers at once.
    is_wide = np.ptp(sample.lat) > 30 and sample.lat.size >= 50
    low, high = limits.darkest(max(days, 25 * is_wide)), limits.clearest(days)
    if most < limits.WEAKEST_SUN:
        low = limits.darkest(0) if most > 10 else limits.Limit(0, 0)
    seen = f"averages {mean:,.0f} W m-2" if mean >= 10 else f"averages {mean:.2g} W m-2"
    seen += f" where the sun gives {most:,.0f} above the atmosphere"
    if mean > high.doubt * most + limits.TWILIGHT:
        is_flat = mean > high.ruled_out * most + 2 * limits.TWILIGHT
    elif mean < low.doubt * most:
        is_flat = mean < low.ruled_out * most
        seen += ", and no climate is so dark"
    elif peak is not None and days >= 25 and peak < (0.45 if days >= 150 else 0.28):
        is_flat = days >= 150 and peak < 0.3
        seen = (
            f"has a clearness index of {peak:.2f} in its clearest hours, and no climate is so dark"
        )
    elif peak is not None and peak > 1.15 and sample.seconds >= 600:
        is_flat = peak > 1.4
        seen = f"is {peak:.1f} times what the sun gives above the atmosphere in its clearest hours"
    elif peak is not None and days >= 10 and peak < 0.5 and _fits_an_hour(sample, series):
        is_flat = False
        seen = f"has a clearness index of only {peak:.2f} in its clearest hours"
    else:
        return None
    if not mean:
        return ruled_out("dark", "is 0 while the sun is up: if 0 marks a gap, make it NaN")
    factor, within = (_USUAL_PEAK / peak, 1.7) if peak else (_USUAL_MEAN * most / mean, 2.6)
    if interval := _interval_that_fits(series, factor, within):
        return ruled_out("interval", f"{seen}: try ", Keyword("interval", interval), when=is_flat)
    if peak and _fits_an_hour(sample, series):
        seen += ", as if each total were one hour's: try "
        return ruled_out("interval", seen, Keyword("interval", "1h"), when=is_flat)
    fitting = units_that_fit(series, factor, within)
    fix = units_advice(series, fitting, [series.first.role] if alone else None)
    if series.is_total and not fitting:
        fix = Message(fix, "; or check ", Keyword("interval"), " and ", Keyword("accumulated"))
    return ruled_out("units", f"{seen}: ", fix, when=is_flat)


def _fits_an_hour(sample: Sample, series: JoinedVariable) -> bool:
    """Whether totals that are read as those of several hours would fit as one hour's."""
    steps, hours = sample.steps, sample.steps.lengths[:, None] / 3600
    if not series.is_total or steps.kind != "hourly" or hours.min() <= 1:
        return False
    bounds = steps.stamps[:, None] + (steps.bounds - steps.stamps[:, None]) // hours
    short = replace(steps, bounds=bounds.astype(np.int64))
    peak = peak_clearness(replace(sample, values=sample.values * hours, steps=short))
    return peak is not None and 0.4 < peak < 0.9


def _interval_that_fits(series: JoinedVariable, factor: float, within: float) -> str | None:
    """The time between stamps, if totals would fit as totals over that."""
    assert series.steps
    if not series.is_total or series.steps.kind != "hourly":
        return None
    spacing, length = spacing_of(series.steps.stamps) or 0, int(series.steps.lengths[0])
    if spacing > length and abs(math.log(length / spacing / factor)) < math.log(within):
        return duration_text(spacing)
    return None
