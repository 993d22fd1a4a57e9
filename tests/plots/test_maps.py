import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from perezfast.data.sample import SAMPLE_GRID, coastlines
from perezfast.output.stored import mean_over_time
from perezfast.plots import maps, pictures
from perezfast.plots.projection import equal_earth, unbroken


@pytest.fixture
def result():
    time = pd.date_range("2020-01-31 20:00", periods=23, freq="h")
    bounds = ("time", "bnds"), np.stack([time - pd.Timedelta("1h"), time], 1)
    values = np.random.default_rng(0).uniform(0, 900, (23, 2, 3))
    coords = {"time": time, "time_bnds": bounds, "lat": [50.0, 49], "lon": [0.0, 1, 2]}
    return xr.Dataset({"poa_global": (("time", "lat", "lon"), values)}, coords)


def test_the_projection_keeps_areas():
    lat = np.linspace(-90, 90, 2001)
    x, y = equal_earth(1.0, lat)
    on_map = (x[1:] + x[:-1]) / 2 * np.diff(y)
    np.testing.assert_allclose(on_map, np.radians(1) * np.diff(np.sin(np.radians(lat))), rtol=1e-5)


@pytest.mark.parametrize(
    ("lon", "expected"),
    [([170, -170], [170, 190]), ([350, 10], [-10, 10]), ([0, 90, 180, 270], [0, 90, -180, -90])],
)
def test_longitudes_are_cut_where_there_are_none(lon, expected):
    np.testing.assert_array_equal(unbroken(np.array(lon)), expected)


def colours_at(field, places, project=lambda *place: place):
    maps.draw_map(figure := Figure(), field)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)
    found = [figure.axes[0].transData.transform(np.array(project(*p), float)) for p in places]
    return [shade(pixels[int(y), int(x)]) for x, y in found]


def shade(rgb):
    return "grey" if np.ptp(rgb) < 15 else "high" if rgb.sum() > 500 else "low"


def test_cells_land_where_they_belong_on_a_world_map():
    lat, lon = np.arange(90.0, -91, -10), np.arange(0.0, 360, 10)  # laid out as ERA5 is
    field = xr.DataArray(np.zeros((36, 19)), {"lon": lon, "lat": lat})
    field.loc[{"lon": 180, "lat": 30}] = 1
    field.loc[{"lon": 330, "lat": 20}] = np.nan
    places = [(178, 28), (-178, 32), (-172, 32), (-178, -32), (-30, 20), (30, 20)]
    expected = ["high", "high", "low", "low", "grey", "low"]
    assert colours_at(field, places, equal_earth) == expected


@pytest.mark.parametrize("layout", ["grid", "2-D", "sites"])
def test_a_region_across_the_date_line(layout):
    lon = np.array([176.0, 178, -180, -178, -176])
    field = xr.DataArray([[0.0, 0, 0, 1, 1]] * 3, {"lat": [10.0, 12, 14], "lon": lon})
    if layout != "grid":
        lats, lons = xr.broadcast(field.lat, field.lon)
        coords = {"lat": (("y", "x"), lats.values), "lon": (("y", "x"), lons.values)}
        field = xr.DataArray(field.values, coords, ("y", "x"))
    if layout == "sites":
        field = field.stack(site=("y", "x"), create_index=False)
    assert colours_at(field, [(178, 12), (182, 12)]) == ["low", "high"]


def test_a_title_is_not_mathematics(result, tmp_path):
    pictures.plot(result, tmp_path / "map.svg", title=r"$\nonsense{ and $5")
    assert r"$\nonsense{ and $5" in (tmp_path / "map.svg").read_text()


def test_the_annual_mean_weighs_days_and_needs_every_month():
    values = np.zeros((12, 2))
    values[1], values[5, 1] = 1, np.nan
    months = xr.Dataset({"ghi": (("month", "site"), values)}, {"month": range(1, 13)})
    mean, period = mean_over_time(months, "ghi")
    np.testing.assert_allclose(mean, [28.25 / 365.25, np.nan])
    assert period == "annual mean"
    np.testing.assert_array_equal(mean_over_time(months, "ghi", month=2)[0], [1, 1])


def test_a_month_follows_the_interval_and_not_the_stamp(result):
    january = result["poa_global"][:5].mean("time")  # the last is stamped 1 February, 00:00
    xr.testing.assert_allclose(mean_over_time(result, "poa_global", month=1)[0], january)


def test_a_barely_touched_month_counts_for_little():
    months = xr.Dataset(
        {"ghi": ("month", [0.0, 6.0]), "coverage": ("month", [0.001, 1.0])}, {"month": [7, 8]}
    )
    assert mean_over_time(months, "ghi")[0] == pytest.approx(6 / 1.001)


def test_flags_are_joined_and_not_averaged():
    attrs = {"flag_masks": [1, 2], "flag_meanings": "too_dark too_far"}
    flag = np.zeros((12, 3), "i1")
    flag[0], flag[5, 2] = [0, 1, 1], 2
    months = xr.Dataset({"flag": (("month", "site"), flag, attrs)}, {"month": range(1, 13)})
    np.testing.assert_array_equal(mean_over_time(months, "flag")[0], [0, 1, 3])
    np.testing.assert_array_equal(mean_over_time(months, "flag", month=6)[0], [0, 0, 2])


def test_the_mean_of_azimuths_either_side_of_north_is_north():
    months = xr.Dataset({"optimal_azimuth": ("month", [350.0, 20.0])}, {"month": [7, 8]})
    assert mean_over_time(months, "optimal_azimuth")[0] == pytest.approx(5)


def test_the_bundled_grid_is_real_sunlight():
    assert SAMPLE_GRID.stat().st_size < 1_000_000
    ghi = xr.load_dataset(SAMPLE_GRID)["ghi"] * 0.024
    # Table 3 of NASA's SSE methodology, from satellites; MERRA-2 is known to be brighter.
    sacramento = [2.11, 3.26, 4.48, 6.13, 7.27, 7.83, 7.45, 6.61, 5.32, 3.88, 2.58, 1.91]
    np.testing.assert_allclose(ghi.sel(lat=39, lon=-123), sacramento, atol=1)
    assert ghi.sel(month=12, lat=72, lon=-42) == 0  # polar night over Greenland
    assert ghi.sel(lat=0, lon=-150).isnull().all()
    assert ghi.min() >= 0
    assert set(np.unique(ghi.count("month"))) == {0, 12}


def test_coastlines_follow_coasts_and_no_borders():
    lon, lat = coastlines()
    assert np.nanmin(np.hypot(lon - 20.0, lat + 34.8)) < 0.3  # Cape Agulhas
    assert np.nanmin(np.hypot(lon - 24.0, lat - 19.5)) > 5  # where Libya, Chad and Sudan meet
