"""Tables in each provider's layout give the clean days with no keywords that they need not have."""

import json
import zipfile

import numpy as np
import pandas as pd
import pvlib
import pytest

from perezfast.errors import InputError, InputWarning
from perezfast.weather import open_weather

pytestmark = pytest.mark.filterwarnings("error::perezfast.errors.InputWarning")
HOUR = pd.Timedelta("1h")
SITE = {"lat": 48, "lon": 12}


def rows(sep=",", **columns):
    table = pd.DataFrame({k: v if np.isscalar(v) else np.asarray(v) for k, v in columns.items()})
    return table.to_csv(index=False, header=False, sep=sep)


def at_site(weather, altitude=None):
    assert (weather.lat, weather.lon) == (48, 12)
    assert altitude is None or weather.altitude == altitude
    return weather


def sam(clean, headings, first_hour=0, year=2021, **columns):
    starts = clean.index  # in UTC+1
    text = "Location,City,Latitude,Longitude,Time Zone,Elevation,Source\n1,A,48,12,1,450,IWEC\n"
    text += f"Year,Month,Day,Hour,{headings}\n"
    return text + rows(y=year, m=starts.month, d=starts.day, h=starts.hour + first_hour, **columns)


@pytest.mark.parametrize("first_hour", [0, 1])
def test_sam(first_hour, clean, save, assert_clean):
    text = sam(clean, "gh,dn,df,Tdry,Pres,Alb", first_hour, **clean, t=-9, p=950, a=99.9)
    weather = at_site(open_weather(save(text)), 450)
    assert_clean(weather)
    assert (weather.temp_air[0], weather.pressure[0]) == (-9, 95000)
    assert "albedo" not in weather


def test_sam_with_beam_and_diffuse_alone(clean, save):
    text = sam(clean, "Beam,Diffuse", year=9999, dni=clean["dni"], dhi=clean["dhi"])
    weather = open_weather(save(text))
    assert weather.time[0] == np.datetime64("1990-06-12T00")
    high = clean["ghi"].to_numpy() > 100
    np.testing.assert_allclose(weather.ghi[high], clean["ghi"][high], rtol=0.005, atol=1)


def test_sam_with_minutes_is_instants(clean, save):
    weather = open_weather(save(sam(clean, "Minute,GHI,Tdry", minute=30, ghi=clean["ghi"], t=20)))
    assert (weather.time_bnds[0] == np.datetime64("2021-06-12T00:30")).all()
    assert weather.temp_air[0] == 20


def cams(starts, ends, values, reference="Universal time (UT)", names="GHI;BHI;DHI;BNI"):
    header = (
        "# Coding: utf-8\n# Latitude (positive North, ISO 19115): 48.0000\n"
        "# Longitude (positive East, ISO 19115): 12.0000\n# Altitude (m): 450.00\n"
        f"# Time reference: {reference}\n# noValue: nan\n#\n# Observation period;{names}\n"
    )
    form = "%Y-%m-%dT%H:%M:%S.0"
    ghi, dni, dhi = values.to_numpy().T
    periods = starts.strftime(form) + "/" + ends.strftime(form)
    return header + rows(";", period=periods, ghi=ghi, bhi=ghi - dhi, dhi=dhi, dni=dni)


def test_cams(clean, save, assert_clean):
    assert_clean(at_site(open_weather(save(cams(clean.index - HOUR, clean.index, clean))), 450))


def test_cams_months_are_totals(save):
    edges = pd.date_range("2021-02", periods=3, freq="MS")
    totals = pd.DataFrame(np.outer([28 * 24, 31 * 24], [100, 110, 50]))
    weather = open_weather(save(cams(edges[:-1], edges[1:], totals)))
    np.testing.assert_allclose(weather.ghi, 100, rtol=1e-6)
    assert weather.time_bnds[1, 1] == edges[2]


def test_mcclear_is_no_weather(clean, save, assert_clean):
    names = ";".join(f"Clear sky {name}" for name in ("GHI", "BHI", "DHI", "BNI"))
    with pytest.warns(InputWarning, match="cloudless"):
        assert_clean(open_weather(save(cams(clean.index - HOUR, clean.index, clean, names=names))))


def solar_quarters(sunlight):
    """Quarter hours of true solar time in November, when the sun is 16 minutes fast."""
    starts = pd.date_range("2021-11-02", periods=192, freq="15min")
    fast = pvlib.solarposition.spa_python(starts.tz_localize("UTC"), 48, 12)["equation_of_time"]
    utc = starts - pd.to_timedelta(48 + fast.to_numpy(), "min")
    return starts, utc, sunlight(utc.tz_localize("UTC") + HOUR / 8, 48, 12)


