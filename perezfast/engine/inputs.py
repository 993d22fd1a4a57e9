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
from perezfast.engine.simd import any_lane, count_lanes, lane_sum, like, maximum, minimum, where
from perezfast.engine.tally import DROPPED, ENERGY, LIT
from perezfast.engine.tally import MISSING as ABSENT
from perezfast.engine.types import Addresses, Pointer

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
Tally = Pointer[float]  # one step's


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
def _take_light(
    source: Input, address: int, tile: Addresses, size: int, work: int, lists: Lists, tally: Tally
) -> int:
    """Put GHI in all blocks, and list those with any. Returns −1 if a value is missing."""
    row, low, floor, high = source.row, source.low, source.floor, source.high
    lit = cells = 0
    least, energy = like(load_at(address), 0), like(load_at(address), 0)
    for b in range(size):
        value, block = load_at(address + ROW_BYTES * b), tile[b]
        light = maximum(value, floor)
        least, energy = minimum(least, value), energy + light
        as_rows(block + work)[row] = light
        lists[0][lit], lists[1][lit] = b, block
        count = count_lanes(value > 0)
        lit, cells = lit + (count > 0), cells + count
    # The sum is NaN if any value is, and too high if any value is.
    if any_lane(~((least >= low) & (energy <= high))):
        return -1
    tally[LIT] += cells
    tally[ENERGY] += lane_sum(energy)
    return lit


@inline
def _fill(
    source: Input,
    address: int,
    light: int,
    tile: Addresses,
    work: int,
    lit: int,
    lists: Lists,
    holes: int,
    tally: Tally,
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
            # In the dark, other inputs do not matter.
            lost = ~valid if row == light else ~valid & (rows[light] > 0)
            tally[ABSENT] += count_lanes(lost)
            tally[DROPPED] += count_lanes(lost & (value == value))
            value = where(valid, value, floor)
            rows[MISSING], rows[light] = where(lost, 1, rows[MISSING]), where(lost, 0, rows[light])
            holed[holes] = tile[b]
            holes += 1
        rows[row] = value
        numbers[kept], addresses[kept] = b, tile[b]
        kept += any_lane(value > 0) if row == light else 1
    return kept, holes


@inline
def _count_light(lists: Lists, lit: int, work: int, light: int, tally: Tally) -> None:
    cells, energy = 0, like(as_rows(lists[1][0] + work)[light], 0)
    for b in range(lit):
        value = as_rows(lists[1][b] + work)[light]
        cells, energy = cells + count_lanes(value > 0), energy + value
    tally[LIT] += cells
    tally[ENERGY] += lane_sum(energy)


@inline
def read_step(
    inputs: np.ndarray,
    t: int,
    steps: int,
    first: int,
    cells: int,
    tile: Addresses,
    work: int,
    lists: Lists,
    padded: np.ndarray,
    tally: Tally,
) -> tuple[int, int]:
    """Load step ``t`` of ``cells`` from ``first`` on. Returns the lengths of the ``lists``."""
    lit = holes = 0
    size = (cells + WIDTH - 1) // WIDTH
    for k in range(len(inputs)):
        address = _locate(inputs[k], t, steps, first, cells, padded)
        if k == 0:
            lit = _take_light(inputs[k], address, tile, size, work, lists, tally)
            if lit >= 0:
                continue
            lit = size
            for b in range(lit):
                lists[0][b] = b
        lit, holes = _fill(inputs[k], address, inputs[0].row, tile, work, lit, lists, holes, tally)
        if k == 0 and lit:
            _count_light(lists, lit, work, inputs[0].row, tally)
    return lit, holes
