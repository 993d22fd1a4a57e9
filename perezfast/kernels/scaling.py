"""Scaling the input's irradiance, no further than the top of the atmosphere allows."""

from perezfast.engine import layout as at
from perezfast.engine.simd import maximum, minimum
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Rows


@stage
def add_extraterrestrial(work: Rows, own: Rows, step: Floats, level: int, normal: int, weight: float) -> None:
    """Add this moment's extraterrestrial irradiance, horizontal and normal, to two rows."""
    lit = work[at.SUNLIT] * (weight * step[at.EXTRA])
    work[level] = work[level] + lit * maximum(work[at.UP], 0)
    work[normal] = work[normal] + lit


@stage
def scale(work: Rows, own: Rows, step: Floats, factor: int, level: int, normal: int) -> None:
    """Scale GHI, DNI and DHI alike. Nothing is raised above its extraterrestrial value.

    What DNI cannot take goes to DHI, so that the three still close.
    """
    ghi, dni, dhi = work[at.GHI], work[at.DNI], work[at.DHI]
    ratio = minimum(work[factor], maximum(work[level] / maximum(ghi, 1e-6), 1))
    of_beam = minimum(ratio, maximum(work[normal] / maximum(dni, 1e-6), 1))
    work[at.GHI], work[at.DNI] = ghi * ratio, dni * of_beam
    work[at.DHI] = dhi * ratio + maximum(ghi - dhi, 0) * (ratio - of_beam)
