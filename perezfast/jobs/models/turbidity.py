"""``turbidity``: Linke's turbidity on the weather's grid, from pvlib's climatology or the user."""

from functools import cache, partial
from importlib.resources import files
from numbers import Real

import numpy as np
import xarray as xr

from perezfast.errors import Either, InputError, Keyword
from perezfast.jobs.keywords import Turbidity
from perezfast.jobs.models.planes import Field, field_on

LEAST, MOST = 0.5, 20.0  # pvlib's climatology goes under 1 on high mountains


@cache
def _table() -> np.ndarray:
    """1° cells from 90° N and 180° W, built by grids/make_turbidity.py."""
    with (files("perezfast.data") / "turbidity.npz").open("rb") as file, np.load(file) as data:
        return data["hundredths"] / np.float32(100)


def _between(table: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    y, x = np.minimum(row.astype(int), 178), column.astype(int)
    down, across = (row - y).astype(np.float32), (column - x).astype(np.float32)
    north, south = (
        table[k, x % 360] * (1 - across) + table[k, (x + 1) % 360] * across for k in (y, y + 1)
    )
    return north * (1 - down) + south * down


def climatology(weather: xr.Dataset) -> xr.Variable:
    """The annual mean of pvlib's climatology, smoothed, at each cell's centre.

    Its seasons are left out: they follow water vapour, which the clear-sky index already sees.
    """
    lat, lon = (weather.variables[name].to_base_variable().fillna(0) for name in ("lat", "lon"))
    row, column = (89.5 - lat).clip(0, 179), (lon + 179.5) % 360
    return xr.apply_ufunc(partial(_between, _table()), row.compute(), column.compute())


def given_turbidity(weather: xr.Dataset, value: Turbidity) -> Field:
    """The user's number or field, checked."""
    if isinstance(value, xr.DataArray):
        numeric = value.dtype.kind in "fiu" and not value.chunks
        sound = not (numeric and ((value < LEAST) | (value > MOST)).any())
    else:
        sound = isinstance(value, Real) and LEAST <= float(value) <= MOST
    if not sound:
        raise InputError(
            Keyword("turbidity"),
            f" takes Linke's turbidity from {LEAST:g} to {MOST:g} (2 is clean air, 6 is dust): "
            "give a number, ",
            Either("a DataArray, or False", "a NetCDF file, or off"),
        )
    return field_on(weather, value, "turbidity", LEAST, MOST)
