"""``open_weather``: any input, in the one shape that the jobs take."""

import json
from collections.abc import Mapping, Sequence
from datetime import tzinfo
from typing import Literal

import numpy as np
import xarray as xr
from dask.base import tokenize

from perezfast.weather.combine.assembly import assemble
from perezfast.weather.formats.xarray_internals import in_memory
from perezfast.weather.inputs import Inputs, gather
from perezfast.weather.providers.variables import PLANE, RETURNED, attrs_of
from perezfast.weather.request import Date, Degrees, Duration, Mask, Request, Source, checked_bbox
from perezfast.weather.space.coordinates import loaded
from perezfast.weather.time.steps import step_of


def open_weather(
    source: Source,
    *,
    variables: Mapping[str, str | None] | str | None = None,
    units: Mapping[str, str] | str | None = None,
    label: str | None = None,
    interval: Duration | None = None,
    accumulated: str | None = None,
    lat: Degrees | None = None,
    lon: Degrees | None = None,
    altitude: float | xr.DataArray | None = None,
    tz: str | float | tzinfo | None = None,
    grid: float | None = None,
    bbox: Sequence[float] | str | None = None,
    start: Date | None = None,
    end: Date | None = None,
    mask: Mask | None = None,
    check: Literal["warn", "strict"] = "warn",
    storage_options: Mapping[str, object] | None = None,
    time_columns: Sequence[str] | str | None = None,
    date_order: Literal["DMY", "MDY", "YMD"] | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: Sequence[str | float] | str | float | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    ground_shielded: bool | None = None,
) -> xr.Dataset:
    """Open horizontal sunlight, and the weather that comes with it.

    The keywords override what the input says. What neither settles raises ``InputError``.

    Parameters
    ----------
    source
        A path, folder, pattern, URL, Dataset, DataArray or DataFrame, or a list of them.
    variables
        Our names mapped to the input's, as in ``{"ghi": "SWGDN"}``. None leaves a variable out.
    units
        Units of the radiation, or a mapping from variables to their units.
    label
        Where a time stamp lies in its interval: ``"start"``,
        ``"center"``, ``"end"`` or ``"instant"``.
    interval
        How long each value lasts, such as ``"10min"``, ``"1h"``, ``"1D"`` or ``"month"``.
    accumulated
        When totals or running means start again: each ``"step"``; at 00 UTC each ``"day"``, as
        ERA5-Land's do; every few hours, such as ``"6h"``; or with the ``"forecast"``.
    lat, lon, altitude
        Where a site is, in degrees north, degrees east and metres. Altitude may be a field.
    tz
        The zone of times that have none: a name, or hours east of Greenwich. Otherwise UTC.
    grid
        Regrid to a regular grid with this step in degrees.
    bbox
        Keep the cells whose centres lie in (west, south, east, north).
    start, end
        Keep the steps whose middles lie between these UTC dates. ``end="2020-06"`` includes June.
    mask
        Keep the cells where this is 0.5 or more: a field, its file, or a variable of the input.
    check
        What to do with input that the sun rules out: ``"warn"``, or raise with ``"strict"``.
    storage_options
        For URLs: the options of fsspec's file system, such as ``{"anon": True}``.
    time_columns, date_order, decimal, missing, encoding, sheet
        For a table in a file: the columns that give the time, the order of a date's parts, the
        decimal mark, more codes for a missing value, the text's encoding, and a workbook's sheet.
    ground_shielded
        Whether a station's tilted sensors are shielded from the ground.

    Returns
    -------
    xarray.Dataset
        Float32 ``ghi`` and, where present, ``dni`` and ``dhi`` (W m⁻²), ``albedo``, ``temp_air``
        (°C), ``wind_speed`` (m s⁻¹) and ``pressure`` (Pa), over ``time`` (UTC, with ``time_bnds``)
        or ``month``, with coordinates ``lat`` and ``lon``. It is lazy unless the source is in
        memory. The attribute ``perezfast_reading`` says what was understood, and why.

    Examples
    --------
    >>> import pandas as pd
    >>> times = pd.date_range("2020-06-01 11:00", periods=2, freq="1h", tz="UTC")
    >>> table = pd.DataFrame({"ghi": [2.7, 2.88]}, times)
    >>> weather = open_weather(table, lat=48, lon=12, label="end", units="MJ m-2")
    >>> weather["ghi"].values.round().tolist()
    [750.0, 800.0]
    """
    request = Request(
        {"ghi": variables} if isinstance(variables, str) else variables,
        *(units, label, interval, accumulated, lat, lon, altitude, tz),
        *(
            grid,
            None if bbox is None else checked_bbox(bbox),
            start,
            end,
            mask,
            check,
            storage_options,
        ),
        *(time_columns, date_order, decimal, missing, encoding, sheet, ground_shielded),
    )
    if isinstance(source, xr.Dataset) and not request.given():
        weather = _already_open(source)
        if weather is not None:
            return weather.assign_attrs(perezfast_check=check) if check == "strict" else weather
    return weather_in(gather(source, request), request, source)


