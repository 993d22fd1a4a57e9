"""What a result records of its input and its parameters."""

import json
from dataclasses import fields

import numpy as np
import xarray as xr
from dask.base import tokenize

from perezfast._version import __version__
from perezfast.surfaces import Surface
from perezfast.system import PVSystem
from perezfast.weather.time.steps import Steps


def _described(value: object) -> object:
    if isinstance(value, xr.DataArray):
        return f"field {tokenize(value)}"
    if isinstance(value, PVSystem):
        return {"kind": "PVSystem"} | value.settings()
    if isinstance(value, Surface):
        given = {each.name: getattr(value, each.name) for each in fields(value)}
        return {"kind": type(value).__name__} | given
    return value.tolist() if isinstance(value, np.generic) else str(value)


def attributes(weather: xr.Dataset, steps: Steps, parameters: dict[str, object]) -> dict[str, str]:
    """A result's attributes. Resumed runs compare them, so their text must stay as it is."""
    attrs = {
        "Conventions": "CF-1.10",
        "title": "Solar radiation computed by perezfast",
        "source": weather.attrs.get("source", "unknown"),
        "perezfast_version": __version__,
        "perezfast_parameters": json.dumps(parameters, default=_described, sort_keys=True),
        "perezfast_inputs": weather.attrs.get("perezfast_inputs", "{}"),
    }
    if steps.calendar:
        ends = steps.calendar.times(steps.bounds[[0, -1], [0, 1]])
        first, last = (str(t).replace(" ", "T")[:19] for t in ends)
        attrs |= {"time_coverage_start": f"{first}Z", "time_coverage_end": f"{last}Z"}
    return attrs
