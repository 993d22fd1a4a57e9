"""Real processes, stopped at a known point."""

import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

from perezfast.output.resuming.workplaces import OnDisk

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

SIGNAL_HALFWAY = """
import os, signal
from perezfast.progress import Progress
signal.signal(signal.SIGINT, signal.default_int_handler)  # even if the tests run in the background
sent = []
def update(self, share):
    if share > 0.6 and self._unit == "cell-steps" and not sent:
        sent.append(True)
        os.kill(os.getpid(), {})
Progress.update = update
"""
DISK_OF = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({0}, {0}))"


def start(line, prelude="", **environment):
    script = f"{prelude}\nfrom perezfast.cli import main; main()"
    command = [sys.executable, "-c", script, *shlex.split(line)]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env=os.environ | environment, **pipes)


def finish(process):
    lines = process.communicate(timeout=300)[1].splitlines()
    return process.returncode, [line for line in lines if "% after " not in line]


def contents(store):
    return {p.relative_to(store): p.read_bytes() for p in Path(store).rglob("*") if p.is_file()}


@pytest.mark.parametrize(
    ("stop", "flags"),
    [("SIGINT", ""), ("SIGKILL", "--aggregate day"), ("SIGKILL", "--aggregate all")],
)
def test_a_stopped_job_resumes_to_the_same_bits(cli, refused, downloads, small_chunks, stop, flags):
    job = f"run {downloads} --outputs dni,poa_global --decomposition dirint {flags}"
    cli(f"{job} -o unbroken.zarr")
    prelude = small_chunks + SIGNAL_HALFWAY.format(int(signal.Signals[stop]))
    status, lines = finish(start(f"{job} -o out.zarr --workers 1", prelude))
    if stop == "SIGINT":
        assert status == 130
        assert len(lines) == 1
        assert "--resume" in lines[0]
    else:
        assert status == -signal.SIGKILL
    assert not Path("out.zarr").exists()
    assert OnDisk(Path("out.zarr")).has_work()
    assert "parameters changed" in refused(f"{job} -o out.zarr --resume --tilt 10")
    assert "inputs changed" in refused(f"{job} -o out.zarr --resume --end 2021-04-01")
    cli(f"{job} -o out.zarr --resume --workers 2")
    assert contents("out.zarr") == contents("unbroken.zarr")
    assert sorted(os.listdir()) == ["out.zarr", "unbroken.zarr"]


@pytest.mark.parametrize(
    ("prelude", "cause"),
    [(SIGNAL_HALFWAY.format(15), "interrupted"), (DISK_OF.format(60_000), "out.nc: File too")],
    ids=["SIGTERM", "full disk"],
)
def test_a_failed_netcdf_run_leaves_the_earlier_result(
    cli, downloads, small_chunks, prelude, cause
):
    cli(f"run {downloads}/0320.nc -o out.nc")
    before = contents(".")
    status, lines = finish(start(f"run {downloads} -o out.nc --overwrite", small_chunks + prelude))
    assert status > 0
    assert len(lines) == 1
    assert cause in lines[0]
    assert contents(".") == before


def test_processes_that_start_together_on_a_cold_cache(cli, downloads, tmp_path):
    job = f"run {downloads}/0320.nc --sky isotropic --decomposition erbs"
    cli(f"{job} -o warm.nc")
    (tmp_path / "file").touch()
    # The last can create no cache, as in a read-only install with no home folder.
    caches = [tmp_path / "cache"] * 4 + [tmp_path / "file" / "cache"]
    processes = [start(f"{job} -o {n}.nc", NUMBA_CACHE_DIR=str(c)) for n, c in enumerate(caches)]
    outcomes = [finish(process) for process in processes]
    assert [status for status, _ in outcomes] == [0] * 5
    assert [line.split()[0] for line in outcomes[-1][1]] == ["Compiling"]
    for number in range(5):
        xr.testing.assert_identical(xr.load_dataset(f"{number}.nc"), xr.load_dataset("warm.nc"))
    assert finish(start(f"{job} -o again.nc", NUMBA_CACHE_DIR=str(caches[0]))) == (0, [])
