"""Horizons beside topocalc, maps beside GRASS's r.sun, a large map's memory, and the bins' error.

topocalc builds only with ``pip install --no-build-isolation``, after NumPy and Cython, and imports
spatialnc. r.sun is in Debian's grass-core. The DEM is made up, as rough as the Alps.
"""

import shutil
import subprocess
import tempfile
import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

import dask
import numpy as np
import pandas as pd
import pvlib
import xarray as xr

import perezfast as pf
from benchmarks.harness import Results, agree, best_times, python
from perezfast.jobs.terrain import space
from perezfast.topography.relief import DIRECTIONS

LAT, LON, CELL = 36.1, -79.95, 30.0  # the place of pvlib's typical year
_CRS = f"+proj=tmerc +lat_0={LAT} +lon_0={LON} +datum=WGS84"
_GRASS = """
r.in.gdal -o input=dem.tif output=dem --quiet; g.region raster=dem
r.slope.aspect elevation=dem slope=slope aspect=aspect --quiet
r.horizon elevation=dem step=30 maxdistance=300 output=horizon --quiet
for step in 0.25 6; do for turn in 1 2; do
  start=$(date +%s.%N)
  r.sun elevation=dem slope=slope aspect=aspect horizon_basename=horizon horizon_step=30 \\
    day=80 step=$step glob_rad=sum nprocs=1 --overwrite --quiet
  echo "$start $(date +%s.%N)" >> times.txt
done; done
"""


def mountains(size: int) -> xr.DataArray:
    """A fractal DEM with a mean slope of about 25°."""
    rng = np.random.default_rng(0)
    waves = np.hypot(np.fft.fftfreq(size)[:, None], np.fft.rfftfreq(size))
    spectrum = np.fft.rfft2(rng.normal(size=(size, size))) * np.hypot(waves, 1 / 400) ** -2.1
    heights = np.fft.irfft2(spectrum, (size, size))
    heights *= 0.48 * CELL / np.hypot(*np.gradient(heights)).mean()
    axis = CELL * (np.arange(size) - size / 2)
    heights = (heights - heights.min() + 500).astype(np.float32)
    return xr.DataArray(heights, {"y": -axis, "x": axis}, name="elevation", attrs={"crs": _CRS})


def typical_year() -> xr.Dataset:
    """The GHI of Greensboro, on a grid like ERA5's."""
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    ghi = pvlib.iotools.read_tmy3(path, coerce_year=2021)[0]["ghi"].tz_convert("UTC")
    ghi = np.roll(ghi.to_numpy(np.float32), 5)  # to start at midnight UTC
    around = 0.25 * np.arange(-2, 3)
    coords = {"time": pd.date_range("2021", periods=8760, freq="1h")}
    field = xr.DataArray(ghi, coords, attrs={"units": "W m-2"}, name="ghi")
    return pf.open_weather(field.expand_dims(lat=LAT + around, lon=LON + around), label="start")


def _size(results: Results, full: int) -> int:
    return max(round(full * results.scale**0.5), 64)


def horizons(results: Results) -> None:
    if not find_spec("topocalc"):
        return
    from topocalc.horizon import horizon

    header = "DEM", "perezfast", "topocalc", "× topocalc"
    add = results.table("Horizons on one core, in million cells and directions a second", *header)
    for size in (_size(results, full) for full in (160, 640)):
        dem, directions = mountains(size), DIRECTIONS
        # topocalc counts from south, through east.
        azimuths = 180 - np.arange(directions) * 360 / directions

        def theirs(dem: xr.DataArray = dem, azimuths: np.ndarray = azimuths) -> np.ndarray:
            return np.array([horizon(each, dem.values.astype(float), CELL) for each in azimuths])

        ours = partial(pf.terrain, dem, directions)
        with dask.config.set(scheduler="synchronous"):
            found = ours()["horizon"].values
            agree("topocalc", found, np.degrees(np.arcsin(theirs())), 0.5, share=0.5)
            seconds = best_times(ours, theirs, repeat=2)
        rates = [found.size / each / 1e6 for each in seconds]
        add(f"{size} × {size}", *rates, rates[0] / rates[1])


def _r_sun(dem: xr.DataArray) -> float:
    """Cell-steps a second, with horizons known, and without the time that it takes to start."""
    with tempfile.TemporaryDirectory() as folder:
        pf.write(pf.terrain(dem, 4, reach=CELL)["altitude"], Path(folder) / "dem.tif")
        (Path(folder) / "job.sh").write_text(_GRASS)
        command = ["grass", "--tmp-location", "dem.tif", "--exec", "bash", "-e", "job.sh"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        many, few = np.diff(np.loadtxt(Path(folder) / "times.txt")).reshape(2, 2).min(axis=1)
    return dem.size * (24 / 0.25 - 24 / 6) / (many - few)


def maps(results: Results) -> None:
    if not shutil.which("grass"):
        return
    dem, year = mountains(_size(results, 512)), typical_year()
    theirs, terrain = _r_sun(dem), pf.terrain(dem)
    header = "Work", "Million cell-steps/s", "× r.sun"
    add = results.table("Shaded maps on one core, with horizons known; nights count", *header)
    add("r.sun, a clear day", theirs / 1e6, 1.0)
    march = year.sel(time="2021-03")
    for name, weather, keywords in (
        ("The mean of a year of hours", year, {"aggregate": "year"}),
        ("The mean of a month of hours", march, {"aggregate": "month"}),
        ("Daily means, step by step", march, {"aggregate": "day"}),
    ):

        def work(weather: xr.Dataset = weather, keywords: dict = keywords) -> None:
            pf.hourly(weather, dem=terrain, **keywords).compute(scheduler="synchronous")

        rate = dem.size * weather.sizes["time"] / best_times(work, repeat=2)[0]
        add(name, rate / 1e6, rate / theirs)


def memory(results: Results) -> None:
    size = _size(results, 2160)
    header = "DEM", "Seconds", "Peak memory, MB"
    add = results.table("`perezfast run --dem --aggregate year`, horizons included", *header)
    with tempfile.TemporaryDirectory() as folder:
        weather, dem, out = (Path(folder) / name for name in ("year.nc", "dem.nc", "map.tif"))
        pf.write(typical_year(), weather)
        mountains(size).to_netcdf(dem)
        start = time.perf_counter()
        flags = "--dem", dem, "-o", out, "--aggregate", "year"
        _, peak = python("-m", "perezfast", "run", weather, *flags)
        add(f"{size} × {size}", time.perf_counter() - start, peak)


def bins(results: Results) -> None:
    terrain, year = pf.terrain(mountains(_size(results, 160))), typical_year()
    header = "Mean of each", "Bias, %", "RMS, %", "Largest, %"
    add = results.table("`poa_global` from the cumulative sky, against each step's", *header)
    for period in "year", "month":
        work = partial(pf.hourly, year, dem=terrain, aggregate=period)
        found = work()["poa_global"].values
        with patch.object(space, "_SPARSE", np.inf):
            exact = work()["poa_global"].values
        errors = 100 * (found - exact) / exact.mean(axis=(1, 2), keepdims=True)
        add(period, *map(float, (errors.mean(), np.sqrt((errors**2).mean()), abs(errors).max())))
