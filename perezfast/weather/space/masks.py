"""Masks: which cells to keep, and arrays whose other blocks are never read."""

import os
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.typing import Key

from perezfast.errors import InputError
from perezfast.weather.combine.alignment import Target
from perezfast.weather.combine.lazy_array import from_tasks
from perezfast.weather.formats.paths import fingerprint
from perezfast.weather.formats.urls.addresses import shown
from perezfast.weather.inputs import Inputs, datasets_in
from perezfast.weather.request import Request
from perezfast.weather.space.coordinates import loaded
from perezfast.weather.space.fields import on_target
from perezfast.weather.time.axes import time_axis_of

_USUAL_NAMES = ("mask", "lsm", "sftlf", "FRLAND", "land_sea_mask", "land")


def kept_cells(inputs: Inputs, frame: Target, request: Request) -> xr.Variable:
    """True in the cells that ``mask=`` keeps."""
    mask = request.mask
    if isinstance(mask, str | os.PathLike):
        mask = inputs.mask if inputs.mask is not None else _from_file(os.fspath(mask), inputs)
    if isinstance(mask, np.ndarray) and mask.ndim == len(frame.place.spatial):
        mask = xr.DataArray(mask, dims=frame.place.spatial)
    if not isinstance(mask, xr.DataArray):
        raise InputError("mask must be a DataArray, a file, or the name of one of the variables")
    clock = time_axis_of(mask.to_dataset(name="_mask"))
    if clock and clock.dim:  # ERA5 repeats its land mask at every step that has data
        nearest = abs(clock.stamps - frame.steps.stamps[0]).argmin()
        mask = mask.isel({clock.dim: nearest}, drop=True)
    if "expver" in mask.dims:
        mask = mask.max("expver")
    threshold = 50 if mask.attrs.get("units") == "%" else 0.5
    keep = (
        loaded(on_target(mask.astype(np.float32).fillna(0), frame, "mask", whole=False))
        >= threshold
    )
    if not keep.values.any():
        raise InputError(f"mask keeps no cell: it must be {threshold} or more where to compute")
    request.note(f"the mask keeps {int(keep.sum()):,} of {keep.size:,} cells")
    return keep


def _from_file(text: str, inputs: Inputs) -> xr.DataArray:
    """The variable that ``FILE`` or ``FILE:NAME`` means."""
    file, _, name = (text, "", "") if os.path.exists(text) else text.rpartition(":")
    if not os.path.exists(file):
        raise InputError(f"mask {shown(text)!r} is neither a file nor one of {inputs.listed()}")
    inputs.extra_files.append(fingerprint(Path(file)))
    fields = {
        str(key): field
        for _, dataset in datasets_in(Path(file), Request())
        for key, field in dataset.data_vars.items()
        if field.ndim and "bnds" not in str(key)
    }
    usual = list(fields) if len(fields) == 1 else [key for key in _USUAL_NAMES if key in fields]
    name = name or next(iter(usual), "")
    if name not in fields:
        raise InputError(f"mask: write {file}:NAME, with one of {', '.join(fields)}")
    return fields[name]


def _blank(keep: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.where(keep, values, np.float32(np.nan))


def masked(variable: xr.Variable, keep: xr.Variable) -> xr.Variable:
    """NaN in the cells that are not kept."""
    if not set(keep.dims) <= set(variable.dims):
        return variable
    flags = keep.set_dims(variable.dims).values
    if variable.chunks is None:
        return xr.Variable(variable.dims, _blank(flags, variable.values))
    array = variable.data
    name = "mask-" + tokenize(array.name, flags)
    spans = [list(pairwise(np.cumsum([0, *sizes]).tolist())) for sizes in array.chunks]
    tasks: dict[Key, object] = {}
    for at in np.ndindex(*array.numblocks):
        block = [span[number] for span, number in zip(spans, at, strict=True)]
        pairs = zip(block, flags.shape, strict=True)
        part = flags[tuple(slice(*span) if size > 1 else slice(None) for span, size in pairs)]
        if part.any():
            tasks[name, *at] = (partial(_blank, part), (array.name, *at))
        else:
            shape = [stop - start for start, stop in block]
            tasks[name, *at] = (partial(np.full, shape, np.nan, np.float32),)
    return xr.Variable(variable.dims, from_tasks(name, tasks, array.chunks, array))
