"""Archives, unpacked into a scratch folder that goes when the process does."""

import atexit
import bz2
import gzip
import os
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from perezfast.errors import InputError
from perezfast.weather.formats.array_readers import damaged

LIMIT_GB = 50.0  # for each archive
_BINARY = (b"CDF", b"\x89HDF", b"GRIB")
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError)

_unpacked: dict[tuple[Path, int, int], list[Path]] = {}


@cache
def _scratch(parent: str | None, process: int) -> Path:
    try:
        root = Path(tempfile.mkdtemp(prefix="perezfast-", dir=parent)).resolve()
    except OSError as error:
        raise InputError(
            f"no scratch folder can be made ({error.strerror}): set PEREZFAST_SCRATCH to a folder"
        ) from None
    atexit.register(_remove, root, process)
    return root


def _remove(root: Path, process: int) -> None:
    if os.getpid() == process:  # and not a fork of it
        shutil.rmtree(root, ignore_errors=True)


def scratch_folder() -> Path:
    """A new, empty folder."""
    root = _scratch(os.environ.get("PEREZFAST_SCRATCH") or None, os.getpid())
    return Path(tempfile.mkdtemp(dir=root))


def archive_kind(path: Path) -> str | None:
    """Zip, tar, gzip or bzip2, by the contents: the CDS names its zips ``.nc``."""
    if path.is_dir() or path.suffix.lower() in (".xlsx", ".xlsm", ".ods"):
        return None
    with open(path, "rb") as file:
        head = file.read(512)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    if head.startswith(b"\x1f\x8b"):
        with suppress(*_DAMAGE), gzip.open(path) as unzipped:
            head = unzipped.read(512)
        if head.startswith(_BINARY):  # the readers of text take gzip as it is
            return "gzip"
    if head.startswith(b"BZh") and head[4:10] == b"1AY&SY":  # as DWD gives its forecasts
        with suppress(OSError, EOFError), bz2.open(path) as unzipped:
            head = unzipped.read(512)
        return "tar" if head[257:262] == b"ustar" else "bzip2"
    return "tar" if head[257:262] == b"ustar" else None


def _members(path: Path, kind: str) -> Iterator[tuple[str, int, IO[bytes] | BufferedIOBase]]:
    """The name, stated size and contents of each ordinary file. Links are never followed."""
    if kind == "zip":
        with zipfile.ZipFile(path) as archive:
            for info in archive.infolist():
                if not info.is_dir():
                    yield info.filename, info.file_size, archive.open(info)
    elif kind == "tar":
        with tarfile.open(path) as tar:
            for member in tar:
                if member.isfile() and (stream := tar.extractfile(member)):
                    yield member.name, member.size, stream
    else:
        with gzip.open(path) if kind == "gzip" else bz2.open(path) as unzipped:
            yield path.stem, 0, unzipped


def _limit() -> float:
    text = os.environ.get("PEREZFAST_UNPACK_GB") or LIMIT_GB
    try:
        return float(text) * 1e9
    except ValueError:
        raise InputError(f"PEREZFAST_UNPACK_GB is {text!r}: set it to a number") from None


def unpacked(path: Path, kind: str, is_wanted: Callable[[PurePosixPath], bool]) -> list[Path]:
    """The wanted files of an archive. Each is unpacked once, however often it is opened."""
    key = path.resolve(), path.stat().st_size, path.stat().st_mtime_ns
    if key not in _unpacked or not all(file.exists() for file in _unpacked[key]):
        folder = scratch_folder()
        try:
            _unpacked[key] = _unpack(path, kind, is_wanted, folder)
        except BaseException as error:
            shutil.rmtree(folder, ignore_errors=True)
            if isinstance(error, RuntimeError):  # a password, or an unknown compression
                raise InputError(f"{path.name} cannot be unpacked here: unpack it first") from None
            # The error of bz2 is an OSError with no number.
            if isinstance(error, _DAMAGE) or (isinstance(error, OSError) and not error.errno):
                raise damaged(path.name, error) from None
            raise
    return _unpacked[key]


def _unpack(
    path: Path, kind: str, is_wanted: Callable[[PurePosixPath], bool], folder: Path
) -> list[Path]:
    limit, free = _limit(), shutil.disk_usage(folder).free

    def check(size: int) -> None:
        if size > limit:
            raise InputError(
                f"{path.name} unpacks to more than the limit of {limit / 1e9:g} GB: unpack it "
                "yourself, or raise PEREZFAST_UNPACK_GB"
            )
        if size > free:
            raise InputError(
                f"{path.name} unpacks to more than the {free / 1e9:.1f} GB free in the scratch "
                "folder: set PEREZFAST_SCRATCH to a larger disk"
            )

    files: list[Path] = []
    written = 0
    for name, size, stream in _members(path, kind):
        member = PurePosixPath(name.replace("\\", "/").replace(":", "_"))
        with stream:
            if kind in ("zip", "tar") and not is_wanted(member):
                continue
            check(written + size)
            # Only the last part of the name is used, so nothing lands outside the folder.
            target = folder / member.name
            if target.exists():
                target = folder / f"{len(files)}-{member.name}"
            with open(target, "xb") as file:
                while data := stream.read(2**20):
                    check(written := written + len(data))
                    file.write(data)
        files.append(target)
    return files
