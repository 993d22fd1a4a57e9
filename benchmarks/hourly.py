"""The hourly job on arrays in memory, beside its peers, and what each option adds to it."""

from functools import cache, partial
from importlib.util import find_spec

import dask
import numpy as np
import pandas as pd
import xarray as xr
from llvmlite.binding import get_host_cpu_features
from pvlib import irradiance

import perezfast as pf
from benchmarks import peers
from benchmarks.harness import Results, agree, best_times, cost, python
from grids.make_era5_like import era5_like
from tests.reference.conditions import call, columns, conditions
from tests.reference.models import MODELS
from tests.reference.weather import cos_zenith

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2"}
PLANE = pf.Fixed("latitude")
PVLIB = {
    "float64": (np.float64,),
    "float32": (np.float32,),
    "float32, night left out": (np.float32, True),
}
QUARTER = 2160  # hours


@cache
def in_memory(degrees: float, hours: int) -> xr.Dataset:
    return pf.open_weather(era5_like(degrees, hours)).compute()


def atlas(weather: xr.Dataset, surface: object = PLANE, **keywords: object) -> xr.Dataset:
    """The headline work: sun, Erbs, Perez, one plane, monthly means."""
    return pf.hourly(weather, surface, aggregate="month", **{"decomposition": "erbs"} | keywords)


def atlas_rate(hours: int) -> float:
    weather = in_memory(1, hours)
    atlas(weather)
    return weather["ghi"].size / best_times(partial(atlas, weather), repeat=25)[0]


def _check(name: str, weather: xr.Dataset, work: peers.Work, within: float, **keywords) -> None:
    """Compare the hours with the sun over 10°, where the tools' conventions are the same."""
    high = cos_zenith(peers.middles(weather), weather["lat"].values, weather["lon"].values) > 0.17
    high[:, abs(weather["lat"].values) == 90] = False  # a pole has no azimuth
    ours = pf.hourly(weather, PLANE, decomposition="erbs", **keywords)["poa_global"].values
    agree(name, ours[high], work()[high], within)


def _fastest(weather: xr.Dataset, works: list[peers.Work], repeat: int = 2) -> float:
    return weather["ghi"].size / min(best_times(*works, repeat=repeat))


def in_turns(degrees: float, hours: int) -> list[float]:
    """The rates of perezfast, and of each way to run pvlib in the best of five block sizes."""
    weather = in_memory(degrees, hours)
    part = weather.isel(time=slice(round(48 * degrees**2)))
    works: list = [partial(atlas, weather)]
    for way in PVLIB.values():
        blocks = [peers.pvlib_grid(part, n, *way) for n in (4000, 16000, 66000, 260_000, 1_000_000)]
        works.append(blocks[np.argmin(best_times(*blocks, repeat=2))])
        _check("pvlib", part, works[-1], 1)
    ours, *theirs = best_times(*works, repeat=11)
    return [weather["ghi"].size / ours, *(part["ghi"].size / time for time in theirs)]


