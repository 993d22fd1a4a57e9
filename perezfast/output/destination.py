"""Where a result may go, and the work folder in which it is built before it is moved there."""

import json
import os
import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from perezfast.errors import InputError, InputWarning, Keyword, Message
from perezfast.output.folders import Folder, LocalFolder, RemoteFolder
from perezfast.output.metadata import FORMAT_ATTRIBUTE
from perezfast.weather.formats.paths import TABLES_BESIDE
from perezfast.weather.formats.urls.addresses import Options, Url, is_url, shown

FORMATS = {
    **{".nc": "netcdf", ".nc4": "netcdf", ".zarr": "zarr", ".csv": "csv"},
    **{".tif": "geotiff", ".tiff": "geotiff", ".parquet": "parquet"},
}
OVERWRITE, RESUME = Keyword("overwrite", True), Keyword("resume", True)
MARKER, LOCK = "perezfast-work-folder", "lock"


Target = Path | Url


def as_path(path: str | os.PathLike[str]) -> Path:
    """``path`` on this machine; a link stands for the place it points to."""
    if "://" in str(path):
        raise InputError(f"cannot write to {shown(path)}: give a path on a local or mounted disk")
    found = Path(path).expanduser()
    return found.resolve() if found.is_symlink() else found


def as_target(path: str | os.PathLike[str], storage_options: Options | None = None) -> Target:
    """A path on this machine, or the URL of a Zarr store."""
    if not is_url(path):
        return as_path(path)
    url = Url.of(str(path), storage_options)
    if url.suffix.lower() != ".zarr" or url.address.count("/") < 3 or "*" in url.address:
        raise InputError(
            f"cannot write {url}: only Zarr goes to a URL, so name a .zarr store or a local file"
        )
    return url


def format_of(path: Target) -> str:
    """The format that the suffix asks for."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(
            f"cannot tell a format from {path}: end the name in .nc, .zarr, .csv, .parquet or .tif"
        )
    return FORMATS[path.suffix.lower()]


def attributes_in(folder: Folder) -> dict[str, object] | None:
    """The attributes of a Zarr store that perezfast wrote; None for anything else."""
    text = folder.read(".zattrs")
    with suppress(ValueError):
        attrs = json.loads(text or "")
        if isinstance(attrs, dict) and FORMAT_ATTRIBUTE in attrs:
            return attrs
    return None


def store_attributes(path: Path) -> dict[str, object] | None:
    """``attributes_in`` a folder on disk."""
    with suppress(OSError):
        return attributes_in(LocalFolder(path))
    return None


def check_not_input(path: Target, inputs: Iterable[str | os.PathLike[str]]) -> None:
    """Refuse to put ``path`` in place of an input, around one, or inside an input store."""
    if isinstance(path, Url):
        for url in (Url.of(str(name)) for name in inputs if is_url(name)):
            ours, theirs = (each.address.partition("://")[2] + "/" for each in (path, url))
            is_inside = url.suffix.lower() == ".zarr" and ours.startswith(theirs)
            if url.protocol == path.protocol and (is_inside or theirs.startswith(ours)):
                raise InputError(
                    f"writing {path} would change the input {url}: choose another name"
                )
        return
    target = path.resolve()
    for name in (name for name in inputs if not is_url(name)):
        source = Path(name).resolve()
        same = target.exists() and source.exists() and target.samefile(source)
        inside_store = source in target.parents and source.suffix.lower() == ".zarr"
        if same or inside_store or target in source.parents:
            raise InputError(f"writing {path} would change the input {name}: choose another name")


def _check_free_url(url: Url, overwrite: bool) -> None:
    folder = RemoteFolder(url)
    if attributes_in(folder) is None:
        if folder.keys() or any(map(folder.read, (".zgroup", ".zarray", "zarr.json"))):
            raise InputError(f"{url} exists and is no perezfast store: choose another name")
    elif not overwrite:
        raise InputError(f"{url} exists: add ", OVERWRITE, " to replace it")


def check_free(path: Target, overwrite: bool) -> None:
    """Refuse a ``path`` that is taken, unless it may be replaced."""
    if isinstance(path, Url):
        return _check_free_url(path, overwrite)
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: the folder is read-only, so choose another")
    if not path.exists():
        return
    if path.suffix.lower() == ".zarr":
        if not path.is_dir() or (store_attributes(path) is None and any(path.iterdir())):
            raise InputError(f"{path} exists and is no perezfast store: choose another name")
    elif not path.is_file():
        raise InputError(f"{path} exists and is not a file: choose another name")
    if not overwrite:
        raise InputError(f"{path} exists: add ", OVERWRITE, " to replace it")


def check_space(path: Path, size: int, best_compression: float) -> None:
    """Refuse ``size`` bytes that cannot fit, and warn of those that may not."""
    free = shutil.disk_usage(path.parent).free
    facts = f"{size / 1e9:,.3f} GB uncompressed, and its disk has {free / 1e9:,.3f} GB free"
    if size / best_compression > free:
        cuts = Message(", ").join_parts([Keyword(k) for k in ("aggregate", "bbox", "start", "end")])
        raise InputError(f"{path} needs {facts}: use more disk, or cut it down with ", cuts)
    if size > free:
        warnings.warn(f"{path} may not fit: it is {facts}", InputWarning, stacklevel=4)


class WorkFolder:
    """``<output>.partial``. Nothing has the output's name until it is complete."""

    def __init__(self, target: Path) -> None:
        self.target = target
        self.path = target.with_name(target.name + ".partial").absolute()
        self.result = self.path / "unfinished"
        self.keep = False

    def clear(self) -> None:
        """Remove all that an earlier run left."""
        # Files go first: they say that the folders hold something of worth.
        for entry in sorted(self.path.iterdir(), key=Path.is_dir):
            if entry.is_dir():
                shutil.rmtree(entry, ignore_errors=True)
            elif entry.name not in (MARKER, LOCK):
                entry.unlink()

    def publish(self) -> None:
        """Move the result, and the files beside it that extend its name, into place."""
        if self.target.suffix.lower() == ".csv":  # an earlier result's would pass for this one's
            for name in TABLES_BESIDE:
                self.target.with_name(f"{self.target.name}-{name}.csv").unlink(missing_ok=True)
        for sidecar in self.path.glob(self.result.name + "?*"):
            ending = sidecar.name.removeprefix(self.result.name)
            sidecar.replace(self.target.with_name(self.target.name + ending))
        if self.result.is_file():
            with self.result.open("r+b") as file:
                os.fsync(file.fileno())
        elif self.target.exists():
            self.target.replace(self.path / "replaced")  # a folder cannot be renamed over another
        self.result.replace(self.target)
        self.keep = False

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the folder against other processes, and remove it afterwards unless ``keep``."""
        marked = (self.path / MARKER).exists()
        if self.path.exists() and not marked and (self.path.is_file() or any(self.path.iterdir())):
            raise InputError(f"{self.path} is in the way, and is not perezfast's: move it")
        self.path.mkdir(exist_ok=True)
        (self.path / MARKER).touch()
        try:
            lock = FileLock(self.path / LOCK).acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"another process is writing {self.target}: wait, or choose another name"
            ) from None
        with lock:
            try:
                yield
            finally:
                if not self.keep:
                    self.clear()
                    shutil.rmtree(self.path, ignore_errors=True)
