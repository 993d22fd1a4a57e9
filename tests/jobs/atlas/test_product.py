"""The atlas's numbers, against NASA's printed tables, the jobs, and sums made by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import perezfast as pf
from perezfast.jobs.atlas import product, radiation
from tests.reference.weather import grid

TABLES = pd.read_csv(Path(__file__).parents[1] / "nasa_tables.csv", comment="#", index_col=[0, 1])
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
KWH = {"units": "kWh m-2 day-1"}
TILTS = pf.Fixed([0, "latitude-15", "latitude", "latitude+15", 90])
BOX = (0, 55, 30, 70)


def printed(table, row):
    return TABLES.loc[table].loc[row].to_numpy().T


def by(atlas, method):
    return atlas.sel({"method": method})


def reasons(flag):
    pairs = zip(flag.attrs["flag_masks"], flag.attrs["flag_meanings"].split(), strict=True)
    return {meaning for mask, meaning in pairs if (flag.values & mask).any()}


@pytest.fixture(scope="module")
def years():
    """Sacramento's average, minimum and maximum years, shuffled in each month."""
    order = np.random.default_rng(0).random((3, 12)).argsort(axis=0)
    ghi = np.take_along_axis(np.array([printed(t, "ghi") for t in (3, 6, 9)]), order, 0)
    coords = {"time": pd.date_range("2001", periods=36, freq="MS"), "lat": 38.0, "lon": -122.0}
    return ghi, pf.atlas(xr.Dataset({"ghi": ("time", ghi.ravel(), KWH)}, coords))


@pytest.fixture(scope="module")
def north():
    return pf.atlas(pf.sample(bbox=BOX))


@pytest.mark.parametrize(("extreme", "table"), [("minimum_year", 6), ("maximum_year", 9)])
def test_nasas_printed_tables(years, extreme, table):
    found = by(years[1], "retscreen")
    np.testing.assert_allclose(found[f"ghi_{extreme}"], printed(table, "ghi"), rtol=1e-5)
    np.testing.assert_allclose(found[f"dhi_{extreme}"], printed(table, "dhi"), atol=0.04)
    planes = printed(table, ["0", "23", "38", "53", "90"])
    np.testing.assert_allclose(found[f"poa_global_{extreme}"], planes, atol=0.12)
    np.testing.assert_allclose(
        found[f"optimal_poa_global_{extreme}"], printed(table, "optimum"), atol=0.06
    )


def test_the_mean_and_the_spread_of_the_years(years):
    ghi, atlas = years
    np.testing.assert_allclose(atlas["ghi"], ghi.mean(axis=0), rtol=1e-5)
    np.testing.assert_allclose(atlas["ghi_std"], ghi.std(axis=0, ddof=1), rtol=1e-4)
    assert atlas["ghi_std_annual"] == pytest.approx((ghi @ DAYS / 365).std(ddof=1), rel=1e-3)
    assert atlas["ghi_annual"] == pytest.approx(ghi.mean(axis=0) @ DAYS / 365, rel=1e-5)
    assert (atlas["years"] == 3).all()


@pytest.mark.parametrize(
    ("method", "keywords"),
    [
        ("retscreen", {"diffuse": "erbs", "sky": "isotropic"}),
        ("perez_page", {"diffuse": "page"}),
        ("perez_erbs", {"diffuse": "erbs"}),
        ("perezfast", {}),
    ],
)
def test_each_method_is_its_job(north, method, keywords):
    names = ["dhi", "dni", "poa_global"]
    job = pf.monthly(pf.sample(bbox=BOX), TILTS, outputs=names, **keywords).compute()
    for name in names:
        np.testing.assert_allclose(by(north, method)[name], job[name], rtol=1e-4, atol=1e-5)


def test_the_sun_and_the_optimum(north):
    own = by(north, "perezfast")
    lit = north["ghi_extra"].where(north["ghi_extra"] > 0.01)
    np.testing.assert_allclose(north["clearness_index"], north["ghi"] / lit, rtol=1e-5)
    np.testing.assert_allclose(north["daylight_hours"], north["sunset_hour_angle"] / 7.5, 1e-4)
    june = north["noon_elevation"].sel(month=6, lat=60, lon=12)
    assert june == pytest.approx(90 - 60 + 23.1, abs=0.1)
    for end in "", "_annual":
        assert not (own[f"poa_global{end}"] > own[f"optimal_poa_global{end}"] + 1e-3).any()
    assert not (own["optimal_poa_global_annual"] >= own["adjusted_poa_global_annual"]).any()


