"""The global 1° monthly product, and the fit."""

from functools import cache, partial

import numpy as np
import pandas as pd
import xarray as xr

import perezfast as pf
from benchmarks import fitting
from benchmarks.harness import Results, agree, best_times
from grids.make_era5_like import era5_like
from perezfast.jobs.models.turbidity import climatology
from tests.reference.distribution import distribution

TILTS = np.linspace(0, 90, 13)


@cache
def globe() -> xr.Dataset:
    """NASA's 64,800 cells. Each month is the made-up grid's 15th day."""
    months = pd.date_range("2021", periods=13, freq="MS")
    hours = (24 * (months[:12].day_of_year.to_numpy() + 13))[:, None] + np.arange(24)
    days = era5_like(1, 8760)["ssrd"][hours.ravel()].coarsen(valid_time=24).mean() / 3600
    days = days.rolling(latitude=2).mean()[:, 1:].rename(valid_time="time").rename("ghi")
    days = days.assign_coords(time=months[:12], latitude=days["latitude"] + 0.5)
    return pf.open_weather(days.compute(), units="W m-2")


def product(weather: xr.Dataset, **keywords: object) -> xr.Dataset:
    outputs = ["dni", "dhi", "poa_global"]
    return pf.monthly(weather, pf.Fixed(TILTS), outputs=outputs, units="W m-2", **keywords)


def monthly(results: Results) -> None:
    weather = globe()
    ours = partial(product, weather)
    nasa = partial(ours, method="sse")

    arrays = weather["ghi"].values.astype(float), weather["lat"].values, weather["time_bnds"].values
    theirs = partial(distribution, *arrays, TILTS, turbidity=climatology(weather).values)
    agree("NumPy and pvlib", ours()["poa_global"], theirs()[2], 0.5)
    plain = partial(ours, turbidity=False)
    nasa()
    fast, clear, published, slow = best_times(ours, plain, nasa, theirs, repeat=4)
    add = results.table("The globe at 1°: 12 months, 13 tilts, one core", "Tool", "Method", "s")
    add("NumPy and pvlib", "`distribution`", slow)
    add("perezfast", "`distribution`", fast)
    add("perezfast", "`distribution`, `turbidity=False`", clear)
    add("perezfast", "`sse`", published)


def fit(results: Results) -> None:
    found = fitting.run(round(10_000_000 * results.scale))
    title = f"The fit's normal equations: {found['events']:,} events × {found['planes']} planes"
    add = results.table(title, "Tool", "s", "Peak MB of arrays")
    add("NumPy", found["numpy_seconds"], "")
    add("perezfast", found["perezfast_seconds"], found["perezfast_peak_megabytes"])
