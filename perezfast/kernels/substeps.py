"""Dividing a step of over an hour.

Within the step, light keeps the shape that it has under a clear sky. Constant clearness would
give a low sun too much: 4 % on an east wall from 3-hour means, and 9 % from 6-hour means.

``fraction`` is the substep's part of the step, and ``has_dhi`` says whether the input has DHI.
"""

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.simd import maximum, where
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Rows


@inline
def _clear_shapes(work: Rows) -> tuple[Lanes, Lanes]:
    """GHI and DNI, but for a factor: rational curves near Haurwitz's and Meinel's clear skies."""
    up = maximum(work[at.UP], 0)
    lit = work[at.SUNLIT] * up
    return lit * up / (up + 0.08), lit / (up + 0.35)


@stage
def survey(work: Rows, own: Rows, step: Floats, fraction: float, has_dhi: bool) -> None:
    """Add this substep to the step's means of both shapes."""
    ghi, dni = _clear_shapes(work)
    work[at.TOTAL_SHARE] += fraction * ghi
    work[at.TOTAL_BEAM] += fraction * (dni * work[at.UP] if has_dhi else dni)


@stage
def share(work: Rows, own: Rows, step: Floats, fraction: float, has_dhi: bool) -> None:
    """Give this substep its part of the step's light: an equal part, if the sun never rises."""
    ghi, dni = _clear_shapes(work)
    rises = work[at.TOTAL_SHARE] > 1e-20
    work[at.GHI] = work[at.MEAN_GHI] * where(rises, ghi / work[at.TOTAL_SHARE], 1)
    beam = work[at.MEAN_GHI] - work[at.MEAN_DHI] if has_dhi else work[at.MEAN_DNI]
    work[at.DNI] = where(rises, beam * dni / work[at.TOTAL_BEAM], 0)
