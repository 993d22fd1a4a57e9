"""Many files, folders and archives."""

import gzip
import tarfile
import zipfile

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import perezfast as pf
from perezfast.cli import main
from tests.weather.made import era5, hours, light, named, refusal, saved, strict

pytestmark = strict
GHI = light(hours())
ERA5 = era5(GHI)


@pytest.fixture
def days(tmp_path):
    """Three days, named against their order."""
    parts = (ERA5.isel(time=slice(24 * n, 24 * n + 24)) for n in range(3))
    return [saved(part, tmp_path / f"{name}.nc") for name, part in zip("cab", parts, strict=True)]


def test_files_in_any_order(days, tmp_path):
    saved(named(GHI[::-1] / 100 + 273.15, "t2m", "K"), tmp_path / "t.nc")
    for source in tmp_path, f"{tmp_path}/*.nc", [tmp_path / "t.nc", *days[::-1], days[0]]:
        weather = pf.open_weather(source)
        assert_allclose(weather.ghi, GHI, rtol=1e-6)
        assert_allclose(weather.temp_air, GHI / 100, atol=1e-4)


def test_gaps_and_overlaps_are_named(days, tmp_path):
    with pytest.warns(pf.InputWarning, match="c.nc and b.nc: no step after 2020-06-01 23:00"):
        assert pf.open_weather(days[::2]).sizes["time"] == 48
    saved(ERA5.isel(time=slice(20, 24)), tmp_path / "d.nc")
    assert "c.nc and d.nc overlap" in refusal(tmp_path)


def test_other_grids_are_refused(days, tmp_path):
    saved(era5(light(hours("2020-06-04"), lats=[1.0, 2, 3])), tmp_path / "d.nc")
    assert "different grids" in refusal(tmp_path)


def test_results_among_the_downloads_are_left_out(days, tmp_path):
    result = pf.open_weather(days).assign_attrs(perezfast_parameters="{}")
    pf.write(result, tmp_path / "out.nc")
    pf.write(result, tmp_path / "out.csv")
    (tmp_path / "big.zarr.partial").mkdir()
    (tmp_path / "big.zarr.partial/big.nc").write_bytes(b"CDF\x01")
    for source in tmp_path, f"{tmp_path}/*":
        assert_allclose(pf.open_weather(source).ghi, GHI, rtol=1e-6)
    assert_allclose(pf.open_weather(tmp_path / "out.nc").ghi, GHI, rtol=1e-6)
    assert "unfinished" in refusal(tmp_path / "big.zarr.partial")


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.setenv("PEREZFAST_SCRATCH", str(folder))
    return folder


def zipped(days, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", "Three days")
        for day, name in zip(days, ["data.nc", "../data.nc", "more/data.nc"], strict=True):
            archive.writestr(name, day.read_bytes())
    return path


def test_archives_unpack_into_the_scratch_folder(days, tmp_path, scratch):
    with tarfile.open(tmp_path / "order.tar.gz", "w:gz") as tar:
        for day in days:
            tar.add(day, day.name)
    (tmp_path / "c.nc.gz").write_bytes(gzip.compress(days[0].read_bytes()))
    sources = zipped(days, tmp_path / "zip.nc"), tar.name, [tmp_path / "c.nc.gz", *days[1:]]
    before = set(tmp_path.iterdir())
    for source in sources:
        assert_allclose(pf.open_weather(source).ghi, GHI, rtol=1e-6)
    assert set(tmp_path.iterdir()) == before
    assert len(list(scratch.glob("*/*/*.nc"))) == len(list(scratch.rglob("*.nc"))) == 7


def test_archives_too_large_or_cut_short(days, tmp_path, scratch, monkeypatch):
    path = zipped(days, tmp_path / "big.zip")
    with monkeypatch.context() as patch:
        patch.setenv("PEREZFAST_UNPACK_GB", str(1.5 * days[0].stat().st_size / 1e9))
        assert "PEREZFAST_UNPACK_GB" in refusal(path)
    assert not list(scratch.rglob("*.nc"))
    path.write_bytes(path.read_bytes()[:-300])
    assert "big.zip is truncated" in refusal(path)


def test_the_record_changes_with_the_input(days):
    before = pf.open_weather(days)
    saved(era5(GHI[:24] / 2), days[0])
    after = pf.open_weather(days)
    assert after.attrs["perezfast_inputs"] != before.attrs["perezfast_inputs"]
    assert after.ghi.data.name != before.ghi.data.name
    assert np.isclose(after.ghi[12, 0, 0], GHI[12, 0, 0] / 2)


def test_inspect(days, tmp_path):
    saved(named(GHI * 0 + 0.3, "fal", "(0 - 1)"), tmp_path / "albedo.nc")
    said = CliRunner().invoke(main, ["inspect", str(tmp_path), "--label", "start"]).output
    for words in "72 steps of 1h", "3 lat x 4 lon", "ghi is ssrd", "albedo (1)", "1h earlier":
        assert said.count(words) == 1
    said = CliRunner().invoke(main, ["inspect", str(tmp_path), "--variables", "albedo=none"]).output
    assert "albedo (1)" not in said
    assert "agrees with the sun" in said
