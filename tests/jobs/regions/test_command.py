"""From a cutout's file to the CSV of national series, as the command line's users go."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from click.testing import CliRunner

import perezfast as pf
from perezfast.cli import main
from tests.reference.weather import grid, with_values

SHAPES = {"West, coast": shapely.box(0, 40, 2.2, 43), "Île": shapely.box(3.1, 41.1, 3.2, 41.2)}


@pytest.fixture
def weather(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    weather = grid("2021-06-01", 48, np.arange(40, 44), np.arange(5))
    weather = with_values(weather, temp_air=15, wind_speed=2)
    weather.drop_attrs(deep=False).to_netcdf("weather.nc")
    table = geopandas.GeoDataFrame({"id": list(SHAPES)}, geometry=list(SHAPES.values()), crs=4326)
    table.to_file("zones.gpkg")
    return weather


def run(flags):
    result = CliRunner().invoke(main, ["run", "weather.nc", *flags.split()], catch_exceptions=False)
    return result.exit_code, result.output


def test_a_mixed_fleet_in_mw_is_the_sum_of_its_plants_parts(weather, tmp_path):
    (tmp_path / "plants.csv").write_text("lat,lon,dc\n42,1,30\n41.15,3.15,5\n40.2,2.1,10\n")
    status, said = run(
        "--regions zones.gpkg:id --weights plants.csv:dc --outputs pv_yield --output-units MW "
        "--surface fixed,single-axis --tilt 30 --azimuth 90,270 --shares 1,1,2 "
        "--pv dc_ac_ratio=1.8 -o fleet.csv"
    )
    assert status == 0, said
    surfaces, system = [pf.Fixed(30, [90, 270]), pf.SingleAxis()], pf.PVSystem(dc_ac_ratio=1.8)
    cells = pf.hourly(weather, surfaces, outputs="pv_yield", pv=system)["pv_yield"] / 1000
    cells = cells.dot(xr.DataArray([0.25, 0.25, 0.5], dims="surface"))
    series = pd.read_csv("fleet.csv", index_col=0, parse_dates=True)
    assert list(series) == list(SHAPES)
    west = 30 * cells.sel(lat=42, lon=1) + 10 * cells.sel(lat=40, lon=2)
    np.testing.assert_allclose(series["West, coast"], west, rtol=1e-5)
    np.testing.assert_allclose(series["Île"], 5 * cells.sel(lat=41, lon=3), rtol=1e-5)


def test_the_summary_counts_regions(weather):
    status, said = run("--regions zones.gpkg:id --aggregate day --period-tz solar")
    assert status == 0
    assert "in 2 of 2 regions" in said


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--regions zones.gpkg:name", "no column 'name': choose from id"),
        ("--regions nowhere.shp:name", "no such file: nowhere.shp; check the path in --regions"),
        ("--regions zones.gpkg --outputs pv_yield --output-units MW", "give --weights"),
        ("--tilt 10,20 --shares 1", "give one for each in --shares"),
        ("--period-tz solar", "give --aggregate day"),
    ],
)
def test_a_refusal_is_one_line_in_flags(weather, tmp_path, flags, message):
    status, said = run(f"{flags} -o out.nc")
    assert (status, said.count("\n"), message in said) == (1, 1, True), said
    assert not (tmp_path / "out.nc").exists()