@pytest.mark.parametrize("told_by", ["CAMS", "keyword", "heading"])
def test_true_solar_time(told_by, sunlight, save):
    starts, utc, values = solar_quarters(sunlight)
    if told_by == "CAMS":
        text, given = cams(starts, starts + HOUR / 4, values / 4, "True solar time (TST)"), {}
    else:
        heading = "time" if told_by == "keyword" else "True solar time"
        text = values.set_axis(starts.rename(heading)).to_csv()
        given = SITE | {"label": "start"} | ({"tz": "solar"} if told_by == "keyword" else {})
    weather = open_weather(save(text), **given)
    assert np.abs(weather.time_bnds.values[:, 0] - utc).max() < pd.Timedelta("4s")
    np.testing.assert_allclose(weather.ghi, values["ghi"], rtol=1e-5)


METEO_PLACE = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
METEO_NAMES = (
    "time,temperature_2m (°F),shortwave_radiation (W/m²),direct_radiation (W/m²),"
    "direct_normal_irradiance (W/m²),wind_speed_10m (km/h)\n"
)


def meteo(clean, hours, **front):
    times = (clean.index + hours * HOUR).strftime("%Y-%m-%dT%H:%M")
    ghi, dni, dhi = clean.to_numpy().T
    return rows(**front, time=times, t=50, ghi=ghi, bhi=ghi - dhi, dni=dni, wind=36)


def test_open_meteo_keeps_one_offset(clean, save, assert_clean):
    """Downloaded in winter, so that these June days are not in summer time."""
    text = f"{METEO_PLACE}48.0,12.0,450.0,3600,Europe/Berlin,GMT+1\n\n"
    text += f"time,temperature_2m (°C)\n2021-06-12T10:15,3\n\n{METEO_NAMES}{meteo(clean, 1)}"
    text += "\ntime,shortwave_radiation_sum (MJ/m²)\n2021-06-12,30\n2021-06-13,30\n"
    weather = at_site(open_weather(save(text)), 450)
    assert_clean(weather)
    assert (weather.temp_air[0], weather.wind_speed[0]) == pytest.approx((10, 10), rel=1e-5)


def test_open_meteo_for_two_places(clean, save, assert_clean):
    text = f"location_id,{METEO_PLACE}0,48.0,12.0,450.0,7200,A,B\n1,48.1,12.0,9.0,0,GMT,GMT\n\n"
    text += f"location_id,{METEO_NAMES}{meteo(clean, 2, n=0)}{meteo(clean, 0, n=1)}"
    weather = open_weather(save(text))
    assert weather.altitude.values.tolist() == [450, 9]
    for site in range(2):
        assert_clean(weather.isel(site=site))


def test_open_meteo_as_a_workbook(clean, tmp_path, assert_clean):
    text = f"{METEO_PLACE}48.0,12.0,450.0,3600,Europe/Berlin,CET\n\n{METEO_NAMES}{meteo(clean, 1)}"
    cells = pd.DataFrame([line.split(",") for line in text.splitlines()])
    cells.to_excel(tmp_path / "a.xlsx", header=False, index=False)
    assert_clean(at_site(open_weather(tmp_path / "a.xlsx"), 450))


def test_open_meteo_as_json(clean, save):
    place = {"latitude": 48, "longitude": 12, "utc_offset_seconds": 7200, "elevation": 450}
    instants = (clean.index - HOUR / 2).as_unit("s")
    hourly = {"time": instants.asi8.tolist(), "shortwave_radiation_instant": list(clean["ghi"])}
    weather = at_site(open_weather(save(json.dumps(place | {"hourly": hourly}), "a.json")))
    assert (weather.time_bnds[0] == np.datetime64("2021-06-12T00:30")).all()
    midnights = pd.date_range("2021-06-12T00:00+02:00", periods=2, unit="s")
    daily = {"time": midnights.asi8.tolist(), "shortwave_radiation_sum": [25.92, None]}
    weather = open_weather(save(json.dumps(place | {"daily": daily}), "a.json"))
    assert weather.time_bnds[0, 0] == np.datetime64("2021-06-12")
    np.testing.assert_allclose(weather.ghi, [300, np.nan], rtol=1e-6)


