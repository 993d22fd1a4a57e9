"""``perezfast atlas``."""

import time
from collections.abc import Callable
from pathlib import Path

import click

from perezfast.cli.models import MODELS, job_keywords
from perezfast.cli.options import gathered, reading_options

_MODELS = {
    k: option for k, option in MODELS.items() if k in ("albedo", "turbidity", "decomposition")
}


@click.command("atlas")
@click.argument("inputs", metavar="[INPUT]...", nargs=-1)
@click.option(
    "-o",
    "--output",
    metavar="DIR",
    default="perezfast_atlas",
    show_default=True,
    help="The folder for atlas.nc and index.html.",
)
@gathered("models", _MODELS)
@click.option(
    "--vegetation",
    metavar="NAME",
    default="airport_grass",
    show_default=True,
    help="The ground cover by which wind at 50 m is brought to 10 m.",
)
@reading_options
@click.option("--overwrite", is_flag=True, help="Replace an earlier atlas.")
def command(
    inputs: tuple[str, ...],
    output: str,
    models: dict[str, object],
    vegetation: str,
    reading: dict[str, object],
    overwrite: bool,
) -> None:
    """Make NASA's SSE atlas, and a page to explore it.

    INPUT is monthly, daily or hourly. With none, the bundled 3 degree grid is run at 1 degree.
    """
    began = time.monotonic()
    from xarray import Dataset

    from perezfast.plots.atlas.folder import NUMBERS, PAGE, atlas

    keywords = job_keywords(atlas, models)
    keywords.update({"check": "strict"} | reading)
    make: Callable[..., Dataset] = atlas  # which checks what the flags hold
    result = make(
        list(inputs) or None, output, vegetation=vegetation, overwrite=overwrite, **keywords
    )
    has_data = result["ghi"].notnull()
    cells, months = has_data.any("month"), has_data.values.reshape(12, -1).any(axis=1)
    click.echo(f"Read {result.attrs['source']}")
    click.echo(
        f"Values in {int(cells.sum()):,} of {cells.size:,} cells and {months.sum()} of 12 months"
    )
    click.echo(f"Methods: {', '.join(result['method'].values)}")
    folder = Path(output)
    click.echo(f"Wrote {folder / NUMBERS} and {folder / PAGE} in {time.monotonic() - began:,.1f} s")
    click.echo(f"Open {folder / PAGE} in a browser, and click a place")
