"""Air mass and pressure."""

import numpy as np

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.maths import exp, fit, fit_ratio, log
from perezfast.engine.simd import is_double, polynomial, sqrt
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Rows

SEA_LEVEL_PRESSURE = 101325.0

Fits = tuple[tuple[float, ...], tuple[float, ...], tuple[float, ...]]


def _kasten_fits(scale: float, limit: float, power: float) -> Fits:
    """Both of Kasten's formulas are 1 / (cos z + scale · e^−power), with e = limit − z in degrees.

    For float32, a ratio of polynomials in cos z follows the whole. For float64: times e², the
    power is a gentle function of √e, which a polynomial follows.
    """
    ends = (limit - 90) ** 0.5, limit**0.5
    _, series = fit(lambda root: scale * root ** (4 - 2 * power), *ends, 1, 14)

    def exact(cos_zenith: np.ndarray) -> np.ndarray:
        return 1 / (cos_zenith + scale * (limit - np.degrees(np.arccos(cos_zenith))) ** -power)

    return *fit_ratio(exact, 3, 4), series


_KASTEN_YOUNG = _kasten_fits(0.50572, 96.07995, 1.6364)
_KASTEN = _kasten_fits(0.15, 93.885, 1.253)


@inline
def _airmass(cos_zenith: Lanes, elevation: Lanes, fits: Fits) -> Lanes:
    if not is_double(cos_zenith):
        return polynomial(cos_zenith, fits[0]) / polynomial(cos_zenith, fits[1])
    square = elevation * elevation
    return square / (cos_zenith * square + polynomial(sqrt(elevation), fits[2]))


@inline
def airmass(cos_zenith: Lanes, zenith_degrees: Lanes) -> Lanes:
    """Relative air mass by Kasten and Young (1989), for a sun above the horizon."""
    return _airmass(cos_zenith, 96.07995 - zenith_degrees, _KASTEN_YOUNG)


@inline
def airmass_1966(cos_zenith: Lanes, zenith_degrees: Lanes) -> Lanes:
    """Relative air mass by Kasten (1966), with which DISC was fitted."""
    return _airmass(cos_zenith, 93.885 - zenith_degrees, _KASTEN)


@stage
def pressure_at_altitude(work: Rows, own: Rows, step: Floats) -> None:
    """Pressure in the standard atmosphere."""
    cooling = 1 - work[at.ALTITUDE] * (0.0065 / 288.15)
    work[at.PRESSURE] = SEA_LEVEL_PRESSURE * exp(5.25588 * log(cooling))
