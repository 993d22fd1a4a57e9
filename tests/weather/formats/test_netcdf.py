"""CF's missing values, HDF5's layouts, and files that change, mostly against netCDF4."""

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import perezfast as pf
from perezfast.weather.formats.netcdf import read_netcdf
from perezfast.weather.request import Request
from tests.weather.made import era5, hours, light, refusal, saved, strict

pytestmark = strict

GHI = light(hours(count=48))
LARGE = light(hours(count=50), np.linspace(60, 30, 61), np.arange(0, 360, 5.0))
PACKING = {"scale_factor": np.float32(0.1), "add_offset": np.float32(3000)}


def written(path, dtype, attrs, mark, kind="NETCDF4"):
    """The second day holds ``mark``, or was never written."""
    saved(GHI.to_dataset().drop_vars("ghi"), path, format=kind)
    with netCDF4.Dataset(path, "a") as file:
        ghi = file.createVariable("ghi", dtype, GHI.dims)
        ghi.setncatts({"units": "W m-2", **attrs})
        ghi[:24] = GHI.values[:24] if "scale_factor" in attrs else GHI.values[:24].round()
        if mark is not None:
            ghi.set_auto_maskandscale(False)
            ghi[24:] = np.full(GHI[24:].shape, mark).astype(dtype)
    return path


def in_dask(path):
    dataset = xr.open_dataset(path, chunks={})
    return dataset.isel(lon=[0, 1, 3, 2]).sortby("lon")


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
@pytest.mark.parametrize("opener", [str, xr.open_dataset, xr.load_dataset, in_dask])
@pytest.mark.parametrize(
    ("dtype", "attrs", "mark"),
    [
        ("f4", {}, None),
        ("i2", {}, None),
        ("i2", PACKING, None),
        ("f4", {"valid_range": np.float32([0, 1500])}, -1),
        ("f4", {"valid_max": np.float32(1500)}, 9999),
        ("i2", {"valid_min": np.int16(0)}, -9),
        ("i2", PACKING | {"valid_range": np.int16([-30000, -15000])}, 5),
        ("i2", PACKING | {"valid_range": np.float32([0, 1500])}, 5),  # as NCEP gives it
        ("f4", {"missing_value": np.float32([-1, -2, -3])}, -3),
        ("i2", {"scale_factor": 0.02, "_Unsigned": "true", "missing_value": np.int16(-1)}, -1),
    ],
)
def test_missing_values(tmp_path, opener, dtype, attrs, mark):
    if "_Unsigned" in attrs and opener is not str:
        attrs = attrs | {"missing_value": np.uint16(65535)}  # as xarray wants it
    source = opener(written(tmp_path / "a.nc", dtype, attrs, mark))
    ghi = pf.open_weather(source, label="end").ghi.values
    assert_allclose(ghi[:24], GHI[:24], atol=0.51)
    assert np.isnan(ghi[24:]).all()


def test_a_valid_range_does_not_outlive_a_change_of_units(tmp_path):
    kelvin = (GHI * 0 + 280).assign_attrs(units="K", valid_range=[150.0, 400.0])
    dataset = xr.load_dataset(saved(GHI.to_dataset().assign(temp_air=kelvin), tmp_path / "a.nc"))
    dataset["temp_air"] -= 273.15
    dataset.temp_air.attrs["units"] = "degC"
    assert_allclose(pf.open_weather(dataset, label="end").temp_air, 6.85, atol=1e-3)


@pytest.mark.parametrize("name", ["valid_range.nc", "never_written.nc"])
def test_cases_with_a_missing_day(real_file, name):
    ghi = pf.open_weather(real_file(f"cases/{name}")).ghi
    assert float(ghi.mean()) == pytest.approx(287.4, abs=0.05)
    assert ghi.notnull().mean() == 0.75


def by_h5py(path, array=None, **options):
    """``LARGE``, as a program that knows nothing of NetCDF would write it."""
    with h5py.File(path, "w", **options) as file:
        axes = {"time": np.arange(50.0), "lat": LARGE.lat.values, "lon": LARGE.lon.values}
        if callable(array):
            ghi = array(file)
            ghi[:] = LARGE.values
        else:
            ghi = file.create_dataset("ghi", data=LARGE.values, **(array or {}))
        ghi.attrs["units"] = "W m-2"
        for axis, (name, values) in enumerate(axes.items()):
            file.create_dataset(name, data=values).make_scale(name)
            ghi.dims[axis].attach_scale(file[name])
        file["time"].attrs["units"] = "hours since 2020-06-01"
    return path


def with_unfiltered_edges(file):
    import ctypes

    options = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    options.set_chunk((7, 25, 31))
    options.set_shuffle()
    try:
        set_options = ctypes.CDLL(h5py.h5p.__file__).H5Pset_chunk_opts  # h5py does not wrap it
    except (OSError, AttributeError):
        pytest.skip("HDF5's own functions are out of reach")
    assert set_options(ctypes.c_int64(options.id), 2) == 0
    space = h5py.h5s.create_simple(LARGE.shape)
    return h5py.Dataset(h5py.h5d.create(file.id, b"ghi", h5py.h5t.IEEE_F32LE, space, options))


CHUNKED = {"chunks": (7, 25, 31), "compression": "gzip", "shuffle": True}


