from pathlib import Path

import pytest
import xarray as xr

import perezfast as pf
from perezfast.plots.atlas import folder

SMALL = "atlas --bbox 0,40,3,43"


def test_the_command_and_its_stored_atlas(cli, refused):
    assert "9 of 9 cells and 12 of 12 months" in cli(f"{SMALL} -o out --turbidity 3")
    assert sorted(path.name for path in Path().rglob("*")) == ["atlas.nc", "index.html", "out"]
    stored = xr.load_dataset("out/atlas.nc", decode_timedelta=False)
    xr.testing.assert_equal(stored, pf.atlas(bbox=(0, 40, 3, 43), turbidity=3))
    assert stored.attrs["perezfast_atlas_version"] == 1
    assert "checked against the sun" in stored.attrs["perezfast_audit"]

    cli("plot out/atlas.nc -o map.svg --method retscreen --surface latitude+15")
    text = Path("map.svg").read_text(encoding="utf-8")
    assert all(words in text for words in ("latitude+15 tilt", "sky isotropic", "Whole year"))
    stored.assign_attrs(perezfast_atlas_version=2).to_netcdf("later.nc")
    assert "upgrade" in refused("plot later.nc")

    assert "--overwrite" in refused(f"{SMALL} -o out")
    assert "input" in refused("atlas out/atlas.nc -o out --overwrite")
    Path("out/notes.txt").write_text("mine")
    cli("atlas --bbox 0,40,1,41 -o out --overwrite")
    assert xr.load_dataset("out/atlas.nc").sizes["lat"] == 1
    assert Path("out/notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["index.html", "atlas.nc"])
def test_a_file_of_something_else_is_never_replaced(refused, name):
    Path(name).write_text("mine")
    assert "move it" in refused(f"{SMALL} -o . --overwrite")
    assert "needs a folder" in refused(f"{SMALL} -o {name} --overwrite")


def test_a_failure_leaves_no_folder_and_keeps_an_earlier_atlas(cli, refused, monkeypatch):
    def full(atlas):
        raise OSError("no space left")

    cli(f"{SMALL} -o old")
    monkeypatch.setattr(folder, "page_of", full)
    assert "no space" in refused(f"{SMALL} -o new")
    assert "no space" in refused(f"{SMALL} -o old --overwrite --albedo 0.5")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("missing.nc", "no such file"),
        ("-o no/such/place", "does not exist"),
        ("--decomposition erbs", "--decomposition does not apply"),
        ("--albedo 3", "albedo"),
    ],
)
def test_bad_input_is_one_line(refused, flags, cause):
    assert cause in refused(f"{SMALL} {flags}")
