"""Each model against its reference, through perezfast.irradiance and through the hourly job."""

import numpy as np
import pvlib
import pytest

import perezfast as pf
from perezfast.data import tables
from perezfast.jobs.models.decompositions import DECOMPOSITIONS
from perezfast.jobs.models.skies import SKIES
from perezfast.surfaces import DualAxis, Fixed, SingleAxis, VerticalAxis
from tests.reference import papers
from tests.reference.conditions import call, columns, conditions
from tests.reference.models import MODELS, SETS
from tests.reference.sites import SITES, TIMES, sun_at, weather_at, year_at

PARTS = ["poa_isotropic", "poa_circumsolar", "poa_horizon"]
PLANES = [(35, 180), (90, 75), (130, 350)]
each_site = pytest.mark.parametrize("site", SITES)


def each_model(wanted):
    return pytest.mark.parametrize("model", list(filter(wanted, MODELS)), ids=lambda m: m.name)


def assert_close(found, expected, name, atol=0.05, edges=2):
    """To float32's precision, but for ``edges`` hours that rounding moves to another bin."""
    found, expected = np.asarray(found), np.asarray(expected)
    assert np.isfinite(found).all(), name
    wrong = ~np.isclose(found, expected, rtol=3e-4, atol=atol)
    assert wrong.sum() <= edges, f"{name}: {found[wrong][:5]} for {expected[wrong][:5]}"


def reference_of(model, given, key):
    """The reference's results by name; a lone one is called ``key``."""
    with np.errstate(all="ignore"):
        return {name or key: values for name, values in columns(model.reference(given)).items()}


def test_the_table_has_every_model():
    def named(keyword):
        return {model.job[keyword] for model in MODELS if keyword in model.job}

    assert named("sky") == set(SKIES)
    assert named("decomposition") == set(DECOMPOSITIONS)
    assert named("coefficients") >= {name for name in tables.perez_sets() if "1987" not in name}


def test_shipped_tables():
    printed = {"france1987": papers.DISC_1987, "france1987point": papers.POINT_1987}
    np.testing.assert_equal(tables.perez_sets(), printed | {s: papers.pvlib_set(s) for s in SETS})
    expected = pvlib.irradiance._get_dirint_coeffs().reshape(252, 5)
    np.testing.assert_array_equal(tables.dirint_factors(), expected)


@each_site
def test_the_references_sun_is_the_real_one(site):
    zenith, azimuth = sun_at(*SITES[site][:2])
    real = pvlib.solarposition.get_solarposition(TIMES, *SITES[site][:2])
    assert pvlib.irradiance.aoi(zenith, azimuth, real["zenith"], real["azimuth"]).max() < 0.02


@each_model(lambda model: model.drop_in)
def test_drop_in(model):
    given = conditions(20_000)
    found, day = columns(model.drop_in(given)), given["solar_zenith"] < 90
    for name, expected in columns(model.reference(given)).items():
        known = np.isfinite(expected)
        assert known[day].mean() > 0.98
        np.testing.assert_allclose(found[name][known], expected[known], rtol=0, atol=1e-4)


@each_site
@each_model(lambda model: "decomposition" in model.job)
@pytest.mark.parametrize("measured", [[], ["pressure"]], ids=["altitude", "pressure"])
def test_decomposition_in_the_job(model, site, measured):
    weather, given = weather_at(site, "ghi", *measured), year_at(site)
    weather = weather.drop_vars("altitude") if measured else weather
    result = pf.hourly(
        weather.chunk(time=2000), outputs=["dni", "dhi"], label="instant", **model.job
    )
    result = result.compute()

    ghi, up = given["ghi"], np.cos(np.radians(given["solar_zenith"]))
    dni = np.clip(reference_of(model, given, "dni")["dni"], 0, given["dni_extra"])
    dni = np.where(given["solar_zenith"] > 87, 0, np.minimum(dni, ghi / up))
    known = np.isfinite(dni)  # pvlib's DIRINT has no value for a day of one hour
    assert known.mean() > 0.99
    assert_close(result["dni"][known], dni[known], "dni")
    assert_close(result["dhi"][known], (ghi - dni * up)[known], "dhi")


