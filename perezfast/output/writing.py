"""``write``: compute a result and store it, so that a file of that name is always complete."""

import errno
import os
from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

import xarray as xr

from perezfast.errors import InputError, Keyword, check_choice, missing_extra
from perezfast.jobs.audit import ATTRIBUTE, audits_of, listening
from perezfast.output import destination, running
from perezfast.output.destination import Target, WorkFolder
from perezfast.output.layout import lay_out
from perezfast.output.metadata import input_files, stamped
from perezfast.progress import Progress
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
    storage_options: Mapping[str, object] | None = None,
) -> None:
    """Compute ``result`` chunk by chunk, and store it as NetCDF, Zarr, GeoTIFF or a table.

    The work runs on dask's current scheduler, which may be a ``distributed.Client``. The result is
    built in ``<path>.partial`` and gets its name when it is complete.

    Parameters
    ----------
    result
        What a job returned, lazy or not.
    path
        Ends in ``.nc``, ``.zarr``, ``.tif``, ``.csv`` or ``.parquet``. A Zarr store may have
        an ``s3://``, ``gs://`` or ``https://`` URL.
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
    storage_options
        For a URL: the options of fsspec's file system. They are recorded nowhere.

    Examples
    --------
    >>> import tempfile
    >>> result = xr.Dataset({"ghi": ("month", [2.5, 3.5], {"units": "kWh m-2 day-1"})})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(result.assign_coords(month=[1, 2]), f"{folder}/site.csv")
    ...     Path(folder, "site.csv").read_text().split()
    ['month,ghi', '1,2.5', '2,3.5']
    """
    if isinstance(result, xr.DataArray) and result.name is not None:
        result = result.to_dataset()
    if not isinstance(result, xr.Dataset):
        raise InputError(f"cannot write a {type(result).__name__}: pass a job's Dataset first")
    values = sum(field.size for field in result.data_vars.values())
    meter = Progress(values, "values") if progress else None
    store(
        result, destination.as_target(path, storage_options), overwrite, resume, meter, table, check
    )


def check_output(path: Target, overwrite: bool, resume: bool) -> None:
    """The checks that need no result, so that a command can make them before it reads."""
    kind = destination.format_of(path)
    extra, *packages = _EXTRAS.get(kind, ("",))
    if not all(map(find_spec, packages)):
        raise missing_extra(extra, f"writing {path.suffix}")
    if resume and kind != "zarr":
        raise InputError(
            f"only Zarr can be resumed: write {str(path).removesuffix(path.suffix)}.zarr instead"
        )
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
    path: Target,
    overwrite: bool,
    resume: bool,
    progress: Progress | None,
    table: TableShape | None = None,
    check: str | None = None,
) -> dict[str, str]:
    """``write``, with the caller's own measure of progress. Returns the audit's attribute."""
    if check is not None:
        check_choice("check", check, CHECKS)
    if isinstance(path, Path):
        check_output(path, True, resume)
    destination.check_not_input(path, _inputs_near(path, result))
    check_output(path, overwrite, resume)
    if empty := [dim for dim, size in result.sizes.items() if size == 0]:
        raise InputError(f"nothing to write: the result's {empty[0]} dimension is empty")
    if not any(field.dtype.kind in "fiu" for field in result.data_vars.values()):
        raise InputError("nothing to write: the result has no variable of numbers")

    kind = destination.format_of(path)
    shape = {"wide": True} if _is_wide(result, kind, table) else {}
    module = import_module(f"perezfast.output.formats.{_MODULES.get(kind, kind)}")
    if isinstance(path, Path):
        if hasattr(module, "size_in_bytes"):
            destination.check_space(path, module.size_in_bytes(result, **shape), 1)
        elif not (resume and (WorkFolder(path).path.exists() or path.exists())):
            destination.check_space(path, result.nbytes, BEST_COMPRESSION)
    layout = lay_out(result, named=kind == "zarr")
    layout.frame.attrs = stamped(result.attrs)
    report = progress.update if progress else lambda share: None

    def run(sink: running.Sink, resumption: running.Resumption | None = None) -> None:
        """Fill the sink, and put the audit's findings in the frame, which it stores on closing."""
        tallies = resumption.tallies if resumption else None
        with listening(audits_of(result), running.current_client(), tallies) as conclude:
            running.run(layout, sink, report, resumption)
            if progress:
                progress.close()
            layout.frame.attrs |= conclude(check)

    try:
        if kind == "zarr" or not isinstance(path, Path):
            from perezfast.output.resuming.zarr_jobs import write_zarr

            write_zarr(layout, path, overwrite, resume, run)
        else:
            with (work := WorkFolder(path)).claimed():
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
    return {key: str(text) for key, text in layout.frame.attrs.items() if key == ATTRIBUTE}


def _inputs_near(path: Target, result: xr.Dataset) -> list[str | Path]:
    """The inputs that writing ``path`` could touch. A result knows files by size and time only."""
    files = input_files(result.attrs)
    if not isinstance(path, Path):
        return [str(file["url"]) for file in files if "url" in file]
    stores = [folder for folder in path.resolve().parents if folder.suffix.lower() == ".zarr"]
    known = {(file.get("size"), file.get("mtime")) for file in files}
    near = {p: fingerprint(p) for p in (path, *stores) if p.is_file() or any(p.glob("*"))}
    opened = [v.encoding.get("source") for v in result.variables.values()]
    matching = [p for p, found in near.items() if (found["size"], found["mtime"]) in known]
    return [*filter(None, opened), *matching]
