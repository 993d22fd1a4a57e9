"""Sections 7 and 8, from variables under their providers' names."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import perezfast as pf
from tests.reference.weather import cos_zenith

SITE = {"lat": [40.0], "lon": [0.0]}


def dataset(steps, **variables):
    shape = len(*steps.values()), 1, 1
    fields = {
        name: (
            (*steps, *SITE),
            np.broadcast_to(np.reshape(values, (-1, 1, 1)), shape),
            {"units": units},
        )
        for name, (values, units) in variables.items()
    }
    return xr.Dataset(fields, steps | SITE)


def months(**variables):
    return dataset({"month": np.arange(1, 13)}, ghi=(100.0, "W m-2"), **variables)


def era5(tp):
    """Three days, whose first time stamp ends February."""
    time = pd.date_range("2021-03-01", periods=73, freq="h")
    sun = cos_zenith(time - pd.Timedelta("30min"), *map(np.array, SITE.values())).clip(0)
    return dataset(
        {"time": time},
        ssrd=(sun * 700 * 3600, "J m**-2"),
        t2m=(283.15 + 5 * np.cos(np.radians(15 * time.hour)), "K"),
        tp=(tp, "m"),
    )


def test_monthly_means():
    atlas = pf.atlas(
        months(
            temp_air=(293.15, "K"),
            T2MDEW=(9.3, "C"),
            U50M=(6.0, "m/s"),
            V50M=(-8.0, "m/s"),
            pr=(2 / 86400, "kg m-2 s-1"),
        ),
        vegetation="water",
    ).squeeze()
    expected = {
        "temp_air": 20,
        "relative_humidity": 50,
        "wind_speed_50m": 10,
        "wind_speed_10m": 8.5,
        "precipitation": 2,
        "heating_degree_days": 0,
        "cooling_degree_days": 2 * 365.25,
    }
    assert {name: atlas[f"{name}_annual"].item() for name in expected} == pytest.approx(
        expected, rel=5e-3
    )


def test_hours():
    atlas = pf.atlas(era5(1e-4)).squeeze()
    march = atlas.sel(month=3)
    assert march["precipitation"] == pytest.approx(2.4, rel=1e-3)
    assert march["temp_air_range"] == pytest.approx(10, abs=0.1)
    assert march["heating_degree_days"] == pytest.approx(8 * 31, rel=1e-3)
    assert atlas["temp_air"].count() == 1  # and not February, from its last hour


@pytest.mark.parametrize(
    ("variables", "advice"),
    [({"tp": (0.002, "m")}, {"tp": "m day-1"}), ({"hurs": (50.0, "")}, {"hurs": "%"})],
)
def test_doubtful_units_are_left_out_with_advice_that_works(variables, advice):
    weather = months(**variables)
    with pytest.warns(pf.InputWarning, match="left out") as warned:
        without = pf.atlas(weather)
    assert {"units": advice} in [each.message.keywords for each in warned]
    (name,) = (n for n in pf.atlas(weather, units=advice) if n not in without and "annual" not in n)
    assert name in ("precipitation", "relative_humidity")


def test_the_jobs_read_none_of_it():
    assert list(pf.open_weather(months(hurs=(50.0, "furlongs")))) == ["ghi"]


def test_real_era5(real_file):
    path = real_file("grids/era5_old_cds_cornwall_201805.nc")
    may, raw = pf.atlas(path).sel(month=5), xr.load_dataset(path)
    assert may["precipitation"].mean() == pytest.approx(24e3 * raw["tp"].mean().item(), rel=0.01)
    assert may["temp_air"].mean() == pytest.approx(raw["t2m"].mean().item() - 273.15, abs=0.05)


def test_totals_that_run_through_the_day():
    weather = era5(1e-4)
    days = (weather["time"] - np.timedelta64(1, "h")).dt.floor("D").values
    for name in "ssrd", "tp":
        running = pd.Series(weather[name].values.ravel()).groupby(days).cumsum()
        weather[name] = weather[name].copy(data=running.to_numpy()[:, None, None])
    march = pf.atlas(weather, accumulated="day").sel(month=3)
    assert march["precipitation"].item() == pytest.approx(2.4, rel=1e-3)
