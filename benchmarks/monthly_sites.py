"""Daily and monthly means of hourly records, with what the hourly job makes of them."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pvlib
import xarray as xr

import perezfast as pf

ALBEDO = 0.2
SURFACES = {
    "40°": pf.Fixed(40),
    "wall": pf.Fixed(90),
    "east": pf.Fixed(90, 90),
    "west": pf.Fixed(90, 270),
    "1-axis": pf.SingleAxis(),
    "2-axis": pf.DualAxis(),
}
COMPONENTS = ["ghi", "dni", "dhi"]

_STATIONS = "albuquerque_2020", "lyngby_2016-17"
_STATIONS += tuple(f"surfrad_{name}_2023-24" for name in ("bon", "dra", "fpk", "gwn"))
_TYPICAL = {"miami": "12839.tm2", "sand_point": "703165TY.csv", "greensboro": "723170TYA.CSV"}


class Site(NamedTuple):
    """Tables in W m⁻² with a column for each component and surface, by local day and month."""

    name: str
    lat: float
    lon: float
    days: pd.DataFrame
    months: pd.DataFrame


def run(job: str, weather: xr.Dataset, **keywords: object) -> pd.DataFrame:
    """A job's result at one site, with a column for each component and surface."""
    wanted = {"outputs": [*COMPONENTS, "poa_global"], "albedo": ALBEDO, "units": "W m-2"}
    result = getattr(pf, job)(weather, list(SURFACES.values()), **wanted, **keywords)
    columns = {name: result[name].values for name in COMPONENTS}
    columns |= dict(zip(SURFACES, result["poa_global"].values.T, strict=True))
    return pd.DataFrame(columns, result.indexes["time"])


def _filled(weather: xr.Dataset) -> tuple[xr.Dataset, pd.Series]:
    """The record with no gaps, and which of its daylight steps were measured.

    Across a gap, GHI and DNI keep their ratios to a clear sky's.
    """
    given = weather[[name for name in COMPONENTS if name in weather]]
    steps = given.reset_coords(drop=True).to_dataframe()
    start, end = weather["time_bnds"].values[0]
    steps.index += start + (end - start) / 2 - steps.index[0]
    length = steps.index.diff().min()
    steps = steps.asfreq(length)
    place = {"lat": float(weather["lat"]), "lon": float(weather["lon"])}
    elevation = pvlib.solarposition.ephemeris(steps.index, *place.values())["elevation"].to_numpy()
    gaps = steps.isna().any(axis=1)
    if gaps.any():
        clear = pd.DataFrame(pvlib.clearsky.simplified_solis(elevation), steps.index)
        ratios = (steps / clear).mask(gaps | (elevation < 5)).interpolate(limit_direction="both")
        guess = (ratios * clear).fillna(0)
        guess["dhi"] = (guess["ghi"] - guess["dni"] * np.sin(np.radians(elevation))).clip(lower=0)
        steps = steps.mask(gaps, guess, axis=0)
    reading = {"units": "W m-2", "label": "center", "interval": length, "tz": "UTC"}
    return pf.open_weather(steps, **place, **reading), (~gaps).where(elevation > 0).astype(float)


def filled_record(source: Path | xr.Dataset) -> tuple[xr.Dataset, pd.Series]:
    """``_filled`` of the record in ``source``; of a grid, its first cell."""
    weather = pf.open_weather(source)
    return _filled(weather.isel(dict.fromkeys(weather["ghi"].dims[1:], 0)).load())


def site_of(name: str, source: Path | xr.Dataset) -> Site:
    """The record in ``source``; of a grid, its first cell. A month needs 70 % of its daylight."""
    weather, measured = filled_record(source)
    lat, lon = float(weather["lat"]), float(weather["lon"])
    steps = run("hourly", weather)
    steps.index = measured.index = measured.index + pd.Timedelta(hours=round(lon / 15))

    counts = steps["ghi"].resample("D").count()
    days = steps.resample("D").mean()[counts > 0.8 * counts.max()]
    months = days.resample("MS").mean()
    whole = days["ghi"].resample("MS").count() >= months.index.days_in_month - 1
    months = months[whole & (measured.resample("MS").mean()[months.index] >= 0.7)]
    days = days[days.index.to_period("M").to_timestamp().isin(months.index)]
    return Site(name, lat, lon, days, months)


def ten_paths(data: Path) -> dict[str, Path]:
    """Six stations and an ERA5 year from the folder ``data``, and pvlib's three typical years."""
    paths = {name.rpartition("_")[0]: data / f"stations/{name}_60min.csv" for name in _STATIONS}
    paths |= {name: Path(pvlib.__file__).parent / "data" / file for name, file in _TYPICAL.items()}
    paths["berlin_era5"] = data / "grids/era5_old_cds_berlin_2017.nc"
    return paths


def ten_sites(data: Path) -> list[Site]:
    return [site_of(name, path) for name, path in ten_paths(data).items()]


def climates(data: Path) -> list[Site]:
    """Eleven more stations, from the Sahel to Lapland."""
    paths = sorted((data / "climates").glob("*_60min.csv"))
    return [site_of(path.stem.rsplit("_", 2)[0], path) for path in paths]


def other_sites(paths: Iterable[Path]) -> list[Site]:
    """Records named after their files."""
    return [site_of(path.stem[:24], path) for path in paths]


def means_of(site: Site, job: str) -> pd.DataFrame:
    return site.months if job == "monthly" else site.days


def steps_of(starts: pd.DatetimeIndex, job: str) -> dict[str, tuple]:
    """The coordinates in time of the days or months that ``job`` takes."""
    ends = starts + (pd.offsets.MonthBegin() if job == "monthly" else pd.offsets.Day())
    bounds = ("time", "bnds"), np.stack([starts, ends], axis=1)
    return {"time": ("time", starts, {"bounds": "time_bnds"}), "time_bnds": bounds}


def weather_of(site: Site, job: str, given: Iterable[str] = ("ghi",)) -> xr.Dataset:
    """The site's means as the input of ``job``."""
    means = means_of(site, job)
    variables = {name: ("time", means[name].to_numpy(), {"units": "W m-2"}) for name in given}
    coords = steps_of(means.index, job) | {"lat": site.lat, "lon": site.lon}
    return pf.open_weather(xr.Dataset(variables, coords))


def by_month(table: pd.DataFrame) -> pd.DataFrame:
    """The monthly means of a table of days or months."""
    return table.groupby(table.index.to_period("M").to_timestamp()).mean()


def errors(site: Site, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """The relative error of each month, and of the sum of those months that have a value."""
    months = by_month(table)
    truth = site.months[months.columns].where(months.notna())
    days = months.index.days_in_month
    return months / truth - 1, months.mul(days, axis=0).sum() / truth.mul(days, axis=0).sum() - 1
