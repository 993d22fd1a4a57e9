"""``pv_yield`` against pvlib's chain, on the typical year that pvlib ships."""

import json
from pathlib import Path

import numpy as np
import pvlib
import pytest
import xarray as xr

import perezfast as pf
from tests.reference.weather import grid, sun_in, with_values

SYSTEMS = [
    pf.PVSystem(),
    pf.PVSystem(a_r=0, losses=0, gamma_pdc=-0.005, u0=30, u1=2),
    *(pf.PVSystem(power="huld", cell_type=kind, a_r=0.2) for kind in ("csi", "cis", "cdte")),
]


@pytest.fixture(scope="module")
def year():
    path = Path(pvlib.__file__).parent / "data/723170TYA.CSV"
    frame, site = pvlib.iotools.read_tmy3(path, coerce_year=2001)
    frame = frame[["ghi", "dni", "dhi", "temp_air", "wind_speed"]].astype(float)
    place = site["latitude"], site["longitude"]
    return (
        frame,
        pf.open_weather(frame, lat=place[0], lon=place[1], label="end"),
        sun_in(frame.index, *place),
    )


def pvlib_yield(frame, poa, tilt, aoi, system):
    light = poa["poa_global"]
    if system.a_r:
        passed = pvlib.iam.martin_ruiz_diffuse(tilt, system.a_r)
        light = poa["poa_direct"] * pvlib.iam.martin_ruiz(aoi, system.a_r)
        light += (
            poa["poa_sky_diffuse"] * passed["sky"] + poa["poa_ground_diffuse"] * passed["ground"]
        )
    weather = frame["temp_air"], frame["wind_speed"]
    temperature = pvlib.temperature.faiman(poa["poa_global"], *weather, system.u0, system.u1)
    if system.power == "huld":
        power = pvlib.pvarray.huld(light, temperature, 1000, cell_type=system.cell_type)
    else:
        power = pvlib.pvsystem.pvwatts_dc(light, temperature, 1000, system.gamma_pdc)
    return power.clip(lower=0) * (1 - system.losses)


@pytest.mark.parametrize("system", SYSTEMS, ids=range(len(SYSTEMS)))
@pytest.mark.parametrize("tilt", [0, 35, 90, "tracker"])
def test_the_year_agrees_with_pvlib(year, system, tilt):
    frame, weather, sun = year
    position, azimuth = (sun["zenith"], sun["azimuth"]), 180
    surface = pf.SingleAxis() if tilt == "tracker" else pf.Fixed(tilt)
    if tilt == "tracker":
        turned = pvlib.tracking.singleaxis(*position, axis_azimuth=180).fillna(0)
        tilt, azimuth = turned["surface_tilt"], turned["surface_azimuth"]
    poa = pvlib.irradiance.get_total_irradiance(
        *(tilt, azimuth, *position, frame["dni"], frame["ghi"], frame["dhi"]),
        dni_extra=pvlib.irradiance.get_extra_radiation(frame.index),
        albedo=0.2,
        model="perez",
    )
    expected = pvlib_yield(frame, poa, tilt, pvlib.irradiance.aoi(tilt, azimuth, *position), system)

    keywords = {"outputs": "pv_yield", "pv": system}
    total = pf.hourly(weather, surface, aggregate="all", units="kWh m-2", **keywords)["pv_yield"]
    assert total.units == "kW h kW-1"
    assert total == pytest.approx(expected.sum() / 1000, rel=1e-3)
    errors = abs(pf.hourly(weather, surface, **keywords)["pv_yield"].values - expected)
    assert errors[sun["elevation"] > 8].quantile(0.99) < 0.3


def test_constants_and_fields_stand_in_for_missing_weather():
    bare = grid(steps=48)
    expected = pf.hourly(with_values(bare, temp_air=10, wind_speed=1), outputs="pv_yield")
    with pytest.warns(pf.InputWarning, match="wind_speed"):
        xr.testing.assert_equal(pf.hourly(bare, outputs="pv_yield", temp_air=10), expected)
    kelvin = xr.full_like(bare["lat"], 283.15).assign_attrs(units="K")
    xr.testing.assert_allclose(
        pf.hourly(bare, outputs="pv_yield", temp_air=kelvin, wind_speed=1), expected
    )


