"""Totals and means that run on, against the steps from which they were made."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import perezfast as pf
from tests.weather.made import first_bounds, hours, light, named, refusal, saved, strict

pytestmark = strict
HOUR = pd.Timedelta("1h")


def running(ghi, every=None, first=0, mean=False):
    """Hourly means as totals or means since each restart, or since the start."""
    count = np.arange(ghi.sizes["time"])
    cycle = (count - first) // every if every else 0 * count
    sums = pd.DataFrame(ghi.values.reshape(count.size, -1)).groupby(cycle)
    divisor = sums.cumcount().to_numpy()[:, None] + 1 if mean else 1 / 3600
    return ghi.copy(data=(sums.cumsum().to_numpy() / divisor).reshape(ghi.shape))


def sunshine(lon=10.0, start="2020-06-01 01:00", count=72):
    return light(hours(start, count), lons=[lon, lon + 0.25])


@pytest.mark.parametrize("lon", [-120.0, 10.0, 90.0, 150.0])
@pytest.mark.parametrize(("every", "stride"), [(12, 3), (12, 1), (6, 1), (None, 1), (None, 3)])
def test_totals_show_when_they_restart(lon, every, stride):
    ghi = sunshine(lon)
    totals = named(running(ghi, every)[stride - 1 :: stride], "ssrd", "J m**-2")
    assert_allclose(pf.open_weather(totals).ghi, ghi.coarsen(time=stride).mean(), atol=0.05)


@pytest.mark.parametrize("lon", [-120.0, -60.0, 10.0, 90.0, 150.0])
@pytest.mark.parametrize("stride", [1, 3, 6])
def test_hourly_totals_are_not_taken_to_run_on(lon, stride):
    ghi = sunshine(lon)[stride - 1 :: stride]
    assert_allclose(pf.open_weather(named(ghi * 3600, "ssrd", "J m**-2")).ghi, ghi, rtol=1e-5)


@pytest.mark.parametrize("mean", [False, True])
@pytest.mark.parametrize(("every", "keyword"), [(6, "6h"), (24, "day"), (None, "forecast")])
def test_the_keyword_serves_any_variable(every, keyword, mean):
    ghi = sunshine()
    source = named(running(ghi, every, mean=mean), "ghi", "W m-2" if mean else "J m-2")
    for each in source, source.chunk(time=5):
        weather = pf.open_weather(each, accumulated=keyword)
        assert_allclose(weather.ghi, ghi, atol=0.05)
    assert first_bounds(weather) == ["2020-06-01 00:00", "2020-06-01 01:00"]


def test_a_forecast_whose_steps_lengthen():
    ghi = sunshine(150.0)
    ends = np.r_[1:13, 15:49:3, 54:73:6]
    start = xr.zeros_like(ghi[:1]).assign_coords(time=ghi.time[:1] - HOUR)
    totals = xr.concat([start, running(ghi)[ends - 1]], "time")
    weather = pf.open_weather(named(totals, "ssrd", "J m**-2"))
    means = [ghi[a:b].mean("time") for a, b in zip(np.r_[0, ends], ends, strict=False)]
    assert_allclose(weather.ghi, means, atol=0.05)
    assert (np.diff(weather.time_bnds)[:, 0] / HOUR).tolist() == np.diff(np.r_[0, ends]).tolist()


def test_a_forecast_without_its_first_steps():
    ghi = sunshine()
    weather = pf.open_weather(named(running(ghi)[14:], "ssrd", "J m**-2"))
    assert weather.ghi[0].isnull().all()
    assert_allclose(weather.ghi[1:], ghi[15:], atol=0.05)


def as_cfgrib(field, start):
    steps = field.time.values - np.datetime64(start)
    field = field.rename(time="step").assign_coords(step=steps, time=pd.Timestamp(start))
    return field.assign_coords(valid_time=field.time + field.step)


def test_overlapping_forecasts_are_each_used_until_the_next():
    ghi = sunshine(count=96)
    runs = []
    for first in 0, 24, 48:
        part = ghi[first : first + 36]
        zero = xr.zeros_like(part[:1]).assign_coords(time=part.time[:1] - HOUR)
        runs.append(as_cfgrib(xr.concat([zero, running(part)], "time"), zero.time.values[0]))
    table = xr.concat(runs, "time", coords="different", compat="equals")
    assert_allclose(pf.open_weather(named(table, "ssrd", "J m**-2")).ghi, ghi[:84], atol=0.05)


def test_dwd_adds_running_means_of_direct_and_diffuse():
    ghi = sunshine()
    means = as_cfgrib(running(ghi, mean=True), "2020-06-01")
    icon = xr.merge(
        [named(means * 0.7, "ASWDIR_S", "W m-2"), named(means * 0.3, "ASWDIFD_S", "W m-2")],
        compat="equals",
    )
    for source in icon, icon.drop_vars("valid_time"):
        weather = pf.open_weather(source)
        assert_allclose(weather.ghi, ghi, atol=0.05)
        assert_allclose(weather.dhi, 0.3 * ghi, atol=0.05)
    assert "add the step before it" in refusal(icon.isel(step=[26]))


@pytest.mark.parametrize("lon", [-110.0, 10.0, 120.0])
def test_wgrib2_hides_that_means_run_on(lon):
    ghi = sunshine(lon)
    weather = pf.open_weather(named(running(ghi, 6, mean=True), "DSWRF_surface", "W/m^2"))
    assert_allclose(weather.ghi, ghi, atol=0.05)
    assert "every 6h" in weather.attrs["perezfast_reading"]


def test_means_at_the_end_that_outgrow_the_cycle():
    ghi = sunshine(count=96)
    tail = ghi[48:].coarsen(time=12, coord_func="max").mean()
    source = xr.concat([running(ghi[:48], 6, mean=True), tail], "time")
    assert_allclose(pf.open_weather(named(source, "dswrf", "W m-2")).ghi, ghi[:48], atol=0.05)


def test_ranges_that_share_a_start_across_files(tmp_path):
    ghi = sunshine(count=18)
    means = named(running(ghi, 6, mean=True), "sdswrf", "W m-2")
    origins = (means.time - HOUR).dt.floor("6h")
    means["time_bnds"] = ("time", "nv"), np.stack([origins, means.time], 1)
    for hour in range(18):
        saved(means.isel(time=[hour]), tmp_path / f"f{hour:03}.nc")
    assert_allclose(pf.open_weather(tmp_path).ghi, ghi, atol=0.05)
    assert_allclose(pf.open_weather(tmp_path, start="2020-06-01T09:00").ghi, ghi[9:], atol=0.05)
    assert "say that it runs on" in refusal(tmp_path, accumulated="step")


def test_era5_land_at_midnight_is_the_day_before():
    ghi = light(hours("2020-06-02 01:00"), lons=[10.0, 10.1])
    totals = named(running(ghi, 24)[23::24], "ssrd", "J m**-2")
    for source, keywords in (totals, {}), (totals.isel(lat=0, lon=0), {"accumulated": "day"}):
        weather = pf.open_weather(source, **keywords)
        assert first_bounds(weather) == ["2020-06-02 00:00", "2020-06-03 00:00"]
    assert_allclose(weather.ghi, ghi[:, 0, 0].coarsen(time=24).mean(), rtol=1e-5)


@pytest.mark.parametrize("lon", [-120.0, 10.0, 90.0])
@pytest.mark.parametrize("step", [3, 6])
def test_totals_over_several_hours_with_no_attributes(lon, step):
    means = sunshine(lon).coarsen(time=step, coord_func="max").mean()
    weather = pf.open_weather(named(means * 3600 * step, "ssrd", "J m**-2"))
    assert_allclose(weather.ghi, means, rtol=1e-5)


def test_a_restart_that_the_values_cannot_settle():
    ghi = sunshine(-60.0)
    totals = named(running(ghi, 24)[5::6], "ssrd", "J m**-2")
    with pytest.warns(pf.InputWarning, match="accumulated='day' or accumulated='12h'"):
        assert_allclose(pf.open_weather(totals).ghi, ghi.coarsen(time=6).mean(), atol=0.05)


def test_a_seasonal_forecast_has_daily_steps():
    ghi = sunshine(count=240)
    totals = named(as_cfgrib(running(ghi)[23::24], "2020-06-01"), "ssrd", "J m**-2")
    weather = pf.open_weather(totals)
    assert_allclose(weather.ghi, ghi.coarsen(time=24).mean(), atol=0.05)
    assert first_bounds(weather) == ["2020-06-01 00:00", "2020-06-02 00:00"]
