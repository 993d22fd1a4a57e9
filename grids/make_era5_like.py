"""Global hourly sunlight for the benchmarks. It is MADE UP: use it for timing only.

    python grids/make_era5_like.py OUT.nc|OUT.zarr|OUT.grib [--degrees 1] [--hours 744] [--plain]

It has the layout of ERA5 from the Climate Data Store, night where there is night, and drifting
clouds. Values are whole multiples of 64 J m⁻², as ERA5's are after GRIB's packing. So it deflates
about as well as ERA5 does.
"""

import argparse

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter

START = pd.Timestamp("2021-01-01")
CHUNK_VALUES = 1_600_000  # in the file: a day at 1°, and an hour at 0.25°


def _hours(hours: np.ndarray, lat: np.ndarray, lon: np.ndarray, clouds: np.ndarray) -> np.ndarray:
    """J m⁻² in each of the ``hours``, which count from START."""
    totals = np.empty((len(hours), len(lat), len(lon)), np.float32)
    lat = np.radians(lat, dtype=np.float32)[:, None]
    for total, hour in zip(totals, hours.tolist(), strict=True):
        season = 2 * np.pi * (hour / 24 - 79.4) / 365.25
        declination = 0.409 * np.sin(season + 0.033 * np.sin(season + 1.33) - 0.032)
        early = 2.47 * np.sin(2 * season) - 1.91 * np.sin(season + 1.33)  # the equation of time
        centre = np.sin(lat) * float(np.sin(declination))
        swing = np.cos(lat) * float(np.cos(declination))
        top = 0
        for part in 1 / 8, 3 / 8, 5 / 8, 7 / 8:
            angle = np.radians(15 * (hour % 24 + part - 12) + lon + early).astype(np.float32)
            top = top + np.maximum(centre + swing * np.cos(angle), 0) / 4
        sky = np.roll(clouds[0], hour, axis=1) + np.roll(clouds[1], (hour // 5, -hour // 2), (0, 1))
        clearness = (0.12 + 0.72 / (1 + np.exp(-1.2 * sky - 0.8))) * (top + 0.05) / (top + 0.12)
        total[:] = 64 * np.rint(1361 * 3600 / 64 * top * clearness)
    return totals


def era5_like(degrees: float = 1, hours: int = 744) -> xr.Dataset:
    """A lazy dataset of ``ssrd``."""
    lat, lon = np.linspace(90, -90, round(180 / degrees) + 1), np.arange(0, 360, degrees, float)
    noise = np.random.default_rng(0).normal(size=(2, len(lat), len(lon)))
    clouds = gaussian_filter(noise, (0, 2.5, 2.5), mode="wrap").astype(np.float32)
    steps = da.arange(hours, chunks=max(CHUNK_VALUES // noise[0].size, 1))
    ssrd = steps.map_blocks(
        *(_hours, lat, lon, clouds / clouds.std()),
        chunks=(*steps.chunks, len(lat), len(lon)),
        new_axis=(1, 2),
        dtype=np.float32,
    )
    ends = START + pd.to_timedelta(np.arange(1, hours + 1), "h")
    coords = {"valid_time": ends, "latitude": lat, "longitude": lon}
    attrs = {"units": "J m**-2", "GRIB_paramId": 169, "GRIB_stepType": "accum"}
    title = "Made-up values in the layout of ERA5, for timing only"
    return xr.Dataset({"ssrd": (tuple(coords), ssrd, attrs)}, coords, {"title": title})


def _save_grib(ssrd: xr.DataArray, path: str) -> None:
    """As ERA5 comes: GRIB 1 in 16 bits, as steps 1 to 12 of forecasts from 06 and 18 UTC."""
    import eccodes

    handle = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
    keys = {"paramId": 169, "stepType": "accum", "bitsPerValue": 16}
    for name, axis in ("longitude", "i"), ("latitude", "j"):
        degrees = ssrd[name].values
        keys[f"N{axis}"] = degrees.size
        keys[f"{name}OfFirstGridPointInDegrees"] = degrees[0]
        keys[f"{name}OfLastGridPointInDegrees"] = degrees[-1]
        keys[f"{axis}DirectionIncrementInDegrees"] = abs(degrees[1] - degrees[0])
    eccodes.codes_set_key_vals(handle, keys)
    fields = (field for block in ssrd.data.blocks for field in block.compute())
    with open(path, "wb") as file:
        for end, field in zip(ssrd.indexes["valid_time"], fields, strict=True):
            step = (end.hour - 7) % 12 + 1
            start = end - pd.Timedelta(hours=step)
            eccodes.codes_set(handle, "dataDate", int(f"{start:%Y%m%d}"))
            eccodes.codes_set(handle, "dataTime", 100 * start.hour)
            eccodes.codes_set(handle, "stepRange", f"{step - 1}-{step}")
            eccodes.codes_set_values(handle, field.ravel().astype(float))
            eccodes.codes_write(handle, file)
    eccodes.codes_release(handle)


def save(dataset: xr.Dataset, path: str, plain: bool = False) -> None:
    """As GRIB, as Zarr with its default codec, or as NetCDF: with zlib, unless ``plain``."""
    if path.endswith(".grib"):
        _save_grib(dataset["ssrd"], path)
        return
    if path.endswith(".zarr"):
        dataset.to_zarr(path, consolidated=False)
        return
    chunks = dataset["ssrd"].data.chunksize
    deflated = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunks}
    dataset.to_netcdf(path, encoding={"ssrd": {} if plain else deflated})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("path")
    parser.add_argument("--degrees", type=float, default=1)
    parser.add_argument("--hours", type=int, default=744)
    parser.add_argument("--plain", action="store_true", help="no compression")
    given = parser.parse_args()
    save(era5_like(given.degrees, given.hours), given.path, given.plain)
