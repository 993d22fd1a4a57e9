"""``open_weather``: any input, in the one shape that the jobs take."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr
from dask.base import tokenize

from perezfast.weather.combine.assembly import assemble
from perezfast.weather.inputs import Inputs, gather
from perezfast.weather.request import Request
from perezfast.weather.shaped import already_open
from perezfast.weather.time.steps import step_of


def open_weather(
    source: Any,
    *,
    variables: Mapping[str, str | None] | str | None = None,
    units: Mapping[str, str] | str | None = None,
    label: str | None = None,
    interval: Any = None,
    accumulated: str | None = None,
    lat: Any = None,
    lon: Any = None,
    altitude: Any = None,
    tz: Any = None,
    grid: float | None = None,
    bbox: Sequence[float] | str | None = None,
    start: Any = None,
    end: Any = None,
    mask: Any = None,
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
        A path, folder, pattern, Dataset, DataArray or DataFrame, or a list of them.
    variables
        Our names mapped to the input's, as in ``{"ghi": "SWGDN"}``. None leaves a variable out.
    units
        Units of the radiation, or a mapping from variables to their units.
    label
        Where a stamp lies in its interval: ``"start"``, ``"center"``, ``"end"`` or ``"instant"``.
    interval
        How long each value lasts, such as ``"10min"``, ``"1h"``, ``"1D"`` or ``"month"``.
    accumulated
        Whether totals cover one ``"step"`` or run from 00 UTC each ``"day"``, as ERA5-Land's do.
    lat, lon, altitude
        Where a site is, in degrees north, degrees east and metres. Altitude may be a field.
    tz
        The zone of times that have none: a name, or hours east of Greenwich. Otherwise UTC.
    grid
        Alignment to a regular grid with this step in degrees.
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
    """
    request = Request(
        *(variables, units, label, interval, accumulated, lat, lon, altitude, tz),
        *(grid, bbox, start, end, mask, check, storage_options),
        *(time_columns, date_order, decimal, missing, encoding, sheet, ground_shielded),
    )
    if isinstance(source, xr.Dataset) and not request.given():
        weather = already_open(source)
        if weather is not None:
            return weather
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
    return weather


def _description(weather: xr.Dataset, inputs: Inputs, earlier: Mapping[Any, Any]) -> str:
    if "perezfast_inputs" in earlier and "source" in earlier:
        return str(earlier["source"])
    names = [file["name"] for file in inputs.files]
    files = f" ({names[0]}{f' and {len(names) - 1} more' if names[1:] else ''})" if names else ""
    return f"{', '.join(inputs.titles)} {step_of(weather)} radiation{files}".strip()


def _record(inputs: Inputs, request: Request, earlier: Mapping[Any, Any]) -> str:
    """All that decides the values, so that a resumed run can tell whether it has changed."""
    record: dict[str, Any] = {"files": inputs.files, "keywords": request.given()}
    if inputs.extra_files:
        record["beside"] = inputs.extra_files
    if "perezfast_inputs" in earlier:
        record["from"] = earlier["perezfast_inputs"]
    return json.dumps(record, default=_plain, sort_keys=True)


def _plain(value: Any) -> Any:
    if isinstance(value, xr.DataArray):
        return f"field {tokenize(value)}"
    return value.tolist() if isinstance(value, np.ndarray | np.number) else str(value)
