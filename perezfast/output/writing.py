"""``write``: compute a result and store it, so that a file of that name is always complete."""

import errno
import json
import os
import warnings
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

import xarray as xr

from perezfast.errors import InputError, InputWarning, Keyword, check_choice, missing_extra
from perezfast.jobs.audit import ATTRIBUTE, audits_of, listening
from perezfast.output import destination, running
from perezfast.output.destination import WorkFolder
from perezfast.output.journal import JOB_ATTRIBUTE, Journal, check_same, describe, is_outdated
from perezfast.output.layout import Layout, lay_out
from perezfast.output.metadata import check_version, input_files, recorded, stamped
from perezfast.output.progress import Progress
from perezfast.weather.checks.findings import CHECKS
from perezfast.weather.inputs import fingerprint

BEST_COMPRESSION = 3  # hourly results, half of them night, come to about half their size
_MODULES = {"csv": "csv_table", "zarr": "zarr_store"}
_EXTRAS = {"geotiff": ("geo", "rasterio", "pyproj"), "parquet": ("parquet", "pyarrow")}

TableShape = Literal["wide", "long"]


def write(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
    check: Literal["warn", "strict"] | None = None,
    table: TableShape | None = None,
) -> None:
    """Compute ``result`` chunk by chunk, and store it as NetCDF, Zarr, GeoTIFF or a table.

    The work runs on dask's current scheduler, which may be a ``distributed.Client``. The result is
    built in ``<path>.partial`` and gets its name when it is complete.

    Parameters
    ----------
    result
        What a job returned, lazy or not.
    path
        Ends in ``.nc``, ``.zarr``, ``.tif``, ``.csv`` or ``.parquet``.
    overwrite
        Replace an existing result. An input, or a folder of something else, is never replaced.
    resume
        Finish a Zarr job that was stopped, if its inputs and parameters are the same.
    progress
        Show the rate and the time left on stderr.
    check
        What to do if the audit of a lazy result's input rules it out: ``"warn"``, or raise and
        write nothing with ``"strict"``. Unset: what the job or ``open_weather`` was given.
    table
        The shape of CSV: ``"wide"``, with a column for each region, or ``"long"``, with a row for
        each value. It is wide if the result has regions.
    """
    if isinstance(result, xr.DataArray) and result.name is not None:
        result = result.to_dataset()
    if not isinstance(result, xr.Dataset):
        raise InputError(f"cannot write a {type(result).__name__}: pass a job's Dataset first")
    values = sum(field.size for field in result.data_vars.values())
    meter = Progress(values, "values") if progress else None
    store(result, destination.as_path(path), overwrite, resume, meter, table, check)


def check_output(path: Path, overwrite: bool, resume: bool) -> None:
    """The checks that need no result, so that a command can make them before it reads."""
    kind = destination.format_of(path)
    extra, *packages = _EXTRAS.get(kind, ("",))
    if not all(map(find_spec, packages)):
        raise missing_extra(extra, f"writing {path.suffix}")
    if resume and kind != "zarr":
        raise InputError(f"only Zarr can be resumed: write {path.with_suffix('.zarr')} instead")
    destination.check_free(path, overwrite or resume)


def _is_wide(result: xr.Dataset, kind: str, table: TableShape | None) -> bool:
    has_regions = any("region" in field.dims for field in result.data_vars.values())
    if table is None:
        return kind == "csv" and has_regions
    if check_choice("table", table, ("wide", "long")) == "wide" and not has_regions:
        raise InputError("a wide table has a column for each region: give ", Keyword("regions"))
    if kind != "csv" and (kind, table) != ("parquet", "long"):
        raise InputError(Keyword("table", table), " is a shape of CSV: write .csv, or leave it out")
    return table == "wide"


