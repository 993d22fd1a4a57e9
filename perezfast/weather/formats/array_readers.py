"""Stored values that are read a block at a time, straight into float32 in our units."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.formats.xarray_internals import token_of

Box = tuple[slice, ...]  # each with a start, a stop and no step

LOWEST_IRRADIANCE = -100.0  # W m-2: below any sensor's offset, so a mark for a missing value
SMALL = 200_000  # values: fewer do not repay the setting up of a faster reader
_BUFFER = 2**19  # bytes, to stay in the processor's cache


@dataclass(frozen=True)
class Scaling:
    """``value * scale + offset``."""

    scale: float = 1.0
    offset: float = 0.0
    is_light: bool = False  # a slightly negative value is then noise, and a large one a gap


@dataclass(frozen=True)
class Packing:
    """How a file stores its values: ``stored * scale + offset``, and NaN for the ``fills``."""

    scale: float = 1.0
    offset: float = 0.0
    fills: tuple[float, float] = (np.nan, np.nan)
    is_rounded: bool = False

    @classmethod
    def of(cls, raw: xr.Variable) -> "Packing | None":
        """The packing of a variable that is not yet decoded; None if only xarray knows it."""
        attrs = raw.attrs
        marks = [attrs[key] for key in ("_FillValue", "missing_value") if key in attrs]
        try:
            fills = np.concatenate([[], *(np.ravel(mark).astype(float) for mark in marks)])
            scale = np.asarray(attrs.get("scale_factor", 1), float).item()
            offset = np.asarray(attrs.get("add_offset", 0), float).item()
        except (TypeError, ValueError):
            return None
        if fills.size > 2 or "_Unsigned" in attrs or raw.dtype.kind not in "fiu":
            return None
        if raw.dtype.kind == "f":
            fills = fills.astype(raw.dtype)
        first, second = [*fills.tolist(), np.nan, np.nan][:2]
        return cls(scale, offset, (first, second), raw.dtype.kind != "f" and offset != 0)

    def rule(self, then: Scaling) -> tuple[float, ...]:
        """Unpacking and then scaling, as the kernels take it."""
        scale, offset = self.scale * then.scale, self.offset * then.scale + then.offset
        # With an offset, night is stored as the integer nearest to zero, which is not quite zero.
        limits = (LOWEST_IRRADIANCE, 0.51 * abs(scale) * self.is_rounded)
        return scale, offset, *self.fills, *(limits if then.is_light else (-np.inf, -np.inf))


class ArrayReader(Protocol):
    """A variable on disk. It must pickle, and be safe to read from many threads."""

    origin: str
    shape: tuple[int, ...]
    native: tuple[int, ...]  # the shape of the blocks in which it is cheap to read
    token: Any  # equal for equal contents

    def read(self, index: Box, scaling: Scaling, out: np.ndarray) -> None:
        """Fill the C-ordered float32 ``out``."""


def damaged(origin: str, cause: object) -> InputError:
    reason = " ".join(str(getattr(cause, "strerror", None) or cause).split())[:120]
    return InputError(f"{origin} is truncated or damaged ({reason}): download or copy it again")


def rows(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Blocks for an unchunked array: runs of whole rows, long enough to repay a system call."""
    native, room = [], 2**16
    for size in reversed(shape):
        native.append(max(1, min(size, room)))
        room //= max(size, 1)
    return tuple(reversed(native))


def _steps(shape: tuple[int, ...]) -> list[int]:
    return [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]


@lru_cache(256)
def _runs(
    sizes: tuple[int, ...], starts: tuple[int, ...], source: tuple[int, ...], out: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray, int]:
    """Where each unbroken run of a box begins in the block and in the result, and its length."""
    outer = max(len(sizes) - 1, 0)
    while outer and sizes[outer] == source[outer] == out[outer]:
        outer -= 1
    positions = np.indices(sizes[:outer], np.int64).reshape(outer, math.prod(sizes[:outer]))
    sources, targets = (np.array(_steps(s)[:outer], np.int64) @ positions for s in (source, out))
    first = sum(start * step for start, step in zip(starts, _steps(source), strict=True))
    return sources + first, targets, math.prod(sizes[outer:])


