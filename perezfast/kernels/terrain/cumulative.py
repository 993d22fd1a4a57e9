"""One bin of a cumulative sky (Robinson and Stone 2004), as the sky of a step."""

from perezfast.engine import layout as at
from perezfast.engine.simd import maximum, where
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Rows
from perezfast.kernels.terrain.shading import SPREAD

RANGE = 0  # among the solar terms of a bin's second substep: its range of declinations


@stage
def spread(work: Rows, own: Rows, step: Floats, first: int) -> None:
    """Tell the horizon whose rows begin at ``first`` how far the bin's suns lie apart."""
    work[first + SPREAD] = step[RANGE]


@stage
def binned_sky(work: Rows, own: Rows, step: Floats, reflected: bool) -> None:
    """Complete the sky from a bin's means.

    ISOTROPIC comes with all that a flat plane had from the sun's direction. What the bin's one sun
    position gives is taken out again, so a flat plane gets exactly what it had. With ``reflected``,
    ALBEDO comes multiplied by GHI.
    """
    down = work[at.UP] <= 0
    dni, circumsolar = where(down, 0, work[at.DNI]), where(down, 0, work[at.CIRCUMSOLAR])
    work[at.DNI], work[at.CIRCUMSOLAR] = dni, circumsolar
    work[at.ISOTROPIC] -= (dni + circumsolar) * work[at.UP]
    if reflected:
        work[at.ALBEDO] = work[at.ALBEDO] / maximum(work[at.GHI], 1e-9)
