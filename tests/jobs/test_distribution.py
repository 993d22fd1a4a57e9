"""The monthly job's default method: its sums, its physics and its accuracy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import perezfast as pf
from perezfast.errors import InputError
from perezfast.jobs.models.skies import SKIES
from perezfast.jobs.models.turbidity import climatology
from tests.reference.distribution import distribution, moments

# Some inputs are impossible on purpose, and the reader says so.
pytestmark = pytest.mark.filterwarnings("ignore::perezfast.errors.InputWarning")

EDGES = pd.date_range("2002-01-01", periods=13, freq="MS")
BOUNDS = np.stack([EDGES[:-1], EDGES[1:]], axis=1)
LAT = np.arange(-89.5, 90, 1.0)
WATTS = {"units": "W m-2"}
PARTS = ["poa_direct", "poa_isotropic", "poa_circumsolar", "poa_horizon", "poa_ground_diffuse"]
ALL = ["ghi", "dni", "dhi", "poa_global"]


def top_of_atmosphere(lat):
    """Each month's extraterrestrial irradiance on a flat plane, as (month, lat, 1)."""
    months = (moments(*pd.DatetimeIndex(bounds), lat, (8,) * 7) for bounds in BOUNDS)
    return np.stack([(s * e * np.cos(np.radians(z))).sum(axis=0) for s, z, _, e in months])


def grid(ghi, lat=LAT, **more):
    """A climatology over (month, lat, lon)."""
    coords = {"month": np.arange(1, 13), "lat": lat, "lon": np.arange(ghi.shape[2]) * 10.0}
    return xr.Dataset(
        {name: (tuple(coords), v, WATTS) for name, v in {"ghi": ghi, **more}.items()}, coords
    )


def monthly(source, surface=None, outputs=ALL, **keywords):
    return pf.monthly(source, surface, outputs=outputs, **WATTS, **keywords)


def raised(result, meaning):
    flag = result["flag"]
    return flag & flag.attrs["flag_masks"][flag.attrs["flag_meanings"].split().index(meaning)] > 0


@pytest.fixture(scope="module")
def globe():
    """Dull to very clear columns, with a little light in the polar night as well."""
    return grid(top_of_atmosphere(LAT) * [0.15, 0.35, 0.5, 0.65, 0.8] + 0.2)


@pytest.fixture(scope="module", params=["12839.tm2", "723170TYA.CSV", "703165TY.csv"])
def typical_year(request):
    """Monthly means of a typical year, and the hourly job's at 40° and facing the sun."""
    path = Path(pvlib.__file__).parent / "data" / request.param
    surfaces = [pf.Fixed(40), pf.DualAxis()]
    keywords = {"outputs": ALL, "aggregate": "climatology", "albedo": 0.2}
    return pf.hourly(path, surfaces, **keywords, **WATTS).load()


def test_it_is_the_default_unless_an_option_of_nasas_is_set(globe):
    assert '"method": "distribution"' in monthly(globe).attrs["perezfast_parameters"]
    assert '"method": "sse"' in monthly(globe, diffuse="erbs").attrs["perezfast_parameters"]
    with pytest.raises(InputError, match="belong to method 'sse'"):
        monthly(globe, method="distribution", direct="staylor")


def test_against_numpy_and_pvlib(globe):
    tilts, azimuths = [40, 90, 90, 20], [180, 0, 90, 235]
    result = monthly(globe, list(map(pf.Fixed, tilts, azimuths)))
    expected = distribution(
        globe["ghi"].values, LAT, BOUNDS, tilts, azimuths, turbidity=climatology(globe).values
    )
    for name, values in zip(ALL[1:], expected, strict=True):
        miss = abs(result[name].values - values) / (values + 5)
        # The two suns differ by 0.01°, which shows at the horizon and at the edges of Perez's bins.
        assert np.median(miss) < 1e-4
        assert np.quantile(miss, 0.995) < 0.005
        assert miss.max() < 0.05


@pytest.mark.parametrize("surface", [pf.Fixed(40, [100, 180]), pf.SingleAxis()], ids=str)
def test_cells_that_share_a_latitudes_geometry_get_what_they_would_alone(surface):
    lat, rng = np.array([-60.0, 5, 5.5, 48]), np.random.default_rng(0)
    ghi = top_of_atmosphere(lat) * rng.uniform(0.2, 0.7, (12, 4, 150))
    ghi[:, 1, :40], ghi[3, 2, 30:90] = np.nan, 0  # so that the first blocks of a row have no light
    source = grid(ghi, lat).assign_coords(lon=np.arange(150.0))
    columns = [monthly(source.isel(lon=[k]), surface) for k in (0, 45, 100, 149)]
    alone = xr.concat(columns, "lon")
    xr.testing.assert_equal(monthly(source, surface).sel(lon=alone["lon"]), alone)


