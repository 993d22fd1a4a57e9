"""Polynomials in place of library calls, which do not vectorise.

Each is fitted at import by Chebyshev interpolation, once for float32 and once for float64.
tests/engine/test_maths.py holds the error bounds.
"""

from collections.abc import Callable
from math import log as _log
from math import pi

import numpy as np
from numpy.polynomial import chebyshev

from perezfast.engine.jit import inline
from perezfast.engine.simd import (
    binary_exponent,
    is_double,
    maximum,
    minimum,
    polynomial,
    power_of_two,
    rint,
    sqrt,
    where,
)
from perezfast.engine.types import Lanes, Operand

Fit = tuple[tuple[float, ...], tuple[float, ...]]

RADIAN = 180 / pi  # in degrees
_LN2 = _log(2)


def fit(function: Callable[..., np.ndarray], low: float, high: float, *degrees: int) -> Fit:
    """Power series that follow ``function`` from ``low`` to ``high``, in float32 and float64."""
    centre, radius = (high + low) / 2, (high - low) / 2
    fits = []
    for degree in degrees:
        series = chebyshev.Chebyshev.interpolate(function, degree, (low, high)).coef
        *rest, last = chebyshev.cheb2poly(series)
        powers = np.array([last])
        for term in reversed(rest):  # substitute t = (x − centre) / radius
            powers = np.convolve(powers, [-centre / radius, 1 / radius])
            powers[0] += term
        fits.append(tuple(powers.tolist()))
    return fits[0], fits[1]


def fit_ratio(function: Callable[[np.ndarray], np.ndarray], above: int, below: int) -> Fit:
    """Two power series of these degrees, whose ratio follows a positive ``function`` from 0 to 1.

    Lawson's reweighting of the least squares brings the largest relative error near its least.
    """
    x = np.sin(np.linspace(0, pi / 2, 120) ** 2 * (2 / pi))
    y, powers = function(x), np.vander(x, max(above, below) + 1, increasing=True)
    terms = np.hstack([powers[:, : above + 1] / y[:, None], -powers[:, 1 : below + 1]])
    weights = denominator = np.ones_like(x)
    for turn in range(16):
        scale = np.sqrt(weights) / denominator
        found = np.linalg.lstsq(terms * scale[:, None], scale)[0]
        denominator = 1 + powers[:, 1 : below + 1] @ found[above + 1 :]
        weights = weights * abs((terms @ found - 1) / denominator) if turn > 2 else weights
        weights = weights / weights.max()
    series = found.tolist()
    return tuple(series[: above + 1]), (1.0, *series[above + 1 :])


@inline
def fitted(x: Lanes, series: Fit) -> Lanes:
    """The value of a ``fit`` at ``x``."""
    return polynomial(x, series[1]) if is_double(x) else polynomial(x, series[0])


_SIN = fit(lambda s: np.sinc(np.sqrt(s) / pi), 0, pi**2, 6, 10)
_COS = fit(lambda s: -0.5 * np.sinc(np.sqrt(s) / (2 * pi)) ** 2, 0, pi**2, 5, 10)
_ACOS = fit(lambda x: np.arccos(x) / np.sqrt(1 - x), 0, 1, 6, 15)
_EXP = fit(np.exp, -_LN2 / 2, _LN2 / 2, 5, 10)
_LOG = fit(lambda s: 2 * np.arctanh(np.sqrt(s)) / np.sqrt(s), 0, 0.0295, 3, 6)


@inline
def clip(x: Lanes, low: Operand, high: Operand) -> Lanes:
    """``x`` held between two limits. NaN stays NaN."""
    return minimum(maximum(x, low), high)


@inline
def wrap(angle: Lanes) -> Lanes:
    """The same angle between −π and π."""
    return angle - 2 * pi * rint(angle * (0.5 / pi))


@inline
def sin_cos(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Sine and cosine of an angle between −π and π."""
    square = angle * angle
    return angle * fitted(square, _SIN), 1 + square * fitted(square, _COS)


@inline
def sin_cos_degrees(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Sine and cosine of any angle in degrees, exact at the multiples of 90°."""
    quarters = rint(angle * (1 / 90))
    sin, cos = sin_cos((angle - 90 * quarters) * (1 / RADIAN))
    turned = quarters - 4 * rint(0.25 * quarters)  # −2 to 2
    odd = abs(turned) == 1
    sin, cos = where(odd, turned * cos, sin), where(odd, -turned * sin, cos)
    opposite = abs(turned) == 2
    return where(opposite, -sin, sin), where(opposite, -cos, cos)


@inline
def acute_acos(x: Lanes) -> Lanes:
    """Arc cosine of ``x`` between 0 and 1."""
    return sqrt(1 - x) * fitted(x, _ACOS)


@inline
def acos(x: Lanes) -> Lanes:
    """Arc cosine. Values beyond ±1 count as ±1."""
    angle = acute_acos(minimum(abs(x), 1))
    return where(x < 0, pi - angle, angle)


@inline
def exp(x: Lanes) -> Lanes:
    """The exponential. Values beyond ±80 count as ±80."""
    x = clip(x, -80, 80)
    doublings = rint(x * (1 / _LN2))
    return fitted(x - _LN2 * doublings, _EXP) * power_of_two(doublings)


@inline
def log(x: Lanes) -> Lanes:
    """The natural logarithm. Values under 1e-30 count as 1e-30."""
    x = maximum(x, 1e-30)
    doublings = binary_exponent(x * 2**0.5)
    mantissa = x * power_of_two(-doublings)
    ratio = (mantissa - 1) / (mantissa + 1)
    return _LN2 * doublings + ratio * fitted(ratio * ratio, _LOG)
