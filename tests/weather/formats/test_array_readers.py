"""The direct readers, against xarray."""

import pickle
import subprocess
import sys

import dask
import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import perezfast as pf
from perezfast.weather.formats import array_readers
from tests.weather.made import era5, hours, light, refusal, saved, strict

pytestmark = strict

GHI = light(hours(count=50), np.linspace(60, 30, 61), np.arange(0, 360, 5.0))
GHI[7, 3:9, 5] = np.nan
ERA5 = era5(GHI).assign(t2m=lambda d: (280 + d.ssrd / 1e6).assign_attrs(units="K"))
PACKED = {"dtype": "i2", "scale_factor": 61.0, "add_offset": 1.9e6, "_FillValue": -32767}
ZLIB = {"zlib": True, "complevel": 1, "chunksizes": (7, 25, 31)}
CDF5 = {"format": "NETCDF3_64BIT_DATA", "engine": "netcdf4", "unlimited_dims": ["time"]}


def assert_reads_as_xarray(path, **options):
    theirs = xr.load_dataset(path, **options).ssrd.transpose("time", "latitude", ...) / 3600
    assert_allclose(pf.open_weather(path).ghi, theirs, atol=0.01)
    cut = pf.open_weather(path, bbox=(-20, 40, 30, 50), start="2020-06-01T09:00", end="2020-06-01")
    assert cut.lon.values.tolist() == list(range(-20, 35, 5))
    part = theirs.sel(time=cut.time, latitude=cut.lat, longitude=cut.lon % 360)
    assert_allclose(cut.ghi, part, atol=0.01)


@pytest.fixture
def direct_only(monkeypatch):
    monkeypatch.delattr(array_readers.VariableReader, "read")
    monkeypatch.setattr("perezfast.weather.formats.netcdf._by_library", lambda *_: 1 / 0)


@pytest.mark.parametrize(
    ("encoding", "options"),
    [
        ({}, {}),
        (ZLIB, {}),
        (ZLIB | PACKED, {}),
        (ZLIB | {"shuffle": False}, {}),
        (ZLIB | {"dtype": "f8"}, {}),
        (ZLIB | {"_FillValue": 1e15, "chunksizes": (1, 61, 72)}, {"unlimited_dims": ["time"]}),
        ({"chunksizes": (50, 8, 8)}, {}),
        (PACKED, {"format": "NETCDF3_64BIT"}),
        (PACKED, {"format": "NETCDF3_CLASSIC", "unlimited_dims": ["time"]}),
    ],
)
@pytest.mark.usefixtures("direct_only")
def test_netcdf_layouts(tmp_path, encoding, options):
    assert_reads_as_xarray(saved(ERA5, tmp_path / "a.nc", encoding={"ssrd": encoding}, **options))


@pytest.mark.usefixtures("direct_only")
@pytest.mark.parametrize("encoding", [{}, ZLIB])
def test_time_may_come_last(tmp_path, encoding):
    turned = ERA5.transpose("longitude", "latitude", "time")
    assert_reads_as_xarray(saved(turned, tmp_path / "a.nc", encoding={"ssrd": encoding}))


def test_other_filters_fall_back(tmp_path):
    encoding = {"ssrd": ZLIB | {"fletcher32": True}}
    assert_reads_as_xarray(saved(ERA5, tmp_path / "a.nc", encoding=encoding))


def test_64_bit_data_format(tmp_path):
    assert_reads_as_xarray(saved(ERA5, tmp_path / "a.nc", **CDF5))


def test_chunks_never_written_are_missing(tmp_path):
    path = saved(ERA5[["t2m"]], tmp_path / "a.nc")
    with netCDF4.Dataset(path, "a") as file:
        ssrd = file.createVariable("ssrd", "f4", ERA5.ssrd.dims, **ZLIB)
        ssrd.units, ssrd[:42] = "J m**-2", ERA5.ssrd.values[:42]
    ghi = pf.open_weather(path).ghi
    assert_allclose(ghi[:42], GHI[:42], atol=1e-3)
    assert ghi[42:].isnull().all()


@pytest.mark.parametrize(
    ("version", "encoding"),
    [(2, {}), (2, PACKED), (3, {}), (3, {"compressors": None}), (3, {"shards": (50, 66, 72)})],
)
def test_zarr(tmp_path, request, version, encoding):
    if "shards" not in encoding:
        request.getfixturevalue("direct_only")
    # Chunks this small leave some wholly dark, which Zarr may not store.
    encoding = {"ssrd": encoding | {"chunks": (5, 33, 6)}}
    ERA5.to_zarr(tmp_path / "a.zarr", zarr_format=version, encoding=encoding, consolidated=False)
    assert_reads_as_xarray(tmp_path / "a.zarr", engine="zarr", consolidated=False)


