"""Sums inside the pass, against pandas on the steps themselves."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import perezfast as pf
from tests.reference.weather import grid, with_values

PLANES = pf.Fixed([20, 70])


@pytest.fixture(scope="module")
def weather():
    """14 months from mid-December, stamped at the hours' ends, with holes and a lost month."""
    weather = grid("2019-12-15", 24 * 430, lat=[45], lon=[170])
    weather = weather.assign_coords(time=weather["time_bnds"].values[:, 1])
    holes = np.random.default_rng(0).random(weather["ghi"].shape) < 0.1
    holes[weather["time_bnds"][:, 0].dt.month == 5] = True
    return with_values(weather, ghi=weather["ghi"].where(~holes))


def by_start(weather):
    hours = pf.hourly(weather, PLANES)["poa_global"].isel(surface=1, lat=0, lon=0).to_series()
    return hours.astype(float).set_axis(weather["time_bnds"].values[:, 0])


@pytest.mark.parametrize("chunk", [None, 37, 5000])
@pytest.mark.parametrize(("aggregate", "rule"), [("day", "D"), ("month", "MS"), ("year", "YS")])
def test_periods_follow_the_interval_and_not_the_stamp(weather, aggregate, rule, chunk):
    result = pf.hourly(weather.chunk(time=chunk) if chunk else weather, PLANES, aggregate=aggregate)
    result, groups = result.isel(surface=1, lat=0, lon=0), by_start(weather).resample(rule)
    np.testing.assert_array_equal(result["time_bnds"][:, 0], groups.mean().index)
    np.testing.assert_allclose(result["poa_global"], groups.mean() * 0.024, rtol=1e-6)
    hours = np.diff(result["time_bnds"])[:, 0] / np.timedelta64(1, "h")
    np.testing.assert_allclose(result["coverage"], groups.count() / hours, rtol=1e-6)
    assert result["poa_global"].units == "kW h m-2 day-1"


@pytest.mark.parametrize("chunk", [None, 37])
def test_climatology_and_all(weather, chunk):
    hours, source = by_start(weather), weather.chunk(time=chunk) if chunk else weather
    months = pf.hourly(source, PLANES, aggregate="climatology", units="W/m2")["poa_global"]
    assert months["month"].values.tolist() == list(range(1, 13))
    np.testing.assert_allclose(months[:, 1, 0, 0], hours.groupby(hours.index.month).mean(), 1e-6)
    whole = pf.hourly(source, PLANES, aggregate="all", units="W m-2")
    assert whole["poa_global"].dims == ("surface", "lat", "lon")
    np.testing.assert_allclose(whole["poa_global"][1], hours.mean(), 1e-6)
    np.testing.assert_allclose(whole["coverage"], hours.notna().mean(), 1e-6)


@pytest.mark.parametrize(("units", "per_wh"), [("kWh/m2", 1e-3), ("MJ m-2", 3.6e-3)])
def test_totals_cover_the_part_of_each_period_that_the_record_reaches(units, per_wh):
    weather = grid(lat=[45], lon=[0])
    sums = by_start(weather).resample("MS").sum() * per_wh
    result = pf.hourly(weather, PLANES, aggregate="month", units=units)
    np.testing.assert_allclose(result["poa_global"][:, 1, 0, 0], sums, rtol=1e-6)
    steps = pf.hourly(weather, PLANES, units=units)
    np.testing.assert_allclose(steps["poa_global"][:, 1].sum(), sums.sum(), rtol=1e-5)


def test_months_weigh_as_much_as_they_last():
    times = xr.date_range("2001-01-01", periods=12, freq="MS", calendar="noleap")
    ghi = np.linspace(150, 260, 12)
    source = xr.Dataset(
        {"ghi": ("time", ghi, {"units": "W m-2"})}, {"time": times, "lat": 5, "lon": 0}
    )
    year = pf.monthly(source, method="sse", outputs="ghi", aggregate="year", units="W m-2")
    np.testing.assert_allclose(year["ghi"], np.average(ghi, weights=times.days_in_month), 1e-6)
    assert year["coverage"] == 1


