"""The steps of one variable's files: in UTC, in order, and with their bounds."""

from dataclasses import dataclass, replace

import numpy as np

from perezfast.errors import InputError, Keyword
from perezfast.weather.combine.one_file import FileVariable
from perezfast.weather.providers.provider import HOUR
from perezfast.weather.providers.variables import is_radiation
from perezfast.weather.request import Request
from perezfast.weather.time import shapes
from perezfast.weather.time.axes import TimeAxis
from perezfast.weather.time.calendars import DAY, MONTH, Calendar, duration, duration_text, to_utc
from perezfast.weather.time.intervals import Intervals, Shown, intervals_of, is_total
from perezfast.weather.time.steps import LONGEST_HOURLY, Steps, spacing_of


@dataclass(frozen=True)
class Rows:
    """Step ``i`` is at ``positions[i]`` in the file ``owner[i]``. Times are in seconds."""

    stamps: np.ndarray
    owner: np.ndarray
    positions: np.ndarray
    bounds: np.ndarray | None = None
    references: np.ndarray | None = None  # when its forecast began
    origins: np.ndarray | None = None  # when its running value began, if the file says

    def __getitem__(self, index: np.ndarray) -> "Rows":
        if index.dtype == bool and index.all():
            return self
        return Rows(**{k: v[index] for k, v in vars(self).items() if v is not None})

    def moved(self, seconds: np.ndarray) -> "Rows":
        times = {key: getattr(self, key) for key in ("stamps", "bounds", "references", "origins")}
        return replace(self, **{k: (v.T + seconds).T for k, v in times.items() if v is not None})

    def in_order(self) -> "Rows":
        if (np.diff(self.stamps) > 0).all():
            return self
        return self[np.argsort(self.stamps, kind="stable")]


def in_order(
    parts: list[FileVariable], request: Request, shown: Shown
) -> tuple[Rows, Steps, Intervals | None]:
    """Where each step is, its bounds, and how those were found. A climatology has none."""
    first, axes = parts[0], [part.clock for part in parts if part.clock]
    calendar, rows = axes[0].calendar, _rows(axes)
    if calendar is None:
        rows = rows.in_order()
        _refuse_repeats(rows, parts, None)
        return rows, Steps.of_months(rows.stamps), None
    if _is_subdaily(rows.stamps, first, request):
        rows = rows.moved(np.concatenate([_in_utc(part, request) for part in parts]) - rows.stamps)
    rows = _without_padding(rows, parts, request).in_order()
    _refuse_repeats(rows, parts, calendar)
    typical = None if calendar.name else _as_typical_year(rows, first, len(parts), request)
    rows = typical or _as_mean_days(rows, calendar, first, request)

    settled = intervals_of(rows.stamps, rows.bounds, calendar, first, request, shown)
    stamps = np.clip(rows.stamps, *settled.bounds.T) if rows.bounds is not None else rows.stamps
    rows = replace(rows, stamps=stamps, bounds=settled.bounds, origins=settled.origins)
    if settled.keep is not None:
        rows = rows[settled.keep]
    if typical or first.stated.get("typical_year"):
        rows = _wrapped(rows)
    rows = _when_scanned(rows, first, request)
    assert rows.bounds is not None
    steps = Steps(rows.stamps, rows.bounds, calendar)
    if is_radiation(first.role) and rows.origins is None:
        _refuse_overlaps(steps, rows.owner, parts, request)
    _name_gaps(steps, rows.owner, parts, request)
    return rows, steps, settled


def _rows(axes: list[TimeAxis]) -> Rows:
    def joined(arrays: list[np.ndarray | None]) -> np.ndarray | None:
        known = [each for each in arrays if each is not None]
        return np.concatenate(known) if len(known) == len(arrays) else None

    sizes = [axis.stamps.size for axis in axes]
    positions = [np.arange(a.stamps.size) if a.positions is None else a.positions for a in axes]
    return Rows(
        np.concatenate([axis.stamps for axis in axes]),
        np.repeat(np.arange(len(axes)), sizes),
        np.concatenate(positions),
        joined([axis.bounds for axis in axes]),
        joined([axis.references for axis in axes]),
    )


