"""What ``perezfast run`` prints when it is done."""

from pathlib import Path

import click
import dask
import numpy as np
import xarray as xr

from perezfast.errors import InputError
from perezfast.output import captions
from perezfast.output.destination import Target
from perezfast.output.stored import mean_over_time, open_result

MOST_SURFACES = 4  # that are named one by one


def _shape(field: xr.DataArray) -> str:
    return " x ".join(f"{size:,} {dim}" for dim, size in field.sizes.items()) or "one value"


def say_what_was_done(
    weather: xr.Dataset, result: xr.Dataset, path: Target, seconds: float
) -> None:
    """The input, the models that were chosen for it, and the output."""
    click.echo(f"Read {weather.attrs['source']}: {_shape(weather['ghi'])}")
    click.echo(f"Models: {captions.models_of(result)}")
    if surfaces := captions.surfaces_of(result):
        more = len(surfaces) - MOST_SURFACES
        named = "; ".join(surfaces[:MOST_SURFACES]) + f"; and {more} more" * (more > 0)
        click.echo(f"Surface{'s' * (len(surfaces) > 1)}: {named}")
    if audit := result.attrs.get("perezfast_audit"):
        lines = (line for line in audit.splitlines() if not line.startswith("on opening"))
        click.echo("Audit: " + "\n  ".join(lines))
    largest = max(result.data_vars.values(), key=lambda field: field.size)
    names = ", ".join(map(str, result.data_vars))
    click.echo(f"Wrote {path} in {seconds:,.1f} s: {names}; {_shape(largest)}")


def _figures(field: xr.DataArray) -> str:
    """The mean over the area, and the range among the cells or regions."""
    if not (count := int(field.count())):
        return (
            f"no {'region' if 'region' in field.dims else 'cell'} has a value for the whole period"
        )
    if "region" in field.dims:  # they may overlap, so they have no mean
        low, high, units = float(field.min()), float(field.max()), captions.units_of(field)
        text = f"{low:.2f}{f' to {high:.2f}' * (count > 1)} {units}".rstrip()
        return text + f" in {count:,} of {field.size:,} regions" * (field.size > 1)
    area = field["lat"].copy(data=np.nan_to_num(np.cos(np.radians(field["lat"].values))))
    text = f"mean {float(field.weighted(area).mean()):.2f} {captions.units_of(field)}".rstrip()
    if field.size > 1:
        text += f", {float(field.min()):.2f} to {float(field.max()):.2f}"
        text += f" in {count:,} of {field.size:,} cells"
    return text


def _describe(result: xr.Dataset) -> None:
    if "surface" in result.dims:
        result = result.isel(surface=0)
        click.echo("On the first surface:")
    places = "regions" if "region" in result.dims else "cells"
    names = [str(name) for name in result.data_vars if name not in ("coverage", "optimal_azimuth")]
    for field in dask.compute(*(mean_over_time(result, name)[0] for name in names)):
        if "flag_masks" not in field.attrs:
            click.echo(f"  {field.name:<12} {_figures(field)}")
            continue
        for mask, meaning in captions.flag_meanings(field).items():
            if count := np.count_nonzero(field.values & mask):
                click.echo(f"  {field.name:<12} {meaning}: at times in {count:,} {places}")


def show(path: Path, picture: Path) -> None:
    """Print the means of the result in ``path``, and draw it."""
    from perezfast.plots.pictures import draw

    # Read back, because computing the result again would read the whole input again.
    stored = open_result(path)
    assert stored is not None
    with stored:
        _describe(stored)
        try:
            draw(stored, picture)
        except InputError as reason:
            click.echo(f"No picture: {reason}")
        else:
            click.echo(f"Wrote {picture}")
