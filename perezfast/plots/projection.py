"""The geometry of a map: cell edges, longitudes across the date line, and Equal Earth."""

from typing import TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

_Degrees = TypeVar("_Degrees", float, np.ndarray, xr.DataArray)

# Šavrič, Patterson and Jenny (2019), "The Equal Earth map projection", eq. 1-3.
_A1, _A2, _A3, _A4 = 1.340264, -0.081106, 0.000893, 0.003796


def equal_earth(lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """x and y on the Equal Earth map of a unit sphere, which keeps areas."""
    theta = np.arcsin(np.sqrt(3) / 2 * np.sin(np.radians(lat)))
    y = theta * (_A1 + _A2 * theta**2 + _A3 * theta**6 + _A4 * theta**8)
    slope = _A1 + 3 * _A2 * theta**2 + 7 * _A3 * theta**6 + 9 * _A4 * theta**8
    x = 2 / np.sqrt(3) * np.radians(lon) * np.cos(theta) / slope
    return x, np.broadcast_to(y, x.shape)


def wrapped(lon: _Degrees) -> _Degrees:
    """Longitudes from −180 up to 180."""
    return (lon + 180) % 360 - 180


def unbroken(lon: np.ndarray) -> np.ndarray:
    """Longitudes in one run, cut at their widest gap rather than at the date line or Greenwich."""
    lon = wrapped(lon.astype(float))
    values = np.unique(lon[np.isfinite(lon)])
    gaps = np.diff(values, prepend=values[-1] - 360)
    # A grid all round the globe has equal gaps, and is then cut at the date line.
    west = values[np.argmax(gaps > gaps.max() - 1e-3)]
    return np.where(lon < west, lon + 360, lon)


def edges(centres: np.ndarray, lone_width: float) -> np.ndarray:
    """The edges of cells around ascending ``centres``."""
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5]) * lone_width
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


def corners(centres: np.ndarray) -> np.ndarray:
    """One coordinate of the corners of a 2-D grid's cells."""
    for axis in range(2):
        centres = np.apply_along_axis(edges, axis, centres, 0)
    return centres


def place(lat: float, lon: float) -> str:
    """A position in words."""
    lon = wrapped(lon)
    return f"{abs(lat):.6g}° {'NS'[lat < 0]}, {abs(lon):.6g}° {'EW'[lon < 0]}"
