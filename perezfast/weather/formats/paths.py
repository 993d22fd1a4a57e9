"""The files that a path, folder or pattern names."""

import glob
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePath

from perezfast.errors import InputError, MissingFileError
from perezfast.weather.formats.urls.addresses import shown
from perezfast.weather.formats.zarr_stores import is_zarr

Fingerprint = dict[str, object]

_DATA_SUFFIXES = (
    *(".nc", ".nc4", ".cdf", ".netcdf", ".h5", ".hdf5", ".zarr", ".zip", ".tar", ".tgz", ".gz"),
    ".bz2",
    *(".grib", ".grb", ".grib2", ".grb2"),
    *(".csv", ".tsv", ".dat", ".epw", ".tm2", ".xlsx", ".xls", ".parquet"),
)
# What qualifies regions' series in CSV. Each gets a table of its own, named `<output>-<name>.csv`.
TABLES_BESIDE = ("coverage", "flag", "optimal_tilt", "optimal_azimuth")
_BY_PRODUCTS = (
    *(".partial", ".png", "-metadata.json", *(f".csv-{name}.csv" for name in TABLES_BESIDE)),
    ".idx",  # cfgrib's index
)


def is_data(path: PurePath) -> bool:
    """Whether a file in a folder or an archive is worth opening."""
    is_hidden = path.name.startswith((".", "~$")) or "__MACOSX" in path.parts
    return path.suffix.lower() in _DATA_SUFFIXES and not is_hidden


def is_by_product(path: Path) -> bool:
    """Whether a path is an unfinished result, or something else that a run leaves beside one."""
    return path.name.endswith(_BY_PRODUCTS)


def is_result_table(path: Path) -> bool:
    """Whether a file is CSV or Parquet that perezfast wrote."""
    if path.suffix.lower() == ".parquet" and path.is_file():
        with path.open("rb") as file:  # it ends with its metadata, their length and four letters
            end = file.seek(max(path.stat().st_size - 8, 0))
            file.seek(max(end - int.from_bytes(file.read(4), "little"), 0))
            return b"perezfast_parameters" in file.read()
    described = path.with_name(path.name + "-metadata.json")
    return described.is_file() and b"perezfast_parameters" in described.read_bytes()


def expand(source: str | os.PathLike) -> list[Path]:
    text = os.path.expanduser(os.fspath(source))
    if "://" in text:
        raise InputError(f"{shown(text)} is a URL, and a file is needed here: download it")
    matches = [text] if os.path.exists(text) else sorted(glob.glob(text, recursive=True))
    if not matches:
        problem = "no file matches" if glob.has_magic(text) else "no such file:"
        raise MissingFileError(f"{problem} {text}; check the path")
    found = [path for match in matches for path in _data_under(Path(match))]
    if not found:
        raise MissingFileError(
            f"{text} holds no NetCDF, GRIB, Zarr, zip or CSV file; check the path"
        )
    return found


def _starts_as_grid(path: Path) -> bool:
    """NOAA and WRF give their files no suffix: ``gfs.t00z.pgrb2.0p25.f003``, ``wrfout_d01_...``."""
    is_partial = path.suffix.lower() in (".part", ".tmp", ".crdownload", ".bak")
    if path.name.startswith(".") or path.name.endswith("~") or is_partial or not path.is_file():
        return False
    with suppress(OSError), open(path, "rb") as file:
        return file.read(4) in (b"GRIB", b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
    return False


def _data_under(path: Path) -> Iterator[Path]:
    if not path.is_dir() or is_zarr(path) or is_by_product(path):
        yield path
        return
    for child in sorted(path.iterdir()):
        is_folder = child.is_dir() and not child.name.startswith((".", "__MACOSX"))
        if not is_by_product(child) and (is_folder or is_data(child) or _starts_as_grid(child)):
            yield from _data_under(child)


def fingerprint(path: Path) -> Fingerprint:
    """What changes when a file, or any chunk of a Zarr store, does."""
    files = [p for p in path.rglob("*") if p.is_file()] if path.is_dir() else [path]
    stats = [file.stat() for file in files]
    return {
        "name": path.name,
        "size": sum(stat.st_size for stat in stats),
        "mtime": max((stat.st_mtime for stat in stats), default=0),
    }
