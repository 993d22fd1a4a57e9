"""``perezfast table``."""

import click

from perezfast.cli.models import files_named, job_keywords, model_options
from perezfast.cli.options import reading_options


def _azimuth(ctx: click.Context, param: click.Parameter, value: str) -> float | str:
    try:
        return value if value == "equator" else float(value)
    except ValueError:
        raise click.BadParameter("give degrees clockwise from north, or equator") from None


@click.command("table")
@click.argument("inputs", metavar="[INPUT]...", nargs=-1)
@click.option(
    "-o", "--output", metavar="PATH", help="Also write a .csv, .parquet, .html or .txt file."
)
@click.option(
    "--azimuth",
    default="equator",
    callback=_azimuth,
    metavar="AZIMUTH",
    help="Degrees from north.  [default: equator]",
)
@model_options
@reading_options
@click.option("--overwrite", is_flag=True, help="Replace an existing output.")
def command(
    inputs: tuple[str, ...],
    output: str | None,
    azimuth: float | str,
    models: dict[str, object],
    reading: dict[str, object],
    overwrite: bool,
) -> None:
    """Print a site's monthly table, as NASA's SSE does.

    --lat and --lon pick the cell of INPUT, or of the bundled grid at 1 degree. Monthly input is
    run with --method sse unless you name another.
    """
    from perezfast.jobs import job_for
    from perezfast.plots import tables
    from perezfast.plots.site import open_site

    named = [*inputs, *map(str, files_named(models, reading))]
    path = None if output is None else tables.checked_path(output, named, overwrite)
    site = open_site(list(inputs) or None, {"check": "strict"} | reading)
    found = tables.table_of(site, azimuth, job_keywords(job_for(site), models))
    if path:
        tables.write_table(found, path)
    click.echo(repr(found))
    if path:
        click.echo(f"Wrote {path}", err=True)
