"""From a URL, or a pattern of them, to datasets."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from typing import TypeVar

import xarray as xr

from perezfast.errors import InputError, MissingFileError, missing_extra
from perezfast.progress import Progress
from perezfast.weather.formats.archives import LIMIT_GB, scratch_folder
from perezfast.weather.formats.paths import Fingerprint, is_by_product, is_data
from perezfast.weather.formats.urls import netcdf, stores, transfers
from perezfast.weather.formats.urls.addresses import Url
from perezfast.weather.formats.urls.transfers import RefusedError, Version
from perezfast.weather.request import Request

R = TypeVar("R")


@dataclass(frozen=True)
class Remote:
    """What is at one URL: a dataset that is read in place, or a file that had to be downloaded."""

    url: Url
    version: Version
    content: xr.Dataset | Path

    @property
    def fingerprint(self) -> Fingerprint:
        digest = hashlib.sha256(repr(tuple(self.version)).encode()).hexdigest()[:16]
        return {"name": self.url.name, "url": self.url.address, "version": digest}


def _as_anyone(url: Url, action: Callable[[Url], R]) -> R:
    *earlier, last = url.identities()
    for identity in earlier:
        try:
            return action(identity)
        except RefusedError:
            continue
    return action(last)


def _matches(url: Url, pattern: str) -> list[Url]:
    found = transfers.request(url, "list", lambda system, _: system.glob(pattern))
    scheme = url.address.partition("://")[0]
    addresses = (name if "://" in name else f"{scheme}://{name}" for name in sorted(found))
    return [replace(url, address=address.rstrip("/")) for address in addresses]


def _file(url: Url) -> Remote:
    version = transfers.version_of(url)
    size = version.size or 0
    head = transfers.fetch(url, 0, min(netcdf.BLOCK, size)) if size else None
    if head and netcdf.is_netcdf(head) and len(head) == min(netcdf.BLOCK, size):
        if not head.startswith(b"CDF") and not find_spec("h5netcdf"):
            raise missing_extra("remote", "NetCDF-4 behind a URL")
        file = netcdf.RemoteFile(url, version)
        dataset = netcdf.read_remote_netcdf(file, head)
        if "time_index" not in dataset:  # else it is NSRDB's own layout of HDF5, and no NetCDF
            return Remote(url, version, dataset)
    if size > LIMIT_GB * 1e9:
        raise InputError(
            f"{url} has {size / 1e9:,.0f} GB, and cannot be read in place: download it first"
        )
    path = scratch_folder() / re.sub(r"[^\w. -]|^\.", "_", url.name)
    if head and len(head) == size:  # it is small, or its server takes no ranges
        path.write_bytes(head)
    else:
        transfers.download(url, path)
    return Remote(url, version, path)


def _is_file_name(url: Url) -> bool:
    return is_data(PurePosixPath(url.name)) and url.suffix.lower() != ".zarr"


def _store(url: Url, request: Request) -> Remote | None:
    if not _is_file_name(url) and (store := stores.store_at(url)):
        dataset, version = stores.read_remote_store(store, request)
        return Remote(url, version, dataset)
    return None


def _at(url: Url, request: Request) -> list[Remote]:
    """A store, a file, or all the data in a bucket's folder."""
    if store := _store(url, request):
        return [store]
    if ".zarr" in url.suffix.lower():
        raise MissingFileError(f"no Zarr group is at {url}; check the URL")
    if url.protocol != "http" and not _is_file_name(url):
        inside = [each for each in _matches(url, f"{url}/*") if _is_wanted(each)]
        if inside:
            return [remote for each in inside for remote in _at(each, request)]
        if transfers.request(url, "list", lambda system, at: system.isdir(at)):
            raise MissingFileError(f"{url} holds no NetCDF, GRIB, Zarr or table; check the URL")
    return [_file(url)]


def _is_wanted(url: Url) -> bool:
    return is_data(PurePosixPath(url.name)) and not is_by_product(Path(url.name))


def _named(url: Url) -> list[Url]:
    if "*" not in url.address:
        return [url]
    urls = _as_anyone(url, lambda url: _matches(url, url.address))
    if not (urls := [each for each in urls if not is_by_product(Path(each.name))]):
        raise MissingFileError(f"nothing matches {url}; check the URL, or name each file")
    return urls


def remotes(sources: list[str], request: Request) -> Iterator[Remote]:
    """All that some URLs name. A ``*`` in one matches the names that its server lists."""
    given = [Url.of(source, request.storage_options) for source in sources]
    urls = sorted({url for each in given for url in _named(each)}, key=str)
    results, has_input = [], False
    with closing(Progress(len(urls), "files opened")) as progress:
        for count, url in enumerate(urls, 1):
            for remote in _as_anyone(url, lambda url: _at(url, request)):
                if "perezfast_parameters" in getattr(remote.content, "attrs", ()):
                    results.append(remote)
                else:
                    has_input = True
                    yield remote
            progress.update(count / len(urls))
    # Results are often written among the inputs. They are input only if nothing else is.
    for remote in results:
        if has_input:
            request.note(f"{remote.url.name} is left out, being a result of perezfast")
        else:
            yield remote
