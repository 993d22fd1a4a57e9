"""Write stored.zip: what release 0.2.0 stores for made-up data, and the names that it exports.

Run it from the project's root, with a checkout of that release first on the path:

    git worktree add ../release 4831948
    PYTHONPATH=../release:. python tests/released/make.py
"""

import inspect
import json
import pkgutil
import shutil
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import dask
import numpy as np
import pandas as pd
import pvlib
import xarray as xr
from click.testing import CliRunner

import perezfast as pf
from perezfast.cli import main
from tests.released.jobs import JOBS, fix_times, stage_tokens


def names():
    """Each exported name, with its parameters if it has any."""
    found = {}
    modules = [each.name for each in pkgutil.walk_packages(pf.__path__, "perezfast.")]
    for module in (import_module(m) for m in ("perezfast", *modules) if "__main__" not in m):
        for name in getattr(module, "__all__", ()):
            found[f"{module.__name__}:{name}"] = []
            with suppress(TypeError, ValueError):
                given = inspect.signature(getattr(module, name)).parameters.values()
                found[f"{module.__name__}:{name}"] = [[p.name, p.kind.name] for p in given]
    return found


def sky(times, lat, lon):
    sun = pvlib.solarposition.get_solarposition(times, lat, lon)
    clearness = np.random.default_rng(0).uniform(0.2, 0.72, len(times))
    return sun, (1361 * clearness * np.cos(np.radians(sun["zenith"])).clip(0)).round(1)


def make_grids(folder):
    lat, lon, dims = [40.0, 45.0], [0.0, 5.0], ("lat", "lon")

    def grid(times):
        return np.moveaxis([[sky(times, y, x)[1] for x in lon] for y in lat], -1, 0).astype("f4")

    times = pd.date_range("2020-06-01", periods=96, freq="h")
    attrs = {"units": "W m-2", "cell_methods": "time: point"}
    hours = xr.Dataset({"ghi": (("time", *dims), grid(times), attrs)})
    hours = hours.assign_coords(time=times, lat=lat, lon=lon)
    hours.to_netcdf(folder / "inputs/hours.nc", format="NETCDF3_64BIT")
    hours.to_zarr(folder / "zeros.zarr", zarr_format=2, encoding={"ghi": {"_FillValue": 0}})
    days = (pd.date_range(f"2021-{month}-15", periods=24, freq="h") for month in range(1, 13))
    means = [grid(day).mean(axis=0) for day in days]
    months = xr.Dataset({"ghi": (("month", *dims), means, {"units": "W m-2"})})
    months = months.assign_coords(month=np.arange(1, 13), lat=lat, lon=lon)
    months.to_netcdf(folder / "inputs/months.nc", format="NETCDF3_64BIT")


def make_station(folder):
    ends = pd.date_range("2020-06-01 01:00", periods=24 * 14, freq="h", tz="UTC")
    sun, ghi = sky(ends - pd.Timedelta("30min"), 48, 12)
    parts = pvlib.irradiance.erbs(ghi, sun["zenith"], ghi.index)
    table = {"Pyr1": ghi, "Pyr2": parts["dhi"], "Beam": parts["dni"]}
    planes = {"South": (90, 180), "East": (90, 90), "North": (90, 0), "Roof": (30, 180)}
    for name, angles in planes.items():
        given = sun["zenith"], sun["azimuth"], parts["dni"], ghi, parts["dhi"]
        on_plane = pvlib.irradiance.get_total_irradiance(*angles, *given, 1361, model="reindl")
        table[name] = on_plane["poa_global"]
    clock = ends.tz_convert("+01:00").tz_localize(None).rename("time")
    pd.DataFrame(table).set_axis(clock).round(1).to_csv(folder / "inputs/site.csv")
    sidecar = {
        **{"format_version": 1, "lat": 48, "lon": 12, "altitude": 690, "albedo": 0.25},
        **{"tz": "+01:00", "label": "end", "interval": "1h", "units": "W m-2"},
        "variables": {"ghi": "Pyr1", "dhi": "Pyr2", "dni": "Beam"},
        "planes": {name: {"tilt": a, "azimuth": b} for name, (a, b) in planes.items()},
        "ground_shielded": False,
    }
    (folder / "inputs/site.json").write_text(json.dumps(sidecar))


def stop_after_two_blocks(result, path):
    from perezfast.output.journal import Journal

    def record(self, block, record=Journal.record):
        record(self, block)
        if len(self.done()) == 2:
            raise KeyboardInterrupt

    with patch.object(Journal, "record", record), suppress(KeyboardInterrupt):
        pf.write(result, path)
    assert not path.exists()


def make(folder):
    for name in "inputs", "stopped", "finished":
        (folder / name).mkdir()
    make_grids(folder)
    make_station(folder)
    fix_times(folder)
    for name, job in JOBS.items():
        stop_after_two_blocks(job(folder), folder / f"stopped/{name}.zarr")
    for name in "plain", "in_memory", "by_xarray", "distribution":
        pf.write(JOBS[name](folder), folder / f"finished/{name}.zarr")
    for name in "surfaces.nc", "surfaces.csv", "distribution.nc":
        pf.write(JOBS[Path(name).stem](folder), folder / "finished" / name)
    site, fitted = folder / "inputs/site.csv", folder / "finished/fitted.txt"
    pf.fit(site).save(fitted)
    pf.write(pf.hourly(site, pf.Fixed(35), coefficients=fitted), folder / "finished/site.nc")
    rating = ["rate", "Canadian_Solar_Inc__CS5P_220M", "-o", str(folder / "finished/rating.csv")]
    assert CliRunner().invoke(main, rating).exit_code == 0
    tokens = {name: stage_tokens(job(folder)) for name, job in JOBS.items()}
    (folder / "release.json").write_text(json.dumps({"names": names(), "tokens": tokens}))


if __name__ == "__main__":
    assert not (Path(pf.__file__).parent / "engine").is_dir(), "this is not release 0.2.0"
    with tempfile.TemporaryDirectory() as scratch, dask.config.set(num_workers=1):
        make(Path(scratch))
        shutil.make_archive(str(Path(__file__).with_name("stored")), "zip", scratch)
