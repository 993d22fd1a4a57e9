"""The ``perezfast`` command: loads a subcommand on demand, and turns failures into one line."""

import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NoReturn

import click

from perezfast._version import __version__
from perezfast.cli.wording import in_flags
from perezfast.errors import InputError, InputWarning

COMMANDS = ("run", "atlas", "inspect", "table", "plot", "terrain", "fit", "validate", "rate")


def _say(kind: str, message: object) -> None:
    own = message.message if isinstance(message, InputError | InputWarning) else str(message)
    lines = map(in_flags, [own, *getattr(message, "__notes__", ())])
    click.echo(f"{kind}: {' '.join('; '.join(filter(None, lines)).split())}", err=True)


def _fail(message: object, status: int = 1) -> NoReturn:
    _say("error", message)
    sys.exit(status)


class _SayOnce(logging.Handler):
    """Shows each of the package's log lines once, and only the first about compiling."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        topic = "compiling" if message.lower().startswith("compiling") else message
        if topic not in self.said:
            self.said.add(topic)
            click.echo(message, err=True)


@contextmanager
def _plain_messages() -> Iterator[None]:
    logger, handler = logging.getLogger("perezfast"), _SayOnce()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in handler.said:
            handler.said.add(str(message))
            _say("warning", message)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = show
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def _tidy_on_sigterm() -> Iterator[None]:
    """Batch systems stop a job with SIGTERM, which should clean up as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for name in COMMANDS if find_spec(f"{__name__}.{name}")]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return import_module(f"{__name__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as stop:  # here, because click would drop its notes
            stop.args = ("interrupted",)
            _fail(stop, 128 + signal.SIGINT)

    def main(self, *args: Any, **kwargs: Any) -> NoReturn:
        # A console that lacks ° or ² should not cost the user the result.
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="replace")
        kwargs["standalone_mode"] = False
        try:
            with _plain_messages(), _tidy_on_sigterm():
                status = super().main(*args, **kwargs)
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
            status = 0
        except click.ClickException as error:
            _fail(error.format_message(), error.exit_code)
        except click.Abort:
            _fail("interrupted", 128 + signal.SIGINT)
        except InputError as error:
            _fail(error)
        except OSError as error:
            if error.errno and error.errno > 0 and error.filename:
                notes = getattr(error, "__notes__", [])
                _fail("; ".join([f"{error.filename}: {os.strerror(error.errno)}", *notes]))
            _fail(error)
        except MemoryError:
            _fail("out of memory: use fewer --workers, or cut the work with --bbox or --end")
        sys.exit(status if isinstance(status, int) else 0)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="perezfast")
def main() -> None:
    """Diffuse, direct and tilted solar radiation on grids."""
