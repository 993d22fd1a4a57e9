"""Every use of xarray's private interfaces, each with a public way to fall back on."""

import threading
from collections.abc import Callable, Collection, Hashable, Mapping
from contextlib import AbstractContextManager, suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from dask.base import tokenize
from xarray.backends import BackendArray
from xarray.core import indexing

Read = Callable[[tuple[slice, ...]], np.ndarray]
Key = tuple[range | int, ...]  # the positions that are taken along each dimension

_PASSIVE = ("MemoryCachedArray", "CopyOnWriteArray", "ImplicitToExplicitIndexingAdapter")
_DECODING = ("_apply_mask", "_scale_offset_decoding")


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


def loaded_variable(
    dims: tuple[str, ...],
    values: np.ndarray,
    attrs: Mapping[Hashable, object],
    encoding: Mapping[Hashable, object],
) -> xr.Variable:
    """A variable of values that need none of xarray's conversions."""
    try:
        return xr.Variable(dims, values, attrs, encoding, fastpath=True)
    except TypeError:
        return xr.Variable(dims, values, attrs, encoding)


def dataset_from(
    variables: Mapping[str, xr.Variable], coords: Collection[str], attrs: Mapping[str, object]
) -> xr.Dataset:
    """The variables of one file as a Dataset, without the merging that its constructor does."""
    with suppress(AttributeError, TypeError):
        indexed: dict[Any, xr.Variable] = dict(variables)
        indexes: dict[Any, xr.Index] = {}
        for name, each in variables.items():
            if each.dims == (name,):
                values = each.values
                if values.dtype.kind in "fiu":
                    index = _index_of(name, values.dtype, values.tobytes())
                else:
                    labels = pd.DatetimeIndex(values) if values.dtype.kind == "M" else values
                    index = xr.indexes.PandasIndex(labels, name, values.dtype)
                indexes[name] = index
                indexed.update(index.create_variables({name: each}))
        names: set[Hashable] = {*coords, *indexes} & indexed.keys()
        return xr.Dataset._construct_direct(indexed, names, attrs=dict(attrs), indexes=indexes)
    return xr.Dataset(
        {name: each for name, each in variables.items() if name not in coords},
        {name: each for name, each in variables.items() if name in coords},
        attrs,
    )


@lru_cache(8)
def _index_of(dim: str, dtype: np.dtype, values: bytes) -> xr.indexes.PandasIndex:
    """The files of an archive repeat their latitudes and longitudes."""
    return xr.indexes.PandasIndex(np.frombuffer(values, dtype), dim, dtype)


class Backing(NamedTuple):
    """The stored array of which an unread variable is a part, and how xarray would decode it."""

    path: Path
    name: str
    shape: tuple[int, ...]
    key: Key
    fills: frozenset[float]
    scale: float
    offset: float


def narrowed(key: Key, by: tuple[object, ...]) -> Key:
    """A key after further indexing. Raises TypeError unless that is by slices and integers."""
    if len(by) != sum(isinstance(each, range) for each in key):
        raise TypeError("not one index for each dimension")
    further, result = iter(by), list(key)
    for axis, each in enumerate(key):
        if isinstance(each, range):
            index = next(further)
            if not isinstance(index, slice | int | np.integer):
                raise TypeError("neither a slice nor an integer")
            result[axis] = each[index] if isinstance(index, slice) else each[int(index)]
    return tuple(result)


def unread_array(variable: xr.Variable) -> object:
    """What holds a variable's values, for ``backing_of``."""
    return getattr(variable, "_data", None)


def as_variable(array: Any, dims: tuple[str, ...]) -> xr.Variable:
    """The reverse of ``unread_array``, also for the array at the root of xarray's dask graphs."""
    is_adapter = type(array).__name__ == _PASSIVE[-1]
    return xr.Variable(dims, array.array if is_adapter else array)


def backing_of(array: object) -> Backing | None:
    """None unless it is plainly a part of a local NetCDF file or Zarr store: xarray then reads."""
    with suppress(AttributeError, IndexError, KeyError, TypeError, ValueError):
        return _backing_of(array)
    return None


def _backing_of(array: Any) -> Backing | None:
    keys = []
    decoding: dict[str, Any] = {}
    while not isinstance(array, BackendArray):
        kind = type(array).__name__
        if kind == "LazilyIndexedArray":
            keys.append(array.key.tuple)
        elif kind == "_ElementwiseFunctionArray" and array.func.func.__name__ in _DECODING:
            if decoding.keys() & array.func.keywords.keys() - {"dtype"}:  # decoded twice
                return None
            decoding |= array.func.keywords
        elif kind not in (*_PASSIVE, "NativeEndiannessArray"):
            return None
        array = array.array
    backend: Any = array
    if type(backend).__name__ == "ZarrArrayWrapper":
        stored = backend.get_array()
        if type(stored.store).__name__ != "LocalStore":
            return None
        folder = Path(stored.store.root, stored.path)
        path, name = folder.parent, folder.name
    else:
        store = backend.datastore
        if store._group not in (None, "", "/") or store._mode != "r":
            return None
        path, name = Path(store._filename), backend.variable_name
    key: Key = tuple(map(range, backend.shape))
    for each in reversed(keys):
        key = narrowed(key, each)
    fills = frozenset(map(float, decoding.get("encoded_fill_values", ())))
    scale, offset = (decoding.get(each) for each in ("scale_factor", "add_offset"))
    scale, offset = float(1 if scale is None else scale), float(offset or 0)
    return Backing(path, name, backend.shape, key, fills, scale, offset)
