import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

from perezfast.cli import main
from perezfast.output import checkpoints
from perezfast.weather.combine import lazy_array


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


@pytest.fixture
def refused(tmp_path, monkeypatch):
    """Runs a command line that must fail in one line and change no file; returns that line."""
    monkeypatch.chdir(tmp_path)

    def listing():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def run(line):
        before = listing()
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert result.exit_code != 0
        assert listing() == before
        (message,) = [text for text in result.stderr.splitlines() if "Compiling" not in text]
        assert message.startswith("error: ")
        return message

    return run


@pytest.fixture
def small_chunks(monkeypatch):
    """Makes ``downloads`` a job of many chunks. Returns code that does so in another process."""
    monkeypatch.setattr(checkpoints, "FEWEST_TASKS", 8)
    monkeypatch.setattr(lazy_array, "CHUNK_VALUES", 1000)
    return (
        "from perezfast.output import checkpoints; checkpoints.FEWEST_TASKS = 8\n"
        "from perezfast.weather.combine import lazy_array; lazy_array.CHUNK_VALUES = 1000\n"
    )


@pytest.fixture(scope="session")
def downloads(tmp_path_factory):
    """A folder of made-up hourly files, one a day, from 20 March to 12 April."""
    folder = tmp_path_factory.mktemp("downloads")
    rng = np.random.default_rng(0)
    lat, lon = np.arange(40.0, 46), np.arange(-4.0, 4)
    for day in pd.date_range("2021-03-20", periods=24):
        middle = np.arange(24) + 0.5
        sun = np.cos(np.radians(15 * (middle[:, None, None] - 12) + lon)).clip(0)
        ghi = sun * np.cos(np.radians(lat))[:, None] * rng.uniform(300, 950, (24, 6, 8))
        edges = pd.date_range(day, periods=25, freq="h")
        data = xr.Dataset(
            {
                "ghi": (("time", "lat", "lon"), ghi.astype("f4"), {"units": "W m-2"}),
                "time_bnds": (("time", "bnds"), np.c_[edges[:-1], edges[1:]]),
            },
            {"time": ("time", edges[1:], {"bounds": "time_bnds"}), "lat": lat, "lon": lon},
        )
        encoding = {"time": {"units": "hours since 2021-01-01"}}
        data.to_netcdf(folder / f"{day:%m%d}.nc", encoding=encoding)
    return folder.as_posix()
