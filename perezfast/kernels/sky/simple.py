"""The skies that need no table: isotropic, Hay and Davies, Reindl, and Klucher.

Klucher's and Hay's are eq. 11-14 in Perez et al. (1986). Reindl's is from Reindl, Beckman and
Duffie (1990).
"""

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.maths import clip
from perezfast.engine.simd import maximum, sqrt, where
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Operand, Rows
from perezfast.kernels.planes import incidence, light_plane, sky_view

COS_89 = 0.01745  # pvlib's floor under cos z in Hay's ratio


@inline
def set_sky(work: Rows, circumsolar: Lanes, horizon: Lanes, flat_view: Lanes) -> None:
    """Make all diffuse light isotropic that a flat plane does not get from around the sun.

    A floor under cos z would otherwise lose light at a low sun. ``flat_view`` is the fraction of
    ``circumsolar`` that falls on a flat plane. With the sun down, the whole sky is isotropic.
    """
    down = work[at.UP] <= 0
    circumsolar = where(down, 0, circumsolar)
    work[at.ISOTROPIC] = work[at.DHI] - circumsolar * flat_view
    work[at.CIRCUMSOLAR], work[at.HORIZON] = circumsolar, where(down, 0, horizon)


@inline
def hay_parts(dhi: Lanes, dni: Lanes, extra: Operand, cos_zenith: Lanes) -> tuple[Lanes, Lanes]:
    """The isotropic light on a flat plane, and the circumsolar light on one facing the sun."""
    around_sun = dhi * dni / extra
    return dhi - around_sun, around_sun / maximum(cos_zenith, COS_89)


@inline
def horizon_view(cos_tilt: Lanes) -> Lanes:
    """The isotropic view times sin³(β / 2): the shape of Klucher's and Reindl's horizon term."""
    square = maximum(1 - sky_view(cos_tilt), 0)
    return sky_view(cos_tilt) * square * sqrt(square)


@inline
def reindl_modulation(dni: Lanes, ghi: Lanes, cos_zenith: Lanes) -> Lanes:
    """The strength of the horizon against the isotropic light."""
    return sqrt(where(ghi == 0, 0, maximum(dni * cos_zenith, 0) / ghi))


@inline
def klucher_modulation(dhi: Lanes, ghi: Lanes) -> Lanes:
    """Klucher's F: 0 under an overcast sky, and near 1 under a clear one."""
    fraction = dhi / ghi
    return where(ghi == 0, 0, 1 - fraction * fraction)


@inline
def klucher_halo(modulation: Lanes, cos_zenith: Lanes) -> Lanes:
    """F sin³ z, which times cos² θ is the gain from around the sun."""
    square = maximum(1 - cos_zenith * cos_zenith, 0)
    return modulation * square * sqrt(square)


@stage
def isotropic(work: Rows, own: Rows, step: Floats) -> None:
    """An even sky."""
    work[at.ISOTROPIC], work[at.CIRCUMSOLAR], work[at.HORIZON] = work[at.DHI], 0, 0


@stage
def haydavies(work: Rows, own: Rows, step: Floats) -> None:
    """Hay and Davies's sky."""
    _, circumsolar = hay_parts(work[at.DHI], work[at.DNI], step[at.EXTRA], work[at.UP])
    set_sky(work, circumsolar, 0 * circumsolar, work[at.UP])


@stage
def reindl(work: Rows, own: Rows, step: Floats) -> None:
    """Reindl's sky: Hay and Davies's with a bright horizon."""
    dome, circumsolar = hay_parts(work[at.DHI], work[at.DNI], step[at.EXTRA], work[at.UP])
    modulation = reindl_modulation(work[at.DNI], work[at.GHI], work[at.UP])
    set_sky(work, circumsolar, dome * modulation, work[at.UP])


@stage
def reindl_plane(work: Rows, own: Rows, step: Floats, detail: int) -> None:
    """A plane under Reindl's sky."""
    dome = work[at.ISOTROPIC] * sky_view(own[at.NORMAL_UP])
    circumsolar = work[at.CIRCUMSOLAR] * maximum(incidence(work, own), 0)
    horizon = work[at.HORIZON] * horizon_view(own[at.NORMAL_UP])
    light_plane(work, own, detail, (dome, circumsolar, horizon))


@stage
def klucher(work: Rows, own: Rows, step: Floats) -> None:
    """Klucher's sky, scaled so that a flat plane gets DHI; as published it gets up to 19 % more.

    Here CIRCUMSOLAR holds F sin³ z, a gain and not an irradiance.
    """
    up = work[at.UP]
    modulation = where(up > 0, clip(klucher_modulation(work[at.DHI], work[at.GHI]), 0, 1), 0)
    halo = klucher_halo(modulation, up)
    dome = work[at.DHI] / (1 + halo * up * up)
    work[at.ISOTROPIC], work[at.CIRCUMSOLAR], work[at.HORIZON] = dome, halo, dome * modulation


@stage
def klucher_plane(work: Rows, own: Rows, step: Floats, detail: int) -> None:
    """A plane under Klucher's sky."""
    facing = maximum(incidence(work, own), 0)
    dome = work[at.ISOTROPIC] * sky_view(own[at.NORMAL_UP])
    horizon = work[at.HORIZON] * horizon_view(own[at.NORMAL_UP])
    circumsolar = (dome + horizon) * work[at.CIRCUMSOLAR] * facing * facing
    light_plane(work, own, detail, (dome, circumsolar, horizon))
