from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import perezfast as pf

# Sacramento, from tables 3 and 6 of NASA's SSE methodology.
AVERAGE = [2.11, 3.26, 4.48, 6.13, 7.27, 7.83, 7.45, 6.61, 5.32, 3.88, 2.58, 1.91]
DIFFUSE = [0.88, 1.11, 1.63, 1.90, 2.06, 2.10, 2.11, 1.95, 1.70, 1.36, 0.93, 0.80]
TILT_38 = [3.26, 4.44, 5.28, 6.28, 6.64, 6.76, 6.60, 6.45, 5.96, 5.14, 3.95, 3.10, 5.32]
OPTIMUM = [3.44, 4.54, 5.28, 6.47, 7.30, 7.77, 7.40, 6.80, 5.98, 5.20, 4.15, 3.33, 5.64]
ANGLE = [58, 53, 38, 23, 13, 0, 0, 18, 33, 48, 58, 63, 33]
MINIMUM = [1.70, 2.71, 3.74, 5.41, 6.46, 7.33, 6.94, 6.34, 4.92, 3.50, 2.00, 1.40]
UNITS = {"units": "kWh m-2 day-1"}


def tables(printed):
    """Each table's rows, by their labels."""
    found = []
    for block in printed.split("\n\n")[1:]:
        rows = {line[:13].strip(): line[13:].split() for line in block.splitlines()[2:]}
        cells = {label: row for label, row in rows.items() if len(row) == 13}
        found.append(pd.DataFrame(cells).apply(pd.to_numeric, errors="coerce"))
    return found


def test_table_3(cli):
    fields = {"ghi": ("month", AVERAGE, UNITS), "dhi": ("month", DIFFUSE, UNITS)}
    xr.Dataset(fields, {"month": range(1, 13)}).to_netcdf("site.nc")
    (table,) = tables(cli("table site.nc --lat 38 --lon -122 --sky isotropic --albedo 0.2"))
    tilts = [f"Tilt {tilt}" for tilt in (0, *range(13, 64, 5), 90)]
    assert list(table) == ["Horizontal", "Diffuse", "Direct normal", *tilts, "Optimum", "Angle"]
    np.testing.assert_allclose(table["Horizontal"], [*AVERAGE, 4.90])
    np.testing.assert_allclose(table["Tilt 38"], TILT_38, atol=0.0101)
    np.testing.assert_allclose(table["Optimum"], OPTIMUM, atol=0.0101)
    np.testing.assert_array_equal(table["Angle"], ANGLE)


def test_several_years_give_the_minimum_and_maximum_tables(cli):
    mixed = np.where(np.arange(12) % 2, [AVERAGE, MINIMUM], [MINIMUM, AVERAGE]).ravel()
    time = pd.date_range("2001-01-01", periods=24, freq="MS")
    site = xr.Dataset({"ghi": ("time", mixed, UNITS)}, {"time": time, "lat": 38.0, "lon": -122.0})
    site.to_netcdf("years.nc")
    _, minimum, maximum = tables(cli("table years.nc"))
    np.testing.assert_allclose(minimum["Horizontal"][:12], MINIMUM)
    np.testing.assert_allclose(maximum["Horizontal"][:12], AVERAGE)


def test_nasas_limits_come_with_their_reason(cli):
    printed = cli("table --lat 66 --lon 27")
    assert tables(printed)[0]["Tilt 66"].isna()[[5, 11, 12]].tolist() == [False, True, True]
    assert any("Dec" in line and "daylight" in line for line in printed.splitlines())


def test_the_south_faces_north(cli):
    printed = cli("table --lat -33.9 --lon 18.4")
    assert printed.startswith("33.5° S, 18.5° E, tilted toward the north")
    angle = tables(printed)[0]["Angle"]
    assert angle[5] > 50 > 20 > angle[11]


def test_hourly_input(cli, downloads):
    printed = cli(f"table {downloads} --lat 42 --lon 0")
    assert tables(printed)[0]["Optimum"].notna().tolist() == [m in (2, 3) for m in range(13)]
    assert "no input" in printed


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "--lat and --lon"),
        ("--lat 95 --lon 0", "between -90 and 90"),
        ("--lat 0 --lon -150", "land only"),
        ("--lat 60 --lon 0 --bbox 0,30,20,50", "outside the input"),
        ("--lat 40 --lon 0 --azimuth up", "degrees clockwise"),
        ("--lat 40 --lon 0 -o site.doc", ".csv"),
        ("--lat 40 --lon 0 --decomposition erbs", "does not apply to monthly"),
    ],
)
def test_bad_input_is_one_line(refused, flags, cause):
    assert cause in refused(f"table {flags}")


@pytest.mark.parametrize("method", ["sse", "distribution"])
def test_the_bundled_cell_is_that_of_run(cli, refused, method):
    cli(f"run -o run.nc --bbox -125,35,-118,42 --tilt 38 --method {method}")
    cli(f"table --lat 38.7 --lon -121.2 --method {method} -o site.csv")
    cell = xr.load_dataset("run.nc").sel(lat=38.5, lon=-121.5)
    table = pd.read_csv("site.csv", index_col=0)
    for row, name in {"Horizontal": "ghi", "Direct normal": "dni", "Tilt 38": "poa_global"}.items():
        np.testing.assert_allclose(table.loc[row, "Jan":"Dec"].astype(float), cell[name], atol=2e-4)
    assert table.loc["Angle", ["units", "lat", "lon"]].tolist() == ["degree", 38.5, -121.5]
    assert "--overwrite" in refused("table --lat 38.7 --lon -121.2 -o site.csv")


def test_python_gives_what_the_command_prints(cli):
    table = pf.table(lat=66, lon=27)
    assert cli("table --lat 66 --lon 27 -o site.txt") == f"{table}\n"
    assert Path("site.txt").read_text(encoding="utf-8") == f"{table}\n"
    assert all(words in table._repr_html_() for words in ("<table", "daylight under 4 hours"))
    assert type(table.T) is pd.DataFrame
    with pytest.raises(pf.InputError, match="outputs= does not apply"):
        pf.table(lat=66, lon=27, outputs="dni")


def test_a_name_stays_text_in_each_format(tmp_path):
    pytest.importorskip("pyarrow")
    weather = pf.sample(bbox=(0, 44, 4, 46)).assign_attrs(source="=<b>")
    for suffix in "csv", "html", "parquet":
        table = pf.table(weather, tmp_path / f"site.{suffix}", lat=45, lon=3)
    assert not pd.read_csv(tmp_path / "site.csv")["source"][0].startswith("=")
    assert "=&lt;b&gt;" in (tmp_path / "site.html").read_text(encoding="utf-8")
    np.testing.assert_array_equal(pd.read_parquet(tmp_path / "site.parquet")["Jun"], table["Jun"])
