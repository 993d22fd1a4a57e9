"""Parquet, and CSV with a column for each region."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import perezfast as pf
from perezfast.output import writing
from perezfast.output.formats import csv_table, gathering
from perezfast.weather.formats.paths import expand, is_result_table


@pytest.fixture
def regional(result):
    names = ["Spain", "=1+1", "Korea, South", "time", "Côte d'Ivoire"]
    series = result[["poa_global", "time_bnds"]].isel(lon=0, drop=True).rename(lat="region")
    series["coverage"] = series["poa_global"].isel(surface=0, drop=True) / 900
    return series.assign_coords(
        region=names, region_area=("region", np.arange(5.0)), region_outline=("region", ["P"] * 5)
    )


def test_regions_are_columns_as_pypsa_reads_them(regional, tmp_path, monkeypatch):
    monkeypatch.setattr(csv_table, "ROWS_AT_ONCE", 2)
    one = regional.isel(surface=0, region=[0, 1, 2, 4])
    pf.write(one.chunk(time=7), tmp_path / "out.csv")
    for name, variable in ("out.csv", "poa_global"), ("out.csv-coverage.csv", "coverage"):
        table = pd.read_csv(tmp_path / name, index_col=0, parse_dates=True)
        assert list(table) == ["Spain", "'=1+1", "Korea, South", "Côte d'Ivoire"]
        assert table.index.tz is None
        assert (table.index == one.indexes["time"]).all()
        np.testing.assert_array_equal(table.astype("f4"), one[variable])
    about = json.loads((tmp_path / "out.csv-metadata.json").read_text())
    assert about["variables"]["poa_global"]["units"] == "W m-2"
    assert about["coordinates"]["region_area"]["values"] == [0, 1, 2, 4]
    assert about["time"]["first_interval"] == ["2020-01-31T19:00:00", "2020-01-31T20:00:00"]
    assert [path.name for path in expand(tmp_path)] == ["out.csv"]


def test_surfaces_and_variables_are_rows(regional, tmp_path, monkeypatch):
    monkeypatch.setattr(csv_table, "ROWS_AT_ONCE", 5)
    regional["ghi"] = regional["coverage"] * 7
    pf.write(regional, tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", index_col=[0, 1, 2]).astype("f4")
    assert table.index.names == ["time", "surface", "variable"]
    for name in "ghi", "poa_global":
        expected = regional[name].isel(surface=1, missing_dims="ignore")
        np.testing.assert_array_equal(table.xs((1, name), level=[1, 2]), expected)


def test_local_periods_are_not_marked_utc(regional, tmp_path):
    regional.attrs["perezfast_parameters"] = json.dumps({"period_tz": "Asia/Tokyo"})
    pf.write(regional, tmp_path / "out.csv", table="long")
    assert pd.read_csv(tmp_path / "out.csv")["time"][0] == "2020-01-31T20:00:00"


def test_one_value_for_each_region(tmp_path):
    pf.write(xr.Dataset({"ghi": ("region", [1.5, 2])}, {"region": [-1, 7]}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "variable,-1,7\nghi,1.5,2.0\n"


def test_a_long_table_of_regions_replaces_a_wide_one_whole(regional, tmp_path):
    pf.write(regional, tmp_path / "out.csv")
    pf.write(regional, tmp_path / "out.csv", table="long", overwrite=True)
    table = pd.read_csv(tmp_path / "out.csv")
    assert len(table) == regional["poa_global"].size
    assert "region_outline" not in table
    assert not (tmp_path / "out.csv-coverage.csv").exists()


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [("a.csv", "wide", "regions="), ("a.nc", "long", "shape of CSV"), ("a.csv", "x", "choose")],
)
def test_a_shape_that_does_not_apply(result, tmp_path, name, table, message):
    with pytest.raises(pf.InputError, match=message):
        pf.write(result, tmp_path / name, table=table)


@pytest.mark.parametrize("in_memory", [0, 2**27])
def test_parquet_has_typed_rows_and_units(result, tmp_path, monkeypatch, in_memory):
    pq = pytest.importorskip("pyarrow.parquet")
    monkeypatch.setattr("perezfast.output.formats.parquet.ROWS_IN_GROUP", 300)
    monkeypatch.setattr(gathering, "MOST_IN_MEMORY", in_memory)
    pf.write(result.chunk(time=5, lon=3), path := tmp_path / "out.parquet")
    assert list(tmp_path.iterdir()) == [path]
    rows = pd.read_parquet(path)
    expected = result.drop_dims("bnds").to_dataframe(["time", "surface", "lat", "lon"])
    expected = expected.reset_index()
    for name in ("poa_global", "flag", "best_tilt", "lat", "lon", "surface_name"):
        pd.testing.assert_series_equal(rows[name], expected[name])
    assert (rows["time"] == expected["time"].dt.tz_localize("UTC")).all()
    assert rows.attrs["perezfast_format_version"] == 1
    assert pq.read_schema(path).field("poa_global").metadata[b"units"] == b"W m-2"
    assert is_result_table(path)


@pytest.mark.parametrize(("name", "extra"), [("a.tif", "geo"), ("a.parquet", "parquet")])
def test_a_missing_extra_is_named(result, tmp_path, monkeypatch, name, extra):
    monkeypatch.setattr(writing, "find_spec", lambda name: None)
    with pytest.raises(pf.InputError, match=rf"perezfast\[{extra}\]"):
        pf.write(result, tmp_path / name)
