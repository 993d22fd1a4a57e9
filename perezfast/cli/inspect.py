"""``perezfast inspect``."""

from collections.abc import Mapping

import click

from perezfast.cli.options import reading_options
from perezfast.cli.wording import in_flags


@click.command("inspect")
@click.argument("inputs", metavar="[INPUT]...", nargs=-1)
@reading_options
def command(inputs: tuple[str, ...], reading: Mapping[str, object]) -> None:
    """Say what is understood of an input, and why.

    It takes the inputs and the reading flags of `perezfast run`, and reads only a small sample.
    It fails on what the sun rules out only if you give --check strict.
    """
    from perezfast.weather.checks.report import inspect

    click.echo(inspect(list(inputs) or None, **reading).text(in_flags))
