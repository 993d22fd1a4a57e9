"""Each quantity on opening: faults that are named, and real skies that are none."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import perezfast as pf
from perezfast.jobs import job_for
from tests.weather.made import months, strict

pytestmark = strict
SITE = {"lat": 48, "lon": 12, "label": "end"}


def clear_sky(start="2022-06-01", periods=24, freq="1h", lat=48):
    ends = pd.date_range(start, periods=periods + 1, freq=freq, tz="UTC")[1:]
    sky = pvlib.location.Location(lat, 12).get_clearsky(
        ends - pd.Timedelta(freq) / 2, linke_turbidity=3
    )
    return sky.set_axis(ends)


def on_roof(frame, **keywords):
    weather = pf.open_weather(frame, **SITE | keywords)
    return float(pf.hourly(weather, pf.Fixed(35))["poa_global"].mean())


def told(frame, words, **keywords):
    """The result in spite of a warning, and the keywords that it advises."""
    with pytest.warns(pf.InputWarning, match=words) as caught:
        found = on_roof(frame, **keywords)
    assert len(caught) == 1
    return found, caught[0].message.keywords


def test_parts_in_other_units_than_they_claim():
    sky, claimed = clear_sky(), {"dni": "kW m-2", "dhi": "kW m-2"}
    found, advice = told(sky, "dni and dhi are not in the kW", units=claimed)
    assert found == on_roof(sky[["ghi"]])
    assert on_roof(sky, **advice) == on_roof(sky)
    with pytest.raises(pf.InputError, match="not in the kW"):
        on_roof(sky, units=claimed, check="strict")


def test_parts_that_are_all_zero():
    sky = clear_sky()
    assert told(sky.assign(dni=0.0, dhi=0.0), "are 0")[0] == on_roof(sky[["ghi"]])


def test_albedo_in_percent():
    sky = clear_sky()
    found, advice = told(sky.assign(albedo=60.0), "albedo is about 60")
    assert found == on_roof(sky)
    assert on_roof(sky.assign(albedo=60.0), **advice) == pytest.approx(
        on_roof(sky.assign(albedo=0.6))
    )


def test_direct_horizontal_named_as_normal():
    sky = clear_sky(periods=72, start="2022-03-01")
    level = sky.assign(dni=sky["ghi"] - sky["dhi"])
    _, advice = told(level, "fits as direct horizontal")
    assert on_roof(level, **advice) == pytest.approx(on_roof(sky), rel=0.01)


@pytest.mark.parametrize("name", ["DNI", "col2"])
def test_dni_read_as_ghi(name):
    frame = clear_sky(periods=72)[["dni"]].set_axis([name], axis=1)
    with pytest.raises(pf.InputError, match="direct normal"):
        on_roof(frame, variables=name, units="W m-2", check="strict")


def test_daily_means_taken_for_the_months_totals():
    daily = 4.9 - 3 * np.cos((np.arange(12) + 0.8) * np.pi / 6)[:, None, None]
    source = months([38.5], [-121.5], daily).assign_attrs(units="kWh m-2")
    with pytest.warns(pf.InputWarning, match="no climate is so dark") as caught:
        pf.open_weather(source)
    weather = pf.open_weather(source, **caught[0].message.keywords)
    np.testing.assert_allclose(weather["ghi"] * 0.024, daily, rtol=1e-5)


def test_cloud_enhancement_in_minutes_is_no_fault():
    sky, rng = clear_sky(periods=1440 * 5, freq="1min"), np.random.default_rng(0)
    # Broken cloud, a few minutes at a time: up to 1.6 times the clear sky, past the solar constant.
    factor = rng.choice([0.3, 1.0, 1.3, 1.6], len(sky) // 4, p=[0.4, 0.35, 0.2, 0.05]).repeat(4)
    frame = (sky["ghi"] * factor - 2).to_frame("ghi")
    assert frame["ghi"].max() > 1400
    assert pf.hourly(frame, **SITE).attrs["perezfast_audit"].endswith("no finding")


def test_snow_is_no_fault():
    sky = clear_sky("2022-02-15", 24 * 30, lat=68)
    bounced = 0.12 * sky["ghi"]  # between the snow and the sky
    frame = sky.assign(ghi=sky["ghi"] + bounced, dhi=sky["dhi"] + bounced, albedo=0.95)
    assert pf.hourly(frame, **SITE | {"lat": 68}).attrs["perezfast_audit"].endswith("no finding")


def passes_in_silence(path, **keywords):
    weather = pf.open_weather(path, check="strict", **keywords)
    job_for(weather)(weather, outputs="dni").compute()


@pytest.mark.parametrize("name", ["12839.tm2", "703165TY.csv", "723170TYA.CSV"])
def test_pvlibs_sample_data_passes(name):
    passes_in_silence(Path(pvlib.__file__).parent / "data" / name)


@pytest.mark.parametrize("folder", ["stations", "climates"])
def test_measured_records_pass(real_file, folder):
    paths = sorted(real_file(folder).glob("*.csv"))
    assert len(paths) > 10
    for path in paths:
        passes_in_silence(path)


@pytest.mark.parametrize(
    "pattern",
    [
        *("atlite*", "cmip6*", "era5_*", "era5land_indonesia_day*", "merra2*", "sarah_sis*"),
        *("power_regional_monthly_[2g]*", "sse*"),
    ],
)
def test_providers_grids_pass(real_file, pattern):
    paths = sorted(real_file("grids").glob(pattern))
    assert paths
    for path in paths:
        passes_in_silence(path)


def test_a_clock_with_daylight_saving_time():
    sky = clear_sky("2022-01-01", 8760)[["ghi"]]
    local = sky.set_axis(sky.index.tz_convert("Europe/Berlin").tz_localize(None))
    with pytest.warns(pf.InputWarning, match="daylight saving"):
        pf.open_weather(local[~local.index.duplicated()], **SITE, tz="+01:00")
    assert on_roof(local, tz="Europe/Berlin") == pytest.approx(on_roof(sky), rel=0.001)
