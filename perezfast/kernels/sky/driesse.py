"""Perez's coefficients as quadratic splines: Driesse, Jensen and Perez (2024).

A table holds the ten spline coefficients of each of F11 to F23, and then the thirteen knots.
"""

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.maths import clip
from perezfast.engine.simd import lookup
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Rows
from perezfast.kernels.sky.perez import find_bin, sky_state

KAPPA = 1.041
_KNOTS = 60


@inline
def _spline(table: Floats, which: int, span: Lanes, weights: tuple[Lanes, Lanes, Lanes]) -> Lanes:
    value = weights[0] * lookup(table, 10 * which, 8, span)
    value += weights[1] * lookup(table, 10 * which + 1, 8, span)
    return value + weights[2] * lookup(table, 10 * which + 2, 8, span)


@inline
def smooth_brightening(
    table: Floats, clearness: Lanes, brightness: Lanes, zenith: Lanes
) -> tuple[Lanes, Lanes]:
    """F1 and F2, continuous in ε."""
    zeta = 1 - 1 / clearness
    span = find_bin(zeta, table, _KNOTS + 3)
    before, low = lookup(table, _KNOTS + 1, 8, span), lookup(table, _KNOTS + 2, 8, span)
    high, after = lookup(table, _KNOTS + 3, 8, span), lookup(table, _KNOTS + 4, 8, span)
    # The three B-splines that are not zero on this span.
    first = (high - zeta) * (high - zeta) / ((high - low) * (high - before))
    last = (zeta - low) * (zeta - low) / ((high - low) * (after - low))
    weights = first, 1 - first - last, last

    f1 = _spline(table, 0, span, weights) + _spline(table, 1, span, weights) * brightness
    f2 = _spline(table, 3, span, weights) + _spline(table, 4, span, weights) * brightness
    f1 += _spline(table, 2, span, weights) * zenith
    f2 += _spline(table, 5, span, weights) * zenith
    return clip(f1, 0, 0.9), f2


@stage
def spline_brightening(work: Rows, own: Rows, step: Floats, table: Floats) -> None:
    """Set ε, Δ, F1 and F2."""
    clearness, brightness = sky_state(work, step, KAPPA)
    work[at.F1], work[at.F2] = smooth_brightening(table, clearness, brightness, work[at.ZENITH])
