"""DNI and DHI from GHI, and the extraterrestrial irradiance.

``datetime_or_doy`` is dates of any kind, or days of the year. A sun beyond ``max_zenith`` gives no
beam, and ``min_cos_zenith`` is the floor under cos z in the clearness index.
"""

from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from perezfast.data import tables
from perezfast.errors import InputError, check_choice
from perezfast.irradiance._arrays import Pass, neighbours
from perezfast.irradiance._dates import as_dates
from perezfast.irradiance._labels import as_frame, evaluate, only, run
from perezfast.irradiance._types import Dates, Values
from perezfast.kernels.arrays import decompositions

_SOLAR_CONSTANT = 1366.1
_SEA_LEVEL = 101325
_MAX_AIRMASS = 12


def get_extra_radiation(
    datetime_or_doy: Dates,
    solar_constant: Values = _SOLAR_CONSTANT,
    method: str = "spencer",
    epoch_year: int = 2014,
    **kwargs: object,
) -> Any:
    """Normal irradiance above the atmosphere, in the unit of ``solar_constant``.

    ``method`` is spencer or asce; or nrel or pyephem, which pvlib computes, and which alone use
    ``epoch_year`` and the further keywords.

    >>> print(f"{get_extra_radiation(3):.0f}")
    1414
    """
    method = check_choice("method", str(method).lower(), ("spencer", "asce", "nrel", "pyephem"))
    if method in ("spencer", "asce"):
        inputs: dict[str, object] = {
            "datetime_or_doy": as_dates(datetime_or_doy),
            "solar_constant": solar_constant,
        }
        names = ["dni_extra" if method == known else None for known in ("spencer", "asce")]
        return only(run(decompositions.extraterrestrial, inputs, names))

    from pvlib import irradiance

    by_pvlib = partial(
        irradiance.get_extra_radiation, method=method, epoch_year=epoch_year, **kwargs
    )
    if not hasattr(datetime_or_doy, "dims"):
        return by_pvlib(datetime_or_doy, solar_constant)
    when = as_dates(datetime_or_doy)
    factors = np.reshape(by_pvlib(pd.Index(when.values.ravel()), 1.0), when.shape)
    return (when.copy(data=factors) * solar_constant).drop_attrs(deep=False).rename("dni_extra")


def erbs(
    ghi: Values,
    zenith: Values,
    datetime_or_doy: Dates,
    min_cos_zenith: Values = 0.065,
    max_zenith: Values = 87,
) -> Any:
    """dni, dhi and the clearness index kt, by Erbs, Klein and Duffie (1982).

    The result is a DataFrame for a DatetimeIndex, and otherwise a dict.

    >>> print(f"{erbs(600.0, 40.0, 172)['dni']:.0f}")
    426
    """
    limits = min_cos_zenith, max_zenith
    results = _erbs(ghi, zenith, datetime_or_doy, None, limits, smooth=False)
    return as_frame(results) if isinstance(datetime_or_doy, pd.DatetimeIndex) else results


def erbs_driesse(
    ghi: Values,
    zenith: Values,
    datetime_or_doy: Dates | None = None,
    dni_extra: Values | None = None,
    min_cos_zenith: Values = 0.065,
    max_zenith: Values = 87,
) -> Any:
    """dni, dhi and kt by Erbs's curve with smooth joints (Driesse, Jensen and Perez 2024).

    ``dni_extra`` can stand in for the dates. The result is a DataFrame for a DatetimeIndex or
    Series, and otherwise a dict.

    >>> print(f"{erbs_driesse(600.0, 40.0, 172)['dni']:.0f}")
    426
    """
    if datetime_or_doy is None and dni_extra is None:
        raise InputError("erbs_driesse needs either datetime_or_doy or dni_extra")
    when = 1 if datetime_or_doy is None else datetime_or_doy
    return as_frame(_erbs(ghi, zenith, when, dni_extra, (min_cos_zenith, max_zenith), smooth=True))


