"""How much the years differ: their mean, P50, P90 and standard deviation."""

import warnings

import numpy as np
import xarray as xr

from perezfast.errors import InputError, InputWarning, Keyword
from perezfast.jobs.execution.timeline import durations
from perezfast.jobs.periods import Periods
from perezfast.weather.time.steps import Steps

_WHOLE = 0.97  # of a year: less, and a missing season would pass for weather
_FEW_YEARS = 10
_STATISTICS = {
    "": "mean of the years",
    "_p50": "exceeded in half of the years",
    "_p90": "exceeded in nine years of ten",
    "_std": "standard deviation of the years",
}


def check_years(periods: Periods, steps: Steps) -> None:
    """Refuse a record of under two whole years, and warn of a short one."""
    assert periods.index is not None
    covered = np.bincount(periods.index, durations(steps)) / periods.lengths
    whole = covered >= _WHOLE
    if (count := whole.sum() if steps.calendar else 0) < 2:
        raise InputError(
            f"P50 and P90 need two whole calendar years or more, and the input has {count} "
            f"({steps.extent()}): add years, or give ",
            Keyword("aggregate", "year"),
        )
    if (least := covered[whole].min()) < 0.995:
        text = f"the input covers {100 * least:.3g} % of a year, whose mean fills the rest of it"
        warnings.warn(InputWarning(text), stacklevel=2)
    if count < _FEW_YEARS:
        text = f"P90 from {count} years is rough: use {_FEW_YEARS} or more"
        warnings.warn(InputWarning(text), stacklevel=2)


def _statistics(years: np.ndarray) -> np.ndarray:
    """Along the last axis, leaving out NaN. They take its place."""
    years, count = np.sort(years.astype(float)), np.isfinite(years).sum(-1, keepdims=True)
    enough = np.where(count > 1, count, np.nan)

    def quantile(share: float) -> np.ndarray:
        place = share * (count - 1).clip(0)
        low, high = (
            np.take_along_axis(years, f(place).astype(int), -1) for f in (np.floor, np.ceil)
        )
        return np.where(count > 1, low + (high - low) * (place % 1), np.nan)

    mean = np.nansum(years, -1, keepdims=True) / enough
    spread = np.sqrt(np.nansum((years - mean) ** 2, -1, keepdims=True) / (enough - 1))
    return np.concatenate([mean, quantile(0.5), quantile(0.1), spread], -1, dtype=np.float32)


def across_years(result: xr.Dataset) -> xr.Dataset:
    """A result for each year, as statistics of the years that are whole in each cell or region."""
    coverage = result.variables["coverage"]
    # A region that is partly sea, or partly off the grid, has no fuller year than its best.
    best = coverage.max("time") if "region" in coverage.dims else 1
    whole = (coverage >= _WHOLE * best) & (coverage > 0)
    variables = {}
    for name, field in result.data_vars.items():
        variable = field.variable
        if "time" not in variable.dims:
            variables[name] = variable
        elif name == "flag":
            masks = variable.attrs["flag_masks"]
            raised = [(variable & mask).max("time") for mask in masks]
            variables[name] = sum(raised[1:], raised[0]).astype(variable.dtype)
            variables[name].attrs = variable.attrs
        elif name != "coverage":
            found = xr.apply_ufunc(
                _statistics,
                variable.where(whole),
                input_core_dims=[["time"]],
                output_core_dims=[["statistic"]],
                dask="parallelized",
                output_dtypes=[np.float32],
                dask_gufunc_kwargs={"output_sizes": {"statistic": 4}, "allow_rechunk": True},
            )
            attrs = {
                k: v
                for k, v in variable.attrs.items()
                if k not in ("cell_methods", "standard_name")
            }
            for k, (suffix, text) in enumerate(_STATISTICS.items()):
                one = found.isel(statistic=k)
                long_name = f"{attrs['long_name']}, {text}"
                variables[f"{name}{suffix}"] = xr.Variable(
                    one.dims, one.data, attrs | {"long_name": long_name}
                )
    variables["coverage"] = coverage.where(whole, 0).sum("time") / whole.sum("time").clip(1).astype(
        np.float32
    )
    variables["coverage"].attrs = {
        "long_name": "fraction of the whole years with data",
        "units": "1",
    }
    variables["years"] = whole.sum("time").astype(np.int16)
    variables["years"].attrs = {"long_name": "number of whole years", "units": "1"}
    return xr.Dataset(variables, result.drop_dims("time").coords)
