"""Forecasts in GRIB, as each centre encodes its ranges."""

import pytest
from numpy.testing import assert_allclose

import perezfast as pf
from tests.weather.made import first_bounds, hours, light, strict

gribs = pytest.importorskip("tests.weather.formats.gribs", exc_type=ImportError)
pytestmark = strict
GHI = light(hours("2020-06-01 01:00", 30), gribs.LATS, gribs.LONS)
FINE = {"bitsPerValue": 24}


def written(tmp_path, files):
    for name, messages in files.items():
        (tmp_path / f"{name}.grib2").write_bytes(b"".join(messages))
    return tmp_path


def test_gfs_means_restart_every_six_hours(tmp_path):
    files = {}
    for end in range(1, 31):
        start = (end - 1) // 6 * 6
        keys = gribs.NOAA_FLUX | gribs.mean_over(f"{start}-{end}") | FINE
        mean = GHI[start:end].mean("time")
        files[f"f{end:03}"] = [
            gribs.message(mean, keys),
            gribs.message(mean / 4, keys | {"parameterNumber": 193}),
            gribs.message(290, {"paramId": 167, "step": end}),
        ]
    weather = pf.open_weather(written(tmp_path, files))
    assert_allclose(weather.ghi, GHI, atol=0.05)
    assert_allclose(weather.albedo.values[GHI > 50], 0.25, atol=1e-3)
    assert_allclose(weather.temp_air, 16.85, atol=1e-3)


def test_icon_has_a_file_for_each_part_and_step(tmp_path):
    files = {}
    for number, share in (198, 0.7), (199, 0.3):
        for end in range(31):
            keys = gribs.NOAA_FLUX | {"centre": 78, "parameterNumber": number} | FINE
            mean = share * GHI[:end].sum("time") / max(end, 1)
            files[f"{number}_{end}"] = [gribs.message(mean, keys | gribs.mean_over(f"0-{end}"))]
    weather = pf.open_weather(written(tmp_path, files))
    assert_allclose(weather.ghi, GHI, atol=0.05)
    assert_allclose(weather.dhi, 0.3 * GHI, atol=0.05)


@pytest.mark.parametrize("edition", [1, 2])
def test_ecmwf_totals_run_from_the_start(tmp_path, edition):
    messages = []
    for end in range(0, 31, 3):
        keys = {"paramId": 169} | ({"step": end} if edition == 1 else {"stepRange": f"0-{end}"})
        total = GHI[:end].sum("time") * 3600
        messages.append(gribs.message(total, keys | FINE, f"regular_ll_sfc_grib{edition}"))
    weather = pf.open_weather(written(tmp_path, {"ifs": messages}))
    assert_allclose(weather.ghi, GHI.coarsen(time=3).mean(), atol=0.05)
    assert first_bounds(weather) == ["2020-06-01 00:00", "2020-06-01 03:00"]


def test_era5_land_runs_on_whatever_its_ranges_say(tmp_path):
    messages = []
    for end in range(1, 25):
        keys = {"paramId": 169, "stepType": "accum", "stepRange": f"{end - 1}-{end}"} | FINE
        total = GHI[:end].sum("time") * 3600
        messages.append(gribs.message(total, keys, "regular_ll_sfc_grib1"))
    assert_allclose(pf.open_weather(written(tmp_path, {"land": messages})).ghi, GHI[:24], atol=0.05)


def test_a_forecast_with_steps_missing(tmp_path):
    ends = [12, 13, 14, 15, 26, 27, 28]
    keys = gribs.NOAA_FLUX | FINE
    means = [gribs.message(GHI[:n].mean("time"), keys | gribs.mean_over(f"0-{n}")) for n in ends]
    with pytest.warns(pf.InputWarning, match="NaN at 2020-06-01 12:00 and 1 more"):
        ghi = pf.open_weather(written(tmp_path, {"some": means})).ghi
    assert ghi[[0, 4]].isnull().all()
    assert_allclose(ghi[[1, 2, 3, 5, 6]], GHI[[12, 13, 14, 26, 27]], atol=0.05)
