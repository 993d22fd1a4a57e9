"""``perezfast inspect``."""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from perezfast.cli.options import open_inputs, reading_options
from perezfast.errors import InputWarning

if TYPE_CHECKING:
    import xarray as xr


def _facts(weather: "xr.Dataset") -> Iterator[tuple[str, str]]:
    import numpy as np

    from perezfast.weather.space.coordinates import Place
    from perezfast.weather.time.calendars import duration_text
    from perezfast.weather.time.steps import Steps

    steps, place, ghi = Steps.of(weather), Place.of(weather), weather["ghi"]
    yield "Input", weather.attrs["source"]
    yield "Job", steps.kind
    kind = "months" if steps.kind == "monthly" else "instants"
    if steps.kind != "monthly" and steps.lengths.any():
        kind = f"steps of {duration_text(int(np.median(steps.lengths)))}"
    yield "Time", f"{steps.stamps.size:,} {kind}, {steps.extent()}{' UTC' * bool(steps.calendar)}"
    cells = " x ".join(f"{size:,} {dim}" for dim, size in place.sizes.items()) or "one site"
    yield "Place", f"{cells}; {place.extent()}"
    if "altitude" in weather.coords and weather["altitude"].notnull().any():
        ends = (f"{float(x):.0f}" for x in (weather["altitude"].min(), weather["altitude"].max()))
        yield "Altitude", f"{' to '.join(dict.fromkeys(ends))} m"
    yield "Variables", ", ".join(f"{name} ({v.attrs['units']})" for name, v in weather.items())
    size = f"{ghi.size:,} values of each"
    if ghi.chunks and ghi.data.npartitions > 1:
        shape = " x ".join(map(str, ghi.data.chunksize))
        size += f", in {ghi.data.npartitions:,} chunks of up to {shape}"
    yield "Size", size


@click.command("inspect")
@click.argument("inputs", metavar="[INPUT]...", nargs=-1)
@reading_options
def command(inputs: tuple[str, ...], reading: dict[str, Any]) -> None:
    """Say what is understood of an input, and why.

    It takes the inputs and the reading flags of `perezfast run`, and reads only a small sample.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # they are among the reasons
        weather = open_inputs(inputs, reading)
    for heading, text in _facts(weather):
        click.echo(f"{heading:<10} {text}")
    click.echo("Understood")
    for reason in weather.attrs["perezfast_reading"].splitlines():
        click.echo(f"  {reason}")
