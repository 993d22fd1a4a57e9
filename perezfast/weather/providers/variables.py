"""Which of a dataset's variables are wanted, and the factors that take them to our units."""

import re
from collections.abc import Mapping

import xarray as xr

from perezfast.errors import InputError, Keyword, Message
from perezfast.units import IRRADIANCE, conversion
from perezfast.weather.providers.climate import CLIMATE, climate_conversion, climate_in
from perezfast.weather.providers.conventions import PROVIDERS, matches
from perezfast.weather.providers.provider import Provider, Stated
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
_ALL = ROLES | CLIMATE
PLANE = re.compile(r"poa_\d+(\.\d+)?_\d+(\.\d+)?")

STANDARD_NAMES = {
    "surface_downwelling_shortwave_flux_in_air": "ghi",
    "surface_downwelling_shortwave_flux": "ghi",
    "surface_incoming_shortwave_flux": "ghi",  # as GEOS has it
    "downward_shortwave_flux_at_surface": "ghi",  # and TerraClimate
    "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air": "ghi",
    "integral_of_surface_downwelling_shortwave_flux_in_air_wrt_time": "ghi",
    "surface_diffuse_downwelling_shortwave_flux_in_air": "dhi",
    "surface_direct_downwelling_shortwave_flux_in_air": "bhi",
    "surface_direct_along_beam_shortwave_flux_in_air": "dni",
    "surface_upwelling_shortwave_flux_in_air": "reflected",
    "surface_albedo": "albedo",
    "air_temperature": "temp_air",
    "wind_speed": "wind_speed",
    "eastward_wind": "wind_u",
    "northward_wind": "wind_v",
    "surface_air_pressure": "pressure",
    "surface_altitude": "altitude",
}
# Names that mean the same in anyone's file, though they do not say whose it is.
_WEATHER_NAMES = {
    role: tuple(
        dict.fromkeys(
            name
            for provider in PROVIDERS
            if not provider.has_common_names
            for name in provider.variables.get(role, ())
        )
    )
    for role in ("albedo", "temp_air", "wind_speed", "wind_u", "wind_v", "pressure", "altitude")
}
_NET = re.compile(
    r"^(rss|rsns|ssr|msnswrf|avg_snswrf|snswrf|nswrs|SWGNT|FSNS|ASOB_S|Swnet)(\b|_)"
    r"|net[ _](downward|surface|short|solar)",
    re.I,
)
_NOT_GHI = re.compile(
    r"long.?wave|thermal|(?<![a-z])(lw|toa|top|net|uv|par)|clear|clr|upw|reflect|sunshine|angle|infrared|visible"
    r"|zenith|heat|direct|diffus|normal|beam|(?<![a-z])d[nh]i|poa|tilt|plane.of.array",
    re.I,
)
_LIKE_GHI = (
    re.compile(
        r"short.?wave|solar|irradi|insol|radiat|(?<![a-z])(sw|s?rad|sol|glo|gh|qq|pyr)",
        re.I,
    ),
    re.compile(r"down|dwn|global|incoming|incident|horizontal", re.I),
)

