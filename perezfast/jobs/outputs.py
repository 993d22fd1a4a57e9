"""The variables that a job can return."""

from dataclasses import dataclass

from perezfast.engine import layout as at
from perezfast.errors import InputError, check_choice
from perezfast.jobs.keywords import Outputs
from perezfast.kernels import sun_path
from perezfast.kernels.terrain import shading


@dataclass(frozen=True)
class Output:
    """A variable, and the work row that holds it."""

    row: int
    long_name: str
    on_plane: bool = False
    units: str | None = None  # None for radiation, which is in the result's units
    standard_name: str | None = None
    of_sun_path: bool = False  # else it comes from the weather
    of_horizon: bool = False  # then the row is among the horizon's

    @property
    def is_radiation(self) -> bool:
        return self.units is None


def _on_plane(row: int, what: str) -> Output:
    return Output(row, f"{what} radiation on the surface", on_plane=True)


def _of_day(row: int, long_name: str, units: str) -> Output:
    return Output(row, long_name, units=units, of_sun_path=True)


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
    "poa_unshaded": Output(
        shading.UNSHADED, "global radiation on the surface with no horizon", True, of_horizon=True
    ),
    "pv_yield": Output(at.PV_YIELD, "PV yield per kW of rated power", on_plane=True),
    "epsilon": Output(at.EPSILON, "Perez's sky clearness", units="1"),
    "delta": Output(at.DELTA, "Perez's sky brightness", units="1"),
    "f1": Output(at.F1, "Perez's circumsolar coefficient", units="1"),
    "f2": Output(at.F2, "Perez's horizon coefficient", units="1"),
    "ghi_extra": Output(
        sun_path.GHI_EXTRA,
        "extraterrestrial horizontal radiation",
        standard_name="toa_incoming_shortwave_flux",
        of_sun_path=True,
    ),
    "daylight_hours": _of_day(sun_path.DAYLIGHT_HOURS, "length of the day", "h"),
    "sun_hours": Output(
        shading.SUN_HOURS,
        "time with the sun above the horizon",
        units="h day-1",
        of_sun_path=True,
        of_horizon=True,
    ),
    "sunset_hour_angle": _of_day(sun_path.SUNSET_DEGREES, "hour angle of sunset", "degree"),
    "noon_elevation": _of_day(sun_path.NOON_DEGREES, "elevation of the sun at noon", "degree"),
}
# These come from poa_global on all the surfaces.
BEST = ("best_tilt", "best_poa_global")
# What the outputs that the engine does not give are made of.
DERIVED = dict.fromkeys(BEST, ("poa_global",)) | {"clearness_index": ("ghi", "ghi_extra")}
DERIVED["shading_loss"] = ("poa_global", "poa_unshaded")


def checked_outputs(outputs: Outputs | None) -> list[str]:
    """The names in a job's ``outputs``, once each."""
    if outputs is None or isinstance(outputs, str):
        outputs = ["poa_global" if outputs is None else outputs]
    if not hasattr(outputs, "__iter__") or not (names := list(outputs)):
        raise InputError("outputs must list at least one name, such as ['dni', 'poa_global']")
    return list(dict.fromkeys(check_choice("output", name, [*OUTPUTS, *DERIVED]) for name in names))
