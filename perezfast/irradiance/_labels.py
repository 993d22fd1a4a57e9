"""Taking pandas and xarray labels off the arguments, and putting them on the results."""

import sys
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from perezfast.errors import InputError
from perezfast.irradiance._arrays import Pass, float_type, is_lazy

_DATED = ("datetime_or_doy", "times")
_PANDAS = (pd.Series, pd.DataFrame)

Function = Callable[..., tuple[Any, ...]]


def evaluate(
    function: Function, inputs: Mapping[str, object], names: Sequence[str]
) -> dict[str, Any]:
    """Call ``function(dtype, *arrays)``, and return its results with the inputs' labels."""
    xarray = sys.modules.get("xarray")  # nobody holds a DataArray without having imported it
    inputs = {name: _as_series(value) for name, value in inputs.items()}

    def bare(*values: Any) -> tuple[Any, ...]:
        arrays = dict(zip(inputs, map(_array, inputs, values), strict=True))
        _check_shapes(arrays)
        dtype = float_type(arrays.values())
        return function(dtype, *arrays.values())

    if xarray and any(isinstance(value, xarray.DataArray) for value in inputs.values()):
        results = _over_xarray(xarray, bare, inputs, names)
    elif any(isinstance(value, _PANDAS) for value in inputs.values()):
        results = _over_pandas(bare, inputs)
    else:
        results = [r if r.ndim or is_lazy(r) else r[()] for r in bare(*inputs.values())]
    return dict(zip(names, results, strict=True))


def run(
    kernel: Callable[..., None],
    inputs: Mapping[str, object],
    names: Sequence[str | None],
    table: Sequence[float] | np.ndarray = (),
) -> dict[str, Any]:
    """One pass of ``kernel``. ``names`` has a name for each output, or None to leave it out."""
    function = Pass(kernel, tuple(name is not None for name in names), table)
    return evaluate(function, inputs, [name for name in names if name])


def only(results: dict[str, Any], *, named: bool = False) -> Any:
    """The single result. pvlib gives some of its Series a name, and others none."""
    ((name, result),) = results.items()
    if named and isinstance(result, pd.Series):
        result.name = name
    return result


def as_frame(results: dict[str, Any]) -> Any:
    """Series as the columns of a DataFrame; other results stay in their dict."""
    if isinstance(next(iter(results.values())), pd.Series):
        return pd.DataFrame(results, copy=False)
    return results


def _as_series(value: object) -> object:
    return pd.Series(value, value, copy=False) if isinstance(value, pd.DatetimeIndex) else value


def _plain(value: Any) -> np.ndarray:
    """A NumPy array, with pandas's zoned dates in UTC and its missing numbers as NaN."""
    dtype = getattr(value, "dtype", None)
    if isinstance(dtype, pd.DatetimeTZDtype):
        value = pd.DatetimeIndex(value, copy=False).tz_convert(None)
    elif isinstance(dtype, pd.api.extensions.ExtensionDtype) and dtype.kind in "fiub":
        value = value.to_numpy("f4" if dtype.type is np.float32 else "f8", na_value=np.nan)
    return np.asanyarray(value)


def _array(name: str, value: Any) -> Any:
    """``value`` as a Python number, or as a NumPy or dask array of numbers."""
    if value is None:
        raise InputError(f"{name} is required for this model, but is None")
    if isinstance(value, int | float):
        return value
    array = value if is_lazy(value) else _plain(value)
    if array.dtype.kind in ("fiubM" if name in _DATED else "fiub"):
        return array
    if array.dtype == object and not is_lazy(array):
        try:
            return np.where(pd.isna(array), np.nan, array).astype(float)
        except (TypeError, ValueError):
            pass
    expected = "a DatetimeIndex, datetime64 or days of the year" if name in _DATED else "numbers"
    raise InputError(f"{name} must be {expected}, but holds {array.dtype}")


def _check_shapes(arrays: Mapping[str, Any]) -> None:
    shapes = {name: array.shape for name, array in arrays.items() if getattr(array, "ndim", 0)}
    try:
        np.broadcast_shapes(*shapes.values())
    except (TypeError, ValueError):
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"the shapes do not broadcast together: {listed}") from None


def _over_pandas(bare: Function, inputs: Mapping[str, object]) -> list[Any]:
    """Labels are joined as pandas's arithmetic joins them. A Series runs down a DataFrame."""
    labelled = {name: value for name, value in inputs.items() if isinstance(value, _PANDAS)}
    index = _joined({name: value.index for name, value in labelled.items()})
    frames = {name: v.columns for name, v in labelled.items() if isinstance(v, pd.DataFrame)}
    columns = _joined(frames) if frames else None

    def unlabel(value: Any) -> Any:
        if not isinstance(value, _PANDAS):
            return value
        value = value if value.index.equals(index) else value.reindex(index)
        if isinstance(value, pd.DataFrame):
            return value.reindex(columns=columns).to_numpy()
        return _plain(value)[:, None] if frames else value

    results = bare(*map(unlabel, inputs.values()))
    if is_lazy(results[0]) or results[0].ndim != (2 if frames else 1):
        return list(results)
    if frames:
        return [pd.DataFrame(result, index, columns, copy=False) for result in results]
    return [pd.Series(result, index, copy=False) for result in results]


def _joined(indexes: Mapping[str, pd.Index]) -> pd.Index:
    (first, index), *others = indexes.items()
    for name, other in others:
        if not other.equals(index) and not other.isin(index).any():
            raise InputError(
                f"{name} and {first} share no label: give them one index, or use arrays"
            )
    return reduce(lambda a, b: a if a.equals(b) else a.union(b), indexes.values())


def _over_xarray(
    xarray: ModuleType, bare: Function, inputs: Mapping[str, object], names: Sequence[str]
) -> list[Any]:
    grids = [value for value in inputs.values() if isinstance(value, xarray.DataArray)]
    values = [
        _along_dimension(xarray, name, value, grids) if isinstance(value, pd.Series) else value
        for name, value in inputs.items()
    ]
    # The results take the order of dimensions of the largest input, whichever argument it is.
    order = max(grids, key=lambda grid: grid.ndim)
    results = xarray.apply_ufunc(
        lambda _, *arrays: found if len(found := bare(*arrays)) > 1 else found[0],
        order,
        *values,
        output_core_dims=[()] * len(names),
        join=xarray.get_options()["arithmetic_join"],
        dask="allowed",
        keep_attrs=False,
    )
    results = results if len(names) > 1 else [results]
    coords = {key: coord.attrs for grid in grids for key, coord in grid.coords.items()}
    for name, result in zip(names, results, strict=True):
        result.name = name
        for key, coord in result.coords.items():
            coord.attrs = dict(coords.get(key, {}))
    return list(results)


def _along_dimension(xarray: ModuleType, name: str, series: pd.Series, grids: Sequence[Any]) -> Any:
    """A Series, such as pvlib's solar position, on the dimension that has its labels."""
    for grid in grids:
        for dim, index in grid.indexes.items():
            if dim in grid.dims and np.array_equal(_plain(index), _plain(series.index)):
                return xarray.DataArray(_array(name, series), {dim: index}, [dim])
    raise InputError(f"the index of {name} matches no dimension: pass it as a DataArray")
