"""``scale_to``: the scaled input has the atlas's mean, and stays under the atmosphere's top."""

import json

import numpy as np
import pytest
import rasterio
import xarray as xr

import perezfast as pf
from tests.reference.weather import grid, with_values

pytestmark = pytest.mark.filterwarnings("error::perezfast.errors.InputWarning")

LAT, LON = [41.0, 40], [10.0, 11, 12]
BIAS = xr.DataArray([[0.9, 1, 1.1], [0.8, 0.95, 1.15]], {"lat": LAT, "lon": LON})


@pytest.fixture(scope="module")
def weather():
    return grid("2021-01-01", 365 * 8, LAT, LON, step="3h")


def atlas_of(weather, aggregate, units, bias=BIAS):
    ghi = pf.hourly(weather, outputs="ghi", aggregate=aggregate, units=units)["ghi"]
    return (ghi * bias).assign_attrs(units=units)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("aggregate", ["all", "climatology"])
def test_the_mean_becomes_the_atlass(weather, aggregate, lazy):
    season = xr.DataArray(np.linspace(0.9, 1, 12), {"month": range(1, 13)})
    bias = BIAS if aggregate == "all" else season * BIAS
    atlas = atlas_of(weather, aggregate, "kWh m-2 day-1", bias)
    source = weather.chunk(time=700, lon=2) if lazy else weather
    result = pf.hourly(source, outputs="ghi", aggregate=aggregate, scale_to=atlas)
    assert bool(result["ghi"].chunks) == lazy
    np.testing.assert_allclose(result["ghi"], atlas, rtol=1e-3)
    np.testing.assert_allclose(result["scale_factor_ghi"], bias, rtol=1e-3)


def test_components_still_close_and_nothing_passes_the_top_of_the_atmosphere():
    hours = grid("2021-03-01", 24 * 31, LAT, LON)
    parts = pf.hourly(hours, outputs=["ghi", "dni", "dhi", "ghi_extra"], decomposition="erbs")
    hours = with_values(hours, dni=parts["dni"], dhi=parts["dhi"])
    atlas = (1.5 * hours["ghi"].mean("time")).expand_dims(month=12).assign_attrs(units="W m-2")
    result = pf.hourly(hours, pf.Fixed(0), outputs=["ghi", "dni", "poa_global"], scale_to=atlas)
    expected = np.minimum(1.5 * parts["ghi"], np.maximum(parts["ghi_extra"], parts["ghi"]))
    np.testing.assert_allclose(result["ghi"], expected, rtol=1e-4)
    assert (expected < 1.4 * parts["ghi"]).any()
    assert result["dni"].max() < 1400
    assert result["poa_global"].mean().item() == pytest.approx(expected.mean().item(), rel=0.01)


@pytest.mark.parametrize("units", ["kWh m-2", "kWh m-2 day-1"])
@pytest.mark.parametrize("fine", [1, 1000])
def test_a_geotiff_with_no_units_and_a_gap(weather, units, fine, tmp_path):
    values = atlas_of(weather, "all", units).sel(lat=LAT).values
    values[0, 0] = -9
    values = values.repeat(fine, axis=0).repeat(fine, axis=1)
    where = {"crs": "EPSG:4326", "transform": rasterio.Affine(1 / fine, 0, 9.5, 0, -1 / fine, 41.5)}
    shape = {"width": 3 * fine, "height": 2 * fine, "count": 1, "dtype": "float32", "nodata": -9}
    with rasterio.open(tmp_path / "ghi.tif", "w", **shape, **where) as file:
        file.write(values, 1)
    with pytest.warns(pf.InputWarning, match="in 1 of 6 cells .latitude 41 to 41, longitude 10"):
        result = pf.hourly(weather, outputs="ghi", scale_to=tmp_path / "ghi.tif")
    np.testing.assert_allclose(result["scale_factor_ghi"], BIAS.where(BIAS != 0.9), rtol=0.02)
    np.testing.assert_allclose(result["ghi"][:, 0, 0], weather["ghi"][:, 0, 0], rtol=1e-6)
    assert json.loads(result.attrs["perezfast_parameters"])["scale_to"]["units"] == units


def test_monthly_input_and_regions(weather, tmp_path):
    means = pf.hourly(weather, outputs="ghi", aggregate="climatology")["ghi"]
    source = xr.DataArray(means.values, means.coords, name="ghi", attrs={"units": means.units})
    atlas_of(weather, "climatology", "kWh m-2").rename("GHI").to_netcdf(tmp_path / "atlas.nc")
    keywords = {"outputs": "ghi", "scale_to": tmp_path / "atlas.nc", "weights": xr.ones_like(BIAS)}
    result = pf.monthly(source, **keywords)
    np.testing.assert_allclose(result["ghi"][:, 0], (means * BIAS).mean(["lat", "lon"]), rtol=0.01)
    np.testing.assert_allclose(result["scale_factor_ghi"], BIAS.mean(), rtol=0.01)


def test_an_atlas_of_several_years_and_input_with_no_nights(weather):
    atlas = atlas_of(weather, "climatology", "W m-2")
    months = xr.date_range("2001", periods=24, freq="MS")
    years = xr.concat([0.9 * atlas, 1.1 * atlas], "month").rename(month="time")
    years = years.assign_coords(time=months).assign_attrs(units="W m-2").to_dataset(name="ghi")
    by_day = weather.isel(time=weather["ghi"].max(["lat", "lon"]).values > 0)
    result = pf.hourly(by_day, outputs="ghi", aggregate="climatology", scale_to=years, units="W/m2")
    np.testing.assert_allclose(result["scale_factor_ghi"] / BIAS, 1, rtol=0.01)
    np.testing.assert_allclose(result["ghi"], atlas, rtol=0.01)


def test_era5_takes_the_mean_of_nasas_sse(real_file):
    era5, sse = (
        real_file(f"grids/{name}")
        for name in ("era5_old_cds_berlin_2017.nc", "sse_22yr_swv_dwn.gz")
    )
    result = pf.hourly(era5, outputs="ghi", aggregate="climatology", units="W m-2", scale_to=sse)
    expected = pf.open_weather(sse)["ghi"].interp(lat=result["lat"], lon=result["lon"])
    np.testing.assert_allclose(result["ghi"], expected, rtol=2e-3)


def test_what_cannot_be_a_bias_is_refused_or_limited(weather):
    atlas = atlas_of(weather, "all", "W m-2")
    with pytest.raises(pf.InputError, match="every month of the year"):
        pf.hourly(weather.isel(time=slice(800)), scale_to=atlas)
    with pytest.raises(pf.InputError, match="times the input"):
        pf.hourly(weather, scale_to=atlas.assign_attrs(units="kWh m-2 day-1"))
    with pytest.raises(pf.InputError, match="could be W m-2 or kWh m-2"):
        pf.hourly(weather, scale_to=atlas_of(weather, "climatology", "W m-2").drop_attrs())
    with pytest.raises(pf.InputError, match="atlas"):
        pf.hourly(weather, scale_to=atlas.assign_coords(lon=[100, 101, 102]))
    with pytest.warns(pf.InputWarning, match="stops at 0.5 or 2"):
        result = pf.hourly(weather, scale_to=atlas.where(BIAS != 1, 20))
    assert result["scale_factor_ghi"].min() == 0.5
