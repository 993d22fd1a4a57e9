"""One pass, bounded memory, progress, and resuming."""

import json
import re
import sys
import weakref
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback
from dask.task_spec import Task, TaskRef

import perezfast as pf
from perezfast import progress
from perezfast.output.checkpoints import with_checkpoints
from perezfast.output.destination import WorkFolder
from perezfast.output.folders import LocalFolder

STEPS = 200


class Source:
    """Stands for a file: counts its reads and the chunks alive, and can stop the run."""

    def __init__(self, stop_after=None):
        self.reads, self.stop_after = 0, stop_after
        self.alive, self.most_alive = weakref.WeakValueDictionary(), 0

    def read(self, block_id):
        if self.reads == self.stop_after:
            raise KeyboardInterrupt
        self.reads += 1
        chunk = np.random.default_rng(block_id[0]).random((1, 3, 4), "f4")
        self.alive[block_id] = chunk
        self.most_alive = max(self.most_alive, len(self.alive))
        return chunk

    def result(self, summed=False, steps=STEPS, size=1, **parameters):
        chunks = ((1,) * steps, (3,), (4,))
        ghi = da.map_blocks(self.read, chunks=chunks, meta=np.empty((0, 0, 0), "f4"), name="read")
        ghi = xr.DataArray(ghi, dims=("step", "lat", "lon"))
        ghi = ghi.sum("step", skipna=False) if summed else ghi
        attrs = {
            "perezfast_parameters": json.dumps({"sky": "perez"} | parameters),
            "perezfast_inputs": json.dumps({"files": [{"name": "a", "size": size, "mtime": 0}]}),
        }
        return xr.Dataset({"ghi": ghi, "dhi": ghi / 3}, attrs=attrs)


@pytest.fixture(autouse=True)
def _one_thread_and_no_hashing_of_the_source(monkeypatch):
    monkeypatch.setattr(Source, "__dask_tokenize__", lambda self: "source", raising=False)
    monkeypatch.setattr(Source, "__reduce__", lambda self: (Source, ()))
    with dask.config.set(num_workers=1):
        yield


def contents(store):
    return {p.relative_to(store): p.read_bytes() for p in store.rglob("*") if p.is_file()}


def interrupt(path, after, **keywords):
    with pytest.raises(KeyboardInterrupt):
        pf.write(Source(after).result(**keywords), path)


@pytest.mark.parametrize("summed", [False, True])
def test_each_chunk_is_read_once_and_let_go(tmp_path, summed):
    source = Source()
    pf.write(source.result(summed), tmp_path / "out.nc")
    assert source.reads == STEPS
    assert source.most_alive <= 8