def local_sums(weather, lon, zone, rule):
    hours = pf.hourly(weather.sel(lon=[lon]))["poa_global"].values.ravel().astype(float)
    hours = pd.Series(
        hours, pd.DatetimeIndex(weather["time_bnds"][:, 0], tz="UTC") + pd.Timedelta("30min")
    )
    groups = hours.tz_convert(zone).resample(rule)
    return groups.sum().tz_localize(None), groups.count().tz_localize(None)


@pytest.mark.filterwarnings("error::perezfast.errors.InputWarning")
@pytest.mark.parametrize(("aggregate", "rule"), [("day", "D"), ("month", "MS")])
@pytest.mark.parametrize(("ours", "theirs"), [("Australia/Sydney",) * 2, (-7, "-07:00")])
def test_periods_follow_a_time_zone_and_its_summer_time(aggregate, rule, ours, theirs):
    weather = grid("2021-03-25", 24 * 14, lat=[-34], lon=[151])
    sums, _ = local_sums(weather, 151, theirs, rule)
    result = pf.hourly(weather.chunk(time=50), aggregate=aggregate, period_tz=ours, units="Wh m-2")
    np.testing.assert_array_equal(result["time"], sums.index)
    np.testing.assert_allclose(result["poa_global"].squeeze(), sums, rtol=1e-6)
    assert (result["coverage"][1:-1] == 1).all()  # also on the day of 25 hours


@pytest.mark.filterwarnings("error::perezfast.errors.InputWarning")
@pytest.mark.parametrize("chunks", [None, {"time": 17, "lon": 2}])
def test_each_cell_has_its_own_solar_days(chunks):
    weather = grid(steps=24 * 5, lat=[-30], lon=[0, 44, 151, 260])
    keywords = {"aggregate": "day", "period_tz": "solar", "units": "Wh m-2"}
    source = weather.chunk(chunks) if chunks else weather
    result = pf.hourly(source, **keywords).compute()
    for lon, zone in {0: "UTC", 44: "+03:00", 151: "+10:00", 260: "-07:00"}.items():
        sums, hours = (
            v.reindex(result["time"].values) for v in local_sums(weather, lon, zone, "D")
        )
        cell = result.sel(lon=lon).squeeze()
        np.testing.assert_allclose(cell["poa_global"], sums, rtol=1e-6)
        np.testing.assert_allclose(cell["coverage"], hours.fillna(0) / 24, rtol=1e-6)
    region = pf.hourly(source, regions=np.ones((1, 4)), **keywords)["poa_global"]
    np.testing.assert_allclose(region[1:4, 0], result["poa_global"][1:4].mean(["lat", "lon"]), 1e-6)


def test_a_zone_needs_a_name_and_periods():
    with pytest.raises(pf.InputError, match="unknown time zone 'Mars'"):
        pf.hourly(grid(steps=24), aggregate="day", period_tz="Mars")
    with pytest.raises(pf.InputError, match="aggregate="):
        pf.hourly(grid(steps=24), period_tz="solar")


@pytest.mark.filterwarnings("error::perezfast.errors.InputWarning")
@pytest.mark.parametrize("regions", [None, np.ones((1, 2))])
def test_a_total_says_when_it_fills_gaps(regions):
    weather = grid("2021-01-30", 24 * 4, lat=[45], lon=[0, 1])
    keywords = {"units": "kWh m-2", "regions": regions}
    gap = weather.drop_isel(time=range(24, 36))
    with pytest.warns(pf.InputWarning, match="covers 75 % of the period from 2021-01-01"):
        pf.hourly(gap, aggregate="month", **keywords)
    with pytest.warns(pf.InputWarning, match="of month 1, and 1 more"):
        pf.hourly(weather, aggregate="climatology", **keywords)
    holed = with_values(weather, ghi=weather["ghi"].where(weather["time"].dt.hour != 12))
    with pytest.warns(pf.InputWarning, match="values are missing"):
        pf.hourly(holed.chunk(time=30), aggregate="all", **keywords).compute()
    # A mean fills nothing, and nor does a cell with no data at all.
    pf.hourly(gap, aggregate="month", regions=regions)
    sea = with_values(weather, ghi=weather["ghi"].where(weather["lon"] == 0))
    pf.hourly(sea, aggregate="all", **keywords)


