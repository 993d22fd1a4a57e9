"""What ecCodes makes of a message: its parameter, step, grid and values."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from perezfast.errors import InputError

_MISSING = 1e30
_RECTILINEAR = ("regular_ll", "regular_gg")
_PROJECTED = ("lambert", "polar_stereographic", "mercator", "lambert_azimuthal_equal_area")
_TEXTS = ("shortName", "stepType", "centre", "typeOfLevel", "marsClass", "marsStream", "marsType")
_MONTH_UNIT, _MONTH = 3, 30 * 86_400  # its code, and the seconds that ecCodes takes it for
_UNIT_KEYS = ("indicatorOfUnitOfTimeRange", "indicatorOfUnitForTimeRange")

# GRIB 1 parameters of NCEP's Office Note 388 that ecCodes lacks: its reanalyses, NARR and NLDAS.
_NCEP = {
    f"parameter_7_{table}_{number}": names
    for table in (1, 2, 3, 130, 131)
    for number, names in {
        204: ("sdswrf", "Downward short-wave radiation flux"),
        211: ("suswrf", "Upward short-wave radiation flux"),
    }.items()
}


class NotUnderstoodError(ValueError):
    """EcCodes can make nothing of a message."""


class StepRange(NamedTuple):
    """From the start of the forecast, each end as calendar months and then seconds."""

    start: tuple[int, int]
    end: tuple[int, int]


@dataclass(frozen=True)
class Parameter:
    """What a field holds."""

    name: str
    number: int  # ecCodes' paramId
    step_type: str
    level_type: str
    level: float
    member: int  # of an ensemble
    attrs: dict[str, object]


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells, in the order in which a message lists their values."""

    kind: str
    sizes: dict[str, int]
    coords: dict[str, xr.Variable]
    alternates: bool  # every second row runs backwards


@cache
def _guard() -> AbstractContextManager[object]:
    """A lock, unless this build of ecCodes is known to have its own."""
    import eccodes

    features = getattr(eccodes, "codes_get_features", None)
    is_safe = features and "THREADS" in features(eccodes.CODES_FEATURES_ENABLED)
    return nullcontext() if is_safe else threading.RLock()


@contextmanager
def _handle(message: bytes) -> Iterator[int]:
    import eccodes

    with _guard():
        try:
            handle = eccodes.codes_new_from_message(message)
            try:
                yield handle
            finally:
                eccodes.codes_release(handle)
        except eccodes.CodesInternalError as error:
            raise NotUnderstoodError(f"ecCodes says: {error}") from None


def _text(handle: int, key: str) -> str:
    import eccodes

    text = eccodes.codes_get(handle, key, str) if eccodes.codes_is_defined(handle, key) else ""
    return "" if text in ("unknown", "~") else str(text)


def _number(handle: int, key: str) -> int:
    import eccodes

    if not eccodes.codes_is_defined(handle, key) or eccodes.codes_is_missing(handle, key):
        return 0
    return int(eccodes.codes_get(handle, key, int))


def level_type_of(message: bytes) -> str:
    with _handle(message) as handle:
        return _text(handle, "typeOfLevel")


def parameter_of(message: bytes) -> Parameter:
    with _handle(message) as handle:
        texts = {key: _text(handle, key) for key in _TEXTS}
        number, level = _number(handle, "paramId"), float(_text(handle, "level") or 0)
        name = _text(handle, "cfVarName") or texts["shortName"]
        if not name:  # it is in no table, so it goes by its numbers
            keys = ("discipline", "parameterCategory", "parameterNumber")
            if _number(handle, "edition") == 1:
                keys = ("centre", "table2Version", "indicatorOfParameter")
            name = "_".join(["parameter", *(str(_number(handle, key)) for key in keys)])
        attrs = {
            "long_name": _text(handle, "name"),
            "units": _text(handle, "units"),
            "standard_name": _text(handle, "cfName"),
            "institution": _text(handle, "centreDescription"),
            "GRIB_edition": _number(handle, "edition"),
            "GRIB_paramId": number,
            "GRIB_level": level,
            **{f"GRIB_{key}": text for key, text in texts.items()},
        }
        if name in _NCEP:
            name, attrs["long_name"] = _NCEP[name]
            attrs["units"] = "W m**-2"
        if statistic := _statistic(handle):
            name, attrs["standard_name"] = f"{name}_{statistic}", ""
        stated = {key: value for key, value in attrs.items() if value != ""}
        member = _number(handle, "number")
    return Parameter(name, number, texts["stepType"], texts["typeOfLevel"], level, member, stated)


