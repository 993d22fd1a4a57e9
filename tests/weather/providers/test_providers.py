"""Each provider's conventions, on made-up files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import perezfast as pf
from tests.weather.made import (
    era5,
    first_bounds,
    hours,
    light,
    months,
    named,
    refusal,
    saved,
    strict,
)

pytestmark = strict
GHI = light(hours())


@pytest.mark.parametrize("name", ["msdwswrf", "avg_sdswrf"])
def test_era5_mean_rates(name):
    weather = pf.open_weather(named(GHI, name, "W m**-2").rename(time="valid_time"))
    assert_allclose(weather.ghi, GHI)
    assert first_bounds(weather) == ["2020-05-31 23:00", "2020-06-01 00:00"]


def test_era5_every_third_hour_holds_one_hour_totals():
    weather = pf.open_weather(era5(GHI[::3]))
    assert_allclose(weather.ghi, GHI[::3], rtol=1e-6)
    assert first_bounds(weather) == ["2020-05-31 23:00", "2020-06-01 00:00"]


@pytest.mark.parametrize("in_file", [False, True])
def test_era5t_releases_are_joined(tmp_path, in_file):
    whole = era5(GHI)
    is_final = whole.time < whole.time[40]
    both = xr.concat(
        [whole.where(is_final), whole.where(~is_final)], pd.Index([1, 5], name="expver")
    )
    both = both.transpose("time", "expver", ...)
    weather = pf.open_weather(saved(both, tmp_path / "a.nc") if in_file else both)
    assert_allclose(weather.ghi, GHI, rtol=1e-6)


def test_era5_monthly_means_are_totals_per_day():
    def stamped(value, name, units, hour):
        field = months([10.0, 9], [0.0, 1], value).rename(month="time")
        return named(
            field.assign_coords(time=hours("2020", 12, "MS") + pd.Timedelta(hours=hour)),
            name,
            units,
        )

    monthly = stamped(200 * 86400, "ssrd", "J m**-2", 6)
    weather = pf.open_weather([monthly, stamped(283.15, "t2m", "K", 0)])
    assert_allclose(weather.ghi, 200, rtol=1e-6)
    assert_allclose(weather.temp_air, 10, atol=1e-4)
    assert first_bounds(weather) == ["2020-01-01 00:00", "2020-02-01 00:00"]
    assert "interval=" in refusal(monthly.isel(time=[0]))


@pytest.mark.parametrize("lon", [-120.0, 10.0, 150.0])
@pytest.mark.parametrize("cut", [24, 25, 37])
def test_running_totals_across_files_and_chunks(tmp_path, monkeypatch, lon, cut):
    monkeypatch.setattr("perezfast.weather.combine.lazy_array.CHUNK_VALUES", 20)
    ghi = light(hours("2020-06-01 01:00"), lons=[lon, lon + 0.1])
    totals = era5(ghi, running=True)
    for name, part in ("b", slice(cut)), ("a", slice(cut, None)):
        encoding = {"ssrd": {"chunksizes": (5, 2, 2), "zlib": True}}
        saved(totals.isel(time=part), tmp_path / f"{name}.nc", encoding=encoding)
    weather = pf.open_weather(tmp_path)
    assert weather.ghi.data.npartitions > 10
    assert_allclose(weather.ghi, ghi, atol=0.01)
    later = pf.open_weather(tmp_path, start="2020-06-02T09:00")
    assert_allclose(later.ghi, ghi.sel(time=later.time), atol=0.01)


def test_running_totals_in_memory_and_every_third_hour():
    ghi = light(hours("2020-06-01 01:00"))
    totals = era5(ghi, running=True)
    for source in totals, totals.chunk(time=7):
        assert_allclose(pf.open_weather(source).ghi, ghi, atol=0.01)
    weather = pf.open_weather(totals.isel(time=slice(2, None, 3)))
    assert_allclose(weather.ghi, ghi.coarsen(time=3).mean(), atol=0.01)
    assert first_bounds(weather) == ["2020-06-01 00:00", "2020-06-01 03:00"]


def test_a_missing_running_total_loses_only_the_next_hour():
    ghi = light(hours("2020-06-01 01:00"))
    with pytest.warns(pf.InputWarning, match="NaN at 2020-06-01 12:00"):
        weather = pf.open_weather(era5(ghi, running=True).drop_isel(time=10))
    assert np.flatnonzero(weather.ghi.isnull().any(["lat", "lon"])).tolist() == [10]


def test_totals_that_could_be_either_kind():
    dawn = era5(light(hours("2020-03-01 07:00", 2), lats=[50.1, 50.0], lons=[10.0, 10.1]))
    assert "accumulated=" in refusal(dawn)
    assert_allclose(pf.open_weather(dawn, accumulated="step").ghi, dawn.ssrd / 3600, rtol=1e-6)


def test_merra2_albedo_is_filled_in_the_dark():
    ghi = light(hours("2020-06-01 00:30"), before="0min")
    merra = named(ghi, "SWGDN", "W m-2").merge(named(xr.where(ghi > 0, 0.3, np.nan), "ALBEDO", "1"))
    weather = pf.open_weather(merra)
    assert first_bounds(weather) == ["2020-06-01 00:00", "2020-06-01 01:00"]
    assert_allclose(weather.albedo, xr.where(ghi > 0, 0.3, 0.2), rtol=1e-6)


def test_ceres_climatology_with_albedo():
    down = months([0.5, 1.5], [200.5, 201.5], 200).rename(month="ctime")
    ceres = named(down, "sfc_sw_down_all_clim", "W m-2").merge(
        named(down / 4, "sfc_sw_up_all_clim", "W m-2")
    )
    weather = pf.open_weather(ceres)
    assert weather.ghi.dims == ("month", "lat", "lon")
    assert_allclose(weather.albedo, 0.25)


def test_power_keeps_the_equator_and_drops_the_year(tmp_path):
    coords = {"time": np.arange(202201, 202214), "lat": [0.0, 1.0], "lon": [0.0, 1.0]}
    power = named(
        xr.DataArray(np.full((13, 2, 2), 17.28), coords), "ALLSKY_SFC_SW_DWN", "MJ/m^2/day"
    )
    weather = pf.open_weather(
        saved(power, tmp_path / "p.nc", encoding={"lat": {"_FillValue": 0.0}})
    )
    assert weather.lat.values.tolist() == [0, 1]
    assert_allclose(weather.ghi, np.full((12, 2, 2), 200), rtol=1e-6)


@pytest.mark.parametrize(("calendar", "february"), [("noleap", 28), ("360_day", 30)])
def test_cordex_calendars_and_rotated_pole(tmp_path, calendar, february):
    times = xr.date_range("2020-01-01 12:00", periods=90, calendar=calendar, use_cftime=True)
    coords = {"time": times, "rlat": [0.0, 1.0], "rlon": [0.0, 1.0]}
    cordex = named(xr.DataArray(np.full((90, 2, 2), 50.0), coords), "rsds", "W m-2")
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
    }
    path = saved(cordex.assign(rotated_pole=((), 0, pole)), tmp_path / "c.nc")
    weather = pf.open_weather(path, start="2020-02", end="2020-02")
    assert weather.sizes["time"] == february
    assert weather.rotated_pole.attrs == pole
    # EURO-CORDEX's origin, and one degree up its meridian.
    assert_allclose(weather.lat[:, 0], [50.75, 51.75])
    assert_allclose(weather.lon[:, 0], [18, 18])


def test_months_since(tmp_path):
    field = months([0.0], [0.0]).rename(month="time")
    time = ("time", np.arange(12) + 0.5, {"units": "months since 1999-07-01"})
    weather = pf.open_weather(saved(field.assign_coords(time=time), tmp_path / "m.nc"))
    assert first_bounds(weather) == ["1999-07-01 00:00", "1999-08-01 00:00"]


def test_any_cf_file():
    field = GHI.assign_attrs(standard_name="surface_downwelling_shortwave_flux_in_air")
    dataset = field.transpose("lon", "time", "lat").to_dataset(name="sw")
    assert "label=" in refusal(dataset)
    bounds = np.stack([hours("2020-05-31 23:00"), hours()], axis=1)
    assert_allclose(pf.open_weather(dataset.assign(time_bnds=(("time", "nv"), bounds))).ghi, GHI)


@pytest.mark.parametrize(
    ("source", "keywords", "words"),
    [
        (named(GHI, "rss", "W m-2"), {}, "net shortwave"),
        (named(GHI, "sunshine", "W m-2"), {}, "variables={'ghi': 'NAME'}"),
        (named(GHI, "ssrd", "furlongs"), {}, "unknown units 'furlongs'"),
        (era5(GHI), {"variables": {"ghi": "SSRD"}}, "the input has ssrd"),
        (era5(GHI), {"label": "middle"}, "choose from start"),
        (era5(GHI), {"bbox": (0, 0, 1, 1)}, "holds no cell"),
        (era5(GHI), {"start": "2021"}, "leave no step"),
        (era5(GHI), {"end": "01/06/2020"}, "is not a date"),
        (era5(GHI), {"grid": 0.7}, "divides 180"),
        (era5(GHI), {"altitude": 50000}, "impossible"),
        (era5(GHI), {"mask": "lsm"}, "neither a file nor"),
        (GHI, {"accumulated": "day", "label": "instant"}, "do not run on"),
        (era5(GHI), {"accumulated": "5h"}, "divides the day"),
        ("nowhere/*.nc", {}, "no file matches"),
    ],
)
def test_refusals(source, keywords, words):
    assert words in refusal(source, **keywords)
