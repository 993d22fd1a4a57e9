"""From file to file: rates beside xarray's own mean, memory, and the time to start."""

import os
import tempfile
import time
from functools import cache, partial
from pathlib import Path

import dask
import xarray as xr

import perezfast as pf
from benchmarks.harness import ROOT, Results, agree, best_times, cost, python, released
from benchmarks.hourly import PLANE, QUARTER, atlas, in_memory
from grids.make_era5_like import era5_like, save

INPUTS = ROOT / "build" / "benchmark-inputs"
LAYOUTS = {"Plain NetCDF": "plain.nc", "zlib NetCDF": "zlib.nc", "Zarr": "zstd.zarr"}
GRIB = "simple.grib"
ERA5_YEAR = 721 * 1440 * 8766  # cell-steps


def input_file(degrees: float, hours: int, layout: str = "zlib.nc") -> Path:
    """Made on first use, and kept."""
    path = INPUTS / f"{degrees}deg-{hours}h-{layout}"
    if not path.exists():
        INPUTS.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=INPUTS) as folder:
            draft = Path(folder, layout)
            save(era5_like(degrees, hours), str(draft), plain="plain" in layout)
            draft.rename(path)
    return path


@cache
def _scratch() -> tempfile.TemporaryDirectory:
    INPUTS.mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryDirectory(dir=INPUTS)


def _out(suffix: str) -> Path:
    return Path(_scratch().name, f"out{suffix}")


def _xarray_mean(path: Path, hours: int) -> float:
    keywords = {"engine": "zarr", "consolidated": False} if path.suffix == ".zarr" else {}
    with xr.open_dataset(path, chunks={"valid_time": hours}, **keywords) as file:
        return file["ssrd"].mean("valid_time").values


def _to_file(path: Path, suffix: str, aggregate: str | None) -> None:
    result = pf.hourly(path, PLANE, decomposition="erbs", aggregate=aggregate)
    pf.write(result, _out(suffix), overwrite=True)


def files(results: Results) -> None:
    hours = results.hours(QUARTER)
    weather = in_memory(1, hours)
    add = results.table(
        "Hourly 1° files, two threads, in million cell-steps/s",
        *("Input", "xarray's mean", "To a monthly atlas", "× xarray's time"),
        *("To hourly NetCDF", "To hourly Zarr"),
    )
    for name, layout in LAYOUTS.items():
        path, size = input_file(1, hours, layout), weather["ghi"].size / 1e6
        with dask.config.set(num_workers=2):
            _to_file(path, ".nc", "month")
            agree(
                name, xr.load_dataset(_out(".nc"))["poa_global"], atlas(weather)["poa_global"], 1e-4
            )
            agree("xarray", _xarray_mean(path, 24) / 3600, weather["ghi"].mean("time"), 0.1)
            means = [partial(_xarray_mean, path, n) for n in (24, 96, 240)]
            ours, *theirs = best_times(partial(_to_file, path, ".nc", "month"), *means)
            hourly = best_times(
                *(partial(_to_file, path, s, None) for s in (".nc", ".zarr")), repeat=2
            )
        add(name, size / min(theirs), size / ours, ours / min(theirs), *(size / t for t in hourly))


def _atlas(source: Path | xr.Dataset) -> xr.DataArray:
    with dask.config.set(num_workers=2):
        return pf.hourly(source, PLANE, decomposition="erbs", aggregate="month").compute()[
            "poa_global"
        ]


def grib(results: Results) -> None:
    add = results.table(
        "Global hourly files to a monthly atlas, two threads, in million cell-steps/s",
        *("Grid", "Hours", "zlib NetCDF", "GRIB", "GRIB: × NetCDF's time"),
    )
    for degrees, hours in (1, results.hours(744)), (0.25, results.hours(96)):
        works = [partial(_atlas, input_file(degrees, hours, each)) for each in ("zlib.nc", GRIB)]
        reference = works[0]()
        agree("GRIB", works[1](), reference, 0.01)
        size = reference[0].size * hours / 1e6
        netcdf, ours = best_times(*works)
        add(f"{degrees}°", hours, size / netcdf, size / ours, ours / netcdf)


def datasets(results: Results) -> None:
    add = results.table(
        "A Dataset that xarray has opened lazily, to a monthly atlas at 1°, two threads",
        *("Input", "Opened with", "× the time of its path"),
    )
    hours = results.hours(744)
    zarr = partial(xr.open_zarr, consolidated=False)
    for name, source, how, opener in [
        ("zlib NetCDF", input_file(1, hours), "`open_dataset`", xr.open_dataset),
        ("zlib NetCDF", input_file(1, hours), "`chunks={}`", partial(xr.open_dataset, chunks={})),
        ("Zarr", input_file(1, hours, "zstd.zarr"), "`open_zarr`", zarr),
        ("Daily files", _daily_files(2, hours // 24), "`open_mfdataset`", _open_many),
    ]:
        with opener(source) as dataset:
            agree(name, _atlas(dataset), _atlas(source), 0.01)
            add(name, how, cost(partial(_atlas, dataset), partial(_atlas, source), 7))


def _daily_files(degrees: float, days: int) -> Path:
    """A folder with a zlib NetCDF file for each day. Made on first use, and kept."""
    folder = INPUTS / f"{degrees}deg-{days}-days"
    if not folder.exists():
        INPUTS.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=INPUTS))
        whole = era5_like(degrees, 24 * days).compute()
        for day in range(days):
            part = whole.isel(valid_time=slice(24 * day, 24 * day + 24))
            save(part.chunk(), str(draft / f"{day:04d}.nc"))
        draft.rename(folder)
    return folder