@pytest.mark.parametrize("regions", [None, np.array([[1, 0], [0, 1]])])
def test_p50_and_p90_are_those_of_the_whole_years(regions):
    times = pd.date_range("2000-07-01", "2012-12-01", freq="MS")
    ghi = np.random.default_rng(3).uniform(150, 250, (len(times), 2))
    ghi[20:23, 1] = np.nan
    places = {"time": times, "lat": ("site", [5, 6]), "lon": ("site", [0, 0])}
    source = xr.Dataset({"ghi": (("time", "site"), ghi, {"units": "W m-2"})}, places).chunk(time=40)
    result = pf.monthly(source, aggregate="interannual", regions=regions).compute()
    years = pf.monthly(source, aggregate="year").compute()
    years = years["poa_global"].where(years["coverage"] == 1).values
    assert result["years"].values.tolist() == [12, 11]
    expected = {
        "": np.nanmean(years, axis=0),
        "_p50": np.nanmedian(years, axis=0),
        "_p90": np.nanpercentile(years, 10, axis=0),
        "_std": np.nanstd(years, axis=0, ddof=1),
    }
    for suffix, values in expected.items():
        np.testing.assert_allclose(result[f"poa_global{suffix}"], values, rtol=1e-4)
    with pytest.raises(pf.InputError, match="two whole calendar years"):
        pf.monthly(source.isel(time=slice(24)), aggregate="interannual")


@pytest.mark.filterwarnings("error::perezfast.errors.InputWarning")
@pytest.mark.parametrize("aggregate", ["day", "month", "climatology", "all"])
@pytest.mark.parametrize(("lon", "zone"), [([10, 12], None), ([150], "+10:00")])
def test_steps_that_are_absent_only_at_night_are_dark(aggregate, lon, zone):
    start = pd.Timestamp("2021-06-01") - pd.Timedelta(hours=10 if zone else 0)
    weather = grid(start, 24 * 30, lat=[47, 48], lon=lon)
    by_day = weather.isel(time=weather["ghi"].max(["lat", "lon"]).values > 0)
    keywords = {"aggregate": aggregate, "period_tz": None if aggregate == "all" else zone}
    for units in "kWh m-2", "W m-2":
        whole, found = (pf.hourly(w, units=units, **keywords) for w in (weather, by_day))
        np.testing.assert_allclose(found["poa_global"], whole["poa_global"], rtol=2e-3)
        np.testing.assert_allclose(found["coverage"], 1, rtol=1e-6)


def test_gaps_by_day_and_night_alike_are_not_dark():
    weather = grid("2021-06-01", 24 * 30, lat=[48], lon=[12])
    some = weather.isel(time=slice(None, None, 5))
    result = pf.hourly(some, outputs="ghi", aggregate="month", units="W m-2")
    assert result["ghi"].item() == pytest.approx(some["ghi"].mean().item(), rel=1e-5)
    assert result["coverage"].item() == pytest.approx(0.2)


def test_a_lost_day_among_absent_nights_is_still_a_gap():
    weather = grid("2021-06-01", 24 * 10, lat=[48], lon=[12]).drop_isel(time=range(72, 96))
    by_day = weather.isel(time=weather["ghi"].values.ravel() > 0)
    with pytest.warns(pf.InputWarning, match="covers 90 % of the record"):
        found = pf.hourly(by_day, outputs="ghi", aggregate="all", units="Wh m-2")["ghi"].item()
    assert found == pytest.approx(weather["ghi"].sum().item() * 10 / 9, rel=1e-5)