def weather_in(inputs: Inputs, request: Request, source: object) -> xr.Dataset:
    """The weather in what was gathered from ``source``, with the record of how it was read."""
    weather = assemble(inputs, request)
    earlier = source.attrs if isinstance(source, xr.Dataset) else {}
    weather.attrs = {
        "source": _description(weather, inputs, earlier),
        "perezfast_inputs": _record(inputs, request, earlier),
        "perezfast_reading": "\n".join(request.notes),
    }
    if request.check == "strict":  # for the audit of a job on this weather
        weather.attrs["perezfast_check"] = request.check
    return weather


def _description(weather: xr.Dataset, inputs: Inputs, earlier: Mapping[str, object]) -> str:
    if "perezfast_inputs" in earlier and "source" in earlier:
        return str(earlier["source"])
    names = [file["name"] for file in inputs.files]
    files = f" ({names[0]}{f' and {len(names) - 1} more' if names[1:] else ''})" if names else ""
    return f"{', '.join(inputs.titles)} {step_of(weather)} radiation{files}".strip()


def _record(inputs: Inputs, request: Request, earlier: Mapping[str, object]) -> str:
    """All that decides the values, so that a resumed run can tell whether it has changed."""
    record: dict[str, object] = {"files": inputs.files, "keywords": request.given()}
    if inputs.extra_files:
        record["beside"] = inputs.extra_files
    if "perezfast_inputs" in earlier:
        record["from"] = earlier["perezfast_inputs"]
    return json.dumps(record, default=_plain, sort_keys=True)


def _plain(value: object) -> object:
    if isinstance(value, xr.DataArray):
        return f"field {tokenize(value)}"
    return value.tolist() if isinstance(value, np.ndarray | np.number) else str(value)


def _already_open(dataset: xr.Dataset) -> xr.Dataset | None:
    """Weather that has our shape, with its order and coordinates restored. Else None.

    So a job costs almost nothing more on what was opened before.
    """
    variables = dataset.variables
    if "perezfast_inputs" not in dataset.attrs or not {"ghi", "lat", "lon"} <= variables.keys():
        return None
    ghi = variables["ghi"]
    dim = "time" if "time" in ghi.dims else "month"
    needed = ["lat", "lon", *(["time_bnds"] if dim == "time" else [])]
    if dim not in ghi.dims or not {dim, *needed} <= variables.keys() or not ghi.size:
        return None
    names = [str(name) for name in dataset.data_vars if name not in needed]
    for name in names:
        variable = variables[name]
        if not (
            (name in RETURNED or PLANE.fullmatch(name))
            and variable.dtype == np.float32
            and variable.attrs.get("units") == attrs_of(name)["units"]
            and set(variable.dims) <= set(ghi.dims)
        ):
            return None
    index = dataset.indexes[dim]
    spatial = dict.fromkeys(variables["lat"].dims + variables["lon"].dims)
    if not (index.is_monotonic_increasing and index.is_unique and set(spatial) <= set(ghi.dims)):
        return None

    restored = {
        name: loaded(variables[name])
        for name in needed
        if not in_memory(variables[name]) or name not in dataset.coords
    }
    if restored:
        dataset = dataset.assign_coords(restored)
    order = (dim, *(d for d in ghi.dims if d != dim and d not in spatial), *spatial)
    if any(
        (dims := variables[name].dims) != tuple(d for d in order if d in dims) for name in names
    ) or (dim == "time" and variables["time_bnds"].dims[0] != "time"):
        dataset = dataset.transpose(*order, ...)
    if dim == "time":
        times, bounds = variables["time"].values[[0, -1]], dataset.variables["time_bnds"].values
        if bounds.dtype.kind not in "MO" or times.dtype.kind != bounds.dtype.kind:
            return None
        if (times < bounds[[0, -1], 0]).any() or (times > bounds[[0, -1], 1]).any():
            return None
        step_of(dataset)
    return dataset