def headline(results: Results) -> None:
    hours = results.hours(QUARTER)
    weather = in_memory(1, hours)
    header = (
        "Tool",
        "Work",
        "Threads",
        "Million cell-steps/s",
        "× pvlib, float64",
        "× pvlib, float32",
    )
    add = results.table("Hourly grids in memory", *header)
    one, *pvlib = in_turns(1, hours)

    def report(tool: str, work: str, threads: int, rate: float) -> float:
        add(tool, work, threads, rate / 1e6, *(rate / each for each in pvlib[:2]))
        if "0.25" not in tool and tool not in ("perezfast, AVX2 only", "Memory copy"):
            results.rates[f"{tool}, {threads} thread{'s'[: threads - 1]}"] = rate
        return rate

    whole = "sun, Erbs, Perez"
    report("perezfast", whole, 1, one)
    for way, rate in zip(PVLIB, pvlib, strict=True):
        report(f"pvlib, {way}", whole, 1, rate)
    if get_host_cpu_features().get("avx512f"):
        script = f"from benchmarks.hourly import atlas_rate; print(atlas_rate({hours}))"
        report("perezfast, AVX2 only", whole, 1, float(python("-c", script, **AVX2)[0].split()[-1]))

    chunked = weather.chunk(time=max(hours // 12, 1)).persist()
    with dask.config.set(num_workers=2):
        xr.testing.assert_allclose(atlas(chunked).compute(), atlas(weather))
        report("perezfast", whole, 2, _fastest(weather, [lambda: atlas(chunked).compute()], 25))
        if find_spec("atlite"):
            days = weather.isel(time=slice(240))
            for name, has_sun in ("atlite", False), ("atlite, sun stored", True):
                work = peers.atlite_grid(days, 24, has_sun, mean=False)
                _check(name, days, work, 2, sky="isotropic")
                works = (peers.atlite_grid(days, hours, has_sun) for hours in (4, 12, 24, 120))
                rate = max(_fastest(days, [work]) for work in works)
                report(name, f"{'' if has_sun else 'sun, '}isotropic sky; DNI given", 2, rate)
    if find_spec("gsee") and find_spec("gsee.core"):
        cells = weather.isel(lat=slice(30, 151, 10), lon=slice(None, None, 6))
        _check("GSEE", cells, peers.gsee_grid(cells), 5, sky="isotropic")
        works = [peers.gsee_grid(cells, block) for block in (30_000, 200_000, 2_000_000)]
        report("GSEE", "sun, isotropic sky; DNI given", 1, _fastest(cells, works))
    if find_spec("PySAM"):
        cells = weather.isel(lat=slice(30, 151, 20), lon=slice(None, None, 45))
        _check("PySAM", cells, peers.pysam_grid(cells), 15)
        report("PySAM", "sun, Perez; DNI given", 1, _fastest(cells, [peers.pysam_grid(cells)]))
    copy = partial(np.copyto, np.ones_like(weather["ghi"].values), weather["ghi"].values)
    report("Memory copy", "none", 1, _fastest(weather, [copy], 5))

    fine, *pvlib = in_turns(0.25, results.hours(144))
    report("perezfast at 0.25°", whole, 1, fine)


def options(results: Results) -> None:
    weather = in_memory(1, results.hours(QUARTER))
    rng, ghi = np.random.default_rng(0), weather["ghi"]
    air = {
        name: ghi.copy(data=low + 10 * rng.random(ghi.shape, np.float32)).assign_attrs(units=units)
        for name, low, units in (("temp_air", 10, "degC"), ("wind_speed", 0, "m s-1"))
    }
    works = {
        "Default models (DIRINT, Perez)": {"decomposition": None},
        "13 fixed planes": {"surface": pf.Fixed(np.linspace(0, 90, 13))},
        "Single-axis tracker": {"surface": pf.SingleAxis()},
        "PV yield (PVWatts)": {"outputs": "pv_yield"},
        "PV yield (Huld)": {"outputs": "pv_yield", "pv": pf.PVSystem(power="huld")},
    }
    add = results.table("Options", "In place of Erbs, Perez and one plane", "× the time")
    for name, keywords in works.items():
        work = partial(atlas, weather.assign(air) if "PV" in name else weather, **keywords)
        work(), atlas(weather)
        add(name, cost(work, partial(atlas, weather)))


def models(results: Results) -> None:
    weather, given = in_memory(1, results.hours(QUARTER)), conditions(1_000_000)
    given["times"] = pd.date_range("2020", periods=1_000_000, freq="min", tz="UTC")
    add = results.table(
        "Models", "Model", "In the job: × Erbs and Perez", "pvlib, ms", "Drop-in, ms", "× pvlib"
    )
    for model in MODELS:
        named_set = model.job.get("coefficients", "allsitescomposite1990")
        if "altitude_factor" in model.job or (isinstance(named_set, str) and "1988" in named_set):
            continue  # the same stages as the default sky
        if model.job == {"sky": "perez"}:
            continue
        work = partial(atlas, weather, **model.job)
        work()
        name = model.job.get("sky") or model.job["decomposition"]
        times = _drop_in(name, model.reference, model.drop_in, given) if model.drop_in else [""] * 3
        add(f"`{name}`", cost(work, partial(atlas, weather)), *times)
    for sky in "isotropic", "perez":
        pair = (
            partial(call, home.get_total_irradiance, model=sky)
            for home in (irradiance, pf.irradiance)
        )
        times = _drop_in(sky, *pair, given)
        add(f"`get_total_irradiance`, {sky}", "", *times)


def _drop_in(name: str, theirs, ours, given: dict) -> list[float]:
    expected, found = columns(theirs(given)), columns(ours(given))
    for key, values in expected.items():
        known = np.isfinite(values)
        agree(name, found[key][known], values[known], 0.01, 0.9999)
    slow, fast = best_times(partial(theirs, given), partial(ours, given))
    return [slow * 1e3, fast * 1e3, slow / fast]


def site(results: Results) -> None:
    place = {"lat": 45.0, "lon": 0.0}
    cell = era5_like(15, 8760)["ssrd"].sel(latitude=45, longitude=0)
    frame = (cell.to_series().astype(float) / 3600).to_frame("ghi").tz_localize("UTC")

    def ours() -> np.ndarray:
        return pf.hourly(frame, PLANE, decomposition="erbs", label="end", **place)[
            "poa_global"
        ].values

    theirs, bright = partial(peers.pvlib_site, frame, **place), frame["ghi"] > 150
    agree("pvlib", ours()[bright], theirs()[bright], 1)
    fast, slow = best_times(ours, theirs, repeat=30)
    add = results.table("One site for a year, from a DataFrame", "Tool", "ms")
    add("pvlib", slow * 1e3)
    add("perezfast", fast * 1e3)
