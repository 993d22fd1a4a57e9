"""The loop that takes tiles of cells through time, and runs a list of stages on them.

A tile is a few dozen blocks of 16 cells, whose rows stay in the processor's cache. Stages run
only on the blocks with some light: zero in gives zero out, so the night costs one comparison.

A block's memory holds two sets of work rows, then the planes' rows, then its float64 sums. The
second set serves models that look one step ahead: it holds the next step while this one ends.
"""

from typing import Protocol

import numpy as np

from perezfast.engine.inputs import ROW_BYTES, ask_for, lists_in, read_step, whole_blocks
from perezfast.engine.jit import inline, kernel
from perezfast.engine.lanes import WIDTH
from perezfast.engine.latitude_cache import find_leaders
from perezfast.engine.layout import (
    FOLLOWS,
    MISSING,
    MONTH,
    SHOWN,
    SHOWN_AFTER,
    SHOWN_BEFORE,
    WEIGHT,
)
from perezfast.engine.memory import (
    address_of,
    address_of_array,
    as_addresses,
    as_doubles,
    as_rows,
    as_sums,
    load,
    load_at,
    prefetch,
    store,
)
from perezfast.engine.simd import narrow, where, widen
from perezfast.engine.stage import call_stage, stage
from perezfast.engine.tally import settle
from perezfast.engine.types import Addresses, Floats, Lanes, Rows

# One call of a stage. `own` is an offset into the block, `substep` one into the step's numbers.
# A call `by_latitude` runs only on the leaders.
CALL = np.dtype([(name, np.intp) for name in ("stage", "own", "substep", "params", "by_latitude")])


class Linked(Protocol):
    """A record of ``CALL``."""

    stage: int
    own: int
    substep: int
    params: int


@inline
def add_to_sum(total: Rows, value: Lanes, light: Lanes, weight: float) -> None:
    """Add ``value`` to the sum at ``total``, in the cells that have ``light``."""
    as_sums(total)[0] += widen(where(light != 0, value * weight, 0))


@stage
def accumulate(work: Rows, own: Rows, step: Floats, row: int, gate: int, weight: float) -> None:
    """Add ``row`` to the sum at ``own``, in the cells where the row ``gate`` is not 0."""
    add_to_sum(own, work[row], work[gate], weight * step[WEIGHT])


@stage
def accumulate_weighted(
    work: Rows, own: Rows, step: Floats, row: int, gate: int, weight: float, weight_row: int
) -> None:
    """As ``accumulate``, with a further weight for each cell in ``weight_row``."""
    value = work[row] * work[weight_row]
    add_to_sum(own, value, work[gate], weight * step[WEIGHT])


@stage
def clear(work: Rows, own: Rows, step: Floats, row: int) -> None:
    """Set ``row`` to zero."""
    work[row] = 0


@stage
def pick_month(work: Rows, own: Rows, step: Floats, row: int, monthly_rows: Floats) -> None:
    """Copy this month's row to ``row``."""
    work[row] = work[int(monthly_rows[int(step[MONTH])])]


@inline
def _call(call: Linked, blocks: int, count: int, work: int, step: int) -> None:
    call_stage(call.stage, (blocks, count, work, call.own, step + call.substep, call.params))


@inline
def _look(
    blocks: Addresses, count: int, work: int, row: int, other: int, light: int, follows: bool
) -> None:
    """Copy into ``row`` what the step in the ``other`` rows shows, if the two are neighbours."""
    least = 0 if follows else np.inf
    for b in range(count):
        rows = as_rows(blocks[b] + other)
        as_rows(blocks[b] + work)[row] = where(rows[light] > least, rows[SHOWN], np.nan)


@inline
def _flush(
    blocks: np.ndarray, sums: int, first: int, period: int, totals: np.ndarray, values: np.ndarray
) -> None:
    """Move the tile's sums to whichever output is in use. Sum 0 is the missing weight."""
    for k in range(len(totals)):
        row = totals[k, period]
        for b in range(len(blocks)):
            total, cell = as_sums(blocks[b] + sums), first + WIDTH * b
            store(row, cell, load(row, cell) + total[k])
            total[k] = 0
    for k in range(len(values)):
        out = values[k, period]
        following = address_of_array(out) + values.strides[1] + 4 * first
        for b in range(len(blocks)):
            prefetch(following + ROW_BYTES * b)
            total = as_sums(blocks[b] + sums)
            store(out, first + WIDTH * b, narrow(where(total[0] > 0, np.nan, total[k + 1])))
            total[k + 1] = 0
            if k == len(values) - 1:
                total[0] = 0


