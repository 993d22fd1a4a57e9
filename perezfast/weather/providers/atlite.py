"""atlite's cutouts. Their time stamps are those of the data set that ``module`` names first."""

import numpy as np
import xarray as xr

from perezfast.weather.providers.provider import HOUR, Provider, Stated

_VARIABLES = {
    "ghi": ("influx",),
    "bhi": ("influx_direct",),
    "dhi": ("influx_diffuse",),
    "reflected": ("outflux",),
    "temp_air": ("temperature",),
    "wind_speed": ("wnd10m",),
    "altitude": ("height",),
}


def _sarah_states(dataset: xr.Dataset, variable: xr.Variable) -> Stated:
    """A half-hourly cutout holds SARAH's instants as they are."""
    times = dataset.indexes.get("time")
    is_native = times is not None and (np.diff(times[:2]) == np.timedelta64(30, "m")).any()
    return {"label": "instant"} if is_native else {}


# atlite/datasets/sarah.py: an hour is the mean of the instants :00 and :30, and is stamped :00.
OF_SARAH = Provider(
    "atlite cutout of SARAH",
    _VARIABLES,
    requires=r"(?m)^module=\W*sarah",
    signature=r"(?m)^module=\W*sarah",
    has_common_names=True,
    label="center",
    interval=HOUR,
    lag=HOUR // 4,
    states=_sarah_states,
)
OF_ERA5 = Provider(
    "atlite cutout of ERA5",
    _VARIABLES,
    requires=r"(?m)^module=\W*era5",
    signature=r"(?m)^module=\W*era5",
    has_common_names=True,
    label="end",
    interval=HOUR,
)
OTHER = Provider("atlite cutout", _VARIABLES, has_common_names=True)
