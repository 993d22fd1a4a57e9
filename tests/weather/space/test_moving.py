"""Other grids and steps: ``grid=``, masks, variables from elsewhere, and users' fields."""

import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import perezfast as pf
from perezfast.data.sample import SAMPLE_GRID
from perezfast.weather import on_grid
from tests.weather.made import LATS, LONS, era5, hours, light, months, named, refusal, saved, strict

pytestmark = strict
GHI = light(hours())
WEATHER = pf.open_weather(GHI, label="end")


def ramp(lats, lons):
    """A plane, which linear interpolation keeps exactly."""
    lat, lon = (xr.DataArray(list(v), {k: list(v)}) for k, v in (("lat", lats), ("lon", lons)))
    return 100 + lat + 0.5 * lon


def test_grid_interpolates_as_scipy_does():
    weather = pf.open_weather(GHI, label="end", grid=0.25)
    assert weather.lat.values.tolist() == np.arange(49.625, 52.5, 0.25).tolist()
    inner = weather.ghi.sel(lat=slice(50, 52), lon=slice(10, 13))
    assert_allclose(inner, GHI.interp(lat=inner.lat, lon=inner.lon), atol=1e-3)


@pytest.mark.parametrize("first", [-180, 0, 1.5])
def test_grid_is_periodic(first):
    lons = np.arange(0, 360, 3.0) + first
    weather = pf.open_weather(
        months([-3.0, 0, 3], lons, 200 + 50 * np.sin(np.radians(lons))), grid=1
    )
    assert weather.lon.values.tolist() == np.arange(-179.5, 180).tolist()
    assert_allclose(weather.ghi[0, 0], 200 + 50 * np.sin(np.radians(weather.lon)), atol=0.02)


def test_grid_across_the_date_line():
    lons = [170.0, 175, -180, -175]
    weather = pf.open_weather(
        months([0.0, 5], lons, np.array(lons) % 360), grid=1, bbox=(178, 0, -178, 2)
    )
    assert_allclose(weather.lon, [178.5, 179.5, 180.5, 181.5])
    assert_allclose(weather.ghi[0, 0], weather.lon)


def test_grid_keeps_the_coasts_of_the_sample():
    coarse, fine = (pf.open_weather(SAMPLE_GRID, grid=step).ghi.compute() for step in (None, 1))
    assert fine.shape == (12, 180, 360)
    land = coarse.notnull().reindex(
        lat=fine.lat, lon=fine.lon, method="nearest", tolerance=1.5, fill_value=False
    )
    assert fine.notnull().values[land.values].all()
    assert fine.count() < 1.1 * land.sum()
    assert coarse.min() <= fine.min() <= fine.max() <= coarse.max()


def test_a_coarser_grid_is_the_mean_by_area():
    ghi = light(hours(count=24), np.arange(61.875, 58, -0.25), np.arange(0.125, 4, 0.25))
    ghi[:, :3, :3] = np.nan
    area = np.cos(np.radians(ghi.lat)) * ghi.notnull()
    sums = [
        x.coarsen(lat=8, lon=8).sum().sortby("lat").transpose(*ghi.dims) for x in (ghi * area, area)
    ]
    assert_allclose(pf.open_weather(ghi, label="end", grid=2).ghi, sums[0] / sums[1], atol=1e-3)


@pytest.mark.parametrize("step", [0.5, 2])
@pytest.mark.parametrize("chunks", [{"time": 5, "lat": 2, "lon": 3}, {"lon": 1}])
def test_grid_does_not_depend_on_chunks(step, chunks):
    whole, lazy = (pf.open_weather(x, label="end", grid=step).ghi for x in (GHI, GHI.chunk(chunks)))
    assert lazy.chunks
    assert_array_equal(whole, lazy)


