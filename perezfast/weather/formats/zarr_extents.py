"""How much of a store's time axis has data. Growing archives lay theirs out years ahead."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from perezfast.weather.request import Request

_POWER = "ALLSKY_SFC_SW_DWN"


def _stated(dataset: xr.Dataset, times: np.ndarray) -> tuple[int, int]:
    """ARCO-ERA5 names its first day, its last final day, and its last preliminary one (ERA5T)."""
    attrs = dataset.attrs
    try:
        first = np.datetime64(str(attrs.get("valid_time_start", times[0]))[:10])
        last = np.datetime64(str(attrs.get("valid_time_stop_era5t", attrs["valid_time_stop"]))[:10])
    except ValueError:
        return 0, times.size
    start, stop = np.searchsorted(times, np.array([first, last + 1]).astype(times.dtype))
    return int(start), int(stop)


def _found(field: xr.Variable) -> tuple[int, int]:
    """NASA POWER does not say. It has no gaps in space, so a tile in the middle speaks for all."""
    sizes = field.encoding.get("preferred_chunks", {})
    tile = {}
    for dim in set(field.dims) - {"time"}:
        first = field.sizes[dim] // 2 // sizes.get(dim, 1) * sizes.get(dim, 1)
        tile[dim] = slice(first, first + sizes.get(dim, 1))
    steps = field.sizes["time"]
    run = max(sizes.get("time", 1), min(steps, 12))
    for start in reversed(range(0, steps, run)):
        part = field.isel(tile | {"time": slice(start, start + run)}).transpose("time", ...).values
        has_data = (part > -900).reshape(len(part), -1).any(axis=1)  # -999 or NaN marks a gap
        if has_data.any():
            return 0, start + int(np.flatnonzero(has_data)[-1]) + 1
    return 0, steps


def written_steps(dataset: xr.Dataset, request: Request) -> dict[Hashable, slice]:
    """The part of ``time`` to keep; empty if that is all."""
    time = dataset.variables.get("time")
    if time is None or time.dims != ("time",) or time.dtype.kind != "M" or not time.size:
        return {}
    times, start, stop = time.values, 0, time.size
    if "valid_time_stop" in dataset.attrs:
        start, stop = _stated(dataset, times)
    elif _POWER in dataset and "time" in dataset[_POWER].dims:
        start, stop = _found(dataset.variables[_POWER])
    if stop - start in (0, time.size) or stop < start:
        return {}
    first, last = np.datetime_as_string(times[[start, stop - 1]], "D")
    request.note(f"the time axis is cut to the steps that have data, from {first} to {last}")
    return {"time": slice(start, stop)}
