"""Zarr's fill values, and the published layouts of two public stores."""

import shutil

import numcodecs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr

import perezfast as pf
from tests.reference.servers import loopback, s3, web  # noqa: F401
from tests.reference.skies import sunlit, sunny_hours

# ruff: noqa: F811


@pytest.fixture
def hours():
    return sunny_hours(pd.date_range("2020-03-01", periods=48, freq="h"), 3, 4)


def by_zarr_python(path, hours, dtype="f4", zarr_format=2, fill=0, **attrs):
    hours.drop_vars("ghi").to_zarr(path, zarr_format=zarr_format, consolidated=False)
    dims, attrs = list(hours["ghi"].dims), hours["ghi"].attrs | attrs
    named = {"dimension_names": dims} if zarr_format == 3 else {}
    attrs |= {"_ARRAY_DIMENSIONS": dims} if zarr_format == 2 else {}
    array = zarr.open_group(path).create_array(
        "ghi",
        shape=(48, 3, 4),
        chunks=(4, 3, 4),
        dtype=dtype,
        fill_value=fill,
        attributes=attrs,
        **named,
    )
    array[:] = hours["ghi"].values
    return path


@pytest.mark.parametrize(("dtype", "zarr_format"), [("f4", 2), ("i2", 2), ("u2", 2), ("f4", 3)])
def test_a_fill_value_of_zero_is_night(hours, tmp_path, dtype, zarr_format):
    path = by_zarr_python(tmp_path / "in.zarr", hours, dtype, zarr_format)
    assert not [*path.glob("ghi/0.0.0"), *path.glob("ghi/c/0/0/0")]  # dark, so it was left out
    np.testing.assert_array_equal(pf.open_weather(path)["ghi"], hours["ghi"].astype(dtype))


@pytest.mark.parametrize(
    "marks", [{"fill": -999}, {"missing_value": 0}, {"dtype": "u2", "add_offset": -1.0}]
)
def test_a_fill_value_that_was_chosen_is_a_gap(hours, tmp_path, marks):
    hours["ghi"] += 1
    hours["ghi"][12] = marks.get("fill", 0)
    ghi = pf.open_weather(by_zarr_python(tmp_path / "in.zarr", hours, **marks))["ghi"].values
    assert np.flatnonzero(np.isnan(ghi).any(axis=(1, 2))).tolist() == [12]


def test_a_store_that_is_gone_is_not_dark(hours, tmp_path):
    weather = pf.open_weather(path := by_zarr_python(tmp_path / "in.zarr", hours))
    shutil.rmtree(path)
    with pytest.raises(pf.InputError, match=r"in\.zarr"):
        weather.compute()


def test_nasa_power_by_its_url_alone(s3, tmp_path):
    """All months in a chunk, to two decimals, stamped on the last day, and laid out years ahead."""
    lat, lon = np.arange(30.5, 50), np.arange(-9.5, 10)
    months = pd.date_range("2001-01-31", "2004-12-31", freq="ME")
    days = [pd.date_range(end.replace(day=15), periods=24, freq="h") for end in months[:26]]
    ghi = np.full((48, 20, 20), np.nan)
    ghi[:26] = [sunlit(day, lat, lon).mean(axis=0) for day in days]
    dims, units = ("time", "lat", "lon"), {"units": "W m-2", "valid_min": 0, "valid_max": 1500}
    names = "ALLSKY_SFC_SW_DWN", "ALLSKY_SFC_SW_DWN_00", "CLRSKY_SFC_SW_DWN", "ALLSKY_SFC_LW_DWN"
    store = xr.Dataset(
        dict.fromkeys(names, (dims, ghi, units)),
        {"time": months, "lat": lat, "lon": lon},
        {"time_standard": "Coordinated Universal Time (UTC)"},
    )
    filters = [numcodecs.FixedScaleOffset(0, 100, "f8", "f4")]
    encoding = {name: {"chunks": (48, 10, 20), "filters": filters} for name in names}
    store.to_zarr(tmp_path / "power.zarr", zarr_format=2, encoding=encoding)
    name = "nasa-power/syn1deg/temporal/power_syn1deg_monthly_temporal_utc.zarr"
    url = s3.put(tmp_path / "power.zarr", name, acl="public-read")
    s3.requests.clear()

    result = pf.monthly(url, outputs="ghi", units="W m-2", method="sse")
    np.testing.assert_allclose(result["ghi"], ghi[:26], atol=0.02)
    assert (result["time_bnds"][:, 0] == pd.date_range("2001-01-01", periods=26, freq="MS")).all()
    assert not s3.asked("_00/|CLRSKY|LW")


@pytest.mark.filterwarnings("error::perezfast.InputWarning")
def test_arco_era5_by_its_url_alone(web, tmp_path):
    """Long names, an hour to a chunk, and a time axis that reaches past the data at both ends."""
    pytest.importorskip("gcsfs")
    lat, lon = np.arange(90.0, -91, -30), np.arange(0.0, 360, 30)
    times = pd.date_range("1939-12-01", "1940-02-28 23:00", freq="h")
    written = slice(31 * 24, 33 * 24)
    ghi = sunlit(times[written] - pd.Timedelta("30min"), lat, lon)
    fields = {
        "surface_solar_radiation_downwards": ("ssrd", "J m**-2", 3600 * ghi),
        "total_sky_direct_solar_radiation_at_surface": ("fdir", "J m**-2", 1800 * ghi),
        "surface_net_solar_radiation": ("ssr", "J m**-2", 3000 * ghi),
        "2m_temperature": ("t2m", "K", 280 + 0 * ghi),
        "geopotential_at_surface": ("z", "m**2 s**-2", 0 * ghi),
        "snow_depth": ("sd", "m of water equivalent", 0 * ghi),
    }
    attrs = {"valid_time_start": "1940-01-01", "valid_time_stop": "1940-01-01"}
    coords = {"time": times, "latitude": lat, "longitude": lon, "level": [500, 1000]}
    path = tmp_path / "arco"
    xr.Dataset({}, coords, attrs | {"valid_time_stop_era5t": "1940-01-02"}).to_zarr(
        path, zarr_format=2, consolidated=False
    )
    group, dims = zarr.open_group(path), ["time", "latitude", "longitude"]
    for name, (short, units, values) in fields.items():
        about = {"short_name": short, "units": units, "_ARRAY_DIMENSIONS": dims}
        shape = {"shape": (len(times), 7, 12), "chunks": (1, 7, 12), "dtype": "f4"}
        group.create_array(name, **shape, fill_value=np.nan, attributes=about)[written] = values
    aloft = {"_ARRAY_DIMENSIONS": ["time", "level", *dims[1:]], "units": "K", "short_name": "t"}
    aloft["standard_name"] = "air_temperature"
    group.create_array("temperature", shape=(len(times), 2, 7, 12), dtype="f4", attributes=aloft)
    zarr.consolidate_metadata(path)
    name = "gcp-public-data-arco-era5/ar/full_37-1h-0p25deg-chunk-1.zarr-v3"
    web.put(path, name)

    weather = pf.open_weather(f"gs://{name}")
    web.requests.clear()
    result = pf.hourly(weather, outputs=["ghi", "dhi"]).compute()
    assert (result["time_bnds"][:, 1] == times[written]).all()
    np.testing.assert_allclose(result["ghi"].sortby("lat", False), ghi, atol=0.01)
    assert float(result["dhi"].sum() / result["ghi"].sum()) == pytest.approx(0.5, abs=0.01)
    assert len(web.requests) == len(web.asked("radiation_downwards/|direct_solar")) == 2 * 48
