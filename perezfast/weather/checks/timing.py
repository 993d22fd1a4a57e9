"""Whether irradiance comes when the sun is up, and the keywords that would make it."""

import math
from dataclasses import replace

import numpy as np

from perezfast.errors import InputError, Keyword, Message, Part
from perezfast.weather.checks import limits
from perezfast.weather.checks.findings import Finding, doubt, ruled_out
from perezfast.weather.checks.sampling import Sample
from perezfast.weather.combine.across_files import JoinedVariable
from perezfast.weather.request import Request
from perezfast.weather.time.calendars import DAY, Calendar, duration_text, to_utc
from perezfast.weather.time.steps import SHARE_BEFORE_STAMP

HOUR = 3600
# Times as clear at one end of the day as at the other. Fog and hills do more to a site.
_LOPSIDED_GRID, _LOPSIDED_SITE = 2.7, 4.5


def stray_share(sample: Sample, ceiling: np.ndarray | None = None) -> float:
    """The share of the irradiation that is more than the sun can give."""
    ceiling = sample.top if ceiling is None else ceiling
    over = np.nansum(limits.excess(sample.values, ceiling, sample.seconds))
    return float(over / max(np.nansum(np.maximum(sample.values, 0)), 1e-9))


def night_share(sample: Sample) -> float:
    """The share of the irradiation that comes with the sun down."""
    is_night = (sample.top == 0) & (sample.values > limits.TWILIGHT)
    return float(sample.values[is_night].sum() / max(np.nansum(np.abs(sample.values)), 1e-9))


def misplaced(sample: Sample, series: JoinedVariable, request: Request) -> Finding | None:
    """What is found if another time or place explains the stray irradiation."""
    stray = stray_share(sample)
    seen = f"has {stray:.1%} of its irradiation where the sun cannot have put it"
    is_flat = stray > limits.STRAY_RULED_OUT or night_share(sample) > limits.NIGHT_RULED_OUT
    if sample.steps.kind == "hourly" and (shift := _better_shift(sample, stray)):
        if _is_seasonal(sample, shift):
            return doubt(
                "time",
                f"{seen}, and is an hour off in one season, as with daylight saving time: give ",
                Keyword("tz"),
                " as a name such as 'Europe/Berlin' for a clock that changes, and as an offset "
                "such as '+01:00' for one that does not",
            )
        advice = _advice(sample, shift, series, request)
        return ruled_out("time", f"{seen}, and ", advice, when=is_flat)
    if stray_share(mirrored := replace(sample, lat=-sample.lat)) < stray / 5 and _is_likelier(
        mirrored, sample
    ):
        fix = "fits the other hemisphere: check the sign and order of "
        return ruled_out("place", f"{seen}, and {fix}", Keyword("lat"), when=is_flat)
    return None


def _likeness(values: np.ndarray, ceilings: np.ndarray) -> np.ndarray:
    """The cosine of the angle between values and each ceiling, which no factor changes."""
    ceilings, values = np.where(np.isfinite(values), ceilings, 0), np.nan_to_num(values)
    size = np.sqrt((ceilings**2).sum((-2, -1)) * (values**2).sum(dtype=float))
    return (ceilings * values).sum((-2, -1)) / (size + 1e-9)


def _is_likelier(one: Sample, other: Sample) -> bool:
    """Any winter's values fit under the other hemisphere's summer. Their shape has to fit too."""
    return bool(
        1 - _likeness(one.values, one.top) <= 0.9 * (1 - _likeness(other.values, other.top))
    )


def _is_seasonal(sample: Sample, shift: int) -> bool:
    """Whether one of summer and winter needs the shift, and the other an hour more or less."""
    month = Calendar().months(sample.bounds[:, 0]) % 12 + 1
    seasons = [sample.where(np.isin(month, months)) for months in ((5, 6, 7, 8, 9), (12, 1, 2))]
    if any(not season.values.size or season.days < 20 for season in seasons):
        return False
    shifts = shift + np.arange(-6, 7) * HOUR // 4
    best = [shifts[_likeness(s.values, _ceilings(s, shifts)).argmax()] for s in seasons]
    return bool(abs(best[0] - best[1]) >= 0.75 * HOUR)


def _dawn_over_dusk(sample: Sample, shift: int) -> float:
    """The logarithm of the clearness under a low rising sun, over that under a setting one."""
    bounds = sample.bounds + shift
    ceiling = sample.ceiling(bounds) if shift else sample.top
    is_low = (ceiling > 80) & (ceiling < 300) & np.isfinite(sample.values)
    is_rising = sample.ceiling(bounds + 60) > sample.ceiling(bounds)
    sides = is_low & is_rising, is_low & ~is_rising
    if min(side.any(axis=1).sum() for side in sides) < 3:
        return 0.0
    dawn, dusk = (max(sample.values[side].sum() / ceiling[side].sum(), 1e-3) for side in sides)
    return math.log(dawn / dusk)


