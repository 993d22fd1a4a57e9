"""The outputs that follow from the sun alone, and the surfaces' angles, in results."""

from typing import get_args

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import perezfast as pf
from perezfast import choices
from perezfast.jobs.models.decompositions import DECOMPOSITIONS
from perezfast.jobs.models.skies import SKIES
from tests.reference.weather import grid

LATS = [-89.0, -34.0, 0.0, 52.0, 70.0]


def minutes(start, days, lat, lon):
    """pvlib's extraterrestrial irradiance on the horizontal."""
    times = pd.date_range(start, periods=720 * days, freq="2min") + pd.Timedelta("1min")
    zenith = pvlib.solarposition.ephemeris(times, lat, lon)["zenith"]
    return pvlib.irradiance.get_extra_radiation(times) * np.cos(np.radians(zenith)).clip(0)


def test_each_hour_s_extraterrestrial_irradiance_is_its_mean():
    weather = grid("2021-05-20", 48, lat=LATS, lon=[170])
    result = pf.hourly(weather, outputs=["ghi_extra", "clearness_index", "poa_global"])
    start = weather["time_bnds"].values[0, 0]
    for lat in LATS:
        expected = minutes(start, 2, lat, 170).resample("1h").mean()
        np.testing.assert_allclose(result["ghi_extra"].sel(lat=lat).squeeze(), expected, atol=0.6)
    index = weather["ghi"] / result["ghi_extra"].where(result["ghi_extra"] > 0)
    np.testing.assert_allclose(result["clearness_index"], index, rtol=1e-5)


@pytest.mark.parametrize("lat", LATS)
def test_a_month_is_the_mean_of_its_days_even_in_the_dark(lat):
    ghi = pd.Series(0.0, pd.date_range("2021-03-01", periods=2, freq="MS"), name="ghi")
    weather = pf.open_weather(ghi, lat=lat, lon=0, units="W m-2", interval="month", label="start")
    outputs = ["ghi_extra", "daylight_hours", "sunset_hour_angle"]
    march = pf.monthly(weather, outputs=outputs, units="W m-2").isel(time=0)
    expected = minutes("2021-03-01", 31, lat, 0)
    assert float(march["ghi_extra"]) == pytest.approx(expected.mean(), abs=0.7)
    assert float(march["daylight_hours"]) == pytest.approx(24 * (expected > 0).mean(), abs=0.1)
    assert float(march["sunset_hour_angle"]) == pytest.approx(7.5 * float(march["daylight_hours"]))


def test_the_noon_sun_at_the_solstice():
    weather = grid("2021-06-21", 24, lat=LATS, lon=[0]).chunk(time=10)
    result = pf.hourly(weather, outputs="noon_elevation", aggregate="all", units="kWh m-2")
    expected = 90 - abs(np.array(LATS) - 23.437)
    np.testing.assert_allclose(result["noon_elevation"].squeeze(), expected, atol=0.02)


def test_surfaces_carry_their_angles():
    weather = grid("2021-06-21", 24, lat=[-34, 52], lon=[0])
    result = pf.hourly(weather, [pf.Fixed([20, 90], [180, 90]), pf.DualAxis(), pf.VerticalAxis(40)])
    np.testing.assert_equal(result["surface_tilt"].values, [20, 90, np.nan, 40])
    np.testing.assert_equal(result["surface_azimuth"].values, [180, 90, np.nan, np.nan])
    result = pf.hourly(weather, pf.Fixed([0, "latitude"]))
    np.testing.assert_equal(result["surface_tilt"].values, [[0, 0], [34, 52]])
    single = {str(tilt): pf.hourly(weather, pf.Fixed(tilt))["poa_global"] for tilt in (10, 30)}
    assert xr.Dataset(single)["30"].attrs["surface_tilt"] == 30


def test_the_signatures_name_every_model():
    assert set(get_args(choices.SkyName)) == set(SKIES)
    assert set(get_args(choices.DecompositionName)) == set(DECOMPOSITIONS)
