"""Who made a file, on made-up files in each family's layout."""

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
GHI, INSTANTS = light(hours()), light(hours(), before="0min")


def bounded(dataset, before):
    times = dataset.time.values
    return dataset.assign(time_bnds=(("time", "nv"), np.stack([times - before, times], 1)))


@pytest.mark.parametrize(
    ("before", "label"), [("0min", "instant"), ("30min", "end"), ("-30min", "start")]
)
def test_a_temperature_identifies_nobody(before, label):
    source = named(light(hours(), before=before), "rad", "W m-2").merge(
        named(GHI / 50 + 280, "t2m", "K")
    )
    with pytest.raises(pf.InputError) as caught:
        pf.open_weather(source, variables="rad")
    weather = pf.open_weather(source, variables="rad", label=caught.value.keywords["label"])
    assert caught.value.keywords["label"] == label
    assert "temp_air" in weather


@pytest.mark.parametrize(
    ("name", "attrs", "times", "before", "bounds"),
    [
        ("SWdown_f_tavg", {}, hours(freq="3h"), "90min", "05-31 21:00/06-01 00:00"),
        (
            "dswrf",
            {"title": "4x daily NMC reanalysis"},
            hours(freq="6h"),
            None,
            "06-01 00:00/06-01 06:00",
        ),
        ("SWDOWN", {"model_output_valid_time": ""}, hours(), "0min", "06-01 00:00/06-01 00:00"),
        ("SIS", {}, hours(freq="30min"), "-11min", "06-01 00:11/06-01 00:11"),
        ("influx", {"module": "sarah"}, hours(), "-15min", "05-31 23:45/06-01 00:45"),
        ("influx", {"module": "sarah"}, hours(freq="30min"), "0min", "06-01 00:00/06-01 00:00"),
        (
            "ALLSKY_SFC_SW_DWN",
            {"time_standard": "LST"},
            hours(),
            "30min",
            "05-31 23:00/06-01 00:00",
        ),
        (
            "surface_downwelling_shortwave_flux_in_air",
            {},
            hours("2020-06-01 01:30", freq="3h"),
            None,
            "06-01 00:00/06-01 03:00",
        ),
    ],
)
def test_conventions(name, attrs, times, before, bounds):
    if before is None:
        count = (times[1] - times[0]) // pd.Timedelta("1h")
        ghi = light(hours(count=count * times.size), before="-30min").coarsen(time=count).mean()
        ghi = ghi.assign_coords(time=times)
    else:
        ghi = light(times, before=before)
    weather = pf.open_weather(named(ghi, name, "W m-2").assign_attrs(attrs))
    assert "/".join(text[5:] for text in first_bounds(weather)) == bounds
    assert_allclose(weather.ghi, ghi)


def test_local_solar_time_needs_one_zone():
    power = named(light(hours(), lons=[0.0, 30.0], before="-30min"), "ALLSKY_SFC_SW_DWN", "W m-2")
    power.attrs["time_standard"] = "Local Solar Time (LST)"
    assert "bbox=" in refusal(power)
    assert first_bounds(pf.open_weather(power, bbox=(-5, 0, 5, 60)))[0] == "2020-06-01 00:00"


def test_power_stamps_a_month_on_its_last_day():
    field = months([0.5], [0.5]).rename(month="time").assign_coords(time=hours("2020", 12, "ME"))
    weather = pf.open_weather(named(field, "ALLSKY_SFC_SW_DWN", "W m-2"))
    assert first_bounds(weather) == ["2020-01-01 00:00", "2020-02-01 00:00"]


def test_cesm_stamps_a_month_at_its_end():
    times = xr.date_range("2000-02", periods=12, freq="MS", calendar="noleap", use_cftime=True)
    field = months([0.5], [0.5]).rename(month="time").assign_coords(time=times)
    cesm = named(field, "FSDS", "W/m2").merge(named(field / 50, "U10", "m/s"))
    weather = pf.open_weather(cesm)
    assert first_bounds(weather) == ["2000-01-01 00:00", "2000-02-01 00:00"]
    assert_allclose(weather.wind_speed, 3)


def test_agera5_has_one_day_in_a_file():
    day = named(GHI[:1] * 0 + 200 * 86400, "Solar_Radiation_Flux", "J m-2 d-1")
    weather = pf.open_weather(day)
    assert first_bounds(weather) == ["2020-06-01 00:00", "2020-06-02 00:00"]
    assert_allclose(weather.ghi, 200, rtol=1e-6)


def test_the_ensemble_has_totals_over_three_hours():
    means = GHI[1:70].coarsen(time=3, coord_func="max").mean()
    source = era5(3 * means)
    source.ssrd.attrs["GRIB_dataType"] = "em"
    assert_allclose(pf.open_weather(source).ghi, means, rtol=1e-6)


