"""The audit of the whole record: one bad stretch among many is found, and its dates are named."""

import json
import warnings

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import perezfast as pf
from perezfast.cli import main
from tests.reference.weather import grid, with_values
from tests.weather.made import era5, hours, light, strict

pytestmark = strict
LATS, LONS = [46.0, 47.0, 48.0], [8.0, 9.0, 10.0, 11.0]
APRIL = "from 2021-04-01 to 2021-04-30"
FAULTS = {
    "too large": (lambda v: v * 3600, "times what the sun gives"),
    "twice as large": (lambda v: v * 2.5, "times what the sun gives|cannot have put it"),
    "too small": (lambda v: v / 1000, "is only"),
    "a day's mean for its total": (lambda v: v / 24, "is only"),
    "local time": (lambda v: np.roll(v, 7, 0), "at night"),
    "zeros": (lambda v: v * 0, "is 0 while"),
}


@pytest.fixture(scope="module")
def year():
    return grid("2021-01-01", 8760, LATS, LONS)


def spoiled(weather, change, when="2021-04", name="ghi"):
    values = weather[name].copy()
    values.loc[when] = change(values.loc[when].values)
    return with_values(weather, **{name: values})


def means(weather, period):
    field = weather["ghi"].resample(time=period).mean(keep_attrs=True).drop_attrs()
    return pf.open_weather(field.assign_attrs(units="W m-2"), label="start")


def heard(work):
    with pytest.warns(pf.InputWarning) as caught:
        result = work()
    return result, [str(warning.message) for warning in caught]


def test_sound_weather_passes_and_the_result_says_so(year):
    text = pf.hourly(year, check="strict").attrs["perezfast_audit"]
    assert text == "all 105,120 values were checked against the sun: no finding"


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_month_of_hours(year, fault):
    change, cause = FAULTS[fault]
    bad = spoiled(year, change)
    with pytest.warns(pf.InputWarning, match=f"({cause}).*{APRIL}") as caught:
        result = pf.hourly(bad, aggregate="all")
    assert len(caught) == 1
    assert f"ruled out: {str(caught[0].message).split(': ')[0]}" in result.attrs["perezfast_audit"]
    with pytest.raises(pf.InputError, match=APRIL) as error:
        pf.hourly(bad, check="strict")
    assert error.value.keywords["check"] == "warn"
    # The advice leads to a sound record.
    assert {"start", "end"} < error.value.keywords.keys()
    pf.hourly(bad, start="2021-05", check="strict")


@pytest.mark.parametrize("fault", [name for name in FAULTS if name != "local time"])
@pytest.mark.parametrize(
    ("job", "period", "dates"),
    [(pf.hourly, "3h", APRIL), (pf.daily, "1D", APRIL), (pf.monthly, "MS", "in 2021-04")],
)
def test_a_bad_month_of_longer_steps(year, fault, job, period, dates):
    if fault == "twice as large" and period != "3h":
        change = lambda v: v * 3.6  # noqa: E731
    else:
        change = FAULTS[fault][0]
    weather = means(year, period)
    job(weather)
    with pytest.raises(pf.InputError, match=dates):
        job(spoiled(weather, change, slice("2021-04", "2021-04")), check="strict")


def test_an_hours_shift_is_a_doubt(year):
    bad = spoiled(year, lambda v: np.roll(v, 1, 0))
    with pytest.warns(pf.InputWarning, match=f"cannot have put it {APRIL}"):
        pf.hourly(bad, check="strict")


def test_spikes_and_codes_are_counted(year):
    ghi = year["ghi"].copy()
    ghi.loc["2021-06-03 12:00", 47, 9], ghi.loc["2021-08-05 10:00", 46] = 9999, -999
    _, said = heard(lambda: pf.hourly(with_values(year, ghi=ghi), check="strict"))
    assert "1 value over the physical limit on 2021-06-03" in said[0]
    assert "4 impossible values on 2021-08-05" in said[1]


