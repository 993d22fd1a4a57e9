"""Perez's sky: eq. 1-7 of the Sandia report (SAND88-7030), and its 1987 and 2024 relatives.

A table holds F11, F12, F13, F21, F22 and F23 for the eight bins, one coefficient after another,
and then the entries named below.
"""

from math import cos, pi, radians

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.maths import RADIAN, acos, clip, sin_cos
from perezfast.engine.simd import edges_reached, lookup, maximum, where
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Operand, Rows
from perezfast.kernels.atmosphere import airmass
from perezfast.kernels.planes import incidence, light_plane, sky_view
from perezfast.kernels.sky.simple import set_sky

EDGES, KAPPA, LEAST_F1 = 48, 55, 56  # seven bin edges; κ in ε; the floor under F1

COS_85 = cos(radians(85))
HALF_ANGLE = radians(25)  # of the circumsolar disc in the 1987 model


@inline
def sky_clearness(dhi: Lanes, dni: Lanes, zenith: Lanes, kappa: float) -> Lanes:
    """ε (eq. 4), from 1 for an overcast sky upwards. The 1987 form has κ = 0."""
    return 1 + dni / (maximum(dhi, 1e-6) * (1 + kappa * zenith * zenith * zenith))


@inline
def sky_brightness(dhi: Lanes, airmass: Lanes, extra: Operand) -> Lanes:
    """Δ (eq. 5)."""
    return dhi * airmass * (1 / extra)


@inline
def find_bin(value: Lanes, table: Floats, first_edge: int) -> Lanes:
    """The bin of ``value``, from 0 to 7, among seven edges in ``table``."""
    k = first_edge
    edges = table[k], table[k + 1], table[k + 2], table[k + 3], table[k + 4], table[k + 5]
    return edges_reached(value, (*edges, table[k + 6]))


@inline
def _linear(table: Floats, first: int, index: Lanes, brightness: Lanes, zenith: Lanes) -> Lanes:
    constant = lookup(table, first, 8, index)
    by_brightness = constant + lookup(table, first + 8, 8, index) * brightness
    return by_brightness + lookup(table, first + 16, 8, index) * zenith


@inline
def brightening(
    table: Floats, clearness: Lanes, brightness: Lanes, zenith: Lanes
) -> tuple[Lanes, Lanes]:
    """F1 and F2, the circumsolar and horizon coefficients (eq. 6-7)."""
    index = find_bin(clearness, table, EDGES)
    circumsolar = maximum(_linear(table, 0, index, brightness, zenith), table[LEAST_F1])
    return circumsolar, _linear(table, 24, index, brightness, zenith)


@inline
def point_source(dhi: Lanes, f1: Lanes, f2: Lanes, cos_zenith: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The sky's three parts as published (eq. 1-3), before a plane's view of each."""
    return dhi * (1 - f1), dhi * f1 / maximum(cos_zenith, COS_85), dhi * f2


@inline
def disc_view(cos_angle: Lanes, half_angle: float = HALF_ANGLE) -> tuple[Lanes, Lanes]:
    """ψ and χ of 1987: how much of the circumsolar disc a plane sees, and its mean cosine."""
    visible = clip((pi / 2 + half_angle - acos(cos_angle)) * (0.5 / half_angle), 0, 1)
    return visible, where(visible < 1, visible * sin_cos(visible * half_angle)[0], cos_angle)


@inline
def sky_state(work: Rows, step: Floats, kappa: float) -> tuple[Lanes, Lanes]:
    """Set and return ε and Δ."""
    dhi, zenith = work[at.DHI], work[at.ZENITH]
    clearness = sky_clearness(dhi, work[at.DNI], zenith, kappa)
    clearness = maximum(clearness * work[at.ALTITUDE_FACTOR], 1)
    air = airmass(maximum(work[at.UP], 0), RADIAN * zenith)
    brightness = sky_brightness(dhi, air, step[at.EXTRA])
    work[at.EPSILON], work[at.DELTA] = clearness, brightness
    return clearness, brightness


@inline
def set_brightening(work: Rows, table: Floats) -> None:
    """Set F1 and F2 from ε and Δ."""
    work[at.F1], work[at.F2] = brightening(table, work[at.EPSILON], work[at.DELTA], work[at.ZENITH])


@stage
def altitude_factor(work: Rows, own: Rows, step: Floats) -> None:
    """The report's factor on ε, held within the altitudes that it was derived from."""
    work[at.ALTITUDE_FACTOR] = 1 - 0.00026 * clip(work[at.ALTITUDE], 0, 1600)


@stage
def binned_brightening(work: Rows, own: Rows, step: Floats, table: Floats) -> None:
    """Set ε, Δ, F1 and F2."""
    sky_state(work, step, table[KAPPA])
    set_brightening(work, table)


@stage
def point_sky(work: Rows, own: Rows, step: Floats, conserves: bool) -> None:
    """The sky with a point source: as published, or so that it ``conserves`` energy."""
    up = work[at.UP]
    isotropic, circumsolar, horizon = point_source(work[at.DHI], work[at.F1], work[at.F2], up)
    if conserves:
        set_sky(work, circumsolar, horizon, up)
    else:
        work[at.ISOTROPIC], work[at.CIRCUMSOLAR] = isotropic, circumsolar
        work[at.HORIZON] = horizon


@stage
def disc_sky(work: Rows, own: Rows, step: Floats) -> None:
    """The 1987 sky with a 25° circumsolar disc (eq. 8 of that paper)."""
    dhi = work[at.DHI]
    risen, flat_view = disc_view(maximum(work[at.UP], 0))
    set_sky(work, dhi * work[at.F1] * risen / flat_view, dhi * work[at.F2], flat_view)


@stage
def disc_plane(work: Rows, own: Rows, step: Floats, detail: int) -> None:
    """A plane under the 1987 sky with a 25° disc."""
    isotropic = work[at.ISOTROPIC] * sky_view(own[at.NORMAL_UP])
    circumsolar = work[at.CIRCUMSOLAR] * disc_view(incidence(work, own))[1]
    light_plane(work, own, detail, (isotropic, circumsolar, work[at.HORIZON] * own[at.SIN_TILT]))
