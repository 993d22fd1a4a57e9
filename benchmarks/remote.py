"""Zarr behind a slow server: the time beside xarray's own mean, and the memory.

The server is a process of its own on this machine, and waits before each reply.
"""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import dask
import xarray as xr

import perezfast as pf
from benchmarks.files import INPUTS
from benchmarks.harness import ROOT, Results, agree, best_times, python
from grids.make_era5_like import era5_like

DELAY = 0.05  # seconds
CHUNKS = {  # hours, latitudes and longitudes; -1 for all
    "An hour's map (as ARCO-ERA5)": (1, -1, -1),
    "A day's maps": (24, -1, -1),
    "All hours of 30 × 30 cells (as POWER)": (-1, 30, 30),
}
JOB = """
import sys, perezfast as pf
pf.write(pf.hourly(sys.argv[1], aggregate="all"), sys.argv[2], overwrite=True)
"""


class _Slow(SimpleHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def send_head(self):
        time.sleep(DELAY)
        return super().send_head()

    def log_message(self, *args: object) -> None:
        pass


@contextmanager
def _server() -> Iterator[str]:
    command = [sys.executable, "-m", "benchmarks.remote"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield f"http://127.0.0.1:{process.stdout.readline().strip()}"
        finally:
            process.kill()


def _store(hours: int, chunks: tuple[int, int, int]) -> str:
    """The name of a 1° globe of GHI alone, which is all that xarray's mean reads. It is kept."""
    path = INPUTS / f"remote-{hours}h-{'x'.join(map(str, chunks))}.zarr"
    if not (path / ".zmetadata").exists():
        data = era5_like(1, hours)[["ssrd"]].reset_coords(drop=True).drop_encoding()
        data = data.chunk(dict(zip(data["ssrd"].dims, chunks, strict=True)))
        data.to_zarr(path, mode="w", zarr_format=2)
    return path.name


def _ours(url: str) -> xr.Dataset:
    keywords = {"outputs": ["ghi", "poa_global"], "aggregate": "all", "units": "W m-2"}
    return pf.hourly(url, pf.Fixed(30), decomposition="erbs", **keywords).compute()


def _theirs(url: str) -> xr.DataArray:
    return xr.open_zarr(url)["ssrd"].mean("valid_time").compute() / 3600


def remote(results: Results) -> None:
    hours = results.hours(720)
    add = results.table(
        f"Hourly 1° Zarr over HTTP, {1000 * DELAY:.0f} ms a request, two threads, opening included",
        *("Chunks", "perezfast, s", "xarray's mean, s", "Ratio"),
    )
    with _server() as server, dask.config.set(num_workers=2):
        for name, chunks in CHUNKS.items():
            url = f"{server}/{_store(hours, chunks)}"
            agree(name, _ours(url)["ghi"].squeeze(), _theirs(url), within=0.1)
            ours, theirs = best_times(partial(_ours, url), partial(_theirs, url), repeat=3)
            add(name, ours, theirs, ours / theirs)


def remote_memory(results: Results) -> None:
    hours = results.hours(720)
    add = results.table("Peak memory with Zarr over HTTP", "Hours", "MB", "Ratio")
    with _server() as server:
        urls = {n: f"{server}/{_store(n, (24, -1, -1))}" for n in (hours, 10 * hours)}
        run = partial(python, "-c", JOB, DASK_NUM_WORKERS="2")
        run(urls[hours], INPUTS / "remote.nc")  # so that compiling does not count
        peaks = {n: run(url, INPUTS / "remote.nc")[1] for n, url in urls.items()}
    for count, peak in peaks.items():
        add(count, peak, peak / peaks[hours])


if __name__ == "__main__":
    ThreadingHTTPServer.request_queue_size = 128
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Slow, directory=INPUTS)) as listening:
        print(listening.server_port, flush=True)
        listening.serve_forever()