def test_components_that_fail_for_a_month(year):
    parts = pf.hourly(year, outputs=["dni", "dhi"])
    whole = with_values(year, dni=parts["dni"], dhi=parts["dhi"])
    pf.hourly(whole)
    bad = spoiled(whole, lambda v: v * 0, name="dni")
    with pytest.warns(pf.InputWarning, match=f"does not fit ghi.*{APRIL}") as caught:
        pf.hourly(bad)
    mended = pf.hourly(bad, **caught[0].message.keywords)
    xr.testing.assert_allclose(mended, pf.hourly(year))


def test_a_month_unlike_those_of_other_years(year):
    twelve = means(year, "MS")["ghi"]
    field = xr.concat([twelve] * 30, "time").drop_attrs().assign_attrs(units="W m-2")
    weather = pf.open_weather(
        field.assign_coords(time=pd.date_range("1991", periods=360, freq="MS"))
    )
    with pytest.warns(pf.InputWarning, match="is only .* in 2003-07,"):
        pf.monthly(spoiled(weather, lambda v: v / 3.6, slice("2003-07", "2003-07")))


@pytest.mark.parametrize("lat", [-90, -78, 67, 70, 78, 90])
def test_polar_night_and_twilight_are_no_fault(lat):
    weather = grid("2021-01-01", 8760, [lat], [15.0])
    for job, source in (
        (pf.hourly, weather),
        (pf.daily, means(weather, "1D")),
        (pf.monthly, means(weather, "MS")),
    ):
        assert job(source).attrs["perezfast_audit"].endswith("no finding")


def test_days_without_values_are_not_called_dark():
    site = grid("2021-01-01", 24 * 60, [47.0], [9.0])
    pf.hourly(spoiled(site, lambda v: np.where(v > 0, np.nan, 0), "2021-02"))


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"surface": pf.OptimalTilt()},
        {"surface": [pf.Mix([pf.Fixed(30), pf.SingleAxis()])], "aggregate": "month"},
        {"period_tz": "solar", "aggregate": "day"},
        {"regions": np.eye(12)[[2, 7]]},
        {"regions": np.eye(12)[[2, 7]], "aggregate": "all"},
    ],
)
@pytest.mark.parametrize("chunks", [None, {"time": 1000, "lat": 2}])
def test_each_value_counts_once_however_it_is_computed(year, keywords, chunks):
    bad = spoiled(year, lambda v: v * 0 - 999, slice("2021-04-02", "2021-04-02"))
    bad = bad.chunk(chunks) if chunks else bad
    _, said = heard(lambda: pf.hourly(bad, **keywords).compute())
    count = 48 if "regions" in keywords else 288
    assert len(said) == 1
    assert f"{count} impossible values on 2021-04-02" in said[0]


def test_a_lazy_result_is_refused_each_time_it_is_computed(year):
    bad = pf.open_weather(spoiled(year, lambda v: v * 0).chunk(time=3000), check="strict")
    result = pf.hourly(bad, aggregate="all")
    for _ in range(2):
        with pytest.raises(pf.InputError, match=APRIL):
            result.compute()


@pytest.fixture
def lazy(year):
    return spoiled(year, lambda v: v * 3600).isel(time=slice(24 * 150)).chunk(time=360)


@pytest.mark.parametrize("name", ["out.nc", "out.zarr", "out.csv"])
def test_write_stores_the_findings_or_nothing(lazy, tmp_path, name):
    result, path = pf.hourly(lazy, aggregate="month"), tmp_path / name
    with pytest.raises(pf.InputError, match=APRIL):
        pf.write(result, path, check="strict")
    assert not list(tmp_path.iterdir())
    heard(lambda: pf.write(result, path))
    if name == "out.csv":
        attrs = json.loads((tmp_path / "out.csv-metadata.json").read_text())
    else:
        with xr.open_dataset(path) as stored:
            attrs = stored.attrs
    assert attrs["perezfast_audit"].startswith("all 43,200 values")
    assert APRIL in attrs["perezfast_audit"]


def test_writing_a_part_audits_only_that(lazy, tmp_path):
    result = pf.hourly(lazy, decomposition="erbs", check="strict").isel(time=slice(720))
    pf.write(result, tmp_path / "part.nc")
    with xr.open_dataset(tmp_path / "part.nc") as stored:
        assert stored.attrs["perezfast_audit"].startswith("8,640 of 43,200 values")


