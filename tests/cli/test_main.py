import logging
import subprocess
import sys
import warnings

import click
import pytest
from click.testing import CliRunner

import perezfast as pf
from perezfast.cli import main, plot
from perezfast.cli.wording import in_flags
from perezfast.errors import Keyword, Message


def test_help_needs_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "perezfast", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(f"  {name} " in done.stdout for name in ("run", "table", "plot"))
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert not imported & {"numba", "xarray", "matplotlib", "pvlib"}


def test_a_netcdf_run_imports_only_what_it_uses(downloads, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "perezfast", "run", f"{downloads}/0320.nc"]
    done = subprocess.run([*command, "-o", tmp_path / "a.nc"], capture_output=True, text=True)
    assert done.returncode == 0
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert not imported & {"matplotlib", "zarr", "pvlib", "distributed"}


def test_usage_errors_are_one_line(refused):
    assert "--tilt" in refused("run --tlit 30")
    assert "No such command" in refused("walk")
    assert "WEST,SOUTH,EAST,NORTH" in refused("run --bbox 1,2")


def test_warnings_and_compiling_are_said_once(monkeypatch):
    @click.command()
    def noisy():
        for kernel in ("sun", "sky"):
            logging.getLogger("perezfast").info("Compiling %s", kernel)
            warnings.warn("light at\nnight", pf.InputWarning, stacklevel=1)

    monkeypatch.setattr(plot, "command", noisy)
    assert CliRunner().invoke(main, ["plot"]).stderr == "Compiling sun\nwarning: light at night\n"


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (["set ", Keyword("units"), ", such as 'W m-2'"], "set --units, such as 'W m-2'"),
        (["set ", Keyword("units", "W m-2")], "set --units 'W m-2'"),
        ([Keyword("variables", {"ghi": "a;b"})], "--variables 'ghi=a;b'"),
        ([Keyword("variables", {"albedo": None})], "--variables albedo=none"),
        (
            [Keyword("bbox", (1, 2, 3, 4)), " or ", Keyword("resume", True)],
            "--bbox 1,2,3,4 or --resume",
        ),
        (["no such file: a grid=1 b.nc"], "no such file: a grid=1 b.nc"),
    ],
)
def test_messages_name_flags_for_keywords(message, shown):
    assert in_flags(Message(*message)) == shown
