"""What a stored result says about itself."""

import json
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
import xarray as xr

from perezfast._version import __version__
from perezfast.errors import InputError

Json: TypeAlias = "str | int | float | Sequence[Json] | Mapping[str, Json] | None"
Name = TypeVar("Name", bound=Hashable)

FORMAT_VERSION = 1
FORMAT_ATTRIBUTE = "perezfast_format_version"


def stamped(attrs: Mapping[Name, object]) -> dict[Hashable, object]:
    """Global attributes for the file. They hold no clock time, so equal jobs give equal files."""
    defaults: dict[Hashable, object] = {"history": f"Written by perezfast {__version__}"}
    return {**defaults, **dict(attrs.items()), FORMAT_ATTRIBUTE: np.int32(FORMAT_VERSION)}


def check_version(attrs: Mapping[str, object], what: object) -> None:
    """Refuse what a later perezfast stored."""
    version = attrs.get(FORMAT_ATTRIBUTE, FORMAT_VERSION)
    if not isinstance(version, int | np.integer) or version > FORMAT_VERSION:
        raise InputError(
            f"{what} has format version {version}, and perezfast {__version__} reads up to "
            f"{FORMAT_VERSION}: upgrade perezfast"
        )


def plain(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Attributes as JSON can hold them."""
    return {
        str(key): value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        for key, value in attrs.items()
    }


def recorded(attrs: Mapping[Any, Any], name: str) -> dict[str, Any]:
    """The JSON object in the attribute ``name``; empty if there is none."""
    try:
        value = json.loads(attrs[name])
    except (KeyError, TypeError, ValueError):
        return {}
    return value if isinstance(value, dict) else {}


def holds_times(variable: xr.Variable) -> bool:
    """Whether the values are dates, of any calendar."""
    return variable.dtype.kind == "M" or (
        variable.dtype == object and hasattr(variable.values.flat[0], "calendar")
    )


def for_cf(frame: xr.Dataset) -> xr.Dataset:
    """``frame`` with the encoding that CF asks of coordinates, and that older tools can read."""
    frame = frame.reset_coords().copy()
    for name, variable in frame.variables.items():
        if "grid_mapping_name" in variable.attrs:
            variable.attrs = {"long_name": "grid mapping"} | variable.attrs
        if holds_times(variable):
            variable.encoding = {"units": "seconds since 1970-01-01", "dtype": "f8"}
            variable.encoding["_FillValue"] = None
        elif variable.dtype == np.int64 and np.abs(variable.values).max() < 2**31:
            variable.encoding = {"dtype": "i4"}
        elif variable.dtype.kind == "f" and (name in frame.dims or variable.notnull().all()):
            variable.encoding = {"_FillValue": None}
    return frame


def input_files(attrs: Mapping[Name, object]) -> list[dict[str, Json]]:
    """The name, size and mtime of each file that a result was computed from."""
    record = recorded(attrs, "perezfast_inputs")
    earlier = input_files({"perezfast_inputs": record["from"]}) if "from" in record else []
    return record.get("files", []) + earlier


def zone_of(result: xr.Dataset) -> str:
    """The clock of a result's time stamps: UTC, unless its periods follow another."""
    return str(recorded(result.attrs, "perezfast_parameters").get("period_tz") or "UTC")


def iso_times(variable: xr.Variable, marked: bool) -> np.ndarray:
    """Dates of any calendar as ISO 8601 text, which ends in Z if they are to be ``marked`` UTC."""
    values, mark = variable.values, "Z" * marked
    if values.dtype.kind == "M":
        return np.asarray(np.char.add(np.datetime_as_string(values, "s"), mark), object)
    return np.asarray(np.vectorize(lambda time: time.isoformat() + mark, [object])(values))