def test_the_few_moments_stand_for_the_whole_month(globe):
    mild = globe.sel(lat=np.arange(-59.5, 60, 7)).isel(lon=[1, 3])
    tilts, azimuths = [40, 90, 90], [180, 180, 90]
    result = monthly(mild, list(map(pf.Fixed, tilts, azimuths)), turbidity=False)
    arguments = mild["ghi"].values, mild["lat"].values, BOUNDS, tilts, azimuths
    dni, _, poa = distribution(*arguments, counts=(16,) * 7)
    np.testing.assert_allclose(result["dni"], dni, rtol=0.005)
    np.testing.assert_allclose(result["poa_global"], poa, rtol=0.01, atol=1.5)


def test_a_tracker_in_the_list_does_not_change_the_fixed_planes(globe):
    fixed = [pf.Fixed(35), pf.Fixed(90, 70)]
    alone, beside = (monthly(globe, s, ALL + PARTS) for s in (fixed, [*fixed, pf.DualAxis()]))
    for name in ALL + PARTS:
        both = beside[name].isel(surface=[0, 1], missing_dims="ignore")
        np.testing.assert_allclose(alone[name], both, rtol=1e-5, atol=1e-3)


@pytest.mark.parametrize("sky", [name for name in SKIES if name != "perez1986"])
def test_a_flat_plane_gets_back_the_input(globe, sky):
    result = monthly(globe, pf.Fixed(0), [*ALL, "poa_direct"], sky=sky)
    np.testing.assert_allclose(result["poa_global"], globe["ghi"], rtol=2e-6)
    np.testing.assert_allclose(result["poa_direct"] + result["dhi"], globe["ghi"], rtol=2e-6)


@pytest.mark.parametrize("given", [["dhi"], ["dni"], ["dni", "dhi"]])
def test_given_components_reach_the_planes(typical_year, given):
    result = monthly(
        typical_year[["ghi", *given]], [pf.Fixed(0), pf.DualAxis()], [*ALL, "poa_direct"]
    )
    flat, facing = result["poa_direct"].transpose("surface", ...)
    np.testing.assert_allclose(result["poa_global"][:, 0], typical_year["ghi"], rtol=2e-6)
    fits = ~raised(result, "components_do_not_fit_ghi")
    assert fits.sum() >= (12 if len(given) == 1 else 9)
    on_planes = {"dhi": result["ghi"] - flat, "dni": facing}
    for name in given:
        np.testing.assert_allclose(result[name], typical_year[name], rtol=1e-6)
        tolerance = 1e-5 if len(given) == 1 else 0.02
        np.testing.assert_allclose(on_planes[name][fits], typical_year[name][fits], rtol=tolerance)


def test_its_own_components_give_the_same_planes_again(globe):
    mild = globe.sel(lat=slice(-60, 60))
    first = monthly(mild, pf.Fixed(60, 120))
    for given in ["dhi"], ["dni"], ["dni", "dhi"]:
        again = monthly(first[["ghi", *given]], pf.Fixed(60, 120))
        np.testing.assert_allclose(again["poa_global"], first["poa_global"], rtol=0.01)
        assert not raised(again, "components_do_not_fit_ghi").any()


@pytest.mark.parametrize(
    "parts", [{"dni": 5}, {"dni": 0.4, "dhi": 0.3}, {"dni": 1.2, "dhi": 1.5}, {"dni": 50, "dhi": 0}]
)
def test_impossible_components_are_flagged_and_make_no_energy(globe, parts):
    ghi = globe["ghi"].values
    source = grid(ghi, **{name: np.minimum(ghi * part, 1300) for name, part in parts.items()})
    result = monthly(source, [pf.Fixed(0), pf.DualAxis()], ["poa_global", "poa_direct"])
    assert raised(result, "components_do_not_fit_ghi").sel(lat=slice(-30, 30)).all()
    np.testing.assert_allclose(result["poa_global"][:, 0], ghi, rtol=2e-6)
    assert 0 <= result["poa_direct"].min(skipna=False) <= result["poa_direct"].max() < 1415


def test_light_with_no_sun_is_isotropic_and_none_gives_none():
    ghi = np.tile([0, 3, np.nan], (12, 1, 1))
    for surface in pf.Fixed(90), pf.VerticalAxis(90):
        december = monthly(grid(ghi, [80.0]), surface).sel(month=12, lat=80)
        np.testing.assert_allclose(december["poa_global"], [0, 3 * (0.5 + 0.1), np.nan], rtol=1e-6)
        np.testing.assert_array_equal(december["dni"], [0, 0, np.nan])


