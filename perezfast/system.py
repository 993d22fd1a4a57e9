"""The PV system behind the output ``pv_yield``."""

from dataclasses import asdict, dataclass
from numbers import Real
from typing import Literal

from perezfast.errors import InputError, check_choice

_RANGES = {
    "losses": (0, 1, "a fraction such as 0.14"),
    "gamma_pdc": (-0.02, 0.02, "a fraction per kelvin, such as -0.0037"),
    "a_r": (0, 0.3, "a value such as 0.16, or 0 for no reflection"),
    "u0": (1, 1000, "W m-2 K-1, such as 25"),
    "u1": (0, 1000, "W m-2 K-1 per m s-1, such as 6.84"),
    "dc_ac_ratio": (0.1, 10, "the modules' rating over the inverter's, such as 1.2"),
    "inverter_efficiency": (0.5, 1, "a fraction such as 0.96"),
}
# What one of the inverter's settings is if only the other is given: PVWatts 5's defaults.
_INVERTER = {"dc_ac_ratio": 1.1, "inverter_efficiency": 0.96}


@dataclass(frozen=True, kw_only=True)
class PVSystem:
    """Modules, their losses and their inverter. Where pvlib has a parameter, so is it named here.

    Parameters
    ----------
    power
        ``"pvwatts"`` or ``"huld"``.
    losses
        The fraction of the DC power that the system loses.
    gamma_pdc
        For PVWatts: the relative change of power per kelvin.
    cell_type
        For Huld: ``"csi"``, ``"cis"`` or ``"cdte"``, with the coefficients of PVGIS 5.
    a_r
        Martin and Ruiz's coefficient of reflection loss. 0 leaves the loss out.
    u0, u1
        Faiman's heat loss: constant in W m⁻² K⁻¹, and per m s⁻¹ of wind speed.
    dc_ac_ratio, inverter_efficiency
        Either adds the PVWatts inverter, and makes the yield AC. The first is the modules' DC
        rating over the inverter's AC rating (else 1.1), the second its nominal efficiency (else
        0.96). The yield stays per kW of modules. With neither, it is DC.

    Examples
    --------
    >>> PVSystem(losses=0.1, dc_ac_ratio=1.3).inverter
    (1.3, 0.96)
    """

    power: Literal["pvwatts", "huld"] = "pvwatts"
    losses: float = 0.14
    gamma_pdc: float = -0.0037
    cell_type: Literal["csi", "cis", "cdte"] = "csi"
    a_r: float = 0.16
    u0: float = 25.0
    u1: float = 6.84
    dc_ac_ratio: float | None = None
    inverter_efficiency: float | None = None

    def __post_init__(self) -> None:
        check_choice("power", self.power, ("pvwatts", "huld"))
        check_choice("cell_type", self.cell_type, ("csi", "cis", "cdte"))
        for name, (low, high, expected) in _RANGES.items():
            value = getattr(self, name)
            if value is None and name in _INVERTER:
                continue
            if not (isinstance(value, Real) and low <= float(value) <= high):
                raise InputError(f"impossible {name} {value!r}: give {expected}")
        # A setting that the model does not use would otherwise be ignored in silence.
        unused = "gamma_pdc" if self.power == "huld" else "cell_type"
        if getattr(self, unused) != getattr(PVSystem, unused):
            raise InputError(f"power {self.power!r} has no {unused}: leave it out, or change power")

    @property
    def inverter(self) -> tuple[float, float] | None:
        """The DC/AC ratio and the nominal efficiency, or None for a DC yield."""
        if self.dc_ac_ratio is None and self.inverter_efficiency is None:
            return None
        ratio, efficiency = (getattr(self, name) or usual for name, usual in _INVERTER.items())
        return ratio, efficiency

    def settings(self) -> dict[str, object]:
        """What a result records. A system with no inverter says nothing of one."""
        modules = {name: value for name, value in asdict(self).items() if name not in _INVERTER}
        return modules | dict(zip(_INVERTER, self.inverter or (), strict=False))
