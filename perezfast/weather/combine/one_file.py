"""One dataset or file, taken apart into variables that each know their time, place and units."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.formats.array_readers import Store, VariableStore
from perezfast.weather.providers.conventions import ERA5, Provider, provider_of
from perezfast.weather.providers.variables import choose, is_radiation, units_of
from perezfast.weather.request import Request
from perezfast.weather.space.coordinates import Place, loaded, locate
from perezfast.weather.time.calendars import Calendar


@dataclass(frozen=True)
class TimeAxis:
    """What one input says about time. With no calendar, the stamps are months 1-12."""

    dim: str | None  # None if the variables have no such dimension, for a single stamp
    stamps: np.ndarray
    calendar: Calendar | None
    bounds: np.ndarray | None = None
    positions: np.ndarray | None = None  # of the stamps along `dim`, if some are left out


@dataclass(frozen=True)
class FileVariable:
    """One variable of one input."""

    role: str
    name: str
    origin: str
    provider: Provider
    units: str | None
    stated: Mapping[str, Any]  # the label, interval and tz that the input itself gives
    clock: TimeAxis | None
    place: Place
    dims: tuple[str, ...]  # as stored, under our names
    data: Store | xr.Variable
    attrs: Mapping[str, Any]  # those that are passed on


def variables_in(
    dataset: xr.Dataset,
    origin: str,
    request: Request,
    store_of: Callable[[str], Store] | None = None,
) -> list[FileVariable]:
    """The useful variables of a dataset, with no values read."""
    if (in_line := _forecasts_in_line(dataset)) is not dataset:
        dataset, store_of = in_line, None
    provider = provider_of(dataset)
    chosen = choose(dataset, provider, request)
    own_clock = time_axis_of(dataset) if chosen else None
    places: dict[Any, tuple[Place, dict[str, str]]] = {}
    parts = []
    for role, name in chosen.items():
        variable = dataset.variables[name]
        if variable.dtype.kind not in "fiub" or not variable.size:
            raise InputError(f"{name} holds no numbers: give it numeric values")
        clock = own_clock
        if "month" in variable.dims and clock and clock.dim not in variable.dims:
            clock = _monthly(dataset["month"].variable)  # a climatology beside dated radiation
        timed = clock is not None and clock.dim in (None, *variable.dims) and role != "altitude"
        if is_radiation(role) and not timed:
            raise InputError(
                f"{name} has no dates: give it a time coordinate, or month (1-12) for a climatology"
            )
        sizes = {
            dim: size
            for dim, size in variable.sizes.items()
            if dim not in (clock and clock.dim, "expver")
            and not (size == 1 and re.match("height|lev|surface", str(dim)))
        }
        key = tuple(sizes.items())
        if key not in places:
            places[key] = _place(dataset, sizes, request, role)
        place, renames = places[key]
        if clock and clock.dim:
            renames = renames | {clock.dim: "time" if clock.calendar else "month"}
        stated = dict(dataset.encoding.get("stated", {}))
        if re.search(r"time: point", str(variable.attrs.get("cell_methods"))):
            stated["label"] = "instant"
        if variable.attrs.get("GRIB_stepType") == "avgad":  # ECMWF's monthly mean of daily totals
            stated["interval"] = "month"
        data: Store | xr.Variable = variable
        if store_of:
            data = store_of(name)
        elif variable.chunks is None and not variable._in_memory:
            data = VariableStore(variable, origin)
        units = units_of(role, name, variable, request)
        dims = tuple(renames.get(str(dim), str(dim)) for dim in variable.dims)
        when = clock if timed else None
        attrs = {key: variable.attrs[key] for key in ("ground_shielded",) if key in variable.attrs}
        parts.append(
            FileVariable(
                role, name, origin, provider, units, stated, when, place, dims, data, attrs
            )
        )
    return parts


def _place(
    dataset: xr.Dataset, sizes: Mapping[Any, int], request: Request, role: str
) -> tuple[Place, dict[str, str]]:
    given = {"lat": request.lat, "lon": request.lon}
    if is_radiation(role):
        return locate(dataset, sizes, given)
    # A site's lat= and lon= do not move a grid of temperatures that comes with it.
    for position in given, {}:
        with suppress(InputError):
            return locate(dataset, sizes, position)
    # A field may lack dimensions of the grid: it is then the same all along them.
    clock = time_axis_of(dataset)
    wider = (v.sizes for v in dataset.data_vars.values() if set(sizes) < set(v.dims))
    full = {
        d: n for d, n in max(wider, key=len, default=sizes).items() if d != (clock and clock.dim)
    }
    return locate(dataset, full, given)


def _forecasts_in_line(dataset: xr.Dataset) -> xr.Dataset:
    """cfgrib's table of forecast starts and steps, as one run of valid times."""
    valid = dataset.variables.get("valid_time")
    if valid is None or valid.ndim != 2 or provider_of(dataset) is not ERA5:
        return dataset
    index = np.indices(valid.shape).reshape(2, -1)
    return dataset.isel(
        {d: xr.Variable("_valid", i) for d, i in zip(valid.dims, index, strict=True)}
    )


def _is_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.size:
        return hasattr(loaded(variable).values.flat[0], "calendar")
    return variable.dtype.kind == "M"


def time_axis_of(dataset: xr.Dataset) -> TimeAxis | None:
    """A dataset's time axis or months, if it has either."""
    variables = dataset.variables
    names = [n for n in ("valid_time", "time", *dataset.coords) if n in variables]
    # A dimension of dates comes before a scalar that only records, say, a forecast's start.
    for ndim in 1, 0:
        for name in names:
            variable = variables[name]
            if variable.ndim == ndim and "bnds" not in variable.dims and _is_dates(variable):
                return _dated(dataset, str(name))
        for name in "month", "ctime":  # the second is CERES's name
            if name in variables and variables[name].ndim == ndim:
                return _monthly(variables[name])
        for name in "time", "date":
            if name in variables and variables[name].ndim == ndim:
                return _numbered(variables[name], name)
    return None


def _dim(variable: xr.Variable) -> str | None:
    return str(variable.dims[0]) if variable.ndim else None


def _dated(dataset: xr.Dataset, name: str) -> TimeAxis:
    variable = loaded(dataset.variables[name])
    times = np.atleast_1d(variable.values)
    if not times.size or pd.isna(times).any():
        raise InputError(f"{name} is empty or has missing stamps: give every step a date")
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
    return TimeAxis(_dim(variable), stamps, calendar)


def _monthly(variable: xr.Variable) -> TimeAxis:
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
        if (
            (year > 1800) & (year < 2400) & (month >= 1) & (month <= 13)
        ).all() and month.min() < 13:
            keep = np.flatnonzero(month < 13)
            stamps = Calendar().month_starts(((year - 1970) * 12 + month - 1)[keep])
            ends = Calendar().month_starts(((year - 1970) * 12 + month)[keep])
            return TimeAxis(_dim(variable), stamps, Calendar(), np.stack([stamps, ends], 1), keep)
        dates = pd.to_datetime(numbers.astype(str), format="%Y%m%d", errors="coerce")
        if numbers.min() > 18000000 and not dates.hasnans:
            return TimeAxis(_dim(variable), Calendar().seconds(dates.to_numpy()), Calendar())
    raise InputError(
        f"{name} does not hold dates: give it datetimes, or units such as 'hours since 2020-01-01'"
    )


Layer, layers_of, Clock, clock_of = FileVariable, variables_in, TimeAxis, time_axis_of
