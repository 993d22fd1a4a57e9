"""Zarr written to a URL is the store that a disk would hold."""

import dask
import pandas as pd
import pytest
import xarray as xr

import perezfast as pf
from perezfast.output import checkpoints
from perezfast.weather.combine import lazy_array
from tests.reference.servers import files_in, loopback, s3, web  # noqa: F401
from tests.reference.skies import sunny_hours

# ruff: noqa: F811


@pytest.fixture(params=["http", "s3", "gs"])
def bucket(request):
    """A server, the URL of ``bucket/out.zarr`` on it, its options, and what it holds."""
    if request.param == "s3":
        server = request.getfixturevalue("s3")
        server.client.create_bucket(Bucket="bucket")
        return server, "s3://bucket/out.zarr", server.options, lambda: server.contents("bucket")
    server = request.getfixturevalue("web")
    if request.param == "gs":
        pytest.importorskip("gcsfs")
    url = "gs://bucket/out.zarr" if request.param == "gs" else f"{server.url}/bucket/out.zarr"
    if request.param == "http":
        server.admits = lambda asked: asked.headers["X-Token"] == "dummy"
    options = {"gs": {"token": "anon"}, "https": {"headers": {"X-Token": "dummy"}}}
    return server, url, options, lambda: dict(server.files)


@pytest.fixture
def small(result):
    return result[["poa_global"]].drop_vars(["surface", "surface_name", "lon"]).chunk(time=6)


def on_disk(result, folder):
    pf.write(result, folder / "out.zarr", overwrite=True)
    return files_in(folder / "out.zarr", "bucket/out.zarr")


def test_written_stopped_resumed_and_replaced(bucket, small, tmp_path):
    server, url, options, contents = bucket

    def write(result, **keywords):
        with dask.config.set(num_workers=1):
            pf.write(result, url, storage_options=options, **keywords)

    earlier = small.rename(poa_global="ghi").isel(time=[0])
    write(earlier)
    before = contents()
    assert before == on_disk(earlier, tmp_path)
    with pytest.raises(pf.InputError, match="overwrite=True"):
        write(small)

    server.fail(r"(PUT|POST /upload).*poa_global/2\.", 403)
    with pytest.raises(pf.InputError, match="cannot write") as caught:
        write(small, overwrite=True)
    assert "resume=True" in caught.value.__notes__[0]
    assert contents().items() > before.items()
    with pytest.raises(pf.InputError, match="was edited"):
        write(small * 2, resume=True)

    server.rules.clear()
    server.requests.clear()
    write(small, resume=True)
    assert contents() == on_disk(small, tmp_path)
    assert len(server.asked(r"(PUT|POST /upload).*unfinished.*poa_global/\d")) == 2
    server.requests.clear()
    write(small, resume=True)
    assert not server.asked("PUT|POST|DELETE")


def test_a_store_that_is_half_published_is_none_and_is_finished(web, small, tmp_path):
    url = f"{web.url}/bucket/out.zarr"
    web.fail(r"PUT /bucket/out.zarr/poa_global/1\.", 500)
    web.fail(r"PUT .*partial.*poa_global/1\.", 503, times=2)
    with pytest.raises(pf.InputError, match="HTTP 500"):
        pf.write(small, url)
    assert not {"bucket/out.zarr/.zgroup", "bucket/out.zarr/.zmetadata"} & web.files.keys()
    web.rules.clear()
    pf.write(small, url, resume=True)
    assert web.files == on_disk(small, tmp_path)


@pytest.mark.parametrize(
    ("there", "name", "message"),
    [
        ("out.zarr/thesis.txt", "out.zarr", "is no perezfast store"),
        ("out.zarr.partial/thesis.txt", "out.zarr", "is in the way"),
        ("thesis.txt", "out.nc", "only Zarr goes to a URL"),
        ("thesis.txt", "*.zarr", "only Zarr goes to a URL"),
    ],
)
def test_what_is_not_ours_stays(web, small, there, name, message):
    pytest.importorskip("gcsfs")
    web.files[f"bucket/{there}"] = b"mine"
    with pytest.raises(pf.InputError, match=message):
        pf.write(small, f"gs://bucket/{name}", overwrite=True, storage_options={"anon": True})
    assert web.files == {f"bucket/{there}": b"mine"}


@pytest.fixture
def remote_hours(web, tmp_path, monkeypatch):
    monkeypatch.setattr(lazy_array, "CHUNK_VALUES", 24 * 12)
    monkeypatch.setattr(checkpoints, "FEWEST_TASKS", 4)
    hours = sunny_hours(pd.date_range("2020-06-01", periods=24 * 12, freq="h"), 3, 4)
    encoding = {"ghi": {"chunks": (24, 3, 4)}}
    hours.to_zarr(tmp_path / "in.zarr", zarr_format=2, encoding=encoding)
    return web.put(tmp_path / "in.zarr")


def test_an_input_is_never_replaced(web, remote_hours):
    with pytest.raises(pf.InputError, match="would change the input"):
        pf.write(pf.open_weather(remote_hours), remote_hours, overwrite=True)


def test_a_long_sum_outlives_the_loss_of_its_input(web, remote_hours, tmp_path):
    def write(target, after=None, **keywords):
        result = pf.hourly(remote_hours, pf.Fixed(30), decomposition="erbs", aggregate="all")
        web.requests.clear()
        web.rules.clear()
        if after:
            web.fail("in.zarr/ghi/", 503, after=after)
        with dask.config.set(num_workers=1):
            pf.write(result, target, **keywords)

    write(tmp_path / "out.zarr")
    with pytest.raises(pf.InputError, match="HTTP 503"):
        write(url := f"{web.url}/out.zarr", after=11)
    web.rules.clear()
    write(url, resume=True)
    assert len(web.asked("in.zarr/ghi/")) < 12
    written = {key: data for key, data in web.files.items() if key.startswith("out")}
    assert written == files_in(tmp_path / "out.zarr")

    web.files["in.zarr/.zmetadata"] += b" "
    with pytest.raises(pf.InputError, match="inputs changed"):
        write(url, resume=True)


def test_workers_of_a_cluster_read_and_write(web, remote_hours):
    distributed = pytest.importorskip("distributed")
    result = pf.hourly(remote_hours, pf.Fixed(30), decomposition="erbs")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.Client(n_workers=1, threads_per_worker=2, processes=False, **options):
        pf.write(result, f"{web.url}/out.zarr")
    with xr.open_dataset(f"{web.url}/out.zarr", engine="zarr") as stored:
        xr.testing.assert_equal(stored["poa_global"], result["poa_global"])


def test_a_job_that_is_displaced_publishes_nothing(web, small, tmp_path):
    url, other = f"{web.url}/bucket/out.zarr", small.isel(time=[0]) * 2

    def displace(block):
        pf.write(other, url, overwrite=True)
        return block

    first = small["poa_global"].isel(time=[0])
    first = first.copy(data=first.data.map_blocks(displace, meta=first.data._meta))
    with pytest.raises(pf.InputError, match="another process"):
        pf.write(first, url, overwrite=True)
    assert web.files.items() >= on_disk(other, tmp_path).items()
