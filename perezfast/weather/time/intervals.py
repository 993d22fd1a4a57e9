"""Put the steps of many files in order, and settle the interval that each covers."""

from dataclasses import replace

import numpy as np

from perezfast.errors import InputError
from perezfast.units import IRRADIANCE, radiation_scale
from perezfast.weather.combine.one_file import FileVariable
from perezfast.weather.providers.conventions import ERA5, GENERIC, HOUR
from perezfast.weather.providers.variables import is_radiation
from perezfast.weather.request import Request
from perezfast.weather.time.calendars import DAY, MONTH, Calendar, duration, duration_text, to_utc
from perezfast.weather.time.steps import LABEL_CHOICES, Steps, bounds_from, spacing_of

_PHRASES = {"start": "starts at", "center": "is centred on", "end": "ends at"}


def settle(parts: list[FileVariable], request: Request) -> tuple[Steps, np.ndarray, np.ndarray]:
    """The ascending steps of one variable, and the layer and position that hold each."""
    clocks = [layer.clock for layer in parts if layer.clock]
    calendar = clocks[0].calendar
    owner = np.repeat(np.arange(len(clocks)), [clock.stamps.size for clock in clocks])
    positions = np.concatenate(
        [np.arange(c.stamps.size) if c.positions is None else c.positions for c in clocks]
    )
    local = np.concatenate([clock.stamps for clock in clocks])
    stamps = local
    if calendar and _is_subdaily(local, parts[0], request):
        stamps = np.concatenate([_in_utc(layer, request) for layer in parts])
    order = np.argsort(stamps, kind="stable")
    shift, stamps, owner = (stamps - local)[order, None], stamps[order], owner[order]
    _refuse_repeats(stamps, owner, parts, calendar)
    if calendar is None:
        steps = Steps.of_months(stamps)
        _require_units(parts, steps)
        return steps, owner, positions[order]

    known = [clock.bounds for clock in clocks if clock.bounds is not None]
    bounds = np.concatenate(known)[order] + shift if len(known) == len(clocks) else None
    bounds, reason = _bounds(stamps, bounds, calendar, parts[0], request)
    steps = Steps(stamps, bounds, calendar)
    if is_radiation(parts[0].role):
        _require_units(parts, steps)
        _refuse_overlaps(steps, owner, parts)
        request.note(reason)
        _warn_of_mean_days(steps, parts[0], request)
    _name_gaps(steps, owner, parts, request)
    return steps, owner, positions[order]


def _is_subdaily(stamps: np.ndarray, layer: FileVariable, request: Request) -> bool:
    """Days and months keep their dates in any zone: the local day is the sun's day."""
    if (interval := request.interval or layer.stated.get("interval")) is not None:
        return 0 < duration(interval) < DAY
    gaps = np.diff(np.sort(stamps, kind="stable"))  # which is quick for stamps in order
    return not gaps.size or gaps.min() < DAY - HOUR or request.label == "instant"


def _in_utc(layer: FileVariable, request: Request) -> np.ndarray:
    assert layer.clock
    assert layer.clock.calendar
    tz = layer.stated.get("tz") if request.tz is None else request.tz
    if tz is None or layer.stated.get("aware"):
        return layer.clock.stamps
    request.note(f"times are moved to UTC from {tz}")
    if tz == "LST" and layer.place.lon.size == 1:  # POWER's local solar time, in whole hours
        tz = round((layer.place.lon.values.item() + 180) % 360 / 15) - 12
    return to_utc(layer.clock.stamps, tz, layer.clock.calendar)


