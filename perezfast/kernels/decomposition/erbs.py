"""The diffuse fraction as a function of the clearness index alone."""

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.simd import polynomial, where
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Rows
from perezfast.kernels.decomposition.closure import close_on_fraction, step_clearness

_ERBS = (0.9511, -0.1604, 4.388, -16.638, 12.336)
_DRIESSE = (
    0.946296633571001,
    -0.11390583806313881,
    4.246926715218317,
    -16.470508424697307,
    12.26911439571261,
)


@inline
def _three_parts(clearness: Lanes, low: float, high: float, quartic: tuple[float, ...]) -> Lanes:
    cloudy = where(clearness > low, polynomial(clearness, quartic), 1 - 0.09 * clearness)
    return where(clearness > high, 0.165, cloudy)


@inline
def erbs_fraction(clearness: Lanes) -> Lanes:
    """Hourly values: Erbs, Klein and Duffie (1982), eq. 1 in Perez et al. (1990)."""
    return _three_parts(clearness, 0.22, 0.8, _ERBS)


@inline
def erbs_driesse_fraction(clearness: Lanes) -> Lanes:
    """The same curve with smooth joints: Driesse, Jensen and Perez (2024)."""
    return _three_parts(clearness, 0.216, 0.792, _DRIESSE)


@stage
def erbs(work: Rows, own: Rows, step: Floats) -> None:
    """Split GHI by Erbs."""
    close_on_fraction(work, step, erbs_fraction(step_clearness(work, step[at.EXTRA])))


@stage
def erbs_driesse(work: Rows, own: Rows, step: Floats) -> None:
    """Split GHI by Erbs-Driesse."""
    close_on_fraction(work, step, erbs_driesse_fraction(step_clearness(work, step[at.EXTRA])))