def test_the_poles_and_the_months_that_end_the_polar_night():
    lat = np.array([-90.0, 90.0])
    result = monthly(grid(0.6 * top_of_atmosphere(lat) + 0.1, lat), pf.DualAxis())
    assert np.isfinite(result["poa_global"]).all()
    # The North Pole's sun is up from 20 March to 23 September.
    assert list(np.flatnonzero(result["dni"].sel(lat=90) > 0) + 1) == [3, 4, 5, 6, 7, 8, 9]


@pytest.mark.parametrize(
    ("tilt", "turbidity", "most"), [(40, None, 0.01), (90, False, 0.012), (90, None, 0.015)]
)
def test_no_stripes(globe, tilt, turbidity, most):
    """Under even cloud, a row's gain lies midway between its neighbours'."""
    lit = globe.where(top_of_atmosphere(LAT) > 50)
    away = abs(abs(LAT[1:-1]) - 30.5) < 29.5  # from the poles, and from where the planes turn round
    for method, smooth in ("distribution", True), ("sse", False):
        gain = (
            monthly(lit, pf.Fixed(tilt), method=method, turbidity=turbidity)["poa_global"]
            / lit["ghi"]
        ).values
        kink = abs((gain[:, 2:] + gain[:, :-2]) / (2 * gain[:, 1:-1]) - 1)[:, away]
        assert (np.nanmax(kink) < most) == smooth


def test_more_light_never_gives_less_beam():
    lat = np.arange(-80.0, 81, 20)
    result = monthly(grid(top_of_atmosphere(lat) * np.linspace(0, 1.2, 30), lat), turbidity=4)
    assert (result["dni"].diff("lon") >= -1e-3).all()
    assert result["dhi"].min() >= 0


def test_flags_mark_the_unvalidated_range_and_keep_the_values(globe):
    result = monthly(globe)
    assert np.isfinite(result["poa_global"]).all()
    assert (raised(result, "latitude_beyond_60") == (abs(globe["lat"]) > 60)).all()
    december = raised(result, "noon_sun_under_10_degrees").sel(month=12, lon=20)
    assert (december == (globe["lat"] > 80 - 23.3)).all()
    odd = raised(result, "clearness_outside_validated_range").sel(month=12, lat=45.5)
    assert list(odd) == [True, False, False, False, True]


def test_every_kind_of_surface(globe):
    mild = globe.sel(lat=[-45.5, 20.5, 55.5])
    fixed = monthly(mild, pf.Fixed(list(range(91))), aggregate="all")["poa_global"]
    surfaces = [pf.OptimalTilt(), pf.SingleAxis(), pf.VerticalAxis(40), pf.DualAxis()]
    result = monthly(mild, surfaces, aggregate="all").isel(lon=slice(1, None))
    fixed = fixed.isel(lon=slice(1, None))
    best, one_axis, upright, two_axes = result["poa_global"].drop_vars(["surface", "surface_name"])
    np.testing.assert_allclose(best, fixed.max("surface"), rtol=1e-3)
    np.testing.assert_allclose(result["optimal_tilt"][0], fixed.argmax("surface"), atol=1.5)
    assert ((fixed[0] < one_axis) & (one_axis < two_axes)).all()
    assert ((fixed[40] < upright) & (upright < two_axes)).all()


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_dated_months_in_any_calendar_are_like_the_climatology(globe, calendar):
    mild = globe.sel(lat=slice(-50, 50, 10))
    times = xr.date_range("2050-01-01", periods=12, freq="MS", calendar=calendar)
    dated = mild.rename(month="time").assign_coords(time=times).chunk(time=5, lat=4)
    tolerance = 0.04 if calendar == "360_day" else 0.01  # its months lie up to two days off
    np.testing.assert_allclose(
        monthly(dated)["poa_global"], monthly(mild)["poa_global"], rtol=tolerance
    )


def test_accuracy_on_typical_years(typical_year):
    def error(method, given):
        result = monthly(typical_year[given], pf.Fixed(40), method=method, albedo=0.2)
        return float(((result["poa_global"] / typical_year["poa_global"][:, 0] - 1) ** 2).mean())

    assert error("distribution", ["ghi"]) ** 0.5 < 0.035
    assert error("distribution", ["ghi"]) ** 0.5 < error("sse", ["ghi"]) ** 0.5 / 2
    assert error("distribution", ["ghi", "dhi"]) < error("distribution", ["ghi"])


def test_the_whole_globe_has_no_holes(real_file):
    result = pf.monthly(real_file("grids/sse_22yr_swv_dwn.gz"), pf.Fixed([0, 90]), outputs=ALL)
    flat, wall = result["poa_global"].transpose("surface", ...).values
    np.testing.assert_allclose(flat, result["ghi"], rtol=2e-6)
    assert ((wall > 0) == (flat > 0)).all()
    assert wall.max() < 13