def ninja(clean, units, params, **columns):
    units = {"time": "UTC", "local_time": "Europe/Berlin"} | units
    said = {"units": units, "params": {"local_time": True, "lat": "48", "lon": "12"} | params}
    text = "# Renewables.ninja Weather (Point API) - 48.000, 12.000 - Version: 1.3\n"
    text += f"# Units: time in UTC, local_time in Europe/Berlin\n# {json.dumps(said)}\n"
    utc, local = ((clean.index + n * HOUR).strftime("%Y-%m-%d %H:%M") for n in (-1, 1))
    return text + ",".join(units) + "\n" + rows(utc=utc, local=local, **columns)


def test_ninja_weather(clean, save, assert_clean):
    text = ninja(clean, {"t2m": "°C", "swgdn": "W/m²"}, {}, t=20, ghi=clean["ghi"])
    weather = at_site(open_weather(save(text)))
    assert_clean(weather, ["ghi"])
    assert weather.temp_air[0] == 20


def test_ninja_pv_is_in_the_plane_of_the_panels(clean, save, assert_clean):
    units = dict.fromkeys(["irradiance_direct", "irradiance_diffuse"], "kW/m²")
    parts = {"b": (clean["ghi"] - clean["dhi"]) / 1000, "d": clean["dhi"] / 1000}
    level = ninja(clean, units, {"tilt": "0", "tracking": "0"}, **parts)
    assert_clean(open_weather(save(level)), ["ghi", "dhi"])
    with pytest.raises(InputError, match="tilted"):
        open_weather(save(ninja(clean, units, {"tilt": "35", "tracking": "0"}, **parts)))


@pytest.mark.parametrize(("seconds", "kelvin"), [(3600, 273.15), (1, 0)])
def test_era5_as_downloaded_and_after_a_script(seconds, kelvin, clean, save, assert_clean):
    ghi, _, dhi = clean.to_numpy().T * seconds
    text = "valid_time,u10,v10,t2m,ssrd,fdir,latitude,longitude\n"
    times = clean.index.tz_localize(None)
    text += rows(time=times, u=3, v=4, t=20 + kelvin, ghi=ghi, bhi=ghi - dhi, **SITE)
    weather = at_site(open_weather(save(text)))
    assert_clean(weather, ["ghi", "dhi"])
    assert (weather.temp_air[0], weather.wind_speed[0]) == pytest.approx((20, 5), rel=1e-5)


def test_era5_by_day_could_be_sums_or_means(save):
    text = "valid_time,ssrd,latitude,longitude\n2021-06-12,1e6,48,12\n2021-06-13,1e6,48,12\n"
    with pytest.raises(InputError, match="units="):
        open_weather(save(text))


@pytest.mark.parametrize("form", ["csv", "json"])
def test_pvgis_monthly(form, save):
    months = [{"year": 2020, "month": 2, "H(h)_m": 69.6, "Kd": 0.5, "T2m": 3.0}]
    months += [{"year": 2020, "month": 3, "H(h)_m": 74.4, "Kd": 0.5, "T2m": 6.0}]
    site = {"latitude": 48, "longitude": 12, "elevation": 450}
    text = json.dumps({"inputs": {"location": site}, "outputs": {"monthly": months}})
    if form == "csv":
        text = (
            "Latitude (decimal degrees):\t48.000\nLongitude (decimal degrees):\t12.000\n"
            "Radiation database:\tPVGIS-SARAH3\nOptimal slope angle (deg.): \n\n"
            "year\t\tmonth\t\tH(h)_m\t\tKd\t\tT2m\n2020\t\tFeb\t\t69.6\t\t0.5\t\t3.0\n"
            "2020\t\tMar\t\t74.4\t\t0.5\t\t6.0\n\nH(h)_m: Irradiation on horizontal plane\n\n"
            "PVGIS (c) European Union, 2001-2025"
        )
    weather = at_site(open_weather(save(text, f"a.{form}")))
    np.testing.assert_allclose([weather.ghi, weather.dhi * 2], 100, rtol=1e-6)
    assert weather.temp_air[1] == 6
    with pytest.raises(InputError, match="no series of global horizontal"):
        open_weather(save(text.replace("H(h)_m", "H(i_opt)_m"), f"a.{form}"))


def test_solcast(clean, save, assert_clean):
    ends, starts = ((clean.index - n * HOUR).strftime("%Y-%m-%dT%H:%M:%SZ") for n in (0, 1))
    old = "PeriodEnd,PeriodStart,Period,Ghi,Dni,Dhi,AirTemp\n"
    old += rows(end=ends, start=starts, period="PT60M", **clean, t=20)
    new = "air_temp,ghi,dni,dhi,gti,period_end,period\n"
    local = [time.isoformat() for time in clean.index.tz_convert("Europe/Berlin")]
    new += rows(t=20, **clean, gti=1, end=local, period="PT60M")
    listed = clean.assign(air_temp=20, period_end=ends.str.replace("Z", ".0000000Z"), period="PT1H")
    for weather in (
        open_weather(save(old, "48.0_12.0_Solcast_PT60M.csv")),
        open_weather(save(new, "csv_48.0_12.0_fixed_30_180_PT60M.csv")),
        open_weather(save(json.dumps({"forecasts": listed.to_dict("records")}), "a.json"), **SITE),
    ):
        assert_clean(at_site(weather))
        assert weather.temp_air[0] == 20


