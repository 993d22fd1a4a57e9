"""Nothing of the user's is lost, and what cannot work is refused before the work."""

import dask.array as da
import pytest
import xarray as xr

import perezfast as pf
from perezfast.data.sample import SAMPLE_GRID
from perezfast.output.destination import WorkFolder

NAMES = pytest.mark.parametrize("name", ["out.nc", "out.zarr", "out.csv"])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def fail(block):
    raise pf.InputError("a bad chunk")


@NAMES
def test_an_existing_result_needs_overwrite(result, tmp_path, name):
    pf.write(result, tmp_path / name)
    before = contents(tmp_path)
    with pytest.raises(pf.InputError, match="overwrite=True"):
        pf.write(result * 2, tmp_path / name)
    assert contents(tmp_path) == before
    pf.write(result[["flag"]], tmp_path / name, overwrite=True)
    assert not any(b"poa_global" in data for data in contents(tmp_path).values())


@NAMES
def test_a_failed_run_leaves_the_earlier_result_and_nothing_else(result, tmp_path, name):
    pf.write(result, tmp_path / name)
    before = contents(tmp_path)
    lazy = result["poa_global"].chunk(time=5)
    broken = lazy.copy(data=lazy.data.map_blocks(fail, meta=lazy.data._meta))
    with pytest.raises(pf.InputError, match="a bad chunk"):
        pf.write(broken, tmp_path / name, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("folder", "name"), [("a.zarr", "a.zarr"), ("a.nc", "a.nc"), ("a.nc.partial", "a.nc")]
)
def test_another_folder_is_never_replaced(result, tmp_path, folder, name):
    (tmp_path / folder).mkdir()
    (tmp_path / folder / "thesis.txt").write_text("mine")
    with pytest.raises(pf.InputError, match=folder):
        pf.write(result, tmp_path / name, overwrite=True)
    assert contents(tmp_path) == {tmp_path / folder / "thesis.txt": b"mine"}


@pytest.mark.parametrize(
    ("source", "name"),
    [("in.nc", "in.nc"), ("in.nc", "link.nc"), ("in.zarr", "in.zarr"), ("in.zarr", "in.zarr/a.nc")],
)
def test_an_input_is_never_replaced(tmp_path, source, name):
    pf.write(xr.load_dataset(SAMPLE_GRID), tmp_path / source)
    (tmp_path / "link.nc").symlink_to(tmp_path / source)
    before = contents(tmp_path)
    with pytest.raises(pf.InputError, match="would change the input"):
        pf.write(pf.open_weather(tmp_path / source), tmp_path / name, overwrite=True)
    assert contents(tmp_path) == before


def test_two_writers_of_one_output(result, tmp_path):
    with WorkFolder(tmp_path / "out.nc").claimed():
        with pytest.raises(pf.InputError, match="another process"):
            pf.write(result, tmp_path / "out.nc")
        assert (tmp_path / "out.nc.partial").exists()


@pytest.mark.parametrize(
    ("name", "message"), [("a.nc", "GB free"), ("a.zarr", "GB free"), ("a.csv", "limited to")]
)
def test_too_large_a_request(tmp_path, name, message):
    huge = da.zeros((10**6, 10**6, 10**6), chunks=-1, dtype="f4")
    with pytest.raises(pf.InputError, match=message):
        pf.write(xr.Dataset({"ghi": (("step", "y", "x"), huge)}), tmp_path / name)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("out.txt", {}, r"\.nc, \.zarr, \.csv"),
        ("nowhere/out.nc", {}, "does not exist"),
        ("out.nc", {"resume": True}, "only Zarr"),
    ],
)
def test_bad_paths(result, tmp_path, name, keywords, message):
    with pytest.raises(pf.InputError, match=message):
        pf.write(result, tmp_path / name, **keywords)
