"""Polygons, labels, matrices and capacity on a grid, against shapely cell by cell and by hand."""

import warnings

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from pyproj import Geod
from shapely import Polygon, box

import perezfast as pf
from perezfast.jobs.regions.cells import Cells
from perezfast.jobs.regions.plants import read_plants
from perezfast.jobs.regions.weights import weighting_of
from tests.reference.weather import grid

pytestmark = pytest.mark.filterwarnings("error::perezfast.errors.InputWarning")

RING = Polygon([(-4.2, 41.3), (3.7, 40.1), (5.2, 47.9), (-1.1, 45)], [box(0, 42, 2.5, 44).exterior])


def cells_of(lat, lon):
    return Cells(xr.Variable("lat", np.array(lat, float)), xr.Variable("lon", np.array(lon, float)))


GLOBE = cells_of(np.arange(90, -91, -2), np.arange(0, 360, 2))
EUROPE = cells_of(np.arange(38, 52), np.arange(-8, 9))


def dense(regions, cells, weights=None):
    found = weighting_of(regions, weights, cells)
    whole = np.zeros((found.matrix.shape[0], cells.size))
    np.add.at(whole.T, found.cells, found.matrix.toarray().T)
    return whole


def km2(shape):
    fine = shapely.orient_polygons(shapely.segmentize(shape, 0.1))
    return Geod(a=6371e3, b=6371e3).geometry_area_perimeter(fine)[0] / 1e6


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        (np.arange(38, 52), np.arange(-8, 9)),
        (np.arange(52, 38, -0.5), np.r_[0:9, 352:360]),
        ([38, 41, 42, 42.5, 44, 47, 51], [-8, -3, -1, 0, 0.3, 2, 7]),
    ],
)
def test_overlaps_are_shapelys_in_every_cell(lat, lon):
    def spans(centres):
        centres = (np.array(centres, float) + 180) % 360 - 180
        order = np.sort(centres)
        edges = np.r_[
            1.5 * order[0] - order[1] / 2,
            (order[1:] + order[:-1]) / 2,
            1.5 * order[-1] - order[-2] / 2,
        ]
        return [edges[k : k + 2] for k in np.searchsorted(order, centres)]

    boxes = [box(x[0], y[0], x[1], y[1]) for y in spans(lat) for x in spans(lon)]
    shapes = [RING, box(1.1, 41.1, 1.101, 41.101), box(-2, 41, 4, 46)]
    shares = weighting_of(shapes, None, cells_of(lat, lon)).division.shares.toarray()
    expected = [shapely.area(shapely.intersection(s, boxes)) / shapely.area(boxes) for s in shapes]
    np.testing.assert_allclose(shares, expected, atol=2e-3 if len(lat) == 7 else 1e-6)
    np.testing.assert_allclose(shares[1], expected[1], rtol=1e-4)


def test_every_way_to_cross_the_date_line_gives_the_same_cells():
    expected = dense(box(171, -21, 189, -9), GLOBE)
    assert expected.sum() == pytest.approx(km2(box(-9, -21, 9, -9)), rel=1e-4)
    split = shapely.MultiPolygon([box(171, -21, 180, -9), box(-180, -21, -171, -9)])
    np.testing.assert_allclose(dense(split, GLOBE), expected, rtol=1e-6)
    with pytest.warns(pf.InputWarning, match="short way"):
        np.testing.assert_allclose(dense(box(171, -21, -171, -9), GLOBE), expected, rtol=1e-6)
    pacific = geopandas.GeoSeries([box(171, -21, 189, -9)], crs=4326).to_crs(3832)
    np.testing.assert_allclose(dense(pacific, GLOBE), expected, atol=1)
    assert dense(box(-180, -90, 180, 90), GLOBE).sum() == pytest.approx(4 * np.pi * 6371**2)


def test_a_projected_polygon_may_hold_a_pole():
    disc = shapely.Point(0, 0).buffer(1e6, quad_segs=64)
    polar = geopandas.GeoSeries([disc], crs="+proj=laea +lat_0=-90 +R=6371000")
    assert dense(polar, GLOBE).sum() == pytest.approx(disc.area / 1e6, rel=2e-3)


@pytest.mark.parametrize("east", [0, 180])
def test_a_curvilinear_grid_holds_the_polygons_area(east):
    y, x = np.mgrid[-14:14:0.5, -14:14:0.5]
    lat, lon = 44 + 0.8 * y + 0.4 * x, (east + x - 0.3 * y + 180) % 360 - 180
    cells = Cells(xr.Variable(("y", "x"), lat), xr.Variable(("y", "x"), lon))
    weights = dense(shapely.affinity.translate(RING, east), cells)[0]
    assert weights.sum() == pytest.approx(km2(RING), rel=1e-3)
    assert np.average(lat.ravel(), weights=weights) == pytest.approx(RING.centroid.y, abs=0.1)
    found = cells.find(np.array([lat[5, 7] + 0.05, 0]), np.array([lon[5, 7], 0]))
    assert found.tolist() == [5 * 56 + 7, -1]