def solargis(times, values, day="Date", about="", units="Wh/m2"):
    header = (
        "#HOURLY VALUES OF SOLAR RADIATION\n#\n#File type: Solargis_TS60\n#Site name: A, B (DE)\n"
        "#Latitude: 48.000000\n#Longitude: 12.000000\n#Elevation: 450.0 m a.s.l.\n#\n#Columns:\n"
        "#Date - Date of measurement, format DD.MM.YYYY\n"
        f"#Time - Time of measurement, time reference UTC+1, time step 60 min, time format{about}\n"
        + "".join(
            f"#{n} - Irradiation [{units}], no data value -9\n" for n in ("GHI", "DNI", "DIF")
        )
        + f"#TEMP - Air temperature at 2 m [deg. C]\n#\n#Data:\n{day};Time;GHI;DNI;DIF;TEMP\n"
    )
    days = times.strftime("%d.%m.%Y") if day == "Date" else times.day_of_year
    return header + rows(";", day=days, time=times.strftime("%H:%M"), **values, t=-9.0)


@pytest.mark.parametrize(("minutes", "about"), [(30, ""), (60, ", end of the interval")])
def test_solargis(minutes, about, clean, save, assert_clean):
    text = solargis(clean.index + minutes * HOUR / 60, clean / 1000, about=about, units="kWh/m2")
    weather = at_site(open_weather(save(text)), 450)
    assert_clean(weather)
    assert weather.temp_air[0] == -9


def test_solargis_typical_year_and_doubtful_label(clean, save):
    weather = open_weather(save(solargis(clean.index + HOUR / 2, clean, "Day")))
    assert weather.time_bnds[0, 0] == np.datetime64("1990-06-12T00")
    with pytest.raises(InputError, match="label="):
        open_weather(save(solargis(clean.index + HOUR, clean)))


def test_solaranywhere(clean, save, assert_clean):
    text = '0,A,NA,1,48,12,450,"Type: Timeseries / Averaging Method: End of Period"\n'
    text += "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,ObservationTime(GMT)\n"
    local, utc = ((clean.index + n * HOUR).strftime("%m/%d/%Y %H:%M") for n in (1, 0))
    assert_clean(open_weather(save(text + rows(a=local, ghi=clean["ghi"], b=utc))), ["ghi"])


KNMI = (
    "# SOURCE: ROYAL NETHERLANDS METEOROLOGICAL INSTITUTE (KNMI)\n"
    "# STN         LON(east)   LAT(north)  ALT(m)      NAME\n"
    "# 260         12.000      48.000      -3.30       De Een\n"
    "# 261         12.100      48.000      1.90        De Ander\n"
    "# YYYYMMDD  : datum (YYYY=jaar,MM=maand,DD=dag); date (YYYY=year,MM=month,DD=day)\n"
)


@pytest.mark.parametrize("stations", [[260], [260, 261]])
def test_knmi_hours(stations, clean, save, assert_clean):
    starts = clean.index - HOUR
    days, hours, joules = starts.strftime("%Y%m%d"), starts.hour + 1, clean["ghi"] * 0.36
    text = KNMI + "# STN,YYYYMMDD,   HH,   FH,    T,    Q,    P\n#\n"
    text += "".join(
        rows(n=f"  {n}", d=days, h=hours, f=35, t=-99, q=joules, p="") for n in stations
    )
    weather = open_weather(save(text, "result.txt"))
    assert weather.ghi.size == 72 * len(stations)
    first = weather.isel(site=0, missing_dims="ignore")
    assert_clean(at_site(first, -3.3), ["ghi"])
    assert (first.temp_air[0], first.wind_speed[0]) == pytest.approx((-9.9, 3.5))


def test_knmi_legends_are_no_headings(save):
    text = KNMI + "# STN,YYYYMMDD,HH,T,Q\n  260,20210612,11,150,288\n  260,20210612,12,150,288\n"
    np.testing.assert_allclose(open_weather(save(text)).ghi, 800, rtol=1e-6)


