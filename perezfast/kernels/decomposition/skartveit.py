"""The diffuse fraction of Skartveit and Olseth (1987): eq. 2 in Perez et al. (1990)."""

from math import pi

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.maths import RADIAN, clip, exp, sin_cos
from perezfast.engine.simd import maximum
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Rows
from perezfast.kernels.decomposition.closure import close_on_fraction, step_clearness


@inline
def skartveit_olseth_fraction(clearness: Lanes, elevation_degrees: Lanes) -> Lanes:
    """The diffuse fraction of an hour."""
    low_sun = exp(-0.06 * elevation_degrees)
    cloudless, least_fraction = 0.87 - 0.56 * low_sun, 0.15 + 0.43 * low_sun
    # Past this clearness the beam stays as it is, and the extra light comes from clouds.
    brightest = 1.09 * cloudless
    progress = (clip(clearness, 0.2, brightest) - 0.2) / (cloudless - 0.2)
    # The paper's K = (1 + sin π(x − ½)) / 2 is sin²(πx / 2), so this is √K.
    root, _ = sin_cos(0.5 * pi * progress)
    square = root * root
    direct = (1 - least_fraction) * (0.27 * root + 0.73 * square * square)
    return 1 - direct * brightest / maximum(clearness, brightest)


@stage
def skartveit_olseth(work: Rows, own: Rows, step: Floats) -> None:
    """Split GHI by Skartveit and Olseth."""
    clearness, elevation = step_clearness(work, step[at.EXTRA]), 90 - RADIAN * work[at.ZENITH]
    close_on_fraction(work, step, skartveit_olseth_fraction(clearness, elevation))