def _bounds(
    stamps: np.ndarray,
    bounds: np.ndarray | None,
    calendar: Calendar,
    layer: FileVariable,
    request: Request,
) -> tuple[np.ndarray, str]:
    """The bounds of each step, and why."""
    provider, light = layer.provider, is_radiation(layer.role)
    if provider is ERA5 and (stamps % HOUR).any():
        provider = GENERIC  # another model, which has borrowed ECMWF's names
    spacing = spacing_of(stamps)
    label, why = request.label, "label="
    if label is None and "label" in layer.stated:
        label, why = layer.stated["label"], "the input"
    interval = request.interval or layer.stated.get("interval")
    interval = None if interval is None else duration(interval)
    if not light and spacing is not None and interval and spacing != interval:
        label = interval = None  # the keywords describe the radiation, and this has other steps

    if bounds is not None:
        length = int(np.median(bounds[:, 1] - bounds[:, 0]))
        instants = provider.label == "instant" and length < DAY - HOUR
        if label is None and interval is None and not instants:
            if (
                light
                and (
                    (stamps < bounds[:, 0] - DAY * (length > 0)) | (stamps > bounds[:, 1] + DAY)
                ).any()
            ):
                raise InputError(f"time lies outside its bounds: drop them, or set {LABEL_CHOICES}")
            return bounds, "each value covers the time bounds that come with it"
        interval = interval or (MONTH if length >= 27 * DAY else length) or None

    if interval is None and label != "instant":
        interval = _interval(stamps, spacing, calendar, replace(layer, provider=provider))
    if label is None and interval is not None and 0 < interval < DAY:
        label, why = provider.label, f"the convention of {provider.name}"
        if provider is ERA5 and not light:
            label = "instant"
        if label is None and light and layer.provider is ERA5:
            label, why = "end", "ECMWF's name for it"
            if layer.units:
                request.warn(
                    f"{layer.name} is named as in ERA5 but has other steps; each is taken to end "
                    f"at its stamp: set {LABEL_CHOICES} to settle it"
                )
        if label is None and light:
            also = "" if layer.units or layer.stated.get("table") else ", and units= (it has none)"
            raise InputError(
                f"{layer.origin} does not say where in its interval each time stamp of "
                f"{layer.name} lies: set {LABEL_CHOICES}{also}"
            )
        label = label or "instant"
    bounds = bounds_from(stamps, calendar, label, interval or 0)
    if label == "instant":
        return bounds, f"each value is an instant (from {why})"
    if label is None or interval == MONTH:
        return bounds, f"each value covers its calendar {'month' if interval == MONTH else 'day'}"
    length_text = duration_text(interval or 0)
    return (
        bounds,
        f"each value covers the {length_text} that {_PHRASES[label]} its stamp (from {why})",
    )


def _interval(
    stamps: np.ndarray, spacing: int | None, calendar: Calendar, layer: FileVariable
) -> int:
    """How long each value lasts, when neither a keyword nor bounds say."""
    provider, light = layer.provider, is_radiation(layer.role)
    if provider is ERA5:
        into_month = stamps - calendar.month_starts(calendar.months(stamps[:400]))[0]
        if spacing and spacing > 32 * DAY and into_month[0] in (0, 6 * HOUR):
            return MONTH  # the same month of several years
        if light and spacing is None and into_month[0] in (0, 6 * HOUR):
            raise InputError(
                f"the one stamp of {layer.name} could be an hour or a monthly mean: set "
                "interval='1h' or 'month'"
            )
        if spacing == 3 * HOUR and layer.place.sizes.get("number", 1) > 1:
            return 3 * HOUR
        total = light and layer.units and radiation_scale(layer.units)[1]
        if spacing == DAY and not (stamps % DAY).any():
            if total:
                raise InputError(
                    f"daily {layer.name} in {layer.units} can mean three things: set "
                    "interval='1D' for each day's sum; interval='1D', label='end' for ERA5-Land "
                    "at 00 UTC; or units='J m-2 h-1' for each day's mean of hourly totals"
                )
            return DAY
        if spacing != MONTH:
            return HOUR
    if spacing is None:
        if provider.label == "instant" or not light:
            return HOUR
        raise InputError(
            f"one time stamp does not say how long {layer.name} lasts: set interval=, such as "
            "'1h', '1D' or 'month', or label='instant'"
        )
    if provider.interval and 0 < spacing < DAY:
        return min(provider.interval, spacing)
    return spacing


