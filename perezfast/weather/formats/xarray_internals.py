"""Every use of xarray's private interfaces, each with a public way to fall back on."""

import xarray as xr
from dask.base import tokenize


def in_memory(variable: xr.Variable) -> bool:
    """Whether the values are loaded. If xarray will not say they count as unread, which is safe."""
    return bool(getattr(variable, "_in_memory", False))


def token_of(variable: xr.Variable) -> str:
    """Equal for equal contents. Only the public way has to read a lazy variable."""
    return tokenize(getattr(variable, "_data", variable))
