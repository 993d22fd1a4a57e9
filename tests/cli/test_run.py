import json

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread

import perezfast as pf


def test_with_no_input_the_bundled_grid_is_run_at_one_degree(cli, refused):
    printed = cli("run")
    result = xr.load_dataset("perezfast_sample.nc")
    assert {"ghi", "dhi", "dni", "poa_global"} <= set(result)
    assert set(np.diff(result["lon"])) == {1}
    assert "MERRA-2" in result.attrs["source"]
    # Tilted towards the equator, a plane gains in the winter of either hemisphere.
    for lat, lon, month in (40.5, -3.5, 12), (-30.5, 25.5, 6):
        winter = result.sel(lat=lat, lon=lon, month=month)
        assert winter["poa_global"] > 1.4 * winter["ghi"]
    assert imread("perezfast_sample.png").std() > 0.1
    assert "perezfast_sample.png" in printed
    cli("run --grid 3")  # its own output may be replaced, but no other result of that name
    xr.load_dataset("perezfast_sample.nc").assign_attrs(source="mine").to_netcdf(
        "perezfast_sample.nc"
    )
    assert "add --overwrite" in refused("run")


def test_the_whole_globe(cli, real_file):
    cli(f"run {real_file('grids/sse_22yr_swv_dwn.gz')} --tilt latitude")
    poa = xr.load_dataset("perezfast_sse_22yr_swv_dwn.nc")["poa_global"]
    assert poa.sizes == {"month": 12, "lat": 180, "lon": 360}
    assert poa.notnull().all()


@pytest.mark.parametrize(
    ("flags", "surface", "keywords"),
    [
        ("", lambda: pf.Fixed("latitude"), {}),
        (
            "--tilt 0,latitude+15 --tilt 90 --azimuth 90 --aggregate day --outputs dni,poa_global",
            lambda: pf.Fixed([0, "latitude+15", 90], 90),
            {"aggregate": "day", "outputs": ["dni", "poa_global"]},
        ),
        (
            "--tilt 90 --azimuth 90,270 --sky isotropic --albedo 0.5 --output-units kW/m2",
            lambda: [pf.Fixed(90, 90), pf.Fixed(90, 270)],
            {"sky": "isotropic", "albedo": 0.5, "units": "kW/m2"},
        ),
        (
            "--surface single-axis,dual-axis --max-angle 45 --no-backtrack --workers 1",
            lambda: [pf.SingleAxis(max_angle=45, backtrack=False), pf.DualAxis()],
            {},
        ),
        (
            "--tilt 30,optimal --aggregate all --bbox -2,41,2,44 --end 2021-03-20",
            lambda: [pf.Fixed(30), pf.OptimalTilt()],
            {"aggregate": "all", "bbox": (-2, 41, 2, 44), "end": "2021-03-20"},
        ),
    ],
)
def test_flags_are_the_keywords(cli, downloads, flags, surface, keywords):
    source = f"{downloads}/032[01].nc"
    cli(f"run '{source}' -o out.nc {flags}")
    stored, expected = xr.load_dataset("out.nc"), pf.hourly(source, surface(), **keywords)
    for name in expected:
        np.testing.assert_array_equal(stored[name], expected[name])
    assert json.loads(stored.attrs["perezfast_parameters"])["sky"] == keywords.get("sky", "perez")


def test_tilt_and_albedo_from_a_file(cli, refused, downloads):
    source = f"{downloads}/0320.nc"
    like = xr.load_dataset(source)["ghi"].isel(time=0, drop=True).drop_attrs()
    fields = {"slope": xr.full_like(like, 60), "albedo": xr.full_like(like, 0.5)}
    xr.Dataset(fields).to_netcdf("land.nc")
    cli(f"run {source} -o out.nc --tilt land.nc:slope --albedo land.nc")
    expected = pf.hourly(source, pf.Fixed(60), albedo=0.5)["poa_global"]
    np.testing.assert_allclose(xr.load_dataset("out.nc")["poa_global"], expected, atol=1e-3)
    assert "slope, albedo" in refused(f"run {source} -o new.nc --tilt land.nc")
    assert "input" in refused(f"run {source} -o land.nc --overwrite --albedo land.nc")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("missing.nc", "missing.nc"),
        ("--variables ghi=sunshine", "sunshine"),
        ("--units furlongs", "furlongs"),
        ("--tilt 200", "200"),
        ("--tilt steep", "steep"),
        ("--tilt nan", "tilt"),
        ("--tilt ''", "--tilt is empty"),
        ("--tilt slope.nc", "no such file"),
        ("--albedo white", "albedo"),
        ("--sky cloudy", "isotropic"),
        ("--surface round", "dual-axis"),
        ("--gcr 0.4", "--gcr applies only to --surface single-axis"),
        ("--surface dual-axis --tilt 3", "--tilt applies only"),
        ("--method sse", "--method does not apply to hourly input"),
        ("-o out.nc --resume", "out.zarr"),
        ("-o nowhere/out.nc", "nowhere"),
        ("--workers 2 --scheduler unused", "--workers"),
    ],
)
def test_bad_input_is_one_line(refused, downloads, flags, cause):
    assert cause in refused(f"run {downloads}/0320.nc {flags}")