def test_grid_from_a_curvilinear_one():
    y, x = np.mgrid[:30, :30] * 0.2
    lat, lon = 10 + y + 0.3 * x, 20 + x - 0.3 * y
    coords = {"month": [1, 2], "lat": (("y", "x"), lat), "lon": (("y", "x"), lon)}
    ghi = xr.DataArray(
        [100 + lat + 0.5 * lon] * 2, coords, ("month", "y", "x"), attrs={"units": "W m-2"}
    )
    moved = pf.open_weather(ghi, grid=0.25).ghi[0]
    assert abs(moved - ramp(moved.lat.values, moved.lon.values)).max() < 0.2
    assert moved[0, 0].isnull()
    assert_allclose(moved.count() * 0.25**2, 36 * 1.09, rtol=0.05)


@pytest.mark.parametrize("form", ["name", "file", "field", "part"])
def test_mask(tmp_path, form):
    land = xr.ones_like(GHI).where(GHI.lon > 11, 0.2).rename("lsm")
    path = saved(
        era5(GHI).assign(lsm=land.rename(lat="latitude", lon="longitude")), tmp_path / "a.nc"
    )
    mask = {
        "name": "lsm",
        "file": f"{path}:lsm",
        "field": land[0, ::-1] > 0.5,
        "part": land[0, :, 2:],
    }[form]
    assert_allclose(pf.open_weather(path, mask=mask).ghi, GHI.where(GHI.lon > 11), rtol=1e-6)


def test_masked_blocks_are_not_read():
    def land_only(block):
        assert not block.size or block.lon.min() > 11
        return block

    lazy = GHI.chunk(lon=2)
    lazy = lazy.map_blocks(land_only, template=lazy)
    ghi = pf.open_weather(lazy, label="end", mask=GHI.lon > 11).ghi
    assert_array_equal(ghi, GHI.where(GHI.lon > 11))


@pytest.mark.parametrize("in_files", [False, True])
def test_weather_from_other_grids_and_steps(tmp_path, in_files):
    third = xr.DataArray(np.arange(26.0) * 3, {"time": hours("2020-05-31 21:00", 26, "3h")}) - 3
    albedo = months([40.0, 60], [0.0, 20], np.arange(1, 13)[:, None, None])
    sources = [
        era5(GHI),
        named(third + ramp([45.0, 55], [5.0, 15]), "t2m", "K"),
        named(albedo, "albedo", "%"),
        named(xr.full_like(light(hours("2020-05-31", 600, "10min")), 1000), "pressure", "hPa"),
    ]
    if in_files:
        sources = [saved(each, tmp_path / f"{n}.nc") for n, each in enumerate(sources)]
    weather = pf.open_weather(sources)
    middles = np.arange(72)[:, None, None] - 0.5
    assert_allclose(weather.temp_air + 273.15, middles + ramp(LATS, LONS).values, atol=1e-3)
    assert_allclose(weather.albedo[:, 0, 0], [0.05] + [0.06] * 71, rtol=1e-6)
    assert_allclose(weather.pressure, 1e5)


def test_a_climatology_in_the_same_dataset():
    albedo = months(LATS, LONS, np.arange(1, 13)[:, None, None]).assign_attrs(units="%")
    weather = pf.open_weather(GHI.to_dataset().assign(albedo=albedo), label="end")
    assert_allclose(weather.albedo[:, 0, 0], [0.05] + [0.06] * 71, rtol=1e-6)


def test_a_site_takes_temperature_from_a_grid():
    table = GHI[:, 1, 1].to_series()
    warmth = named(xr.zeros_like(GHI) + ramp(LATS, LONS) + 120, "t2m", "K")
    weather = pf.open_weather([table, warmth], lat=51.5, lon=11, label="end")
    assert_allclose(weather.temp_air + 273.15, 277, atol=1e-3)


def test_hourly_temperature_is_averaged_for_daily_light():
    daily = xr.full_like(GHI[::24], 250)
    warmth = named(GHI / 50, "temp_air", "degC")
    assert_allclose(
        pf.open_weather([daily, warmth]).temp_air, GHI.coarsen(time=24).mean() / 50, rtol=1e-5
    )


