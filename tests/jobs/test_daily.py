"""The daily job."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import perezfast as pf
from perezfast.errors import InputError
from perezfast.jobs.models.turbidity import climatology
from tests.reference.distribution import distribution
from tests.reference.weather import no_computing

# Some inputs are impossible on purpose, and the reader says so.
pytestmark = pytest.mark.filterwarnings("ignore::perezfast.errors.InputWarning")

WATTS = {"units": "W m-2"}
ALL = ["ghi", "dni", "dhi", "poa_global"]
LAT = np.array([-80.0, -34, 0, 52, 70])


def days(times, ghi):
    coords = {"time": times, "lat": LAT, "lon": [0.0, 170]}
    values = np.broadcast_to(ghi, (len(times), len(LAT), 2)).astype(np.float32)
    return pf.open_weather(xr.Dataset({"ghi": (tuple(coords), values, WATTS)}, coords))


def daily(source, surface=None, outputs=ALL, **keywords):
    return pf.daily(source, surface, outputs=outputs, **WATTS, **keywords)


@pytest.fixture(scope="module")
def year():
    """Random days, from dark to brighter than the sun allows."""
    ghi = np.random.default_rng(5).uniform(0, 1, (365, len(LAT), 2)) ** 2 * 400
    return days(pd.date_range("2021-01-01", periods=365), ghi)


@pytest.fixture(scope="module")
def greensboro():
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    hours = pf.open_weather(path)
    return pf.hourly(hours, pf.Fixed(40), outputs=ALL, aggregate="day", **WATTS)


def test_each_day_has_its_own_sun(year):
    some = year.isel(time=slice(None, None, 11))
    result = daily(year, [pf.Fixed(40, 180), pf.Fixed(90, 90)]).sel(time=some["time"])
    expected = distribution(
        some["ghi"].values,
        LAT,
        some["time_bnds"].values,
        [40, 90],
        [180, 90],
        turbidity=climatology(year).values,
    )
    for name, values in zip(ALL[1:], expected, strict=True):
        miss = abs(result[name].values - values) / (values + 5)
        assert np.median(miss) < 1e-4
        # The two suns differ by 0.01°, which shows where the day is very short.
        assert np.quantile(miss, 0.99) < 0.005
        assert miss.max() < 0.05


def test_a_flat_plane_gets_back_the_input(year):
    for surfaces in [pf.Fixed(0)], [pf.Fixed(0), pf.SingleAxis()]:
        flat = daily(year, surfaces)["poa_global"].isel(surface=0)
        np.testing.assert_allclose(flat, year["ghi"], rtol=2e-6)


def test_a_missing_day_spoils_no_other(year):
    holed = year.copy(deep=True)
    holed["ghi"][100, 3, 1] = np.nan
    result, whole = daily(holed)["poa_global"], daily(year)["poa_global"]
    np.testing.assert_array_equal(result, whole.where(holed["ghi"].notnull()))


def test_lazy_input_gives_the_same_bits(year):
    with no_computing():
        lazy = daily(year.assign(ghi=year["ghi"].chunk(time=50, lat=2)))
    xr.testing.assert_equal(lazy.compute(), daily(year))


@pytest.mark.parametrize(("calendar", "length"), [("noleap", 365), ("360_day", 360)])
def test_a_model_calendar_keeps_the_seasons(calendar, length):
    def beam(calendar, length):
        times = xr.date_range("2081-01-01", periods=length, calendar=calendar)
        return daily(days(times, 60.0))["dni"].sel(lat=70, lon=0).values

    real, model = beam("standard", 365), beam(calendar, length)
    assert (real == 0).sum() > 50  # the polar night
    same_season = ((np.arange(length) + 0.5) * 365 / length).astype(int)
    np.testing.assert_allclose(model, real[same_season], rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("name", ["dni", "dhi"])
def test_a_given_component_reaches_the_planes(greensboro, name):
    source = greensboro[["ghi", name, "time_bnds"]]
    result = daily(source, [pf.Fixed(0), pf.DualAxis()], [name, "poa_direct"])
    flat, facing = result["poa_direct"].transpose("surface", ...)
    on_planes = facing if name == "dni" else greensboro["ghi"] - flat
    np.testing.assert_allclose(result[name], np.minimum(source[name], result[name]), rtol=1e-6)
    np.testing.assert_allclose(on_planes, result[name], rtol=1e-5, atol=1e-4)
    np.testing.assert_allclose(result[name], source[name], atol=2)


def test_days_tell_more_than_their_months(greensboro):
    months = greensboro[["ghi", "poa_global"]].groupby("time.month").mean(keep_attrs=True)
    source = greensboro[["ghi", "time_bnds"]]
    by_day = daily(source, pf.Fixed(40), aggregate="climatology")["poa_global"]
    by_month = pf.monthly(months[["ghi"]], pf.Fixed(40), **WATTS)["poa_global"]
    errors = [
        float(((x / months["poa_global"] - 1) ** 2).mean()) ** 0.5 for x in (by_day, by_month)
    ]
    assert errors[0] < errors[1] < 0.03


def test_nasas_method_takes_days_too(greensboro):
    source = greensboro[["ghi", "time_bnds"]]
    result = daily(source, pf.Fixed(40), method="sse")
    assert abs(result["poa_global"].mean() / greensboro["poa_global"].mean() - 1) < 0.03
    with pytest.raises(InputError, match="Page's method is for months"):
        daily(source, diffuse="page")


def test_an_unknown_method_lists_the_known(year):
    with pytest.raises(InputError, match=r"distribution.*sse"):
        daily(year, method="average")


def test_cmip(real_file):
    result = pf.daily(real_file("grids/cmip6_rsds_day.nc"), pf.Fixed([0, 90]), outputs=ALL).load()
    np.testing.assert_allclose(result["poa_global"].isel(surface=0), result["ghi"], rtol=2e-6)
    assert np.isfinite(result["poa_global"]).all()
