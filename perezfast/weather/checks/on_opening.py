"""The look, on opening, at whether a sample of each quantity agrees with the sun."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from perezfast.errors import Keyword, Message
from perezfast.weather.checks import limits, timing
from perezfast.weather.checks.components import PARTS, Parts, like_direct_normal, not_global
from perezfast.weather.checks.findings import (
    AGREES,
    DISAGREES,
    Finding,
    Inspection,
    doubt,
    report,
    ruled_out,
)
from perezfast.weather.checks.magnitude import wrong_size
from perezfast.weather.checks.ranges import has_range, out_of_range
from perezfast.weather.checks.sampling import (
    Sample,
    beside,
    is_lazy,
    native_block,
    overview,
    samples,
)
from perezfast.weather.combine.across_files import JoinedVariable
from perezfast.weather.combine.lazy_array import Index
from perezfast.weather.request import Request
from perezfast.weather.time.calendars import DAY

LARGEST_BLOCK = 16_000_000  # values: past this, a look would take as long as the job
_SMALL_BLOCK = 250_000  # values: temperature, wind and pressure are worth no more than this
_LOWEST = -100.0  # W m-2: below any sensor's offset
_TRIES = 3

_Found = list[tuple[Finding, list[str]]]  # each with the variables that it leaves of no use


def check_against_sun(
    lead: JoinedVariable,
    index: Index,
    request: Request,
    others: Mapping[str, JoinedVariable] | None = None,
) -> set[str]:
    """Report what is wrong with a sample, and return those of ``others`` that are of no use.

    ``lead`` is GHI; or DHI, where GHI is that plus ``others["bhi"]``.
    """
    if not _is_cheap(lead, request):
        request.note("no sample was checked against the sun, since that would be slow")
        return set()
    others = {
        role: series
        for role, series in (others or {}).items()
        if has_range(role) and _is_cheap(series, request)
    }
    looks: list[tuple[Sample, _Found, list[str]]] = []
    for sample in _lit_samples(lead, index):
        looks.append((sample, *_look(sample, lead, others, request)))
        if not looks[-1][1]:
            break
    if not looks:
        request.note("no sample was checked against the sun, since none had both sun and values")
        return set()
    sample, found, checked = looks[0]
    if not found:
        names = ", ".join(checked)
        request.note(f"a sample of {sample.values.size:,} values of {names} {AGREES}")
        return set()
    bad = [each for each, faults, _ in looks if faults]
    if len(bad) < len(looks) or (bad := _bad_quarters(sample, found, lead, others, request)):
        # The reading is right, so no keyword is advised. A job's audit finds how much is wrong.
        cause, _, is_flat = found[0][0]
        seen = (
            f"a part of the record is unlike the rest: within {bad[0].steps.extent()}, "
            f"{_look(bad[0], lead, others, request)[0][0][0].message.partition(': ')[0]}; "
            "a job's audit names the dates"
        )
        if cause != "dark":
            report(
                ruled_out(cause, seen, when=is_flat and isinstance(request, Inspection)), request
            )
        return set()
    if any(not useless for _, useless in found):
        request.note(f"a sample of {sample.values.size:,} values {DISAGREES}")
    for finding, useless in found:
        outcome = f"{' and '.join(useless)} {'are' if useless[1:] else 'is'} left out"
        report(finding, request, outcome if useless else "")
    return {role for _, useless in found for role in useless}


def _bad_quarters(
    sample: Sample,
    found: _Found,
    lead: JoinedVariable,
    others: Mapping[str, JoinedVariable],
    request: Request,
) -> list[Sample]:
    """The faulty quarters of a sample, if half of it is sound: one huge file spoils any mean."""
    (cause, _, is_flat), useless = found[0]
    # Darkness takes the whole record to show, and so does a wrong season.
    if not is_flat or cause in ("place", "variable") or sample.days < 8 or len(sample.values) < 8:
        return []
    if not useless and timing.stray_share(sample) <= limits.STRAY_DOUBT:
        return []
    quarters = [sample.where(steps) for steps in np.array_split(range(len(sample.values)), 4)]
    lit = [each for each in quarters if (each.values[each.top > limits.WEAKEST_SUN] > 0).any()]
    bad = [each for each in lit if _look(each, lead, others, request)[0]]
    return bad if len(lit) - len(bad) >= 2 else []


def _is_cheap(series: JoinedVariable, request: Request) -> bool:
    if isinstance(request, Inspection):
        return True
    matters = series.first.role in ("ghi", "albedo", "reflected", *PARTS)
    most = LARGEST_BLOCK if matters else _SMALL_BLOCK
    return not is_lazy(series) and math.prod(native_block(series).values()) <= most


def _lit_samples(series: JoinedVariable, index: Index) -> Iterator[Sample]:
    """One sample of the whole record if that is cheap, or else a few pieces at different times."""
    whole = overview(series, index)
    if whole is not None and _tells(whole):
        yield whole
    else:
        yield from islice(filter(_tells, islice(samples(series, index), 3 * _TRIES)), _TRIES)


def _tells(sample: Sample) -> bool:
    if not sample.values.size:
        return False
    has_sun = np.isfinite(sample.values) & (sample.top > limits.WEAKEST_SUN)
    return bool(has_sun.any() or (np.abs(sample.values) > limits.TWILIGHT).any())


def _look(
    sample: Sample, lead: JoinedVariable, others: Mapping[str, JoinedVariable], request: Request
) -> tuple[_Found, list[str]]:
    """All that is wrong with one sample, and the variables that were looked at."""
    aligned = {role: beside(sample, lead, series) for role, series in others.items()}
    values = {role: each for role, each in aligned.items() if each is not None}
    parts = {role: values.pop(role) for role in PARTS if role in values}
    checked = [lead.first.role, *parts]
    is_sum = lead.first.role != "ghi"
    if is_sum:
        if "bhi" not in parts or not np.isfinite(ghi := sample.values + parts["bhi"]).any():
            finding = _wrong_ghi(sample, lead, request, alone=False)  # DHI may well be dark
            is_bright = timing.stray_share(sample) > limits.STRAY_DOUBT
            return [(finding, [])] if finding and is_bright else [], checked
        sample, parts = replace(sample, values=ghi), {}
    together = Parts(sample, parts, {"ghi": lead, **others}, request)

    found: _Found = []
    if mistaken := together.mistaken():
        found.append(mistaken)
    else:
        finding = _wrong_ghi(sample, lead, request, alone=not together.are_like_ghi())
        if finding:
            found.append((finding, []))
        if not finding or finding.cause == "gaps" or not finding.ruled_out:
            found += together.unusable()
        if not finding and (unclosed := together.unclosed({r for _, rs in found for r in rs})):
            found.append((unclosed, []))

    is_day = sample.top > limits.WEAKEST_SUN  # a measured albedo means nothing at night
    for role in [role for role in others if role not in checked]:
        own = values[role][is_day] if role in values else _own_sample(others[role])
        checked.append(role)
        if finding := out_of_range(others[role], own):
            found.append((finding, [role]))
    return found, checked


def _own_sample(series: JoinedVariable) -> np.ndarray:
    """Some values of a variable that has other steps or cells than the radiation."""
    if series.steps and set(series.place.spatial) <= set(series.dims):
        return next(samples(series, {})).values
    sizes = {dim: series.place.sizes.get(dim, series.owner.size) for dim in series.dims}
    middle = {dim: np.arange(max(n // 2 - 20, 0), min(n // 2 + 20, n)) for dim, n in sizes.items()}
    return series.values(middle, now=True).values.ravel()


def _wrong_ghi(
    sample: Sample, series: JoinedVariable, request: Request, alone: bool
) -> Finding | None:
    is_ghi = series.first.role == "ghi"
    finding = is_ghi and not_global(sample, series, request)
    if not (finding := finding or _against_sun(sample, series, request, alone)):
        return None
    name = series.first.name if is_ghi else "the sum of direct and diffuse"
    return finding._replace(message=Message(f"{name} ", finding.message))


def _against_sun(
    sample: Sample, series: JoinedVariable, request: Request, alone: bool
) -> Finding | None:
    values, is_hourly = sample.values, sample.steps.kind == "hourly"
    stray, night = timing.stray_share(sample), timing.night_share(sample)
    # Where the sun stays low all day, twilight is much of the irradiation.
    is_twilit = sample.top[sample.top > 0].sum() < 350 * (sample.top > 0).sum()
    is_stray = stray > limits.STRAY_DOUBT * (10 if not is_hourly else 4 if is_twilit else 1)
    is_huge = values > limits.HIGHEST_IRRADIANCE
    if is_huge.any() and np.ptp(values[is_huge]) == 0 and is_huge.sum() < (values > 0).sum() / 2:
        return _gaps(values[is_huge][0])
    size = wrong_size(sample, series, alone)
    if size and size.cause == "interval":
        return size
    seen = f"has {stray:.1%} of its irradiation where the sun cannot have put it"
    if is_hourly and is_stray and series.is_total and (restart := _restart(series)):
        seen += ", and runs on from step to step: try "
        return ruled_out("accumulation", seen, Keyword("accumulated", restart))
    if is_stray and not is_huge.any() and (found := timing.misplaced(sample, series, request)):
        return found
    if is_hourly and night > limits.NIGHT_RULED_OUT and _lasts_all_evening(sample):
        seen = f"has {night:.0%} of its irradiation at night"
        like = "as running totals and means over a longer time have: check "
        fix = Message(Keyword("accumulated"), " and ", Keyword("interval"))
        return ruled_out("accumulation", f"{seen}, {like}", fix)
    if is_stray and like_direct_normal(sample):
        return ruled_out(
            "variable",
            f"{seen}, at a low sun, as direct normal or tilted irradiance has: name the global "
            "horizontal irradiance with ",
            Keyword("variables"),
            when=stray > limits.STRAY_RULED_OUT / 2,
        )
    if size:
        return size
    is_code = (values < _LOWEST) | ((values < -5) & (sample.top > 300))
    if is_code.any():
        return _gaps(values[is_code].min())
    if stray > 10 * limits.STRAY_DOUBT or (night > 5 * limits.STRAY_DOUBT and not is_twilit):
        names = "units", *(("tz", "label") if is_hourly else ()), "lat", "lon"
        keywords = Message(", ").join_parts([Keyword(name) for name in names])
        is_flat = stray > limits.STRAY_RULED_OUT or night > limits.NIGHT_RULED_OUT
        return ruled_out("stray", f"{seen}: check ", keywords, when=is_flat)
    return timing.lopsided(sample, series, request) if is_hourly else None


def _gaps(code: float) -> Finding:
    return doubt("gaps", f"has values of {code:g} W m-2: if they mark gaps, set them to NaN")


def _lasts_all_evening(sample: Sample) -> bool:
    """Whether the night's values are as large as the day's, at an hour that no zone explains."""
    values, top = sample.values, sample.top
    is_night, is_noon = top == 0, top > 0.7 * top.max()
    lit = is_night & (values > limits.TWILIGHT)
    return bool(
        lit.any() and (values[is_noon] > 0).sum() > 0.8 * np.isfinite(values[is_noon]).sum()
    )


def _restart(series: JoinedVariable) -> str | None:
    """When totals start again, as ``accumulated=`` says it, if they fall at no other time."""
    sample = next(samples(series, {}, steps=240))
    values = sample.values
    falls = (np.diff(values, axis=0) < -0.01 * values[:-1] - 3).any(axis=1)
    if len(values) < 4 or np.ptp(sample.steps.bounds) < DAY / 2:  # any morning rises
        return None
    starts = sample.steps.bounds[1:, 0][falls]
    if not starts.size:
        return "forecast" if np.ptp(sample.steps.bounds) > DAY else "day"
    periods = {"day": DAY, "12h": DAY // 2, "6h": DAY // 4}
    fitting = (name for name, period in periods.items() if not (starts % period).any())
    return next(fitting, None) if sample.seconds < DAY // 4 else None