def test_arco_reaches_past_its_data():
    arco = era5(GHI).rename(ssrd="surface_solar_radiation_downwards")
    arco["2m_temperature"] = (arco.surface_solar_radiation_downwards * 0 + 280).assign_attrs(
        units="K"
    )
    arco["temperature"] = arco["2m_temperature"].expand_dims(level=[500, 850])
    arco["land_sea_mask"] = xr.ones_like(arco["2m_temperature"]).where(arco.latitude > 50.5, 0)
    arco = arco.reindex(time=hours("2020-05-25", 500)).assign_attrs(
        valid_time_start="2020-06-01",
        valid_time_stop="2020-06-02",
        valid_time_stop_era5t="2020-06-03",
    )
    weather = pf.open_weather(arco, mask="land_sea_mask")
    assert_allclose(weather.ghi, GHI.where(GHI.lat > 50.5), rtol=1e-6)
    assert_allclose(weather.temp_air[:, 0], 6.85, atol=1e-4)


def test_wrf(tmp_path):
    dims = "Time", "south_north", "west_east"
    lat, lon = (
        np.broadcast_to(x, INSTANTS.shape) for x in (INSTANTS.lat.values[:, None], INSTANTS.lon)
    )
    times = INSTANTS.indexes["time"].strftime("%Y-%m-%d_%H:%M:%S").to_numpy("S19")
    variables = {"Times": ("Time", times), "XLAT": (dims, lat), "XLONG": (dims, lon)}
    variables |= {
        "SWDOWN": (dims, INSTANTS.values, {"units": "W m-2"}),
        "HGT": (dims, lat, {"units": "m"}),
    }
    attrs = {"TITLE": " OUTPUT FROM WRF V4.4 MODEL", "SIMULATION_START_DATE": "2020-06-01_00:00:00"}
    weather = pf.open_weather(saved(xr.Dataset(variables, attrs=attrs), tmp_path / "wrfout_d01"))
    assert_allclose(weather.ghi, INSTANTS[1:])
    assert_allclose(weather.altitude, lat[0])
    assert first_bounds(weather) == ["2020-06-01 01:00"] * 2


@pytest.mark.parametrize("units", ["m", "km"])
def test_a_grid_with_only_its_projection(units):
    pytest.importorskip("pyproj")
    # Snyder (1987), "Map Projections: A Working Manual", p. 295: the sphere's worked example.
    radius, size = 6_370_000, {"m": 1, "km": 1000}[units]
    x, y = (np.array([0, value]) * radius / size for value in (0.2966785, 0.2462112))
    coords = {
        "month": np.arange(1, 13),
        "y": ("y", y, {"units": units}),
        "x": ("x", x, {"units": units}),
    }
    mapping = {
        "grid_mapping_name": "lambert_conformal_conic",
        "standard_parallel": np.array([33.0, 45.0]),
        "longitude_of_central_meridian": -96.0,
        "latitude_of_projection_origin": 23.0,
        "earth_radius": radius,
    }
    ghi = ("month", "y", "x"), np.full((12, 2, 2), 150.0), {"units": "W m-2", "grid_mapping": "crs"}
    weather = pf.open_weather(xr.Dataset({"ghi": ghi, "crs": ((), 0, mapping)}, coords))
    assert_allclose([np.diag(weather.lat), np.diag(weather.lon)], [[23, 35], [-96, -75]], atol=1e-4)
    assert "(from the grid mapping)" in weather.attrs["perezfast_reading"]


def test_the_likeliest_variables_come_first():
    source = xr.Dataset({f"field_{n}": GHI.assign_attrs(units="K") for n in range(30)})
    source["lwin"] = GHI.assign_attrs(long_name="incoming longwave radiation")
    source["kdown"] = GHI.assign_attrs(long_name="incoming shortwave radiation")
    message = refusal(source)
    assert "among kdown, lwin, field_0" in message
    assert "variables={'ghi': 'kdown'}" in message


def test_direct_normal_is_not_advised_as_global():
    assert "variables" not in refusal(named(GHI, "dni", "W m-2"))


def test_one_error_names_all_that_is_missing():
    site = GHI[:, 0, 0].drop_vars(["lat", "lon"]).drop_attrs()
    for source, expected in (site, {"lat", "lon"}), (GHI.drop_attrs(), set()):
        with pytest.raises(pf.InputError) as caught:
            pf.open_weather(source)
        assert caught.value.keywords.keys() == expected | {"label", "units"}
    assert caught.value.keywords == {"label": "end", "units": "W m-2"}


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        (GHI.assign_attrs(units="furlongs"), "unknown units"),
        (GHI.astype(str), "holds no numbers"),
        ((GHI / 50 + 280).assign_attrs(units="K").expand_dims(plev=[500, 850]), "along plev"),
    ],
)
def test_an_optional_variable_never_stops_the_job(field, cause):
    source = bounded(GHI.to_dataset(), pd.Timedelta("1h")).assign(tas=field)
    with pytest.warns(pf.InputWarning, match=f"temp_air is left out, because .*{cause}"):
        assert list(pf.open_weather(source).data_vars) == ["ghi"]
    assert cause in refusal(source, variables={"temp_air": "tas"})


def test_a_mean_over_daylight_is_refused():
    daymet = named(GHI[::24].assign_attrs(long_name="daylight average radiation"), "srad", "W/m2")
    assert "dayl" in refusal(daymet, variables="srad")
