"""Work that depends on latitude and time alone, done once for each run of blocks that share them.

On a regular grid a row of cells is many blocks. The first leads, and the others read its rows.
"""

import numpy as np

from perezfast.engine import layout as at
from perezfast.engine.inputs import ROW_BYTES
from perezfast.engine.jit import inline
from perezfast.engine.memory import address_of, as_addresses, as_rows
from perezfast.engine.simd import any_lane
from perezfast.engine.stage import stage
from perezfast.engine.types import Addresses, Floats, Rows


@inline
def find_leaders(blocks: Addresses, count: int, work: int, leaders: np.ndarray) -> int:
    """List the leaders among ``blocks``, tell each block its own, and return their number."""
    found = leader = 0
    for b in range(count):
        rows = blocks[b] + work
        if not found or any_lane(as_rows(rows)[at.LAT_DEGREES] != as_rows(leader)[at.LAT_DEGREES]):
            leader, leaders[found] = rows, blocks[b]
            found += 1
        as_addresses(rows + ROW_BYTES * at.LEADER)[0] = leader
    return found


@inline
def leader_of(work: Rows) -> Rows:
    """The work rows in which the calls by latitude have left their results."""
    return as_rows(as_addresses(address_of(work) + ROW_BYTES * at.LEADER)[0])


@stage
def inherit(work: Rows, own: Rows, step: Floats, first: int, count: int) -> None:
    """Copy ``count`` rows from the leader."""
    leader = leader_of(work)
    for row in range(first, first + count):
        work[row] = leader[row]
