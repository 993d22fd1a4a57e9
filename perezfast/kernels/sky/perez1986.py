"""The original sky of Perez et al. (1986): a dome, a 15° disc at the sun and a 6.5° horizon band.

Its eq. 4 is written with the reduced coefficients F1′ and F2′, the disc's and the band's shares of
DHI (eq. 5-7 of the 1987 paper). That is the same model, and linear in them. A table holds F1′ for
each sky category, padded to ``STRIDE`` entries, and then F2′.
"""

from math import cos, pi, radians

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.maths import RADIAN, acos, sin_cos
from perezfast.engine.simd import edges_reached, lookup, maximum, where
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Rows
from perezfast.kernels.planes import incidence, light_plane, sky_view
from perezfast.kernels.sky.perez import disc_view, sky_state
from perezfast.kernels.sky.simple import set_sky

STRIDE = 256
HALF_ANGLE, BAND = radians(15), radians(6.5)
_FLAT_BAND = (1 - cos(2 * BAND)) / 2  # eq. 8

# Table 1, whose Dh is in kJ m⁻² min⁻¹.
ZENITH_EDGES = (35.0, 45.0, 55.0, 65.0)
DHI_EDGES = tuple(kilojoules * 1000 / 60 for kilojoules in (3, 6, 10, 15, 20))
CLEARNESS_EDGES = (1.003, 1.03, 1.1, 1.5, 2.5, 5.0, 9.0)


@inline
def category(work: Rows) -> Lanes:
    """The sky's category: 5 of zenith × 6 of DHI × 8 of ε, with ε changing fastest."""
    by_zenith = edges_reached(RADIAN * work[at.ZENITH], ZENITH_EDGES)
    by_dhi = edges_reached(work[at.DHI], DHI_EDGES)
    return 48 * by_zenith + 8 * by_dhi + edges_reached(work[at.EPSILON], CLEARNESS_EDGES)


@inline
def band_view(cos_tilt: Lanes) -> Lanes:
    """b / d (eq. 3, 6 and 8): the band's light on a plane, over that on a flat one.

    Under 7° of tilt the paper's sine falls below 1, so that a flat plane would not get DHI.
    """
    angle = acos(cos_tilt) * (1 - BAND / pi) + BAND / 2
    ratio = sin_cos(angle)[0] * (2 * BAND / (pi * _FLAT_BAND))
    return where(cos_tilt > 0, maximum(ratio, 1), ratio)


@stage
def category_brightening(work: Rows, own: Rows, step: Floats, table: Floats) -> None:
    """Set ε, Δ, F1′ and F2′."""
    sky_state(work, step, 0.0)
    index = category(work)
    work[at.F1] = lookup(table, 0, STRIDE, index)
    work[at.F2] = lookup(table, STRIDE, STRIDE, index)


@stage
def zone_sky(work: Rows, own: Rows, step: Floats) -> None:
    """Share DHI among the three zones."""
    dhi = work[at.DHI]
    risen, flat_view = disc_view(maximum(work[at.UP], 0), HALF_ANGLE)
    set_sky(work, dhi * work[at.F1] * risen / flat_view, dhi * work[at.F2], flat_view)
    work[at.ISOTROPIC] -= work[at.HORIZON]  # unlike the later line, the band lights a flat plane


@stage
def zone_plane(work: Rows, own: Rows, step: Floats, detail: int) -> None:
    """A plane under the three zones."""
    dome = work[at.ISOTROPIC] * sky_view(own[at.NORMAL_UP])
    disc = work[at.CIRCUMSOLAR] * disc_view(incidence(work, own), HALF_ANGLE)[1]
    light_plane(work, own, detail, (dome, disc, work[at.HORIZON] * band_view(own[at.NORMAL_UP])))
