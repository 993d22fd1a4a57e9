"""``perezfast plot``."""

from pathlib import Path

import click

from perezfast.errors import InputError

PICTURES = (".png", ".pdf", ".svg")


@click.command("plot")
@click.argument("source", metavar="RESULT", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="A .png, .pdf or .svg file.  [default: RESULT's name with .png]",
)
@click.option("--variable", metavar="NAME", help="What to draw.  [default: poa_global]")
@click.option("--month", type=click.IntRange(1, 12), help="One month, in place of the whole mean.")
@click.option("--surface", metavar="NUMBER", help="Which of several surfaces.  [default: 0]")
@click.option("--title", help="In place of the variable's name.")
@click.option("--overwrite", is_flag=True, help="Replace an existing picture.")
def command(
    source: Path,
    output: Path | None,
    variable: str | None,
    month: int | None,
    surface: str | None,
    title: str | None,
    overwrite: bool,
) -> None:
    """Draw a map of a result, or a chart of a single place.

    RESULT may also be an input, whose horizontal radiation is drawn.
    """
    from perezfast.output import destination
    from perezfast.output.stored import open_result
    from perezfast.plots.pictures import draw
    from perezfast.weather.formats.paths import is_result_table

    if is_result_table(source):
        raise InputError(f"cannot draw {source}: write the result as .nc or .zarr, and plot that")
    result = open_result(source)
    if result is None:
        from perezfast.weather import open_weather

        result, variable = open_weather(source), variable or "ghi"
    path = destination.as_path(output or f"{source.stem}.png")
    if path.suffix.lower() not in PICTURES:
        raise InputError(f"cannot tell a format from {path}: end the name in .png, .pdf or .svg")
    destination.check_not_input(path, [source])
    destination.check_free(path, overwrite)
    with result:
        draw(result, path, variable, month, surface, title)
    click.echo(f"Wrote {path}")