@kernel
def sweep(
    tile: np.ndarray,
    spare: int,
    sums: int,
    cells: int,
    fields: np.ndarray,
    inputs: np.ndarray,
    setup: np.ndarray,
    ahead: np.ndarray,
    calls: np.ndarray,
    closing: np.ndarray,
    steps: np.ndarray,
    periods: np.ndarray,
    totals: np.ndarray,
    values: np.ndarray,
    tally: np.ndarray,
    tally_rows: int,
) -> None:
    """Run a program over a chunk.

    ``tile`` has the address of each block, and ``spare`` and ``sums`` are offsets into one.
    ``fields`` are loaded and ``setup`` is run once for each tile; ``inputs``, of which the first
    is the light, are loaded and ``calls`` are run at each step. The calls ``ahead``, if any, run
    one step early, and on the steps on both sides of the chunk, which ``steps`` includes.
    The ``closing`` calls run on all blocks at the end of each period. ``tally`` has a row for
    each of the ``steps``, and stages add to it by way of ``tally_rows``.
    Results go to ``totals`` (float64 sums) or to ``values`` (float32), as (sum, period, cell).
    """
    count = len(periods)
    lead = 1 if len(ahead) else 0
    light, numbers = inputs[0].row, address_of_array(steps)
    memory = np.empty((2, 3, len(tile) * len(inputs) + 1), np.intp)
    leaders = np.empty(len(tile), np.intp)
    every = as_addresses(address_of_array(tile))
    share = len(tile) // max(len(calls), 1) + 1
    padded = np.zeros(WIDTH * len(tile), np.float32)
    for first in range(0, cells, WIDTH * len(tile)):
        size = min(cells - first, WIDTH * len(tile))
        blocks = tile[: (size + WIDTH - 1) // WIDTH]
        for work in range(0, spare * lead + 1, spare):
            for field in fields:
                source = whole_blocks(field.address + 4 * first, size, padded)
                for b in range(len(blocks)):
                    as_rows(blocks[b] + work)[field.row] = load_at(source + ROW_BYTES * b)
            for b in range(len(blocks)):
                as_rows(blocks[b] + work)[MISSING] = 0
            for call in setup:
                _call(call, address_of(every), len(blocks), work, numbers)

        lit = holes = 0
        for loading in range(-lead, count + lead):
            t = loading - lead
            new, now = lists_in(memory, loading & lead), lists_in(memory, t & lead)
            work, other = (t & lead) * spare, (loading & lead) * spare
            step = numbers + (t + 1) * steps.strides[0]
            counted = as_doubles(address_of_array(tally) + (loading + 1) * tally.strides[0])
            found, gaps = read_step(
                inputs, loading, count, first, size, every, other, new, padded, counted
            )
            if lead:
                for call in ahead:
                    _call(call, address_of(new[1]), found, other, step + steps.strides[0])
                follows = t >= -1 and steps[t + 2, 0, FOLLOWS] != 0
                _look(new[1], found, other, SHOWN_BEFORE, work, light, follows)
                _look(now[1], lit, work, SHOWN_AFTER, other, light, follows)
            else:
                lit, holes = found, gaps
            for b in range(holes):
                rows = as_rows(now[2][b] + work)
                if t >= 0:
                    as_sums(now[2][b] + sums)[0] += widen(rows[MISSING] * steps[t + 1, 0, WEIGHT])
                rows[MISSING] = 0
            if t >= 0:
                # The processor stalls on many requests at once, so they go between the calls.
                asked, wanted, leading = 0, len(blocks) + 1, 0
                for call in calls[: len(calls) if lit else 0]:
                    if asked < wanted:
                        ask_for(inputs, loading + 2, first, asked, min(asked + share, wanted))
                        asked += share
                    if call.by_latitude:
                        leading = leading or find_leaders(now[1], lit, work, leaders)
                        _call(call, address_of_array(leaders), leading, work, step)
                    else:
                        _call(call, address_of(now[1]), lit, work, step)
                ask_for(inputs, loading + 2, first, asked, wanted)
                if t == count - 1 or periods[t + 1] != periods[t]:
                    for call in closing:
                        _call(call, address_of(every), len(blocks), work, step)
                    _flush(blocks, sums, first, periods[t], totals, values)
            if found:
                settle(as_rows(tally_rows), tally, loading + 1)
            lit, holes = found, gaps
