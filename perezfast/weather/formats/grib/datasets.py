"""A GRIB file as Datasets over valid time, with each message's step range as its time bounds."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from perezfast.errors import InputError, missing_extra
from perezfast.weather.formats.array_readers import FileState, damaged, variable_of
from perezfast.weather.formats.grib.codes import Grid, Parameter
from perezfast.weather.formats.grib.index import NEAR_SURFACE, Messages, index_of
from perezfast.weather.formats.grib.messages import START
from perezfast.weather.formats.grib.values import GribReader
from perezfast.weather.request import Request

_METHODS = {"avg": "mean", "accum": "sum", "max": "maximum", "min": "minimum"}
_OF_DATASET = ("GRIB_centre", "GRIB_edition", "institution")


@dataclass
class _Variable:
    """``steps`` has one record for each valid time, and ``records`` one for each member too."""

    parameter: Parameter
    grid: Grid
    steps: np.ndarray
    records: np.ndarray

    @property
    def has_ranges(self) -> bool:
        return self.parameter.step_type in _METHODS

    @property
    def members(self) -> np.ndarray:
        return np.unique(self.records["member"])


def is_grib(path: Path, head: bytes) -> bool:
    """The first message may follow the header of a WMO bulletin."""
    return bool(START.search(head[:256]))


def read_grib(path: Path, request: Request) -> list[xr.Dataset]:
    """One dataset for each grid and time axis, since a file mixes analyses with forecasts."""
    try:
        import eccodes  # noqa: F401
    except (ImportError, RuntimeError):
        raise missing_extra("grib", f"{path.name} is GRIB, which") from None
    file = FileState.of(path.resolve())
    asked = [name for name in (request.variables or {}).values() if name]
    try:
        found, unknown = index_of(path)
        if not found or not {each.parameter.name for each in found}.issuperset(asked):
            found, unknown = index_of(path, upper_air=True)
    except (EOFError, ValueError, IndexError) as error:
        raise damaged(path.name, error) from None
    if unknown and not found:
        raise InputError(
            f"{path.name} holds no field whose parameter and time step ecCodes understands: "
            "convert it to NetCDF with wgrib2"
        )
    if unknown:
        request.note(f"{unknown:,} fields of {path.name} that ecCodes cannot read are left out")
    variables = [v for each in found if (v := _in_line(each, path.name, request)).steps.size]
    groups: dict[object, dict[str, _Variable]] = {}
    for name, each in _named(variables, asked).items():
        times = [each.steps[key].tobytes() for key in ("reference", "start", "end")]
        key = each.grid, each.has_ranges, each.members.tobytes(), *times
        groups.setdefault(key, {})[name] = each
    numbers = sorted({each.parameter.number for each in found})
    return [_dataset(group, file, numbers) for group in groups.values()] or [xr.Dataset()]


def _in_line(messages: Messages, origin: str, request: Request) -> _Variable:
    """The messages as one run of valid times."""
    parameter, records = messages.parameter, messages.records
    if parameter.step_type in _METHODS:
        records = records[records["start"] < records["end"]]  # a forecast starts with an empty one
    starts, run = np.unique(records["reference"], return_inverse=True)
    steps = _distinct(records, "end", "reference")
    if np.unique(steps["end"]).size < steps.size:
        # Each forecast is kept from its start on, since its running totals need their forerunners.
        firsts = np.full(starts.size + 1, np.iinfo(np.int64).max)
        np.minimum.at(firsts, run, records["end"])
        records = records[records["end"] < np.minimum.accumulate(firsts[::-1])[::-1][run + 1]]
        steps = _distinct(records, "end", "reference")
        request.note(f"{origin} holds forecasts that overlap: each is used until the next begins")
    at = np.searchsorted(steps["end"], records["end"])
    records = _distinct(records[records["start"] == steps["start"][at]], "member", "end")
    return _Variable(parameter, messages.grid, steps, records)


def _distinct(records: np.ndarray, major: str, minor: str) -> np.ndarray:
    """Sorted by two fields. Of equals, the one with the shortest range is kept, or the first."""
    ordered = records[np.lexsort((-records["start"], records[minor], records[major]))]
    is_new = np.ones(ordered.size, bool)
    is_new[1:] = (np.diff(ordered[major]) != 0) | (np.diff(ordered[minor]) != 0)
    return ordered[is_new]


def _is_usual_level(parameter: Parameter) -> bool:
    return parameter.level_type in NEAR_SURFACE and parameter.level <= 10


def _named(variables: list[_Variable], asked: Collection[str]) -> dict[str, _Variable]:
    """ecCodes' name goes to the most useful of the variables that share it; others get a suffix."""

    def rank(each: _Variable) -> tuple[bool, float, float]:
        what = each.parameter
        # A flux is better known by its means, and a state by its instants.
        is_flux = bool(re.match("[WJ] m", str(what.attrs.get("units"))))
        suits = what.step_type in (("avg", "accum") if is_flux else ("instant",))
        return not _is_usual_level(what), -each.steps.size * (2.5 if suits else 1), what.level

    named: dict[str, _Variable] = {}
    for each in sorted(variables, key=rank):
        what, name = each.parameter, each.parameter.name
        is_taken = name in named and named[name].parameter.level != what.level
        if is_taken or not (_is_usual_level(what) or name in asked):
            name += f"_{what.level_type}" + (f"_{what.level:g}" if what.level else "")
        if name in named:
            name += f"_{what.step_type}"
        while name in named:  # on another grid
            name += "_"
        named[name] = each
    return named


