"""Resampled files, typical years, mean days, changing steps and absent nights."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import perezfast as pf
from tests.weather.made import era5, first_bounds, hours, light, named, refusal, strict

pytestmark = strict
GHI = light(hours("2021-03-01", 61 * 24))
SITE = {"lat": 52.0, "lon": 10.0, "label": "end"}


def at_site(times, before="30min"):
    return light(times, [52.0], [10.0], before)[:, 0, 0].to_series()


def as_cdo(hourly, freq, method):
    """CDO's bounds are the first and the last time stamp that it took in."""
    times = hourly.time.to_series().resample(freq)
    bounds = np.stack([times.first(), times.last()], 1)
    made = getattr(hourly.resample(time=freq), method)(keep_attrs=True)
    for variable in made.data_vars.values():
        variable.attrs["cell_methods"] = f"time: {method}"
    made = made.assign_coords(time=bounds[:, 0] + np.diff(bounds)[:, 0] / 2)
    return made.assign(time_bnds=(("time", "bnds"), bounds))


@pytest.mark.parametrize("method", ["mean", "sum"])
@pytest.mark.parametrize("freq", ["1D", "MS"])
def test_era5_after_cdo_or_xarray(freq, method):
    expected = GHI.resample(time=freq).mean()
    by_xarray = getattr(era5(GHI).resample(time=freq), method)(keep_attrs=True)
    for source in as_cdo(era5(GHI), freq, method), by_xarray, by_xarray.chunk(time=1):
        weather = pf.open_weather(source)
        assert_allclose(weather.ghi, expected, rtol=1e-5)
        assert first_bounds(weather)[0] == "2021-03-01 00:00"
    alone = as_cdo(era5(GHI), freq, method).isel(time=[0])
    assert_allclose(pf.open_weather(alone).ghi, expected[:1], rtol=1e-5)


def test_a_day_that_cdo_had_only_a_part_of():
    with pytest.warns(pf.InputWarning, match="2021-03-03 00:00, which it covers only in part"):
        weather = pf.open_weather(as_cdo(era5(GHI[:58]), "1D", "sum"))
    assert weather.sizes["time"] == 2


def test_hours_that_cdo_averaged():
    source = as_cdo(era5(GHI[:72]), "3h", "mean").assign_attrs(history="cdo timselmean,3 a b")
    weather = pf.open_weather(source)
    assert_allclose(weather.ghi, GHI[:72].coarsen(time=3).mean(), rtol=1e-5)
    assert first_bounds(weather) == ["2021-02-28 23:00", "2021-03-01 02:00"]


@pytest.mark.parametrize("method", ["mean", "sum"])
@pytest.mark.parametrize("step", [3, 6])
def test_hours_that_xarray_averaged(step, method):
    source = getattr(era5(GHI[:240]).resample(time=f"{step}h"), method)(keep_attrs=True)
    weather = pf.open_weather(source)
    assert_allclose(weather.ghi, GHI[:240].coarsen(time=step).mean(), rtol=1e-5)
    assert first_bounds(weather) == ["2021-02-28 23:00", f"2021-03-01 0{step - 1}:00"]


def test_a_convention_does_not_outlive_resampling():
    merra = named(light(hours("2020-06-01 00:30"), before="0min"), "SWGDN", "W m-2")
    assert "label='start' fits" in refusal(merra.resample(time="3h").mean(keep_attrs=True))
    instants = (
        GHI.assign_attrs(cell_methods="time: point").resample(time="1D").mean(keep_attrs=True)
    )
    assert first_bounds(pf.open_weather(instants)) == ["2021-03-01 00:00", "2021-03-02 00:00"]


