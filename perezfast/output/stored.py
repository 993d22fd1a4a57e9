"""Results read back, and their means over time."""

import calendar
from pathlib import Path

import numpy as np
import xarray as xr

from perezfast.errors import InputError, Keyword
from perezfast.output.captions import flag_meanings
from perezfast.output.destination import store_attributes
from perezfast.output.metadata import FORMAT_ATTRIBUTE, check_version
from perezfast.weather.time.calendars import DAY

MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
LONGEST_MONTH = 31 * DAY
LEAST_COVERAGE = 0.95  # of the time; one month missing from a year is too much


def open_result(path: Path) -> xr.Dataset | None:
    """A NetCDF or Zarr result, lazily; None if ``path`` is something else."""
    if path.is_dir() and store_attributes(path) is None:
        return None
    try:
        result = xr.open_dataset(path, engine="zarr" if path.is_dir() else "netcdf4")
    except (OSError, ValueError):
        return None
    if FORMAT_ATTRIBUTE not in result.attrs and "perezfast_parameters" not in result.attrs:
        result.close()
        return None
    check_version(result.attrs, path)
    if result.nbytes > 2**28:
        result = result.chunk({dim: "auto" if dim == "time" else -1 for dim in result.dims})
    mappings = [name for name in result if "grid_mapping_name" in result[name].attrs]
    return result.set_coords([*mappings, *{"time_bnds"} & result.keys()])


def step_dim(field: xr.DataArray) -> str | None:
    """The dimension of time. A result may have both: a tilt for each month, and hours of light."""
    return next((dim for dim in ("time", "month") if dim in field.dims), None)


def steps_along(result: xr.Dataset, dim: str) -> tuple[np.ndarray, np.ndarray]:
    """Each step's length in seconds, and the month in which it lies."""
    if dim == "month":
        months = result["month"].values.astype(int)
        return MONTH_DAYS[months - 1] * DAY, months
    start, end = result["time_bnds"].values.T
    lengths = np.asarray(end - start, "m8[s]").astype(float)
    middle = xr.DataArray(start + (end - start) / 2)
    return (lengths if lengths.any() else np.ones_like(lengths)), middle.dt.month.values


def dates_of(result: xr.Dataset) -> str:
    """The first and last day behind a result, where it says them."""
    first, end = (str(result.attrs.get(f"time_coverage_{e}", ""))[:10] for e in ("start", "end"))
    if "time_bnds" not in result.variables:
        return first and f"{first} until {end}"
    bounds = result["time_bnds"].values.reshape(-1, 2)
    # A step that ends at midnight belongs to the day before.
    within = bounds[-1, 1] - (bounds[-1, 1] - bounds[-1, 0]) / 1000
    days = xr.DataArray([bounds[0, 0], within]).dt.strftime("%Y-%m-%d").values
    # The input may fill only a part of the first and last period.
    return " to ".join(dict.fromkeys([max(days[0], first), min(days[1], end or days[1])]))


def in_month(result: xr.Dataset, name: str, month: int | None) -> xr.Dataset:
    """The steps of one month of the year, or all if ``month`` is None."""
    if not month:
        return result
    if (dim := step_dim(result[name])) is None:
        raise InputError(f"{name} has no months to choose from: leave out ", Keyword("month"))
    lengths, months = steps_along(result, dim)
    if month not in months or lengths.max() > LONGEST_MONTH:
        raise InputError(f"there is no value for {calendar.month_name[month]} alone")
    return result.isel({dim: months == month})


def _mean(result: xr.Dataset, field: xr.DataArray, dim: str) -> xr.DataArray:
    lengths = steps_along(result, dim)[0]
    weights = xr.DataArray(lengths / lengths.sum(), dims=dim)
    if "coverage" in result and field.name != "coverage" and dim in result["coverage"].dims:
        # A period that the input only touches counts for little, and is no gap.
        weights = (weights * result["coverage"]).fillna(0)
        # Nor is the part of a region that never has data, such as its sea.
        most = weights.max([other for other in weights.dims if other not in (dim, "region")])
        weights = weights / most.sum(dim)
    covered = (field.notnull() * weights).sum(dim)
    least = 1e-9 if field.attrs.get("units") == "degree" else LEAST_COVERAGE  # none in the dark
    if field.name != "optimal_azimuth":
        return (field * weights).sum(dim) / covered.where(covered >= least)
    parts = xr.ufuncs.sin, xr.ufuncs.cos
    east, north = ((part(field * np.pi / 180) * weights).sum(dim) for part in parts)
    return (xr.ufuncs.arctan2(east, north) * 180 / np.pi % 360).where(covered >= least)


def _any_flag(flag: xr.DataArray, dim: str) -> xr.DataArray:
    bits = flag.fillna(0).astype(int)
    raised = [(bits & mask).max(dim) for mask in flag_meanings(flag)]
    return sum(raised[1:], raised[0])


def mean_over_time(
    result: xr.Dataset, name: str, month: int | None = None
) -> tuple[xr.DataArray, str]:
    """The mean of a variable, each step weighted by its length, and the period in words.

    A cell that lacks more than 5 % of the time has no mean, since a gap in winter or at night would
    pass for a sunnier place. A flag has every bit that any step has.
    """
    result = in_month(result, name, month)
    field, dates = result[name], dates_of(result)
    if (dim := step_dim(field)) is None:
        return field, dates
    months = result["month"].values if dim == "month" else [month] if month else []
    names = ", ".join(calendar.month_name[number] for number in months if len(months) < 12)
    if "flag_masks" in field.attrs:
        value, words = _any_flag(field, dim), names or "in any step"
    else:
        value, words = _mean(result, field, dim), f"{names or 'annual' * (dim == 'month')} mean"
    period = ", ".join(filter(None, (words.strip(), dates)))
    return value.rename(name).assign_attrs(field.attrs), period
