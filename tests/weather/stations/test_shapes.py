"""Tables other than one site's run of dates: twelve months, many sites, and typical years."""

import calendar

import numpy as np
import pandas as pd
import pytest

from perezfast import Fixed, hourly
from perezfast.errors import InputError
from perezfast.weather import open_weather

NAMES = list(calendar.month_abbr)[1:]
DAILY = [1.0, 1.8, 3.0, 4.2, 5.1, 5.6, 5.5, 4.7, 3.4, 2.1, 1.1, 0.8]
ACROSS, VALUES = ",".join(NAMES), ",".join(map(str, DAILY))


def down(form, names=NAMES):
    return "".join(form.format(m, v) + "\n" for m, v in zip(names, DAILY, strict=True))


MONTHS = {
    "down": "Month,GHI (kWh/m2/day)\n" + down("{},{}"),
    "value first": "GHI (kWh/m2/day),Month\n" + down("{1},{0}"),
    "capitals": ("Month,GHI (kWh/m2/day)\n" + down("{},{}")).upper(),
    "no name for the months": ",GHI [kWh/(m²·d)]\n" + down("{},{}", calendar.month_name[1:]),
    "spaces": "Month GHI_kWh/m2/day\n" + down("{}   {}"),
    "across": f",{ACROSS}\nGHI (kWh/m2/day),{VALUES}\n",
    "across with more": f"A\n\nName,Unit,{ACROSS},Year\nGHI,kWh/m2/d,{VALUES},3\nRain,,{VALUES},",
    "across by number": f"Month,{','.join(map(str, range(1, 13)))}\nGHI (kWh/m2/day),{VALUES}\n",
    "across in German": f"kWh/m²/Tag,{ACROSS}\n,{VALUES}\n".replace("Mar", "Mär")
    .replace(",", ";")
    .replace(".", ","),
}
BARE = {"down": down("{},{}"), "across": f"{ACROSS}\n{VALUES}\n"}


@pytest.mark.parametrize("text", [*MONTHS.values(), *BARE.values()], ids=[*MONTHS, "a", "b"])
def test_twelve_months(text, save, read):
    units = "kWh m-2 day-1" if text in BARE.values() else None
    weather = read(save(text), label=None, units=units)
    assert weather.month.values.tolist() == list(range(1, 13))
    np.testing.assert_allclose(weather.ghi * 0.024, DAILY, rtol=1e-6)


@pytest.mark.parametrize("form", ["down", "value first", "across", "across by number"])
def test_january_is_like_any_month(form, save, read, refuses):
    ghi = read(save(MONTHS[form].replace("1.0", "")), label=None).ghi
    assert ghi.isnull().values.tolist() == [True] + [False] * 11
    refuses(save(MONTHS[form].replace("1.0", "1.0*")), r"(line|column) 2: GHI.* is '1.0\*'")


@pytest.mark.parametrize("form", ["down", "value first"])
def test_a_misspelt_january_is_named(form, save, refuses):
    refuses(save(MONTHS[form].replace("Jan", "Jnu")), "line 2: Month is 'Jnu'")


def test_a_total_per_month_is_over_its_own_days(save, read):
    totals = np.multiply(DAILY, [calendar.monthrange(2021, m)[1] for m in range(1, 13)])
    text = f",{ACROSS}\nGHI (kWh/m2/month),{','.join(map(str, totals))}\n"
    np.testing.assert_allclose(read(save(text), label=None).ghi * 0.024, DAILY, rtol=0.01)


def test_a_logger_that_changes_its_step(sunlight, save, read):
    hours = pd.date_range("2021-06-12T01:00Z", periods=48, freq="h")
    ends = hours.append(pd.date_range("2021-06-14T00:10Z", periods=144, freq="10min"))
    bounds = read(save(sunlight(ends, 48, 12)[["ghi"]].set_axis(ends).to_csv())).time_bnds.values
    assert (np.diff(bounds).ravel() / np.timedelta64(1, "m")).tolist() == [60] * 48 + [10] * 144


def test_years_down_and_months_across(save, read):
    text = f"GHI (kWh/m2/day),{ACROSS}\n2020,{VALUES}\n2021,{VALUES}\nMean,{VALUES}\n"
    weather = read(save(text), label=None)
    assert weather.time_bnds[-1, 1] == np.datetime64("2022-01-01")
    np.testing.assert_allclose(weather.ghi * 0.024, DAILY * 2, rtol=1e-6)


@pytest.fixture
def long_table(clean):
    """The second site lacks the first hour."""
    one = clean.assign(site="=A", lat=48.0, lon=12.0, altitude=450)
    return pd.concat([one, (clean / 2).assign(site="B", lat=48.2, lon=12.0, altitude=9)[1:]])


@pytest.mark.parametrize("form", ["by site", "by time", "no names", "Parquet"])
def test_many_sites(form, long_table, clean, save, tmp_path, assert_clean):
    table = long_table.sort_index(kind="stable") if form == "by time" else long_table
    path = save((table.drop(columns="site") if form == "no names" else table).to_csv())
    if form == "Parquet":
        table.to_parquet(path := tmp_path / "a.parquet")
    weather = open_weather(path, label="end")
    assert weather.lat.values.tolist() == [48, 48.2]
    assert weather.altitude.values.tolist() == [450, 9]
    assert form == "no names" or weather.site.values.tolist() == ["=A", "B"]
    assert_clean(weather.isel(site=0))
    np.testing.assert_allclose(weather.ghi[:, 1], [np.nan, *clean["ghi"][1:] / 2], rtol=1e-6)


