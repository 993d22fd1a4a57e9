import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from perezfast.cli import main
from perezfast.weather import open_weather

SITE = {"lat": 48, "lon": 12, "altitude": 690, "label": "end"}


def test_a_sidecar_settles_everything(clean, save, assert_clean):
    local = (clean / 1000).tz_convert("Europe/Berlin").tz_localize(None).rename_axis("Когда")
    path = save(
        local.to_csv(header=["Солнце", "b", "Стена"], date_format="%Y%m%d%H").encode("cp1251"),
        **SITE,
        tz="Europe/Berlin",
        units="kW/m2",
        encoding="cp1251",
        time_columns=["Когда"],
        variables={"ghi": "Солнце", "dni": "b"},
        planes={"Стена": {"tilt": 90, "azimuth": 180}},
        albedo=0.25,
        ground_shielded=True,
        operator="a note, which is ignored",
    )
    weather = open_weather(path)
    assert_clean(weather.rename(poa_90_180="dhi"))
    assert (weather.lat, weather.lon, weather.altitude) == (48, 12, 690)
    assert (weather.albedo == 0.25).all()
    assert weather.poa_90_180.attrs["ground_shielded"] == 1


def test_prose_and_minutes_with_most_rows_missing(clean, save):
    said = {"time": "UTC+1, label = START of interval", "interval_minutes": 60}
    path = save(clean.tz_localize(None).iloc[::5].to_csv(), lat=48, lon=12, **said)
    expected = np.array(["2021-06-12T00", "2021-06-12T01"], "M8[ns]")
    np.testing.assert_array_equal(open_weather(path).time_bnds[0], expected)


def test_keywords_outrank_the_sidecar(clean, save, assert_clean):
    wrong = {"lat": 1, "lon": 2, "label": "start", "tz": 5, "variables": {"ghi": "dni"}}
    path = save(clean.tz_localize(None).to_csv(), **wrong, units="kW/m2")
    weather = open_weather(path, **SITE, tz="UTC", variables="ghi", units="W m-2")
    assert_clean(weather)
    assert weather.lat == 48


@pytest.mark.parametrize("pattern", ["", "*"])
@pytest.mark.parametrize("shared", [True, False])
def test_a_folder_of_files(shared, pattern, clean, save, tmp_path, assert_clean):
    for name, part in ("a.csv", clean.iloc[:30]), ("b.csv", clean.iloc[30:]):
        save(part.to_csv(), name, **({} if shared else SITE))
    if shared:
        save(json.dumps(SITE), "station.json")
    assert_clean(open_weather(tmp_path / pattern))


def test_a_sidecar_is_an_input(clean, save):
    record = open_weather(save(clean.to_csv(), **SITE)).attrs["perezfast_inputs"]
    assert [file["name"] for file in json.loads(record)["beside"]] == ["site.json"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"lat": 48,\n}', "site.json, line [12]: not valid JSON"),
        ("[48, 12]", "one object"),
        ('{"lat": 95}', '"lat" cannot be 95'),
        ('{"label": "middle"}', '"label" cannot be'),
        ('{"altitdue": 5}', "write 'altitude'"),
        ('{"format_version": 2}', "upgrade"),
        ('{"planes": {"dni": {"tilt": 30}}}', "azimuth"),
        ('{"variables": {"ghi": "Pyr"}}', "no column 'Pyr' for ghi: choose from 'time', 'ghi'"),
        ('{"variables": {"Pyr": "ghi"}}', "unknown name 'Pyr'"),
    ],
)
def test_faults_are_named(content, message, clean, save, refuses):
    save(content, "site.json")
    refuses(save(clean.to_csv()), message)


def test_a_sidecar_is_no_table(save, refuses):
    refuses(save(json.dumps(SITE), "site.json"), "name the table beside it")


@pytest.mark.parametrize("name", ["golden_2014-07_15min", "holzkirchen_2013_60min"])
def test_real_stations(name, real_file):
    path = real_file(f"stations/{name}.csv")
    said = json.loads(path.with_suffix(".json").read_text())
    table, weather = pd.read_csv(path), open_weather(path)
    table["dni"] = table.get("dni_derived", table["dni"])
    for column in "ghi", "dni", "dhi", *said["planes"]:
        np.testing.assert_allclose(weather[column], table[column], rtol=1e-6)
    end = np.datetime64(said["end"])
    bounds = [end - np.timedelta64(said["interval_minutes"], "m"), end]
    np.testing.assert_array_equal(weather.time_bnds[-1], bounds)
    assert (weather.lat, weather.altitude) == (said["lat"], said["altitude"])


def test_flags_say_all_that_a_sidecar_can(clean, save, tmp_path):
    table = clean.set_axis(clean.index.strftime("%d/%m/%y %H")).rename_axis("Когда").astype(object)
    table.iloc[12, 0] = -1
    path = save(table.to_csv(header=["Солнце", "b", "Стена"], sep=";").encode("cp1251"))
    flags = "--lat 48 --lon 12 --label end --tz UTC --encoding cp1251 --time-columns Когда"
    flags += " --date-order dmy --decimal . --missing -1 --variables ghi=Солнце --ground-shielded"
    out = tmp_path / "out.csv"
    done = CliRunner().invoke(main, ["run", str(path), *flags.split(), "-o", str(out)])
    assert done.exit_code == 0, done.output
    assert np.flatnonzero(pd.read_csv(out, comment="#")["poa_global"].isna()).tolist() == [12]
    given = {"encoding": "cp1251", "variables": {"ghi": "Солнце", "poa_90_180": "Стена"}}
    weather = open_weather(path, **SITE, **given, tz=0, ground_shielded=True)
    assert weather.poa_90_180.attrs["ground_shielded"] == 1


@pytest.mark.parametrize("given", [{"decimal": ";"}, {"encoding": "none"}, {"date_order": "DYM"}])
def test_keywords_are_checked_as_entries_are(given, clean, save, refuses):
    refuses(save(clean.to_csv()), f"{next(iter(given))}=.* cannot be used: give", **given)
