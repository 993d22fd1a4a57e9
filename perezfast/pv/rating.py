"""NREL's module energy rating: five reference days, each under two loads."""

import os
from collections.abc import Mapping
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd
from pvlib import pvsystem

from perezfast.errors import InputError
from perezfast.pv import reference_days, spectral
from perezfast.pv.modules import Module, module_from

USUAL_NOCT = 45.0  # °C, as PVWatts takes for an open rack
_DIFFERENCES = (
    "Differs from NREL's report, of which parts are lost: pvlib's CEC single-diode model replaces "
    "its I-V translation, the spectral correction is pvlib's mismatch factor, and module "
    "temperature = f1 x INOCT + f2 is inferred."
)


def rate(
    module: str | os.PathLike[str] | Mapping[str, object],
    *,
    technology: Literal["c-Si", "CdTe", "CIGS", "a-Si"] | None = None,
    inoct: float | None = None,
    modules: int | None = None,
    batteries: int | None = None,
) -> pd.DataFrame:
    """One module's energy on each of NREL's five reference days, under two loads.

    Parameters
    ----------
    module
        A name in pvlib's CEC library, a file of datasheet values, or a dict of them.
    technology
        ``"c-Si"``, ``"CdTe"``, ``"CIGS"`` or ``"a-Si"``: use that one's typical spectral response.
    inoct
        The installed nominal operating cell temperature, in °C. Unset: the module's NOCT.
    modules, batteries
        How many modules in series charge how many 12 V batteries in series. Unset: the datasheet's,
        else 1. With no batteries, that load is not rated.

    Returns
    -------
    pandas.DataFrame
        Ten rows of ``day``, ``load`` (``"mppt"`` or ``"battery"``) and ``energy_wh``, in Wh or NaN
        for "not rated". ``attrs`` has what was used, and in ``"notes"`` what a reader should know.

    Examples
    --------
    >>> import perezfast as pf
    >>> rating = pf.rate("Canadian_Solar_Inc__CS5P_220M", batteries=3)
    >>> rating.shape, rating["load"].unique().tolist()
    ((10, 3), ['mppt', 'battery'])
    """
    device = module_from(module)
    notes = list(device.notes)
    inoct = _installed_noct(device, inoct, notes)
    modules = _count("modules", device, modules, 1)
    batteries = _count("batteries", device, batteries, 0)
    response, response_name = _response(device, technology, notes)

    hours = reference_days.table("hours")
    irradiance = hours["poa_global"].to_numpy(float)
    if response is not None:
        irradiance = irradiance * _spectral_factors(hours, response, notes)
    temperature = (hours["f1"] * inoct + hours["f2"]).to_numpy()
    curves = pvsystem.calcparams_cec(irradiance, temperature, **device.parameters)
    voltage = hours["battery_voltage"].to_numpy() * batteries / modules
    standard = pvsystem.singlediode(*pvsystem.calcparams_cec(1000.0, 25.0, **device.parameters))

    # Each row is an hour, so W add up to Wh.
    power = pd.DataFrame(index=hours.index)
    power["mppt"] = np.asarray(pvsystem.singlediode(*curves)["p_mp"])
    # Above the open-circuit voltage no current flows back: a charger blocks it.
    current = pvsystem.i_from_v(np.minimum(voltage, 2 * standard["v_oc"]), *curves)
    power["battery"] = voltage * np.maximum(current, 0)
    energy = power.groupby("day", sort=False).sum()
    if reason := _cannot_charge(voltage.max(), standard["v_oc"]):
        energy["battery"] = np.nan
        notes.append(f"Not rated for the battery: {reason}.")
    elif voltage.max() < 0.6 * standard["v_mp"]:
        notes.append(
            f"The battery holds the module at {voltage.max():.1f} V or less, far below its "
            f"{standard['v_mp']:.1f} V at maximum power: set batteries if it should charge more."
        )

    rows = [(day, load, energy.at[day, load]) for day in energy.index for load in energy.columns]
    result = pd.DataFrame(rows, columns=["day", "load", "energy_wh"])
    result.attrs = {
        "module": device.name,
        "stc_power_w": round(float(standard["p_mp"]), 2),
        "inoct": inoct,
        "spectral_response": response_name,
        "modules": modules,
        "batteries": batteries,
        "notes": [*notes, _DIFFERENCES],
    }
    return result


def _installed_noct(device: Module, given: float | None, notes: list[str]) -> float:
    if given is None:
        # The rating's mount is an open rack, which is also where NOCT is measured.
        given = device.numbers.get("inoct", device.numbers.get("noct"))
    if given is None:
        notes.append(f"No NOCT is given, so {USUAL_NOCT:g} C is assumed: set noct or inoct.")
        return USUAL_NOCT
    if not isinstance(given, Real) or not 25 <= float(given) <= 90:
        raise InputError(f"the installed NOCT cannot be {given!r}: give °C, from 25 to 90")
    return float(given)


def _count(name: str, device: Module, given: int | None, least: int) -> int:
    count = device.numbers.get(name, 1) if given is None else given
    if not isinstance(count, Real) or count not in range(least, 1001):
        raise InputError(f"{name} cannot be {count!r}: give a whole number from {least} to 1000")
    return int(float(count))


def _response(
    device: Module, technology: str | None, notes: list[str]
) -> tuple[pd.Series | None, str]:
    if technology is None and device.response is not None:
        return device.response, "the module's own"
    if (named := device.technology if technology is None else technology) is not None:
        named = spectral.technology_named(named)
        if technology is None and device.by_maker:
            notes.append(f'The library says only "Thin Film": {named} is what its maker built.')
        return spectral.typical_response(named), f"typical of {named}"
    notes.append(
        "No spectral correction on any day, because the cell material is not stated: set "
        f"technology to one of {', '.join(spectral.TECHNOLOGIES)}. The spectra of cold_cloudy and "
        "nice are not full in any case."
    )
    return None, "none"


def _spectral_factors(hours: pd.DataFrame, response: pd.Series, notes: list[str]) -> np.ndarray:
    spectra = reference_days.spectra()
    factors, lacking = np.ones(len(hours)), []
    for day in hours.index.unique():
        if day not in spectra:
            lacking.append(f"{day} (lost)")
        elif not spectral.is_full(spectra[day]):
            lacking.append(f"{day} (ends at {spectra[day].columns[-1]} nm)")
        else:
            factors[hours.index == day] = spectral.mismatch(response, spectra[day])
    notes.append(f"No full spectrum, and so no spectral correction: {' and '.join(lacking)}.")
    return factors


def _cannot_charge(highest: float, v_oc: float) -> str | None:
    """Why the module is no battery charger, if it is none."""
    if highest == 0:
        return "batteries is 0"
    if v_oc <= highest:
        return (
            f"a full charge takes {highest:.1f} V, and the open-circuit voltage is {v_oc:.1f} V; "
            "set modules to the number in series, or lower batteries"
        )
    return None
