"""``OptimalTilt`` against trying every plane."""

import numpy as np
import pytest
import xarray as xr

import perezfast as pf
from tests.reference.weather import grid, no_computing, with_values

EVERY = np.arange(0, 90.1, 0.25)


@pytest.fixture(scope="module")
def weather():
    """A year with cloudy afternoons."""
    weather = grid("2021-01-01", 8760, lat=[-70, -34, 2, 52, 85], lon=[0])
    return with_values(
        weather, ghi=weather["ghi"] * np.where(weather["time"].dt.hour > 12, 0.8, 1)[:, None, None]
    )


@pytest.mark.parametrize(("period", "aggregate"), [("year", "all"), ("month", "climatology")])
@pytest.mark.parametrize("azimuth", ["equator", 120])
def test_the_tilt_is_the_best_of_all(weather, period, aggregate, azimuth):
    best = pf.hourly(weather, pf.OptimalTilt(azimuth, period), aggregate=aggregate)
    tried = pf.hourly(weather, pf.Fixed(EVERY, azimuth), aggregate=aggregate)["poa_global"]
    most = tried.max("surface")
    np.testing.assert_allclose(best["poa_global"], most, rtol=1e-4)
    # Of two peaks that differ by under 0.005 %, either will do.
    misses = abs(best["optimal_tilt"] - xr.DataArray(EVERY, dims="surface"))
    assert misses.where(tried >= most * (1 - 5e-5)).min("surface").max() <= 0.5
    miss = misses.isel(surface=tried.argmax("surface"))
    assert (miss > 0.5).sum() <= miss.size // 50
    assert (best["optimal_tilt"].isnull() == (most == 0)).all()


def test_the_azimuth_is_the_best_of_all(weather):
    weather = weather.sel(lat=[-34, 52])
    best = pf.hourly(weather, pf.OptimalTilt("optimal"), aggregate="all")
    assert 0 < best["optimal_azimuth"][0] < 90 < best["optimal_azimuth"][1] < 180  # the mornings
    shifts = [(t, a) for t in np.arange(-1, 1.1, 0.25) for a in np.arange(-2, 2.1, 0.25)]
    near = [pf.Fixed(best["optimal_tilt"] + t, best["optimal_azimuth"] + a) for t, a in shifts]
    tried = pf.hourly(weather, near, aggregate="all")["poa_global"]
    assert abs(np.array(shifts)[tried.argmax("surface")]).max() <= 0.5
    np.testing.assert_allclose(best["poa_global"], tried.max("surface"), rtol=2e-4)


@pytest.mark.parametrize("aggregate", [None, "day", "month", "year"])
@pytest.mark.parametrize("period", ["year", "month"])
def test_its_outputs_are_those_of_a_plane_fixed_there(weather, aggregate, period):
    keywords = {"outputs": ["dni", "poa_global", "poa_direct"], "aggregate": aggregate}
    surfaces = [pf.DualAxis(), pf.OptimalTilt(period=period)]
    with no_computing():
        best = pf.hourly(weather.chunk(time=1000, lat=3), surfaces, **keywords)
    best = best.compute()
    assert best["optimal_tilt"].isel(surface=0).isnull().all()
    tilt = best["optimal_tilt"].isel(surface=1, drop=True).fillna(0)
    fixed = pf.hourly(weather, [pf.DualAxis(), pf.Fixed(tilt)], **keywords)
    for name in keywords["outputs"]:
        np.testing.assert_allclose(best[name], fixed[name], rtol=3e-4, atol=1e-3)


@pytest.mark.parametrize("aggregate", ["month", "all"])
def test_an_atlas_reads_the_input_once(weather, aggregate):
    reads = []
    lazy = weather["ghi"].chunk(time=876).data
    counted = lazy.map_blocks(lambda block: reads.append(1) or block, meta=lazy)
    source = weather.assign(ghi=weather["ghi"].copy(data=counted))
    pf.hourly(source, pf.OptimalTilt(), aggregate=aggregate).compute()
    assert len(reads) == 10


def test_it_serves_the_monthly_job(weather):
    months = pf.hourly(weather.sel(lat=[-34, 52]), outputs="ghi", aggregate="climatology")[["ghi"]]
    source = xr.Dataset(months.data_vars)
    best = pf.monthly(source, pf.OptimalTilt(period="month"), method="sse")
    tried = pf.monthly(
        source, pf.Fixed(EVERY), method="sse", outputs=["best_tilt", "best_poa_global"]
    )
    np.testing.assert_allclose(best["optimal_tilt"], tried["best_tilt"], atol=0.5)
    np.testing.assert_allclose(best["poa_global"], tried["best_poa_global"], rtol=1e-4)


@pytest.mark.parametrize("azimuth", ["equator", 10, "optimal"])
@pytest.mark.parametrize("wild", [False, True])
def test_the_net_s_sums_are_those_of_its_planes_one_by_one(weather, azimuth, wild):
    """Asking for a part lights each candidate itself. The wild set makes the sky's sum negative."""
    coefficients = np.tile([1.3, 0, 0, -0.4, 0, 0], (8, 1)) if wild else None
    keywords = {"aggregate": "all", "coefficients": coefficients}
    week, best = weather.isel(time=slice(4000, 4168)), pf.OptimalTilt(azimuth)
    together = pf.hourly(week, best, **keywords)
    apart = pf.hourly(week, best, outputs=["poa_global", "poa_direct"], **keywords)
    np.testing.assert_allclose(together["poa_global"], apart["poa_global"], rtol=1e-5)
    np.testing.assert_allclose(together["optimal_tilt"], apart["optimal_tilt"], atol=0.05)
