"""Sections 7 and 8 of NASA's SSE methodology, for whatever the input has."""

import warnings
from collections.abc import Iterator

import numpy as np
import xarray as xr

from perezfast import meteorology
from perezfast.data.tables import rows_of
from perezfast.errors import InputError, InputWarning, check_choice
from perezfast.jobs.atlas.months import month_means
from perezfast.jobs.execution.timeline import durations, months_of_year
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.steps import Steps

SUMMED = ("heating_degree_days", "cooling_degree_days")  # the year's value is their total
DESCRIPTIONS = {
    "temp_air": ("degC", "air temperature"),
    "temp_air_range": ("K", "daily range of the air temperature"),
    "heating_degree_days": ("K day", "heating degree-days below 18 °C"),
    "cooling_degree_days": ("K day", "cooling degree-days above 18 °C"),
    "wind_speed": ("m s-1", "wind speed"),
    "wind_speed_50m": ("m s-1", "wind speed at 50 m"),
    "wind_speed_10m": ("m s-1", "wind speed at 10 m, from that at 50 m"),
    "pressure": ("Pa", "surface air pressure"),
    "relative_humidity": ("%", "relative humidity"),
    "precipitation": ("mm day-1", "precipitation"),
}
_FROM_MONTHS = "from monthly means, which hide the days that cross the base: a lower bound"
_MOST_HUMID = 150  # %


def check_vegetation(vegetation: str | xr.DataArray) -> None:
    """Refuse an unknown name, before any work is done."""
    if not isinstance(vegetation, xr.DataArray):
        check_choice("vegetation", vegetation, [row[0] for row in rows_of("wind_ratios.csv")])


def climate(weather: xr.Dataset, steps: Steps, vegetation: str | xr.DataArray) -> xr.Dataset:
    """The means of each month of the year, lazy if the weather is."""
    months = months_of_year(steps) + 1
    found = {
        name: month_means(weather[name], months)
        for name in ("temp_air", "wind_speed", "pressure")
        if name in weather
    }
    found |= _wind(weather, months, vegetation)
    parts = {
        "degree-days": _degree_days(weather, steps),
        "humidity": _humidity(weather, months),
        "precipitation": _precipitation(weather, steps, months),
    }
    for what, part in parts.items():
        try:
            found |= part
        except InputError as error:
            warning = InputWarning(f"the atlas has no {what}: ", error.message)
            warnings.warn(warning, stacklevel=4)
    cells = {dim: size for dim, size in weather["ghi"].sizes.items() if dim != steps.dim}
    fields = {}
    for name in filter(found.__contains__, DESCRIPTIONS):
        field, (units, long_name) = found[name], DESCRIPTIONS[name]
        attrs = {"units": units, "long_name": long_name}
        if name in SUMMED and steps.kind == "monthly":
            attrs["comment"] = _FROM_MONTHS
        values = field.variable.set_dims({"month": field.sizes["month"], **cells})
        fields[name] = xr.DataArray(values, {"month": field["month"].values}, attrs=attrs)
    return xr.merge([field.rename(name) for name, field in fields.items()], join="outer")


Fields = Iterator[tuple[str, xr.DataArray]]


def _degree_days(weather: xr.Dataset, steps: Steps) -> Fields:
    if "temp_air" not in weather or steps.dim not in weather["temp_air"].dims:
        return
    temperature = weather["temp_air"]
    if steps.calendar:  # a value belongs to the day in which its interval lies
        temperature = temperature.assign_coords(time=steps.calendar.times(steps.middles))
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # see _FROM_MONTHS
        totals = meteorology.degree_days(temperature)
    months = (totals["time"].dt.month if steps.calendar else totals["month"]).values
    days = 1 if steps.kind == "monthly" else totals["time"].dt.days_in_month
    for name in totals:
        yield f"{name}_degree_days", month_means(totals[name] * days, months)
    if steps.kind == "hourly":
        yield "temp_air_range", _daily_range(temperature.variable, steps)


def _daily_range(temperature: xr.Variable, steps: Steps) -> xr.DataArray:
    """Over whole UTC days. ``degree_days`` has checked that the steps are even."""
    assert steps.calendar
    spacing = int(np.diff(steps.middles).min())
    first, last = steps.middles[[0, -1]] // DAY
    every = np.arange(first * DAY, (last + 1) * DAY, spacing) + steps.middles[0] % spacing
    series = xr.DataArray(temperature, {"time": steps.middles}).reindex(time=every)
    days = series.coarsen(time=DAY // spacing)
    months = steps.calendar.months(np.arange(first, last + 1) * DAY) % 12 + 1
    return month_means(days.reduce(np.max) - days.reduce(np.min), months)


def _wind(weather: xr.Dataset, months: np.ndarray, vegetation: str | xr.DataArray) -> Fields:
    if "wind_speed_50m" in weather:
        high = weather["wind_speed_50m"]
    elif {"wind_u_50m", "wind_v_50m"} <= weather.keys():
        high = (weather["wind_u_50m"] ** 2 + weather["wind_v_50m"] ** 2) ** 0.5
    else:
        return
    means = month_means(high, months).assign_attrs(units="m s-1")
    yield "wind_speed_50m", means
    places = {name: weather[name].variable for name in ("lat", "lon")}
    placed = means.assign_coords(
        {n: v for n, v in places.items() if set(v.dims) <= set(means.dims)}
    )
    yield "wind_speed_10m", meteorology.wind_at_10m(placed, vegetation)


def _humidity(weather: xr.Dataset, months: np.ndarray) -> Fields:
    if "relative_humidity" in weather:
        humidity = weather["relative_humidity"]
    elif {"temp_dew", "temp_air"} <= weather.keys():
        from pvlib.atmosphere import rh_from_tdew

        humidity = rh_from_tdew(weather["temp_air"], weather["temp_dew"])
    elif {"specific_humidity", "temp_air", "pressure"} <= weather.keys():
        parts = weather["specific_humidity"], weather["temp_air"], weather["pressure"]
        humidity = meteorology.relative_humidity(*parts)
    elif {"temp_dew", "specific_humidity"} & weather.keys():
        raise InputError("it needs the air temperature, and with specific humidity the pressure")
    else:
        return
    is_possible = (humidity >= 0) & (humidity <= _MOST_HUMID)  # others are codes for a gap
    yield "relative_humidity", month_means(humidity.where(is_possible), months)


def _precipitation(weather: xr.Dataset, steps: Steps, months: np.ndarray) -> Fields:
    if (rate := weather.get("precipitation")) is not None:
        yield "precipitation", month_means(rate.where(rate > -1), months)
    elif "precipitation_total" in weather:
        totals = weather["precipitation_total"].variable
        totals = totals.where(totals > -1)
        daily = totals * xr.Variable(steps.dim, DAY / durations(steps))
        yield "precipitation", month_means(xr.DataArray(daily), months)