def _statistic(handle: int) -> str:
    """What a field says of an ensemble, unless it is a member or their mean (code table 4.7)."""
    if percentile := _text(handle, "percentileValue"):
        return f"percentile_{percentile}"
    if _text(handle, "probabilityType"):
        return f"probability_{_number(handle, 'forecastProbabilityNumber')}"
    if _text(handle, "marsType") == "es":
        return "spread"
    derived = _number(handle, "derivedForecast")
    return "" if derived in (0, 1, 6) else f"statistic_{derived}"


def step_range_of(message: bytes) -> StepRange:
    import eccodes

    with _handle(message) as handle:
        units = [_number(handle, k) for k in _UNIT_KEYS if eccodes.codes_is_defined(handle, k)]
        eccodes.codes_set(handle, "stepUnits", "s")
        start, end = (eccodes.codes_get(handle, key, int) for key in ("startStep", "endStep"))
    first, length = (
        divmod(seconds, _MONTH) if unit == [_MONTH_UNIT] else (0, seconds)
        for seconds, unit in ((start, units[:1]), (end - start, units[-1:]))
    )
    return StepRange(first, (first[0] + length[0], first[1] + length[1]))


def grid_of(message: bytes, origin: str) -> Grid:
    import eccodes

    with _handle(message) as handle:
        kind, count = _text(handle, "gridType"), _number(handle, "numberOfDataPoints")
        sizes = {"y": _number(handle, "Nj"), "x": _number(handle, "Ni")}
        if kind in _RECTILINEAR + _PROJECTED and sizes["y"] * sizes["x"] != count:
            raise ValueError("a grid's rows and columns do not make its number of cells")
        by_columns = _number(handle, "jPointsAreConsecutive")
        alternates = bool(_number(handle, "alternativeRowScanning"))
        # ecCodes lays these grids out to the north and east of the first point, whatever it is.
        if kind in _PROJECTED and _number(handle, "scanningMode") & 0xE0 != 0x40:
            raise InputError(
                f"{origin} has a {kind} grid that does not start in the south-west, whose cells "
                "ecCodes misplaces: convert it to NetCDF with wgrib2"
            )
        try:
            axes = {
                name: eccodes.codes_get_array(handle, f"{name}s", float)
                for name in ("latitude", "longitude")
            }
        except eccodes.CodesInternalError:
            if kind in _RECTILINEAR + _PROJECTED:
                raise
            axes = {}  # ICON's triangles are described in other files
    if sizes["y"] * sizes["x"] != count:
        coords = {name: xr.Variable("values", values) for name, values in axes.items()}
        return Grid(kind, {"values": count}, coords, False)
    if by_columns:
        sizes = dict(reversed(sizes.items()))
    shape = tuple(sizes.values())
    coords = {name: xr.Variable(tuple(sizes), axes[name].reshape(shape)) for name in axes}
    if kind in _RECTILINEAR and coords:
        names = {"y": "latitude", "x": "longitude"}
        lines = coords["latitude"].isel(x=0), coords["longitude"].isel(y=0)
        coords = {
            name: xr.Variable(name, line.values.copy())
            for name, line in zip(names.values(), lines, strict=True)
        }
        sizes = {names[dim]: size for dim, size in sizes.items()}
    return Grid(kind, sizes, coords, alternates)


def values_of(message: bytes) -> np.ndarray:
    """The values in the message's own order, with a huge number for those that are missing."""
    import eccodes

    with _handle(message) as handle:
        eccodes.codes_set(handle, "missingValue", _MISSING)
        return np.asarray(eccodes.codes_get_values(handle))
