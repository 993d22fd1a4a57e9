"""A store is never the work of two computations; and dask may be set up in any way."""

import shutil
from functools import partial

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import perezfast as pf
from perezfast.output import dask_internals
from perezfast.output.resuming.workplaces import OnDisk
from tests.reference.skies import sunny_hours


@pytest.fixture
def source(tmp_path):
    hours = sunny_hours(pd.date_range("2020-06-01", periods=72, freq="h"), 3, 4)
    hours.to_netcdf(tmp_path / "in.nc")
    return tmp_path / "in.nc"


def job(weather):
    return pf.hourly(weather, pf.Fixed(30), decomposition="erbs")


def opened(path):
    return pf.open_weather(path).chunk(time=24)


def stop(result, path, monkeypatch):
    def record(self, block, record=OnDisk.record):
        record(self, block)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(OnDisk, "record", record)
        pf.write(result, path)


@pytest.mark.parametrize("finished", [False, True])
@pytest.mark.parametrize("loaded", [False, True])
def test_an_edit_after_opening_is_noticed(source, tmp_path, monkeypatch, finished, loaded):
    path, weather = tmp_path / "out.zarr", opened(source).load() if loaded else opened(source)
    pf.write(job(weather), path) if finished else stop(job(weather), path, monkeypatch)
    dimmed = weather.assign(ghi=weather["ghi"].copy(data=weather["ghi"].data * np.float32(0.8)))
    for edited in job(dimmed), job(weather) * 2:
        edited.attrs = job(weather).attrs
        with pytest.raises(pf.InputError, match=r"cannot resume.*was edited"):
            pf.write(edited, path, resume=True)
    pf.write(job(opened(source).load() if loaded else opened(source)), path, resume=True)
    xr.testing.assert_equal(xr.load_dataset(path)["poa_global"], job(weather)["poa_global"])


def test_files_that_have_only_moved_are_the_same_input(source, tmp_path, monkeypatch):
    stop(job(opened(source)), path := tmp_path / "out.zarr", monkeypatch)
    (tmp_path / "scratch").mkdir()
    moved = opened(shutil.copy2(source, tmp_path / "scratch"))
    with pytest.raises(pf.InputError, match="was edited"):
        pf.write(job(moved.assign(ghi=moved["ghi"].clip(max=300))), path, resume=True)
    pf.write(job(moved), path, resume=True)
    xr.testing.assert_equal(xr.load_dataset(path)["poa_global"], job(moved)["poa_global"])


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
@pytest.mark.parametrize("has_converter", [True, False])
def test_without_fusion(source, tmp_path, monkeypatch, name, has_converter):
    result = job(pf.open_weather(source).chunk(time=24, lat=2))
    if not has_converter:
        monkeypatch.delattr("dask._task_spec.convert_legacy_graph", raising=False)
    with dask.config.set({"optimization.fuse.active": False}):
        pf.write(result, tmp_path / name)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / name)["poa_global"], result["poa_global"])


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
@pytest.mark.parametrize("chunks", [(0, 72), (24, 0, 48), (72, 0)])
def test_an_empty_chunk(source, tmp_path, name, chunks):
    expected = job(source)["poa_global"]
    for result in job(opened(source).chunk(time=chunks)), expected.chunk(time=chunks):
        pf.write(result, tmp_path / name, overwrite=True)
        xr.testing.assert_equal(xr.load_dataset(tmp_path / name)["poa_global"], expected)


def test_dask_still_shows_its_state():
    """If this fails, jobs run in dask's own order, and hold more memory."""
    ran = []
    graph = {("task", n): (abs, n) for n in range(6)}
    ranks = dict(zip(graph, (3, 0, 5, 1, 4, 2), strict=True))
    with dask_internals.InOrder(ranks, lambda key, _, left: ran.append((ranks[key], left))):
        dask.get(graph, list(graph))
    assert ran == [(rank, 5 - rank) for rank in range(6)]


def test_a_scheduler_that_shows_nothing(result, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_internals.InOrder, "_part", staticmethod(lambda state, name: None))
    pf.write(result.chunk(time=5), tmp_path / "a.nc")
    with dask.config.set(scheduler=partial(dask.get, callbacks=[])):
        pf.write(result.chunk(time=5), tmp_path / "b.nc")
    for name in "a.nc", "b.nc":
        xr.testing.assert_equal(xr.load_dataset(tmp_path / name)["flag"], result["flag"])
    assert dask_internals.unfinished({"store"}, object()) is None
