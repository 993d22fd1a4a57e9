"""The same call to pvlib and to perezfast gives the same numbers, keys and types."""

import datetime
import inspect
import itertools
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pvlib
import pytest

from perezfast import InputError, irradiance
from perezfast.data.tables import perez_sets
from tests.reference.conditions import as_series, call, columns, conditions, convert

SKIES = ["isotropic", "klucher", "haydavies", "reindl", "perez", "perez-driesse"]
WITH_PARTS = [sky for sky in SKIES if sky != "klucher"]
CALLS = [
    *[(name, {}) for name in irradiance.__all__ if name != "poa_components"],
    *[(sky.replace("-", "_"), {"return_components": True}) for sky in WITH_PARTS],
    *[("get_sky_diffuse", {"model": sky.upper(), "airmass": None}) for sky in SKIES],
    *[("get_total_irradiance", {"model": sky, "airmass": None}) for sky in SKIES],
    *[("get_total_irradiance", {"model": sky, "diffuse_components": True}) for sky in WITH_PARTS],
    ("get_total_irradiance", {"model": "perez", "model_perez": "osage1988", "surface_type": "sea"}),
    ("get_ground_diffuse", {"surface_type": "snow"}),
    ("haydavies", {"projection_ratio": 1.3, "solar_zenith": None, "solar_azimuth": None}),
    ("erbs", {"min_cos_zenith": 0.01, "max_zenith": 95}),
    ("erbs_driesse", {"dni_extra": None, "min_cos_zenith": 0.2, "max_zenith": 80}),
    ("disc", {"pressure": None, "min_cos_zenith": 0.02, "max_zenith": 89, "max_airmass": 17}),
    ("dirint", {"use_delta_kt_prime": False, "pressure": None, "max_zenith": 84}),
    ("get_extra_radiation", {"method": "ASCE", "solar_constant": 1361}),
]
each_call = pytest.mark.parametrize(("name", "keywords"), CALLS, ids=map(str, CALLS))


def both(name, given, **keywords):
    return [call(getattr(home, name), given, **keywords) for home in (irradiance, pvlib.irradiance)]


def assert_agree(ours, theirs, *, filled=False, atol=1e-5):
    """``filled`` marks where a number may stand for pvlib's NaN or infinity."""
    ours, theirs = columns(ours), columns(theirs)
    assert list(ours) == list(theirs)
    for key, expected in theirs.items():
        excused = filled & ~np.isfinite(expected)
        found, expected = np.where(excused, 0, ours[key]), np.where(excused, 0, expected)
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=atol, err_msg=key)


@pytest.mark.parametrize("name", irradiance.__all__)
def test_signature(name):
    def parameters(home):
        found = inspect.signature(getattr(home, name)).parameters.values()
        return [(p.name, p.kind, p.default) for p in found]

    assert parameters(irradiance) == parameters(pvlib.irradiance)


@each_call
@pytest.mark.parametrize("labelled", [False, True])
def test_values_and_types(name, keywords, labelled):
    given = as_series(conditions()) if labelled else conditions()
    ours, theirs = both(name, given, **keywords)
    assert type(ours) is type(theirs)
    if isinstance(theirs, pd.Series | pd.DataFrame):
        pd.testing.assert_index_equal(ours.index, theirs.index)
        assert getattr(ours, "name", None) == getattr(theirs, "name", None)
    assert_agree(ours, theirs, filled=name == "dirint")


@each_call
def test_night_gaps_zeros_and_negative_readings(name, keywords):
    levels = {
        "surface_tilt": [-40, 0, 90, np.nan],
        "solar_zenith": [0, 52, 87, 90, 120, np.nan],
        "solar_azimuth": [-200, 10, np.nan],
        "ghi": [-3, 0, 400, 2000, np.nan],
        "dni": [-1.3, 0, 500, 1500, np.nan],
        "dhi": [-2, 0, 110, np.nan],
    }
    grid = dict(zip(levels, np.array(list(itertools.product(*levels.values()))).T, strict=True))
    given = conditions(len(grid["ghi"])) | grid
    given["airmass"] = pvlib.atmosphere.get_relative_airmass(given["solar_zenith"])
    dark = (given["dhi"] == 0) | (given["ghi"] == 0)
    # pvlib's cos 90° is 6e-17, from which Reindl's model can take the root of a negative number.
    dark |= (given["ghi"] < 0) & (given["solar_zenith"] == 90)
    assert_agree(*both(name, given, **keywords), filled=dark | (name == "dirint"), atol=1e-4)


@each_call
def test_float32_stays_float32(name, keywords):
    given = convert(conditions(), np.float32)
    ours = columns(call(getattr(irradiance, name), given, **keywords))
    theirs = columns(call(getattr(pvlib.irradiance, name), convert(given, np.float64), **keywords))
    for key, expected in theirs.items():
        assert ours[key].dtype == (np.float64 if name == "get_extra_radiation" else np.float32)
        known = np.isfinite(expected)
        close = np.isclose(ours[key][known], expected[known], rtol=1e-4, atol=0.03)
        assert (~close).sum() <= 2, key  # rounding can move a value across a bin's edge


@pytest.mark.parametrize(("name", "keywords"), [c for c in CALLS if c[0] != "dirint"])
def test_scalars(name, keywords):
    given = convert(conditions(1), lambda values: values.item()) | {"times": 123}
    ours, theirs = both(name, given, **keywords)
    assert all(isinstance(v, float) for v in (ours.values() if type(ours) is dict else [ours]))
    assert_agree(ours, theirs)


