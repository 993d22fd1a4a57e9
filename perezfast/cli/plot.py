"""``perezfast plot``."""

from pathlib import PurePath

import click


@click.command("plot")
@click.argument("source", metavar="RESULT")
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    help="A .png, .pdf or .svg file.  [default: RESULT's name with .png]",
)
@click.option("--variable", metavar="NAME", help="What to draw.  [default: poa_global]")
@click.option("--month", type=click.IntRange(1, 12), help="One month, in place of the whole mean.")
@click.option(
    "--surface",
    metavar="NAME|NUMBER",
    help="Which of several, such as latitude+15, east or single-axis.  [default: the first]",
)
@click.option("--method", metavar="NAME", help="Which of an atlas's.  [default: perezfast]")
@click.option("--series", is_flag=True, help="Chart regions through time, in place of their map.")
@click.option("--region", multiple=True, metavar="NAME", help="Chart this region. Repeatable.")
@click.option("--title", help="In place of the variable's name.")
@click.option("--overwrite", is_flag=True, help="Replace an existing picture.")
def command(
    source: str,
    output: str | None,
    variable: str | None,
    month: int | None,
    surface: str | None,
    method: str | None,
    series: bool,
    region: tuple[str, ...],
    title: str | None,
    overwrite: bool,
) -> None:
    """Draw a map of a result, or a chart of a single place or of regions.

    RESULT may also be an input, whose horizontal radiation is drawn.
    """
    from perezfast.plots.pictures import plot

    path = output or f"{PurePath(source).stem}.png"
    plot(
        source,
        path,
        variable=variable,
        month=month,
        surface=surface,
        method=method,
        series=series,
        region=region,
        title=title,
        overwrite=overwrite,
    )
    click.echo(f"Wrote {path}")