def _is_subdaily(stamps: np.ndarray, part: FileVariable, request: Request) -> bool:
    """Days and months keep their dates in any zone: the local day is the sun's day."""
    if (interval := request.interval or part.stated.get("interval")) is not None:
        return 0 < duration(interval) < DAY
    gaps = np.diff(np.sort(stamps, kind="stable"))  # which is quick for stamps in order
    return not gaps.size or gaps.min() < DAY - HOUR or request.label == "instant"


def _in_utc(part: FileVariable, request: Request) -> np.ndarray:
    assert part.clock
    assert part.clock.calendar
    tz = part.stated.get("tz") if request.tz is None else request.tz
    if tz is None or part.stated.get("aware"):
        return part.clock.stamps
    why = "the input" if request.tz is None else Keyword("tz")
    request.note(f"times are moved to UTC from {tz} (from ", why, ")", about="time")
    if tz == "LST":  # POWER's local solar time, in whole hours
        lon = part.place.isel(part.place.box(request.bbox)).lon.values
        zones = np.unique(np.rint((lon + 180.0) % 360 / 15) - 12)
        if zones.size > 1:
            raise InputError(
                f"{part.origin} is in local solar time, and its cells lie in {zones.size} zones of "
                "15°: download it in UTC, or cut one zone with ",
                Keyword("bbox"),
            )
        tz = int(zones[0])
    return to_utc(part.clock.stamps, tz, part.clock.calendar)


def _without_padding(rows: Rows, parts: list[FileVariable], request: Request) -> Rows:
    """Less the steps that hold no data: past an archive's ends, or at the start of a forecast."""
    first, keep = parts[0], np.ones(rows.stamps.size, bool)
    for key, is_within in ("first", np.greater_equal), ("last", np.less_equal):
        limits = [part.stated.get(key) for part in parts]
        if None not in limits:
            keep &= is_within(rows.stamps, np.array(limits)[rows.owner])
    said = request.accumulated or first.stated.get("accumulated", "step")
    if (
        rows.references is not None
        and is_radiation(first.role)
        and (said != "step" or is_total(first))
    ):
        keep &= rows.stamps > rows.references
    if keep.all() or not keep.any():
        return rows
    if is_radiation(first.role):
        count = f"{keep.size - keep.sum():,} of {keep.size:,} time stamps"
        request.note(f"{count} are left out, having no radiation (from the input)", about="time")
    return rows[keep]


def _as_typical_year(rows: Rows, first: FileVariable, files: int, request: Request) -> Rows | None:
    if (found := shapes.typical_year(rows.stamps)) is None:
        return None
    stamps, keep = found
    is_whole = np.unique(Calendar().months(stamps) % 12).size == 12
    if not is_whole and (files > 1 or np.diff(rows.stamps).min() >= DAY):
        return None
    text = f"the months are from different years, and are all dated {shapes.TYPICAL_YEAR}"
    if is_whole:
        request.note(f"{text} (from the time stamps)", about="time")
    else:
        request.warn(f"{text}, as a part of a typical year: open each year on its own if it is not")
    return rows.moved(stamps - rows.stamps)[keep].in_order()


