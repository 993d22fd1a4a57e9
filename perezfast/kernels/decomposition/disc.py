"""Maxwell's DISC model, and two corrections to it.

DISC and the correcting function are eq. 3 and section 3.2 of Perez et al. (1990), "Climatic
evaluation of models that predict hourly direct irradiance from hourly global irradiance". DIRINT
is from Perez, Ineichen, Maxwell, Seals and Zelenka (1992).
"""

from math import nan, pi

import numpy as np

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.maths import RADIAN, exp, fit, fitted, log, sin_cos
from perezfast.engine.simd import edges_reached, lookup, maximum, minimum, polynomial, where
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Rows
from perezfast.kernels.atmosphere import SEA_LEVEL_PRESSURE, airmass_1966
from perezfast.kernels.decomposition.closure import (
    COS_MAX_ZENITH,
    close_on_model_dni,
    step_clearness,
)

SOLAR_CONSTANT = 1370.0  # the model was fitted with this value
MAX_AIRMASS = 12.0  # and up to this air mass
# kt′ over kt, as a function of air mass.
_TO_OVERHEAD = fit(
    lambda m: 1 / (1.031 * np.exp(-1.4 / (0.9 + 9.4 / m)) + 0.1), 0, MAX_AIRMASS, 7, 16
)


@inline
def disc_transmittance(clearness: Lanes, airmass: Lanes) -> Lanes:
    """DNI over the extraterrestrial value. It can be negative."""
    clear = clearness > 0.6
    a = where(
        clear,
        polynomial(clearness, (-5.743, 21.77, -27.49, 11.56)),
        polynomial(clearness, (0.512, -1.56, 2.286, -2.222)),
    )
    b = where(clear, polynomial(clearness, (41.4, -118.5, 66.05, 31.9)), 0.37 + 0.962 * clearness)
    c = where(
        clear,
        polynomial(clearness, (-47.01, 184.2, -222.0, 73.81)),
        polynomial(clearness, (-0.28, 0.932, -2.048)),
    )
    clear_sky = polynomial(airmass, (0.866, -0.122, 0.0121, -0.000653, 0.000014))
    return clear_sky - a - b * exp(c * airmass)


@inline
def disc_correction(clearness: Lanes, zenith: Lanes) -> Lanes:
    """The factor that removes DISC's bias."""
    sin, cos = sin_cos(zenith)
    clear = 0.00124 * (100 * exp(1.2 * log(zenith)) - 60)
    broken = 0.00211 * (75 * sin * sin + 20 * sin * cos - 25)
    stretched, _ = sin_cos(1.1 * zenith)
    square, height = stretched * stretched, pi / 2 - minimum(zenith, 1.4)
    cloudy = 0.0182 * (25 * square * square - 0.125 / (height * height * height))
    return 1 - where(clearness > 0.7, clear, where(clearness > 0.45, broken, cloudy))


@inline
def zenith_independent(clearness: Lanes, airmass: Lanes) -> Lanes:
    """DIRINT's clearness index kt′, from which the effect of air mass is taken out."""
    return minimum(clearness * fitted(airmass, _TO_OVERHEAD), 1)


@inline
def dirint_category(clearness: Lanes, before: Lanes, after: Lanes, zenith_degrees: Lanes) -> Lanes:
    """The row of DIRINT's table, from kt′ of a step and of its neighbours (NaN if unknown)."""
    earlier, later = abs(clearness - before), abs(clearness - after)
    change = where(earlier >= 0, where(later >= 0, 0.5 * (earlier + later), earlier), later)
    stability = where(change >= 0, edges_reached(change, (0.015, 0.035, 0.07, 0.15, 0.3)), 6)
    sky = edges_reached(clearness, (0.24, 0.4, 0.56, 0.7, 0.8))
    return 42 * sky + 7 * edges_reached(zenith_degrees, (25.0, 40.0, 55.0, 70.0, 80.0)) + stability


@inline
def _disc(work: Rows, step: Floats) -> tuple[Lanes, Lanes, Lanes]:
    extra = SOLAR_CONSTANT * step[at.DISTANCE_FACTOR]
    clearness = step_clearness(work, extra)
    relative = airmass_1966(maximum(work[at.UP], 0), RADIAN * work[at.ZENITH])
    airmass = minimum(relative * work[at.PRESSURE] * (1 / SEA_LEVEL_PRESSURE), MAX_AIRMASS)
    return maximum(extra * disc_transmittance(clearness, airmass), 0), clearness, airmass


@stage
def disc(work: Rows, own: Rows, step: Floats) -> None:
    """Split GHI by DISC."""
    close_on_model_dni(work, step, _disc(work, step)[0])


@stage
def disc_corrected(work: Rows, own: Rows, step: Floats) -> None:
    """Split GHI by DISC with the correcting function."""
    dni, clearness, _ = _disc(work, step)
    close_on_model_dni(work, step, dni * disc_correction(clearness, work[at.ZENITH]))


@stage
def dirint_ahead(work: Rows, own: Rows, step: Floats) -> None:
    """The part of DIRINT that needs no neighbour: DISC's beam, and kt′."""
    work[at.DNI], clearness, airmass = _disc(work, step)
    # In a step with only a sliver of day, kt′ says little about the sky.
    telling = (work[at.SUNLIT] >= 1) | (work[at.UP] >= COS_MAX_ZENITH)
    work[at.SHOWN] = where(telling, zenith_independent(clearness, airmass), nan)


@stage
def dirint(work: Rows, own: Rows, step: Floats, table: Floats) -> None:
    """Split GHI by DIRINT. ``table`` is for an unknown dew point, and is padded to 256."""
    before, after = work[at.SHOWN_BEFORE], work[at.SHOWN_AFTER]
    category = dirint_category(work[at.SHOWN], before, after, RADIAN * work[at.ZENITH])
    close_on_model_dni(work, step, work[at.DNI] * lookup(table, 0, 256, category))
