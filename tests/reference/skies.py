"""Made-up irradiance that the sun allows, from pvlib's sun."""

import numpy as np
import pandas as pd
import xarray as xr
from pvlib import solarposition


def sunlit(times, lat, lon, seed=0):
    """W m-2 at these instants, over (time, lat, lon), under broken cloud."""
    times = pd.DatetimeIndex(times)
    days = times.day_of_year.to_numpy()
    declination = solarposition.declination_spencer71(days)[:, None, None]
    hours = (times.hour + times.minute / 60).to_numpy()
    hours = hours + solarposition.equation_of_time_spencer71(days) / 60
    angle = np.radians(15 * (hours[:, None, None] - 12) + np.asarray(lon))
    lat = np.radians(lat)[:, None]
    up = np.sin(lat) * np.sin(declination) + np.cos(lat) * np.cos(declination) * np.cos(angle)
    clearness = np.random.default_rng(seed).uniform(0.35, 0.7, up.shape)
    return (1361 * clearness * up.clip(0)).astype("f4")


def sunny_hours(times, rows, columns):
    """Instants on a 1° grid from 40° N, 0° E."""
    lat, lon = 40.0 + np.arange(rows), np.arange(float(columns))
    attrs = {"units": "W m-2", "cell_methods": "time: point"}
    ghi = ("time", "lat", "lon"), sunlit(times, lat, lon), attrs
    return xr.Dataset({"ghi": ghi}, {"time": times, "lat": lat, "lon": lon})
