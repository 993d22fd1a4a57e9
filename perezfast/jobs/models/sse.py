"""``method="sse"``: sections 5 and 6 of NASA's methodology for its SSE data set (2006)."""

from functools import partial

import numpy as np
import xarray as xr

from perezfast.data import tables
from perezfast.engine import layout as at
from perezfast.errors import InputError, check_choice
from perezfast.jobs.execution.recipe import LIGHT, Recipe
from perezfast.jobs.execution.timeline import day_numbers, months_of_year, step_numbers
from perezfast.jobs.job import Method
from perezfast.jobs.terrain.shade import Arc
from perezfast.kernels.monthly import average_day
from perezfast.kernels.sun import distance_factors
from perezfast.weather.time.steps import Steps

# The day of each month whose declination is nearest to the month's mean (Klein 1977).
AVERAGE_DAYS = np.array([17.0, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344])


def average_days(solar_constant: float) -> np.ndarray:
    """The numbers of each month's average day (eq. 4), as (month, 1, field)."""
    declination = np.radians(23.45) * np.sin(2 * np.pi * (284 + AVERAGE_DAYS) / 365)
    return day_numbers(declination, distance_factors(AVERAGE_DAYS), solar_constant)[:, None]


def sse(
    weather: xr.Dataset,
    steps: Steps,
    solar_constant: float,
    diffuse: str | None,
    direct: str | None,
) -> Method:
    """The method, for days or months. Page's needs ``with_page_sites`` on the weather first."""
    if diffuse is None:
        diffuse = "input" if "dhi" in weather else "erbs"
    else:
        check_choice("diffuse", diffuse, ("erbs", "page"))
    if direct is None:
        direct = "staylor" if diffuse == "page" else "retscreen"
    check_choice("direct", direct, ("retscreen", "staylor"))
    if steps.kind == "monthly":
        numbers = average_days(solar_constant)[months_of_year(steps)]
    elif diffuse == "page":
        raise InputError("Page's method is for months: use diffuse 'erbs' with daily input")
    else:
        numbers = step_numbers(steps, 1, solar_constant)
    return Method(
        at.MEAN_GHI,
        numbers,
        partial(_write, steps.kind, diffuse, direct),
        {"job": steps.kind, "method": "sse", "diffuse": diffuse, "direct": direct},
        conserves=False,
        average_days=numbers if steps.kind == "monthly" else None,
        albedo_rule="from temperature" if "temp_air" in weather else None,
    )


def _write(kind: str, diffuse: str, direct: str, recipe: Recipe) -> None:
    given, flag = recipe.weather.variables, recipe.program.new_row()
    recipe.add(average_day.day())
    # Each flag keeps its bit whichever method is chosen.
    for meaning, raised_by in (
        ("clearness_outside_0.3_to_0.8", "erbs"),
        ("latitude_beyond_67", "page"),
    ):
        if diffuse != raised_by or kind == "daily":
            recipe.flag(meaning, recipe.feed(0.0))
            continue
        if diffuse == "page":
            recipe.add(average_day.page(flag, *(recipe.feed(given[f"page_{c}"]) for c in "ab")))
        else:
            recipe.add(average_day.erbs_monthly(flag))
        recipe.flag(meaning, flag)
    if diffuse == "input":
        recipe.feed(given["dhi"], at.MEAN_DHI, LIGHT)
        recipe.add(average_day.given_diffuse())
    elif kind == "daily":
        recipe.add(average_day.erbs_daily())
    recipe.add(average_day.short_day(flag))
    recipe.flag("daylight_under_4_hours", flag)

    recipe.collect("ghi", at.MEAN_GHI)
    recipe.collect("dhi", at.MEAN_DHI)
    whole_day = ["ghi", "dhi"]
    if direct == "staylor":
        recipe.add(average_day.staylor())
        recipe.collect("dni", at.MEAN_DNI)
        whole_day.append("dni")
    if recipe.albedo is None and recipe.program.planes:
        recipe.add(average_day.temperature_albedo(recipe.feed(given["temp_air"])))
    for hour in range(-11, 12):  # eq. 11 and 14 give no light at midnight, even if the sun is up
        recipe.add(average_day.whole_hour(hour * average_day.HOUR))
        arc = Arc((hour - 0.5) * average_day.HOUR, (hour + 0.5) * average_day.HOUR)
        recipe.light_planes(1 / 24, skip=whole_day, arc=arc._replace(days=30 * (kind != "daily")))


def with_page_sites(weather: xr.Dataset, steps: Steps, solar_constant: float) -> xr.Dataset:
    """``weather`` with ``page_a`` and ``page_b``, from a match of each twelve months."""
    ghi = weather["ghi"]
    months = steps.calendar.months(steps.middles) if steps.calendar else steps.stamps - 1
    if len(set(months % 12)) < 12:
        raise InputError(
            "Page's method matches a whole year: give all twelve months, or use diffuse 'erbs'"
        )
    a, b = xr.apply_ufunc(
        partial(_match, months, average_days(solar_constant)[:, 0].copy()),
        ghi.chunk({steps.dim: -1}) if ghi.chunks else ghi,
        weather["lat"],
        input_core_dims=[[steps.dim], []],
        output_core_dims=[[steps.dim]] * 2,
        dask="parallelized",
        output_dtypes=[np.float32] * 2,
    )
    return weather.assign(
        page_a=a.variable.transpose(*ghi.dims), page_b=b.variable.transpose(*ghi.dims)
    )


def _match(
    months: np.ndarray, days: np.ndarray, ghi: np.ndarray, lat: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    by_month = ghi.reshape(-1, len(months)).T
    lats = np.broadcast_to(lat, ghi.shape[:-1]).astype(np.float32).ravel()
    sites = tables.page_sites().astype(np.float32)
    found, site = np.empty((2, *by_month.shape), np.float32), np.empty((2, len(lats)), np.float32)
    years = (months - months[0]) // 12
    for year in np.unique(years):
        # A last, short year borrows the months that it lacks from the one before.
        last = min(months[0] + 12 * year + 11, months[-1])
        window = (months <= last) & (months > last - 12)
        twelve = np.full((12, len(lats)), np.nan, np.float32)
        twelve[months[window] % 12] = by_month[window]
        average_day.match_page_sites(twelve, lats, days, sites, site)
        found[:, years == year] = site[:, None]
    return found[0].T.reshape(ghi.shape), found[1].T.reshape(ghi.shape)