def store(
    result: xr.Dataset,
    path: Path,
    overwrite: bool,
    resume: bool,
    progress: Progress | None,
    table: TableShape | None = None,
    check: str | None = None,
) -> dict[str, str]:
    """``write``, with the caller's own measure of progress. Returns the audit's attribute."""
    if check is not None:
        check_choice("check", check, CHECKS)
    check_output(path, True, resume)
    destination.check_not_input(path, _inputs_near(path, result))
    check_output(path, overwrite, resume)
    if empty := [dim for dim, size in result.sizes.items() if size == 0]:
        raise InputError(f"nothing to write: the result's {empty[0]} dimension is empty")
    if not any(field.dtype.kind in "fiu" for field in result.data_vars.values()):
        raise InputError("nothing to write: the result has no variable of numbers")

    kind, work = destination.format_of(path), WorkFolder(path)
    module = import_module(f"perezfast.output.formats.{_MODULES.get(kind, kind)}")
    shape = {"wide": True} if _is_wide(result, kind, table) else {}
    if hasattr(module, "size_in_bytes"):
        destination.check_space(path, module.size_in_bytes(result, **shape), 1)
    elif not (resume and (work.path.exists() or path.exists())):
        destination.check_space(path, result.nbytes, BEST_COMPRESSION)
    layout = lay_out(result, named=kind == "zarr" and not input_files(result.attrs))
    layout.frame.attrs = stamped(result.attrs)
    report = progress.update if progress else lambda share: None

    def run(sink: running.Sink, journal: Journal | None = None) -> None:
        """Fill the sink, and put the audit's findings in the frame, which it stores on closing."""
        with listening(
            audits_of(result), running.current_client(), journal and journal.tallies
        ) as conclude:
            running.run(
                layout,
                sink,
                report,
                done=journal.done() if journal else (),
                record=journal.record if journal else None,
                checkpoints=journal and journal.checkpoints,
            )
            if progress:
                progress.close()
            layout.frame.attrs |= conclude(check)

    try:
        with work.claimed():
            if kind == "zarr":
                _write_zarr(layout, work, overwrite, resume, run)
            else:
                work.clear()
                with module.open_sink(layout, work.result, **shape) as sink:
                    run(sink)
                destination.check_free(path, overwrite)
                work.publish()
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):  # HDF5's text is a dump
            error.strerror, error.filename = os.strerror(error.errno), str(path)
        raise
    finally:
        if progress:
            progress.close()
    return {key: text for key, text in layout.frame.attrs.items() if key == ATTRIBUTE}


def _inputs_near(path: Path, result: xr.Dataset) -> list[Path]:
    """The inputs that writing ``path`` could touch. A result knows them by size and time only."""
    stores = [folder for folder in path.resolve().parents if folder.suffix.lower() == ".zarr"]
    known = {(file.get("size"), file.get("mtime")) for file in input_files(result.attrs)}
    near = {p: fingerprint(p) for p in (path, *stores) if p.is_file() or any(p.glob("*"))}
    opened = [v.encoding.get("source") for v in result.variables.values()]
    matching = [p for p, found in near.items() if (found["size"], found["mtime"]) in known]
    return [*map(Path, filter(None, opened)), *matching]


def _write_zarr(
    layout: Layout,
    work: WorkFolder,
    overwrite: bool,
    resume: bool,
    run: Callable[[running.Sink, Journal], None],
) -> None:
    from perezfast.output.formats import zarr_store

    job, journal = describe(layout), Journal(work.path)
    layout.frame.attrs[JOB_ATTRIBUTE] = json.dumps(job)
    work.keep = (journal.is_begun() if resume else journal.has_work()) and work.result.exists()
    in_memory = not input_files(layout.frame.attrs)  # then their digest changes with the method
    if work.keep and resume and is_outdated(job, journal.job(), any_inputs=in_memory):
        message = f"{work.target} was begun with another version of the method: starting it again"
        warnings.warn(message, InputWarning, stacklevel=4)
        work.keep, overwrite = False, True
    resumed = work.keep and resume
    if resumed:
        check_same(job, journal.job(), work.target)
    elif work.keep and not overwrite:
        raise InputError(
            f"{work.path} holds an unfinished run: add --resume to finish it, or --overwrite to "
            "start again"
        )
    elif resume and not overwrite and (attrs := destination.store_attributes(work.target)):
        check_version(attrs, work.target)
        if not is_outdated(job, finished := recorded(attrs, JOB_ATTRIBUTE)):
            check_same(job, finished, work.target)
        layout.frame.attrs |= {key: attrs[key] for key in attrs.keys() & {ATTRIBUTE}}
        return
    else:
        work.keep = False
        work.clear()

    try:
        with zarr_store.open_sink(layout, work.result, resumed) as sink:
            if not resumed:
                journal.begin(job)
            run(sink, journal)
        destination.check_free(work.target, overwrite or resume)
        work.publish()
    except BaseException as error:
        # Mending a bad input changes it, and then this run's work could not be resumed.
        work.keep = journal.has_work() and (resumed or not isinstance(error, InputError))
        if work.keep:
            error.add_note(f"the work so far is kept in {work.path.name}: add --resume to finish")
        raise
