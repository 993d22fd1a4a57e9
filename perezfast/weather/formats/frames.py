"""pandas tables and bare arrays, as datasets."""

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.providers.conventions import GENERIC, provider_of
from perezfast.weather.providers.variables import choose, is_net
from perezfast.weather.request import Request
from perezfast.weather.time.calendars import DAY, duration


def from_array(array: xr.DataArray) -> xr.Dataset:
    """An array is ghi, unless its name says otherwise."""
    dataset = array.to_dataset(name="ghi" if array.name is None else array.name)
    named = provider_of(dataset) is not GENERIC or choose(dataset, GENERIC, Request())
    if named or is_net(str(array.name), array.variable):
        return dataset
    return array.to_dataset(name="ghi")


def from_frame(frame: pd.DataFrame | pd.Series, request: Request) -> xr.Dataset:
    """The numeric columns of a table indexed by time, or by month 1-12."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(frame.name or "ghi")
    dated = [name for name, dtype in frame.dtypes.items() if dtype.kind == "M"]
    if len(dated) == 1 and frame.index.dtype.kind == "i" and frame.index.name != "month":
        frame = frame.set_index(dated[0])
    index = frame.index
    stated = {"table": True, **frame.attrs.get("stated", {})}
    if isinstance(index, pd.PeriodIndex):
        index, stated["label"] = index.to_timestamp(), "start"
    if isinstance(index, pd.DatetimeIndex):
        dim = "time"
        if index.tz is not None:
            stated["aware"] = True
            index = index.tz_localize(None) if _is_dates(index, request) else index.tz_convert(None)
    elif index.name == "month":
        dim = "month"
    else:
        raise InputError("the table needs a DatetimeIndex: set one with set_index and to_datetime")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"the table has two columns named {twice!r}: drop one")
    columns = {}
    for name, column in frame.items():
        try:
            values = column.to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError):
            values = column.to_numpy(object)
        if column.dtype.kind != "M":
            columns[str(name)] = (dim, values)
    dataset = xr.Dataset(columns, {dim: index.to_numpy()})
    dataset.encoding["stated"] = stated
    return dataset


def _is_dates(index: pd.DatetimeIndex, request: Request) -> bool:
    """Whether the rows are days or months, which keep their local dates."""
    if request.interval is not None:
        return not 0 < duration(request.interval) < DAY
    gaps = np.diff(np.sort(index.tz_convert(None).to_numpy()))
    return bool(gaps.size and gaps.min() >= np.timedelta64(23, "h")) and request.label != "instant"
