"""Flags that choose the models and the surfaces, and their way into a job's keywords."""

import inspect
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from perezfast.cli.options import Decorator, gathered, split
from perezfast.errors import InputError, MissingFileError, check_choice
from perezfast.system import PVSystem

MODELS: dict[str, Decorator] = {
    "sky": click.option("--sky", metavar="NAME", help="Sky model.  [default: perez]"),
    "coefficients": click.option(
        "--coefficients", metavar="NAME|FILE", help="Perez's coefficients: a set, or a fitted file."
    ),
    "decomposition": click.option(
        "--decomposition", metavar="NAME", help="Hourly input: how to split global radiation."
    ),
    "method": click.option("--method", metavar="NAME", help="Daily and monthly input: the method."),
    "diffuse": click.option("--diffuse", metavar="NAME", help="With --method sse: erbs or page."),
    "direct": click.option(
        "--direct", metavar="NAME", help="With --method sse: how to get direct normal radiation."
    ),
    "albedo": click.option("--albedo", metavar="NUMBER|FILE", help="Ground reflectance, 0 to 1."),
    "altitude_factor": click.option(
        "--altitude-factor", is_flag=True, default=None, help="Correct Perez's ε for altitude."
    ),
    "solar_constant": click.option("--solar-constant", type=float, help="In W m-2."),
    "pv": click.option(
        "--pv", multiple=True, metavar="NAME=VALUE", help="For pv_yield: power=huld,losses=0.1"
    ),
    "temp_air": click.option("--temp-air", metavar="NUMBER|FILE", help="Air temperature in °C."),
    "wind_speed": click.option("--wind-speed", metavar="NUMBER|FILE", help="Wind speed in m/s."),
    "regions": click.option(
        "--regions", metavar="FILE[:NAME]", help="A series for each region: polygons, or labels."
    ),
    "weights": click.option(
        "--weights", metavar="FILE[:NAME]", help="Weigh by capacity: a map, or a table of plants."
    ),
    "scale_to": click.option(
        "--scale-to", metavar="FILE[:NAME]", help="Scale the input's mean to this atlas of GHI."
    ),
    "period_tz": click.option(
        "--period-tz", metavar="ZONE|solar", help="Where days and months begin.  [default: UTC]"
    ),
}

SURFACES: dict[str, Decorator] = {
    "surface": click.option(
        "--surface",
        multiple=True,
        metavar="KIND",
        help="fixed (default), single-axis, vertical-axis, dual-axis or optimal. Repeatable.",
    ),
    "tilt": click.option(
        "--tilt",
        multiple=True,
        metavar="TILT",
        help="Degrees, latitude (default), latitude+15, optimal, or a NetCDF file. Repeatable.",
    ),
    "azimuth": click.option(
        "--azimuth",
        multiple=True,
        metavar="AZIMUTH",
        help="Degrees from north, equator (default), optimal, or a NetCDF file. Repeatable.",
    ),
    "axis_tilt": click.option("--axis-tilt", metavar="TILT", help="Single axis: its tilt."),
    "axis_azimuth": click.option(
        "--axis-azimuth", metavar="AZIMUTH", help="Single axis: its direction."
    ),
    "max_angle": click.option("--max-angle", type=float, help="Single axis: limit of rotation."),
    "backtrack": click.option(
        "--backtrack/--no-backtrack", default=None, help="Single axis: avoid shading (default)."
    ),
    "gcr": click.option("--gcr", type=float, help="Single axis: ground coverage ratio."),
    "period": click.option(
        "--period", metavar="year|month", help="Optimal tilt: how often it is set."
    ),
    "shares": click.option(
        "--shares", multiple=True, metavar="NUMBERS", help="Mix the surfaces: a share for each."
    ),
}

model_options = gathered("models", MODELS)
surface_options = gathered("surfaces", SURFACES)

# Each kind of surface: its class in perezfast.surfaces, and the flags that it takes.
_KINDS = {
    "fixed": ("Fixed", ("tilt", "azimuth")),
    "single-axis": ("SingleAxis", ("axis_tilt", "axis_azimuth", "max_angle", "backtrack", "gcr")),
    "vertical-axis": ("VerticalAxis", ("tilt",)),
    "dual-axis": ("DualAxis", ()),
    "optimal": ("OptimalTilt", ("azimuth", "period")),
}
_FIELD_SUFFIXES = (".nc", ".nc4", ".zarr")