def test_a_resumed_run_remembers_what_the_first_saw(lazy, tmp_path):
    reads, path = [], tmp_path / "out.zarr"

    def read(block, block_id=None):
        reads.append(block_id)
        if block_id[0] == 9 and not (tmp_path / "go").exists():
            raise OSError("the disk went away")
        return block

    source = lazy.copy()
    source["ghi"].data = lazy["ghi"].data.map_blocks(
        read, name="read", meta=np.ones((0, 0, 0), "f4")
    )
    result = pf.hourly(source, decomposition="erbs")
    with pytest.raises(OSError, match="went away"), dask.config.set(num_workers=1):
        pf.write(result, path, resume=True)
    (tmp_path / "go").touch()
    reads.clear()
    heard(lambda: pf.write(pf.hourly(source, decomposition="erbs"), path, resume=True))
    assert (6, 0, 0) not in reads  # the first half of April
    text = xr.open_zarr(path).attrs["perezfast_audit"]
    assert text.startswith("all 43,200 values")
    assert APRIL in text


def test_on_a_cluster(lazy, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster):
        heard(lambda: pf.write(pf.hourly(lazy, aggregate="all"), tmp_path / "out.nc"))
    with xr.open_dataset(tmp_path / "out.nc") as stored:
        assert stored.attrs["perezfast_audit"].startswith("all 43,200 values")
        assert APRIL in stored.attrs["perezfast_audit"]


def test_the_command_stops_on_one_bad_file(tmp_path):
    for day in range(40):
        times = hours(pd.Timestamp("2020-05-01 01:00") + pd.Timedelta(days=day), 24)
        era5(light(times) * (3600 if day == 7 else 1)).to_netcdf(tmp_path / f"{day:02}.nc")
    out = tmp_path / "out" / "result.nc"
    out.parent.mkdir()
    arguments = ["run", str(tmp_path / "*.nc"), "-o", str(out), "--aggregate", "all"]
    with warnings.catch_warnings():
        stopped = CliRunner().invoke(main, arguments)
        assert stopped.exit_code == 1
        assert "on 2020-05-08" in stopped.stderr
        assert "--check warn" in stopped.stderr
        assert not list(out.parent.iterdir())
        went_on = CliRunner().invoke(main, [*arguments, "--check", "warn"])
    assert went_on.exit_code == 0
    assert "warning: ghi is" in went_on.stderr
    assert "Audit: all 11,520 values were checked against the sun: 1 finding" in went_on.stdout


def test_a_fault_throughout_is_one_of_the_reading(year):
    source = (year["ghi"] * 3600).drop_attrs().assign_attrs(units="W m-2")
    # No sample is taken of a user's own lazy array, so only the audit can tell.
    with pytest.raises(pf.InputError, match="2021-01-01 to 2021-12-31") as error:
        pf.hourly(source.chunk(time=4000), label="start", check="strict").compute()
    assert "units" in error.value.keywords
    _, said = heard(lambda: pf.hourly(source, label="start"))
    assert len(said) == 1  # what opening has said is not said again
    assert "units='J m-2'" in said[0]


def test_a_sites_short_lapse_is_only_recorded():
    site = grid("2021-01-01", 8760, [47.0], [9.0])
    result = pf.hourly(spoiled(site, lambda v: v * 0, "2021-05-17"), check="strict")
    assert "lapse: ghi is 0 while the sun is up on 2021-05-17" in result.attrs["perezfast_audit"]


@pytest.mark.parametrize("name", ["ghi", "dhi"])
def test_a_bad_month_in_the_sample_is_left_to_the_audit(name):
    site = grid("2021-01-01", 8760, [47.0], [9.0])
    site = with_values(site, dhi=pf.hourly(site, outputs="dhi")["dhi"])
    source = spoiled(site, lambda v: v * 3600, name=name).drop_attrs(deep=False)
    with pytest.warns(pf.InputWarning, match="a part of the record") as caught:
        weather = pf.open_weather(source, check="strict")
    assert not caught[0].message.keywords  # other units would spoil the other months
    _, said = heard(lambda: pf.hourly(weather, check="warn"))
    assert APRIL in said[0]
