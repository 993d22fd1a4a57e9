"""Each published format's time convention, checked against the sun."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from perezfast import Fixed, hourly
from perezfast.errors import InputError, InputWarning
from perezfast.weather import open_weather

DATA = Path(pvlib.__file__).parent / "data"
MINUTE = pd.Timedelta("1min")
HOUR = 60 * MINUTE


def middles(weather):
    bounds = weather.time_bnds.values
    return pd.DatetimeIndex(bounds[:, 0] + (bounds[:, 1] - bounds[:, 0]) / 2, tz="UTC")


def assert_closes(weather, within):
    """ghi = dhi + dni cos z holds better at each step's middle than a little to either side."""
    errors = []
    for shift in -within, 0 * within, within:
        sun = pvlib.solarposition.ephemeris(
            middles(weather) + shift, float(weather.lat), float(weather.lon)
        )
        up = np.cos(np.radians(sun["zenith"].to_numpy()))
        errors.append(np.nanstd((weather.ghi - weather.dhi - weather.dni * up).values[up > 0.2]))
    assert np.argmin(errors) == 1


@pytest.mark.parametrize("name", ["723170TYA.CSV", "703165TY.csv", "12839.tm2"])
def test_typical_years_are_one_year(name):
    weather = open_weather(DATA / name)
    hours = pd.date_range("1990-01-01 00:30", periods=8760, freq="h", tz="UTC")
    assert (middles(weather) == hours).all()
    assert_closes(weather, 10 * MINUTE)
    if name.endswith("tm2"):
        data, site = pvlib.iotools.read_tmy2(DATA / name)
        expected = data["GHI"], data["DryBulb"] / 10, data["Pressure"] * 100
    else:
        data, site = pvlib.iotools.read_tmy3(DATA / name)
        expected = data["ghi"], data["temp_air"], data["pressure"] * 100
    for ours, theirs in zip(("ghi", "temp_air", "pressure"), expected, strict=True):
        np.testing.assert_allclose(weather[ours], np.roll(theirs, -int(site["TZ"])), rtol=1e-6)
    assert (weather.lon, weather.altitude) == (site["longitude"], site["altitude"])
    assert "albedo" not in weather or weather.albedo.min() > 0