def test_mean_days_by_hour():
    middles = hours("2021-10-16 00:30", 24).append(hours("2021-11-15 00:30", 24))
    firsts = hours("2021-10-01 00:30", 24).append(hours("2021-11-01 00:30", 24))
    merra = named(light(middles, before="0min").assign_coords(time=firsts), "SWGDN", "W m-2")
    with pytest.warns(pf.InputWarning, match="mean day by hour"):
        assert pf.open_weather(merra).indexes["time"].equals(middles)
    october = merra.isel(time=slice(24)).assign_attrs(ShortName="M2TUNXRAD")
    assert pf.open_weather(october).indexes["time"].equals(middles[:24])
    true_firsts = named(light(firsts, before="0min"), "SWGDN", "W m-2")
    assert pf.open_weather(true_firsts, interval="1h").indexes["time"].equals(firsts)


def test_a_table_of_months_by_hours():
    means = GHI.groupby(["time.month", "time.hour"]).mean(keep_attrs=True)
    weather = pf.open_weather(means, label="end")
    assert_allclose(weather.ghi[24:], means.sel(month=4).transpose("hour", ...))
    assert first_bounds(weather) == ["1990-03-15 23:00", "1990-03-16 00:00"]


@pytest.mark.parametrize("tz", [None, "-08:00", "+10:00"])
@pytest.mark.parametrize("is_sorted", [False, True])
def test_a_typical_year_in_a_dataframe(tz, is_sorted):
    east = int(tz[:3]) if tz else 0
    starts = hours("2001", 8760)
    ghi = light(starts - pd.Timedelta(hours=east), [35.0], [15.0 * east], "-30min").values.ravel()
    years = np.array([2005, 1996, 2008, 1999, 2000, 2001, 2001, 1998, 2012, 2003, 1997, 2004])
    parts = {"year": years[starts.month - 1], "month": starts.month, "day": starts.day}
    ends = pd.to_datetime(pd.DataFrame(parts | {"hour": starts.hour})) + pd.Timedelta("1h")
    table = pd.DataFrame({"ghi": ghi}, pd.DatetimeIndex(ends).tz_localize(tz))
    weather = pf.open_weather(
        table.sort_index() if is_sorted else table, lat=35, lon=15 * east, label="end"
    )
    assert first_bounds(weather) == ["1990-01-01 00:00", "1990-01-01 01:00"]
    assert_allclose(weather.ghi, np.roll(ghi, -east))


def test_years_apart_are_not_a_typical_year():
    for second in "2019-06-01", "2019-09-01":
        times = hours("2017-06-01").append(hours(second))
        assert pf.open_weather(at_site(times), **SITE).indexes["time"].equals(times)


def test_a_logger_that_changes_its_step():
    slow, fast = (
        at_site(hours("2022-06-01 01:00", 48)),
        at_site(hours("2022-06-03 00:10", 144, "10min"), "5min"),
    )
    weather = pf.open_weather(pd.concat([slow, fast]).drop(fast.index[[70, 72]]), **SITE)
    minutes = np.diff(weather.time_bnds)[:, 0] / np.timedelta64(1, "m")
    assert minutes.tolist() == [60] * 48 + [10] * 142


def mean_ghi(rows):
    result = pf.hourly(pf.open_weather(rows, **SITE), outputs="ghi", aggregate="all", units="W m-2")
    return float(result.ghi)


def test_absent_nights_are_dark():
    whole = at_site(hours("2022-06-01 01:00", 96))
    assert_allclose(mean_ghi(whole[whole > 0]), whole.mean(), rtol=1e-5)


def test_absent_daylight_is_not():
    whole = at_site(hours("2022-06-01 01:00", 240))
    patchy = whole[np.random.default_rng(0).random(240) > 0.2]
    assert_allclose(mean_ghi(patchy), patchy.mean(), rtol=1e-5)
    lacking = whole[(whole > 0) & (whole.index.day != 5)]
    assert_allclose(mean_ghi(lacking), lacking.sum() / (9 * 24), rtol=0.01)


@pytest.mark.parametrize("units", ["kWh m-2 month-1", "kWh m-2"])
def test_a_month_is_its_own_length(units):
    days = hours("2021", 12, "MS").days_in_month.to_numpy()
    table = pd.DataFrame({"ghi": 4.8 * days}, pd.RangeIndex(1, 13, name="month"))
    assert_allclose(pf.open_weather(table, lat=0, lon=0, units=units).ghi, 200, rtol=1e-6)
