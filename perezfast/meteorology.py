"""Wind, humidity, degree-days and precipitation: sections 7 and 8 of NASA's SSE methodology.

Every input is a DataArray with a ``units`` attribute, and a result is lazy if its input is.
"""

import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.data.tables import numbers, rows_of
from perezfast.errors import InputError, InputWarning, Keyword, check_choice
from perezfast.units import conversion
from perezfast.weather.combine.one_file import TimeAxis, time_axis_of
from perezfast.weather.providers.variables import secondary_conversion
from perezfast.weather.space.coordinates import find_axis, locate
from perezfast.weather.space.regrid import regular, weights_between
from perezfast.weather.time.calendars import DAY, MONTH, Calendar
from perezfast.weather.time.steps import spacing_of

__all__ = ["degree_days", "precipitation", "relative_humidity", "wind_at_10m"]

_WATER_TO_AIR = 0.62198  # molar masses
_SATURATION_AT_ZERO = 611.2  # Pa, in the WMO's Magnus formula
_DAYS_IN_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def wind_at_10m(
    wind_50m: xr.DataArray,
    vegetation: str | xr.DataArray = "airport_grass",
    legend: Mapping[int, str] | Mapping[float, str] | Mapping[str, str] | None = None,
) -> xr.DataArray:
    """Wind speed at 10 m from that at 50 m, in m s⁻¹, by table 12.

    Parameters
    ----------
    wind_50m
        Wind speed 50 m above the ground. South of the equator, the table's months move by six.
    vegetation
        A name, or a map of them on the wind's grid.
    legend
        For a map of codes, the name of each.

    Examples
    --------
    >>> wind = xr.DataArray(10.0, attrs={"units": "m s-1"})
    >>> round(float(wind_at_10m(wind, "water")), 1)
    8.5
    """
    wind = _converted(wind_50m, "wind_50m", "m s-1", "wind_speed")
    table = rows_of("wind_ratios.csv")
    names = [row[0] for row in table]
    ratios = np.vstack([numbers(table, 2), np.full(12, np.nan)]).astype(np.float32)

    cover = vegetation if isinstance(vegetation, xr.DataArray) else xr.DataArray(str(vegetation))
    _check_same_grid(wind_50m=wind, vegetation=cover)
    codes, kinds = pd.factorize(cover.values.ravel())
    if legend is None and kinds.dtype.kind in "fiu":
        raise InputError(
            "vegetation holds codes: name them, as in ", Keyword("legend", {12: "crop"})
        )
    if legend and (unnamed := [kind for kind in kinds.tolist() if kind not in legend]):
        raise InputError(f"legend has no name for vegetation {unnamed[0]!r}: give one for each")
    named = [legend[kind] if legend else kind for kind in kinds.tolist()]
    used = [names.index(check_choice("vegetation", name, names)) for name in named]
    rows = xr.Variable(cover.dims, np.array([*used, -1])[codes].reshape(cover.shape))

    month = shift = xr.Variable((), 0)
    if np.ptp(ratios[used], axis=1).any():
        wind, axis = _with_time_axis(wind, "wind_50m")
        months = axis.calendar.months(axis.stamps) if axis.calendar else axis.stamps - 1
        month = xr.Variable(axis.dim, months) if axis.dim else xr.Variable((), months[0])
        if (lat := find_axis(wind.to_dataset(name="_wind"), "lat")) is None:
            raise InputError(
                "wind_50m has no latitude, which sets the season: add a lat coordinate"
            )
        shift = 6 * (lat.to_base_variable() < 0)

    def scale(
        speed: np.ndarray, row: np.ndarray, month: np.ndarray, shift: np.ndarray
    ) -> np.ndarray:
        return speed * ratios[row, (month + shift) % 12]

    result = xr.apply_ufunc(
        scale, wind, rows, month, shift, dask="parallelized", output_dtypes=[wind.dtype]
    )
    return _labelled(result, "wind_speed", "m s-1", "wind speed at 10 m")


