"""Providers' own files, against what xarray reads from them."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import perezfast as pf
from tests.weather.made import first_bounds, refusal, strict

pytestmark = strict


@pytest.fixture
def grid(real_file):
    return lambda name: real_file(f"grids/{name}")


@pytest.mark.parametrize(
    ("name", "variable", "factor", "bounds"),
    [
        ("era5_old_cds_berlin_2017.nc", "ssrd", 1 / 3600, "2016-12-31 23:00/2017-01-01 00:00"),
        ("era5_user_processed_ssrd.nc", "ssrd", 1, "2014-12-31 23:00/2015-01-01 00:00"),
        ("merra2_swgdn.nc4", "SWGDN", 1, "2015-01-01 00:00/2015-01-01 01:00"),
        ("sarah_sis.nc", "SIS", 1, "2015-01-01 00:11/2015-01-01 00:11"),
        ("cmip6_rsds_day.nc", "rsds", 1, "2015-01-01 00:00/2015-01-02 00:00"),
        (
            "power_regional_monthly_2022.nc",
            "ALLSKY_SFC_SW_DWN",
            1e6 / 86400,
            "2022-01-01 00:00/2022-02-01 00:00",
        ),
    ],
)
def test_values_and_bounds(grid, name, variable, factor, bounds):
    weather = pf.open_weather(grid(name))
    theirs = xr.load_dataset(grid(name))[variable][: 12 if "power" in name else None]
    assert_allclose(weather.ghi, theirs * factor, atol=0.01)
    assert "/".join(first_bounds(weather)) == bounds


def test_both_era5_layouts_agree(grid):
    old, new = (pf.open_weather(grid(f"era5_{x}_cds_cornwall_201805.nc")) for x in ("old", "new"))
    old = old.sel(lat=new.lat, lon=new.lon)
    assert_allclose(old.ghi, new.ghi, atol=30 / 3600)
    assert_allclose(old.dhi, new.dhi, atol=60 / 3600)


def test_grib_has_no_padding_and_leaves_no_index(grid):
    pytest.importorskip("cfgrib")
    path = grid("era5_yukon_202301.grib")
    before = set(path.parent.iterdir())
    weather = pf.open_weather(path).compute()
    assert set(path.parent.iterdir()) == before
    assert weather.sizes["time"] == 744
    assert weather.to_dataarray().notnull().all()
    options = {"indexpath": "", "filter_by_keys": {"shortName": "ssrd"}}
    table = xr.open_dataset(path, engine="cfgrib", backend_kwargs=options)
    assert_allclose(weather.ghi.sum(), table.ssrd.sum() / 3600, rtol=1e-4)
    assert_allclose(pf.open_weather(table).ghi.sel(time=weather.time), weather.ghi, atol=1e-3)


def test_era5_land_is_differenced(grid):
    ghi = pf.open_weather(grid("era5land_indonesia_day.nc")).ghi.values
    totals = xr.load_dataset(grid("era5land_indonesia_day.nc")).ssrd.values
    assert np.isnan(ghi[0]).all()
    assert_allclose(ghi[1:].sum(axis=0), totals[-1] / 3600, atol=0.2)


def test_era5_land_with_hours_missing(grid):
    path = grid("era5land_indonesia_4_stamps.nc")
    assert "hourly values cannot be recovered" in refusal(path)
    totals = xr.load_dataset(path).ssrd.values
    ghi = pf.open_weather(path, interval="4h").ghi
    assert_allclose(ghi[1:], np.diff(totals, axis=0) / 14400, atol=0.01)


def test_files_split_by_variable(grid):
    sarah = pf.open_weather([grid("sarah_dni.nc"), grid("sarah_sis.nc")])
    assert_allclose(sarah.dni, xr.load_dataset(grid("sarah_dni.nc")).DNI)
    power = pf.open_weather([grid(f"power_regional_monthly_{x}.csv") for x in ("albedo", "ghi")])
    assert power.albedo.shape == power.ghi.shape == (72, 4, 6)
    assert 0 < float(power.albedo.mean()) < 0.5


def test_atlite_adds_its_parts(grid):
    weather, theirs = (
        pf.open_weather(grid("atlite_cutout.nc")),
        xr.load_dataset(grid("atlite_cutout.nc")),
    )
    assert_allclose(weather.ghi, theirs.influx_direct + theirs.influx_diffuse, atol=1e-3)
    assert_allclose(weather.altitude, theirs.height, atol=1e-3)
    assert first_bounds(weather) == ["2019-05-01 23:00", "2019-05-02 00:00"]


def test_icon_needs_units(grid):
    path = grid("icon_15min_no_units.nc")
    assert "units=" in refusal(path)
    assert pf.open_weather(path, units="W m-2", label="end").ghi.min() == 0
    with pytest.warns(pf.InputWarning, match="label="):
        pf.open_weather(path, units="W m-2")


def test_sse_cells_are_moved_to_their_centres(grid):
    weather = pf.open_weather(grid("sse_22yr_swv_dwn.gz"))
    assert weather.ghi.shape == (12, 180, 360)
    assert (weather.lat[0], weather.lon[-1]) == (-89.5, 179.5)


def test_net_shortwave_is_refused(grid):
    assert "net shortwave" in refusal(grid("ukcp18_net_shortwave_360day.nc"))


@pytest.mark.parametrize(
    "name",
    [
        "era5_old_cds_berlin_2017.nc",
        "merra2_swgdn.nc4",
        "era5_yukon_202301.grib",
        "sse_22yr_swv_dwn.gz",
    ],
)
def test_a_truncated_file_is_named(grid, tmp_path, name):
    if name.endswith("grib"):
        pytest.importorskip("cfgrib")
    (tmp_path / name).write_bytes(grid(name).read_bytes()[:-700])
    assert f"{name} is truncated" in refusal(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "keywords", "fix"),
    [
        ("era5_old_cds_berlin_2017.nc", {"label": "start"}, "label='end'"),
        ("era5_new_cds_cornwall_201805.nc", {"label": "center"}, "label='end'"),
        ("atlite_cutout.nc", {"label": "start"}, "label='end'"),
        ("era5land_indonesia_day.nc", {"accumulated": "step"}, "accumulated='day'"),
        ("merra2_swgdn.nc4", {"units": "J m-2"}, "units="),
    ],
)
def test_a_wrong_keyword_is_noticed(grid, name, keywords, fix):
    with pytest.warns(pf.InputWarning, match=fix):
        pf.open_weather(grid(name), **keywords)


@pytest.mark.parametrize(
    ("name", "mean", "start"),
    [
        ("grids/gfs_f027.grib2", 184.2, "2025-01-30 06:00"),
        ("grids/hrrr_t18z_f01.grib2", 964.0, "2018-07-22 19:00"),
        ("grids/wrfout.nc", 558.9, "2005-09-21 00:00"),
        ("grids/nwm_forcing.nc", 185.6, "2017-04-19 00:00"),
        ("grids/nsrdb_brazil.h5", 218.2, "2019-01-01 04:00"),
        ("grids/cruncep_6h.nc", 168.0, "2000-01-01 00:00"),
        ("grids/era5land_00utc_only.nc", 194.8, "2025-10-16 00:00"),
        ("cases/era5_cdo_daysum.nc", 205.7, "2021-01-01 00:00"),
        ("cases/era5_cdo_daymean.nc", 205.7, "2021-01-01 00:00"),
        ("cases/era5_cdo_monmean.nc", (189.3 + 223.8) / 2, "2021-01-01 00:00"),
        ("cases/totals_restart_00_12.nc", 241.9, "2017-06-01 00:00"),
        ("cases/totals_since_forecast_start.nc", 327.7, "2017-06-01 00:00"),
    ],
)
def test_files_that_need_no_keyword(real_file, name, mean, start):
    weather = pf.open_weather(real_file(name))
    assert_allclose(weather.ghi.mean(), mean, atol=0.1)
    assert first_bounds(weather)[0] == start


def test_noaa_through_wgrib2(grid):
    assert_allclose(pf.open_weather(grid("gfs_wgrib2.nc")).ghi[:120].mean(), 338.0, rtol=0.002)
    assert "label='instant' fits" in refusal(grid("nam_wgrib2.nc"))
    nam = pf.open_weather(grid("nam_wgrib2.nc"), label="instant")
    assert_allclose(nam.ghi.mean(), 268.4, atol=0.1)