def flag(keyword: str) -> str:
    """The flag for a keyword."""
    return "--" + keyword.replace("_", "-")


def _file_and_variable(text: str) -> tuple[Path, str]:
    path, _, name = text.rpartition(":")
    if path.lower().endswith(_FIELD_SUFFIXES) or Path(path).is_file():
        return Path(path), name
    return Path(text), ""


def files_named(*flags: dict[str, Any]) -> list[Path]:
    """The files among the flags' values, which are inputs too."""
    values = [value for given in flags for value in given.values()]
    texts = [t for v in values for t in (split(v) if _are_texts(v) else [v]) if isinstance(t, str)]
    return [path for text in texts if text and (path := _file_and_variable(text)[0]).is_file()]


def _are_texts(value: object) -> bool:
    return isinstance(value, tuple) and all(isinstance(item, str) for item in value)


def _read_field(path: Path, name: str, keyword: str) -> Any:
    import xarray as xr

    if not path.exists():
        raise MissingFileError(f"{flag(keyword)} {path}: no such file")
    try:
        data = xr.open_dataset(path, decode_coords="all", chunks={})
    except (OSError, ValueError):
        raise InputError(f"{flag(keyword)} {path}: cannot be read as NetCDF or Zarr") from None
    names = [str(key) for key, field in data.data_vars.items() if field.ndim]
    name = name or (names[0] if len(names) == 1 else keyword)
    if name not in names:
        raise InputError(
            f"{flag(keyword)}: write {path}:NAME, with one of its variables ({', '.join(names)})"
        )
    return data[name] if data[name].nbytes > 2**28 else data[name].load()


def _value(text: Any, keyword: str) -> Any:
    """A number, the field in a file, or a word for the job to judge."""
    if not isinstance(text, str):
        return text
    try:
        return float(text)
    except ValueError:
        path, name = _file_and_variable(text)
    is_file = path.suffix.lower() in _FIELD_SUFFIXES or path.is_file()
    return _read_field(path, name, keyword) if is_file else text.strip()


def build_surfaces(given: dict[str, Any]) -> Any:
    """The surface that the flags describe, or a list or mix of them: each tilt at each azimuth."""
    from perezfast import surfaces

    choices = {
        key: [_value(item, key) for item in (split(v) if isinstance(v, tuple) else [v])]
        for key, v in given.items()
        if key != "surface"
    }
    if empty := [key for key, values in choices.items() if not values]:
        raise InputError(f"{flag(empty[0])} is empty: give it a value, or leave it out")
    built, used = [], {"surface", "shares"}
    for kind in split(given.get("surface", ())) or ["fixed"]:
        takes_tilt = "tilt" in _KINDS[check_choice("surface", kind, _KINDS)][1]
        for tilt in choices.get("tilt", ["latitude"]) if takes_tilt else [None]:
            is_optimal = kind == "fixed" and isinstance(tilt, str) and tilt == "optimal"
            name, keywords = _KINDS["optimal" if is_optimal else kind]
            used |= {*keywords, *["tilt"] * takes_tilt}
            own = {key: v for key, v in (choices | {"tilt": [tilt]}).items() if key in keywords}
            for values in itertools.product(*own.values()):
                built.append(getattr(surfaces, name)(**dict(zip(own, values, strict=True))))
    for key in given.keys() - used:
        kinds = " or ".join(kind for kind, (_, keywords) in _KINDS.items() if key in keywords)
        raise InputError(f"{flag(key)} applies only to --surface {kinds}")
    if "shares" in choices:
        return surfaces.Mix(built, choices["shares"])
    return built[0] if len(built) == 1 else built


def _system(settings: tuple[str, ...]) -> PVSystem:
    pairs = (setting.partition("=") for setting in split(settings))
    names = inspect.signature(PVSystem).parameters
    return PVSystem(**{check_choice("--pv name", k, names): _value(v, k) for k, _, v in pairs})


def job_keywords(job: Callable[..., Any], given: dict[str, Any]) -> dict[str, Any]:
    """The model flags as ``job``'s keywords. Refuses one that belongs to another job."""
    for key in given.keys() - inspect.signature(job).parameters.keys():
        raise InputError(f"{flag(key)} does not apply to {job.__name__} input: leave it out")
    fields = {
        k: _value(v, k) for k, v in given.items() if k in ("albedo", "temp_air", "wind_speed")
    }
    return given | fields | ({"pv": _system(given["pv"])} if "pv" in given else {})
