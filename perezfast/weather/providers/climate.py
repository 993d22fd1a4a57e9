"""Humidity, wind at 50 m and precipitation. No job uses them, so only the atlas reads them."""

from collections.abc import Iterator, Mapping

import xarray as xr

from perezfast.errors import Keyword
from perezfast.units import conversion
from perezfast.weather.request import Request

CLIMATE = {
    "relative_humidity": ("%", "relative humidity"),
    "specific_humidity": ("kg kg-1", "specific humidity"),
    "temp_dew": ("degC", "dew point"),
    "wind_speed_50m": ("m s-1", "wind speed at 50 m"),
    "wind_u_50m": ("m s-1", "eastward wind at 50 m"),
    "wind_v_50m": ("m s-1", "northward wind at 50 m"),
    "precipitation": ("mm day-1", "precipitation"),
    "precipitation_total": ("mm", "precipitation in the step"),
}
# As ERA5, MERRA-2, POWER, CMIP, NOAA and atlite call them, the preferred first.
_NAMES = {
    "relative_humidity": ("RH2M", "hurs", "r2", "2r"),
    "specific_humidity": ("QV2M", "huss", "sh2", "2sh", "Q2", "Q2D"),
    "temp_dew": ("d2m", "2d", "T2MDEW", "tdps", "dewpoint temperature", "dew_point_temperature"),
    "wind_speed_50m": ("WS50M",),
    "wind_u_50m": ("U50M",),
    "wind_v_50m": ("V50M",),
    "precipitation": (
        *("PRECTOTCORR", "PRECTOT", "mtpr", "avg_tprate", "tp", "pr", "precip", "prate"),
        *("RAINRATE", "precipitation_flux", "lwe_precipitation_rate", "precipitation_amount"),
    ),
}
# A kilogram of water on a square metre is a millimetre.
_BY_MASS = {"precipitation": "kg m-2 day-1", "precipitation_total": "kg m-2"}


class ClimateRequest(Request):
    """A request that reads the variables of ``CLIMATE`` too."""


def climate_conversion(role: str, units: str | None) -> tuple[float, float] | None:
    """Scale and offset to the units in ``CLIMATE``; None if ``units`` do not fit."""
    if not units or (role == "specific_humidity" and units in ("%", "percent")):
        return None
    units = {"C": "degC", "F": "degF"}.get(units, units)
    target = CLIMATE[role][0]
    return conversion(units, target) or conversion(units, _BY_MASS.get(role, target))


def climate_in(present: Mapping[str, xr.Variable], request: Request) -> Iterator[tuple[str, str]]:
    """Our name and the dataset's for each such variable, if the request is for them."""
    if not isinstance(request, ClimateRequest):
        return
    given = request.units if isinstance(request.units, Mapping) else {}
    asked = request.variables or {}
    for role, usual in _NAMES.items():
        names = [asked[role]] if role in asked else [role, *usual]
        if not (name := next((name for name in names if name in present), None)):
            continue
        units = given.get(name, given.get(role, present[name].attrs.get("units")))
        is_total = role == "precipitation" and climate_conversion(f"{role}_total", units)
        if is_total or climate_conversion(role, units):
            yield role + "_total" * bool(is_total), name
        else:
            cause = f"has the units {units!r}" if units else "has no units"
            fix = Keyword("units", {name: CLIMATE[role][0]})
            request.warn(f"{name} {cause}, and is left out: give its units, as in ", fix)
