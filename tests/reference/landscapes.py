"""Made-up elevation models."""

import numpy as np
import xarray as xr


def projected(heights, cell=50.0, lat=46.8, lon=9.8):
    """A DEM around a place, in a projection whose north is true there."""
    rows, columns = np.shape(heights)
    y, x = -cell * (np.arange(rows) - rows // 2), cell * (np.arange(columns) - columns // 2)
    crs = f"+proj=tmerc +lat_0={lat} +lon_0={lon} +datum=WGS84"
    return xr.DataArray(np.array(heights, np.float32), {"y": y, "x": x}, attrs={"crs": crs})


def geographic(heights, step=0.001, lat=46.8, lon=9.8):
    rows, columns = np.shape(heights)
    lats = lat - step * (np.arange(rows) - rows // 2)
    lons = lon + step * (np.arange(columns) - columns // 2)
    return xr.DataArray(np.array(heights, np.float32), {"lat": lats, "lon": lons})


def hills(rows, columns, seed=0):
    """Heights of about 500 to 2,500 m, with ridges some dozens of cells apart."""
    rng = np.random.default_rng(seed)
    i, j = np.mgrid[:rows, :columns]
    waves = rng.normal(0, 0.07, (10, 2))
    return 1500 + 150 * sum(np.sin(a * i + b * j + rng.uniform(0, 6)) for a, b in waves)
