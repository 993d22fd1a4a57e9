"""``perezfast fit``, and the flags that it shares with ``perezfast validate``."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from perezfast.cli.options import READING, gathered, split
from perezfast.errors import InputError


def _albedo(
    ctx: click.Context, param: click.Parameter, values: tuple[str, ...]
) -> float | list[float | None] | None:
    try:
        albedos = [None if text == "input" else float(text) for text in split(values)]
    except ValueError:
        raise click.BadParameter("give a number, or for each FILE a number or 'input'") from None
    return albedos[0] if len(albedos) == 1 else albedos or None


station_options = gathered(
    "keywords",
    {
        "albedo": click.option(
            "--albedo",
            multiple=True,
            callback=_albedo,
            metavar="NUMBER",
            help="0 for shielded sensors. One for all, or one for each FILE, as in 0.23,input.  "
            "[default: the input's, else 0.2]",
        ),
        "decomposition": click.option(
            "--decomposition", metavar="NAME", help="Decompose GHI by this model, not as measured."
        ),
        "quality": click.option(
            "--quality/--no-quality", default=None, help="Apply the limits and closure (default)."
        ),
        "screen": click.option(
            "--screen", is_flag=True, default=None, help="Apply the report's 50 W / 30 % screen."
        ),
        **{key: option for key, option in READING.items() if key not in ("mask", "grid")},
    },
)


def check_target(path: Path, inputs: Iterable[str], others: Iterable[str], overwrite: bool) -> None:
    """Refuse a ``path`` that is taken, or that is or would become part of the input."""
    from perezfast.output import destination
    from perezfast.weather.inputs import expand
    from perezfast.weather.stations.sidecar import sidecar_name

    files = [file for source in inputs for file in expand(source)]
    sidecars = [f.with_name(name) for f in files for name in (sidecar_name(f), "station.json")]
    destination.check_not_input(path, [*files, *(name for name in others if Path(name).is_file())])
    if path.resolve() in {sidecar.resolve() for sidecar in sidecars}:
        raise InputError(f"{path} is the name of a station's sidecar: choose another")
    destination.check_free(path, overwrite)


@click.command("fit")
@click.argument("inputs", metavar="FILE...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="SET", help="Save the set as this text file.")
@click.option(
    "--sky",
    default="perez",
    metavar="NAME",
    help="perez (default), perez1987, perez1987_point or perez1986.",
)
@click.option(
    "--method", default="ridge", metavar="NAME", help="ridge (default), or the report's plain."
)
@click.option("--ridge", type=float, help="Its strength.  [default: chosen on held-out days]")
@click.option("--prior", metavar="NAME|FILE", help="The set to shrink towards.")
@station_options
@click.option("--overwrite", is_flag=True, help="Replace an existing set.")
def command(
    inputs: tuple[str, ...],
    output: str | None,
    keywords: dict[str, Any],
    overwrite: bool,
    **how: Any,
) -> None:
    """Fit Perez's coefficients to measurements on planes.

    Each FILE is a station, with columns named poa_<tilt>_<azimuth>. Several are pooled.
    """
    from perezfast.calibration import fit
    from perezfast.output.destination import as_path

    path = None if output is None else as_path(output)
    if path:
        check_target(path, inputs, filter(None, [how["prior"]]), overwrite)
    result = fit(inputs, **how, **keywords)
    if path:
        result.save(path, overwrite=overwrite)
    click.echo(result)
    click.echo(
        f"\nWrote {path}: use it with --coefficients" if path else "\nTo keep it, add -o SET"
    )