def test_each_of_many_sites_runs_as_it_would_alone(long_table, save):
    def run(table):
        return hourly(open_weather(save(table.to_csv()), label="end"), Fixed(tilt=35)).poa_global

    alone = run(long_table[:72]).values
    np.testing.assert_allclose(run(long_table).isel(site=0), alone, rtol=1e-5)


def test_sites_that_cannot_be_told_apart(long_table, save, refuses):
    given = {"lat": None, "lon": None}
    refuses(save(long_table.drop(columns=["lat", "lon"]).to_csv()), "2 sites.*columns lat", **given)
    twice = pd.concat([long_table, long_table[-1:].assign(ghi=1)])
    refuses(save(twice.to_csv()), "twice for site 'B'", **given)
    long_table.iloc[5, long_table.columns.get_loc("lat")] = 50
    refuses(save(long_table.to_csv()), "line 7: lat is '50', so site '=A' moves", **given)


@pytest.mark.parametrize("zone", ["UTC", "Asia/Kolkata", None])
def test_parquet(zone, clean, tmp_path, read, refuses, assert_clean):
    path = tmp_path / "site.parquet"
    table = clean.tz_convert(zone).astype({"dni": "Float64"}).assign(remark="ok")
    (table if zone else table.reset_index()).to_parquet(path)
    assert_clean(read(path, tz="UTC"))
    path.write_bytes(path.read_bytes()[:-20])
    refuses(path, "damaged")


@pytest.fixture(scope="module")
def year(sunlight):
    middles = pd.date_range("2019-01-01 00:30", periods=8760, freq="h", tz="Etc/GMT+8")
    return sunlight(middles, 35, -117).set_axis(middles)


YEARS = np.array([2008, 2012, 2001, 1999, 2013, 2011, 1998, 2014, 2006, 2010, 2005, 2008])


@pytest.mark.parametrize("form", ["plain", "sorted", "year of the UTC month"])
def test_a_typical_year_by_its_shape(form, year, save):
    times = year.index
    years = YEARS[(times.tz_convert("UTC") if "UTC" in form else times).month - 1]
    table = year.set_axis(years.astype(str) + times.strftime("-%m-%d %H:%M"))
    path = save((table.sort_index() if form == "sorted" else table).to_csv())
    weather = open_weather(path, lat=35, lon=-117, tz=-8, label="center")
    assert (
        weather.indexes["time"] == pd.date_range("1990-01-01 00:30", freq="h", periods=8760)
    ).all()
    np.testing.assert_allclose(weather.ghi, np.roll(year["ghi"], 8), rtol=1e-6)


@pytest.mark.parametrize("days", [("2019-07-01", "2020-06-30"), ("2019-03-01", "2021-07-01")])
def test_a_real_record_with_gaps_keeps_its_dates(days, save, read):
    text = "date,ghi (W/m2)\n" + "".join(f"{day},200\n" for day in days)
    weather = read(save(text), label=None, interval="1D")
    assert weather.indexes["time"].strftime("%Y-%m-%d").tolist() == list(days)


CASES = {
    "nsrdb_tmy_year_follows_utc": ({}, 2230.5 / 8.76),
    "typical_year_plain": ({"lat": 48, "lon": 12, "label": "end"}, 4476 / 48),
    "ninja_like": ({"lat": 48, "lon": 12, "label": "end"}, 348.8),
    "knmi_like": ({"lat": 48, "lon": 12}, 348.8),
    "midc_raw_like": ({"lat": 48, "lon": 12, "tz": "UTC"}, 348.8 * 24 / 23),
    "many_sites": ({"label": "end"}, [355.9, 360.3, 125.3]),
    "pvgis_monthly_like": ({}, 208.3),
    **{f"{name}_like": ({}, 348.8) for name in ("cams", "sam", "era5")},
    **{
        f"months_{name}": ({"lat": 38.5, "lon": -121.5}, 208.3)
        for name in ("value_first", "upper_case", "across")
    },
}


@pytest.mark.parametrize("name", CASES)
def test_known_cases(name, real_file):
    given, mean = CASES[name]
    ghi = open_weather(real_file(f"cases/{name}.csv"), **given).ghi
    np.testing.assert_allclose(ghi.mean(ghi.dims[0]), mean, atol=0.06)


def test_all_that_is_lacking_is_named_at_once(clean, save):
    table = clean.tz_localize(None).set_axis(["Pyr (W/m2)", "b", "c"], axis=1).iloc[:, ::-1]
    with pytest.raises(InputError) as caught:
        open_weather(save(table.to_csv()))
    keywords = caught.value.keywords
    assert keywords.keys() == {"variables", "lat", "lon", "label", "tz"}
    assert keywords["variables"] == {"ghi": "Pyr (W/m2)"}
    with pytest.raises(InputError) as caught:
        open_weather(save(BARE["down"]))
    assert caught.value.keywords.keys() == {"lat", "lon", "units"}