def test_knmi_days(save):
    text = (
        KNMI
        + "# STN,YYYYMMDD,   TG,    Q\n  260,20210612,  150, 2592\n  260,20210613,  150,     \n"
    )
    np.testing.assert_allclose(open_weather(save(text)).ghi, [300, np.nan], rtol=1e-6)


def test_dwd_hours_of_solar_time_in_an_archive(sunlight, tmp_path):
    solar = pd.date_range("2021-06-12 01:00", periods=72, freq="h")
    ends = solar - pd.to_timedelta(48 - (np.arange(72) > 36), "min")
    values = sunlight((ends - HOUR / 2).tz_localize("UTC"), 48, 12)
    ghi, _, dhi = values.to_numpy().T * 0.36
    ghi[12] = -999
    text = "STATIONS_ID;MESS_DATUM;QN_592;FD_LBERG;FG_LBERG;MESS_DATUM_WOZ;eor\n"
    times = [each.strftime("%Y%m%d%H:%M") for each in (ends, solar)]
    text += rows(";", n="   183", utc=times[0], qn=1, d=dhi, g=ghi, woz=times[1], eor="eor")
    with zipfile.ZipFile(tmp_path / "stundenwerte_ST_00183_row.zip", "w") as archive:
        archive.writestr("produkt_st_stunde_20210612_20210615_00183.txt", text)
        archive.writestr(
            "Metadaten_Geographie_00183.txt",
            "Stations_id;Stationshoehe;Geogr.Breite;Geogr.Laenge;von_datum;bis_datum;Name\n"
            "  183;  40.00; 47.9000; 12.1000;19500101;19991231;A\n"
            "  183; 450.00; 48.0000; 12.0000;20000101;        ;A\n",
        )
    weather = at_site(open_weather(archive.filename), 450)
    np.testing.assert_array_equal(weather.time_bnds, np.stack([ends - HOUR, ends], 1))
    np.testing.assert_allclose(weather.dhi, values["dhi"], rtol=1e-5)
    assert np.flatnonzero(weather.ghi.isnull()).tolist() == [12]


@pytest.mark.parametrize(("year", "ahead"), [(1999, 1), (2000, 0)])
def test_dwd_minutes_were_in_cet(year, ahead, sunlight, save):
    ends = pd.date_range(f"{year}-06-12", periods=288, freq="10min")
    ghi = sunlight((ends - HOUR / 12).tz_localize("UTC"), 48, 12)["ghi"]
    text = "STATIONS_ID;MESS_DATUM;  QN;DS_10;GS_10;eor\n"
    times = (ends + ahead * HOUR).strftime("%Y%m%d%H%M")
    text += rows(";", n=183, time=times, qn=3, d=-999, g=(ghi * 0.06).round(4), eor="eor")
    weather = open_weather(save(text), **SITE)
    np.testing.assert_array_equal(weather.time_bnds[:, 1], ends)
    np.testing.assert_allclose(weather.ghi, ghi, rtol=1e-5)


@pytest.mark.parametrize("form", ["raw", "plain", "hourly"])
def test_midc(form, clean, save, assert_clean):
    local = clean.index - 7 * HOUR
    dates = local.strftime("%m/%d/%Y")
    clock = {
        "raw": {"Year": local.year, "DOY": local.day_of_year, "MST": local.hour * 100},
        "plain": {"DATE (MM/DD/YYYY)": dates, "MST": local.strftime("%H:%M")},
        "hourly": {"DATE (MM/DD/YYYY)": dates, "HOUR-MST": local.hour},
    }[form]
    names = ["Global 40-South PSP", "Global LI-200", "Global CMP22 (vent/cor)", "Direct NIP"]
    names = [f"{name} [W/m^2]" for name in (*names, "Diffuse 8-48")] + ["Dry Bulb Temp [deg C]"]
    text = ",".join([*clock, *("Avg " * (form == "hourly") + name for name in names)]) + "\n"
    weather = open_weather(save(text + rows(**clock, a=1, b=2, **clean, t=20)), **SITE)
    assert_clean(weather)
    assert weather.temp_air[0] == 20


def test_a_sidecar_outranks_a_header(clean, save):
    text = sam(clean, "GHI,Other", a=0, b=clean["ghi"])
    weather = open_weather(save(text, lat=48.1, variables={"ghi": "Other"}))
    assert weather.lat == 48.1
    np.testing.assert_allclose(weather.ghi, clean["ghi"], rtol=1e-6)


def test_a_download_that_was_cut_short(save):
    with pytest.raises(InputError, match="open-meteo but is cut short"):
        open_weather(save('{"latitude": 48, "utc_offset_seconds": 0, "hourly": {"ti', "a.json"))