def unpack(
    block: np.ndarray,
    part: Box,
    rule: tuple[float, ...],
    out: np.ndarray,
    corner: tuple[int, ...],
    shuffled: bool = False,
) -> None:
    """Decode a part of a block into ``out``, from ``corner`` on."""
    from perezfast.engine import unpack as kernels

    sizes, starts = tuple(s.stop - s.start for s in part), tuple(s.start for s in part)
    runs = _runs(sizes, starts, block.shape, out.shape)
    kernel = kernels.SHUFFLED.get(block.dtype.str) if shuffled else None
    if kernel:
        stored = block.reshape(-1).view(np.uint8)
    else:
        if shuffled:
            planes = block.reshape(-1).view(np.uint8).reshape(block.itemsize, -1)
            block = np.stack(list(planes), axis=1).view(block.dtype)
        # Each further type would be one more kernel to compile.
        kind = {"i2": "i2", "f4": "f4"}.get(block.dtype.str[1:], "f8")
        kernel, stored = kernels.unpack, np.ascontiguousarray(block, kind).reshape(-1)
    stored.flags.writeable = False
    first = sum(start * step for start, step in zip(corner, _steps(out.shape), strict=True))
    kernel(stored, *runs, rule, out.reshape(-1)[first:])


def _whole(shape: tuple[int, ...]) -> Box:
    return tuple(slice(0, size) for size in shape)


def unpack_all(block: np.ndarray, rule: tuple[float, ...], out: np.ndarray) -> None:
    unpack(np.asarray(block), _whole(out.shape), rule, out, (0,) * out.ndim)


def native_of(variable: xr.Variable) -> tuple[int, ...]:
    preferred = variable.encoding.get("preferred_chunks") or {}
    pairs = zip(variable.dims, rows(variable.shape), strict=True)
    return tuple(preferred.get(dim, size) for dim, size in pairs)


class VariableReader:
    """Whatever xarray can read."""

    def __init__(
        self, variable: xr.Variable, origin: str, token: Any = None, packing: Packing | None = None
    ) -> None:
        self.variable, self.origin, self.shape = variable, origin, variable.shape
        self.native = native_of(variable)
        self.token = token or token_of(variable)
        self.packing = packing or Packing()

    def read(self, index: Box, scaling: Scaling, out: np.ndarray) -> None:
        unpack_all(self.variable[index].values, self.packing.rule(scaling), out)


def blocks_in(index: Box, native: tuple[int, ...]) -> Iterator[tuple[Any, Box, Any]]:
    """Each block that a box touches: its position, its part in the box, and where that goes."""
    along = [
        [
            (
                n,
                slice(max(s.start - n * size, 0), min(s.stop - n * size, size)),
                max(n * size - s.start, 0),
            )
            for n in range(s.start // size, (s.stop - 1) // size + 1)
        ]
        for s, size in zip(index, native, strict=True)
    ]
    for each in product(*along):
        position, part, corner = zip(*each, strict=True)
        yield position, part, corner


@dataclass(frozen=True)
class Plain:
    """An uncompressed array at a known place in a file."""

    path: Path
    dtype: np.dtype
    start: int
    strides: tuple[int, ...]

    @classmethod
    def of(
        cls, path: Path, dtype: np.dtype, start: int, shape: tuple[int, ...], record: int = 0
    ) -> "Plain":
        """``record`` is the bytes from one step to the next, if other variables lie between."""
        first, *others = (step * dtype.itemsize for step in _steps(shape))
        return cls(path, dtype, start, (record or first, *others))

    def read(self, index: Box, rule: tuple[float, ...], out: np.ndarray) -> None:
        # Take as many trailing dimensions in each call as fit the buffer and leave no wide gap.
        group, span = [1] * out.ndim, self.dtype.itemsize
        for axis in reversed(range(out.ndim)):
            stride = self.strides[axis]
            if stride - span < 2**15:
                group[axis] = min(out.shape[axis], max(1, _BUFFER // stride))
            span += (group[axis] - 1) * stride
            if group[axis] < out.shape[axis]:
                break
        buffer = np.empty(span, np.uint8)
        with open(self.path, "rb", buffering=0) as file:
            for _, part, corner in blocks_in(_whole(out.shape), tuple(group)):
                shape = tuple(s.stop for s in part)
                terms = list(zip(index, corner, shape, self.strides, strict=True))
                size = self.dtype.itemsize + sum((n - 1) * step for _, _, n, step in terms)
                file.seek(self.start + sum((s.start + at) * step for s, at, _, step in terms))
                if file.readinto(buffer[:size].data) != size:
                    raise EOFError("it ends early")
                block = np.ndarray(shape, self.dtype, buffer, strides=self.strides)
                unpack(block, part, rule, out, corner)


Store, VariableStore, LOWEST_LIGHT = ArrayReader, VariableReader, LOWEST_IRRADIANCE  # former names
