"""However a table is laid out and saved, it gives the clean table's values or a clear error."""

import gzip

import numpy as np
import pytest

from perezfast.errors import InputWarning
from perezfast.weather import open_weather


def with_line(text, number, line):
    lines = text.splitlines()
    lines.insert(number - 1, line)
    return "\n".join(lines) + "\n"


SAVED = {
    "plain": lambda t: t.to_csv(),
    "semicolons and decimal commas": lambda t: t.to_csv(sep=";", decimal=","),
    "quoted decimal commas": lambda t: t.to_csv(decimal=","),
    "tabs": lambda t: t.to_csv(sep="\t"),
    "bars": lambda t: t.to_csv(sep="|"),
    "spaces": lambda t: t.to_csv(sep=" ", date_format="%Y-%m-%dT%H:%MZ").replace(" ", "   "),
    "byte-order mark": lambda t: t.to_csv().encode("utf-8-sig"),
    "UTF-16": lambda t: t.to_csv(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda t: t.to_csv().encode("utf-16-le"),
    "Windows-1252": lambda t: t.add_suffix(" [W/m²]").to_csv().encode("cp1252"),
    "old Mac": lambda t: t.to_csv(lineterminator="\r"),
    "gzip": lambda t: gzip.compress(t.to_csv().encode()),
    "capitals": lambda t: t.to_csv().upper(),
    "words": lambda t: t.to_csv(
        header=["Global Horizontal Irradiance (GHI) W/m2", "Direct Normal", "Diffuse radiation"]
    ),
    "unnamed time": lambda t: t.rename_axis(None).to_csv(),
    "row numbers": lambda t: t.reset_index().to_csv(),
    "time last": lambda t: t.reset_index().iloc[:, ::-1].to_csv(index=False),
    "newest first": lambda t: t.iloc[::-1].to_csv(),
    "titles": lambda t: "Roof\nDate,2021-07-01\nLat,48,Lon,12\n\n" + t.to_csv(),
    "group names": lambda t: "Time,Light,Light,Light\n" + t.to_csv(),
    "Excel's separator line": lambda t: "sep=;\n" + t.to_csv(sep=";"),
    "empty rows": lambda t: with_line(with_line(t.to_csv(), 9, ",,,"), 3, "  ") + ",,,\n\n",
    "comment": lambda t: with_line(t.to_csv(), 9, "# cleaned, 1, 2, 3, 4, 5"),
    "headings again": lambda t: with_line(t.to_csv(), 30, "time,ghi,dni,dhi"),
    "totals": lambda t: t.to_csv() + "Total,1,2,3\n",
    "trailing separators": lambda t: t.to_csv(lineterminator=",\n"),
    "text over two lines": lambda t: t.assign(remark=["a\nb"] + [""] * 71).to_csv(),
    "downloaded twice": lambda t: t.iloc[[*range(40), *range(30, 72)]].to_csv(),
    "grouped thousands": lambda t: t.map("{:,.1f}".format).to_csv(),
    "thousands points": lambda t: t.map(
        lambda v: f"{v:,.1f}".translate(str.maketrans(",.", ".,"))
    ).to_csv(sep=";"),
    "units in headings": lambda t: (t / 1000).add_suffix(" (kW/m^2)").to_csv(),
    "units row": lambda t: with_line((t * 0.36).to_csv(), 2, "UTC,J/cm2,[J/cm²],J cm-2"),
    "totals in Wh": lambda t: t.add_suffix("_Wh_m2").to_csv(),
}


@pytest.mark.parametrize("form", SAVED)
def test_forms_give_the_clean_result(form, clean, save, read, assert_clean):
    assert clean["dni"].max() > 1000  # or no thousands would be grouped
    assert_clean(read(save(SAVED[form](clean))))


@pytest.mark.parametrize(
    "code", ["-999", "-9999.9", "-7999", "9999", "", "NAN", "n/a", "#N/A", "inf"]
)
def test_missing_values(code, clean, save, read):
    table = clean.astype(object)
    table.iloc[[0, 10], 0] = code
    ghi = read(save(table.to_csv())).ghi.values
    assert np.flatnonzero(np.isnan(ghi)).tolist() == [0, 10]


def test_a_word_among_numbers_is_named(clean, save, read, refuses):
    table = clean.astype(object)
    table.iloc[10, 1] = "err"
    path, problem = save("Title\n" + table.to_csv()), "line 13: dni is 'err'.*missing='err'"
    refuses(path, problem, variables={"dni": "dni"})
    refuses(path, problem, variables={"ghi": "dni"})
    with pytest.warns(InputWarning, match=f"dni is left out: .*{problem}"):
        assert set(read(path)) == {"ghi", "dhi"}
    assert np.isnan(read(path, missing="err").dni[10])
    assert np.isnan(read(save(table.to_csv(), missing="err")).dni[10])


@pytest.mark.parametrize(("mark", "decimal"), [(",", "."), (".", ",")])
def test_marks_that_read_two_ways(mark, decimal, clean, save, read, refuses):
    whole = clean.round()
    text = whole.map(lambda v: f"{v:,.0f}".replace(",", mark)).to_csv(sep=";")
    refuses(save(text), "decimal=','", variables={"dni": "dni"})
    np.testing.assert_array_equal(read(save(text), decimal=decimal).dni, whole["dni"])
    np.testing.assert_array_equal(read(save(text, decimal=decimal)).dni, whole["dni"])


def test_unquoted_decimal_commas_are_refused(clean, save, refuses):
    refuses(save(clean.to_csv().replace(".", ",")), "line 2: more cells than the 4 column names")


def test_a_row_cut_short_is_left_out(clean, save, read):
    with pytest.warns(InputWarning, match="middle of its last row"):
        weather = read(save(clean.to_csv() + "2021-06-15 01:00:00+00:00,1"))
    assert weather.sizes["time"] == 72


def test_tables_that_cannot_be_used(clean, save, refuses):
    refuses(save("time,ghi\n"), "no rows of data")
    refuses(save(clean.to_csv(index=False)), "no column of dates")
    refuses(save(clean.to_csv(header=["a", "b", "c"])), "among 'a', 'b', 'c'.*variables=")
    refuses(save(clean.to_csv(header=["ghi", "GHI", "c"])), "'ghi' and 'GHI' could each be ghi")
    refuses(save(clean.add_suffix(" (mV)").to_csv()), "unknown units 'mV'")
    refuses(save(with_line(clean.to_csv(), 5, ",1,2,3")), "line 5: time is empty")
    refuses(save(gzip.compress(clean.to_csv().encode())[:-30]), "damaged")


def test_columns_by_keyword(clean, save, read, assert_clean):
    path = save((clean / 1000).to_csv(header=["Pyr 1 (kW/m2)", "dhi", "Süd"]))
    names = {"ghi": "pyr 1", "dni": "dhi", "poa_30_180": "Süd"}
    weather = read(path, variables=names, units={"dni": "kW m-2", "Süd": "kW m-2"})
    assert set(weather) == set(names)
    assert_clean(weather.rename(poa_30_180="dhi"))


def test_a_keyword_leaves_a_column_out(clean, save, read):
    assert set(read(save(clean.to_csv()), variables={"dni": None})) == {"ghi", "dhi"}


def test_planes_and_other_variables(clean, save, read):
    more = {"POA 22.5 180": 5.0, "Air Temperature (°F)": 50.0, "pressure": 950.0, "Temp": 1.0}
    weather = read(save(clean.assign(**more, albedo=np.nan).to_csv())).isel(time=0)
    assert set(weather) == {"ghi", "dni", "dhi", "poa_22.5_180", "temp_air", "pressure"}
    assert (weather.temp_air, weather.pressure) == pytest.approx((10, 95000), rel=1e-5)


def test_derived_columns_fill_in_for_measured_ones(clean, save, read, assert_clean):
    table = clean.assign(dni_derived=clean["dni"], dni=np.nan, dhi_derived=clean["dhi"] + 1)
    table.iloc[12, [2, 4]] = np.nan, clean["dhi"].iloc[12]
    assert_clean(read(save(table.to_csv())))


@pytest.mark.parametrize(("processing", "hours"), [("Avg", 1), ("Smp", 0)])
def test_toa5(processing, hours, clean, save):
    table = clean.tz_convert("Etc/GMT-1").tz_localize(None).assign(t=20.0, battery=12.5)
    text = (
        '"TOA5","Roof","CR1000","1031","CR1000.Std.32","CPU:sun.CR1","4062","Hour"\n'
        '"TIMESTAMP","SlrW_Avg","DNI_Avg","DHI_Avg","AirTC_Avg","BattV"\n'
        '"TS","W/m^2","W/m^2","W/m^2","Deg C","Volts"\n'
        f'"","{processing}","Avg","Avg","Avg","Min"\n'
    ) + table.to_csv(header=False)
    weather = open_weather(save(text, "a.dat"), lat=48, lon=12, tz=1, variables={"ghi": "SlrW_Avg"})
    np.testing.assert_array_equal(weather.time_bnds[:, 1], clean.index.tz_localize(None))
    assert (weather.time_bnds.diff("bnds") == np.timedelta64(hours, "h")).all()
    np.testing.assert_allclose(weather.dni, clean["dni"], rtol=1e-6)
    assert (weather.temp_air == 20).all()


def test_the_site_in_columns(clean, save, refuses):
    table = clean.assign(Latitude=48.0, **{"Longitude (°E)": 12.0})
    weather = open_weather(save(table.to_csv()), label="end")
    assert (weather.lat, weather.lon) == (48, 12)
    table.iloc[40:, 3] = 49
    refuses(save(table.to_csv()), "line 42: Latitude is '49'.*the site moves")


def test_minus_nine_is_missing_unless_it_is_an_offset(clean, save, read):
    table = clean[["ghi"]].copy()
    table.iloc[[1, 11], 0] = -9
    assert np.flatnonzero(read(save(table.to_csv())).ghi.isnull()).tolist() == [1, 11]
    table.iloc[[0, 11], 0] = -8, 900
    assert read(save(table.to_csv())).ghi.notnull().all()


def test_two_thermometers_stop_nothing(clean, save, read, assert_clean):
    table = clean.assign(**{"Tair (C)": 1.0, "Ambient temperature (C)": 2.0})
    with pytest.warns(InputWarning, match="could each be temp_air, so it is left out"):
        weather = read(save(table.to_csv()))
    assert_clean(weather)
    assert "temp_air" not in weather


@pytest.mark.parametrize(
    ("title", "site"),
    [
        ("Latitude: 48.0 N\nLongitude: 12.0 E\nElevation: 450 m", (48, 12)),
        ("# lat=48, lon=12", (48, 12)),
        ("Lat,48,Lon,12", (48, 12)),
        ("Latitude: 48° 30' N\nLongitude: 12° 10' E", None),
        ("Latitude (N): 48\nLongitude (deg W): 12", None),
    ],
)
def test_the_site_in_a_title(title, site, clean, save, refuses):
    path = save(f"{title}\n{clean.to_csv()}")
    if site is None:
        refuses(path, "lat= and lon=", lat=None, lon=None)
    else:
        weather = open_weather(path, label="end")
        assert (weather.lat, weather.lon) == site