def relative_humidity(
    specific_humidity: xr.DataArray, temp_air: xr.DataArray, pressure: xr.DataArray
) -> xr.DataArray:
    """Relative humidity over liquid water, in %. It is not capped at 100.

    Parameters
    ----------
    specific_humidity, temp_air, pressure
        On the same cells and steps, in units such as kg kg⁻¹, °C and Pa.

    Examples
    --------
    >>> def value(number, units):
    ...     return xr.DataArray(number, attrs={"units": units})
    >>> round(float(relative_humidity(value(7.3, "g/kg"), value(20, "degC"), value(1000, "hPa"))))
    50
    """
    from pvlib.atmosphere import rh_from_tdew

    humidity = _converted(specific_humidity, "specific_humidity", "kg kg-1")
    if specific_humidity.attrs["units"] in ("%", "percent"):
        raise InputError("specific_humidity is in %, like a relative one: give kg kg-1 or g kg-1")
    temperature = _converted(temp_air, "temp_air", "degC", "temp_air")
    pressure = _converted(pressure, "pressure", "Pa", "pressure")
    _check_same_grid(specific_humidity=humidity, temp_air=temperature, pressure=pressure)
    vapour = humidity * pressure / (_WATER_TO_AIR + (1 - _WATER_TO_AIR) * humidity)
    # pvlib takes a dew point. Humidity is linear in vapour pressure, so any one serves.
    result = vapour / _SATURATION_AT_ZERO * rh_from_tdew(temperature, 0.0)
    result = result.astype(np.result_type(vapour.dtype, temperature.dtype))
    return _labelled(result, "relative_humidity", "%", "relative humidity")


def degree_days(
    temp_air: xr.DataArray, base: float = 18.0, aggregate: Literal["month", "year"] | None = None
) -> xr.Dataset:
    """``heating`` and ``cooling`` degree-days below and above ``base`` °C, from daily means.

    Parameters
    ----------
    temp_air
        Monthly or daily means, or even steps of up to 6 hours.
    base
        In °C.
    aggregate
        Sum over each ``"month"`` or ``"year"``. Unset: each day, or each month of monthly means.

    Returns
    -------
    xarray.Dataset
        In K day. A period that lacks a value is NaN.

    Examples
    --------
    >>> days = {"time": pd.date_range("2021-01-01", periods=31)}
    >>> january = xr.DataArray(np.full(31, 8.0), days, attrs={"units": "degC"})
    >>> degree_days(january, aggregate="month")["heating"].item()
    310.0
    """
    if not isinstance(base, Real) or not -50 <= base <= 50:
        raise InputError(f"base cannot be {base!r}: give °C, from -50 to 50")
    if aggregate is not None:
        check_choice("aggregate", aggregate, ("month", "year"))
    means, axis = _with_time_axis(_converted(temp_air, "temp_air", "degC", "temp_air"), "temp_air")
    dim, calendar, spacing = axis.dim, axis.calendar, spacing_of(np.unique(axis.stamps))
    if dim is None or spacing is None or np.unique(axis.stamps).size < axis.stamps.size:
        raise InputError(
            "temp_air has one time stamp, or repeats one: give a series of distinct steps"
        )
    means = means.drop_vars([name for name in means.coords if dim in means[name].dims])

    if calendar is None:
        means = means.assign_coords({dim: axis.stamps})
        days = _DAYS_IN_MONTH[axis.stamps - 1]
    else:
        means, days = _whole_periods(means, dim, axis.stamps, calendar, spacing, aggregate)
    if days.max() > 1:
        warnings.warn(
            "monthly means hide the days that cross the base, so mild months get too few "
            "degree-days: give daily or hourly temperatures",
            InputWarning,
            stacklevel=2,
        )
    excess = (means - float(base)) * xr.Variable(dim, days.astype(means.dtype))
    totals = xr.Dataset({"heating": (-excess).clip(0), "cooling": excess.clip(0)})
    if calendar and aggregate:
        totals = totals.resample({dim: "MS" if aggregate == "month" else "YS"}).sum(skipna=False)
    elif aggregate == "year":
        totals = totals.reindex({dim: np.arange(1, 13)}).sum(dim, skipna=False)
    for name in totals:
        totals[name].attrs = {
            "units": "K day",
            "long_name": f"{name} degree-days, base {base:g} °C",
        }
    return totals


