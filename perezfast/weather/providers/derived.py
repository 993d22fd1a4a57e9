"""Our variables from those that providers give instead."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from perezfast.weather.providers.climate import CLIMATE
from perezfast.weather.providers.variables import PLANE, RETURNED
from perezfast.weather.request import Request

# In the dark an albedo matters to nothing, but it must not be NaN, which would spread.
_DARK = np.float32(5)  # W m-2
_DARK_ALBEDO = np.float32(0.2)


def _diffuse(ghi: np.ndarray, direct: np.ndarray) -> np.ndarray:
    # Packing can leave the direct part a little above the whole.
    difference = ghi - direct
    return np.maximum(difference, 0, out=difference)


def _albedo(reflected: np.ndarray, ghi: np.ndarray) -> np.ndarray:
    ratio = np.clip(reflected / np.maximum(ghi, np.float32(1e-3)), 0, 1)
    return np.where(ghi <= 0, _DARK_ALBEDO, ratio)


def _filled(albedo: np.ndarray, ghi: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(albedo) & (ghi < _DARK), _DARK_ALBEDO, albedo)


class _Derivation(NamedTuple):
    role: str
    function: Callable[..., np.ndarray]
    parts: tuple[str, str]
    how: str


_DERIVED = (
    _Derivation("ghi", np.add, ("bhi", "dhi"), "direct plus diffuse"),
    _Derivation("dhi", _diffuse, ("ghi", "bhi"), "ghi less the direct horizontal part"),
    _Derivation("albedo", _albedo, ("reflected", "ghi"), "reflected over downward radiation"),
    _Derivation("wind_speed", np.hypot, ("wind_u", "wind_v"), "the length of the wind vector"),
)


def _plan(roles: list[str], request: Request) -> list[_Derivation]:
    """The rows of the table whose variable is lacking, and whose parts are not."""
    have, rows = set(roles), []
    for row in _DERIVED:
        if row.role not in {*have, *(request.variables or ())} and set(row.parts) <= have:
            have.add(row.role)
            rows.append(row)
    return rows


def needed(roles: list[str], request: Request) -> list[str]:
    """The variables to read: the parts of another only if that has to be derived."""
    wanted = {*RETURNED, *CLIMATE, *(part for row in _plan(roles, request) for part in row.parts)}
    if request.altitude is None:
        wanted.add("altitude")
    return [role for role in roles if role in wanted or PLANE.fullmatch(role)]


def _elementwise(function: Callable[..., np.ndarray], *parts: xr.Variable) -> xr.Variable:
    made = xr.apply_ufunc(function, *parts, dask="parallelized", output_dtypes=[np.float32])
    return made.transpose(*max(parts, key=lambda part: part.ndim).dims, ...)


def derive(found: dict[str, xr.Variable], request: Request) -> None:
    """Add to ``found`` whatever can be made from it."""
    for role, function, parts, how in _plan(list(found), request):
        found[role] = _elementwise(function, *(found[part] for part in parts))
        request.note(f"{role} is {how}")


def fill_dark_albedo(albedo: xr.Variable, ghi: xr.Variable) -> xr.Variable:
    return _elementwise(_filled, albedo, ghi)
