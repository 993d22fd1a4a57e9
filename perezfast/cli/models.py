"""Flags that choose the models and the surfaces, and their way into a job's keywords."""

import inspect
import itertools
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, cast, get_args

import click

from perezfast import choices
from perezfast.cli.options import Decorator, gathered, split
from perezfast.errors import InputError, MissingFileError, check_choice
from perezfast.system import PVSystem

if TYPE_CHECKING:
    import xarray as xr

    from perezfast.surfaces import Surfaces

Flags = Mapping[str, object]
"""The values of the flags that were given, by their keywords."""


def listed(names: object) -> str:
    """The values of a ``Literal``, for a flag's help."""
    *others, last = get_args(names)
    return f"{', '.join(others)} or {last}"


MODELS: dict[str, Decorator] = {
    "sky": click.option(
        "--sky", metavar="NAME", help=f"Sky model: {listed(choices.SkyName)}.  [default: perez]"
    ),
    "coefficients": click.option(
        "--coefficients", metavar="NAME|FILE", help="Perez's coefficients: a set, or a fitted file."
    ),
    "decomposition": click.option(
        "--decomposition",
        metavar="NAME",
        help=f"Hourly input: DNI and DHI from GHI by {listed(choices.DecompositionName)}.  "
        "[default: the input's own, else dirint]",
    ),
    "method": click.option(
        "--method",
        metavar="NAME",
        help="Daily and monthly input: distribution, or NASA's sse.  [default: distribution]",
    ),
    "diffuse": click.option(
        "--diffuse", metavar="NAME", help=f"With --method sse: {listed(choices.DiffuseName)}."
    ),
    "direct": click.option(
        "--direct", metavar="NAME", help=f"With --method sse: {listed(choices.DirectName)}."
    ),
    "turbidity": click.option(
        "--turbidity",
        metavar="NUMBER|FILE|off",
        help="With --method distribution: Linke's turbidity.  [default: pvlib's climatology]",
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
    "horizon": click.option(
        "--horizon", metavar="FILE|DEGREES", help="Shade: a horizon file, a terrain, or 5,12,20,8."
    ),
    "horizon_zero": click.option(
        "--horizon-zero", metavar="north|south|equator", help="Where the file's azimuth 0 lies."
    ),
    "dem": click.option(
        "--dem", metavar="FILE", help="Make a map on this DEM's grid, with shading."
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


def files_named(*flags: Flags) -> list[Path]:
    """The files among the flags' values, which are inputs too."""
    values = [value for given in flags for value in given.values()]
    texts = [t for v in values for t in _items(v) if isinstance(t, str)]
    return [path for text in texts if text and (path := _file_and_variable(text)[0]).is_file()]


def _items(value: object) -> list[object]:
    """A flag's value, or each of its values if it may be repeated."""
    if isinstance(value, tuple) and all(isinstance(item, str) for item in value):
        return [*split(value)]
    return [value]


def _read_field(path: Path, name: str, keyword: str) -> "xr.DataArray":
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


def _value(text: object, keyword: str) -> object:
    """A number, the field in a file, or a word for the job to judge."""
    if not isinstance(text, str):
        return text
    try:
        return float(text)
    except ValueError:
        path, name = _file_and_variable(text)
    is_file = path.suffix.lower() in _FIELD_SUFFIXES or path.is_file()
    return _read_field(path, name, keyword) if is_file else text.strip()


def build_surfaces(given: Flags) -> "Surfaces":
    """The surface that the flags describe, or a list or mix of them: each tilt at each azimuth."""
    from perezfast import surfaces

    each = {
        key: [_value(item, key) for item in _items(v)]
        for key, v in given.items()
        if key != "surface"
    }
    if empty := [key for key, values in each.items() if not values]:
        raise InputError(f"{flag(empty[0])} is empty: give it a value, or leave it out")
    built, used = [], {"surface", "shares"}
    for kind in _items(given.get("surface", ())) or ["fixed"]:
        kind = check_choice("surface", kind, _KINDS)
        takes_tilt = "tilt" in _KINDS[kind][1]
        for tilt in each.get("tilt", ["latitude"]) if takes_tilt else [None]:
            is_optimal = kind == "fixed" and isinstance(tilt, str) and tilt == "optimal"
            name, keywords = _KINDS["optimal" if is_optimal else kind]
            used |= {*keywords, *["tilt"] * takes_tilt}
            own = {key: v for key, v in (each | {"tilt": [tilt]}).items() if key in keywords}
            for values in itertools.product(*own.values()):
                built.append(getattr(surfaces, name)(**dict(zip(own, values, strict=True))))
    for key in given.keys() - used:
        kinds = " or ".join(kind for kind, (_, keywords) in _KINDS.items() if key in keywords)
        raise InputError(f"{flag(key)} applies only to --surface {kinds}")
    if "shares" in each:
        return surfaces.Mix(built, cast(list[float], each["shares"]))  # it checks them
    return built[0] if len(built) == 1 else built


def _system(settings: object) -> PVSystem:
    pairs = (str(setting).partition("=") for setting in _items(settings))
    names = inspect.signature(PVSystem).parameters
    build: Callable[..., PVSystem] = PVSystem  # it checks its own values
    return build(**{check_choice("--pv name", k, names): _value(v, k) for k, _, v in pairs})


def job_keywords(job: Callable[..., object], given: Flags) -> dict[str, object]:
    """The model flags as ``job``'s keywords. Refuses one that belongs to another job."""
    for key in given.keys() - inspect.signature(job).parameters.keys():
        raise InputError(f"{flag(key)} does not apply to {job.__name__} input: leave it out")
    keywords = dict(given)
    for key in given.keys() & {"albedo", "temp_air", "wind_speed", "turbidity"}:
        keywords[key] = _value(given[key], key)
    if str(given.get("turbidity", "")).lower() in ("off", "false", "none", "no"):
        keywords["turbidity"] = False
    with suppress(KeyError, ValueError):  # else it names a file
        keywords["horizon"] = [float(height) for height in str(given["horizon"]).split(",")]
    return keywords | ({"pv": _system(given["pv"])} if "pv" in given else {})
