"""Scaling the input's irradiance, no further than the top of the atmosphere allows."""

from perezfast.engine import layout as at
from perezfast.engine.simd import maximum, minimum
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Rows


@stage
def add_share(work: Rows, own: Rows, step: Floats, total: int, row: int, share: float) -> None:
    """Add a ``share`` of ``row`` to the row ``total``."""
    work[total] = work[total] + share * work[row]


@stage
def gain(work: Rows, own: Rows, step: Floats, row: int, factor: int, ceiling: int) -> None:
    """Put in ``row`` the relative change that ``factor`` makes, until GHI meets ``ceiling``."""
    room = maximum(work[ceiling] / maximum(work[at.GHI], 1e-6), 1)
    work[row] = minimum(work[factor], room) - 1