def test_every_surface_and_job_yields_a_plausible_share_of_its_light(year):
    surfaces = [pf.Fixed(30), pf.VerticalAxis(40), pf.DualAxis(), pf.OptimalTilt()]
    hourly = pf.hourly(year[1], surfaces, outputs=["pv_yield", "poa_global"], aggregate="all")
    ratio = hourly["pv_yield"] / hourly["poa_global"]
    assert ((ratio > 0.78) & (ratio < 0.86)).all()
    for job, rule in (pf.daily, "D"), (pf.monthly, "MS"):
        means = year[0].shift(-1, "h").drop(columns=["dni", "dhi"]).resample(rule).mean()
        place = {name: year[1][name].item() for name in ("lat", "lon")}
        coarse = job(
            pf.open_weather(means, units="W m-2", **place),
            surfaces,
            outputs="pv_yield",
            aggregate="all",
        )
        np.testing.assert_allclose(coarse["pv_yield"], hourly["pv_yield"], rtol=0.08)


@pytest.mark.parametrize(
    ("ratio", "efficiency"), [(1.0, None), (1.4, 0.98), (2.5, 0.9), (None, 0.95)]
)
@pytest.mark.parametrize("surface", [pf.Fixed(35), pf.SingleAxis()], ids=["fixed", "tracker"])
def test_the_inverter_is_pvlibs(year, surface, ratio, efficiency):
    system = pf.PVSystem(dc_ac_ratio=ratio, inverter_efficiency=efficiency)
    dc = pf.hourly(year[1], surface, outputs="pv_yield")["pv_yield"].values.astype(float)
    ratio, efficiency = ratio or 1.1, efficiency or 0.96
    expected = pvlib.inverter.pvwatts(dc, 1000 / ratio / efficiency, efficiency)
    keywords = {"outputs": "pv_yield", "pv": system}
    np.testing.assert_allclose(
        pf.hourly(year[1], surface, **keywords)["pv_yield"], expected, atol=0.01
    )
    total = pf.hourly(year[1], surface, aggregate="all", units="Wh m-2", **keywords)["pv_yield"]
    assert total.item() == pytest.approx(expected.sum(), rel=1e-5)


def test_a_dc_system_records_no_inverter(year):
    result = pf.hourly(year[1], outputs="pv_yield", aggregate="all")
    recorded = json.loads(result.attrs["perezfast_parameters"])["pv"]
    assert set(recorded) == {"kind", "power", "losses", "gamma_pdc", "cell_type", "a_r", "u0", "u1"}


@pytest.mark.parametrize("aggregate", [None, "month"])
def test_a_mix_is_the_mean_of_its_parts_each_with_its_own_inverter(year, aggregate):
    parts = [pf.Fixed(30, [90, 270]), pf.SingleAxis(), pf.OptimalTilt()]
    keywords = {
        "outputs": ["pv_yield", "dni"],
        "pv": pf.PVSystem(dc_ac_ratio=1.5),
        "aggregate": aggregate,
    }
    each = pf.hourly(year[1], parts, **keywords)
    mix = pf.Mix(parts, shares=[30, 20, 40, 10])
    result = pf.hourly(year[1].chunk(time=3000), [pf.DualAxis(), mix], **keywords)
    np.testing.assert_allclose(
        result["pv_yield"][:, 1], each["pv_yield"].values @ [0.3, 0.2, 0.4, 0.1], 1e-5
    )
    xr.testing.assert_allclose(result["dni"], each["dni"])
    assert pf.hourly(year[1], mix, **keywords)["pv_yield"].dims == ("time",)
    with pytest.raises(pf.InputError, match="4 surfaces and 3 shares"):
        pf.Mix(parts, [1, 2, 3])