def test_packed_night_is_exactly_zero(tmp_path):
    path = saved(ERA5, tmp_path / "a.nc", encoding={"ssrd": PACKED | {"add_offset": 1900010.0}})
    assert (pf.open_weather(path).ghi.values[GHI.values == 0] == 0).all()


@pytest.mark.parametrize("options", [{}, {"format": "NETCDF3_64BIT"}, CDF5])
@pytest.mark.parametrize("size", [20, 100_000, -8])
def test_truncation_is_named(tmp_path, options, size):
    path = saved(ERA5, tmp_path / "cut.nc", **options)
    path.write_bytes(path.read_bytes()[:size])
    assert "cut.nc is truncated" in refusal(path)


@pytest.mark.parametrize("version", [2, 3])
def test_a_cut_zarr_chunk_is_named(tmp_path, version):
    ERA5.to_zarr(tmp_path / "a.zarr", zarr_format=version, consolidated=False)
    chunk = max((tmp_path / "a.zarr/ssrd").rglob("*"), key=lambda path: path.stat().st_size)
    chunk.write_bytes(chunk.read_bytes()[:-100])
    assert "a.zarr is truncated" in refusal(tmp_path / "a.zarr")


def test_damage_outside_the_cut_is_never_read(tmp_path):
    import h5py

    path = saved(ERA5[["ssrd"]], tmp_path / "a.nc", encoding={"ssrd": ZLIB})
    with h5py.File(path) as file:
        offset = file["ssrd"].id.get_chunk_info_by_coord((0, 0, 0)).byte_offset
    with open(path, "r+b") as file:
        file.seek(offset + 50)
        file.write(bytes(200))
    assert "a.nc is truncated or damaged" in refusal(path)
    for keywords in {"start": "2020-06-02"}, {"bbox": (0, 30, 360, 40)}:
        assert pf.open_weather(path, **keywords).ghi.notnull().all()


def test_chunks_are_whole_file_chunks_of_bounded_size(tmp_path, monkeypatch):
    monkeypatch.setattr("perezfast.weather.combine.lazy_array.CHUNK_VALUES", 15_000)
    weather = pf.open_weather(saved(ERA5, tmp_path / "a.nc", encoding={"ssrd": ZLIB}))
    assert np.prod(weather.ghi.data.chunksize) <= 2 * 15_000
    for sizes, native in zip(weather.ghi.chunks, ZLIB["chunksizes"], strict=True):
        assert not (np.cumsum(sizes)[:-1] % native).any()
    assert weather.temp_air.chunks == weather.ghi.chunks


def test_lazy_repeatable_and_picklable(tmp_path):
    path = saved(ERA5, tmp_path / "a.nc", encoding={"ssrd": ZLIB})
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("it computed")):
        weather = pf.open_weather(path, grid=2, mask=GHI[12] > 100)
    code = (
        "import pickle, sys, perezfast as pf; mask, weather = pickle.load(sys.stdin.buffer); "
        "again = pf.open_weather(sys.argv[1], grid=2, mask=mask).ghi; "
        "print(again.data.name == weather.ghi.data.name, again.equals(weather.ghi.compute()), "
        "[name for name in ('cfgrib', 'zarr', 'pvlib', 'matplotlib') if name in sys.modules])"
    )
    sent = pickle.dumps((GHI[12] > 100, weather))
    said = subprocess.run([sys.executable, "-c", code, path], input=sent, capture_output=True)
    assert said.stdout.decode().strip() == "True True []", said.stderr


def test_a_file_with_strings_may_be_open_elsewhere(tmp_path):
    path = saved(
        ERA5.isel(time=slice(24)).assign_coords(expver=("time", ["0001"] * 24)), tmp_path / "a.nc"
    )
    with xr.open_dataset(path) as theirs:
        for _ in range(3):
            assert_allclose(pf.open_weather(path).ghi, theirs.ssrd / 3600, atol=0.01)


def test_float32_in_memory_is_not_copied():
    weather = pf.open_weather(GHI, label="end")
    assert np.shares_memory(weather.ghi.values, GHI.values)
    assert_array_equal(weather.ghi, GHI)
    assert pf.open_weather(weather) is weather
