"""Input by URL is the input on disk, or else an error."""

import logging
import pickle
import threading
import traceback

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import perezfast as pf
from perezfast.weather.formats.urls import netcdf
from perezfast.weather.formats.urls.addresses import Url, shown
from tests.reference.servers import loopback, s3, web  # noqa: F401
from tests.reference.skies import sunny_hours

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.fixture(scope="module")
def hours():
    dataset = sunny_hours(pd.date_range("2020-06-01", periods=48, freq="h"), 8, 6)
    return dataset.assign(snow=dataset["ghi"].copy(data=dataset["ghi"].values[::-1]))


def as_zarr(dataset, path, zarr_format=2, consolidated=True, **encoding):
    encoding = {name: {"chunks": (12, 4, 6)} | encoding for name in ("ghi", "snow")}
    dataset.to_zarr(path, zarr_format=zarr_format, consolidated=consolidated, encoding=encoding)
    return path


@pytest.fixture(scope="module")
def store(hours, tmp_path_factory):
    return as_zarr(hours, tmp_path_factory.mktemp("urls") / "in.zarr")


def ghi_at(source, **keywords):
    return pf.open_weather(source, **keywords)["ghi"].values


@pytest.mark.parametrize(
    "layout",
    [{}, {"zarr_format": 3}, {"zarr_format": 3, "shards": (24, 8, 6)}, {"compressors": None}],
)
@pytest.mark.parametrize("takes_ranges", [True, False])
def test_zarr_on_the_web(web, hours, tmp_path, layout, takes_ranges):
    web.takes_ranges = takes_ranges
    weather = pf.open_weather(web.put(as_zarr(hours, tmp_path / "in.zarr", **layout)) + "/")
    copy = pickle.loads(pickle.dumps(weather))
    np.testing.assert_array_equal(copy["ghi"], hours["ghi"])
    assert not web.asked(r"snow/(c/)?\d")


@pytest.mark.parametrize("consolidated", [True, False])
def test_zarr_in_buckets(web, s3, hours, tmp_path, consolidated):
    pytest.importorskip("gcsfs")
    store = as_zarr(hours, tmp_path / "in.zarr", consolidated=consolidated)
    web.put(store, "bucket/in.zarr")
    np.testing.assert_array_equal(ghi_at("gs://bucket/in.zarr"), hours["ghi"])
    url = s3.put(store, "bucket/in.zarr")
    np.testing.assert_array_equal(ghi_at(url, storage_options=s3.options), hours["ghi"])


def test_a_private_bucket_takes_the_environments_keys(s3, store, hours, monkeypatch):
    url = s3.put(store, "bucket/in.zarr")
    with pytest.raises(pf.InputError, match=r"access is refused.*storage_options="):
        pf.open_weather(url)
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "dummy")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "dummy")
    pytest.importorskip("s3fs").S3FileSystem.clear_instance_cache()
    np.testing.assert_array_equal(ghi_at(url), hours["ghi"])


def test_only_the_chunks_in_the_box_and_the_dates_are_fetched(web, store):
    ghi_at(web.put(store), start="2020-06-02", bbox=(0, 40, 2, 42))
    assert {line.split("/ghi/")[1] for line in web.asked("/ghi/")} == {"2.0.0", "3.0.0"}


def test_chunks_are_fetched_at_once(web, store):
    weather = pf.open_weather(web.put(store))
    web.on_request = (barrier := threading.Barrier(8, timeout=20)).wait
    weather.compute(scheduler="synchronous")
    assert not barrier.broken


@pytest.mark.parametrize("how", [500, 503, 429, "cut", "drop"])
def test_a_passing_failure_is_retried(web, store, hours, how):
    for key in r"\.zmetadata", "time/0", r"ghi/1\.1\.0":
        web.fail(key, how, times=2)
    np.testing.assert_array_equal(ghi_at(web.put(store)), hours["ghi"])


@pytest.mark.parametrize("how", [500, 403, 400, "cut", "drop"])
def test_a_chunk_that_cannot_be_fetched_is_an_error(web, store, how):
    weather = pf.open_weather(web.put(store))
    web.fail(r"ghi/1\.1\.0", how)
    with pytest.raises(pf.InputError, match=r"cannot read http://\S+/in.zarr/ghi/1.1.0"):
        weather.compute()


def test_faults_of_s3(s3, store, hours):
    weather = pf.open_weather(s3.put(store, "bucket/in.zarr"), storage_options=s3.options)
    s3.fail(r"ghi/1\.1\.0", 500, times=2)
    np.testing.assert_array_equal(weather["ghi"], hours["ghi"])
    s3.fail(r"ghi/1\.1\.0", 500)
    with pytest.raises(pf.InputError, match=r"ghi/1.1.0 \(HTTP 500"):
        weather.compute()


def test_a_chunk_that_is_not_found(web, store, hours):
    weather = pf.open_weather(web.put(store))
    web.fail(r"ghi/1\.1\.0", 404, times=1)
    np.testing.assert_array_equal(weather["ghi"], hours["ghi"])
    web.files["in.zarr/ghi/1.1.0"] = b"<html>Please log in to the network</html>"
    with pytest.raises(pf.InputError, match="damaged"):
        weather.compute()
    del web.files["in.zarr/ghi/1.1.0"]
    with pytest.warns(pf.InputWarning, match="lacks some chunks of ghi"):
        assert np.isnan(weather["ghi"].values).sum() == 12 * 4 * 6
    web.files.clear()
    with pytest.raises(pf.InputError, match="has gone"):
        weather.compute()


def test_a_bucket_that_refuses_the_keys_it_lacks(web, store, hours):
    web.absent = 403
    np.testing.assert_array_equal(ghi_at(web.put(store)), hours["ghi"])


