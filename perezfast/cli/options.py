"""Flags that several commands share."""

import functools
import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    import xarray as xr

Decorator = Callable[[Callable[..., object]], Callable[..., object]]
Flags = tuple[str, ...]  # the values of a flag that may be repeated


def split(values: tuple[str, ...]) -> list[str]:
    """The items of a flag that may be repeated, or hold several with commas between."""
    return [item.strip() for value in values for item in value.split(",") if item.strip()]


def gathered(name: str, options: dict[str, Decorator]) -> Decorator:
    """A decorator that adds ``options``, and passes those given as one dictionary, ``name``."""

    def decorate(function: Callable[..., object]) -> Callable[..., object]:
        @functools.wraps(function)
        def gather(*args: object, **kwargs: object) -> object:
            values = {key: kwargs.pop(key) for key in options}
            given = {key: value for key, value in values.items() if value not in (None, ())}
            return function(*args, **kwargs, **{name: given})

        command: Callable[..., object] = gather
        for option in reversed(options.values()):
            command = option(command)
        return command

    return decorate


def _pairs(values: Flags) -> dict[str, str] | None:
    pairs: dict[str, str] = {}
    for value in values:
        # A column's name may hold commas, so split only where every part is a pair.
        parts = split((value,))
        for item in parts if all("=" in part for part in parts) else [value]:
            ours, equals, theirs = item.partition("=")
            if not (ours and equals and theirs):
                raise click.BadParameter(f"write {item!r} as OURS=THEIRS, such as ghi=ssrd")
            pairs[ours.strip()] = theirs.strip()
    return pairs or None


def _variables(
    ctx: click.Context, param: click.Parameter, values: Flags
) -> dict[str, str | None] | None:
    pairs = _pairs(values) or {}
    return {k: None if name.lower() == "none" else name for k, name in pairs.items()} or None


def _units(
    ctx: click.Context, param: click.Parameter, values: Flags
) -> dict[str, str] | str | None:
    if len(values) == 1 and "=" not in values[0]:
        return values[0]
    if not all("=" in value for value in values):
        raise click.BadParameter("give one unit, or name each variable, as in ghi='W m-2'")
    return _pairs(values)


def _bbox(
    ctx: click.Context, param: click.Parameter, value: str | None
) -> tuple[float, ...] | None:
    if value is None:
        return None
    try:
        west, south, east, north = map(float, value.replace(",", " ").split())
    except ValueError:
        raise click.BadParameter("give WEST,SOUTH,EAST,NORTH, such as -10,35,30,60") from None
    return west, south, east, north


def _storage_options(
    ctx: click.Context, param: click.Parameter, values: Flags
) -> dict[str, object] | None:
    """No message repeats a value, since it may be a secret."""
    options: dict[str, object] = {}
    for value in values:
        key, equals, text = value.partition("=")
        if value.lstrip().startswith("{"):
            try:
                options |= json.loads(value)
            except ValueError:
                raise click.BadParameter("it begins with { but is not JSON") from None
        elif not (key.strip() and equals):
            raise click.BadParameter("write each as KEY=VALUE, such as anon=true, or give JSON")
        else:
            options[key.strip()] = _typed(key.strip(), text)
    return options or None


def _typed(key: str, text: str) -> object:
    if any(word in key for word in ("key", "secret", "token", "password", "user", "profile")):
        return text  # even if it is all digits
    try:
        return json.loads(text.lower() if text.lower() in ("true", "false") else text)
    except ValueError:
        return text


READING: dict[str, Decorator] = {
    "variables": click.option(
        "--variables",
        multiple=True,
        callback=_variables,
        metavar="OURS=THEIRS",
        help="Which variable is which, such as ghi=ssrd or albedo=none. Repeatable.",
    ),
    "units": click.option(
        "--units",
        multiple=True,
        callback=_units,
        help="Units of the input's radiation, or NAME=UNITS for one variable. Repeatable.",
    ),
    "label": click.option(
        "--label",
        metavar="start|center|end|instant",
        help="Where a time stamp lies in its interval.",
    ),
    "interval": click.option("--interval", help="The time that a value covers, such as 1h."),
    "accumulated": click.option(
        "--accumulated",
        metavar="step|day|forecast|6h",
        help="When totals or running means restart: each step, day, forecast, or few hours.",
    ),
    "lat": click.option("--lat", type=float, help="Latitude of a site, in degrees north."),
    "lon": click.option("--lon", type=float, help="Longitude of a site, in degrees east."),
    "altitude": click.option("--altitude", type=float, help="Height above the sea, in metres."),
    "tz": click.option("--tz", help="Time zone of the input's times, such as Europe/Berlin."),
    "bbox": click.option("--bbox", callback=_bbox, metavar="W,S,E,N", help="Read only this box."),
    "start": click.option("--start", metavar="DATE", help="Read from this date."),
    "end": click.option("--end", metavar="DATE", help="Read up to this date."),
    "mask": click.option(
        "--mask", metavar="FILE[:NAME]|NAME", help="Compute only this mask's cells."
    ),
    "check": click.option(
        "--check",
        type=click.Choice(["strict", "warn"]),
        help="Stop on input that the sun rules out, or only warn.  [default: strict]",
    ),
    "grid": click.option(
        "--grid", type=float, metavar="DEGREES", help="Interpolate the input to this spacing."
    ),
    "storage_options": click.option(
        "--storage-options",
        multiple=True,
        callback=_storage_options,
        metavar="KEY=VALUE",
        help="An option of a URL's file system, such as anon=true; or all as JSON. Repeatable.",
    ),
    "time_columns": click.option(
        "--time-columns",
        multiple=True,
        callback=lambda ctx, param, values: split(values) or None,
        metavar="NAME,...",
        help="The columns of a table that give the time.",
    ),
    "date_order": click.option(
        "--date-order", metavar="DMY|MDY|YMD", help="The order of day, month and year in a table."
    ),
    "decimal": click.option("--decimal", metavar=".|,", help="The decimal mark in a table."),
    "missing": click.option(
        "--missing",
        multiple=True,
        metavar="CODE",
        help="A table's code for a missing value, such as -1 or err. Repeatable.",
    ),
    "encoding": click.option("--encoding", help="The encoding of a table, such as cp1251."),
    "sheet": click.option("--sheet", help="The sheet of a workbook that holds the table."),
    "ground_shielded": click.option(
        "--ground-shielded/--no-ground-shielded",
        default=None,
        help="Whether a station's tilted sensors are shielded from the ground.",
    ),
}

reading_options = gathered("reading", READING)
"""Adds ``open_weather``'s keywords as flags. The command gets those given as ``reading``."""


def open_inputs(inputs: tuple[str, ...], reading: dict[str, Any]) -> "xr.Dataset":
    """The weather in ``inputs``, or the bundled grid if there are none."""
    from perezfast.weather import open_weather
    from perezfast.weather.sample import sample

    reading = {"check": "strict"} | reading
    return open_weather(list(inputs), **reading) if inputs else sample(**reading)
