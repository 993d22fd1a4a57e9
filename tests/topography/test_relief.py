import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import perezfast as pf
from perezfast.cli import main
from perezfast.topography import dem as reading
from tests.reference.landscapes import geographic, hills, projected

EARTH = 6_371_000
Y, X = 50.0 * np.mgrid[60:-61:-1, -60:61]


def test_the_floor_of_a_conical_basin_sees_its_slope_all_round():
    middle = pf.terrain(projected(np.hypot(X, Y) * np.tan(np.radians(20)))).sel(x=0, y=0)
    # Next to the tip, the line between two cells lies a little above the cone.
    np.testing.assert_allclose(middle["horizon"][::9], 20, atol=0.01)
    flat = pf.terrain(projected(np.maximum(np.hypot(X, Y) - 1000, 0).clip(0, 1000))).sel(x=0, y=0)
    np.testing.assert_allclose(flat["horizon"], np.degrees(np.arctan(0.5)), atol=0.4)
    assert float(flat["sky_view"]) == pytest.approx(0.8, abs=0.005)


def test_a_ridge_is_lower_when_seen_aslant():
    found = pf.terrain(projected(np.where(Y == 1000, 400, 0))).sel(x=0, y=0)["horizon"]
    azimuth = np.radians(found["azimuth"])
    exact = np.degrees(np.arctan(0.4 * np.cos(azimuth))).clip(0)
    crosses_rows = abs(np.sin(azimuth)) < 0.7
    np.testing.assert_allclose(found[crosses_rows], exact[crosses_rows], atol=0.02)


@pytest.mark.parametrize("aspect", [0, 70, 180, 315])
def test_a_tilted_plane(aspect):
    downhill = X * np.sin(np.radians(aspect)) + Y * np.cos(np.radians(aspect))
    middle = pf.terrain(projected(-downhill * np.tan(np.radians(30)))).sel(x=0, y=0)
    assert float(middle["slope"]) == pytest.approx(30, abs=0.01)
    assert (float(middle["aspect"]) - aspect + 180) % 360 == pytest.approx(180, abs=0.01)
    assert float(middle["sky_view"]) == pytest.approx((1 + np.cos(np.radians(30))) / 2, abs=0.002)


def test_the_earth_curves_away_and_the_search_ends_at_its_reach():
    dem = projected(np.where(Y == 3000, 2000, 0), cell=1000.0)  # 60 km to the north
    far = pf.terrain(dem, 4, reach=70e3)["horizon"].sel(x=0, y=0, azimuth=0)
    assert float(far) == pytest.approx(np.degrees(2000 / 60e3 - 60e3 / (2 * EARTH)), abs=0.005)
    assert pf.terrain(dem, 4)["horizon"].sel(x=0, y=0, azimuth=0) == 0


def test_azimuths_count_from_true_north_where_the_grid_is_turned():
    # On this meridian of a polar grid, true north lies along −x.
    coords = {"y": Y[:, 0], "x": X[0] + 2e6}
    dem = xr.DataArray(np.where(X == -1000, 400.0, 0), coords, attrs={"crs": "EPSG:3413"})
    found = pf.terrain(dem, 4)["horizon"][:, 60, 60]
    np.testing.assert_allclose(found, [np.degrees(np.arctan(0.4)), 0, 0, 0], atol=0.3)


def test_tiles_and_the_order_of_rows_change_nothing():
    dem = geographic(hills(70, 90))
    whole, tiled = pf.terrain(dem, 12), pf.terrain(dem.chunk(lat=23, lon=37), 12)
    assert tiled["horizon"].chunks
    assert not whole["horizon"].chunks
    xr.testing.assert_equal(tiled.compute(), whole)
    flipped = pf.terrain(dem[::-1].T, 12).reindex_like(whole)
    for name in "horizon", "slope", "sky_view":
        np.testing.assert_allclose(flipped[name], whole[name], atol=0.01)


def test_a_void_stays_local():
    dem = geographic(hills(40, 40))
    holed = dem.copy()
    holed[20:23, 20:23] = -32768
    found, whole = pf.terrain(holed, 8), pf.terrain(dem, 8)
    for name in "slope", "aspect", "sky_view", "horizon":
        assert (found[name].isnull() == (holed < 0)).all()
    assert (found["horizon"] != whole["horizon"]).mean() < 0.03


