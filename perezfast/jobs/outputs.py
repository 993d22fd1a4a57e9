"""The variables that a job can return."""

from dataclasses import dataclass
from typing import Any

from perezfast.engine import layout as at
from perezfast.errors import InputError, check_choice


@dataclass(frozen=True)
class Output:
    """A variable, and the work row that holds it."""

    row: int
    long_name: str
    on_plane: bool = False
    is_radiation: bool = True  # else it is a pure number of the sky, which cannot be summed
    standard_name: str | None = None


def _on_plane(row: int, what: str) -> Output:
    return Output(row, f"{what} radiation on the surface", on_plane=True)


_FLUX = "downwelling_shortwave_flux_in_air"

OUTPUTS = {
    "ghi": Output(at.GHI, "global horizontal radiation", standard_name=f"surface_{_FLUX}"),
    "dni": Output(at.DNI, "direct normal radiation"),
    "dhi": Output(at.DHI, "diffuse horizontal radiation", standard_name=f"surface_diffuse_{_FLUX}"),
    "poa_global": _on_plane(at.POA_GLOBAL, "global"),
    "poa_direct": _on_plane(at.POA_DIRECT, "direct"),
    "poa_diffuse": _on_plane(at.POA_DIFFUSE, "sky and ground diffuse"),
    "poa_sky_diffuse": _on_plane(at.POA_SKY, "sky diffuse"),
    "poa_ground_diffuse": _on_plane(at.POA_GROUND, "ground-reflected"),
    "poa_isotropic": _on_plane(at.POA_ISOTROPIC, "isotropic diffuse"),
    "poa_circumsolar": _on_plane(at.POA_CIRCUMSOLAR, "circumsolar diffuse"),
    "poa_horizon": _on_plane(at.POA_HORIZON, "horizon diffuse"),
    "pv_yield": Output(at.PV_YIELD, "PV yield per kW of rated power", on_plane=True),
    "epsilon": Output(at.EPSILON, "Perez's sky clearness", is_radiation=False),
    "delta": Output(at.DELTA, "Perez's sky brightness", is_radiation=False),
    "f1": Output(at.F1, "Perez's circumsolar coefficient", is_radiation=False),
    "f2": Output(at.F2, "Perez's horizon coefficient", is_radiation=False),
}
# These come from poa_global on all the surfaces.
BEST = ("best_tilt", "best_poa_global")


def checked_outputs(outputs: Any) -> list[str]:
    """The names in a job's ``outputs``, once each."""
    if outputs is None or isinstance(outputs, str):
        outputs = ["poa_global" if outputs is None else outputs]
    if not hasattr(outputs, "__iter__") or not (names := list(outputs)):
        raise InputError("outputs must list at least one name, such as ['dni', 'poa_global']")
    return list(dict.fromkeys(check_choice("output", name, [*OUTPUTS, *BEST]) for name in names))
