"""Dates, clock times and zones."""

import numpy as np
import pandas as pd
import pytest

from perezfast.errors import InputWarning

HOUR = pd.Timedelta("1h")


def stamped(clean, sep=",", **columns):
    """The clean values after some columns of time."""
    front = pd.DataFrame({name: np.asarray(cells) for name, cells in columns.items()})
    return front.join(clean.reset_index(drop=True)).to_csv(index=False, sep=sep)


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%dT%H:%M:%S.000", "%Y/%m/%d %H:%M", "%Y.%m.%d %H.%M", "%Y-%m-%d %H"),
        *("%d.%m.%Y %H:%M", "%d.%m.%y %H:%M", "%d/%m/%Y %H:%M", "%d/%m/%y %H:%M", "%d-%m-%Y %Hh%M"),
        *("%m/%d/%Y %I:%M:%S %p", "%m/%d/%y %I %p", "%d-%b-%y %H:%M", "%d %B %Y, %H:%M"),
        *("%a, %d %b %Y %H:%M:%S GMT", "%b %d, %Y %I:%M %p", "%d. Juni %Y %H:%M", "%d%b%Y:%H:%M"),
        *("%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%Y%m%dT%H%M%SZ", "%Y%m%d:%H%M"),
        *("%Y年%m月%d日 %H:%M", "%Y-%m-%d_%H:%M:%S"),
    ],
)
def test_spellings(spelling, clean, save, read, assert_clean):
    cells = [time.strftime(spelling) for time in clean.index]
    assert_clean(read(save(stamped(clean, time=cells)), tz="UTC"))


def seconds(times):
    return times.as_unit("s").asi8


COLUMNS = {
    "date and time": lambda t: {"Datum": t.strftime("%d.%m.%Y"), "Uhrzeit": t.strftime("%H:%M")},
    "time and date": lambda t: {"A": t.strftime("%H:%M:%S"), "B": t.strftime("%Y-%m-%d")},
    "date and hour": lambda t: {"date": t.strftime("%Y%m%d"), "hour": t.hour},
    "parts": lambda t: {"Year": t.year, "Month": t.month, "Day": t.day, "Hour": t.hour},
    "short parts": lambda t: {
        "YYYY": t.year,
        "MM": t.month,
        "DD": t.day,
        "HH": t.hour,
        "mm": t.minute,
    },
    "day of year": lambda t: {"year": t.year, "doy": t.day_of_year, "time": t.hour * 100},
    "hours 1 to 24": lambda t: {"date": (t - HOUR).date, "hour": (t - HOUR).hour + 1},
    "24:00": lambda t: {"date": (t - HOUR).date, "time": [f"{h + 1}:00" for h in (t - HOUR).hour]},
    "24:00 in the stamp": lambda t: {"time": [f"{s.date()} {s.hour + 1:02}:00" for s in t - HOUR]},
    "bare midnight": lambda t: {"time": t.strftime("%Y-%m-%d %H:%M").str.removesuffix(" 00:00")},
    "serial days": lambda t: {"date": np.round(seconds(t) / 86400 + 25569, 5)},
    "Unix seconds": lambda t: {"timestamp": seconds(t)},
    "Unix milliseconds": lambda t: {"time": seconds(t) * 1000},
    "offset": lambda t: {"time": t.tz_convert("Asia/Kolkata").strftime("%Y-%m-%d %H:%M%z")},
    "mixed offsets": lambda t: {"time": [s.tz_convert(f"Etc/GMT+{4 + s.day % 2}") for s in t]},
    "zone names": lambda t: {"time": t.tz_convert("Europe/Berlin").strftime("%d.%m.%Y %H:%M %Z")},
}


@pytest.mark.parametrize("sep", ",;")
@pytest.mark.parametrize("form", COLUMNS)
def test_columns_of_time(form, sep, clean, save, read, assert_clean):
    assert_clean(read(save(stamped(clean, sep, **COLUMNS[form](clean.index))), tz="UTC"))


def test_headings_give_the_zone_and_the_label(clean, save, read, assert_clean):
    starts = clean.index.tz_localize(None) + 2 * HOUR - HOUR
    assert_clean(read(save(stamped(clean, **{"Period start (UTC+2)": starts})), label=None))


def test_day_and_month_that_could_be_swapped(clean, save, read, refuses):
    early = clean.index - pd.Timedelta(days=10)
    text = stamped(clean, time=early.strftime("%d/%m/%Y %H:%M"))
    refuses(save(text), "line 2: time is '02/06/2021 01:00'.*date_order='DMY' or", tz=0)
    hinted = save(text.replace("time", "time (dd/mm/yyyy)"))
    assert read(hinted, tz=0).time[0] == np.datetime64("2021-06-02T01")
    assert read(save(text, date_order="DMY"), tz=0).time[0] == np.datetime64("2021-06-02T01")
    assert read(save(text, date_order="mdy"), tz=0).time[0] == np.datetime64("2021-02-06T01")


