"""The hourly job's conventions of time and energy."""

import json

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import perezfast as pf
from perezfast.jobs.models.decompositions import DECOMPOSITIONS
from perezfast.kernels.ephemeris import sun_terms
from tests.reference.weather import grid, sun_in, with_values

SKIES = "perez perez_driesse perez1987 perez1987_point isotropic haydavies klucher reindl".split()  # noqa: SIM905
SURFACES = [pf.Fixed([0, 35, 90, 180]), pf.SingleAxis(10), pf.VerticalAxis(50), pf.DualAxis()]
PARTS = ["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]
CHAINS = [{"sky": sky} for sky in SKIES] + [{"decomposition": name} for name in DECOMPOSITIONS]


@pytest.fixture(scope="module")
def berlin(real_file):
    weather = pf.open_weather(real_file("grids/era5_old_cds_berlin_2017.nc"))
    return weather.isel(lat=0, lon=1).compute()


@pytest.mark.parametrize("decomposition", [None, "erbs"])
@pytest.mark.parametrize(("tilt", "azimuth"), [(35, 180), (90, 180), (90, 90), (90, 270)])
def test_berlin_agrees_with_pvlib(berlin, decomposition, tilt, azimuth):
    ghi, dhi = (berlin[name].to_series().astype(float) for name in ("ghi", "dhi"))
    sun = sun_in(ghi.index, berlin["lat"].item(), berlin["lon"].item())
    if decomposition:
        dhi = pvlib.irradiance.erbs(ghi, sun["zenith"], ghi.index)["dhi"]
    dni = (ghi - dhi) / np.cos(np.radians(sun["zenith"]))
    extra = pvlib.irradiance.get_extra_radiation(ghi.index)
    expected = pvlib.irradiance.get_total_irradiance(
        *(tilt, azimuth, sun["zenith"], sun["azimuth"], dni, ghi, dhi, extra),
        albedo=0.2,
        model="perez",
    )["poa_global"]
    ours = pf.hourly(berlin, pf.Fixed(tilt, azimuth), decomposition=decomposition)["poa_global"]
    errors = abs(ours.values - expected)[sun["elevation"] > 8]
    assert len(errors) > 3000
    assert (errors < 1).mean() >= 0.99


def test_three_hour_means_give_nearly_what_their_hours_give(berlin):
    hours = berlin.isel(time=slice(1, -2))
    frame = hours[["ghi", "dhi"]].reset_coords(drop=True).to_dataframe()
    place = {"lat": berlin["lat"].item(), "lon": berlin["lon"].item()}
    means = pf.open_weather(frame.resample("3h", closed="right").mean(), label="start", **place)
    planes = pf.Fixed([35, 90, 90], [180, 90, 270])
    coarse, fine = (pf.hourly(w, planes, aggregate="all")["poa_global"] for w in (means, hours))
    np.testing.assert_allclose(coarse, fine, rtol=0.03)


@pytest.mark.parametrize("components", [[], ["dhi"], ["dni"]])
def test_six_hour_means_of_a_clear_day_give_nearly_what_its_minutes_give(components):
    place = {"lat": -30, "lon": 40}
    minutes = pd.date_range("2021-01-25 00:00:30", periods=24 * 60, freq="min", tz="UTC")
    clear = pvlib.location.Location(*place.values(), altitude=0).get_clearsky(minutes)
    clear = clear[["ghi", *components]]
    means = clear.resample("6h").mean().shift(3, "h")
    coarse, fine = (
        pf.hourly(
            frame,
            pf.Fixed([30, 90], [0, 90]),
            aggregate="all",
            label="center",
            decomposition=None if components else "erbs",
            **place,
        )
        for frame in (means, clear)
    )
    np.testing.assert_allclose(coarse["poa_global"], fine["poa_global"], rtol=0.04)


@pytest.mark.parametrize("chain", CHAINS, ids=str)
@pytest.mark.parametrize(("start", "step"), [("2021-03-15", "1h"), ("2021-06-15", "3h")])
def test_energy_is_conserved_and_every_value_is_possible(chain, start, step):
    weather = grid(start, step=step)
    # Far too much light, now and then, must not break anything either.
    spikes = np.random.default_rng(1).choice([1, 4], weather["ghi"].shape, p=[0.97, 0.03])
    weather = with_values(weather, ghi=weather["ghi"] * spikes)
    result = pf.hourly(weather, SURFACES, outputs=["dni", "dhi", "poa_global", *PARTS], **chain)
    poa = result["poa_global"]
    np.testing.assert_allclose(poa.isel(surface=0), weather["ghi"], rtol=1e-4, atol=1e-3)
    np.testing.assert_allclose(sum(result[part] for part in PARTS), poa, rtol=1e-5, atol=1e-4)
    assert result["dni"].max() <= 1366.1 * 1.035
    for values in result.values():
        assert (np.isfinite(values) & (values >= 0)).all()
        assert (values.where(weather["ghi"] == 0, 0) == 0).all()


@pytest.mark.parametrize("sky", SKIES)
def test_light_with_the_sun_down_is_isotropic(sky):
    night = with_values(grid(steps=3, lat=[50], lon=[0]), ghi=10)
    result = pf.hourly(night, pf.Fixed(60), sky=sky, outputs=["dni", *PARTS])
    np.testing.assert_allclose(
        result.to_dataarray().mean(night["ghi"].dims), [0, 0, 7.5, 0.5], 1e-6
    )


@pytest.mark.parametrize("chain", CHAINS, ids=str)
def test_mirror_symmetry(chain):
    """At the equinox a sun at one hour angle is the mirror image of three others."""
    instant = pd.Timestamp("2021-03-20 09:37:28")
    days = (instant - pd.Timestamp("2000-01-01 12:00")) / pd.Timedelta(days=1)
    noon = -np.degrees(sun_terms(np.array([days]))[0])  # the longitude under the sun
    hours, lat = np.array([-80, -45, -10, 10, 45, 80]), np.array([-75, -40, -5, 5, 40, 75])
    ghi = 950 * np.outer(np.cos(np.radians(lat)), np.cos(np.radians(hours)))
    coords = {"time": [instant], "lat": lat, "lon": noon + hours}
    source = xr.Dataset({"ghi": (tuple(coords), ghi[None], {"units": "W m-2"})}, coords)
    surfaces = [pf.Fixed(50, [60, 300, 120]), pf.Fixed("latitude"), *SURFACES[1:]]
    poa = pf.hourly(source, surfaces, label="instant", **chain)["poa_global"].values[0]
    pairs = [(poa[0], poa[1, :, ::-1]), (poa[0], poa[2, ::-1]), (poa[3:], poa[3:, ::-1, ::-1])]
    for plane, mirrored in pairs:
        np.testing.assert_allclose(plane, mirrored, rtol=0.005, atol=0.2)


def test_both_sides_of_the_date_line_and_both_spellings_of_longitude_agree():
    weather = grid(lon=[180, -100])
    shifted = weather.assign_coords(lon=[-180.0, 260])
    np.testing.assert_allclose(
        *(pf.hourly(w, SURFACES)["poa_global"] for w in (weather, shifted)), 1e-3, 0.05
    )


@pytest.mark.parametrize("name", ["ghi", "dhi", "albedo"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -999])
def test_a_missing_value_stays_in_its_cell_and_step(name, bad):
    weather = grid()
    weather = with_values(weather, dhi=0.4 * weather["ghi"], albedo=0.3)
    holes = (np.random.default_rng(2).random(weather["ghi"].shape) < 0.05) & (weather["ghi"] > 0)
    damaged = with_values(weather, **{name: weather[name].where(~holes, bad)})
    xr.testing.assert_equal(
        pf.hourly(damaged, SURFACES), pf.hourly(weather, SURFACES).where(~holes)
    )


def test_dirint_loses_no_neighbour_of_a_missing_value():
    weather = grid()
    holes = np.random.default_rng(3).random(weather["ghi"].shape) < 0.2
    result = pf.hourly(with_values(weather, ghi=weather["ghi"].where(~holes)))
    np.testing.assert_array_equal(result["poa_global"].isnull(), holes)


def test_dirint_does_not_look_across_a_gap():
    weather = grid(steps=48)
    parts = [weather.isel(time=part) for part in (slice(11), slice(13, None))]
    joined = pf.hourly(weather.drop_isel(time=[11, 12]))["poa_global"]
    np.testing.assert_array_equal(
        joined, np.concatenate([pf.hourly(p)["poa_global"] for p in parts])
    )


def test_the_inputs_own_direct_light_is_used_unless_a_model_is_named():
    weather = grid(lat=[10], lon=[0])
    measured = with_values(weather, dni=0.5 * weather["ghi"])
    high = weather["ghi"] > 100
    own = pf.hourly(measured, outputs="dni")
    np.testing.assert_array_equal(own["dni"].where(high), measured["dni"].where(high))
    assert json.loads(own.perezfast_parameters)["decomposition"] == "input dni"
    named = pf.hourly(measured, outputs="dni", decomposition="dirint")
    xr.testing.assert_equal(named, pf.hourly(weather, outputs="dni"))


def test_tilt_and_azimuth_as_fields_are_each_cells_own_plane():
    weather, rng = grid(lat=[-20, 45], lon=[0, 9, 18]), np.random.default_rng(4)
    coords = {"lon": weather["lon"], "lat": weather["lat"]}
    tilt, azimuth = (xr.DataArray(rng.uniform(0, top, (3, 2)), coords) for top in (90, 360))
    terrain = pf.hourly(weather, pf.Fixed(tilt, azimuth))
    for i, j in np.ndindex(3, 2):
        cell = {"lon": i, "lat": j}
        alone = pf.hourly(weather.isel(cell), pf.Fixed(tilt[cell].item(), azimuth[cell].item()))
        xr.testing.assert_equal(terrain.isel(cell), alone)


def test_latitude_rules_face_the_equator_and_stop_at_flat_and_upright():
    weather = grid(lat=[-80, -10, 40], lon=[0])
    ruled = pf.hourly(weather, pf.Fixed(["latitude+15", "latitude - 15"]))["poa_global"]
    for k, (tilts, azimuth) in enumerate([([90, 65], 0), ([25, 0], 0), ([55, 25], 180)]):
        plain = pf.hourly(weather, pf.Fixed(tilts, azimuth))["poa_global"]
        np.testing.assert_array_equal(ruled.isel(lat=k), plain.isel(lat=k))
