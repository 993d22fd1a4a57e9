"""Sums over all the cells of one step, which the engine keeps for the audit of the input."""

import numpy as np

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.memory import address_of, as_addresses, as_rows
from perezfast.engine.simd import any_lane, lane_sum
from perezfast.engine.types import Floats, Rows

# The engine fills these while it reads: the number of cells with GHI over 0, and the sum of GHI;
# the cells that lack a value; and those among them where a value was there, but impossible.
LIT, ENERGY, MISSING, DROPPED = range(4)
# Stages fill the rest. Over the lit cells: the extraterrestrial horizontal irradiance.
TOP = 4
# GHI beyond what any sky gives, which includes all the GHI that there is at night.
EXCESS, NIGHT = 5, 6
# Numbers of cells: with GHI, DNI or DHI over its physical limit, and where they do not close.
OVER, DNI_OVER, DHI_OVER, UNCLOSED = range(7, 11)
FIELDS = 11

# The engine's copy of the solar terms is this wide, and ends in the address of the tally's rows.
TERMS = at.STEP_FIELDS + 2 + at.STEP_FIELDS % 2


def with_tally(terms: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The engine's copy of the solar ``terms``, which leads stages to the tally's ``rows``."""
    wide = np.zeros((*terms.shape[:2], TERMS), np.float32)
    wide[..., : at.STEP_FIELDS] = terms
    wide.view(np.intp)[..., -1] = rows.ctypes.data
    return wide


@inline
def tally_of(step: Floats) -> Rows:
    """A row for each field, to which a stage adds its block's values."""
    return as_rows(as_addresses(address_of(step))[TERMS // 2 - 1])


@inline
def settle(rows: Rows, tally: np.ndarray, t: int) -> None:
    """Move what the stages have added to ``rows`` into step ``t`` of ``tally``."""
    tally[t, TOP] += lane_sum(rows[TOP])
    rows[TOP] = 0
    found = rows[TOP]
    for field in range(TOP + 1, FIELDS):
        found += rows[field]
    if any_lane(found != 0):
        for field in range(TOP + 1, FIELDS):
            tally[t, field] += lane_sum(rows[field])
            rows[field] = 0
