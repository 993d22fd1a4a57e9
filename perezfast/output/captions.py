"""A result's units, surfaces and models in words, for pictures and summaries."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from perezfast.output.metadata import recorded

_UNITS = {"kW h m-2 day-1": "kWh m-2 day-1", "degree": "degrees", "degC": "°C", "1": ""}
_POWERS = {"-1": "⁻¹", "-2": "⁻²"}
_MODELS = ("method", "diffuse", "direct", "turbidity", "decomposition", "sky", "albedo")
_REASONS = {"hazy_sky": "hazy sky, so direct and diffuse are doubtful"}
_COMPASS: dict[float, str] = {0: "north", 90: "east", 180: "south", 270: "west", 360: "north"}


def units_of(field: xr.DataArray, typeset: bool = False) -> str:
    """The units as people write them; empty for a pure number."""
    units = str(field.attrs.get("units", ""))
    units = _UNITS.get(units, units).replace("W h", "Wh")
    for power, raised in _POWERS.items() if typeset else ():
        units = units.replace(power, raised)
    return units


def heading_of(field: xr.DataArray) -> str:
    """What a variable is."""
    return capitalised(str(field.attrs.get("long_name", field.name)))


def capitalised(text: str) -> str:
    """``text`` with a capital in front, and its other letters as they are."""
    return text[:1].upper() + text[1:]


def _is_field(value: object) -> bool:
    return isinstance(value, str) and value.startswith("field ")


def _tilt(value: object) -> str:
    if isinstance(value, str):
        return "each cell's own tilt" if _is_field(value) else f"{value} tilt"
    return f"{value:g}° tilt"


def _direction(value: object) -> str:
    if isinstance(value, int | float):
        return _COMPASS.get(value, f"azimuth {value:g}°")
    words = {"equator": "the equator", "optimal": "the best azimuth"}
    return words.get(str(value), "each cell's own azimuth")


def plane_in_words(tilt: object, azimuth: object) -> str:
    """A fixed plane, from angles in degrees or rules such as ``"latitude"``."""
    return "horizontal plane" if tilt == 0 else f"{_tilt(tilt)}, facing {_direction(azimuth)}"


def _surface(given: Mapping[str, object]) -> str:
    match given["kind"]:
        case "Fixed":
            return plane_in_words(given["tilt"], given["azimuth"])
        case "OptimalTilt":
            each = " for each month" if given["period"] == "month" else ""
            return f"best tilt{each}, facing {_direction(given['azimuth'])}"
        case "SingleAxis":
            axis = f" at {_tilt(given['axis_tilt'])}" if given["axis_tilt"] else ""
            return f"single-axis tracker{axis}{', backtracking' if given['backtrack'] else ''}"
        case "VerticalAxis":
            return f"vertical-axis tracker at {_tilt(given['tilt'])}"
        case "DualAxis":
            return "dual-axis tracker"
        case "Ground":
            return "sloping ground"
    match given:
        case {"kind": "Mix", "shares": list(shares), "surfaces": list(surfaces)}:
            parts = zip(shares, surfaces, strict=True)
            return " + ".join(f"{100 * share:.3g} % {_surface(part)}" for share, part in parts)
    return str(given["kind"])


def surfaces_of(result: xr.Dataset) -> list[str]:
    """Each surface that the job ran, in order."""
    used = recorded(result.attrs, "perezfast_parameters")
    own = "angles" in used.get("regions", {})
    return [
        "each plant's own angles, else " * (own and given["kind"] == "Fixed") + _surface(given)
        for given in used.get("surfaces", [])
    ]


def is_on_surface(field: xr.DataArray) -> bool:
    """Whether a variable depends on the surface, though it may have no such dimension."""
    return "surface" in field.dims or str(field.name).startswith(("poa_", "pv_", "optimal_"))


def models_of(result: xr.Dataset, used: Mapping[str, object] | None = None) -> str:
    """The models behind a result, or in the parameters ``used``; empty for an input."""
    used = used or recorded(result.attrs, "perezfast_parameters")
    chosen = ((key, used[key]) for key in _MODELS if used.get(key) is not None)
    texts = [f"{key} {'field' if _is_field(value) else value}" for key, value in chosen]
    is_shaded = texts and not used.keys().isdisjoint({"dem", "horizon"})
    return ", ".join(texts + ["terrain shading"] * bool(is_shaded))


def flag_meanings(flag: xr.DataArray) -> dict[int, str]:
    """Each bit of a CF flag, and what it says."""
    masks, meanings = np.atleast_1d(flag.attrs["flag_masks"]), flag.attrs["flag_meanings"].split()
    return {
        int(mask): _REASONS.get(text, text.replace("_", " "))
        for mask, text in zip(masks, meanings, strict=True)
    }
