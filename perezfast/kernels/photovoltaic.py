"""From irradiance on a plane to power: reflection, module temperature, efficiency, inverter."""

from math import pi
from typing import Annotated

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.maths import acos, clip, exp, log
from perezfast.engine.simd import maximum, minimum
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Rows

# The table of a module: 1 / a_r and the factor that passes all the beam at normal incidence;
# Faiman's two coefficients; and the watts that are left of a kilowatt after the losses.
SHARPNESS, NORMAL_PASSED, U0, U1, KEPT = range(5)
Module = Annotated[Floats, 5]


@inline
def _diffuse_passed(wedge: Lanes, sin: Lanes, cos: Lanes, sharpness: float) -> Lanes:
    """For even light from a wedge, of the given angle, between the plane and the horizon."""
    # The term stays under 1.7, but rounding inflates it for a sliver, which gives no light anyway.
    term = clip(sin + (wedge - sin) / maximum(1 - cos, 1e-6), 0, 2)
    return 1 - exp(-sharpness * term * (0.4244 + (0.5 / sharpness - 0.154) * term))


@stage
def diffuse_reflection(work: Rows, own: Rows, step: Floats, module: Module) -> None:
    """The fractions of sky and ground light that enter the module (Martin and Ruiz 2005)."""
    sin, cos = own[at.SIN_TILT], own[at.NORMAL_UP]
    tilt = acos(cos)
    own[at.SKY_PASSED] = _diffuse_passed(pi - tilt, sin, -cos, module[SHARPNESS])
    own[at.GROUND_PASSED] = _diffuse_passed(tilt, sin, cos, module[SHARPNESS])


@inline
def _effective(work: Rows, own: Rows, module: Floats) -> Lanes:
    """The light that enters the module, in kW m⁻² (Martin and Ruiz 2001)."""
    if not module[SHARPNESS]:
        return 0.001 * work[at.POA_GLOBAL]
    beam_passed = (1 - exp(-module[SHARPNESS] * work[at.COS_INCIDENCE])) * module[NORMAL_PASSED]
    diffuse = work[at.POA_SKY] * own[at.SKY_PASSED] + work[at.POA_GROUND] * own[at.GROUND_PASSED]
    return 0.001 * (work[at.POA_DIRECT] * beam_passed + diffuse)


@inline
def _warming(work: Rows, module: Floats) -> Lanes:
    """The module's temperature by Faiman (2008), less the 25 °C at which it is rated."""
    cooling = module[U0] + module[U1] * work[at.WIND_SPEED]
    return work[at.TEMP_AIR] + work[at.POA_GLOBAL] / cooling - 25


@stage
def pvwatts(work: Rows, own: Rows, step: Floats, module: Module, gamma: float) -> None:
    """Power that is linear in light and in temperature (Dobos 2014)."""
    efficiency = 1 + gamma * _warming(work, module)
    work[at.PV_YIELD] = module[KEPT] * maximum(_effective(work, own, module) * efficiency, 0)


@stage
def huld(work: Rows, own: Rows, step: Floats, module: Module, k: Floats) -> None:
    """Power by Huld et al. (2011). Their fit turns negative in very weak light, which gives 0."""
    light, warming = _effective(work, own, module), _warming(work, module)
    level = log(light)
    cool = 1 + level * (k[0] + level * k[1])
    slope = k[2] + level * (k[3] + level * k[4])
    efficiency = cool + warming * (slope + warming * k[5])
    work[at.PV_YIELD] = module[KEPT] * maximum(light * efficiency, 0)


@stage
def inverter(work: Rows, own: Rows, step: Floats, ac_rating: float, nominal: float) -> None:
    """AC power by PVWatts (Dobos 2014), up to ``ac_rating`` in W per kW of modules.

    The efficiency is nominal / 0.9637 × (−0.0162 ζ − 0.0059 / ζ + 0.9858) at the load ζ. The
    power reaches the rating at ζ = 1, and stays there however large the load.
    """
    load = minimum(work[at.PV_YIELD] * (nominal / ac_rating), 1)
    output = (load * (0.9858 - 0.0162 * load) - 0.0059) * (1 / 0.9637)
    work[at.PV_YIELD] = ac_rating * clip(output, 0, 1)