NETCDF = {
    "zlib": {"encoding": {"ghi": {"zlib": True, "chunksizes": (12, 4, 6)}}},
    "checksums": {"encoding": {"ghi": {"fletcher32": True, "chunksizes": (12, 4, 6)}}},
    "contiguous": {},
    "classic": {"format": "NETCDF3_CLASSIC"},
    "records": {"format": "NETCDF3_64BIT", "unlimited_dims": ["time"]},
    "packed": {"encoding": {"ghi": {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -9}}},
}


@pytest.mark.parametrize("kind", NETCDF)
def test_netcdf_by_ranges(web, hours, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(netcdf, "BLOCK", 4096)
    noise = np.random.default_rng(0).random((48, 4000))
    padded = hours.assign(noise=(("time", "n"), noise)).assign_attrs(history="long " * 2000)
    padded.to_netcdf(path := tmp_path / "in.nc", **NETCDF[kind])
    box = {"bbox": (1, 41, 4, 45), "start": "2020-06-01 05:00"}
    weather = pickle.loads(pickle.dumps(pf.open_weather(web.put(path), **box)))
    xr.testing.assert_equal(weather, pf.open_weather(path, **box))
    assert web.sent < path.stat().st_size / 5


@pytest.mark.parametrize("kind", ["zlib", "records"])
def test_netcdf_that_fails_changes_or_is_cut(web, hours, tmp_path, kind):
    hours.to_netcdf(path := tmp_path / "in.nc", **NETCDF[kind])
    weather = pf.open_weather(url := web.put(path))
    web.fail("GET", 503, times=4)
    with pytest.raises(pf.InputError, match="HTTP 503"):
        weather.compute()
    web.files["in.nc"] = web.files["in.nc"][:-3000]
    with pytest.raises(pf.InputError, match="has changed since"):
        weather.compute()
    with pytest.raises(pf.InputError, match="truncated or damaged"):
        ghi_at(url)


def test_other_files_and_servers_without_ranges_are_downloaded(web, hours, tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf, "BLOCK", 512)
    site = hours["ghi"].sel(lat=40, lon=0)
    site.to_series().to_csv(tmp_path / "in.csv")
    found = ghi_at(web.put(tmp_path / "in.csv"), lat=40, lon=0, label="instant", tz="UTC")
    np.testing.assert_array_equal(found, site)
    web.takes_ranges = False
    hours.to_netcdf(tmp_path / "in.nc")
    np.testing.assert_array_equal(ghi_at(web.put(tmp_path / "in.nc")), hours["ghi"])


def test_patterns_and_folders_in_a_bucket(s3, hours, tmp_path):
    for day in 1, 2:
        hours.sel(time=f"2020-06-0{day}").to_netcdf(tmp_path / f"{day}.nc")
    url = s3.put(tmp_path, "bucket/days")
    for source in url, f"{url}/*.nc", [f"{url}/2.nc", f"{url}/1.nc"]:
        np.testing.assert_array_equal(ghi_at(source, storage_options=s3.options), hours["ghi"])
    with pytest.raises(FileNotFoundError, match="nothing matches"):
        pf.open_weather(f"{url}/*.grib", storage_options=s3.options)


@pytest.mark.parametrize("way", ["query", "user", "header"])
def test_credentials_are_sent_and_never_shown(web, store, tmp_path, caplog, way):
    caplog.set_level(logging.DEBUG)
    url, options = web.put(store), None
    if way == "query":
        url += "?sig=hush%2Bhush"
        web.admits = lambda request: request.path.endswith("?sig=hush%2Bhush")
    elif way == "user":
        url = url.replace("://", "://me:hush@")
        web.admits = lambda request: request.headers["Authorization"] == "Basic bWU6aHVzaA=="
    else:
        options = {"headers": {"X-Token": "hush"}}
        web.admits = lambda request: request.headers["X-Token"] == "hush"
    weather = pf.open_weather(url, storage_options=options)
    pf.write(weather, tmp_path / "out.zarr")
    web.fail("ghi", 500)
    with pytest.raises(pf.InputError) as caught:
        weather.compute()
    assert caught.value.__context__ is None
    said = [
        *traceback.format_exception(caught.value),
        caplog.text,
        *weather["ghi"].data.dask.layers,
    ]
    said += [path.read_text() for path in (tmp_path / "out.zarr").rglob(".z*")]
    assert "hush" not in str(said)
    assert "bWU6" not in str(said)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("{web}/no.zarr?sig=hush", None, "no Zarr group is at"),
        ("{web}/no.nc?sig=hush", None, "HTTP 404"),
        ("{web}/in.zarr", {"colour": "hush"}, r"storage_options= \(colour\)"),
        ("{web}/in.zarr", "hush", "must map names"),
        ("{web}/loose.zarr", None, "consolidate_metadata"),
        ("ftp://me:hush@127.0.0.1/a.nc", None, "is no https://"),
        ("s3://id:hush/hush@bucket/a.nc", None, "give credentials in"),
    ],
)
def test_bad_urls(web, store, source, options, message):
    web.put(store)
    web.files["loose.zarr/.zgroup"] = web.files["in.zarr/.zgroup"]
    with pytest.raises(pf.InputError, match=message) as caught:
        pf.open_weather(source.format(web=web.url), storage_options=options)
    assert "hush" not in str(caught.value)


def test_each_kind_of_url_gets_its_own_options():
    keys = {"key": "a", "secret": "b", "token": "c"}
    assert Url.of("s3://bucket/a", keys).options == keys
    assert Url.of("gs://bucket/a", keys | {"gs": {"project": "p"}}).options == {"project": "p"}
    assert Url.of("https://host/a", {"anon": True}).options == {}
    assert shown("https://host:8080/a@b.nc?c=d") == "https://host:8080/a@b.nc"
