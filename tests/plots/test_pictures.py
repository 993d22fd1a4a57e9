import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg

import perezfast as pf

SURFACES = [pf.Fixed([0, "latitude", "latitude+15"]), pf.Fixed(35, [90, 180]), pf.SingleAxis()]


@pytest.fixture(scope="module")
def result():
    return pf.monthly(pf.sample(bbox=(0, 40, 12, 50)), SURFACES).compute()


def words(figure):
    return " ".join(text.get_text() for text in figure.texts)


def brightness(figure, *places):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3].sum(axis=2)
    return [pixels[int(y), int(x)] for x, y in figure.axes[0].transData.transform(places)]


@pytest.mark.parametrize(
    ("wanted", "number", "plane"),
    [
        (None, 0, "horizontal plane"),
        (4, 4, "35° tilt, facing south"),
        ("latitude", 1, "latitude tilt, facing the equator"),
        ("Latitude + 15", 2, "latitude+15 tilt, facing the equator"),
        ("east", 3, "35° tilt, facing east"),
        ("single-axis", 5, "single-axis tracker, backtracking"),
        (pf.Fixed(35, 180), 4, "35° tilt, facing south"),
    ],
)
def test_a_surface_by_name(result, wanted, number, plane):
    figure = pf.plot(result, month=6, surface=wanted)
    assert figure.get_suptitle() == f"Global radiation: {plane}"
    drawn = figure.axes[0].images[0].get_array().filled(np.nan)
    np.testing.assert_allclose(drawn, result["poa_global"].sel(month=6, surface=number), 1e-6)


def test_a_name_must_fit_one_surface(result):
    with pytest.raises(pf.InputError, match=r"several.* 3: 35° tilt, facing east; 4: "):
        pf.plot(result, surface="35")
    with pytest.raises(pf.InputError, match=r"unknown surface 'roof'.* 0: horizontal"):
        pf.plot(result, surface="roof")


def test_a_selection_still_says_its_plane(result):
    one = pf.monthly(pf.sample(bbox=(0, 40, 12, 50)), pf.Fixed(35, 90))["poa_global"]
    for part in result.isel(surface=3), result["poa_global"].isel(surface=3), one:
        assert "35° tilt, facing east" in pf.plot(part).get_suptitle()
    assert "35° tilt, facing east" in words(pf.plot(one, title="Mine"))


def test_a_notebook_gets_an_image():
    assert pf.plot(pf.sample(bbox=(0, 40, 12, 50)))._repr_png_().startswith(b"\x89PNG")


@pytest.fixture
def regions():
    outlines = [
        "POLYGON ((170 0, 190 0, 190 20, 170 20, 170 0), (174 4, 178 4, 178 8, 174 8, 174 4))",
        "MULTIPOLYGON (((-168 0, -160 0, -160 20, -168 20, -168 0)))",
        "POLYGON ((0 0, 1 0, 1 1, 0 0))",
    ]
    coords = {
        "month": [1, 2],
        "region": ["low $", "high $", "outside"],
        "region_outline": ("region", outlines),
        "region_lat": ("region", [10, 10, np.nan]),
        "region_lon": ("region", [180, -164, np.nan]),
    }
    return xr.Dataset({"ghi": (("month", "region"), [[1, 5, np.nan], [2, 6, np.nan]])}, coords)


def test_regions_over_the_date_line_and_with_a_hole(regions):
    pytest.importorskip("shapely")
    west, east, other, hole = brightness(
        pf.plot(regions), (172, 15), (188, 15), (196, 15), (176, 6)
    )
    assert west == east < 250 < 550 < other < 700 < hole


def test_regions_with_no_outline_are_dots(regions):
    low, high = brightness(pf.plot(regions.drop_vars("region_outline")), (-180, 10), (-164, 10))
    assert low < 250 < 550 < high


def test_the_series_of_regions(regions):
    (axes,) = pf.plot(regions, series=True).axes
    assert [text.get_text() for text in axes.get_legend().texts] == ["low $", "high $"]
    (line,) = pf.plot(regions, region="high $").axes[0].lines
    assert line.get_ydata().tolist() == [5, 6]
    with pytest.raises(pf.InputError, match=r"unknown region 'high'.* high \$"):
        pf.plot(regions, region="high")
    with pytest.raises(pf.InputError, match="no values"):
        pf.plot(regions, region="outside")


def test_a_dem_is_drawn_in_its_own_projection(tmp_path):
    pytest.importorskip("pyproj")
    coords = {"y": 5.18e6 - 100 * np.arange(20), "x": 5e5 + 100 * np.arange(40)}
    dem = xr.DataArray(np.zeros((20, 40)), coords, attrs={"crs": "EPSG:32632"})
    dem[:5, :5] = 500  # in the north-west
    pf.write(pf.terrain(dem, directions=4), tmp_path / "terrain.nc")
    figure = pf.plot(tmp_path / "terrain.nc", variable="altitude")
    np.testing.assert_allclose(figure.axes[0].get_xlim(), [499.95, 503.95])
    hill, *plain = brightness(figure, (500.2, 5179.8), (500.2, 5178.3), (503.5, 5179.8))
    assert hill > max(plain) + 300
    assert "UTM zone 32N" in words(figure)