@pytest.mark.parametrize(
    ("array", "options"),
    [
        (CHUNKED | {"maxshape": (50, 61, None)}, {"libver": "latest"}),
        (CHUNKED | {"maxshape": (None, 61, 72)}, {"libver": "latest"}),
        (CHUNKED | {"maxshape": (None, None, 72)}, {"libver": "latest"}),
        (CHUNKED | {"maxshape": (90, 90, 90)}, {"libver": "latest"}),
        (CHUNKED | {"dtype": ">f4"}, {}),
        (CHUNKED, {"userblock_size": 1024}),
        (None, {"userblock_size": 512}),
        (with_unfiltered_edges, {"libver": "latest"}),
    ],
)
def test_hdf5_layouts(tmp_path, array, options):
    path = by_h5py(tmp_path / "a.h5", array, **options)
    assert_array_equal(pf.open_weather(path, label="end").ghi, LARGE)


def test_nsrdb(tmp_path):
    sites = GHI.stack(site=("lat", "lon"))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["time_index"] = (
            GHI.indexes["time"].strftime("%Y-%m-%d %H:%M:%S+00:00").values.astype("S")
        )
        meta = pd.DataFrame({"latitude": sites.lat, "longitude": sites.lon, "elevation": 120.0})
        file["meta"] = meta.to_records(index=False)
        for name, values, units in (
            ("ghi", sites, "W/m2"),
            ("air_temperature", sites * 0 - 4.5, "C"),
        ):
            file[name] = np.rint(values.values * 10).astype("i2")
            file[name].attrs.update(psm_scale_factor=10.0, psm_units=units)
        file["wind_speed"] = np.full(sites.shape, -100, "i1")
        file["wind_speed"].attrs.update(scale_factor=0.1, add_offset=12.5, units="m/s")
    weather = pf.open_weather(
        tmp_path / "a.h5", label="end", variables={"temp_air": "air_temperature"}
    )
    assert_allclose(weather.wind_speed, 2.5)
    assert_allclose(weather.ghi, sites, atol=0.051)
    assert_allclose(weather.temp_air, -4.5)
    assert_array_equal(weather.lon, sites.lon)


@pytest.mark.parametrize("ghi", [GHI, LARGE])
@pytest.mark.parametrize(
    "options", [{}, {"encoding": {"ssrd": {"zlib": True}}}, {"format": "NETCDF3_64BIT"}]
)
def test_a_file_that_changes_or_goes_is_named(tmp_path, ghi, options):
    weather = pf.open_weather(saved(era5(ghi), tmp_path / "a.nc", **options))
    saved(era5(ghi[:5, :2]), tmp_path / "a.nc", **options)
    with pytest.raises(pf.InputError, match=r"a\.nc has changed since it was opened"):
        weather.compute()
    (tmp_path / "a.nc").unlink()
    with pytest.raises(pf.InputError, match=r"a\.nc is not where it was"):
        weather.compute()


@pytest.mark.parametrize(
    "time",
    [
        {},
        {"units": "minutes since 2020-05-31 23:30:00", "dtype": "i4"},
        {"units": "days since 1900-01-01", "dtype": "f8", "calendar": "gregorian"},
        {"units": "hours since 2020-06-01 00:00:00 +02:00", "dtype": "f8"},
        {"units": "hours since 0001-01-01", "dtype": "f8", "calendar": "standard"},
    ],
)
def test_headers_are_decoded_as_by_xarray(tmp_path, time):
    dataset = era5(GHI).assign_coords(expver=("time", ["0001"] * 48), number=0)
    path = saved(dataset, tmp_path / "a.nc", encoding={"time": time})
    ours, theirs = read_netcdf(path, Request()), xr.load_dataset(path)
    assert (abs(ours.time.values - theirs.time.values) < np.timedelta64(1, "ms")).all()
    xr.testing.assert_identical(ours.assign_coords(time=theirs.time), theirs)


@pytest.mark.filterwarnings("ignore:endian-ness")
def test_big_endian_coordinates(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("lat", 3)
        file.createVariable("lat", ">f4", "lat", endian="big")[:] = [1, 2, 3]
    assert read_netcdf(tmp_path / "a.nc", Request()).lat.values.tolist() == [1, 2, 3]


def test_a_file_that_is_named_twice_is_read_once(tmp_path):
    path = saved(era5(GHI), tmp_path / "a.nc")
    (tmp_path / "link.nc").symlink_to(path)
    (tmp_path / "below").mkdir()
    sources = [path, tmp_path / "link.nc", tmp_path / "below" / ".." / "a.nc"]
    assert pf.open_weather(sources).sizes["time"] == 48


def test_opening_many_files_shows_progress(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("perezfast.progress.QUIET_SECONDS", 0)
    for day in range(10, 22):
        saved(era5(light(hours(f"2020-06-{day}", 24))), tmp_path / f"{day}.nc")
    pf.open_weather(tmp_path / "1[01].nc")
    assert "Opening" not in capsys.readouterr().err
    pf.open_weather(tmp_path)
    assert "Opening 12 files: 100%" in capsys.readouterr().err


def test_an_undecodable_time_is_named(tmp_path):
    path = saved(era5(GHI), tmp_path / "a.nc")
    with netCDF4.Dataset(path, "a") as file:
        file["time"].units = "fortnights since the flood"
    assert "a.nc cannot be decoded" in refusal(path)
