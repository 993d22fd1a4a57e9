"""Jobs as a program written for 0.2.0 states them. Each takes the folder of the inputs."""

import os

import xarray as xr

import perezfast as pf

MODIFIED = 1_700_000_000  # of every input: a resumed job compares it


def fix_times(folder):
    for path in (folder / "inputs").iterdir():
        os.utime(path, (MODIFIED, MODIFIED))


def hours(folder):
    return pf.open_weather(folder / "inputs/hours.nc").chunk(time=24)


def months(folder):
    return pf.open_weather(folder / "inputs/months.nc").chunk(month=3)


def in_memory(folder):
    return xr.load_dataset(folder / "inputs/hours.nc").drop_encoding().chunk(time=24)


def by_xarray(folder):
    return xr.open_dataset(folder / "inputs/hours.nc", chunks={"time": 24})


def zero_filled(folder):
    """0.2.0 took this store's nights for gaps."""
    for path in (folder / "zeros.zarr").rglob("*"):
        os.utime(path, (MODIFIED, MODIFIED))
    return pf.open_weather(folder / "zeros.zarr").chunk(time=24)


ERBS = {"decomposition": "erbs"}
JOBS = {
    "plain": lambda at: pf.hourly(hours(at), pf.Fixed(30)),
    "surfaces": lambda at: pf.hourly(hours(at), pf.Fixed([20, 40]), aggregate="day", **ERBS),
    "yield": lambda at: pf.hourly(hours(at), outputs="pv_yield", temp_air=9, wind_speed=2, **ERBS),
    "optimal": lambda at: pf.hourly(hours(at), pf.OptimalTilt(), **ERBS),
    "in_memory": lambda at: pf.hourly(in_memory(at), aggregate="day", **ERBS),
    "by_xarray": lambda at: pf.hourly(by_xarray(at), **ERBS),
    "zero_filled": lambda at: pf.hourly(zero_filled(at), aggregate="day", **ERBS),
    "sse": lambda at: pf.monthly(months(at), method="sse"),
    "distribution": lambda at, **keywords: pf.monthly(months(at), **keywords),
}


def stage_tokens(result):
    """The part of a partial sum's name that says which stages made it."""
    tasks = dict(result.__dask_graph__()).values()
    given = (each for task in tasks for each in getattr(task, "args", ()))
    return sorted({p.__dask_tokenize__()[1] for p in given if type(p).__name__ == "Program"})
