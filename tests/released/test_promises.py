"""Programs written for release 0.2.0 run, and what it stored opens. make.py wrote the files."""

import inspect
import json
import pkgutil
import shutil
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import perezfast as pf
from perezfast.cli import main
from perezfast.output.resuming.workplaces import OnDisk
from perezfast.output.stored import open_result
from tests.reference.servers import files_in
from tests.released.jobs import JOBS, fix_times, hours, stage_tokens

STORED = Path(__file__).with_name("stored.zip")
RELEASE = json.loads(zipfile.Path(STORED, "release.json").read_text())


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(STORED, tmp_path)
    fix_times(tmp_path)
    return tmp_path


@pytest.fixture
def computed(monkeypatch):
    """The numbers of the blocks that are written."""
    blocks = []
    monkeypatch.setattr(OnDisk, "record", lambda self, block: blocks.append(block))
    return blocks


def assert_same(stored, result):
    for name in result.data_vars:
        np.testing.assert_allclose(stored[name], result[name], rtol=3e-4, atol=1e-3, err_msg=name)


@pytest.mark.parametrize("name", RELEASE["names"])
def test_every_name_imports_and_takes_its_arguments(name):
    found = pkgutil.resolve_name(name.replace(":", "."))
    if not (released := RELEASE["names"][name]):
        return
    now = inspect.signature(found).parameters
    positional = [each for each, kind in released if kind.startswith("POSITIONAL")]
    assert list(now)[: len(positional)] == positional
    keywords = [each for each, kind in released if kind == "KEYWORD_ONLY"]
    inspect.signature(found).bind(*positional, **dict.fromkeys(keywords))


@pytest.mark.parametrize("name", ["plain", "surfaces", "yield", "sse"])
def test_stages_keep_the_names_by_which_partial_sums_are_found(folder, name):
    assert stage_tokens(JOBS[name](folder)) == RELEASE["tokens"][name]


@pytest.mark.parametrize("name", [name for name in JOBS if name != "zero_filled"])
def test_a_stopped_job_is_finished(folder, computed, name):
    result = JOBS[name](folder, **({"turbidity": False} if name == "distribution" else {}))
    with warnings.catch_warnings(action="error", category=pf.InputWarning):
        pf.write(result, path := folder / f"stopped/{name}.zarr", resume=True)
    assert len(computed) == (3 if name == "optimal" else 2)  # two were stored
    with open_result(path) as stored:
        assert_same(stored, result)
        assert set(stored.coords) == set(result.coords)
        assert stored.attrs["perezfast_version"] == pf.__version__
    assert not path.with_suffix(".zarr.partial").exists()


@pytest.mark.parametrize("name", ["distribution", "zero_filled"])
def test_a_job_whose_numbers_have_changed_starts_again(folder, computed, name):
    result = JOBS[name](folder)
    with pytest.warns(pf.InputWarning, match="starting it again"):
        pf.write(result, path := folder / f"stopped/{name}.zarr", resume=True)
    assert len(computed) == 4
    with open_result(path) as stored:
        xr.testing.assert_equal(stored["poa_global"], result["poa_global"])


@pytest.mark.parametrize("state", ["stopped", "finished"])
def test_another_job_is_refused(folder, state):
    before = files_in(folder / state)
    for cause, result in {
        "parameters": pf.hourly(hours(folder), pf.Fixed(31)),
        "inputs": pf.hourly(folder / "inputs/hours.nc", pf.Fixed(30), end="2020-06-02"),
    }.items():
        with pytest.raises(pf.InputError, match=f"the {cause} changed"):
            pf.write(result, folder / state / "plain.zarr", resume=True)
    assert files_in(folder / state) == before


@pytest.mark.parametrize("name", ["plain", "in_memory", "by_xarray", "distribution"])
def test_a_finished_store_stays_as_it_is(folder, name):
    before = files_in(path := folder / f"finished/{name}.zarr")
    pf.write(JOBS[name](folder), path, resume=True)
    assert files_in(path) == before


@pytest.mark.parametrize("name", ["plain.zarr", "surfaces.nc", "distribution.nc"])
def test_results_open_whole_and_are_drawn(folder, name):
    path = folder / "finished" / name
    keywords = {"turbidity": False} if name == "distribution.nc" else {}
    with open_result(path) as stored:
        assert_same(stored, JOBS[path.stem](folder, **keywords))
    done = CliRunner().invoke(main, ["plot", str(path), "-o", str(folder / "map.png")])
    assert done.exit_code == 0, done.output


def test_csv_keeps_its_columns_and_its_metadata(folder):
    pf.write(JOBS["surfaces"](folder), folder / "surfaces.csv")
    old, new = (pd.read_csv(at / "surfaces.csv") for at in (folder / "finished", folder))
    pd.testing.assert_frame_equal(new[list(old)], old, rtol=3e-4)
    old, new = (about(at / "surfaces.csv") for at in (folder / "finished", folder))
    assert old.keys() <= new.keys()
    assert old["columns"]["poa_global"]["units"] == new["columns"]["poa_global"]["units"]


def about(path):
    return json.loads(path.with_name(path.name + "-metadata.json").read_text())


def test_a_sidecar_and_a_coefficient_file_give_the_same_numbers(folder):
    site, fitted = folder / "inputs/site.csv", folder / "finished/fitted.txt"
    assert {"poa_90_0", "poa_30_180", "albedo", "altitude"} <= set(pf.open_weather(site).variables)
    result = pf.hourly(site, pf.Fixed(35), coefficients=fitted)
    with open_result(folder / "finished/site.nc") as stored:
        assert_same(stored, result)
        xr.testing.assert_equal(stored["time_bnds"], result["time_bnds"])
    assert not np.allclose(pf.hourly(site, pf.Fixed(35))["poa_global"], result["poa_global"], 3e-3)


def test_a_rating_keeps_its_rows_and_its_metadata(folder):
    line = ["rate", "Canadian_Solar_Inc__CS5P_220M", "-o", str(folder / "rating.csv")]
    assert CliRunner().invoke(main, line).exit_code == 0
    old, new = (at / "rating.csv" for at in (folder / "finished", folder))
    pd.testing.assert_frame_equal(pd.read_csv(new), pd.read_csv(old), rtol=3e-4)
    assert about(old).keys() <= about(new).keys()
    assert about(new)["perezfast_format_version"] == 1
