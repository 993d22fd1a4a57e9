"""``turbidity``: the correction of the beam for haze."""

import json

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import perezfast as pf
from perezfast.jobs.models.turbidity import climatology
from tests.jobs.test_distribution import grid, monthly, raised, top_of_atmosphere

LAT = np.array([-33.5, -1.0, 12.0, 47.25])


@pytest.fixture(scope="module")
def weather():
    return grid(top_of_atmosphere(LAT) * [0.45, 0.55, 0.62], LAT)


def test_the_default_is_near_the_annual_mean_of_pvlibs_look_up():
    rng = np.random.default_rng(15)
    lat = np.r_[rng.uniform(-90, 90, 8), 90, -90, 10.5, 0]
    lon = np.r_[rng.uniform(-180, 180, 8), -180, 179.99, 9.5, 0]
    months = pd.date_range("2021", periods=12, freq="MS")
    theirs = [
        pvlib.clearsky.lookup_linke_turbidity(months, *place, interp_turbidity=False).mean()
        for place in zip(lat, lon, strict=True)
    ]
    for east in (lon, lon % 360):
        sites = xr.Dataset(coords={"lat": ("site", lat), "lon": ("site", east)})
        miss = abs(climatology(sites).values - theirs)
        assert miss.max() < 0.4
        assert np.median(miss) < 0.05


def test_the_result_records_its_turbidity(weather):
    for given, recorded in ((None, "climatology"), (4, 4), (False, None)):
        parameters = json.loads(monthly(weather, turbidity=given).attrs["perezfast_parameters"])
        assert parameters.get("turbidity") == recorded


def test_haze_turns_beam_into_diffuse_and_is_flagged(weather):
    clean, dusty = (monthly(weather, pf.Fixed(0), turbidity=value) for value in (3, 6))
    assert (dusty["dni"] < clean["dni"]).all()
    np.testing.assert_allclose(dusty["poa_global"], weather["ghi"], rtol=1e-4)
    assert raised(dusty, "hazy_sky").all()
    assert not raised(clean, "hazy_sky").any()


def test_a_field_by_month_is_its_numbers_and_a_gap_in_it_stays_a_gap(weather):
    field = xr.DataArray([3.0] * 6 + [6.0] * 5 + [np.nan], {"month": np.arange(1, 13)})
    found = monthly(weather.chunk(lat=1), turbidity=field)["dni"]
    for months, value in ((slice(6), 3), (slice(6, 11), 6)):
        np.testing.assert_allclose(found[months], monthly(weather, turbidity=value)["dni"][months])
    assert found[11].isnull().all()
    by_place = xr.full_like(weather["ghi"][0], 4).drop_vars("month").where(weather["lat"] > 0)
    found = monthly(weather, turbidity=by_place)
    for name in ("dni", "dhi", "poa_global"):
        assert (found[name].isnull() == by_place.isnull()).all()


def test_the_inputs_own_components_are_not_corrected(weather):
    given = weather.assign(dhi=(weather["ghi"] * 0.4).assign_attrs(weather["ghi"].attrs))
    xr.testing.assert_identical(monthly(given), monthly(given, turbidity=False))


@pytest.mark.parametrize(
    "keywords",
    [{"turbidity": 0.2}, {"turbidity": "dust"}, {"turbidity": 4, "method": "sse"}],
)
def test_a_bad_turbidity_is_named(weather, keywords):
    with pytest.raises(pf.InputError, match="turbidity"):
        monthly(weather, **keywords)


@pytest.mark.parametrize("station", ["bauchi_2021-22", "navrongo_2022"])
@pytest.mark.parametrize(("job", "period"), [(pf.monthly, "month"), (pf.daily, "day")])
def test_a_years_dni_in_the_sahel(real_file, station, job, period):
    path = real_file(f"climates/{station}_60min.csv")
    measured = pf.hourly(path, outputs=["ghi", "dni"], aggregate=period, units="W m-2").load()
    measured = measured.isel(time=(measured["coverage"] > 0.9).values)
    weather = measured[["ghi", "time_bnds"] if "time_bnds" in measured else ["ghi"]]
    error = {
        turbidity: job(weather, outputs="dni", units="W m-2", turbidity=turbidity)["dni"].sum()
        / measured["dni"].sum()
        - 1
        for turbidity in (None, False)
    }
    assert abs(error[None]) < 0.2 < error[False]