def _wrapped(rows: Rows) -> Rows:
    """Hours that a zone or a label pushes out of the typical year go round to its other end."""
    assert rows.bounds is not None
    if np.ptp(rows.stamps) < 360 * DAY:
        return rows
    years = (rows.bounds.sum(axis=1) // 2 - shapes.NEW_YEAR) // shapes.YEAR
    return rows.moved(-years * shapes.YEAR).in_order()


def _as_mean_days(rows: Rows, calendar: Calendar, first: FileVariable, request: Request) -> Rows:
    said = first.stated.get("mean_day")
    if said is False or (said is None and request.interval is not None):
        return rows
    if (shifts := shapes.days_to_mid_month(rows.stamps, calendar, bool(said))) is None:
        return rows
    text = "each month's mean day by hour, and is dated on the month's middle day"
    if said:
        request.note(f"the input is {text} (from its attributes)", about="time")
    elif is_radiation(first.role):
        step = duration_text(spacing_of(rows.stamps) or HOUR)
        request.warn(
            f"{first.name} has only the first day of each month, so it is taken as {text}: ",
            *(Keyword("interval", step), " keeps the dates"),
        )
    return replace(rows, bounds=None, references=None).moved(shifts)


def _when_scanned(rows: Rows, first: FileVariable, request: Request) -> Rows:
    """A satellite's image has the time at which its scan began."""
    assert rows.bounds is not None
    scan = first.provider.scan
    if not scan or request.label or np.diff(rows.bounds).any() or first.stated.get("table"):
        return rows
    lat = first.place.isel(first.place.box(request.bbox)).lat.values
    delays = scan(rows.stamps, float(lat.min() + lat.max()) / 2)
    text = " or ".join(duration_text(int(delay)) for delay in np.unique(delays))
    request.note(
        f"times are moved {text} later, to when the scan reaches the middle latitude (from the "
        f"convention of {first.provider.name}; ",
        *(Keyword("label", "instant"), " keeps them)"),
        about="time",
    )
    return rows.moved(delays)


def _refuse_repeats(rows: Rows, parts: list[FileVariable], calendar: Calendar | None) -> None:
    stamps, owner = rows.stamps, rows.owner
    repeats = np.flatnonzero(np.diff(stamps) == 0)
    if not repeats.size:
        return
    one, other = owner[repeats[0]], owner[repeats[0] + 1]
    shared = stamps[repeats[(owner[repeats] == one) & (owner[repeats + 1] == other)]]
    ends = (calendar.text(t) if calendar else f"month {t}" for t in shared[[0, -1]])
    span, part = " to ".join(dict.fromkeys(ends)), parts[one]
    if one == other:
        raise InputError(
            f"{part.origin} has duplicate time stamps ({span}): remove them, or set ",
            *(Keyword("tz"), " if the clocks went back"),
        )
    raise InputError(
        f"{part.origin} and {parts[other].origin} overlap: both hold {part.role} for {span}; "
        "leave one out, or cut it"
    )


def _refuse_overlaps(
    steps: Steps, owner: np.ndarray, parts: list[FileVariable], request: Request
) -> None:
    assert steps.calendar
    length = steps.lengths[0]
    if steps.stamps.size == 1 and LONGEST_HOURLY < length < 27 * DAY and abs(length - DAY) > HOUR:
        raise InputError(
            f"{parts[0].name} covers all {duration_text(int(steps.lengths[0]))} to "
            f"{steps.calendar.text(steps.bounds[0, 1])}: if it runs from the start of a forecast, "
            "add the step before it"
        )
    steps.kind  # noqa: B018  (refuses lengths that no job takes)
    if (request.accumulated or parts[0].stated.get("accumulated", "step")) != "step":
        return  # the lengths are only a guess, until the values are differenced
    # Some slack, for loggers whose clocks drift.
    overlaps = np.flatnonzero(steps.bounds[:-1, 1] - steps.bounds[1:, 0] > steps.lengths[1:] / 10)
    if overlaps.size:
        at = overlaps[0]
        names = " and ".join(dict.fromkeys(parts[n].origin for n in owner[at : at + 2]))
        shortest = duration_text(int(np.diff(steps.stamps).min()))
        raise InputError(
            f"the steps of {names} overlap at {steps.calendar.text(steps.stamps[at + 1])}: give "
            "steps of one length, or set the shortest with ",
            Keyword("interval", shortest),
        )


def _name_gaps(
    steps: Steps, owner: np.ndarray, parts: list[FileVariable], request: Request
) -> None:
    """Warn of gaps between files, which are lost downloads. Those inside a file are only noted."""
    assert steps.calendar
    spacing = spacing_of(steps.stamps)
    if spacing is None or parts[0].stated.get("mean_day"):
        return
    apart = np.diff(steps.stamps)
    usual = np.maximum(31 * DAY if spacing == MONTH else spacing, steps.lengths[1:])
    if (apart > 1.5 * usual).any() and (
        changing := shapes.changing_steps(steps.stamps, "end")
    ) is not None:
        usual = changing[1:]
    gaps = np.flatnonzero(apart > 1.5 * usual)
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
