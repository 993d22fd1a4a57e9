"""What the lines above a table settle, and the networks whose files have no headings."""

import zipfile

import numpy as np
import pandas as pd
import pvlib
import pytest

from perezfast.errors import InputError, InputWarning
from perezfast.weather import open_weather

pytestmark = pytest.mark.filterwarnings("error::perezfast.errors.InputWarning")
HOUR = pd.Timedelta("1h")
TRY = "Art des TRY : mittleres Jahr\nN Grad {0..8;9}\nWR Wind {0;10..360;999}\nIL Bit {0;1;2;3}\n\n"


def table(clean, hours_east=0, form="%Y-%m-%d %H:%M"):
    times = (clean.index + hours_east * HOUR).strftime(form)
    return "".join(f"{time},{ghi}\n" for time, ghi in zip(times, clean["ghi"], strict=True))


@pytest.mark.parametrize(
    ("header", "hours_east"),
    [
        ("#Latitude,48\n#Longitude,12\n#Time Zone,1\n", 1),
        ("Latitude: 48\nLongitude: 12\nTime zone: UTC+2\n", 2),
        ("Latitude: 48\nLongitude: 12\nTimezone: Europe/Berlin\n", 2),
        ("location,longitude,latitude,tz\nA,12,48,1\n", 1),
    ],
)
def test_site_and_zone(header, hours_east, clean, save, assert_clean):
    weather = open_weather(save(f"{header}time,ghi\n{table(clean, hours_east)}"), label="end")
    assert (weather.lat, weather.lon) == (48, 12)
    assert_clean(weather, ["ghi"])


def test_the_first_line_of_tmy3_over_other_columns(clean, save, assert_clean):
    text = "0,A,Germany,1,48,12,450\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2)\n"
    weather = open_weather(save(text + table(clean, 1, "%m/%d/%Y,%H:%M")), label="end")
    assert (weather.lat, weather.lon, weather.altitude) == (48, 12, 450)
    assert_clean(weather, ["ghi"])


def test_a_keyword_outranks_the_zone_in_a_header(clean, save, read, assert_clean):
    assert_clean(read(save(f"Time zone: 1\ntime,ghi\n{table(clean)}"), tz="UTC"), ["ghi"])


def test_hours_west_are_not_taken_for_hours_east(clean, save, read):
    with pytest.warns(InputWarning, match="taken as UTC"):
        read(save(f"Time zone: -1\ntime,ghi\n{table(clean)}"))


def test_one_error_for_a_column_and_a_label(clean, save):
    text = "time,Pyr1 (W/m2),temp_air\n" + table(clean).replace("\n", ",20\n")
    with pytest.raises(InputError, match=r"'ghi': 'Pyr1 \(W/m2\)'.*label="):
        open_weather(save(text), lat=48, lon=12)


def test_a_dataframe_in_solar_time(sunlight):
    solar = pd.date_range("2021-11-02 01:00", periods=48, freq="h")
    minutes = 48 + pvlib.solarposition.equation_of_time_spencer71(306)
    ends = solar - pd.Timedelta(minutes=minutes)
    frame = sunlight((ends - HOUR / 2).tz_localize("UTC"), 48, 12).set_axis(solar)
    weather = open_weather(frame, lat=48, lon=12, label="end", tz="solar")
    assert abs(weather.time_bnds[:, 1].to_numpy() - ends).max() < pd.Timedelta("30s")


def reference_year(starts, values, region=""):
    text = f"{region and 'RG '}MM DD HH     t    p   WG    B    D\n***\n"
    for time, ghi, dhi in zip(starts, values["ghi"], values["dhi"], strict=True):
        text += f"{region} {time.month} {time.day} {time.hour + 1} -3.5 990 2.0 "
        text += f"{ghi - dhi:.0f} {dhi:.0f}\n"
    return text


def test_a_reference_year_of_2017_is_twelve_months(sunlight, save):
    starts = pd.date_range("1990-01-01", periods=8760, freq="h")
    values = sunlight((starts - HOUR / 2).tz_localize("UTC"), 48, 12) * 0.6
    text = "Hoehenlage : 450 Meter ueber NN\n" + TRY + reference_year(starts, values)
    weather = open_weather(save(text, "TRY2015_480000120000_Jahr.dat"))
    assert (weather.lat, weather.lon, weather.altitude) == (48, 12, 450)
    assert (weather.temp_air[0], weather.pressure[0]) == (-3.5, 99000)
    np.testing.assert_array_equal(weather.time_bnds[:, 0], starts)
    np.testing.assert_allclose(weather.ghi, np.roll(values["ghi"], -1), atol=1)


