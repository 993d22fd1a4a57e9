"""GDAL finds each value at its place, under its name."""

import numpy as np
import pytest
import xarray as xr

import perezfast as pf

rasterio, pyproj = map(pytest.importorskip, ("rasterio", "pyproj"))

LAMBERT = "+proj=lcc +lat_1=38.5 +lat_0=38.5 +lon_0=-97 +R=6371229"


def on_grid(lat, lon):
    values = np.add.outer(1000.0 * np.asarray(lat), np.asarray(lon) % 360).astype("f4")
    return xr.Dataset({"ghi": (("lat", "lon"), values)}, {"lat": lat, "lon": lon})


def projected(crs, x, y, units="m"):
    scale = 1000 if units == "km" else 1
    back = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    lon, lat = back.transform(*np.meshgrid(x * scale, y * scale))
    coords = {"x": ("x", x, {"units": units}), "y": ("y", y, {"units": units})}
    coords |= {"lat": (("y", "x"), lat), "lon": (("y", "x"), lon), "crs": ((), 0, crs.to_cf())}
    return xr.Dataset({"ghi": (("y", "x"), np.arange(lat.size).reshape(lat.shape))}, coords)


def test_bands_have_names_units_and_values(result, tmp_path):
    pf.write(result.chunk(time=5, lon=3), tmp_path / "out.tif")
    assert [path.name for path in tmp_path.iterdir()] == ["out.tif"]
    with rasterio.open(tmp_path / "out.tif") as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (file.crs.to_epsg(), tuple(file.bounds)) == (4326, (-3.5, 45.5, 3.5, 50.5))
        assert file.count == 23 * 3 + 1
        assert file.descriptions[3] == "poa_global time=2020-01-31T21:00:00Z surface=1"
        assert (file.units[3], file.tags(3)["surface_name"]) == ("W m-2", "tilt 30°")
        assert file.tags()["perezfast_format_version"] == "1"
        assert np.isnan(file.nodata)
        np.testing.assert_array_equal(file.read(4), result["poa_global"][1, 1])
        assert file.descriptions[-1] == "best_tilt"


@pytest.mark.parametrize(
    ("lon", "west"),
    [
        (np.arange(0.0, 360, 30), -195),
        (np.arange(350.0, 355), -10.5),
        (np.array([358.0, 359, 0, 1]), -2.5),
        (np.array([178.0, 179, -180, -179]), 177.5),
        (np.array([3.0, 2, 1]), 0.5),
        (np.array([7.0]), 6),
    ],
)
def test_north_is_up_and_east_is_right(tmp_path, lon, west):
    pf.write(on_grid([10.0, 12, 14], lon).transpose("lon", "lat"), tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as file:
        assert (file.bounds.left, file.bounds.top) == (west, 15)
        x, y = file.xy(*np.indices(file.shape).reshape(2, -1))
        np.testing.assert_array_equal(file.read(1).ravel(), 1000 * y + x % 360)


@pytest.mark.parametrize(
    ("crs", "units", "x", "y"),
    [
        ("EPSG:32632", "m", 6e5 + 30 * np.arange(5), 52e5 - 30 * np.arange(4)),
        (LAMBERT, "km", *[np.arange(900.0, 912, 3)] * 2),
    ],
)
def test_a_projected_grid_keeps_its_crs(tmp_path, crs, units, x, y):
    result = projected(pyproj.CRS(crs), x, y, units)
    pf.write(result, tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as file:
        stored = pyproj.CRS(file.crs.to_wkt())
        there = pyproj.Transformer.from_crs(stored.geodetic_crs, stored, always_xy=True)
        places = zip(
            *there.transform(result.lon.values.ravel(), result.lat.values.ravel()), strict=True
        )
        assert [value[0] for value in file.sample(places)] == list(range(result.ghi.size))


def test_a_large_map_has_overviews(tmp_path):
    pf.write(on_grid(np.arange(600) / 10, np.arange(1100) / 10), tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as file:
        assert file.overviews(1) == [2, 4]


def test_what_is_no_raster_is_refused(tmp_path):
    utm = projected(pyproj.CRS("EPSG:32632"), 6e5 + 30 * np.arange(5), 52e5 - 30 * np.arange(4))
    grid = on_grid([0.0, 1], [0.0, 1])
    for message, result in {
        "not evenly spaced": on_grid([0.0, 1, 3], [0.0, 1]),
        "sites": grid.isel(lat=0, lon=0),
        "one cell": grid.isel(lat=[0], lon=[0]),
        "curvilinear": utm.drop_vars("crs"),
        "does not agree": utm.assign_coords(x=utm.x + 60),
        "limited to": grid.expand_dims(step=5000),
    }.items():
        with pytest.raises(pf.InputError, match=message):
            pf.write(result, tmp_path / "out.tif")
    assert not any(tmp_path.iterdir())