def _erbs(
    ghi: Values,
    zenith: Values,
    when: Dates,
    extra: Values | None,
    limits: tuple[Values, Values],
    *,
    smooth: bool,
) -> dict[str, Any]:
    inputs: dict[str, object] = {"ghi": ghi, "zenith": zenith, "datetime_or_doy": as_dates(when)}
    inputs["dni_extra"] = _SOLAR_CONSTANT if extra is None else extra
    inputs["min_cos_zenith"], inputs["max_zenith"] = limits
    return run(decompositions.erbs, inputs, ["dni", "dhi", "kt"], (smooth, extra is not None))


def disc(
    ghi: Values,
    solar_zenith: Values,
    datetime_or_doy: Dates,
    pressure: Values | None = _SEA_LEVEL,
    min_cos_zenith: Values = 0.065,
    max_zenith: Values = 87,
    max_airmass: Values = _MAX_AIRMASS,
) -> Any:
    """dni, kt and airmass by Maxwell's DISC (1987). ``pressure`` is in Pa; None is sea level.

    The result is a DataFrame for a DatetimeIndex, and otherwise a dict.

    >>> print(f"{disc(600.0, 40.0, 172)['dni']:.0f}")
    358
    """
    inputs = {
        "ghi": ghi,
        "solar_zenith": solar_zenith,
        "datetime_or_doy": as_dates(datetime_or_doy),
        "pressure": _SEA_LEVEL if pressure is None else pressure,
        "min_cos_zenith": min_cos_zenith,
        "max_zenith": max_zenith,
        "max_airmass": max_airmass,
    }
    results = run(decompositions.disc, inputs, ["dni", "kt", "airmass", None])
    return as_frame(results) if isinstance(datetime_or_doy, pd.DatetimeIndex) else results


def dirint(
    ghi: Values,
    solar_zenith: Values,
    times: Dates,
    pressure: Values | None = 101325.0,
    use_delta_kt_prime: bool = True,
    temp_dew: Values | None = None,
    min_cos_zenith: Values = 0.065,
    max_zenith: Values = 87,
) -> Any:
    """DNI by DIRINT (Perez, Ineichen, Maxwell, Seals and Zelenka 1992), a correction of DISC.

    With ``use_delta_kt_prime`` each step is compared with its neighbours along the axis on which
    ``times`` runs; steps should then be at most 1.5 h apart. ``temp_dew`` is in °C.

    >>> print(f"{dirint(600.0, 40.0, 172):.0f}")
    349
    """
    light = {"ghi": ghi, "solar_zenith": solar_zenith, "times": as_dates(times)}
    options = {"min_cos_zenith": min_cos_zenith, "max_zenith": max_zenith}
    inputs: dict[str, object] = {
        **light,
        "pressure": _SEA_LEVEL if pressure is None else pressure,
        **options,
    }
    inputs["temp_dew"] = 0 if temp_dew is None else temp_dew

    def both_passes(dtype: np.dtype, *arrays: Any) -> tuple[Any, ...]:
        from perezfast.kernels.arrays.decompositions import DIRINT_ENTRIES

        *for_disc, dew_point = arrays
        first = Pass(decompositions.disc, (True, False, False, True))
        dni, clearness = first(dtype, *for_disc, _MAX_AIRMASS)
        axis = _time_axis(arrays[2]) if use_delta_kt_prime else None
        around = (np.nan, np.nan) if axis is None else neighbours(clearness, axis)
        table = np.append(np.resize(tables.dirint_factors(), DIRINT_ENTRIES), temp_dew is not None)
        second = Pass(decompositions.dirint, (True,), table)
        return second(dtype, *arrays[:2], dni, clearness, *around, dew_point)

    return only(evaluate(both_passes, inputs, ["dni"]), named=True)


def _time_axis(times: Dates) -> int | None:
    """Counted from the end, as broadcasting counts. None for a single time."""
    shape = np.shape(cast(np.ndarray, times))
    axes = [axis - len(shape) for axis, length in enumerate(shape) if length > 1]
    if len(axes) > 1:
        raise InputError(f"times must run along one axis, but has the shape {shape}")
    return axes[0] if axes else None