def _open_many(folder: Path) -> xr.Dataset:
    return xr.open_mfdataset(sorted(folder.iterdir()))


# A NetCDF file is opened first, so that neither version is timed on loading its kernels.
_TIMED_OPENING = """
import sys, time, eccodes, perezfast as pf
pf.open_weather(sys.argv[1])
start = time.perf_counter()
pf.open_weather(sys.argv[2])
print(time.perf_counter() - start)
"""


def opening(results: Results) -> None:
    add = results.table("Opening, in s", "Input", "perezfast", "Beside", "Its time", "× its time")
    days = max(round(200 * results.scale), 2)
    folder = _daily_files(10, days)
    ours, theirs = best_times(
        partial(pf.open_weather, folder), lambda: _open_many(folder).close(), repeat=3
    )
    add(f"{days} daily files", ours, "`xarray.open_mfdataset`", theirs, ours / theirs)

    real = Path(os.environ.get("PEREZFAST_TEST_DATA", ""), "grids", "era5_yukon_202301.grib")
    path = real if real.exists() else input_file(15, results.hours(4464), GRIB)
    arguments = "-c", _TIMED_OPENING, input_file(15, 48), path.resolve()
    ours, theirs = (
        min(float(python(*arguments, folder=code)[0].split()[-1]) for _ in range(2))
        for code in (ROOT, released())
    )
    add(f"`{path.name}`", ours, "perezfast 0.2.0", theirs, ours / theirs)


def _command(*arguments: object, **environment: str) -> tuple[float, float, str]:
    """Seconds, peak MB and output of ``perezfast run``."""
    start = time.perf_counter()
    text, peak = python("-m", "perezfast", "run", *arguments, "--overwrite", **environment)
    return time.perf_counter() - start, peak, text


def memory(results: Results) -> None:
    add = results.table(
        "`perezfast run` on zlib NetCDF, default models, two threads",
        *("Grid", "Hours", "Result", "s", "Peak MB"),
    )
    short, month = results.hours(888), results.hours(744)
    found = []
    for degrees, hours, aggregate in [
        *((1, short * n, aggregate) for aggregate in ("month", None) for n in (1, 10)),
        *((0.25, month * n, "month") for n in (1, 3)),
    ]:
        flags = [
            "-o",
            _out(".zarr"),
            "--workers",
            2,
            *(["--aggregate", aggregate] if aggregate else []),
        ]
        found.append(min(_command(input_file(degrees, hours), *flags)[:2] for _ in range(2)))
        add(f"{degrees}°", f"{hours:,}", "monthly means" if aggregate else "hourly", *found[-1])

    rate = 721 * 1440 * 3 * month / found[-1][0]
    add = results.table(
        "Thirty years of global ERA5 `ssrd` to monthly means, worked out from the last row",
        *("Million cell-steps/s", "Billion cell-steps", "GB to read", "Minutes on two cores"),
    )
    size = input_file(0.25, month).stat().st_size * 30 * 8766 / month
    add(rate / 1e6, 30 * ERA5_YEAR / 1e9, size / 1e9, 30 * ERA5_YEAR / rate / 60)


def grib_memory(results: Results) -> None:
    add = results.table(
        "`perezfast run` on GRIB at 1°, to monthly means, two threads",
        *("Hours", "Peak MB", "× the first"),
    )
    flags = "-o", _out(".zarr"), "--workers", 2, "--aggregate", "month"
    peaks = []
    for hours in results.hours(480), 10 * results.hours(480):
        peaks.append(min(_command(input_file(1, hours, GRIB), *flags)[1] for _ in range(2)))
        add(f"{hours:,}", peaks[-1], peaks[-1] / peaks[0])


def start(results: Results) -> None:
    arguments = input_file(15, 48), "-o", _out(".nc")
    with tempfile.TemporaryDirectory() as folder:
        cold, _, said = _command(*arguments, NUMBA_CACHE_DIR=folder)
        compiled = sum(path.is_file() for path in Path(folder).rglob("*"))
        warm, imports = best_times(
            partial(_command, *arguments, NUMBA_CACHE_DIR=folder),
            partial(python, "-c", "import xarray, dask.array, numba"),
        )
    if "Compiling" not in said:
        raise SystemExit("the first run did not say that it was compiling")
    add = results.table("Starting", "Command", "s")
    add("Importing xarray, dask.array and numba", imports)
    add("`perezfast run` on a small file", warm)
    add(f"The same after install, compiling {compiled} kernels", cold)