def lopsided(sample: Sample, series: JoinedVariable, request: Request) -> Finding | None:
    """Half a step's error leaves nothing in the night, but makes dawn and dusk unlike."""
    tilt = _dawn_over_dusk(sample, 0)
    # Over weeks, fog and showers even out.
    is_steady = np.ptp(sample.lat) > 5 or sample.days >= (5 if series.place.spatial else 25)
    if not is_steady and sample.days < 3 and sample.seconds < HOUR / 2:
        return None  # one foggy morning; and the label of so short a step hardly matters
    if abs(tilt) < math.log(_LOPSIDED_GRID if is_steady else _LOPSIDED_SITE):
        return None
    half = int(math.copysign(max(int(sample.steps.lengths[0]), HOUR) // 2, tilt))
    moved = {shift: abs(_dawn_over_dusk(sample, shift)) for shift in (half, 2 * half)}
    shift = min(moved, key=lambda each: moved[each] or math.inf)
    if moved[shift] > abs(tilt) / 2:
        return None
    ends = "dawn as at dusk" if tilt > 0 else "dusk as at dawn"
    seen = f"is {math.exp(abs(tilt)):.1f} times as clear at {ends}, and "
    return doubt("time", seen, _advice(sample, shift, series, request))


def _ceilings(sample: Sample, shifts: np.ndarray) -> np.ndarray:
    bounds = (sample.bounds + shifts[:, None, None]).reshape(-1, 2)
    points = 4 if sample.seconds <= HOUR else 12
    return sample.ceiling(bounds, points).reshape(shifts.size, *sample.values.shape)


def _better_shift(sample: Sample, stray: float) -> int:
    """The seconds to add to the time stamps for the values to fit the sun; 0 if none will do."""
    length = int(sample.steps.lengths[0])
    shifts = np.arange(-24, 25) * HOUR // 2
    if 0 < length < HOUR:
        shifts = np.union1d(shifts, [-length, -length // 2, length // 2, length])
    ceilings = _ceilings(sample, shifts)
    strays = np.array([stray_share(sample, ceiling) for ceiling in ceilings])
    if strays.min() > stray / 5:
        return 0
    # Of those that leave nothing in the dark, the one whose shape is most like the values'.
    likeness = _likeness(sample.values, ceilings)
    fits = strays <= strays.min() + limits.STRAY_DOUBT / 10
    return int(shifts[np.where(fits, likeness, -1).argmax()])


def _offset(seconds: int) -> str:
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"


def _zone(rest: int, sample: Sample, series: JoinedVariable, request: Request) -> Part:
    """The zone that makes the time stamps ``rest`` seconds later."""
    differs = Message("a ", Keyword("tz"), f" that differs by {_offset(-rest)}")
    east = 0
    if request.tz is not None:
        noons = np.array([14, 195]) * DAY + 50 * 365 * DAY + DAY // 2
        try:
            winter, summer = (noons - to_utc(noons, request.tz, Calendar())).tolist()
        except InputError:  # solar time, which is no zone
            return differs
        if winter != summer:
            return differs
        east = winter
    elif {"tz", "aware"} & series.first.stated.keys():
        return differs
    east -= rest
    # Zones run from -12 to +14 hours, and the right one of two is near the longitude.
    local = ((sample.lon.mean() + 180) % 360 - 180) * DAY / 360
    zones = [z for z in (east, east - DAY, east + DAY) if -12 * HOUR <= z <= 14 * HOUR]
    return Keyword("tz", _offset(min(zones, key=lambda zone: abs(zone - local))))


def _advice(sample: Sample, shift: int, series: JoinedVariable, request: Request) -> Message:
    """The keywords that would move the steps by ``shift``."""
    start, end = sample.steps.bounds[0].tolist()
    before = int(sample.steps.stamps[0]) - start
    labels: list[Part] = []
    same: list[Part] = []
    both: list[Part] = []
    for label, share in SHARE_BEFORE_STAMP.items():
        rest = shift - (before - round(share * (end - start)))
        if not rest:
            labels.append(Keyword("label", label))
        elif rest == shift:
            same = [_zone(rest, sample, series, request)]
        elif not rest % HOUR and not both:
            zone = _zone(rest, sample, series, request)
            both = [Message(zone, " with ", Keyword("label", label))]
    # Few zones are on the half hour, so a whole one with another label is likelier.
    fixes = [*labels, *same] if labels else [*both, *same] if shift % HOUR else [*same, *both]
    fixes = fixes or [_zone(shift, sample, series, request)]
    mirrored = (shift + 2 * sample.lon.mean() * DAY / 360 + DAY / 2) % DAY - DAY / 2
    if abs(mirrored) <= HOUR / 2 < abs(shift) / 2:
        fixes.append("the other sign of lon (east is positive)")
    when = f"{duration_text(abs(shift))} {'later' if shift > 0 else 'earlier'}"
    return Message(
        f"fits the sun {when} than its time stamps say: try ", Message(" or ").join_parts(fixes)
    )
