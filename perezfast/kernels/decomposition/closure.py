"""What all splits of global light share, and the use of an input's own components."""

from math import cos, radians

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.maths import clip
from perezfast.engine.simd import maximum, minimum, where
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Mask, Operand, Rows

# pvlib's guards against a low sun: a floor on cos z in the clearness index, and no beam past 87°.
MIN_COS_ZENITH = 0.065
COS_MAX_ZENITH = cos(radians(87))


@inline
def clearness_index(
    ghi: Lanes, cos_zenith: Lanes, extra: Operand, min_cos_zenith: Operand
) -> Lanes:
    """Global over extraterrestrial horizontal irradiance, held between 0 and 1."""
    return clip(ghi / (extra * maximum(cos_zenith, min_cos_zenith)), 0, 1)


@inline
def step_clearness(work: Rows, extra: float) -> Lanes:
    """The clearness index of the step."""
    return clearness_index(work[at.GHI], work[at.UP], extra, MIN_COS_ZENITH)


@inline
def _close(work: Rows, step: Floats, dni: Lanes, has_beam: Mask) -> None:
    ghi, up = work[at.GHI], work[at.UP]
    dni = where(has_beam, clip(dni, 0, minimum(ghi / up, step[at.EXTRA])), 0)
    work[at.DNI] = dni
    work[at.DHI] = maximum(ghi - dni * up, 0)


@inline
def close_on_dni(work: Rows, step: Floats, dni: Lanes) -> None:
    """Take as much of ``dni`` as the sun and GHI allow; the rest of GHI is diffuse."""
    _close(work, step, dni, work[at.UP] > 0)


@inline
def close_on_model_dni(work: Rows, step: Floats, dni: Lanes) -> None:
    """As ``close_on_dni``, for a model's estimate, which is not trusted at a low sun."""
    _close(work, step, dni, work[at.UP] >= COS_MAX_ZENITH)


@inline
def close_on_fraction(work: Rows, step: Floats, diffuse_fraction: Lanes) -> None:
    """Split GHI by a model's diffuse fraction."""
    close_on_model_dni(work, step, (1 - diffuse_fraction) * (work[at.GHI] / work[at.UP]))


@stage
def given_dni(work: Rows, own: Rows, step: Floats) -> None:
    """The input has GHI and DNI."""
    close_on_dni(work, step, work[at.DNI])


@stage
def given_dhi(work: Rows, own: Rows, step: Floats) -> None:
    """The input has GHI and DHI."""
    close_on_dni(work, step, (work[at.GHI] - work[at.DHI]) / work[at.UP])


@stage
def given_both(work: Rows, own: Rows, step: Floats) -> None:
    """The input has all three. Nothing says which is wrong if they do not close, so they stand."""
    dni, up = work[at.DNI], work[at.UP]
    possible = where(up > 0, minimum(dni, step[at.EXTRA]), 0)
    work[at.DHI] = where(up > 0, work[at.DHI] + (dni - possible) * up, work[at.GHI])
    work[at.DNI] = possible