def test_weather_that_falls_short_is_named():
    with pytest.warns(pf.InputWarning, match="lacks 24 of the radiation's 72 steps"):
        weather = pf.open_weather([era5(GHI), named(GHI[:48] / 50 + 273, "t2m", "K")])
    assert weather.temp_air[48:].isnull().all()
    elsewhere = named(light(hours(), lats=[0.0, 1]) / 50 + 273, "t2m", "K")
    with pytest.warns(pf.InputWarning, match="left out, because t2m in input 2 covers latitude 0"):
        assert "temp_air" not in pf.open_weather([era5(GHI), elsewhere])
    daily = named(GHI[::24] * 0 + 200, "dni", "W m-2")
    with pytest.warns(pf.InputWarning, match="dni is left out, .* different steps"):
        assert "dni" not in pf.open_weather([era5(GHI), daily])
    assert "different steps" in refusal([era5(GHI), daily], variables={"dni": "dni"})


@pytest.mark.parametrize(
    "field",
    [
        ramp(LATS, LONS),
        ramp(LATS[::-1], LONS).T.rename(lat="latitude", lon="longitude"),
        ramp(range(40, 60), range(30)).assign_coords(lon=np.arange(30) - 360.0),
        ramp([45.0, 55], [5.0, 15]).expand_dims(time=hours(count=1), band=[1]),
        ramp([45.0, 55], [5.0, 15]).chunk(1),
        ramp([45.0, 55], [5.0, 15]).rename(lat="y", lon="x"),
        ramp(LATS, LONS).drop_vars(["lat", "lon"]),
    ],
)
def test_fields(field):
    placed = on_grid(field, WEATHER, "tilt")
    assert placed.dims == ("lat", "lon")
    assert_allclose(placed, ramp(LATS, LONS), rtol=1e-6)
    xr.align(placed, WEATHER.ghi, join="exact")


def test_fields_by_latitude_month_time_and_site():
    assert_array_equal(on_grid(WEATHER.lat[::-1] + 5, WEATHER, "tilt"), WEATHER.lat + 5)
    by_month = xr.DataArray(np.arange(12.0), dims="month")
    assert_array_equal(on_grid(by_month, WEATHER, "albedo"), [4] + [5] * 71)
    assert_array_equal(on_grid(by_month, pf.open_weather(months([0.0], [0.0])), "albedo"), by_month)
    assert_array_equal(on_grid(GHI[::-1].T, WEATHER, "albedo"), GHI)
    points = xr.DataArray([0, 2], dims="site")
    sites = pf.open_weather(GHI.isel(lat=points, lon=points), label="end")
    assert_allclose(on_grid(ramp([45.0, 55], [5.0, 15]), sites, "tilt"), [157, 156])
    assert_allclose(on_grid(sites.lat * 2, sites, "tilt"), [104, 100])
    one = pf.open_weather(GHI[:, 0, 0], label="end")
    assert_allclose(on_grid(ramp([45.0, 55], [5.0, 15]), one, "tilt"), 157)


def test_a_large_field_stays_lazy(monkeypatch):
    monkeypatch.setattr("perezfast.weather.combine.alignment.CHUNK_VALUES", 100)
    weather = WEATHER.chunk(time=10, lon=2)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("it computed")):
        placed = on_grid(months([40.0, 60], [0.0, 20], 0.3), weather, "albedo")
    assert placed.chunks == weather.ghi.chunks
    assert_allclose(placed, 0.3)


def test_azimuths_are_not_averaged():
    field = xr.DataArray([[350.0, 10]] * 2, {"lat": [45.0, 55], "lon": [8.0, 15]})
    assert on_grid(field, WEATHER, "azimuth")[0].values.tolist() == [350, 350, 10, 10]


@pytest.mark.parametrize(
    ("field", "words"),
    [
        (ramp([0.0, 1], [0.0, 1]), "covers latitude 0 to 1"),
        (ramp([50.0, 51], LONS), "lacks 4 of"),
        (ramp(LATS, LONS).expand_dims(member=2), "varies along member"),
        (xr.DataArray([1.0, 2], dims="lat"), "2 values along lat"),
        (months(LATS, LONS)[:3], "covers months 1, 2, 3"),
    ],
)
def test_fields_that_do_not_fit(field, words):
    with pytest.raises(pf.InputError, match=f"tilt.*{words}"):
        on_grid(field, WEATHER, "tilt")
