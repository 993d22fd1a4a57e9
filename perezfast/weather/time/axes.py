"""The time axis of one dataset, however it is written."""

import re
from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError
from perezfast.units import conversion
from perezfast.weather.providers.provider import second_of
from perezfast.weather.space.coordinates import loaded
from perezfast.weather.time.calendars import DAY, Calendar
from perezfast.weather.time.shapes import TYPICAL_YEAR

_REFERENCES = (
    "forecast_reference_time",
    "reference_time",
    "reftime",
    "init_time",
    "forecast_initial_time",
    "initial_time0_hours",
    "time",
)
_LEADS = (
    "step",
    "forecast_period",
    "lead_time",
    "prediction_timedelta",
    "forecast_hour",
    "forecast_time1",
)


@dataclass(frozen=True)
class TimeAxis:
    """What one input says about time, in seconds. With no calendar, the stamps are months 1-12."""

    dim: str | None  # None if the variables have no such dimension, for a single stamp
    stamps: np.ndarray
    calendar: Calendar | None
    bounds: np.ndarray | None = None
    positions: np.ndarray | None = None  # of the stamps along `dim`, if some are left out
    references: np.ndarray | None = None  # when each step's forecast began
    epoch: int | None = None  # that the stamps were counted from


def time_axis_of(dataset: xr.Dataset, dims: Collection[Hashable] = ()) -> TimeAxis | None:
    """A dataset's time axis or months. If it has several, the one along any of ``dims``."""
    variables = dataset.variables
    if "Times" in variables and variables["Times"].dtype.kind in "SUO":
        return _written(variables["Times"])
    usual = ("valid_time", "time", *dataset.coords, "Time", "XTIME")
    names = sorted(
        (name for name in usual if name in variables),
        key=lambda name: not set(variables[name].dims).intersection(dims),
    )
    # A dimension of dates comes before a scalar that only records, say, a forecast's start.
    for ndim in 1, 0:
        for name in names:
            variable = variables[name]
            if variable.ndim == ndim and "bnds" not in variable.dims and _is_dates(variable):
                return _with_references(dataset, _dated(dataset, str(name)), str(name))
        for name in "month", "ctime":  # the second is CERES's name
            if name in variables and variables[name].ndim == ndim:
                return months_of(variables[name])
        for name in "time", "date":
            if name in variables and variables[name].ndim == ndim:
                return _numbered(variables[name], name)
    return None


def _is_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.size:
        return hasattr(loaded(variable).values.flat[0], "calendar")
    return variable.dtype.kind == "M"


def _dim(variable: xr.Variable) -> str | None:
    return str(variable.dims[0]) if variable.ndim else None


def _dated(dataset: xr.Dataset, name: str) -> TimeAxis:
    variable = loaded(dataset.variables[name])
    times = np.atleast_1d(variable.values)
    if not times.size or pd.isna(times).any():
        raise InputError(f"{name} is empty or has missing time stamps: give every step a date")
    calendar = Calendar.of(times)
    stamps = calendar.seconds(times)
    described = variable.encoding | variable.attrs
    if "climatology" in described and np.unique(calendar.months(stamps) % 12).size == stamps.size:
        return TimeAxis(_dim(variable), calendar.months(stamps) % 12 + 1, None)
    for candidate in described.get("bounds"), f"{name}_bnds", f"{name}_bounds":
        edges = dataset.variables.get(candidate)
        if edges is not None and edges.size == 2 * times.size and _is_dates(edges):
            values = loaded(edges).transpose(*variable.dims, ...).values.reshape(-1, 2)
            return TimeAxis(_dim(variable), stamps, calendar, np.sort(calendar.seconds(values)))
    since = re.search(r"since (\d+)-(\d+)-(\d+)(?:[ T](\d+))?", str(described.get("units")))
    epoch = since and second_of("{:04}-{:02}-{:02}T{:02}".format(*map(int, since.groups("0"))))
    return TimeAxis(_dim(variable), stamps, calendar, epoch=epoch)


def _with_references(dataset: xr.Dataset, axis: TimeAxis, name: str) -> TimeAxis:
    if axis.calendar != Calendar():
        return axis
    own = dataset.variables[name]
    for other in _REFERENCES:
        variable = dataset.variables.get(other)
        if other == name or variable is None or variable.dtype.kind != "M":
            continue
        if variable.size == 1 or variable.dims == own.dims:
            starts = Calendar().seconds(np.ravel(loaded(variable).values))
            if (starts <= axis.stamps).all():
                return replace(axis, references=np.broadcast_to(starts, axis.stamps.shape))
    if own.attrs.get("reference_time_type") in (2, 3):  # wgrib2's marks of a single forecast
        start = int(float(own.attrs.get("reference_time", 0)))
        # Files that were joined later keep the first one's attributes.
        if 0 <= axis.stamps.min() - start <= axis.stamps.max() - start <= 16 * DAY:
            return replace(axis, references=np.full(axis.stamps.shape, start))
    return axis


