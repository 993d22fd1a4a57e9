"""Twelve months out of many years of monthly weather."""

from functools import partial

import numpy as np
import xarray as xr

from perezfast.choices import ExtremeYear
from perezfast.jobs.execution.timeline import months_of_year
from perezfast.weather.time.steps import Steps

EXTREMES: dict[ExtremeYear, int] = {"minimum_year": 1, "maximum_year": -1}


def _pick(months: np.ndarray, how: str, values: np.ndarray, ghi: np.ndarray) -> np.ndarray:
    values, ghi = np.broadcast_arrays(values, ghi)
    picked = []
    for month in np.unique(months):
        years, light = values[..., months == month], ghi[..., months == month]
        if how in EXTREMES:
            year = np.where(np.isnan(light), np.inf, EXTREMES[how] * light).argmin(
                -1, keepdims=True
            )
            picked.append(np.take_along_axis(years, year, -1)[..., 0])
        else:
            known = ~np.isnan(years + light)
            count = known.sum(-1)
            picked.append(years.sum(-1, float, where=known) / np.where(count, count, np.nan))
    return np.stack(picked, -1).astype(np.float32)


def twelve_months(weather: xr.Dataset, steps: Steps, how: str) -> tuple[xr.Dataset, xr.Variable]:
    """The weather's ``"climatology"``, or each month from its darkest or brightest year.

    Also returns the fraction of the years that have each month.
    """
    months = months_of_year(steps)
    labels = Steps.of_months(np.unique(months) + 1)
    whole = weather.chunk(time=-1) if weather["ghi"].chunks else weather
    ghi = whole.variables["ghi"]

    def by_month(values: xr.Variable, light: xr.Variable, how: str) -> xr.Variable:
        found = xr.apply_ufunc(
            partial(_pick, months, how),
            *(values, light),
            input_core_dims=[["time"]] * 2,
            output_core_dims=[["month"]],
            dask="parallelized",
            output_dtypes=[np.float32],
            dask_gufunc_kwargs={"output_sizes": {"month": len(labels.stamps)}},
        )
        return found.transpose("month", *ghi.dims[1:])

    varying = [name for name, field in whole.data_vars.items() if "time" in field.dims]
    twelve = {name: by_month(whole.variables[name], ghi, how) for name in varying}
    present = ghi.notnull().astype(np.float32)
    coverage = by_month(present, present, "climatology")
    return whole.drop_dims(["time", "bnds"]).assign_coords(labels.coords()).assign(twelve), coverage
