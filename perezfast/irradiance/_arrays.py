"""Running an array kernel over NumPy or dask arrays of any shape, layout and type."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from perezfast.irradiance._dates import day_of_year

# What must be cast, broadcast or gathered passes through buffers that stay in the cache.
_BUFFER = 16384
_HUGE_PAGE = 2**21


def is_lazy(value: object) -> bool:
    """Whether ``value`` is a dask array."""
    return hasattr(value, "__dask_graph__")


def float_type(values: Iterable[Any]) -> np.dtype:
    """Float32 if no float array among ``values`` is wider. Scalars count only among themselves."""
    typed = [value for value in values if hasattr(value, "dtype")]
    deciding = [value for value in typed if value.ndim] or typed
    widths = [value.dtype.itemsize for value in deciding if value.dtype.kind == "f"]
    return np.dtype(np.float32 if max(widths, default=8) <= 4 else np.float64)


def _row(values: ArrayLike, dtype: np.dtype) -> np.ndarray:
    # Always read-only, or Numba would compile for each mix of writable and read-only inputs.
    row = np.ascontiguousarray(values, dtype).reshape(-1)
    row.flags.writeable = False
    return row


def _blank(like: np.ndarray, dtype: np.dtype, number: int) -> np.ndarray:
    """Room for result ``number``. First touching a large one costs as much as most models do.

    It costs half as much when the array starts on a huge page. Results start a few cache lines
    apart, or they would all compete for the same place in the cache.
    """
    size = like.size * dtype.itemsize
    order: Literal["F", "C"] = "F" if like.flags.fnc else "C"
    if size < 2 * _HUGE_PAGE:
        return np.empty(like.shape, dtype, order)
    memory = np.empty(size + 2 * _HUGE_PAGE, np.uint8)
    start = -memory.ctypes.data % _HUGE_PAGE + 576 * number
    return memory[start : start + size].view(dtype).reshape(like.shape, order=order)


@dataclass(frozen=True)
class Pass:
    """One pass of a kernel."""

    kernel: Callable[..., None]
    wanted: tuple[bool, ...]  # for each of the kernel's outputs
    table: Sequence[float] | np.ndarray = ()

    def __reduce__(self) -> tuple:
        # By name, so that dask's hash is stable and a worker finds the kernel in its own cache.
        return _restored, (self.kernel.__module__, self.kernel.__name__, self.wanted, self.table)

    def __call__(self, dtype: np.dtype, *inputs: Any) -> tuple[Any, ...]:
        """The wanted outputs, in the shape that the inputs broadcast to."""
        if not any(map(is_lazy, inputs)):
            return self._compute(dtype, inputs)
        import dask.array as da

        count = sum(self.wanted)
        signature = f"{','.join(['()'] * len(inputs))}->{','.join(['()'] * count)}"
        meta = (np.empty(0, dtype),) * count
        results = da.apply_gufunc(
            self._block, signature, *inputs, meta=meta, allow_rechunk=True, float_type=dtype
        )
        return results if count > 1 else (results,)

    def _block(
        self, *inputs: ArrayLike, float_type: np.dtype
    ) -> np.ndarray | tuple[np.ndarray, ...]:
        results = self._compute(float_type, inputs)
        return results if len(results) > 1 else results[0]

    def _compute(self, dtype: np.dtype, inputs: Sequence[ArrayLike]) -> tuple[np.ndarray, ...]:
        arrays = [_numbers(values, dtype) for values in inputs]
        shape = np.broadcast_shapes(*(values.shape for values in arrays))
        varying = [k for k, values in enumerate(arrays) if values.size != 1] or [0]
        operands = [np.broadcast_to(arrays[k], shape) for k in varying]
        rows = [_row(0 if k in varying else values, dtype) for k, values in enumerate(arrays)]
        table, unwanted, count = _row(self.table, dtype), np.empty(0, dtype), sum(self.wanted)

        results = tuple(_blank(operands[0], dtype, k) for k in range(count))
        flags: Any = [["readonly", "aligned"]] * len(varying) + [["writeonly", "contig"]] * count
        with np.nditer(
            [*operands, *results],
            ["external_loop", "buffered", "grow_inner", "zerosize_ok"],
            flags,
            [dtype] * len(flags),
            casting="same_kind",
            buffersize=_BUFFER,
        ) as blocks:
            for block in blocks:
                for k, values in zip(varying, block, strict=False):
                    rows[k] = _row(values, dtype)
                targets = iter(block[len(varying) :])
                outputs = tuple(next(targets) if wanted else unwanted for wanted in self.wanted)
                self.kernel(len(block[0]), tuple(rows), outputs, table)
        return results


def _restored(module: str, name: str, wanted: tuple[bool, ...], table: np.ndarray) -> Pass:
    return Pass(getattr(import_module(module), name), wanted, table)


def _numbers(values: ArrayLike, dtype: np.dtype) -> np.ndarray:
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(dtype), np.nan)
    values = np.asarray(values)
    return day_of_year(values, dtype) if values.dtype.kind == "M" else values


def neighbours(values: Any, axis: int) -> tuple[Any, Any]:
    """The values one step before and after along ``axis``, with NaN beyond the ends."""
    steps = np.moveaxis(values, axis, 0)
    end = np.full((1, *steps.shape[1:]), np.nan, steps.dtype)
    padded = np.concatenate([end, steps, end])
    before, after = (np.moveaxis(part, 0, axis) for part in (padded[:-2], padded[2:]))
    if is_lazy(values):
        return before.rechunk(values.chunks), after.rechunk(values.chunks)  # type: ignore[attr-defined]
    return before, after
