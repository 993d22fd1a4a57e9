"""The bundled grid, as weather."""

from typing import Any

import xarray as xr

from perezfast.data.sample import SAMPLE_CREDIT, SAMPLE_GRID
from perezfast.weather.opening import open_weather

COMMAND_GRID = 1  # degrees: the spacing at which the commands take the bundled grid


def sample(**reading: Any) -> xr.Dataset:
    """Open the bundled grid: monthly means of NASA's MERRA-2 for 2011-2015, at 3° over land.

    Parameters
    ----------
    **reading
        Keywords of ``open_weather``, such as ``bbox``. With ``grid=1`` the cells are those that
        the commands use when they are given no input.

    Returns
    -------
    xarray.Dataset
        ``ghi`` in W m⁻², over ``month``, ``lat`` and ``lon``. The sea is NaN.

    Examples
    --------
    >>> import perezfast as pf
    >>> pf.sample()["ghi"].shape
    (12, 44, 120)
    """
    return open_weather(SAMPLE_GRID, **reading).assign_attrs(source=SAMPLE_CREDIT)
