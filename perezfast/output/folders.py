"""Named bytes, on disk or behind a URL. A key is there whole or not at all."""

import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from perezfast.errors import InputError, MissingFileError
from perezfast.weather.formats.urls import transfers
from perezfast.weather.formats.urls.addresses import Url

DRAFT = ".partial"


@dataclass(frozen=True)
class LocalFolder:
    path: Path

    def __truediv__(self, key: str) -> "LocalFolder":
        return LocalFolder(self.path / key)

    def read(self, key: str, start: int | None = None, end: int | None = None) -> bytes | None:
        try:
            return (self.path / key).read_bytes()[start:end]
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, data: bytes) -> None:
        if not self.path.is_dir():
            raise InputError(
                f"a worker cannot see {self.path}: write Zarr to a folder that all share"
            )
        file = self.path / key
        file.parent.mkdir(exist_ok=True)
        draft = file.with_name(uuid4().hex + DRAFT)
        draft.write_bytes(data)
        draft.replace(file)

    def write_all(self, files: dict[str, bytes]) -> None:
        for key, data in files.items():
            self.write(key, data)

    def children(self, key: str) -> list[str]:
        return os.listdir(self.path / key) if (self.path / key).is_dir() else []

    def present(self, keys: Collection[str]) -> set[str]:
        parents = {key.rpartition("/")[0] for key in keys}
        found = (f"{at}/{name}".lstrip("/") for at in parents for name in self.children(at))
        return set(keys).intersection(found)

    def remove(self, keys: Collection[str]) -> None:
        for key in keys:
            (self.path / key).unlink(missing_ok=True)


@dataclass(frozen=True)
class RemoteFolder:
    """A web server is asked for no more than GET, PUT and DELETE."""

    url: Url

    def __truediv__(self, key: str) -> "RemoteFolder":
        return RemoteFolder(self.url / key)

    def read(self, key: str, start: int | None = None, end: int | None = None) -> bytes | None:
        data = transfers.fetch(self.url / key)
        return None if data is None else data[start:end]

    def write(self, key: str, data: bytes) -> None:
        if self.url.protocol == "http":
            transfers.ask_web(self.url / key, "PUT", data)
        else:
            transfers.request(
                self.url / key, "write", lambda system, at: system.pipe_file(at, data)
            )

    def write_all(self, files: dict[str, bytes]) -> None:
        list(transfers.each_of(lambda key: self.write(key, files[key]), files))

    def keys(self) -> set[str] | None:
        """All of them; None on a web server, which has no way to list them."""
        if self.url.protocol == "http":
            return None
        found = transfers.request(self.url, "list", lambda system, at: system.find(at + "/"))
        prefix = self.url.address.partition("://")[2] + "/"
        return {name.removeprefix(prefix) for name in found if name.startswith(prefix)} - {""}

    def children(self, key: str) -> list[str]:
        return sorted({inner.partition("/")[0] for inner in (self / key).keys() or ()})

    def _has(self, key: str) -> bool:
        with suppress(MissingFileError):
            return bool(transfers.version_of(self.url / key))
        return False

    def present(self, keys: Collection[str]) -> set[str]:
        if (listed := self.keys()) is not None:
            return listed.intersection(keys)
        answers = transfers.each_of(self._has, keys)
        return {key for key, is_there in zip(keys, answers, strict=True) if is_there}

    def _remove(self, key: str) -> None:
        url = self.url / key
        with suppress(MissingFileError):
            if url.protocol == "http":
                transfers.ask_web(url, "DELETE")
            else:
                transfers.request(url, "delete", lambda system, at: system.rm_file(at))

    def remove(self, keys: Collection[str]) -> None:
        list(transfers.each_of(self._remove, keys))

    def copy(self, keys: Collection[str], to: "RemoteFolder") -> None:
        """Within a bucket, the bytes stay on the server."""

        def copy(key: str) -> None:
            source, target = self.url / key, to.url / key
            if source.protocol == "http":
                to.write(key, transfers.request(source, "read", lambda s, at: s.cat_file(at)))
            else:
                transfers.request(target, "write", lambda s, at: s.cp_file(source.address, at))

        list(transfers.each_of(copy, keys))


Folder = LocalFolder | RemoteFolder
