"""The output ``pv_yield``, as stages."""

import math
import warnings
from typing import NamedTuple

import xarray as xr

from perezfast.engine.stage import Call
from perezfast.errors import InputError, InputWarning, Keyword
from perezfast.jobs.models.planes import Field
from perezfast.kernels import photovoltaic
from perezfast.system import PVSystem

LIGHT_WIND = 1.0  # m s⁻¹, as pvlib assumes

# k1 to k6 of Huld's model in PVGIS 5, as tabulated in pvlib 0.16.
_HULD = {
    "csi": (-0.017237, -0.040465, -0.004702, 0.000149, 0.000170, 0.000005),
    "cis": (-0.005554, -0.038724, -0.003723, -0.000905, -0.001256, 0.000001),
    "cdte": (-0.046689, -0.072844, -0.002262, 0.000276, 0.000159, -0.000006),
}


class Power(NamedTuple):
    """The call for each tilt that a plane takes, the call for each moment, and their weather."""

    tilted: Call | None
    lit: Call
    temp_air: Field
    wind_speed: Field
    inverter: Call | None = None
    """Follows ``lit``."""


def power_for(system: PVSystem, weather: xr.Dataset) -> Power:
    """The stages of a job's ``pv``."""
    if not isinstance(system, PVSystem):
        raise InputError(
            f"pv must be a PVSystem, not {system!r}: give ", Keyword("pv"), "PVSystem(losses=0.1)"
        )
    if "temp_air" not in weather:
        raise InputError(
            "pv_yield needs the air temperature, which the input lacks: add its file, or give a "
            "constant in °C, such as ",
            Keyword("temp_air", 15),
        )
    if "wind_speed" not in weather:
        text = f"the input has no wind, so pv_yield takes {LIGHT_WIND:g} m/s: choose with "
        warnings.warn(InputWarning(text, Keyword("wind_speed")), stacklevel=4)
    sharpness = 1 / system.a_r if system.a_r else 0.0
    normal = 1 / (1 - math.exp(-sharpness)) if sharpness else 1.0
    module = sharpness, normal, system.u0, system.u1, 1000 * (1 - system.losses)
    inverter = system.inverter
    return Power(
        photovoltaic.diffuse_reflection(module) if sharpness else None,
        photovoltaic.huld(module, _HULD[system.cell_type])
        if system.power == "huld"
        else photovoltaic.pvwatts(module, system.gamma_pdc),
        weather.variables["temp_air"],
        weather.variables.get("wind_speed", LIGHT_WIND),
        photovoltaic.inverter(1000 / inverter[0], inverter[1]) if inverter else None,
    )