def _written(variable: xr.Variable) -> TimeAxis:
    """WRF's dates, as strings or as rows of characters."""
    values = np.atleast_1d(loaded(variable).values)
    is_spelled = values.dtype.itemsize == 1
    rows = values.reshape(-1, values.shape[-1] if is_spelled else 1)
    seconds = [second_of("".join(row.astype(str))) for row in rows]
    if not seconds or None in seconds:
        raise InputError("Times does not hold dates: write them as 2020-06-01_12:00:00")
    dim = _dim(variable) if variable.ndim > is_spelled else None
    return TimeAxis(dim, np.array(seconds, np.int64), Calendar())


def months_of(variable: xr.Variable) -> TimeAxis:
    months = np.atleast_1d(loaded(variable).values)
    if months.dtype.kind not in "fiu" or not np.isin(months, np.arange(1, 13)).all():
        raise InputError("month must hold the numbers 1 (January) to 12")
    return TimeAxis(_dim(variable), months.astype(np.int64), None)


def _numbered(variable: xr.Variable, name: str) -> TimeAxis:
    """Dates written as numbers: POWER's YYYYMM, where month 13 is the year, or YYYYMMDD."""
    values = np.atleast_1d(loaded(variable).values)
    if values.dtype.kind in "fiu" and values.size and np.isfinite(values).all():
        numbers = values.astype(np.int64)
        year, month = np.divmod(numbers, 100)
        is_month = (year > 1800) & (year < 2400) & (month >= 1) & (month <= 13)
        if is_month.all() and month.min() < 13:
            keep = np.flatnonzero(month < 13)
            stamps = Calendar().month_starts(((year - 1970) * 12 + month - 1)[keep])
            ends = Calendar().month_starts(((year - 1970) * 12 + month)[keep])
            return TimeAxis(_dim(variable), stamps, Calendar(), np.stack([stamps, ends], 1), keep)
        dates = pd.to_datetime(numbers.astype(str), format="%Y%m%d", errors="coerce")
        if numbers.min() > 18000000 and not dates.hasnans:
            # CDO's "day as %Y%m%d.%f" has the time of day after the point.
            clock = np.rint(values % 1 * DAY / 60).astype(np.int64) * 60
            stamps = Calendar().seconds(dates.to_numpy()) + clock
            return TimeAxis(_dim(variable), stamps, Calendar())
    raise InputError(
        f"{name} does not hold dates: give it datetimes, or units such as 'hours since 2020-01-01'"
    )


def in_line(dataset: xr.Dataset) -> xr.Dataset:
    """A table of forecast starts by steps, or of months by hours, as one run of times."""
    variables = dataset.variables
    if all(name in variables and variables[name].dims == (name,) for name in ("month", "hour")):
        return _mean_days_in_line(dataset)
    if not any(name in variables for name in ("valid_time", *_LEADS)):
        return dataset
    start = next((variables[n] for n in _REFERENCES if n in variables), None)
    lead = next((variables[n] for n in _LEADS if n in variables), None)
    if start is None or start.dtype.kind != "M":
        return dataset
    if "valid_time" not in variables and lead is not None and lead.size > 1:
        if lead.dtype.kind != "m":
            if not (factors := conversion(str(lead.attrs.get("units")), "s")):
                return dataset
            lead = xr.Variable(lead.dims, np.rint(lead.values * factors[0]).astype("m8[s]"))
        dataset = dataset.assign_coords(valid_time=start.to_base_variable() + lead)
    valid = dataset.variables.get("valid_time")
    if valid is None or valid.ndim != 2 or valid.dtype.kind != "M" or start.ndim != 1:
        return dataset
    valid = loaded(valid).transpose(*start.dims, ...)
    # Each forecast is used until the next begins.
    order, times = np.argsort(start.values), valid.values
    keep = np.ones(valid.shape, bool)
    firsts = times.min(axis=1)[order[1:], None]
    begins_at_zero = (firsts == start.values[order[1:], None]).all()
    keep[order[:-1]] = times[order[:-1]] <= firsts if begins_at_zero else times[order[:-1]] < firsts
    if begins_at_zero:
        keep[order[1:]] &= ~np.isin(times[order[1:]], times[order[:-1]][keep[order[:-1]]]) | (
            times[order[1:]] != firsts
        )
    at = zip(valid.dims, np.nonzero(keep), strict=True)
    return dataset.isel({dim: xr.Variable("_valid", positions) for dim, positions in at})


def _mean_days_in_line(dataset: xr.Dataset) -> xr.Dataset:
    months = (TYPICAL_YEAR - 1970) * 12 + months_of(dataset["month"].variable).stamps - 1
    hours = dataset["hour"].values
    if hours.dtype.kind not in "fiu" or not ((hours >= 0) & (hours <= 24)).all():
        raise InputError("hour must hold the hours of the day, from 0 to 24")
    month, hour = np.indices((months.size, hours.size)).reshape(2, -1)
    seconds = Calendar().month_starts(months)[month] + np.rint(hours * 3600.0)[hour]
    lined = dataset.isel(month=xr.Variable("time", month), hour=xr.Variable("time", hour))
    lined = lined.drop_vars(["month", "hour"]).assign_coords(time=Calendar().times(seconds))
    lined.encoding["stated"] = {**dataset.encoding.get("stated", {}), "mean_day": True}
    return lined
