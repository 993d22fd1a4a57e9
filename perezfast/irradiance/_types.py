"""What the functions take. A result is of the kind of its arguments, which no type can say."""

import datetime
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import dask.array as da
    import xarray as xr

Values: TypeAlias = Union[ArrayLike, pd.Series, pd.DataFrame, "xr.DataArray", "da.Array"]
Dates: TypeAlias = Union[Values, datetime.date, np.datetime64, pd.DatetimeIndex]  # noqa: UP007
