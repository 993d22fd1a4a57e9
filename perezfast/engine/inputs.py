"""Bringing one step of each input into a tile, and listing the blocks that have light."""

from typing import Protocol

import numpy as np

from perezfast.engine.jit import inline
from perezfast.engine.lanes import WIDTH
from perezfast.engine.layout import MISSING
from perezfast.engine.memory import (
    address_of_array,
    as_addresses,
    as_floats,
    as_rows,
    load_at,
    prefetch,
)
from perezfast.engine.simd import any_lane, maximum, where
from perezfast.engine.types import Addresses

ROW_BYTES = 4 * WIDTH

# An input: where its first step and the steps around the chunk start, and the row that it fills.
# Values outside its range are missing, and those between `low` and `floor` count as `floor`.
INPUT = np.dtype(
    [(name, np.intp) for name in ("address", "stride", "before", "after", "row")]
    + [(name, np.float32) for name in ("low", "floor", "high")],
    align=True,
)


class Input(Protocol):
    """A record of ``INPUT``."""

    address: int
    stride: int
    before: int
    after: int
    row: int
    low: float
    floor: float
    high: float


# The numbers and the addresses of the lit blocks, and the addresses of those with a missing value.
Lists = tuple[Addresses, Addresses, Addresses]


@inline
def ask_for(inputs: np.ndarray, t: int, first: int, start: int, stop: int) -> None:
    """Have some blocks of step ``t`` fetched from memory."""
    for source in inputs:
        for b in range(start, stop):
            prefetch(source.address + t * source.stride + 4 * first + ROW_BYTES * b)


@inline
def lists_in(memory: np.ndarray, which: int) -> Lists:
    first, stride = address_of_array(memory) + which * memory.strides[0], memory.strides[1]
    return as_addresses(first), as_addresses(first + stride), as_addresses(first + 2 * stride)


@inline
def _locate(source: Input, t: int, steps: int, first: int, cells: int, padded: np.ndarray) -> int:
    """The address of step ``t`` of a tile of ``cells``, in whole blocks."""
    address = source.before if t < 0 else source.address + t * source.stride
    return whole_blocks((source.after if t == steps else address) + 4 * first, cells, padded)


@inline
def whole_blocks(address: int, cells: int, padded: np.ndarray) -> int:
    """``address``, or that of a copy in ``padded`` if the ``cells`` there end within a block."""
    if cells % WIDTH == 0:
        return address
    for cell in range(cells):
        padded[cell] = as_floats(address)[cell]
    return address_of_array(padded)


@inline
def _take_light(source: Input, address: int, tile: np.ndarray, work: int, lists: Lists) -> int:
    """Put the light in all blocks, and list those with any. Returns −1 if a value is missing."""
    row, low, floor, high = source.row, source.low, source.floor, source.high
    lit, valid = 0, load_at(address) >= low
    for b in range(len(tile)):
        value, block = load_at(address + ROW_BYTES * b), tile[b]
        valid = valid & (value >= low) & (value <= high)
        as_rows(block + work)[row] = maximum(value, floor)
        lists[0][lit], lists[1][lit] = b, block
        lit += any_lane(value > 0)
    return -1 if any_lane(~valid) else lit


@inline
def _fill(
    source: Input,
    address: int,
    light: int,
    tile: np.ndarray,
    work: int,
    lit: int,
    lists: Lists,
    holes: int,
) -> tuple[int, int]:
    """Put an input in the blocks that are listed, and list those in which it is missing.

    The light's own turn also drops the blocks that prove to have none.
    """
    row, low, floor, high = source.row, source.low, source.floor, source.high
    numbers, addresses, holed = lists
    kept = 0
    for i in range(lit):
        b = numbers[i]
        rows, value = as_rows(tile[b] + work), load_at(address + ROW_BYTES * b)
        valid = (value >= low) & (value <= high)
        value = maximum(value, floor)
        if any_lane(~valid):
            value = where(valid, value, floor)
            # In the dark, other inputs do not matter.
            lost = ~valid if row == light else ~valid & (rows[light] > 0)
            rows[MISSING], rows[light] = where(lost, 1, rows[MISSING]), where(lost, 0, rows[light])
            holed[holes] = tile[b]
            holes += 1
        rows[row] = value
        numbers[kept], addresses[kept] = b, tile[b]
        kept += any_lane(value > 0) if row == light else 1
    return kept, holes


@inline
def read_step(
    inputs: np.ndarray,
    t: int,
    steps: int,
    first: int,
    cells: int,
    tile: np.ndarray,
    work: int,
    lists: Lists,
    padded: np.ndarray,
) -> tuple[int, int]:
    """Load step ``t`` of ``cells`` from ``first`` on. Returns the lengths of the ``lists``."""
    lit = holes = 0
    for k in range(len(inputs)):
        address = _locate(inputs[k], t, steps, first, cells, padded)
        if k == 0:
            lit = _take_light(inputs[k], address, tile, work, lists)
            if lit >= 0:
                continue
            lit = len(tile)
            for b in range(lit):
                lists[0][b] = b
        lit, holes = _fill(inputs[k], address, inputs[0].row, tile, work, lit, lists, holes)
    return lit, holes
