"""Recognise weather that already has our shape, so that opening it again costs almost nothing."""

import numpy as np
import xarray as xr

from perezfast.weather.formats.xarray_internals import in_memory
from perezfast.weather.providers.variables import PLANE, RETURNED, attrs_of
from perezfast.weather.space.coordinates import loaded
from perezfast.weather.time.steps import step_of


def already_open(dataset: xr.Dataset) -> xr.Dataset | None:
    """The dataset with its order and coordinates restored, or None if it needs a full reading."""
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
