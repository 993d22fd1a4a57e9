"""From the input's steps to the twelve months of the year, and from those to the year."""

import numpy as np
import xarray as xr

from perezfast.errors import InputError
from perezfast.jobs.execution.timeline import durations, months_of_year
from perezfast.jobs.periods import periods_of
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.steps import Steps

MONTHS = np.arange(1, 13)
WHOLE_MONTH = 0.9  # the coverage from which a month stands for its year
LEAST_DAYS = 0.8  # of data in a month
_DAYS = np.array([31.0, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def without_loose_ends(weather: xr.Dataset) -> xr.Dataset:
    """Hours without a month that they barely touch, as a year of ERA5 does the December before."""
    steps = Steps.of(weather)
    if steps.kind != "hourly":
        return weather
    months = periods_of(steps, "month").index
    assert months is not None
    kept = np.flatnonzero((np.bincount(months, durations(steps)) >= LEAST_DAYS * DAY)[months])
    if not kept.size:
        raise InputError(f"the input covers {steps.extent()}: an atlas needs whole days")
    return weather.isel(time=slice(kept[0], kept[-1] + 1))


def days_in_months(steps: Steps) -> xr.DataArray:
    """The mean length of each month of the year, in the input's calendar."""
    days, periods = _DAYS.copy(), periods_of(steps, "climatology")
    assert periods.labels
    days[periods.labels.stamps - 1] = periods.spans / DAY
    return xr.DataArray(days.astype(np.float32), {"month": MONTHS})


def month_means(field: xr.DataArray, months: np.ndarray) -> xr.DataArray:
    """The mean of the values that each month has. ``months`` gives each step's, from 1."""
    dim = next((dim for dim in ("time", "month") if dim in field.dims), None)
    bare = field.variable
    present = np.unique(months)
    if dim is None:
        means = bare.set_dims({"month": len(present), **bare.sizes})
    else:
        parts = (bare.isel({dim: np.flatnonzero(months == month)}) for month in present)
        means = xr.Variable.concat([_mean(part, dim) for part in parts], "month")
    return xr.DataArray(means.astype(np.float32), {"month": present}, attrs=field.attrs)


def _mean(values: xr.Variable, dim: str) -> xr.Variable:
    count = values.notnull().sum(dim)
    return values.astype(float).sum(dim) / count.where(count > 0)


def annual(field: xr.DataArray, days: xr.DataArray) -> xr.DataArray:
    """The mean over the year's days. It is NaN if a month is."""
    weights = days.values / days.values.sum()
    first = field.transpose("month", ...)
    return first.isel(month=0, drop=True).copy(data=np.einsum("m,m...->...", weights, first.values))


def has_several_years(steps: Steps) -> bool:
    """Whether the steps reach over the whole of some month in two years or more."""
    if not steps.calendar:
        return False
    periods = periods_of(steps, "month")
    assert periods.labels
    whole = months_of_year(periods.labels)[periods.spans >= WHOLE_MONTH * periods.lengths]
    return len(set(whole)) < len(whole)


class Years:
    """The months of each year of a record: what a job gives with ``aggregate="month"``."""

    def __init__(self, series: xr.Dataset, steps: Steps) -> None:
        periods = periods_of(steps, "month")
        assert steps.calendar
        assert periods.labels
        counted = steps.calendar.months(periods.labels.middles)
        self.series, self.lengths, self.months = series, periods.lengths, counted % 12 + 1
        # Years count from the first whole month: a record may run from July to June.
        first = (periods.spans >= WHOLE_MONTH * periods.lengths).argmax()
        self.years = (counted - counted[first]) // 12

    def whole(self, name: str) -> xr.Variable:
        """A variable, without the months that lack too much to stand for their year."""
        values = self.series[name].variable
        return values.where(self.series["coverage"].variable >= WHOLE_MONTH)

    def _each_month(self, name: str) -> list[xr.Variable]:
        values = self.whole(name)
        return [values.isel(time=np.flatnonzero(self.months == month)) for month in MONTHS]

    def count(self) -> xr.Variable:
        """The number of years in which each month is whole."""
        counts = [part.notnull().sum("time") for part in self._each_month("ghi")]
        return xr.Variable.concat(counts, "month").astype(np.int16)

    def spread(self, name: str) -> xr.Variable:
        """The standard deviation of each month between the years."""
        return xr.Variable.concat([_deviation(part) for part in self._each_month(name)], "month")

    def annual_spread(self, name: str) -> xr.Variable:
        """The standard deviation of the means of whole years."""
        values, lengths, means = self.whole(name), self.lengths.astype(np.float32), []
        for year in np.unique(self.years):
            steps = np.flatnonzero(self.years == year)
            weights = xr.Variable("time", lengths[steps] / lengths[steps].sum())
            mean = (values.isel(time=steps) * weights).sum("time", skipna=False)
            means.append(mean if len(steps) == 12 else mean * np.nan)
        return _deviation(xr.Variable.concat(means, "time"))

    def is_extreme(self, ghi: xr.Variable, sign: int) -> xr.Variable:
        """Whether a month is the darkest (``sign`` 1) or brightest (−1) of its kind, by cell."""
        ranked = np.where(np.isnan(ghi.values), np.inf, sign * ghi.values)
        chosen = np.zeros(ghi.shape, bool)
        for month in np.unique(self.months):
            steps = np.flatnonzero(self.months == month)
            np.put_along_axis(chosen, steps[ranked[steps].argmin(axis=0, keepdims=True)], True, 0)
        return xr.Variable(ghi.dims, chosen & np.isfinite(ranked))


def _deviation(values: xr.Variable) -> xr.Variable:
    count = values.notnull().sum("time")
    squares = ((values - _mean(values, "time")) ** 2).sum("time")
    return ((squares / (count - 1).where(count > 1)) ** 0.5).astype(np.float32)