@pytest.mark.parametrize(("summed", "steps"), [(False, 20), (True, STEPS)])
def test_resume_gives_the_same_bits_without_repeating_the_work(tmp_path, summed, steps):
    pf.write(Source().result(summed, steps), tmp_path / "unbroken.zarr")
    interrupt(tmp_path / "out.zarr", steps * 3 // 4, summed=summed, steps=steps)
    assert not (tmp_path / "out.zarr").exists()

    source = Source()
    pf.write(source.result(summed, steps), tmp_path / "out.zarr", resume=True)
    assert steps / 4 <= source.reads < steps / 2
    assert contents(tmp_path / "out.zarr") == contents(tmp_path / "unbroken.zarr")
    assert {path.name for path in tmp_path.iterdir()} == {"out.zarr", "unbroken.zarr"}


def test_a_partial_sum_replaces_those_it_was_made_from(tmp_path):
    graph = {("sum", n): Task(("sum", n), np.add, TaskRef(("sum", n - 1)), 1) for n in range(200)}
    graph["sum", 0] = Task(("sum", 0), np.ones, 3)
    last = ("sum", 199)
    assert (
        dask.get(with_checkpoints(graph, [last], LocalFolder(tmp_path))[0], last).tolist()
        == [200] * 3
    )
    (kept,) = tmp_path.iterdir()
    assert np.load(kept)[0] > 150


@pytest.mark.parametrize("finished", [False, True])
@pytest.mark.parametrize(
    ("change", "message"),
    [({"sky": "klucher"}, "parameters"), ({"size": 2}, "inputs"), ({"steps": 5}, "variables")],
)
def test_resume_refuses_another_job(tmp_path, finished, change, message):
    path = tmp_path / "out.zarr"
    if finished:
        pf.write(Source().result(steps=4), path)
    else:
        interrupt(path, 3, steps=4)
    before = contents(tmp_path)
    with pytest.raises(pf.InputError, match=f"cannot resume.*the {message}"):
        pf.write(Source().result(**{"steps": 4} | change), path, resume=True)
    assert contents(tmp_path) == before


def test_resume_tells_inputs_in_memory_apart(result, tmp_path):
    del result.attrs["perezfast_inputs"]
    pf.write(result, tmp_path / "out.zarr", resume=True)
    pf.write(result.copy(deep=True), tmp_path / "out.zarr", resume=True)
    result["best_tilt"] += 1
    with pytest.raises(pf.InputError, match="inputs changed"):
        pf.write(result, tmp_path / "out.zarr", resume=True)


def test_resuming_a_finished_job_does_nothing(tmp_path):
    pf.write(Source().result(steps=4), tmp_path / "out.zarr", resume=True)
    source = Source()
    pf.write(source.result(steps=4), tmp_path / "out.zarr", resume=True)
    assert source.reads == 0


def test_unfinished_work_is_dropped_only_on_request(tmp_path):
    path = tmp_path / "out.zarr"
    interrupt(path, 3, steps=4)
    with pytest.raises(pf.InputError, match=r"resume=True.*overwrite=True"):
        pf.write(Source().result(steps=4), path)
    pf.write(Source().result(steps=2), path, overwrite=True)
    xr.testing.assert_equal(xr.load_dataset(path), Source().result(steps=2))


def as_released(record, parameters):
    """Put what version 0.1.0 wrote for a ``Source`` in place of a job's record."""
    job = {
        "version of perezfast": "0.1.0",
        "parameters": parameters,
        "inputs": "ee4810f29a20dac9",
        "variables, coordinates or chunks": "b6b9c7bed99b9418",
    }
    content = json.loads(record.read_text())
    is_own = record.name == "job.json"
    content = job if is_own else content | {"perezfast_job": json.dumps(job)}
    record.write_text(json.dumps(content))


def test_the_work_of_an_earlier_release_is_finished(tmp_path):
    interrupt(tmp_path / "out.zarr", 18, steps=20)
    as_released(tmp_path / "out.zarr.partial/job.json", "fd940812b14868f0")
    source = Source()
    pf.write(source.result(steps=20), tmp_path / "out.zarr", resume=True)
    assert source.reads <= 3 + 3  # those that were left, and those that are compared
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.zarr"), Source().result(steps=20))


def test_a_method_that_has_changed_starts_again(tmp_path):
    path, job = tmp_path / "out.zarr", {"steps": 4, "method": "distribution"}
    interrupt(path, 3, **job)
    as_released(tmp_path / "out.zarr.partial/job.json", "b1c7a1ee7fa82c35")
    before = contents(tmp_path)
    with pytest.raises(pf.InputError, match="cannot resume"):
        pf.write(Source().result(size=2, **job), path, resume=True)
    assert contents(tmp_path) == before

    source = Source()
    with pytest.warns(pf.InputWarning, match="another version of the method"):
        pf.write(source.result(**job), path, resume=True)
    assert source.reads == 4
    xr.testing.assert_equal(xr.load_dataset(path), Source().result(**job))


def test_a_finished_store_outlives_a_change_of_method(tmp_path):
    path, job = tmp_path / "out.zarr", {"steps": 4, "method": "distribution"}
    pf.write(Source().result(**job), path)
    as_released(path / ".zattrs", "b1c7a1ee7fa82c35")
    before = contents(path)
    pf.write(Source().result(**job), path, resume=True)
    assert contents(path) == before


def test_a_later_journal_is_refused(tmp_path):
    interrupt(tmp_path / "out.zarr", 3, steps=4)
    Path(tmp_path, "out.zarr.partial", "job.json").write_text('{"perezfast_format_version": 2}')
    with pytest.raises(pf.InputError, match="upgrade"):
        pf.write(Source().result(steps=4), tmp_path / "out.zarr", resume=True)


def test_a_log_shows_the_progress_of_one_long_block(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 1e-9)
    monkeypatch.setattr(progress, "LOG_SECONDS", (0, 60))
    pf.write(Source().result(summed=True), tmp_path / "out.nc", progress=True)
    lines = capsys.readouterr().err.split("\n")[:-1]
    pattern = r" *(\d+)% after [\d:]+(, [\d.,]+(?: million)? values/s, [\d:]+ left)?"
    assert [int(re.fullmatch(pattern, line)[1]) // 10 for line in lines] == list(range(11))


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    now = iter(np.linspace(0, 10, 101).tolist())
    monkeypatch.setattr(progress, "monotonic", lambda: next(now))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    meter = progress.Progress(400_000_000, "cell-steps")
    for share in np.linspace(0.5, 0.625, 101):  # half by an earlier run, which is no part of a rate
        meter.update(share)
    shown = str(meter._bar)
    meter.close()
    assert re.search(r" 62%\|.*\| 5.0 million cell-steps/s, 0:00:30 left", shown)
    assert "%|" in capsys.readouterr().err


def test_no_time_left_is_drawn_from_the_wait_for_the_compiler(capsys, monkeypatch):
    reads = [(0.01 * n, 0.01 * n) for n in range(4)]
    steady = [(25 + 0.05 * n, 0.05 + 0.0095 * n) for n in range(101)]
    marks = [*reads, (20.0, 0.04), *steady]  # two kernels compile, and the rest takes 5 s
    monkeypatch.setattr(progress, "monotonic", iter(now for now, _ in marks).__next__)
    monkeypatch.setattr(progress, "LOG_SECONDS", (0, 0))
    meter = progress.Progress(1000, "cell-steps")
    for _, share in marks:
        meter.update(share)
    left = re.findall(r"([\d:]+) left", capsys.readouterr().err)
    assert "0:00:03" <= max(left) <= "0:00:05"


def test_a_slow_start_does_not_spoil_the_time_left(capsys, monkeypatch):
    marks = [(0.0, 0.0), *((20.0 + second, second / 100) for second in range(51))]
    monkeypatch.setattr(progress, "monotonic", iter(now for now, _ in marks).__next__)
    meter = progress.Progress(200_000_000, "cell-steps")
    for _, share in marks:
        meter.update(share)
    last = capsys.readouterr().err.splitlines()[-1]
    assert last == " 50% after 0:01:10, 2.0 million cell-steps/s, 0:00:50 left"


def most_held(weather, path, **keywords):
    """The most chunks of input that are in memory at once while a monthly result is written."""
    held = []

    def count(key, graph, state):
        values = state["cache"].values()
        held.append(sum(getattr(value, "shape", ())[:1] == (24,) for value in values))

    with Callback(pretask=count):
        pf.write(pf.hourly(weather, pf.Fixed(30), aggregate="month", **keywords), path)
    return max(held)


def record(days, places, shared=False):
    """Hours in chunks of a day. If ``shared``, the places' chunks are cut from one."""
    chunks = ((24,) * days, (3 * places,) if shared else (3,) * places)
    ghi = da.map_blocks(np.zeros, (24, chunks[1][0]), "f4", chunks=chunks, dtype="f4")
    time = pd.date_range("2001-01-01", periods=24 * days, freq="h")
    field = ("time", "member"), ghi.rechunk((24, 3)), {"units": "W m-2"}
    return xr.Dataset({"ghi": field}, {"time": time, "lat": 0.0, "lon": 0.0})


@pytest.mark.parametrize(
    ("days", "places", "shared", "most"),
    [(1500, 1, False, 12), (70, 20, False, 12), (400, 2, True, 24)],
)
def test_few_chunks_are_held_however_large_the_job(tmp_path, days, places, shared, most):
    assert 0 < most_held(record(days, places, shared), tmp_path / "a.nc", label="start") <= most


def test_a_job_stopped_after_its_last_block_is_only_published(tmp_path, monkeypatch):
    def stop(self):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(WorkFolder, "publish", stop)
        interrupt(tmp_path / "out.zarr", None, steps=4)
    pf.write(Source(stop_after=0).result(steps=4), tmp_path / "out.zarr", resume=True)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.zarr"), Source().result(steps=4))
