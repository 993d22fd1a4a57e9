"""``perezfast run``."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, cast

import click

from perezfast.choices import Aggregate, ExtremeYear
from perezfast.cli.help import Sectioned
from perezfast.cli.models import (
    MODELS,
    SURFACES,
    Flags,
    build_surfaces,
    files_named,
    job_keywords,
    listed,
    model_options,
    surface_options,
)
from perezfast.cli.options import READING, open_inputs, reading_options, split
from perezfast.errors import InputError, missing_extra

ATLAS_OUTPUTS = ["ghi", "dhi", "dni", "poa_global"]
CONNECT_SECONDS = 10


def _default_output(inputs: tuple[str, ...], resume: bool) -> Path:
    from perezfast.weather.formats.urls.addresses import shown

    stem = re.sub(r"[^\w-]+", "_", Path(shown(inputs[0])).resolve().stem) if inputs else "sample"
    return Path(f"perezfast_{stem}".rstrip("_") + (".zarr" if resume else ".nc"))


@contextmanager
def _computing(workers: int | None, scheduler: str | None) -> Iterator[None]:
    import dask

    if scheduler is None:
        with dask.config.set({"num_workers": workers} if workers else {}):
            yield
        return
    if workers:
        raise InputError("--workers counts this machine's threads: leave it out with --scheduler")
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("cluster", "--scheduler") from None
    # The client logs a traceback where its scheduler dies, and we say that in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS)
    except (OSError, ValueError):
        raise InputError(
            f"no dask scheduler answers at {scheduler}: give the address that `dask scheduler` "
            "printed, such as tcp://127.0.0.1:8786"
        ) from None
    with client:
        if not client.nthreads():
            click.echo(f"Waiting for workers to join {scheduler}", err=True)
        yield


def _is_sample_result(path: Path) -> bool:
    from perezfast.data.sample import SAMPLE_CREDIT
    from perezfast.output.stored import open_result

    if not path.is_file() or (stored := open_result(path)) is None:
        return not path.exists()
    with stored:
        return stored.attrs.get("source") == SAMPLE_CREDIT


_SECTIONS = {
    "The result": ("output", "outputs", "aggregate", "period_tz", "output_units", "overwrite"),
    "Surfaces": SURFACES,
    "Regions and terrain": ("regions", "weights", "scale_to", "dem", "horizon", "horizon_zero"),
    "PV yield": ("pv", "temp_air", "wind_speed"),
    "Models": MODELS,
    "Reading the input (`perezfast inspect` shows what is assumed)": READING,
}
_EXAMPLES = """\b
Examples:
  perezfast run
  perezfast run era5/ --tilt 30 --aggregate month -o atlas.nc
  perezfast run station.csv --lat 47.4 --lon 8.5 --surface single-axis -o site.csv
"""


@click.command("run", cls=Sectioned, sections=_SECTIONS, rest="Running", epilog=_EXAMPLES)
@click.argument("inputs", metavar="[INPUT]...", nargs=-1)
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    help="A .nc, .zarr, .csv, .parquet or .tif.  [default: perezfast_INPUT.nc, with a picture]",
)
@surface_options
@model_options
@click.option("--outputs", multiple=True, metavar="NAMES", help="Such as dni,dhi,poa_global.")
@click.option(
    "--aggregate",
    metavar="PERIOD",
    help=f"Average: {listed(Aggregate)}. Monthly input: also {listed(ExtremeYear)}.",
)
@click.option(
    "--output-units",
    metavar="UNITS",
    help="Such as 'W m-2', 'kWh m-2 day-1' or MW.",
)
@reading_options
@click.option("--workers", type=click.IntRange(1), help="Threads.  [default: one for each core]")
@click.option("--scheduler", metavar="URL", help="Run on this dask.distributed scheduler.")
@click.option(
    "--table",
    type=click.Choice(["wide", "long"]),
    help="CSV of regions: a column for each, or a row for each value.  [default: wide]",
)
@click.option("--overwrite", is_flag=True, help="Replace an existing output.")
@click.option("--resume", is_flag=True, help="Finish a Zarr output that was stopped.")
def command(
    inputs: tuple[str, ...],
    output: str | None,
    surfaces: Flags,
    models: Flags,
    outputs: tuple[str, ...],
    aggregate: str | None,
    output_units: str | None,
    reading: dict[str, object],
    workers: int | None,
    scheduler: str | None,
    table: Literal["wide", "long"] | None,
    overwrite: bool,
    resume: bool,
) -> None:
    """Compute diffuse, direct and tilted radiation.

    INPUT is a file, a folder, a pattern or a URL, and its time step picks the job. With none, the
    bundled 3 degree grid is run at 1 degree.
    """
    began = time.monotonic()
    from perezfast.cli import summary
    from perezfast.jobs import job_for
    from perezfast.output import destination, writing
    from perezfast.progress import Progress
    from perezfast.weather import step_of

    default = _default_output(inputs, resume)
    options = cast("dict[str, object] | None", reading.get("storage_options"))
    path = destination.as_target(default if output is None else output, options)
    picture = default.with_suffix(".png") if output is None else None
    if not inputs and output is None and not resume:  # the sample's own output may be replaced
        overwrite = overwrite or _is_sample_result(default)
    destination.check_not_input(path, [*inputs, *files_named(surfaces, models, reading)])
    writing.check_output(path, overwrite, resume)
    if picture:
        destination.check_free(picture, overwrite or resume)
    surface = build_surfaces(surfaces) if surfaces or "dem" not in models else None

    weather = open_inputs(inputs, reading if inputs else {"grid": 1} | reading)
    job, step = job_for(weather), step_of(weather)
    result = job(
        weather,
        surface,
        outputs=split(outputs) or (ATLAS_OUTPUTS if step == "monthly" else None),
        aggregate=aggregate,
        units=output_units,
        **job_keywords(job, models),
    )
    with _computing(workers, scheduler):
        cells = (result["lat"] + result["lon"]).size if "dem" in models else weather["ghi"][0].size
        progress = Progress(cells * len(weather["ghi"]), "cell-steps")
        result.attrs |= writing.store(result, path, overwrite, resume, progress, table)
    summary.say_what_was_done(weather, result, path, time.monotonic() - began)
    if picture:
        summary.show(default, picture)