@pytest.mark.parametrize("name", ["a.shp", "a.geojson", "a.gpkg"])
def test_files_in_any_crs_are_named_by_a_column(name, tmp_path):
    shapes = [shapely.segmentize(s, 0.2) for s in (RING, box(6, 40, 7, 41), box(6, 45, 7, 46))]
    table = geopandas.GeoDataFrame({"code": ["Å", "B", "B"]}, geometry=shapes, crs=4326)
    table.to_crs(3035).to_file(tmp_path / name)
    found = weighting_of(f"{tmp_path / name}:code", None, EUROPE)
    assert list(found.division.names) == ["Å", "B"]
    expected = km2(RING), km2(shapes[1]) + km2(shapes[2])
    np.testing.assert_allclose(found.matrix.sum(axis=1), expected, rtol=1e-3)
    with pytest.raises(pf.InputError, match="no column 'iso': choose from code"):
        weighting_of(f"{tmp_path / name}:iso", None, EUROPE)


@pytest.mark.parametrize(
    ("regions", "message"),
    [
        ({"bow": Polygon([(0, 40), (2, 42), (2, 40), (0, 42)])}, "'bow' is not valid .Self-inter"),
        ({"dot": shapely.Point(0, 44)}, "'dot' is a Point"),
        ({"void": Polygon()}, "'void' is empty"),
        ({"metres": box(4e6, 3e6, 5e6, 4e6)}, "'metres' is not in degrees"),
        (np.ones((2, 5)), "each of the input's 238 cells"),
        (-np.ones((1, 238)), "impossible values"),
        ("nowhere.shp:name", "no such file: nowhere.shp;"),
        (3, "not this int"),
    ],
)
def test_what_is_wrong_is_named(regions, message):
    with pytest.raises(pf.InputError, match=message):
        weighting_of(regions, None, EUROPE)


@pytest.mark.parametrize("aggregate", [None, "all"])
def test_regions_off_the_grid_are_nan_and_coverage_says_how_much_is_on_it(aggregate):
    weather = grid(steps=24, lat=[40, 41], lon=[0, 1]).chunk(time=5)
    regions = {"half": box(0.5, 40, 2.5, 41), "far": box(50, 0, 51, 1)}
    with pytest.warns(pf.InputWarning) as caught:
        result = pf.hourly(weather, regions=regions, aggregate=aggregate)
    assert [str(w.message).rpartition(": ")[2] for w in caught] == ["far", "half (50 %)"]
    assert result["poa_global"].sel(region="far").isnull().all()
    np.testing.assert_allclose(result["coverage"] - [0.5, 0], 0, atol=1e-3)
    assert shapely.from_wkt(result["region_outline"].values[0]).equals(regions["half"])
    with pytest.warns(pf.InputWarning, match="outside"):
        assert (
            pf.hourly(weather, regions=regions["far"], aggregate=aggregate)["poa_global"]
            .isnull()
            .all()
        )


def test_labels_on_a_finer_grid_are_their_polygons():
    lat, lon = np.arange(49.95, 40, -0.1), np.arange(-4.95, 5, 0.1)
    labels = xr.DataArray(np.full((100, 100), np.nan), {"y": lat, "x": lon})
    labels[:33, :42], labels[50:, 42:] = 7, 0
    labels.attrs = {"flag_values": [0, 7], "flag_meanings": "south north"}
    assert list(weighting_of(labels, None, EUROPE).division.names) == ["south", "north"]
    expected = dense([box(-0.8, 40, 5, 45), box(-5, 46.7, -0.8, 50)], EUROPE)
    np.testing.assert_allclose(dense(labels, EUROPE), expected, rtol=0.01)


@pytest.mark.parametrize("step", [0.25, 1, 2.5])
def test_capacity_is_conserved_on_the_way_to_the_grid(step):
    lat, lon = np.arange(41, 47, step), np.arange(-3, 4, step) % 360
    capacity = xr.DataArray(
        np.random.default_rng(0).random((len(lon), len(lat))), {"longitude": lon, "latitude": lat}
    )
    moved = dense(None, EUROPE, capacity.assign_attrs(units="GW"))[0]
    assert moved.sum() == pytest.approx(1000 * capacity.sum().item())
    centre = capacity["latitude"].weighted(capacity).mean().item()
    assert np.average(EUROPE.centres[0], weights=moved) == pytest.approx(centre, abs=0.06)


def test_capacity_from_a_projected_geotiff(tmp_path):
    where = {"crs": "EPSG:3035", "transform": rasterio.Affine(2e4, 0, 3.5e6, 0, -2e4, 2.6e6)}
    with rasterio.open(
        tmp_path / "c.tif", "w", width=4, height=3, count=1, dtype="int16", nodata=-1, **where
    ) as file:
        file.write(np.arange(-1, 11, dtype="int16").reshape(1, 3, 4))
    assert dense(None, EUROPE, tmp_path / "c.tif").sum() == pytest.approx(55)


