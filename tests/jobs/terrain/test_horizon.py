from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import perezfast as pf
from tests.reference.landscapes import geographic, hills
from tests.reference.weather import grid, sun_in, with_values

VALLEY = [8, 14, 25, 28, 22, 12, 6, 10, 21, 26, 24, 13]
PARTS = ["poa_global", "poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]
SURFACES = [pf.Fixed(35), pf.Fixed(90, 70), pf.SingleAxis(), pf.VerticalAxis(40), pf.DualAxis()]
LAT, LON = 36.1, -79.95


def height_at(azimuth):
    return np.interp(azimuth, np.arange(12) * 30, VALLEY, period=360)


@pytest.fixture(scope="module")
def year():
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    table = pvlib.iotools.read_tmy3(path, coerce_year=2021)[0][["ghi", "dni", "dhi"]]
    return pf.open_weather(table, label="end", units="W m-2", lat=LAT, lon=LON, end="2021")


def means(weather, period):
    found = pf.hourly(weather, outputs=["ghi"], aggregate=period, units="W m-2")
    return found[["ghi"]]


@pytest.mark.parametrize("step", ["1h", "3h"])
def test_a_horizon_of_zero_changes_nothing(step):
    weather = with_values(grid(steps=48, step=step), temp_air=10, wind_speed=2)
    outputs = [*PARTS, "pv_yield"]
    unshaded = pf.hourly(weather, SURFACES, outputs=outputs)
    shaded = pf.hourly(weather, SURFACES, outputs=outputs, horizon=[0, -2, 0])
    xr.testing.assert_allclose(shaded, unshaded, atol=1e-3)


@pytest.mark.parametrize("method", ["distribution", "sse"])
def test_a_horizon_of_zero_changes_no_month(year, method):
    run = {"surface": SURFACES[:2], "outputs": PARTS, "method": method}
    months = means(year, "month")
    xr.testing.assert_allclose(
        pf.monthly(months, horizon=0, **run), pf.monthly(months, **run), atol=2e-3
    )


def test_the_beam_counts_for_the_minutes_with_the_sun_in_sight(year):
    days = year.sel(time=slice("2021-03-01", "2021-03-06"))
    run = {"surface": pf.DualAxis(), "outputs": ["poa_direct"]}
    unshaded = pf.hourly(days, **run)["poa_direct"].values
    run["outputs"] = ["poa_direct", "sun_hours"]
    shaded = pf.hourly(days, horizon=VALLEY, **run)

    starts = days["time_bnds"].values[:, :1]
    minutes = starts + np.arange(30, 3600, 60).astype("m8[s]")
    sun = pvlib.solarposition.spa_python(pd.DatetimeIndex(minutes.ravel(), tz="UTC"), LAT, LON)
    seen = (sun["elevation"] > height_at(sun["azimuth"])).to_numpy().reshape(-1, 60).mean(axis=1)
    assert ((seen > 0.1) & (seen < 0.9)).sum() >= 6
    np.testing.assert_allclose(shaded["sun_hours"] / 24, seen, atol=0.025)
    np.testing.assert_allclose(shaded["poa_direct"], unshaded * seen, atol=15)


def test_an_even_rim_hides_the_square_of_its_sine_and_reflects_as_much():
    weather = grid(steps=24, lat=[10], lon=[0])
    outputs = ["ghi", "dhi", "poa_sky_diffuse", "poa_ground_diffuse"]
    found = pf.hourly(weather, pf.Fixed(0), sky="isotropic", horizon=30, outputs=outputs)
    np.testing.assert_allclose(found["poa_sky_diffuse"], 0.75 * found["dhi"], rtol=1e-4)
    np.testing.assert_allclose(found["poa_ground_diffuse"], 0.25 * 0.2 * found["ghi"], rtol=1e-4)


@pytest.mark.parametrize(("height", "left"), [(3.25, 0.5), (6.5, 0), (40, 0)])
def test_the_horizon_band_is_the_lowest_six_and_a_half_degrees(height, left):
    run = {"source": grid(steps=24, lat=[10], lon=[0]), "outputs": "poa_horizon"}
    found, unshaded = (pf.hourly(horizon=h, **run)["poa_horizon"] for h in (height, None))
    np.testing.assert_allclose(found, left * unshaded, atol=1e-3)


def test_a_mountain_behind_a_wall_does_not_shade_it():
    run = {"source": grid(steps=24, lat=[45], lon=[0]), "surface": pf.Fixed(90, 180)}
    found = pf.hourly(horizon=[60, 40, 0, 0, 0, 0, 0, 40], **run)
    xr.testing.assert_allclose(found, pf.hourly(**run), atol=0.01)


def test_the_shaded_sky_against_the_radiance_model_of_perezsky(year):
    import perezsky

    hours = year.isel(time=slice(0, None, 13))
    sun = sun_in(pd.DatetimeIndex(hours["time_bnds"].values[:, 1], tz="UTC"), LAT, LON)
    up = (sun["zenith"] < 87).to_numpy() & (hours["dhi"].values > 0)
    sun, hours = sun[up], hours.isel(time=up)
    tilts, azimuths = [0, 35, 90, 90, 90], [180, 180, 180, 90, 0]

    def ours(horizon):
        planes = pf.Fixed(tilts, azimuths)
        found = pf.hourly(hours, planes, horizon=horizon, outputs="poa_sky_diffuse")
        return found["poa_sky_diffuse"].sum("time").values

    def theirs(horizon):
        given = hours["dni"].values, sun["zenith"], sun["azimuth"]
        found = perezsky.poa_irradiance(
            tilts, azimuths, *given, dhi=hours["dhi"].values, horizon=horizon
        )
        return found["sky"].sum(axis=0)

    black = perezsky.Horizon(np.arange(360), height_at(np.arange(360)), albedo=0)
    ratios = ours(VALLEY) / ours(None), theirs(black) / theirs(None)
    # A north wall gets a seventh of its sky from the horizon band, all of which the valley hides.
    np.testing.assert_array_less(abs(np.subtract(*ratios)), [0.035] * 4 + [0.07])


@pytest.mark.parametrize(
    ("job", "period", "method"),
    [(pf.daily, "day", None), (pf.monthly, "month", None), (pf.monthly, "month", "sse")],
)
def test_days_and_months_lose_what_their_hours_lose(year, job, period, method):
    run = {"horizon": VALLEY, "aggregate": "all", "outputs": ["shading_loss", "sun_hours"]}
    hours = pf.hourly(year, SURFACES[::2], **run)
    found = job(means(year, period), SURFACES[::2], method=method, **run)
    assert (hours["shading_loss"] > 0.07).all()
    within = 0.03 if method == "sse" else 0.01  # the average day has too much beam at a low sun
    np.testing.assert_allclose(found["shading_loss"], hours["shading_loss"], atol=within)
    np.testing.assert_allclose(found["sun_hours"], hours["sun_hours"], atol=0.05)


def test_the_loss_compares_with_the_unshaded_job(year):
    run = {"surface": pf.SingleAxis(), "aggregate": "month"}
    outputs = ["poa_global", "poa_unshaded", "shading_loss"]
    found = pf.hourly(year, horizon=VALLEY, outputs=outputs, **run)
    unshaded = pf.hourly(year, **run)["poa_global"]
    np.testing.assert_allclose(found["poa_unshaded"], unshaded, rtol=1e-5)
    np.testing.assert_allclose(found["shading_loss"], 1 - found["poa_global"] / unshaded, atol=1e-5)


def test_the_best_plane_turns_away_from_a_mountain(year):
    run = {"source": year, "aggregate": "all", "horizon": [0, 30, 45, 45, 10, 0, 0, 0]}
    best = pf.hourly(surface=pf.OptimalTilt("optimal"), **run)
    tilts, azimuths = np.mgrid[14:44:2.0, 180:250:4.0].reshape(2, -1)
    tried = pf.hourly(surface=pf.Fixed(tilts, azimuths), **run)["poa_global"].values
    assert best["optimal_azimuth"] > 195
    assert float(best["optimal_azimuth"]) == pytest.approx(azimuths[tried.argmax()], abs=4)
    assert float(best["optimal_tilt"]) == pytest.approx(tilts[tried.argmax()], abs=2)
    assert float(best["poa_global"]) == pytest.approx(tried.max(), rel=1e-3)


def test_every_form_of_one_horizon_gives_the_same(tmp_path):
    terrain = pf.terrain(geographic(hills(41, 41)), 12)
    pf.write(terrain, tmp_path / "terrain.nc")
    here = terrain.sel(lat=46.79, lon=9.805, method="nearest")
    heights = here["horizon"].values
    assert np.ptp(heights) > 5
    np.savetxt(tmp_path / "site.hor", np.c_[np.arange(-180, 180, 30), heights])
    weather = grid(steps=24, lat=[46.79], lon=[9.805])
    expected = pf.hourly(weather, horizon=heights.tolist())
    series = here["horizon"].to_series()
    forms = [terrain, terrain["horizon"], here, series[::-1], *sorted(tmp_path.iterdir())]
    for form in forms:
        xr.testing.assert_allclose(pf.hourly(weather, horizon=form), expected, atol=0.01)


def test_each_cell_may_have_its_own_horizon():
    weather = grid(steps=24, lat=[-30, 40], lon=[0, 5, 10])
    heights = np.random.default_rng(0).uniform(0, 30, (2, 3, 8))
    field = xr.DataArray(
        heights, {"lat": [-30, 40], "lon": [0, 5, 10], "azimuth": range(0, 360, 45)}
    )
    found = pf.hourly(weather.chunk(time=7, lon=2), horizon=field)["poa_global"].values
    for i, j in (0, 1), (1, 2):
        alone = pf.hourly(weather, horizon=heights[i, j])["poa_global"]
        np.testing.assert_allclose(found[:, i, j], alone[:, i, j], atol=0.01)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"horizon": []}, "horizon"),
        ({"horizon": [5, 100]}, "a height of 100"),
        ({"horizon": [5, np.nan]}, "a height of nan"),
        ({"horizon": [[0, 5], [90, 7]]}, "2 dimensions"),
        ({"horizon": [[0, 5], [90]]}, "not numbers"),
        ({"horizon": ["high"]}, "not numbers"),
        ({"horizon": True}, "not numbers"),
        ({"horizon": "nowhere.hor"}, "no such file"),
        ({"horizon": [5], "horizon_zero": "east"}, "unknown horizon_zero"),
        ({"horizon_zero": "north"}, "give horizon="),
        ({"outputs": "shading_loss"}, "need horizon= or dem="),
        ({"horizon": geographic(hills(9, 9))}, "beyond the terrain.*dem="),
    ],
)
def test_bad_input(keywords, words):
    with pytest.raises(pf.InputError, match=words):
        pf.hourly(grid(steps=24, lat=[10], lon=[0]), **keywords)
