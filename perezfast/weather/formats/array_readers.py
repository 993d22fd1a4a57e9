"""Stored values that are read a block at a time, straight into float32 in our units."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import product
from pathlib import Path
from typing import Protocol

import numpy as np
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.formats.packing import Packing, Rule, Scaling
from perezfast.weather.formats.xarray_internals import lazy_variable, token_of

Box = tuple[slice, ...]  # each with a start, a stop and no step
Corner = tuple[int, ...]

SMALL = 200_000  # values: fewer do not repay the setting up of a faster reader
_BUFFER = 2**19  # bytes, to stay in the processor's cache
_KERNEL_TYPES = {"i1": "i2", "u1": "i2", "i2": "i2", "u2": "f4", "f4": "f4"}


class ArrayReader(Protocol):
    """A variable on disk. It must pickle, and be safe to read from many threads."""

    origin: str
    shape: tuple[int, ...]
    native: tuple[int, ...]  # the shape of the blocks in which it is cheap to read
    token: object  # equal for equal contents

    def read(self, index: Box, scaling: Scaling, out: np.ndarray) -> None:
        """Fill the C-ordered float32 ``out``."""


def damaged(origin: str, cause: object) -> InputError:
    reason = " ".join(str(getattr(cause, "strerror", None) or cause).split())[:120]
    return InputError(f"{origin} is truncated or damaged ({reason}): download or copy it again")


@dataclass(frozen=True)
class FileState:
    """A file as it was when its header was read."""

    path: Path
    size: int
    modified: int

    @classmethod
    def of(cls, path: Path) -> "FileState":
        status = path.stat()
        return cls(path, status.st_size, status.st_mtime_ns)

    def check(self, origin: str) -> None:
        if FileState.of(self.path) != self:
            raise InputError(f"{origin} has changed since it was opened: open it again") from None

    @contextmanager
    def unchanged(self, origin: str) -> Iterator[None]:
        """Around a read. A change explains whatever else went wrong in it."""
        self.check(origin)
        try:
            yield
        finally:
            self.check(origin)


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
    rule: Rule,
    out: np.ndarray,
    corner: tuple[int, ...],
    shuffled: bool = False,
) -> None:
    """Decode a part of a block into ``out``, from ``corner`` on."""
    from perezfast.engine import unpack as kernels

    sizes, starts = tuple(s.stop - s.start for s in part), tuple(s.start for s in part)
    fits = _holds(block.shape, starts, sizes) and _holds(out.shape, corner, sizes)
    if not (fits and out.flags.c_contiguous and out.dtype == np.float32):
        raise ValueError(f"a block has the shape {block.shape}, where {sizes} was expected")
    if not all(sizes):
        return
    runs = _runs(sizes, starts, block.shape, out.shape)
    is_usual = not rule.kind and not rule.more_fills
    kernel = kernels.SHUFFLED.get(block.dtype.str) if shuffled and is_usual else None
    if kernel:
        stored = block.reshape(-1).view(np.uint8)
    else:
        if shuffled:
            planes = block.reshape(-1).view(np.uint8).reshape(block.itemsize, -1)
            block = np.stack(list(planes), axis=1).view(block.dtype)
        if rule.kind:
            block = block.view(f"{block.dtype.str[0]}{rule.kind}{block.itemsize}")
        if rule.more_fills:
            block = np.where(np.isin(block, rule.more_fills), np.nan, block)
        # Each further type would be one more kernel to compile.
        kind = _KERNEL_TYPES.get(block.dtype.str[1:], "f8")
        kernel, stored = kernels.unpack, np.ascontiguousarray(block, kind).reshape(-1)
    stored.flags.writeable = False
    first = sum(start * step for start, step in zip(corner, _steps(out.shape), strict=True))
    kernel(stored, *runs, rule.numbers, out.reshape(-1)[first:])


def _holds(shape: tuple[int, ...], corner: Corner, sizes: tuple[int, ...]) -> bool:
    return len(shape) == len(corner) == len(sizes) and all(
        0 <= start <= start + size <= length
        for length, start, size in zip(shape, corner, sizes, strict=True)
    )


def _whole(shape: tuple[int, ...]) -> Box:
    return tuple(slice(0, size) for size in shape)


def unpack_all(block: np.ndarray, rule: Rule, out: np.ndarray) -> None:
    if np.shape(block) != out.shape:
        raise ValueError(f"a block has the shape {np.shape(block)}, where {out.shape} was expected")
    unpack(np.asarray(block), _whole(out.shape), rule, out, (0,) * out.ndim)


def native_blocks(
    dims: Sequence[Hashable], shape: tuple[int, ...], encoding: Mapping[Hashable, object]
) -> tuple[int, ...]:
    stated = encoding.get("preferred_chunks")
    preferred = stated if isinstance(stated, Mapping) else {}
    return tuple(preferred.get(dim, size) for dim, size in zip(dims, rows(shape), strict=True))


def native_of(variable: xr.Variable) -> tuple[int, ...]:
    return native_blocks(variable.dims, variable.shape, variable.encoding)


class VariableReader:
    """Whatever xarray can read."""

    def __init__(
        self,
        variable: xr.Variable,
        origin: str,
        token: object = None,
        packing: Packing | None = None,
    ) -> None:
        self.variable, self.origin, self.shape = variable, origin, variable.shape
        self.native = native_of(variable)
        self.token = token or token_of(variable)
        self.packing = packing or Packing()

    def read(self, index: Box, scaling: Scaling, out: np.ndarray) -> None:
        unpack_all(self.variable[index].values, self.packing.rule(scaling), out)


def read_box(reader: ArrayReader, index: Box) -> np.ndarray:
    out = np.empty([s.stop - s.start for s in index], np.float32)
    reader.read(index, Scaling(), out)
    return out


def variable_of(
    reader: ArrayReader, dims: tuple[str, ...], attrs: Mapping[str, object]
) -> xr.Variable:
    """A reader's values, unread, as a variable of a Dataset."""
    return lazy_variable(dims, reader.shape, np.dtype("f4"), partial(read_box, reader), attrs)


def blocks_in(index: Box, native: tuple[int, ...]) -> Iterator[tuple[Corner, Box, Corner]]:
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

    def read(self, index: Box, rule: Rule, out: np.ndarray) -> None:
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