def test_a_real_leap_year_in_tmy3_keeps_its_dates(save):
    site, heading, *rows = (DATA / "723170TYA.CSV").read_text().splitlines()
    days = ["02/28/2020", "02/29/2020", "03/01/2020"]
    rows = [days[n // 24] + row[10:] for n, row in enumerate(rows[:72])]
    weather = open_weather(save("\n".join([site.replace(" INT", ", INT"), heading, *rows])))
    assert (middles(weather) == pd.date_range("2020-02-28 05:30Z", periods=72, freq="h")).all()


def test_a_city_of_two_words_in_tmy2(save):
    lines = (DATA / "12839.tm2").read_text().splitlines()[:49]
    text = "\n".join(lines).replace("MIAMI      ", "MIAMI BEACH")
    assert open_weather(save(text, "a.tm2")).lat == pytest.approx(25.8)


def test_a_file_cut_short_is_refused(save):
    with pytest.raises(InputError, match="starts as TMY3 but is cut short"):
        open_weather(save((DATA / "723170TYA.CSV").read_text()[:9000]))


def epw(starts, light, zone, per_hour=1, source="IWEC", comment=""):
    lines = [f"LOCATION,Town,-,X,{source},0,-30.0,140.0,{zone},50", "DESIGN CONDITIONS,0"]
    lines += ["TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0", "HOLIDAYS,No,0,0,0"]
    lines += ["COMMENTS 1,", f"COMMENTS 2,{comment}", f"DATA PERIODS,1,{per_hour},Data,Sunday,,"]
    for t, (ghi, dni, dhi) in zip(starts, light.to_numpy(), strict=True):
        front = f"{t.year},{t.month},{t.day},{t.hour + 1},0,?,99.9,0,0,99000,0,0,0"
        lines.append(f"{front},{ghi},{dni},{dhi},0,0,0,0,0,2{',0' * 10},999,0,0")
    return "\n".join(lines)


@pytest.mark.parametrize("per_hour", [1, 4])
def test_epw(per_hour, sunlight, save):
    step = HOUR / per_hour
    starts = pd.date_range("2019-03-01T00:00+09:30", periods=48 * per_hour, freq=step)
    light = sunlight(starts + step / 2, -30, 140)
    light.iloc[12, 0] = 9999
    weather = open_weather(save(epw(starts, light, 9.5, per_hour), "a.epw"))
    assert (middles(weather) == starts + step / 2).all()
    assert_closes(weather, MINUTE)
    assert set(weather) == {"ghi", "dni", "dhi", "wind_speed", "pressure"}
    assert np.isnan(weather.ghi[12])
    assert weather.pressure[0] == 99000


def test_the_epw_of_pvgis_is_in_utc_whatever_it_says(sunlight, save):
    starts = pd.date_range("2019-03-01T00:00Z", periods=48, freq="h")
    light = sunlight(starts + 15 * MINUTE, -30, 140)
    text = epw(starts, light, 9, source="ECMWF/ERA", comment="Irradiance Time Offset (h):-0.75")
    assert_closes(open_weather(save(text, "a.epw")), MINUTE)


PVGIS_SITE = (
    "Latitude (decimal degrees): 45.0\nLongitude (decimal degrees): 8.0\nElevation (m): 250\n"
)


@pytest.mark.parametrize("form", ["csv", "json", "old"])
def test_pvgis_typical_year(form, sunlight, save):
    hours = pd.date_range("2019", periods=8760, freq="h", tz="UTC")
    table = sunlight(hours + 12 * MINUTE, 45, 8).set_axis(["G(h)", "Gb(n)", "Gd(h)"], axis=1)
    stamps = [f"{2005 + t.month * 5 % 12}{t:%m%d:%H%M}" for t in hours]
    table.insert(0, "time(UTC)", stamps)
    if form == "json":
        site = {"latitude": 45, "longitude": 8, "elevation": 250, "irradiance_time_offset": 0.2}
        outputs = {"months_selected": [], "tmy_hourly": table.to_dict("records")}
        text = json.dumps({"inputs": {"location": site}, "outputs": outputs, "meta": {"inputs": 0}})
    else:
        text = PVGIS_SITE + "Irradiance Time Offset (h): 0.2\n" * (form == "csv")
        text += "month,year\n" + "1,2005\n" * 12 + table.to_csv(index=False)
    if form == "old":
        with pytest.warns(InputWarning, match="time offset"):
            assert middles(open_weather(save(text)))[0] == pd.Timestamp("1990-01-01T00:00Z")
    else:
        weather = open_weather(save(text, f"tmy.{form}"))
        assert middles(weather)[-1] == pd.Timestamp("1990-12-31T23:12Z")
        assert_closes(weather, 3 * MINUTE)


@pytest.mark.parametrize(("database", "minute", "length"), [("SARAH3", 10, 0), ("ERA5", 30, 1)])
def test_pvgis_series(database, minute, length, save):
    text = f"{PVGIS_SITE}Radiation database:\tPVGIS-{database}\n\nSlope: 0 deg. \nAzimuth: 0 deg.\n"
    text += "time,Gb(i),Gd(i),Gr(i),Int\n"
    text += "".join(f"20200601:{hour}{minute},500,100,0,0.0\n" for hour in (10, 11))
    weather = open_weather(save(text))
    assert (weather.ghi[0], weather.dhi[0]) == (600, 100)
    assert middles(weather)[0] == pd.Timestamp(f"2020-06-01T10:{minute}Z")
    assert (weather.time_bnds.diff("bnds") == np.timedelta64(length, "h")).all()
    with pytest.raises(InputError, match=r"tilted.*slope of 0"):
        open_weather(save(text.replace("Slope: 0", "Slope: 30")))


@pytest.mark.parametrize(("zone", "offset"), [(0, "Z"), (5.5, "+05:30")])
def test_nsrdb(zone, offset, sunlight, save):
    times = pd.date_range(f"2020-02-28T00:00{offset}", periods=96, freq="30min")
    parts = {
        part: getattr(times, part.lower()) for part in ["Year", "Month", "Day", "Hour", "Minute"]
    }
    table = pd.DataFrame(parts).join(sunlight(times, 28, 77).rename(columns=str.upper))
    text = "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
    text += f"NSRDB,1,28,77,{zone},216,5.5\n" + table.assign(Pressure=980).to_csv(index=False)
    weather = open_weather(save(text))
    assert (middles(weather) == times).all()
    assert_closes(weather, MINUTE)
    assert weather.pressure[0] == 98000


@pytest.mark.parametrize("lon", [105.0, -105.0])
def test_surfrad(lon, sunlight, save):
    ends = pd.date_range("2005-06-01T00:00Z", periods=480, freq="3min")
    light = sunlight(ends - 1.5 * MINUTE, 40, -105)
    lines = [" Table Mountain", f"   40.00 {lon} 1689 m version 1"]
    for n, (t, (ghi, dni, dhi)) in enumerate(zip(ends, light.to_numpy(), strict=True)):
        front = f" {t.year} {t.day_of_year} {t.month} {t.day} {t.hour} {t.minute} 0.0 0.0"
        lines.append(f"{front} {ghi} 0 {ghi / 4} 0 {dni} {int(n == 9)} {dhi} 0" + " -9999.9 1" * 16)
    weather = open_weather(save("\n".join(lines), "tbl05152.dat"))
    assert_closes(weather, MINUTE)
    assert np.flatnonzero(weather.dni.isnull()).tolist() == [9]
    assert weather.albedo[400] == pytest.approx(0.25)


def test_bsrn(sunlight, save):
    starts = pd.date_range("2016-06-01T00:00Z", periods=1440, freq="min")
    light = sunlight(starts + MINUTE / 2, 46.8, 6.9).round().astype(int)
    lines = ["*U0001", " 21  6 2016  1", "*U0004", " -1 -1 -1", " 13  4", "address", "X" * 41]
    lines += ["X" * 30, " 136.800 186.900  491 06610", " -1 -1 -1", "  0  0", "*U0100"]
    rest = " -99.9 -999 -999"
    for minute, (ghi, dni, dhi) in enumerate(light.to_numpy()):
        lines.append(f"  1 {minute:4}   {ghi:4}{rest}   {dni:4}{rest}")
        lines.append(f"{'':11}{dhi:4}{rest}   -999{rest}      9.3 100.5  958")
    weather = open_weather(save("\n".join(lines), "pay0616.dat"))
    assert (weather.lat, weather.lon, weather.altitude) == (46.8, 6.9, 491)
    assert_closes(weather, MINUTE / 2)


def test_saved_again_from_a_spreadsheet(sunlight, save):
    starts = pd.date_range("2019-03-01T00:00+09:30", periods=48, freq="h")
    text = epw(starts, sunlight(starts + HOUR / 2, -30, 140), 9.5)
    rows = [line.replace(",", ";").replace(".", ",") + ";" * 9 for line in text.splitlines()]
    saved = open_weather(save("\r\n;;\r\n".join(rows).encode("utf-16"), "b.epw"))
    assert saved.equals(open_weather(save(text, "a.epw")))


def test_a_typical_year_runs_as_twelve_months():
    result = hourly(DATA / "723170TYA.CSV", Fixed(tilt=0), aggregate="month")
    assert result.sizes["time"] == 12
    assert (result.coverage == 1).all()


@pytest.mark.parametrize("heading", ["Dry-bulb (degC)", "Dry-bulb (°C)", "DryBulb (C)"])
def test_the_temperature_in_tmy3_under_other_headings(heading, save):
    text = "\n".join((DATA / "723170TYA.CSV").read_text().splitlines()[:50])
    expected = open_weather(save(text)).temp_air.values
    found = open_weather(save(text.replace("Dry-bulb (C)", heading))).temp_air
    np.testing.assert_array_equal(found, expected)
