"""Datasets that were opened with xarray: read by our readers where that is safe."""

import pickle

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from xarray.backends.netCDF4_ import NetCDF4ArrayWrapper
from xarray.backends.zarr import ZarrArrayWrapper

import perezfast as pf
from perezfast.weather.formats import dask_graphs, xarray_internals
from tests.weather.made import era5, hours, light, saved, strict

pytestmark = strict

GHI = light(hours(count=72), np.linspace(60, 40, 53), np.arange(0, 53.0))  # not SMALL
ERA5 = era5(GHI)
PACKED = {"dtype": "i2", "scale_factor": 61.0, "add_offset": 1.9e6, "_FillValue": -32767}
CUTS = {
    "whole": lambda d: d,
    "box": lambda d: d.isel(time=slice(5, 61), latitude=slice(2, 8)).isel(time=slice(3, None)),
    "site": lambda d: d.isel(latitude=3, longitude=-2),
}
CHANGES = {
    "dimmed": lambda d: d.assign(ssrd=d.ssrd.copy(data=d.ssrd.data * 0.9)),
    "reversed": lambda d: d.isel(latitude=slice(None, None, -1)),
    "thinned": lambda d: d.isel(longitude=slice(None, None, 2)),
    "picked": lambda d: d.isel(longitude=[0, 1, 5]),
    "turned": lambda d: d.transpose("longitude", ...),
    "rolled": lambda d: d.roll(longitude=9, roll_coords=True),
    "shifted": lambda d: d.shift(latitude=1),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("opened")
    saved(ERA5, folder / "a.nc", encoding={"ssrd": PACKED | {"chunksizes": (20, 30, 25)}})
    ERA5.to_zarr(folder / "a.zarr", encoding={"ssrd": {"chunks": (20, 30, 25)}}, consolidated=False)
    for day in range(3):
        saved(ERA5.isel(time=slice(24 * day, 24 * day + 24)), folder / f"day{day}.nc")
    return folder


OPENERS = {
    "netcdf": lambda at: xr.open_dataset(at / "a.nc"),
    "netcdf in dask": lambda at: xr.open_dataset(at / "a.nc", chunks={}),
    "chunked later": lambda at: xr.open_dataset(at / "a.nc").chunk(time=25).chunk(time=30),
    "zarr": lambda at: xr.open_zarr(at / "a.zarr", consolidated=False, chunks=None),
    "zarr in dask": lambda at: xr.open_zarr(at / "a.zarr", consolidated=False),
    "many": lambda at: xr.open_mfdataset(sorted(at.glob("day*.nc"))),
}


def assert_as_loaded(weather, dataset):
    xr.testing.assert_allclose(weather.ghi, pf.open_weather(dataset.compute()).ghi, atol=0.01)


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize("opener", OPENERS)
def test_an_unread_dataset_is_read_without_xarray(folder, monkeypatch, opener, cut):
    with OPENERS[opener](folder) as whole:
        dataset = CUTS[cut](whole)
        weather = pickle.loads(pickle.dumps(pf.open_weather(dataset)))
        with monkeypatch.context() as patch:
            for backend in NetCDF4ArrayWrapper, ZarrArrayWrapper:
                patch.setattr(backend, "__getitem__", lambda *_: 1 / 0)
            weather.load()
        assert_as_loaded(weather, dataset)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("opener", ["netcdf", "zarr in dask", "many"])
def test_what_the_user_did_to_it_counts(folder, opener, change):
    with OPENERS[opener](folder) as whole:
        dataset = CHANGES[change](whole)
        assert_as_loaded(pf.open_weather(dataset), dataset)


@pytest.mark.parametrize("opener", ["netcdf", "netcdf in dask"])
def test_assigned_values_count(folder, opener):
    with OPENERS[opener](folder) as dataset:
        dataset["ssrd"][36, 0, 0] = 3600
        assert pf.open_weather(dataset).ghi[36, 0, 0] == 1


def test_chunks_that_the_user_chose_are_kept(folder):
    with OPENERS["chunked later"](folder) as dataset:
        assert pf.open_weather(dataset).ghi.chunks == dataset.ssrd.chunks
    with OPENERS["zarr in dask"](folder) as dataset:
        assert pf.open_weather(dataset).ghi.data.numblocks == (1, 1, 1)


def test_a_file_that_was_replaced_under_xarray_is_not_taken_for_it(tmp_path):
    with xr.open_dataset(saved(ERA5, tmp_path / "a.nc")) as dataset:
        saved(era5(GHI * 0.9), tmp_path / "b.nc").replace(tmp_path / "a.nc")
        assert_allclose(pf.open_weather(dataset).ghi, GHI, atol=0.01)


@pytest.mark.parametrize("chunks", [None, {}])
def test_a_dataset_that_is_not_decoded(folder, chunks):
    with xr.open_dataset(folder / "a.nc", mask_and_scale=False, chunks=chunks) as dataset:
        assert_allclose(pf.open_weather(dataset).ghi, GHI, atol=0.02)


def test_a_fill_value_that_the_user_declares(tmp_path):
    marked = ERA5.copy(deep=True)
    marked.ssrd[36, 0, 0] = 99
    with xr.open_dataset(saved(marked, tmp_path / "a.nc"), decode_cf=False) as raw:
        raw.ssrd.attrs["_FillValue"] = 99
        assert pf.open_weather(xr.decode_cf(raw)).ghi.isnull().sum() == 1


def test_a_group_is_not_taken_for_the_root(tmp_path):
    saved(era5(GHI * 0.9), tmp_path / "a.nc")
    saved(ERA5, tmp_path / "a.nc", group="other", mode="a")
    with xr.open_dataset(tmp_path / "a.nc", group="other") as dataset:
        assert_allclose(pf.open_weather(dataset).ghi, GHI, atol=0.01)


@pytest.mark.parametrize("opener", ["netcdf", "many"])
def test_when_private_interfaces_change_the_public_way_serves(folder, monkeypatch, opener):
    with OPENERS[opener](folder) as dataset:
        with monkeypatch.context() as patch:
            patch.setattr(dask_graphs, "_followed", lambda task, _: task.renamed)
            assert_as_loaded(pf.open_weather(dataset), dataset)
        monkeypatch.setattr(xarray_internals, "_PASSIVE", ("Renamed",))
        assert_as_loaded(pf.open_weather(dataset), dataset)


def test_files_open_without_xarrays_private_interfaces(folder, monkeypatch):
    expected = pf.open_weather(folder / "a.nc").load()
    monkeypatch.setattr(xarray_internals, "indexing", None)
    monkeypatch.setattr(xarray_internals, "_index_of", None)
    xr.testing.assert_equal(pf.open_weather(folder / "a.nc"), expected)


def test_the_private_interfaces_are_still_there(folder):
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    assert xarray_internals.netcdf_lock() is NETCDF4_PYTHON_LOCK
    unread = xarray_internals.lazy_variable(
        ("x",), (3,), np.dtype(int), np.arange(3).__getitem__, {}
    )
    assert unread.chunks is None
    assert not xarray_internals.in_memory(unread)
    assert xarray_internals.in_memory(unread.load())
