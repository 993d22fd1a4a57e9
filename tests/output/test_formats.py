"""What is written is what other readers find."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import perezfast as pf
from perezfast.output import layout
from perezfast.output.formats import csv_table
from perezfast.output.stored import open_result

BINARY = pytest.mark.parametrize("name", ["out.nc", "out.zarr"])


def read(path):
    with xr.open_dataset(path) as stored:
        return stored.load().set_coords([name for name in ["time_bnds"] if name in stored])


def random_blocks(rng, size):
    cuts = np.unique(np.r_[0, rng.integers(0, size, 3), size])
    return tuple(np.diff(cuts).tolist())


@BINARY
@pytest.mark.parametrize("seed", range(5))
def test_any_chunking_reads_back_exactly(result, tmp_path, monkeypatch, name, seed):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(layout, "CHUNK_VALUES", int(rng.choice([200, 500, 2**20])))
    lazy = result.chunk({dim: random_blocks(rng, result.sizes[dim]) for dim in ("time", "lat")})
    lazy["flag"] = result["flag"].chunk(time=9)  # cut otherwise than the rest
    pf.write(lazy, tmp_path / name)
    stored = read(tmp_path / name)
    xr.testing.assert_equal(stored, result)
    assert stored["flag"].dtype == np.uint8
    assert stored.attrs["perezfast_format_version"] == 1
    assert [path.name for path in tmp_path.iterdir()] == [name]


@BINARY
def test_long_series_in_uneven_blocks(tmp_path, name):
    series = xr.Dataset({"ghi": ("step", np.arange(2161, dtype="f4"))})
    pf.write(series.chunk(step=(745, 673, 743)), tmp_path / name)
    xr.testing.assert_equal(read(tmp_path / name), series)


@BINARY
@pytest.mark.parametrize("lazy", [False, True])
def test_one_number(result, tmp_path, name, lazy):
    point = (result.chunk() if lazy else result).isel(lat=0, lon=0, surface=0, time=0)
    pf.write(point, tmp_path / name)
    xr.testing.assert_equal(read(tmp_path / name), point)


@pytest.mark.parametrize("name", ["out.nc", "out.zarr", "out.csv"])
def test_other_calendars_and_2d_grids(tmp_path, name):
    time = xr.date_range("2001-02-28", periods=3, calendar="360_day", use_cftime=True)
    lat = np.arange(6.0).reshape(2, 3)
    result = xr.Dataset(
        {"ghi": (("time", "y", "x"), np.arange(18, dtype="f4").reshape(3, 2, 3))},
        {"time": time, "lat": (("y", "x"), lat), "lon": (("y", "x"), -lat)},
    )
    pf.write(result, tmp_path / name)
    if name == "out.csv":
        last = pd.read_csv(tmp_path / name).iloc[-1]
        assert (last.time, last.lat, last.lon, last.ghi) == ("2001-02-30T00:00:00Z", 5, -5, 17)
    else:
        xr.testing.assert_equal(read(tmp_path / name), result)


def test_netcdf_is_compressed_with_standard_filters(result, tmp_path):
    dark = xr.zeros_like(result["poa_global"]).isel(lat=[0] * 100, lon=[0] * 100)
    pf.write(dark.drop_vars(["lat", "lon"]), tmp_path / "out.nc")
    assert (tmp_path / "out.nc").stat().st_size < dark.nbytes / 10
    assert read(tmp_path / "out.nc")["poa_global"].encoding["zlib"]


def test_csv_has_a_row_for_each_value(result, tmp_path, monkeypatch):
    monkeypatch.setattr(csv_table, "ROWS_AT_ONCE", 300)
    pf.write(result.chunk(time=5, lon=3), tmp_path / "out.csv")
    rows = pd.read_csv(tmp_path / "out.csv", parse_dates=["time", "interval_start"])
    expected = result.drop_dims("bnds").to_dataframe(["time", "surface", "lat", "lon"])
    expected = expected.reset_index()
    for name in ("poa_global", "flag", "best_tilt", "lat", "lon"):
        np.testing.assert_array_equal(rows[name].astype("f4"), expected[name])
    assert (rows["time"] == expected["time"].dt.tz_localize("UTC")).all()
    assert (rows["time"] - rows["interval_start"] == pd.Timedelta("1h")).all()
    assert set(rows["surface_name"]) == {"tilt 30°", "'=HYPERLINK(1)"}
    about = json.loads((tmp_path / "out.csv-metadata.json").read_text())
    assert about["columns"]["poa_global"]["units"] == "W m-2"
    assert about["perezfast_format_version"] == 1


def test_csv_puts_a_months_tilt_in_that_months_rows(result, tmp_path):
    site = result[["poa_global", "time_bnds"]].isel(lat=0, lon=0, surface=0)
    site["optimal_tilt"] = xr.DataArray([60.0, 50.0], {"month": [1, 2]})
    pf.write(site, tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv")["optimal_tilt"].tolist() == [60] * 5 + [50] * 18


@BINARY
def test_fields_name_their_grid_mapping(result, tmp_path, name):
    pole = xr.Variable((), np.int32(0), {"grid_mapping_name": "rotated_latitude_longitude"})
    pf.write(result.assign_coords(pole=pole), tmp_path / name)
    assert read(tmp_path / name)["poa_global"].attrs["grid_mapping"] == "pole"
    with open_result(tmp_path / name) as stored:
        assert set(stored) == set(result)


def test_a_later_format_is_refused(result, tmp_path):
    result[["best_tilt"]].assign_attrs(perezfast_format_version=2).to_netcdf(tmp_path / "later.nc")
    with pytest.raises(pf.InputError, match=r"format version 2.*upgrade"):
        open_result(tmp_path / "later.nc")