def _warn_of_mean_days(steps: Steps, layer: FileVariable, request: Request) -> None:
    assert steps.calendar
    if layer.provider is ERA5 and steps.kind == "hourly" and steps.stamps.size < 24_000:
        months = steps.calendar.months(steps.stamps)
        if (
            months[0] < months[-1]
            and (steps.stamps - steps.calendar.month_starts(months) < DAY).all()
        ):
            request.warn(
                f"{layer.name} has only the first day of each month, and gets that day's sun: if "
                "these are monthly means by hour of day, move the stamps to the 15th"
            )


def _require_units(parts: list[FileVariable], steps: Steps) -> None:
    """Columns of a table that have pvlib's names have its units; nothing else is assumed."""
    for number, layer in enumerate(parts):
        if layer.units is None and is_radiation(layer.role):
            if not (layer.stated.get("table") and steps.kind == "hourly"):
                raise InputError(
                    f"{layer.name} in {layer.origin} has no units: set units=, such as 'W m-2', "
                    "'J m-2' or 'kWh m-2 day-1'"
                )
            parts[number] = replace(layer, units=IRRADIANCE)


def _refuse_repeats(
    stamps: np.ndarray, owner: np.ndarray, parts: list[FileVariable], calendar: Calendar | None
) -> None:
    repeats = np.flatnonzero(np.diff(stamps) == 0)
    if not repeats.size:
        return
    one, other = owner[repeats[0]], owner[repeats[0] + 1]
    shared = stamps[repeats[(owner[repeats] == one) & (owner[repeats + 1] == other)]]
    ends = (calendar.text(t) if calendar else f"month {t}" for t in shared[[0, -1]])
    span, layer = " to ".join(dict.fromkeys(ends)), parts[one]
    if one == other:
        raise InputError(
            f"{layer.origin} has duplicate time stamps ({span}): remove them, or set tz= if the "
            "clocks went back"
        )
    raise InputError(
        f"{layer.origin} and {parts[other].origin} overlap: both hold {layer.role} for {span}; "
        "leave one out, or cut it"
    )


def _refuse_overlaps(steps: Steps, owner: np.ndarray, parts: list[FileVariable]) -> None:
    assert steps.calendar
    steps.kind  # noqa: B018  (refuses lengths that no job takes)
    # Some slack, for loggers whose clocks drift.
    overlaps = np.flatnonzero(steps.bounds[:-1, 1] - steps.bounds[1:, 0] > steps.lengths[1:] / 10)
    if overlaps.size:
        at = overlaps[0]
        names = " and ".join(dict.fromkeys(parts[n].origin for n in owner[at : at + 2]))
        raise InputError(
            f"the steps of {names} overlap at {steps.calendar.text(steps.stamps[at + 1])}: give "
            "steps of one length, or set interval= to the shortest"
        )


def _name_gaps(
    steps: Steps, owner: np.ndarray, parts: list[FileVariable], request: Request
) -> None:
    """Warn of gaps between files, which are lost downloads. Those inside a file are only noted."""
    assert steps.calendar
    spacing = spacing_of(steps.stamps)
    if spacing is None:
        return
    apart = np.diff(steps.stamps)
    gaps = np.flatnonzero(apart > 1.5 * (31 * DAY if spacing == MONTH else spacing))
    inside = gaps[owner[gaps] == owner[gaps + 1]]
    # Files of daytime hours alone have the same gap between them as within them.
    between = gaps[(owner[gaps] != owner[gaps + 1]) & ~np.isin(apart[gaps], apart[inside])]
    for found, say in (inside, request.note), (between, request.warn):
        if found.size:
            at = found[0]
            names = " and ".join(dict.fromkeys(parts[n].origin for n in owner[at : at + 2]))
            last, following = (steps.calendar.text(t) for t in steps.stamps[at : at + 2])
            more = f", and {found.size - 1} more" if found.size > 1 else ""
            where = "in" if found is inside else "between"
            say(f"gap {where} {names}: no step after {last} until {following}{more}")