def test_plants_go_to_the_polygon_that_holds_them():
    plants = pd.DataFrame(
        {"lat": 44, "lon": [0.9, 1.1, 1.0, 30, 359], "capacity": [1, 2, 4, 8, 16]}
    )
    with pytest.warns(pf.InputWarning, match=r"1 of 5 plants \(8 MW\).*plant 4"):
        found = weighting_of([box(-2, 40, 1, 50), box(1, 40, 3, 50)], plants, EUROPE)
    assert found.matrix.sum(axis=1).tolist() in ([21, 2], [17, 6])


@pytest.mark.parametrize(
    "text",
    [
        "name,lat,lon,Capacity (MW)\nA,44.5,1,2.5\n",
        "\ufeff# plants\r\nLAT;Lon;p_nom;name\r\n44,5;1;2,5;A, B\r\n;;;\r\n",
        "ylat,xlong,p_cap_ac,p_cap_dc\n44.5,1,2,2.5",
        "Our plants\n\nlat;lon;kW\n44,5;1;2.500\n",
        "y,x,p_nom\n44.5,1,2.5",
        "latitude\tlongitude\tcapacity_kWp\n44.5\t1\t2500",
    ],
)
def test_tables_of_plants(text, tmp_path):
    (tmp_path / "p.csv").write_bytes(text.encode())
    assert [each.item() for each in read_plants(tmp_path / "p.csv", "")[:3]] == [44.5, 1, 2.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n1,2", "no column 'capacity' .it has lat, lon"),
        ("lat,lon,capacity\n1,2,3\n95,2,3", "'95' for the lat of plant 2"),
        ("lat,lon,capacity\n1,2,", "nothing for the capacity of plant 1"),
        ("lat,lon,capacity,azimuth\n1,2,3,-90", "clockwise from north"),
        ("", "cannot be read"),
    ],
)
def test_a_bad_table_of_plants_is_named(text, message, tmp_path):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(pf.InputError, match=message):
        read_plants(tmp_path / "p.csv", "")


def test_a_column_that_may_be_an_angle_is_not_ignored_in_silence():
    plants = pd.DataFrame({"lat": [44], "lon": 1, "capacity": 2, "orientation": -90})
    with pytest.warns(pf.InputWarning, match="'orientation' of the table of plants is not used"):
        assert weighting_of(None, plants, EUROPE).angles is None


def test_a_stacked_matrix_goes_by_its_coordinates_and_a_bare_one_by_the_inputs_order():
    axes = {"bus": ["a", "b"], "y": np.arange(38.0, 52), "x": np.arange(-8.0, 9)}
    matrix = xr.DataArray(np.random.default_rng(0).random((2, 14, 17)), axes)
    southwards = cells_of(axes["y"][::-1], axes["x"])
    for order in ["y", "x"], ["x", "y"]:
        found = dense(matrix.stack(spatial=order), southwards)
        np.testing.assert_allclose(found, matrix.values[:, ::-1].reshape(2, -1))
    with pytest.warns(pf.InputWarning, match="from north to south"):
        found = dense(matrix.values.reshape(2, -1), southwards)
    np.testing.assert_allclose(found, matrix.values.reshape(2, -1))


def test_the_countries_have_their_areas(real_file):
    path = real_file("regions/naturalearth_lowres.shp")
    found = weighting_of(f"{path}:name", None, cells_of(np.arange(-90, 91), np.arange(360)))
    countries = geopandas.read_file(path)
    np.testing.assert_allclose(found.matrix.sum(axis=1), countries.geometry.map(km2), rtol=0.01)
    assert (found.inside == 1).all()


def test_spain_and_portugal_agree_with_atlite(real_file):
    atlite = pytest.importorskip("atlite")
    path = real_file("grids/atlite_cutout.nc")
    countries = geopandas.read_file(real_file("regions/naturalearth_lowres.shp")).set_index("name")
    shapes, cutout = countries.geometry[["Spain", "Portugal"]], atlite.Cutout(path)
    theirs = cutout.pv(
        "CSi", {"slope": 35, "azimuth": 180}, shapes=shapes, per_unit=True, aggregate_time=None
    )
    theirs = theirs.transpose("time", ...).values
    system = pf.PVSystem(power="huld", losses=0.1, a_r=0, u0=1 / 0.035, u1=0)
    keywords = {"outputs": "pv_yield", "pv": system, "wind_speed": 0, "units": "kW m-2"}
    for regions in (cutout.indicatormatrix(shapes), shapes.index), shapes:
        with warnings.catch_warnings(action="ignore"):  # the cutout holds only part of Spain
            result = pf.hourly(
                path, pf.Fixed(35, 180), sky="isotropic", regions=regions, **keywords
            )
        ours = result["pv_yield"].sel(region=["Spain", "Portugal"]).values
        np.testing.assert_allclose(ours.mean(axis=0), theirs.mean(axis=0), rtol=2e-3)
        np.testing.assert_allclose(ours, theirs, atol=2e-3 * theirs.max())
