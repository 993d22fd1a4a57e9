"""Every use of xarray's private interfaces, each with a public way to fall back on."""

import threading
from collections.abc import Callable, Hashable, Mapping
from contextlib import AbstractContextManager
from functools import cache

import numpy as np
import xarray as xr
from dask.base import tokenize
from xarray.backends import BackendArray
from xarray.core import indexing

Read = Callable[[tuple[slice, ...]], np.ndarray]


def in_memory(variable: xr.Variable) -> bool:
    """Whether the values are loaded. If xarray will not say they count as unread, which is safe."""
    return bool(getattr(variable, "_in_memory", False))


def token_of(variable: xr.Variable) -> str:
    """Equal for equal contents. Only the public way has to read a lazy variable."""
    return tokenize(getattr(variable, "_data", variable))


@cache
def netcdf_lock() -> AbstractContextManager[object]:
    """The lock that xarray holds while it is in NetCDF or HDF5, or else one of our own."""
    try:
        from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK
    except ImportError:
        return threading.Lock()
    return NETCDF4_PYTHON_LOCK


class _Unread(BackendArray):
    """An array that calls ``read`` with a box of slices, each with a start, a stop and no step."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype, read: Read) -> None:
        self.shape, self.dtype, self.read = shape, dtype, read

    def __getitem__(self, key: "tuple[int | slice, ...] | indexing.ExplicitIndexer") -> np.ndarray:
        if isinstance(key, tuple):
            return self._basic(key)
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._basic)

    def _basic(self, key: tuple[int | slice, ...]) -> np.ndarray:
        wanted = [np.arange(size)[each] for size, each in zip(self.shape, key, strict=True)]
        if not all(each.size for each in wanted):
            return np.empty([each.size for each in wanted if each.ndim], self.dtype)
        values = self.read(tuple(slice(int(at.min()), int(at.max()) + 1) for at in wanted))
        within = tuple(slice(None, None, k.step) if isinstance(k, slice) else 0 for k in key)
        return np.asarray(np.asarray(values, self.dtype)[within])


def lazy_variable(
    dims: tuple[str, ...],
    shape: tuple[int, ...],
    dtype: np.dtype,
    read: Read,
    attrs: Mapping[str, object] | Mapping[Hashable, object],
) -> xr.Variable:
    """A variable that reads only when asked, and only the part that is asked for."""
    unread = _Unread(shape, dtype, read)
    if hasattr(indexing, "LazilyIndexedArray") and hasattr(indexing, "explicit_indexing_adapter"):
        return xr.Variable(dims, indexing.LazilyIndexedArray(unread), attrs)
    import dask.array as da

    meta = np.empty((0,) * len(shape), dtype)
    return xr.Variable(dims, da.from_array(unread, name=False, fancy=False, meta=meta), attrs)
