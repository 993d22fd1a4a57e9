"""Which of a dataset's variables are wanted, and the factors that take them to our units."""

import re
from collections.abc import Mapping

import xarray as xr

from perezfast.errors import InputError
from perezfast.units import IRRADIANCE, conversion
from perezfast.weather.providers.climate import CLIMATE, climate_conversion, climate_in
from perezfast.weather.providers.conventions import NET_SHORTWAVE, STANDARD_NAMES, Provider
from perezfast.weather.request import Request

RETURNED = {
    "ghi": (IRRADIANCE, "global horizontal irradiance"),
    "dni": (IRRADIANCE, "direct normal irradiance"),
    "dhi": (IRRADIANCE, "diffuse horizontal irradiance"),
    "albedo": ("1", "ground albedo"),
    "temp_air": ("degC", "air temperature"),
    "wind_speed": ("m s-1", "wind speed"),
    "pressure": ("Pa", "surface air pressure"),
}
_OTHERS = {
    "bhi": (IRRADIANCE, "direct horizontal irradiance"),
    "reflected": (IRRADIANCE, "reflected irradiance"),
    "wind_u": ("m s-1", "eastward wind"),
    "wind_v": ("m s-1", "northward wind"),
    "altitude": ("m", "altitude of the ground"),
}
ROLES = RETURNED | _OTHERS
PLANE = re.compile(r"poa_\d+(\.\d+)?_\d+(\.\d+)?")

# To UDUNITS, C is the coulomb, F the farad and mb the millibarn.
_SPELLINGS = {
    "C": "degC",
    "deg C": "degC",
    "degrees C": "degC",
    "F": "degF",
    "mb": "mbar",
    "(0 - 1)": "1",
    "0-1": "1",
    "-": "1",
    "~": "1",
    "dimensionless": "1",
    "unitless": "1",
    "fraction": "1",
}


def attrs_of(role: str) -> dict[str, str]:
    """The attributes of a variable that ``open_weather`` returns."""
    units, long_name = (ROLES | CLIMATE).get(role) or (IRRADIANCE, "irradiance on a tilted plane")
    return {"units": units, "long_name": long_name}


def is_radiation(role: str) -> bool:
    return attrs_of(role)["units"] == IRRADIANCE


def choose(dataset: xr.Dataset, provider: Provider, request: Request) -> dict[str, str]:
    """Our name for each useful variable, mapped to the dataset's."""
    asked = request.variables or {}
    for role in asked:
        if role not in ROLES | CLIMATE and not PLANE.fullmatch(str(role)):
            raise InputError(
                f"unknown name {role!r} in variables: choose from {', '.join(ROLES)}, "
                "poa_<tilt>_<azimuth>"
            )
    present = {str(name): dataset.variables[name] for name in dataset.data_vars}
    if "altitude" in dataset.coords:
        present["altitude"] = dataset.variables["altitude"]
    chosen = {role: name for role, name in asked.items() if name in present and role not in CLIMATE}
    chosen |= climate_in(present, request)

    def offer(role: str, name: str) -> None:
        if role not in asked and name in present and name not in chosen.values():
            chosen.setdefault(role, name)

    for name in present:
        if name in ROLES or PLANE.fullmatch(name):
            offer(name, name)
    for role, theirs in provider.variables.items():
        for name in theirs:
            offer(role, name)
    for name in present:
        if name.lower() in ("ghi", "dni", "dhi"):
            offer(name.lower(), name)
    for role, names in _by_standard_name(present).items():
        if role == "ghi" and len(names) > 1 and role not in chosen and role not in asked:
            raise InputError(
                f"{' and '.join(names)} could each be ghi: choose one with "
                f"variables={{'ghi': {names[0]!r}}}"
            )
        if len(names) == 1:
            offer(role, names[0])
    if "ghi" in chosen and is_net(chosen["ghi"], present[chosen["ghi"]]):
        raise InputError(net_message(chosen["ghi"]))
    return chosen


def _by_standard_name(present: Mapping[str, xr.Variable]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, variable in present.items():
        # Daily extremes and clear-sky fluxes often carry the standard name of the plain quantity.
        words = f"{variable.attrs.get('cell_methods')} {variable.attrs.get('long_name')}"
        role = STANDARD_NAMES.get(str(variable.attrs.get("standard_name")))
        if role and not re.search(r"maximum|minimum|clear.?sky", words, re.I):
            found.setdefault(role, []).append(name)
    return found


def is_net(name: str, variable: xr.Variable) -> bool:
    """Whether a variable is net shortwave: downward less reflected."""
    words = f"{name} {variable.attrs.get('standard_name')} {variable.attrs.get('long_name')}"
    return bool(NET_SHORTWAVE.search(words)) and not re.search("long.?wave|thermal", words, re.I)


def net_message(name: str) -> str:
    return (
        f"{name} is net shortwave, which lacks the part that the ground reflects: "
        "use the downward flux instead (such as rsds, ssrd or SWGDN)"
    )


def units_of(role: str, name: str, variable: xr.Variable, request: Request) -> str | None:
    """The units that the keyword gives for a variable, or else its own."""
    asked = request.units
    if isinstance(asked, Mapping):
        asked = asked.get(role, asked.get(name))
    elif not is_radiation(role):
        asked = None
    return str(asked or variable.attrs.get("units", "")).strip() or None


def secondary_conversion(role: str, units: str | None) -> tuple[float, float] | None:
    """Scale and offset to our units for anything but radiation; None if the units do not fit."""
    if role in CLIMATE:
        return climate_conversion(role, units)
    target = attrs_of(role)["units"]
    if units in (None, target):
        return 1.0, 0.0
    return conversion(_SPELLINGS.get(str(units), str(units)), target)