def _attrs(name: str, each: _Variable) -> dict[str, object]:
    what = each.parameter
    attrs = what.attrs | {"GRIB_gridType": each.grid.kind}
    if name != what.name or not _is_usual_level(what):
        attrs.pop("standard_name", None)
    elif (name, what.level_type) == ("t", "surface"):  # the ground's, whatever ecCodes calls it
        attrs["standard_name"] = "surface_temperature"
    if each.has_ranges:
        attrs["cell_methods"] = f"time: {_METHODS[what.step_type]}"
    # ECMWF's older messages call a total an instant, and say nothing of its range.
    elif what.step_type == "instant" and not str(attrs.get("units")).startswith("J"):
        attrs["cell_methods"] = "time: point"
    return attrs


def _reader(each: _Variable, file: FileState) -> GribReader:
    members, records = each.members, each.records
    starts = np.full((members.size, each.steps.size), -1, np.int64)
    ordinals = np.zeros(starts.shape, np.int32)
    at = (
        np.searchsorted(members, records["member"]),
        np.searchsorted(each.steps["end"], records["end"]),
    )
    starts[at], ordinals[at] = records["offset"], records["ordinal"]
    if members.size == 1:
        starts, ordinals = starts[0], ordinals[0]
    grid = tuple(each.grid.sizes.values())
    shape, native = starts.shape + grid, (1,) * starts.ndim + grid
    return GribReader(
        file, starts, ordinals, grid, each.grid.alternates, file.path.name, shape, native
    )


def _times(seconds: np.ndarray) -> np.ndarray:
    return seconds.astype("M8[s]")


def _dataset(group: Mapping[str, _Variable], file: FileState, numbers: list[int]) -> xr.Dataset:
    first = next(iter(group.values()))
    steps, members = first.steps, first.members
    dims = ("valid_time", *first.grid.sizes)
    bounds = {"bounds": "valid_time_bnds"} if first.has_ranges else {}
    coords = first.grid.coords | {
        "valid_time": xr.Variable("valid_time", _times(steps["end"]), bounds),
        "forecast_reference_time": xr.Variable("valid_time", _times(steps["reference"])),
    }
    if bounds:
        edges = _times(np.stack([steps["start"], steps["end"]], axis=1))
        coords["valid_time_bnds"] = xr.Variable(("valid_time", "bnds"), edges)
    if members.size > 1:
        dims = ("number", *dims)
        coords["number"] = xr.Variable("number", members, {"standard_name": "realization"})
    readers = {name: _reader(each, file) for name, each in group.items()}
    variables = {}
    for name, each in group.items():
        variables[name] = variable_of(readers[name], dims, _attrs(name, each))
        variables[name].encoding["number_in_file"] = numbers.index(each.parameter.number)
    attrs = {key: value for key, value in first.parameter.attrs.items() if key in _OF_DATASET}
    dataset = xr.Dataset(variables, coords, attrs)
    dataset.encoding["reader_of"] = partial(_reader_of, readers)
    return dataset


def _reader_of(
    readers: Mapping[str, GribReader], name: str, origin: str, token: object
) -> GribReader | None:
    return replace(readers[name], origin=origin, token=token) if name in readers else None
