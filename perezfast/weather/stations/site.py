"""One site's table of values, as the Dataset that ``open_weather`` expects of a reader."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from perezfast.weather.formats.frames import from_frame
from perezfast.weather.providers.variables import PLANE
from perezfast.weather.request import Request


def site_dataset(
    frame: pd.DataFrame,
    units: Mapping[str, str | None],
    said: Mapping[str, Any],
    title: str,
    request: Request,
) -> xr.Dataset:
    """``said`` holds whichever of lat, lon, altitude, label, interval and tz the file gives."""
    frame.attrs = {"stated": {key: said[key] for key in ("label", "interval", "tz") if key in said}}
    if said.get("tz") in ("UTC", "GMT", 0):
        del frame.attrs["stated"]["tz"]
    dataset = from_frame(frame, request)
    for name, variable in dataset.variables.items():
        if units.get(str(name)):
            variable.attrs["units"] = units[str(name)]
        if "ground_shielded" in said and PLANE.fullmatch(str(name)):
            variable.attrs["ground_shielded"] = int(said["ground_shielded"])
    for key in "lat", "lon", "altitude":
        if key in said:
            dataset.coords[key] = float(said[key])
    dataset.attrs["perezfast_provider"] = title
    return dataset