def test_a_reference_year_of_2010_is_in_solar_time(sunlight, save):
    starts = pd.date_range("1990-06-12", periods=48, freq="h")
    values = sunlight((starts + pd.Timedelta("2min")).tz_localize("UTC"), 51.5, 7)
    text = "Lage: 51°30'N <- B.   7°00'O <- L.   152 Meter über NN\n" + TRY
    weather = open_weather(save(text + reference_year(starts, values, "5"), "year.dat"))
    assert (weather.lat, weather.lon, weather.altitude) == (51.5, 7, 152)
    assert abs(weather.time_bnds[0, 0] - np.datetime64("1990-06-11T23:32")) < pd.Timedelta("1min")


def test_a_knmi_station_by_its_number(save):
    weather = open_weather(
        save("# STN,YYYYMMDD,    Q\n\n  260,20210612, 2592\n  260,20210613,  864\n")
    )
    assert (weather.lat, weather.lon) == pytest.approx((52.1, 5.18))
    np.testing.assert_allclose(weather.ghi, [300, 100], rtol=1e-6)


@pytest.mark.parametrize(("before", "after", "minutes"), [(1, 11, 5), (4, 23, 60)])
def test_uscrn(before, after, minutes, save):
    ends = pd.date_range("2021-06-12 17:00", periods=3, freq=f"{minutes}min")
    text = "".join(
        f"53131 {end:%Y%m%d %H%M} 20210612 1000  2.623 -111.17   32.24 {'25.0 ' * (before + 1)}"
        f"{value}{' 0' * after}\n\0\0"
        for end, value in zip(ends, ("800 0", "810 3", "-99999 0"), strict=True)
    )
    weather = open_weather(save(text, "CRN.txt"))
    assert (weather.lat, weather.lon, weather.temp_air[0]) == pytest.approx((32.24, -111.17, 25))
    np.testing.assert_array_equal(weather.time_bnds[:, 0], ends - pd.Timedelta(minutes=minutes))
    np.testing.assert_array_equal(weather.ghi, [800, np.nan, np.nan])


def test_uscrn_days(save):
    row = "53131 2021061{}  2.623 -111.17   32.24 40.0 20.0 30.0 31.0 0.0 25.92 C" + " 0" * 16
    weather = open_weather(save(f"{row.format(2)}\n{row.format(3)}\n", "CRN.txt"))
    np.testing.assert_allclose(weather.ghi, [300, 300], rtol=1e-6)
    assert weather.temp_air[0] == 31


def test_solrad(save):
    text = " Albuquerque\n   35.03796 -106.62211 1617 -7  version 1\n"
    for minute, flag in enumerate((0, 1, 0)):
        text += f" 2021 163  6 12 19 {minute} 19.0 12.0  980.0 {flag} 900.0 0 100.0 0{' 0' * 8}\n"
    weather = open_weather(save(text, "abq.dat"))
    assert (weather.lon, weather.altitude) == pytest.approx((-106.62211, 1617))
    assert weather.time_bnds[0, 0] == np.datetime64("2021-06-12T18:59")
    np.testing.assert_array_equal(weather.ghi, [980, np.nan, 980])
    assert (weather.dni[0], weather.dhi[0]) == (900, 100)


def test_era5_land_as_a_zip_with_a_table_for_each_group(clean, tmp_path, assert_clean):
    groups = {"soil": {"swvl1": 0.4}, "heat": {"ssrd": 3600 * clean["ghi"]}, "air": {"t2m": 283.15}}
    with zipfile.ZipFile(tmp_path / "land.zip", "w") as archive:
        for name, columns in groups.items():
            frame = pd.DataFrame(columns | {"latitude": 48, "longitude": 12}, clean.index)
            archive.writestr(
                f"{name}.csv", frame.tz_localize(None).to_csv(index_label="valid_time")
            )
    weather = open_weather(tmp_path / "land.zip")
    assert_clean(weather, ["ghi"])
    np.testing.assert_allclose(weather.temp_air, 10, atol=1e-4)