def conserving(model, given, tilt, azimuth):
    """The published sky under the jobs' rules, and the hours in which that can be told."""
    sky, flat = (
        reference_of(
            model, given | {"surface_tilt": t, "surface_azimuth": azimuth}, "poa_sky_diffuse"
        )
        for t in (tilt, 0)
    )
    dhi, view = given["dhi"], (1 + np.cos(np.radians(tilt))) / 2
    day = given["solar_zenith"] < 90
    if model.job["sky"] == "klucher":
        scale = dhi / np.where(day, flat["poa_sky_diffuse"], 1)
        return {"poa_sky_diffuse": np.where(day, sky["poa_sky_diffuse"] * scale, dhi * view)}, True

    parts = {name: np.where(day, sky.get(name, 0), 0) for name in PARTS}
    lost = dhi - np.where(day, sum(flat.get(name, 0) for name in PARTS), 0)
    parts["poa_isotropic"] += lost * view
    total = sum(parts.values())
    expected = {name: np.where(total > 0, part, 0) for name, part in parts.items()}
    # pvlib's Perez hides the parts of a sky that adds up to less than nothing.
    hidden = (sky["poa_isotropic"] == 0) | (flat["poa_isotropic"] == 0)
    return expected | {"poa_sky_diffuse": total.clip(0)}, ~(
        hidden & (given["solar_zenith"] > 85) & day
    )


@each_site
@each_model(lambda model: "sky" in model.job)
def test_sky_in_the_job(model, site):
    surfaces = [Fixed(*plane) for plane in [(0, 0), *PLANES]]
    weather, outputs = weather_at(site, "ghi", "dni"), ["poa_sky_diffuse", *PARTS]
    result = pf.hourly(weather, surfaces, outputs=outputs, label="instant", **model.job)
    assert_close(result["poa_sky_diffuse"].isel(surface=0), year_at(site)["dhi"], "flat", edges=0)
    for k, plane in enumerate(PLANES, 1):
        expected, known = conserving(model, year_at(site), *plane)
        known = np.broadcast_to(known, len(TIMES))
        assert known.mean() > 0.9
        for name, values in expected.items():
            assert_close(result[name].isel(surface=k)[known], values[known], name)


@each_site
@each_model(lambda model: "sky" in model.job and not model.drop_in)
def test_perez_parameters(model, site):
    names, given = ["epsilon", "delta", "f1", "f2"], year_at(site)
    result = pf.hourly(weather_at(site, "ghi", "dni"), outputs=names, label="instant", **model.job)
    expected = reference_of(model, given | {"surface_tilt": 0, "surface_azimuth": 0}, None)
    day = given["solar_zenith"] < 90
    for name in names:
        assert_close(result[name][day], expected[name][day], name, atol=2e-4)


def single_axis(**settings):
    def angles(zenith, azimuth):
        found = pvlib.tracking.singleaxis(zenith, azimuth, **settings)
        return found["surface_tilt"], found["surface_azimuth"]

    return SingleAxis(**settings), angles


TRACKERS = [
    single_axis(axis_azimuth=180),
    single_axis(axis_azimuth=0, max_angle=45, backtrack=False),
    single_axis(axis_azimuth=90, max_angle=60, gcr=0.6),
    single_axis(axis_tilt=25, axis_azimuth=200, max_angle=50, gcr=0.4),
    single_axis(axis_tilt=40, axis_azimuth=180, max_angle=180, backtrack=False),
    single_axis(axis_tilt=60, axis_azimuth=0, max_angle=120, gcr=0.3),
    (VerticalAxis(50), lambda zenith, azimuth: (50, azimuth)),
    (DualAxis(), lambda zenith, azimuth: (zenith, azimuth)),
    (Fixed(25, 240), lambda zenith, azimuth: (25, 240)),
]


@each_site
@pytest.mark.parametrize(("surface", "angles"), TRACKERS, ids=[str(t[0]) for t in TRACKERS])
def test_surfaces_against_pvlib(surface, angles, site):
    given = dict(year_at(site), albedo=0.3)
    orientation = angles(given["solar_zenith"], given["solar_azimuth"])
    given["surface_tilt"], given["surface_azimuth"] = orientation
    expected = call(pvlib.irradiance.get_total_irradiance, given, model="perez")
    weather = weather_at(site, "ghi", "dni")
    result = pf.hourly(weather, surface, albedo=0.3, outputs=list(expected), label="instant")
    for name, values in expected.items():
        # Only the sky differs from pvlib's at a low sun.
        high = given["solar_zenith"] < (90 if name in ("poa_direct", "poa_ground_diffuse") else 85)
        assert_close(result[name][high], values[high], name)
