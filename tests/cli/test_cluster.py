"""A real scheduler and real workers, on loopback."""

import json
import socket
import subprocess
import sys
import time

import pytest
import xarray as xr

from perezfast.cli import run
from perezfast.output import running
from perezfast.output.resuming.workplaces import OnDisk

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path_factory):
    """The scheduler's address, and its two workers, which run in another folder than the job."""
    folder = tmp_path_factory.mktemp("cluster")
    file = folder / "scheduler.json"

    def dask(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", file]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    processes = [dask("scheduler", "--port", "0")]
    processes += [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        while not (file.exists() and file.read_text().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.usefixtures("small_chunks")
def test_a_cluster_that_loses_a_worker_gives_the_same_result(
    cli, refused, downloads, cluster, monkeypatch
):
    address, workers = cluster
    monkeypatch.setattr(running, "BATCH_BYTES", 40_000)

    def same(flags, name):
        cli(f"run {downloads} {flags} -o here-{name}")
        cli(f"run {downloads} {flags} -o there-{name} --scheduler {address}")
        here, there = (xr.load_dataset(f"{place}-{name}") for place in ("here", "there"))
        xr.testing.assert_identical(here, there)

    same("--outputs dni,poa_global", "hours.nc")
    same("--aggregate all", "all.zarr")
    record = OnDisk.record

    def kill_at_first_block(self, block):
        if self.name.startswith("there"):
            workers[0].kill()
        record(self, block)

    monkeypatch.setattr(OnDisk, "record", kill_at_first_block)
    same("--tilt 0,30,60", "hours.zarr")
    assert workers[0].wait(10) != 0

    monkeypatch.setattr("perezfast.output.cluster.__version__", "0.0")
    assert "install version 0.0" in refused(f"run {downloads} -o new.nc --scheduler {address}")


def test_no_scheduler(refused, downloads, monkeypatch):
    monkeypatch.setattr(run, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "no dask scheduler" in refused(f"run {downloads}/0320.nc --scheduler {address}")
