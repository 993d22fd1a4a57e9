"""``perezfast validate``."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from perezfast.cli.fit import check_target, station_options
from perezfast.cli.options import split
from perezfast.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from perezfast.calibration import Validation

# Beside the output NAME.csv, each of these is NAME_<ending>.
_ENDINGS = (
    *("matrix.csv", "decompositions.csv", "quality.csv"),
    *("scatter.png", "brightening.png", "skies.png"),
)


def _write_csv(table: "pd.DataFrame", path: Path) -> None:
    from perezfast.output.formats.csv_table import as_text

    safe = table.map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
    safe.rename(columns=as_text).to_csv(path, index=False, float_format="%.3f", lineterminator="\n")


def _writers(result: "Validation") -> dict[str, Callable[[Path], None]]:
    """What there is to write, by its ending. A station without planes has only DNI to score."""
    tables = {"": result.scores if len(result.scores) else result.decompositions}
    if len(result.scores):
        composite = result.scores[result.scores["plane"] == "composite"]
        fitted = composite[composite["sample"].str.contains("fitted")]
        labels = (fitted["model"] + " (" + fitted["sample"] + ")").groupby(fitted["station"])
        in_sample = labels.agg("; ".join).rename("in_sample")
        tables["matrix.csv"] = result.matrix.join(in_sample).reset_index()
        tables["decompositions.csv"] = result.decompositions
    tables["quality.csv"] = result.quality.reset_index()
    writers: dict[str, Callable[[Path], None]] = {
        ending: partial(_write_csv, table) for ending, table in tables.items() if len(table)
    }
    for name, figure in result.figures().items():
        writers[f"{name}.png"] = partial(figure.savefig, format="png")
    return writers


def _write(result: "Validation", paths: dict[str, Path]) -> list[Path]:
    """Build every file before any takes its name."""
    from perezfast.output.destination import WorkFolder

    with ExitStack() as stack:
        folders = []
        for ending, writer in _writers(result).items():
            folders.append(work := WorkFolder(paths[ending]))
            stack.enter_context(work.claimed())
            work.clear()
            writer(work.result)
        for work in folders:
            work.publish()
    return [work.target for work in folders]


@click.command("validate")
@click.argument("inputs", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    metavar="NAME.csv",
    help="Write the scores, with more tables and plots beside.",
)
@click.option(
    "--sky", multiple=True, metavar="NAMES", help="[default: perez,haydavies,klucher,isotropic]"
)
@click.option(
    "--coefficients", multiple=True, metavar="NAME|FILE", help="Score this set too. Repeatable."
)
@click.option("--cross", is_flag=True, help="Fit each station, and score each fit everywhere.")
@station_options
@click.option("--overwrite", is_flag=True, help="Replace existing outputs.")
def command(
    inputs: tuple[str, ...],
    output: str | None,
    sky: tuple[str, ...],
    coefficients: tuple[str, ...],
    cross: bool,
    keywords: dict[str, Any],
    overwrite: bool,
) -> None:
    """Score skies against measured planes, and decompositions against measured DNI.

    Each FILE is a station, with dni, dhi or columns named poa_<tilt>_<azimuth>.
    """
    from perezfast.calibration import validate
    from perezfast.output.destination import as_path

    sets = [
        s for text in coefficients for s in ([text] if Path(text).is_file() else split((text,)))
    ]
    paths = {}
    if output is not None:
        path = as_path(output)
        if path.suffix.lower() != ".csv":
            raise InputError(f"the scores are a table: end the name {path} in .csv")
        paths = {"": path} | {end: path.with_name(f"{path.stem}_{end}") for end in _ENDINGS}
    for path in paths.values():
        check_target(path, inputs, sets, overwrite)
    keywords |= {"sky": split(sky) or None, "coefficients": sets, "cross": cross}
    result = validate(inputs, **keywords)
    written = _write(result, paths) if paths else []
    click.echo(result)
    if written:
        click.echo(f"\nWrote {', '.join(map(str, written))}")