# To UDUNITS, C is the coulomb, F the farad and mb the millibarn.
_SPELLINGS = {
    "C": "degC",
    "deg C": "degC",
    "degrees C": "degC",
    "Deg C": "degC",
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
    units, long_name = _ALL.get(role) or (IRRADIANCE, "irradiance on a tilted plane")
    return {"units": units, "long_name": long_name}


def is_radiation(role: str) -> bool:
    return attrs_of(role)["units"] == IRRADIANCE


def choose(dataset: xr.Dataset, provider: Provider, request: Request) -> dict[str, str]:
    """Our name for each useful variable, mapped to the dataset's."""
    asked = request.variables or {}
    for role in asked:
        if role not in _ALL and not PLANE.fullmatch(str(role)):
            raise InputError(
                f"unknown name {role!r} in ",
                Keyword("variables"),
                f": choose from {', '.join(ROLES)}, poa_<tilt>_<azimuth>",
            )
    present = {str(name): dataset.variables[name] for name in dataset.data_vars}
    for name in "altitude", *provider.variables.get("altitude", ()):
        if name in dataset.coords:
            present[name] = dataset.variables[name]
    chosen = {role: name for role, name in asked.items() if name in present and role not in CLIMATE}
    chosen |= climate_in(present, request)

    def offer(role: str, name: str) -> None:
        if role not in asked and name in present and name not in chosen.values():
            chosen.setdefault(role, name)

    for name in present:
        if name in ROLES or PLANE.fullmatch(name):
            offer(name, name)
    for role, theirs in provider.variables.items():
        for name in matches(theirs, present):
            offer(role, name)
    for name in present:
        if name.lower() in ("ghi", "dni", "dhi"):
            offer(name.lower(), name)
    for role, theirs in _WEATHER_NAMES.items():
        if role not in chosen:
            for name in matches(theirs, present):
                offer(role, name)
    for role, names in _by_standard_name(present).items():
        if role == "ghi" and len(names) > 1 and role not in chosen and role not in asked:
            raise InputError(
                f"{' and '.join(names)} could each be ghi: choose one, as with ",
                Keyword("variables", {"ghi": names[0]}),
            )
        if len(names) == 1:
            offer(role, names[0])
    if "ghi" in chosen:
        _refuse_unlike_ghi(chosen["ghi"], present[chosen["ghi"]])
    else:
        request.candidates |= {name: _likeness(name, present[name]) for name in present}
    return chosen


def _by_standard_name(present: Mapping[str, xr.Variable]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, variable in present.items():
        attrs = variable.attrs
        role = STANDARD_NAMES.get(name) or STANDARD_NAMES.get(str(attrs.get("standard_name")))
        # Daily extremes and clear-sky fluxes often carry the standard name of the plain quantity.
        words = f"{attrs.get('cell_methods')} {attrs.get('long_name')}"
        if role and not re.search(r"maximum|minimum|clear.?sky", words, re.I):
            found.setdefault(role, []).append(name)
    return found


def _description(variable: xr.Variable) -> str:
    return str(variable.attrs.get("long_name") or variable.attrs.get("description") or "")


def _likeness(name: str, variable: xr.Variable) -> int:
    """How many signs there are that a variable is GHI, less those that it is something else."""
    words, units = f"{name} {_description(variable)}", str(variable.attrs.get("units"))
    signs = sum(2 * bool(pattern.search(words)) for pattern in _LIKE_GHI)
    is_energy = conversion(units, IRRADIANCE) or conversion(units, "J m-2")
    return signs + 2 * bool(is_energy) - 3 * bool(_NOT_GHI.search(words))


def no_ghi(roles: list[str], request: Request) -> InputError:
    """The error for input with no GHI. It lists the likeliest variables first."""
    ranked = sorted(request.candidates, key=lambda name: -request.candidates[name])
    listed = ", ".join(ranked[:12]) + (", ..." if ranked[12:] else "") or "no variables"
    cause = f"no global horizontal irradiance (ghi) among {listed}: "
    best = ranked[0] if ranked and request.candidates[ranked[0]] >= 2 else None
    if parts := [_ALL[role][1] for role in ("dni", "bhi", "dhi") if role in roles and not best]:
        fix = "add the file that has it, or both the direct horizontal and the diffuse part"
        return InputError(cause, f"{' and '.join(parts)} cannot stand for it; {fix}")
    named = Keyword("variables", {"ghi": (best or "NAME").strip("'")})  # headings come quoted
    also = Message(". Also give ", Message("; ").join_parts(request.lacks)) if request.lacks else ""
    return InputError(cause, "add the file that has it, or name it, as in ", named, also)


def is_net(name: str, variable: xr.Variable) -> bool:
    """Whether a variable is net shortwave: downward less reflected."""
    words = f"{name} {_description(variable)}"
    # The National Water Model gives its downward flux the standard name of the net one.
    if not re.search(r"down", name, re.I):
        words += f" {variable.attrs.get('standard_name')}"
    return bool(_NET.search(words)) and not re.search("long.?wave|thermal", words, re.I)


def net_message(name: str) -> str:
    return (
        f"{name} is net shortwave, which lacks the part that the ground reflects: "
        "use the downward flux instead (such as rsds, ssrd or SWGDN)"
    )


def _refuse_unlike_ghi(name: str, variable: xr.Variable) -> None:
    if is_net(name, variable):
        raise InputError(net_message(name))
    if re.search("daylight average", _description(variable), re.I):
        raise InputError(
            f"{name} is a mean over the hours of daylight, as in Daymet: multiply it by the "
            "day's length in seconds (dayl), and give that in J m-2 under another long_name"
        )


def units_of(
    role: str, name: str, variable: xr.Variable, provider: Provider, request: Request
) -> tuple[str | None, Message]:
    """A variable's units, and the evidence for them."""
    asked = request.units
    if isinstance(asked, Mapping):
        asked = asked.get(role, asked.get(name))
    elif not is_radiation(role):
        asked = None
    if asked:
        return str(asked).strip(), Message(Keyword("units"))
    if own := str(variable.attrs.get("units", variable.attrs.get("Units", ""))).strip():
        return own, Message("its attributes")
    return provider.units.get(role), Message(f"the convention of {provider.name}")


_METHOD = re.compile(r"\w*time\w*: ?(?:\w+: )*(point|mean|sum)", re.I)
_STEP_TYPES = {"instant": "point", "avg": "mean", "accum": "sum"}
_CDO = re.compile(r"\bcdo .*?\b((?:hour|day|mon|timsel)(?:mean|avg|sum))\b")


def stated_of(dataset: xr.Dataset, variable: xr.Variable, provider: Provider) -> Stated:
    """What a file says of a variable's time steps, besides their bounds."""
    stated, attrs = provider.states(dataset, variable), variable.attrs
    history = dataset.attrs.get("history")
    if isinstance(history, str) and "cdo " in history and (found := _CDO.search(history[:5000])):
        stated["resampled"] = found[1]
        stated["method"] = "sum" if found[1].endswith("sum") else "mean"
    elif methods := _METHOD.findall(str(attrs.get("cell_methods"))):
        stated["method"] = methods[-1].lower()
    elif not str(attrs.get("units")).startswith("J"):
        stated["method"] = _STEP_TYPES.get(str(attrs.get("GRIB_stepType")), "")
    if stated.get("method") == "point":
        stated["label"] = "instant"
    stated.update(dataset.encoding.get("stated", {}))
    return stated


def secondary_conversion(role: str, units: str | None) -> tuple[float, float] | None:
    """Scale and offset to our units for anything but radiation; None if the units do not fit."""
    if role in CLIMATE:
        return climate_conversion(role, units)
    target = attrs_of(role)["units"]
    if units in (None, target):
        return 1.0, 0.0
    return conversion(_SPELLINGS.get(str(units), str(units)), target)
