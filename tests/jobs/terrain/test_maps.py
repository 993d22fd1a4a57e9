import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import perezfast as pf
from perezfast.cli import main
from perezfast.jobs.terrain import cumulative, lattice, space
from perezfast.topography import dem as reading
from tests.reference.landscapes import geographic, hills, projected
from tests.reference.weather import grid, no_computing, with_values

LATS, LONS = [46.5, 46.75, 47.0], [9.5, 9.75, 10.0]
CELLS = [(3, 5), (20, 33), (39, 49)]


@pytest.fixture(scope="module")
def terrain():
    return pf.terrain(projected(hills(40, 50), cell=100.0))


def weather_of(days, start="2021-02-01", step="1h"):
    return grid(start, days * 24 // int(step[0]), LATS, LONS, step)


def step_by_step(monkeypatch, *args, **keywords):
    with monkeypatch.context() as patch:
        patch.setattr(space, "_SPARSE", np.inf)
        return pf.hourly(*args, **keywords).compute()


def site_in(weather, cell):
    """The weather at a cell of a terrain, by xarray's interpolation."""
    place = {"lat": float(cell["lat"]), "lon": float(cell["lon"])}
    site = weather.drop_vars("time_bnds", errors="ignore").interp(place).astype(np.float32)
    bounds = {k: v for k, v in weather.coords.items() if k == "time_bnds"}
    return site.assign_coords(bounds).assign(altitude=cell["altitude"].variable)


def smooth(weather):
    """With a gradient that stays the same from cell to cell."""
    ghi = weather["ghi"][:, 1, 1].variable * (1 + 0.3 * (weather["lat"] - weather["lon"] - 37))
    return with_values(weather, ghi=ghi.transpose(*weather["ghi"].dims).values)


@pytest.mark.parametrize("surface", [None, pf.SingleAxis()])
def test_each_cell_is_a_site_under_its_horizon(terrain, surface):
    weather = smooth(weather_of(2))
    with no_computing():
        lazy = pf.hourly(weather.chunk(time=20), surface, dem=terrain, decomposition="disc")
    found = lazy["poa_global"].compute()
    assert found.dims == ("time", "y", "x")
    assert found.attrs["grid_mapping"] == "crs"
    for i, j in CELLS:
        cell = terrain.isel(y=i, x=j)
        own = surface or pf.Fixed(float(cell["slope"]), float(cell["aspect"]))
        alone = pf.hourly(site_in(weather, cell), own, horizon=cell, decomposition="disc")
        np.testing.assert_allclose(found[:, i, j], alone["poa_global"], atol=0.2)


@pytest.mark.parametrize("haze", [None, xr.DataArray([6.0, 7.0], {"month": [2, 3]})])
def test_monthly_input(terrain, haze):
    months = pf.hourly(smooth(weather_of(59)), outputs="ghi", aggregate="month", units="W m-2")
    months = pf.open_weather(months[["ghi"]])
    found = pf.monthly(months, dem=terrain, turbidity=haze)["poa_global"].compute()
    for i, j in CELLS:
        cell = terrain.isel(y=i, x=j)
        own = pf.Fixed(float(cell["slope"]), float(cell["aspect"]))
        alone = pf.monthly(site_in(months, cell), own, horizon=cell, turbidity=haze)
        np.testing.assert_allclose(found[:, i, j], alone["poa_global"], rtol=2e-3)


@pytest.mark.parametrize("known", ["altitude", "pressure", "neither"])
def test_the_temperature_follows_the_altitude(terrain, known):
    weather = with_values(weather_of(1).isel(lat=[1], lon=[1]), temp_air=20, wind_speed=1)
    level = float(terrain["altitude"].mean()) if known == "neither" else 1000
    if known == "altitude":
        weather = pf.open_weather(weather, altitude=level)
    elif known == "pressure":
        weather = with_values(weather, pressure=89_875)
    run = {"surface": pf.Fixed(0), "outputs": "pv_yield", "horizon": 0, "decomposition": "erbs"}
    found = pf.hourly(weather, dem=terrain, **run)["pv_yield"].compute()
    for i, j in CELLS:
        cooled = 20 - 0.0065 * (float(terrain["altitude"][i, j]) - level)
        here = {name: [float(terrain[name][i, j])] for name in ("lat", "lon")}
        alone = pf.hourly(weather.assign_coords(here), temp_air=cooled, **run)["pv_yield"].squeeze()
        np.testing.assert_allclose(found[:, i, j], alone, rtol=2e-4, atol=0.02)


@pytest.mark.parametrize(("step", "sky"), [("1h", "perez"), ("3h", "reindl")])
def test_the_cumulative_sky_is_the_sum_of_the_steps(terrain, monkeypatch, step, sky):
    weather = weather_of(59, step=step)
    albedo = np.random.default_rng(0).uniform(0.1, 0.8, weather["ghi"].shape)
    weather = with_values(weather, albedo=albedo)
    outputs = ["ghi", "dni", "dhi", "poa_global", "poa_ground_diffuse", "sun_hours"]
    run = {"dem": terrain, "aggregate": "month", "outputs": outputs, "sky": sky}
    monkeypatch.setattr(cumulative, "_BINS_IN_TASK", 10)
    for surface in None, pf.DualAxis():
        lazy = pf.hourly(weather.chunk(time=100), surface, **run)
        assert any("_light_bins" in repr(task) for task in lazy.__dask_graph__().values())
        found, exact = lazy.compute(), step_by_step(monkeypatch, weather, surface, **run)
        for name in outputs:
            error = (found[name] - exact[name]) / exact[name].mean()
            assert abs(error.mean()) < 0.005, name
            assert abs(error).quantile(0.99) < 0.02, name


def test_a_level_plain_gets_the_ghi():
    plain = geographic(np.full((20, 20), 300))
    found = pf.hourly(weather_of(28), dem=plain, aggregate="all", outputs=["ghi", "poa_global"])
    np.testing.assert_allclose(found["poa_global"], found["ghi"], rtol=1e-5)


def test_outputs_that_need_no_surface(terrain):
    weather = weather_of(28).isel(lat=1, lon=1)
    run = {"aggregate": "all", "outputs": ["ghi", "daylight_hours"]}
    found = pf.hourly(weather, dem=terrain, **run).compute()
    for name, expected in pf.hourly(weather, **run).items():
        np.testing.assert_allclose(found[name], float(expected), rtol=1e-3)


def test_the_audit_sees_a_cumulative_sky(terrain, tmp_path, monkeypatch):
    monkeypatch.setattr(cumulative, "_BINS_IN_TASK", 10)
    weather = weather_of(59)
    weather["ghi"][24 * 40 : 24 * 50] = 0
    with pytest.warns(pf.InputWarning, match="ghi is 0 .* from 2021-03-13 to 2021-03-22"):
        pf.write(pf.hourly(weather, dem=terrain, aggregate="month"), tmp_path / "map.nc")
    assert xr.load_dataset(tmp_path / "map.nc").attrs["perezfast_audit"].startswith("all ")


@pytest.mark.parametrize("aggregate", [None, "all"])
def test_tiles_change_nothing(terrain, monkeypatch, aggregate):
    weather = weather_of(28 if aggregate else 1)
    whole = pf.hourly(weather, dem=terrain, aggregate=aggregate).compute()
    monkeypatch.setattr(lattice, "tiles_of", lambda *_: ((17, 23), (16, 1, 33)))
    monkeypatch.setattr(lattice, "_STRIP_VALUES", 3000)
    tiled = pf.hourly(weather.chunk(time=13, lat=1), dem=terrain, aggregate=aggregate)
    assert tiled["poa_global"].chunks[-1] == (16, 1, 33)
    xr.testing.assert_allclose(tiled.compute(), whole, rtol=1e-5)


@pytest.mark.parametrize("lat", [40, -40])
def test_the_slope_towards_the_equator_is_the_bright_one(lat):
    ridge = projected(np.tile(500 - 25 * abs(np.arange(21.0) - 10), (8, 1)).T, lat=lat)
    year = grid("2021-01-01", 365 * 4, [lat], [9.8], "6h")
    found = pf.hourly(year, dem=ridge, aggregate="year")["poa_global"][0, :, 4].values
    towards, away = found[[15, 5] if lat > 0 else [5, 15]]
    assert towards > 1.3 * away


def test_voids_and_gaps_stay_where_they_are(monkeypatch):
    dem = geographic(hills(20, 20))
    dem[5, 5] = np.nan
    weather = weather_of(28)
    weather["ghi"][:72] = np.nan
    run = {"dem": dem, "aggregate": "all"}
    found, exact = pf.hourly(weather, **run).compute(), step_by_step(monkeypatch, weather, **run)
    for each in found, exact:
        assert (each["poa_global"].isnull() == dem.isnull()).all()
        np.testing.assert_allclose(each["coverage"], dem.notnull() * 25 / 28, atol=1e-6)
    assert float(found["poa_global"].mean()) == pytest.approx(
        float(exact["poa_global"].mean()), rel=5e-3
    )


def test_the_best_tilt_in_each_cell(terrain):
    run = {"source": weather_of(59), "dem": terrain, "aggregate": "all"}
    tried = pf.hourly(surface=pf.Fixed(range(0, 91, 10)), **run)["poa_global"].max("surface")
    best = pf.hourly(surface=pf.OptimalTilt(), **run)["poa_global"]
    assert (abs(best / tried - 1.002) < 0.003).all()


def test_an_albedo_map_keeps_the_detail_of_the_dem(terrain):
    snow = xr.where(terrain["altitude"] > terrain["altitude"].mean(), 0.8, 0.2)
    run = {"source": weather_of(1), "dem": terrain, "outputs": "poa_ground_diffuse"}
    found, usual = (pf.hourly(albedo=a, **run)["poa_ground_diffuse"] for a in (snow, 0.2))
    np.testing.assert_allclose(found, usual * snow / 0.2, rtol=1e-4, atol=1e-4)


def test_the_command_writes_a_geotiff_on_the_grid_of_the_dem(terrain, tmp_path):
    rasterio = pytest.importorskip("rasterio")
    weather, stored, out = (str(tmp_path / name) for name in ("w.nc", "t.nc", "map.tif"))
    pf.write(weather_of(28), weather)
    pf.write(terrain, stored)
    flags = ["--dem", stored, "-o", out, "--aggregate", "year"]
    done = CliRunner().invoke(main, ["run", weather, *flags])
    assert done.exit_code == 0, done.output
    expected = pf.hourly(weather_of(28), dem=terrain, aggregate="year")["poa_global"][0]
    with rasterio.open(out) as file:
        assert file.res == (100, 100)
        assert file.crs.is_projected
        np.testing.assert_allclose(file.read(1), expected, rtol=1e-5)


def test_a_dem_outside_the_weather(terrain):
    with pytest.raises(pf.InputError, match=r"DEM \(latitude 46.78 to 46.82.*outside the weather"):
        pf.hourly(grid(steps=24, lat=[50, 51], lon=LONS), dem=terrain)
    with pytest.warns(pf.InputWarning, match="% of the DEM .* outside the weather"):
        found = pf.hourly(grid(steps=24, lat=[46.6, 46.733], lon=LONS), dem=terrain)
    assert found["poa_global"][:, 0].isnull().all()
    assert found["poa_global"][:, -1].notnull().all()


def test_a_result_too_large_for_the_machine_is_refused_at_once(terrain, monkeypatch):
    monkeypatch.setattr(reading, "machine_memory", lambda: 1e6)
    weather = weather_of(28)
    with no_computing(), pytest.raises(pf.InputError, match="672 steps in 2,000 cells") as caught:
        pf.hourly(weather, dem=terrain)
    assert caught.value.keywords == {"aggregate": "year"}


def test_regions_and_a_dem_do_not_go_together(terrain):
    with pytest.raises(pf.InputError, match="leave out regions="):
        pf.hourly(weather_of(1), dem=terrain, regions="countries.shp")