@pytest.mark.parametrize(
    "cell", ["2021-06-31 10:00", "2021-06-12 25:00", "2021-06-12 10:00 IST", "2021-06-12 10:00Z"]
)
def test_a_bad_stamp_is_named(cell, clean, save, refuses):
    cells = clean.index.strftime("%Y-%m-%d %H:%M").tolist()
    cells[9] = cell
    refuses(
        save(stamped(clean, time=cells)), "line 2: .*no zone" if "Z" in cell else "line 11", tz=0
    )


@pytest.mark.parametrize("start", ["2021-03-27", "2021-10-30"])
@pytest.mark.parametrize("order", [1, -1])
def test_daylight_saving(start, order, clean, save, read, refuses):
    ends = pd.date_range(start, periods=72, freq="h", tz="UTC")
    local = clean.set_axis(ends.tz_convert("Europe/Berlin").tz_localize(None))
    weather = read(save(local.iloc[::order].to_csv()), tz="Europe/Berlin")
    np.testing.assert_array_equal(weather.time, ends.tz_localize(None))
    np.testing.assert_allclose(weather.ghi, clean["ghi"], rtol=1e-6)
    standard = save(clean.set_axis(ends.tz_localize(None) + HOUR).iloc[::order].to_csv())
    np.testing.assert_array_equal(read(standard, tz="+01:00").time, weather.time)
    refuses(standard, "clock changes", tz="Europe/Berlin")


@pytest.mark.parametrize("hours", [-7, 1, 2, 10])
def test_local_time_is_not_taken_for_utc(hours, clean, save, refuses):
    refuses(save(clean.tz_localize(None).shift(hours, "h").to_csv()), "no time zone.*with tz=")


def test_stamps_that_suit_utc_are_taken_so_with_a_warning(clean, save, read, assert_clean):
    with pytest.warns(InputWarning, match="taken as UTC"):
        assert_clean(read(save(clean.tz_localize(None).to_csv())))


@pytest.mark.parametrize(
    ("rows", "days"),
    [
        ("date,{}\n2021-01-01,2.4\n2021-01-02,4.8", 1),
        ("date,{}\n2021-01-01T00:00+09:00,2.4\n2021-01-02T00:00+09:00,4.8", 1),
        ("date,{},gust time\n2021-01-01,2.4,13:10\n2021-01-02,4.8,02:40", 1),
        ("month,{}\n2021-01,2.4\n2021-02,4.8", 31),
        ("month,{}\nJan 2021,2.4\nFeb 2021,4.8", 31),
        ("year,month,{}\n2021,1,2.4\n2021,2,4.8", 31),
    ],
)
def test_days_and_months(rows, days, save, read):
    weather = read(save(rows.format("ghi (kWh/m2/day)")), label=None)
    first = np.datetime64("2021-01-01")
    np.testing.assert_array_equal(weather.time_bnds[0], [first, first + np.timedelta64(days, "D")])
    np.testing.assert_allclose(weather.ghi, [100, 200], rtol=1e-6)


@pytest.mark.parametrize("spelling", ["%m", "%b", "%B"])
def test_climatology(spelling, save, read):
    months = pd.date_range("2021", periods=12, freq="MS")
    rows = "".join(f"{month:{spelling}},{month.month * 24}\n" for month in months)
    weather = read(save("Month,GHI [Wh/m2/day]\n" + rows + "Year,156\n"), label=None)
    np.testing.assert_allclose(weather.ghi, weather.month, rtol=1e-6)
    assert weather.sizes == {"month": 12}


@pytest.mark.parametrize("label", [None, "start", "end"])
def test_a_column_for_each_end(label, clean, save, read, assert_clean):
    ends = clean.index
    text = stamped(clean, date=ends.date, time=ends - HOUR / 2, Start=ends - HOUR, End=ends)
    assert_clean(read(save(text), label=label))


@pytest.mark.parametrize("start", ["2021-03-27", "2021-10-30"])
def test_hours_that_end_by_the_old_time(start, clean, save, read):
    starts = pd.date_range(start, periods=72, freq="h", tz="UTC")
    local = starts.tz_convert("Europe/Berlin").tz_localize(None) + HOUR
    weather = read(save(clean.set_axis(local).to_csv()), tz="Europe/Berlin")
    np.testing.assert_array_equal(weather.time_bnds[:, 0], starts.tz_localize(None))


def test_a_logger_that_overwrites_the_hour_in_autumn(save, read):
    ends = pd.date_range("2021-03-27", "2021-11-01", freq="h", tz="UTC")
    table = pd.DataFrame({"ghi": 0}, ends.tz_convert("Europe/Berlin").tz_localize(None))
    weather = read(save(table[~table.index.duplicated()].to_csv()), tz="Europe/Berlin")
    lost = ends.tz_localize(None).difference(weather.indexes["time"])
    assert lost.strftime("%m-%d %H").tolist() == ["10-31 00", "10-31 01"]