@pytest.mark.parametrize("sky", SKIES)
def test_no_light_gives_zero(sky):
    given = conditions(50) | {"ghi": 0, "dni": 0, "dhi": 0}
    result = call(irradiance.get_total_irradiance, given, model=sky)
    assert not np.any(list(result.values()))


def test_dirint_with_a_dew_point():
    given = as_series(conditions())
    dew = pd.Series(np.linspace(-20, 30, len(given["times"])), given["times"])
    dew.iloc[::50] = np.nan
    ours, theirs = both("dirint", given, temp_dew=dew)
    assert_agree(ours, theirs, filled=dew.notna() | (given["solar_zenith"] > 90))
    assert ours[dew.isna() & (given["solar_zenith"] < 90)].isna().all()


@pytest.mark.parametrize("name", ["dirint", "disc", "erbs"])
def test_no_ghi_on_the_horizon_with_no_floor_under_cos_z(name):
    times = pd.date_range("2020-06-01", periods=2, freq="h")
    given = pd.Series([0.0, 1.0], times), pd.Series([90, 89.99], times), times
    ours, theirs = (
        getattr(module, name)(*given, min_cos_zenith=0, max_zenith=90)
        for module in (irradiance, pvlib.irradiance)
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-4)


def test_dirint_is_zero_at_night_and_needs_no_neighbour():
    times = pd.date_range("2020-06-01", periods=5, freq="h")
    ghi, zenith = np.array([0, 500, np.nan, 2, np.nan]), np.array([100, 40, 40, 91, 100])
    alone = pvlib.irradiance.dirint(ghi, zenith, times, use_delta_kt_prime=False).iloc[1]
    np.testing.assert_allclose(irradiance.dirint(ghi, zenith, times), [0, alone, np.nan, 0, np.nan])


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("parts", [False, True])
def test_poa_components(labelled, parts):
    given = as_series(conditions()) if labelled else conditions()
    given["aoi"] = call(pvlib.irradiance.aoi, given)
    given["poa_sky_diffuse"] = call(pvlib.irradiance.perez, given, return_components=parts)
    ours, theirs = both("poa_components", given, poa_ground_diffuse=7.0)
    assert type(ours) is type(theirs)
    assert_agree(ours, theirs)


@pytest.mark.parametrize("method", ["spencer", "asce", "nrel"])
@pytest.mark.parametrize(
    "when",
    [
        300,
        np.arange(1, 367),
        datetime.date(2016, 12, 31),
        datetime.datetime(2100, 3, 1, 5),
        np.datetime64("1969-12-31T23:00"),
        pd.Timestamp("2016-10-26 22:00", tz="America/Phoenix"),
        pd.date_range("1890", "2110", freq="1001h", unit="ns"),
        pd.date_range("2399", "2402", freq="101h", unit="s", tz="Asia/Tokyo"),
    ],
    ids=lambda when: type(when).__name__,
)
def test_dates_of_every_kind(when, method):
    assert_agree(*both("get_extra_radiation", {"times": when}, method=method))


def test_a_fitted_set_serves_as_a_name_does():
    fitted = SimpleNamespace(values=perez_sets()["phoenix1988"].copy())
    ours = call(irradiance.perez, conditions(), model=fitted)
    assert_agree(ours, call(pvlib.irradiance.perez, conditions(), model="phoenix1988"))


def test_other_functions_are_pvlibs_own():
    assert irradiance.boland is pvlib.irradiance.boland
    assert not hasattr(irradiance, "np")
    assert not hasattr(irradiance, "no_such_model")


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("get_sky_diffuse", {"model": "peres"}, "'peres': choose from isotropic, .*perez-driesse"),
        ("perez", {"model": "france1987"}, "choose from allsitescomposite1990, .*albany1988$"),
        ("perez", {"model": SimpleNamespace(sky="perez1987")}, "fitted for sky 'perez1987'"),
        ("perez", {"model": np.zeros((6, 8))}, "8 bins × 6"),
        ("perez", {"model": np.full((8, 6), np.nan)}, "finite"),
        ("get_total_irradiance", {"model": "reindl", "dni_extra": None}, "dni_extra is required"),
        ("get_sky_diffuse", {"model": "klucher", "return_components": True}, "not supported"),
        ("get_ground_diffuse", {"surface_type": "lawn"}, "choose from .*grass"),
        ("get_extra_radiation", {"method": "kepler"}, "choose from spencer"),
        ("erbs_driesse", {"datetime_or_doy": None, "dni_extra": None}, "either"),
        ("haydavies", {"solar_zenith": None}, "solar_zenith is required"),
        ("erbs", {"ghi": np.ones(3)}, r"ghi \(3,\), zenith \(5,\)"),
        ("erbs", {"ghi": ["bright"] * 5}, "ghi must be numbers"),
        ("erbs", {"datetime_or_doy": "2020-01-01"}, "must be a DatetimeIndex"),
        ("erbs", {"ghi": pd.Series(np.ones(5))}, "share no label"),
        ("dirint", {"times": np.ones((5, 5))}, "along one axis"),
    ],
)
def test_bad_arguments_are_named(name, keywords, message):
    with pytest.raises(InputError, match=message):
        call(getattr(irradiance, name), conditions(5), **keywords)