def test_every_gap_has_its_reason(north):
    assert not (north["poa_global"].isnull() & (north["flag"] == 0)).any()
    winter = north["flag"].sel(month=12, lat=66, lon=27)
    assert "daylight_under_4_hours" in reasons(by(winter, "retscreen"))
    assert reasons(north["flag"].sel(lat=69, lon=0)) == {"no_input"}


def test_bands_change_nothing(north, monkeypatch):
    monkeypatch.setattr(radiation, "_VALUES_AT_ONCE", 400)
    xr.testing.assert_allclose(pf.atlas(pf.sample(bbox=BOX)), north, atol=1e-4)


def test_turbidity_goes_to_our_method_alone():
    sahel = pf.sample(bbox=(5, 11, 7, 13))
    hazy, plain = pf.atlas(sahel), pf.atlas(sahel, turbidity=False)
    assert "hazy_sky" in reasons(by(hazy["flag"], "perezfast"))
    assert by(hazy, "perezfast")["dni_annual"] < 0.95 * by(plain, "perezfast")["dni_annual"]
    xr.testing.assert_equal(by(hazy["dni"], "perez_erbs"), by(plain["dni"], "perez_erbs"))


def test_hourly_input_gives_the_hourly_job_and_nasas_methods_on_its_means():
    weather = grid("2021-03-01", 24 * 61, lat=np.array([10.0, 45]), lon=np.array([0.0, 5]))
    atlas = pf.atlas(weather)
    job = pf.hourly(weather, TILTS, outputs=["ghi", "poa_global"], aggregate="climatology")
    spring = {"month": [3, 4]}
    found = by(atlas, "perezfast")["poa_global"].sel(spring)
    np.testing.assert_allclose(found, job["poa_global"].sel(spring), rtol=2e-3)
    means = job["ghi"].sel(spring).drop_attrs().assign_attrs(KWH).to_dataset()
    nasa = pf.monthly(means, TILTS, method="sse")["poa_global"]
    np.testing.assert_allclose(by(atlas, "perez_erbs")["poa_global"].sel(spring), nasa, rtol=2e-3)
    assert atlas["ghi"].count("month").max() == 2
    assert atlas["ghi_annual"].isnull().all()
    assert "Page_needs_twelve_months" in reasons(by(atlas["flag"], "perez_page"))


def test_daily_input_takes_each_cells_own_darkest_year():
    days = pd.date_range("2021", "2022-12-31")
    season = np.interp(days.day_of_year, np.cumsum(DAYS) - 15, printed(3, "ghi"), period=365)
    factors = np.where(days.year.to_numpy()[:, None] == 2021, [0.8, 1.0], [1.0, 0.8])
    coords = {"time": days, "lat": [38.0], "lon": [-122.0, -121]}
    ghi = xr.DataArray((season[:, None] * factors)[:, None], coords, attrs=KWH, name="ghi")
    atlas = pf.atlas(ghi.to_dataset())
    bright = pd.Series(season).groupby(days.month).mean().to_numpy()[:, None, None] * [1, 1]
    np.testing.assert_allclose(atlas["ghi_maximum_year"], bright, rtol=1e-4)
    np.testing.assert_allclose(atlas["ghi_minimum_year"], 0.8 * bright, rtol=1e-4)
    assert (atlas["dni_minimum_year"] < atlas["dni_maximum_year"]).all()


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"decomposition": "erbs"}, "does not apply to monthly"),
        ({"vegetation": "moss"}, "airport_grass"),
        ({"tilt": 30}, "no keyword 'tilt'"),
        ({"bbox": (-150, -5, -145, 0)}, "no day of radiation"),
    ],
)
def test_bad_input(keywords, cause):
    with pytest.raises(pf.InputError, match=cause):
        pf.atlas(**keywords)


def test_a_grid_too_large_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr(product, "MOST_BYTES", 1e5)
    with pytest.raises(pf.InputError, match=r"GB of memory.*bbox="):
        pf.atlas(bbox=BOX)