def _whole_periods(
    values: xr.DataArray,
    dim: str,
    stamps: np.ndarray,
    calendar: Calendar,
    spacing: int,
    period: str | None,
) -> tuple[xr.DataArray, np.ndarray]:
    """Means of days or months, padded with NaN to whole periods; and the days in each."""
    months, span = calendar.months(stamps), 12 if period == "year" else 1
    first, last = months.min() // span * span, (months.max() // span + 1) * span
    edges = calendar.month_starts(np.arange(first, last + 1))
    if spacing == MONTH:
        values = values.assign_coords({dim: months}).reindex({dim: np.arange(first, last)})
    else:
        if (spacing > DAY / 4 and spacing != DAY) or DAY % spacing or np.ptp(stamps % spacing):
            raise InputError(
                "temp_air has uneven or unusual steps: give months, days, or even steps of up to "
                "6 hours"
            )
        start, end = edges[[0, -1]] if period else (stamps.min(), stamps.max() + DAY)
        edges = np.arange(start // DAY, end // DAY + 1) * DAY
        steps = np.arange(edges[0], edges[-1], spacing) + stamps[0] % spacing
        values = values.assign_coords({dim: stamps}).reindex({dim: steps})
        values = values.coarsen({dim: DAY // spacing}).reduce(np.mean)
    return values.assign_coords({dim: calendar.times(edges[:-1])}), np.diff(edges) / DAY


def precipitation(rate: xr.DataArray) -> xr.DataArray:
    """Precipitation in mm day⁻¹ on NASA's 1° cells.

    A coarser grid is interpolated bilinearly, as NASA did GPCP's. A finer one is averaged by area.

    Parameters
    ----------
    rate
        A grid of depth or mass of water over time, in units such as mm h⁻¹ or kg m⁻² s⁻¹.

    Examples
    --------
    >>> cells = {"lat": [-1.25, 1.25], "lon": [1.25, 3.75]}
    >>> rain = xr.DataArray(np.full((2, 2), 0.5), cells, attrs={"units": "mm h-1"})
    >>> round(float(precipitation(rain).sel(lat=0.5, lon=2.5)))
    12
    """
    rate = _in_mm_a_day(rate)
    source, renames = locate(rate.to_dataset(name="_rate"), rate.sizes, {})
    if len(source.spatial) < 2:
        raise InputError("precipitation is at a site or a list of sites: give a grid")
    target = regular(source, 1.0, None)
    variable = xr.Variable([renames.get(str(dim), dim) for dim in rate.dims], rate.data)
    moved = weights_between(source, target, 1.0).apply(variable.transpose(*source.sizes))
    scalars = {name: coord.variable for name, coord in rate.coords.items() if not coord.ndim}
    result = xr.DataArray(moved, {**scalars, **target.coords})
    return _labelled(result, "precipitation", "mm day-1", "precipitation")


def _in_mm_a_day(rate: xr.DataArray) -> xr.DataArray:
    """A rate of precipitation, by depth or by mass, in mm day⁻¹."""
    units = str(getattr(rate, "attrs", {}).get("units"))
    if conversion(units, "m") or conversion(units, "kg m-2"):
        raise InputError(
            f"precipitation in {units!r} is a total over an unstated time: set its units to a "
            f"rate, such as '{units} day-1' or '{units} h-1'"
        )
    as_mass = "kg m-2 day-1"  # a kilogram of water on a square metre is a millimetre
    return _converted(rate, "precipitation", as_mass if conversion(units, as_mass) else "mm day-1")


def _converted(field: xr.DataArray, name: str, target: str, role: str = "") -> xr.DataArray:
    """``field`` in ``target`` units. With a role, in any spelling that ``open_weather`` reads."""
    if not isinstance(field, xr.DataArray) or field.dtype.kind not in "fiu" or not field.size:
        raise InputError(f"{name} must be a DataArray of numbers, with a units attribute")
    units = str(field.attrs.get("units", "")).strip()
    if not units:
        raise InputError(f"{name} has no units: state them, as in .assign_attrs(units={target!r})")
    found = secondary_conversion(role, units) if role else conversion(units, target)
    if found is None:
        raise InputError(f"{name} has units {units!r}: give it in units such as {target!r}")
    return field.astype(np.result_type(field.dtype, np.float32)) * found[0] + found[1]


def _check_same_grid(**fields: xr.DataArray) -> None:
    """xarray would quietly keep only the shared cells, or cross two grids with each other."""
    widest = max(fields.values(), key=lambda field: field.ndim)
    try:
        xr.align(*fields.values(), join="exact", copy=False)
    except ValueError:
        fits = False
    else:
        fits = all(set(field.dims) <= set(widest.dims) for field in fields.values())
    if not fits:
        raise InputError(
            f"{', '.join(fields)} are on different grids or steps: give them the same dimensions "
            "and coordinates, such as with .reindex_like(..., method='nearest')"
        )


def _with_time_axis(field: xr.DataArray, name: str) -> tuple[xr.DataArray, TimeAxis]:
    axis = time_axis_of(field.to_dataset(name="_field"))
    if axis is None:
        raise InputError(f"{name} has no dates: give it a time coordinate, or month (1-12)")
    if axis.dim and axis.positions is not None:
        field = field.isel({axis.dim: axis.positions})
    return field, axis


def _labelled(field: xr.DataArray, name: str, units: str, long_name: str) -> xr.DataArray:
    field.name, field.attrs = name, {"units": units, "long_name": long_name}
    return field
