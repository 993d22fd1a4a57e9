"""Decoding by the CF conventions. The plainest cases are done here, and the rest by xarray.

Xarray takes some milliseconds over a file, which is most of the time to open an archive.
"""

import re
import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import numpy as np
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.formats.array_readers import Box, damaged
from perezfast.weather.formats.packing import PACKING_ATTRS
from perezfast.weather.formats.xarray_internals import dataset_from, lazy_variable, loaded_variable
from perezfast.weather.time.calendars import DAY, Calendar

_SECONDS = {"day": DAY, "hour": 3600, "minute": 60, "second": 1}
_SINCE = re.compile(
    r"(day|hour|minute|second)s since (\d{4})-(\d\d?)-(\d\d?)"
    r"(?:[ T](\d\d?):(\d\d?)(?::(\d\d?)(?:\.0*)?)?)? ?(?:Z|UTC|\+00:00)?"
)
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_MOST_SECONDS = 9e9  # from 1970, which nanoseconds can hold


@dataclass
class Stored:
    """A variable as the file has it. ``values`` is None while they are unread."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: dict[Hashable, object]
    encoding: dict[Hashable, object]
    read: Callable[[Box], np.ndarray]
    values: np.ndarray | None = None

    @property
    def is_time(self) -> bool:
        return " since " in str(self.attrs.get("units"))

    def undecoded(self) -> xr.Variable:
        if self.values is not None:
            return xr.Variable(self.dims, self.values, self.attrs, self.encoding)
        variable = lazy_variable(self.dims, self.shape, self.dtype, self.read, self.attrs)
        variable.encoding = self.encoding
        return variable


def coordinate_names(stored: Mapping[str, Stored], attrs: Mapping[str, object]) -> set[str]:
    lists = [str(each.attrs.get("coordinates", "")) for each in stored.values()]
    named = set(" ".join([*lists, str(attrs.get("coordinates", ""))]).split())
    return {name for name, each in stored.items() if name in named or each.dims == (name,)}


def dataset_of(
    stored: Mapping[str, Stored], attrs: Mapping[str, object], origin: str
) -> xr.Dataset:
    """What ``decoded`` would make of these variables."""
    coords = coordinate_names(stored, attrs)
    for name, each in stored.items():
        if "coordinates" in each.attrs:
            each.encoding["coordinates"] = each.attrs.pop("coordinates")
        if each.dims == (name,):
            _keep_the_equator(each.attrs)
        if each.is_time and (bounds := stored.get(str(each.attrs.get("bounds")))):
            for key in each.attrs.keys() & {"units", "calendar"}:
                bounds.attrs.setdefault(key, each.attrs[key])
    plain = {name: _if_plain(each) for name, each in stored.items()}
    variables = {name: each for name, each in plain.items() if each is not None}
    of_numbers = {dim for each in stored.values() if each.dtype.kind != "S" for dim in each.dims}
    for name, each in stored.items():  # characters that do not spell strings
        if each.dtype.kind == "S" and of_numbers.intersection(each.dims[-1:]):
            variables[name] = each.undecoded()
    try:
        if len(variables) < len(stored):
            others = {name: stored[name].undecoded() for name in stored if name not in variables}
            rest = decoded(xr.Dataset(others), origin).variables
            variables |= {str(name): each for name, each in rest.items()}
        return dataset_from(
            {name: variables[name] for name in stored if name in variables},
            coords,
            {key: value for key, value in attrs.items() if key != "coordinates"},
        )
    except InputError:
        raise
    except ValueError as error:
        raise _undecodable(origin, error) from None


def _if_plain(stored: Stored) -> xr.Variable | None:
    values, attrs = stored.values, dict(stored.attrs)
    packing = {key: attrs.pop(key) for key in PACKING_ATTRS if key in attrs}
    encoding = dict(stored.encoding)
    encoding.update(packing, dtype=stored.dtype)
    if stored.dtype.kind not in "fiuU" or "dtype" in attrs:
        return None
    if values is None:
        if stored.is_time:
            return None
        is_widened = packing and (stored.dtype.kind != "f" or "scale_factor" in packing)
        dtype = np.dtype(float) if is_widened else stored.dtype
        read = partial(_decoded_box, stored.read, stored.dims, packing) if packing else stored.read
        variable = lazy_variable(stored.dims, stored.shape, dtype, read, attrs)
        variable.encoding = encoding
        return variable
    for key, mark in packing.items():
        if (
            key not in ("_FillValue", "missing_value")
            or not np.isscalar(mark)
            or (values == mark).any()
        ):
            return None
    if stored.is_time:
        encoding |= {key: attrs.pop(key) for key in ("units", "calendar") if key in attrs}
        values = _dates(values, str(encoding["units"]), str(encoding.get("calendar", "standard")))
    return None if values is None else loaded_variable(stored.dims, values, attrs, encoding)


def _decoded_box(
    read: Callable[[Box], np.ndarray], dims: tuple[str, ...], packing: dict[str, object], box: Box
) -> np.ndarray:
    raw = xr.Dataset({"_": (dims, read(box), packing)})
    return decoded(raw, "a variable").variables["_"].values


def _dates(numbers: np.ndarray, units: str, calendar: str) -> np.ndarray | None:
    since = _SINCE.fullmatch(units.strip())
    if not since or calendar.lower() not in _REAL_CALENDARS or numbers.dtype.kind == "U":
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in since.groups()[1:])
    try:
        epoch = datetime(year, month, day, hour, minute, second) - datetime(1970, 1, 1)
    except ValueError:
        return None
    seconds = numbers.astype(float) * _SECONDS[since[1]] + epoch.total_seconds()
    if year < 1600 or not (np.abs(seconds) < _MOST_SECONDS).all():
        return None
    return (np.rint(seconds * 1e6).astype(np.int64) * 1000).view("M8[ns]").reshape(numbers.shape)


def _keep_the_equator(attrs: dict[Hashable, object]) -> None:
    """POWER declares 0 as the fill value of its coordinates."""
    fill = attrs.get("_FillValue")
    if np.isscalar(fill) and fill == 0:
        del attrs["_FillValue"]


def _undecodable(origin: str, error: Exception) -> InputError:
    reason = re.split(r"\. |\n", str(error))[0]
    return InputError(
        f"{origin} cannot be decoded ({reason}): correct its attributes, or open it with xarray "
        "and pass that"
    )


def decoded(raw: xr.Dataset, origin: str) -> xr.Dataset:
    """A dataset decoded by xarray, with its coordinates in memory."""
    try:
        for name, variable in raw.variables.items():
            if variable.dims == (name,):
                _keep_the_equator(variable.load().attrs)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)
            return xr.decode_cf(_with_months(raw), decode_timedelta=False)
    except (ValueError, OverflowError) as error:
        raise _undecodable(origin, error) from None
    except (OSError, RuntimeError) as error:
        raise damaged(origin, error) from None


def _with_months(raw: xr.Dataset) -> xr.Dataset:
    """Times in "months since", which CDO and GrADS write and xarray refuses, as first days."""
    time = raw.variables.get("time")
    since = time is not None and re.match(r"months since (\d+)-(\d+)", str(time.attrs.get("units")))
    if time is None or not since or time.attrs.get("calendar") == "360_day":
        return raw
    months = (int(since[1]) - 1970) * 12 + int(since[2]) - 1 + np.floor(time.values).astype(int)
    starts = Calendar().times(Calendar().month_starts(months))
    bounds = time.attrs.get("bounds", [])
    return raw.drop_vars(bounds, errors="ignore").assign_coords(time=(time.dims, starts))