def test_only_cells_whose_horizon_may_lie_outside_are_near_the_edge():
    found = pf.terrain(projected(np.maximum(np.hypot(X, Y) - 1000, 0).clip(0, 500)))["near_edge"]
    assert found.sel(x=0, y=0) == 0
    assert found[0].all()


def _write_tiff(path, dem, crs):
    rasterio = pytest.importorskip("rasterio")
    cells = rasterio.Affine(50, 0, 560_000, 0, -50, 5_180_000)
    shape = {"height": len(dem), "width": dem.shape[1], "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=cells, **shape) as file:
        file.write(dem.astype(np.float32), 1)
    return str(path)


@pytest.mark.parametrize("name", ["terrain.nc", "terrain.zarr"])
def test_the_command_stores_what_a_job_reads_back(tmp_path, name):
    from perezfast.topography.relief import terrain_of

    dem, stored = _write_tiff(tmp_path / "dem.tif", hills(30, 40), "EPSG:32632"), tmp_path / name
    done = CliRunner().invoke(main, ["terrain", dem, "-o", str(stored), "--directions", "8"])
    assert done.exit_code == 0, done.output
    model, found = terrain_of(stored)
    np.testing.assert_array_equal(found["horizon"], pf.terrain(dem, 8)["horizon"])
    assert "UTM zone 32N" in model.grid.wkt
    with xr.open_dataset(stored) as file:
        assert file.attrs["perezfast_terrain_format"] == 1
        with pytest.raises(pf.InputError, match=r"terrain format 2.*upgrade"):
            terrain_of(file.assign_attrs(perezfast_terrain_format=2))


def test_a_dem_with_no_crs_gets_one_line(tmp_path):
    dem = _write_tiff(tmp_path / "dem.tif", hills(9, 9), None)
    done = CliRunner().invoke(main, ["terrain", dem, "-o", str(tmp_path / "out.nc")])
    assert done.exit_code == 1
    assert done.output.count("\n") == 1
    assert "dem.tif has no coordinate reference system" in done.output
    assert [path.name for path in tmp_path.iterdir()] == ["dem.tif"]


@pytest.mark.parametrize(
    ("change", "keywords", "words"),
    [
        (lambda dem: dem.values, {}, "cannot read a DEM"),
        (lambda dem: dem * np.nan, {}, "only voids"),
        (lambda dem: dem[[0, 1, 5]], {}, "evenly spaced"),
        (lambda dem: dem.assign_attrs(units="m2 s-2"), {}, "no height"),
        (lambda dem: dem.expand_dims(time=2), {}, "one map"),
        (lambda dem: dem, {"directions": 2}, "directions=2"),
        (lambda dem: dem, {"reach": -1}, "reach=-1"),
    ],
)
def test_bad_input(change, keywords, words):
    with pytest.raises(pf.InputError, match=words):
        pf.terrain(change(geographic(hills(9, 9))), **keywords)


def test_a_dem_too_large_for_the_machine_is_refused(monkeypatch):
    monkeypatch.setattr(reading, "machine_memory", lambda: 1e4)
    with pytest.raises(pf.InputError, match=r"40 × 40 cells, needs .* crop it"):
        pf.terrain(geographic(hills(40, 40)))


def test_lakes_against_grass_and_topocalc(real_file):
    found = pf.terrain(real_file("terrain/lakes_utm11.tif")).compute()
    theirs = xr.load_dataset(real_file("terrain/lakes_horizons.nc"))
    for program in "grass", "topocalc":
        assert np.nanmedian(abs(found["horizon"] - theirs[f"horizon_{program}"].clip(0))) < 0.3
    assert np.sqrt(((found["sky_view"] - theirs["svf_topocalc"]) ** 2).mean()) < 0.01


@pytest.mark.parametrize("kind", ["geographic", "utm32"])
def test_totalp_against_its_published_profile(real_file, kind):
    from perezfast.jobs.terrain.horizons import heights_of

    site = xr.Dataset({"ghi": ("time", [1.0])}, {"lat": 46.838, "lon": 9.813})
    found = heights_of(pf.terrain(real_file(f"terrain/davos_srtm1_{kind}.tif"), 72), None, site)
    from_south, theirs = np.loadtxt(real_file("terrain/totalp_every_5deg.hor")).T
    ours = np.interp(from_south + 180, np.arange(72) * 5, found, period=360)
    assert np.sqrt(np.mean((ours - theirs) ** 2)) < 2.5
