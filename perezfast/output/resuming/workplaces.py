"""``<output>.partial``, on disk or behind a URL, where a Zarr job keeps its work."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from uuid import uuid4

from perezfast.errors import InputError
from perezfast.output import destination
from perezfast.output.destination import MARKER, OVERWRITE, WorkFolder
from perezfast.output.folders import DRAFT, Folder, LocalFolder, RemoteFolder
from perezfast.output.formats.zarr_store import CONSOLIDATED, keys_in
from perezfast.output.metadata import FORMAT_ATTRIBUTE, FORMAT_VERSION, check_version
from perezfast.output.resuming.journal import Job
from perezfast.weather.formats.urls.addresses import Url
from perezfast.weather.formats.urls.transfers import TransferError

JOB, CHECKPOINTS, TALLIES = "job.json", "checkpoints", "tallies.txt"
GROUP, ATTRIBUTES = ".zgroup", ".zattrs"


def earlier_job(records: Folder, name: object) -> Job | None:
    """The job that was begun in a work folder, if any."""
    if (text := records.read(JOB)) is None:
        return None
    try:
        job = dict(json.loads(text))
    except (TypeError, ValueError):
        raise InputError(f"{name} is damaged: start again with ", OVERWRITE) from None
    check_version(job, name)
    return job


def _record(job: Job) -> bytes:
    return json.dumps({FORMAT_ATTRIBUTE: FORMAT_VERSION, **job}).encode()


class OnDisk(WorkFolder):
    """The store is built under another name, and renamed."""

    def __init__(self, target: Path) -> None:
        super().__init__(target)
        self.name, self.tallies = self.path.name, self.path / TALLIES
        self.records, self.finished = LocalFolder(self.path), LocalFolder(target)
        self.store = LocalFolder(self.result)
        self._done = self.path / "done.txt"

    def is_begun(self) -> bool:
        return (self.path / JOB).exists() and self.result.exists()

    def has_work(self) -> bool:
        """Whether anything would be lost by starting again."""
        has_sums = any((self.path / CHECKPOINTS).glob("*.npy"))
        return self.is_begun() and (has_sums or self._done.exists())

    def begin(self, job: Job, description: dict[str, bytes]) -> None:
        for folder in self.result, self.path / CHECKPOINTS:
            folder.mkdir(exist_ok=True)
        self.store.write_all({k: data for k, data in description.items() if k != CONSOLIDATED})
        self.records.write(JOB, _record(job))

    def record(self, block: int) -> None:
        with self._done.open("a") as file:
            file.write(f"[{block}]\n")

    def finish(self, description: dict[str, bytes], chunks: list[str], overwrite: bool) -> None:
        for leftover in self.result.rglob(f"*{DRAFT}"):  # chunks whose writer failed or was killed
            leftover.unlink()
        self.store.write_all(description)
        destination.check_free(self.target, overwrite)
        self.publish()


def _keys_named_in(consolidated: bytes | None) -> set[str]:
    """All that a store may hold, by its consolidated metadata."""
    documents = json.loads(consolidated or "{}").get("metadata", {})
    keys = set(documents)
    for key, array in documents.items():
        if key.endswith("/.zarray"):
            whole = tuple(slice(0, size) for size in array["shape"])
            keys.update(keys_in(key.removesuffix("/.zarray"), whole, tuple(array["chunks"])))
    return keys


class BehindUrl:
    """Nothing can be renamed or locked there. So each job has a folder of its own for its chunks,
    from which they are copied; and the store becomes one with its last key, ``.zgroup``.
    """

    def __init__(self, target: Url) -> None:
        self.target, self.keep = target, False
        self.finished = RemoteFolder(target)
        self.records = RemoteFolder(replace(target, address=f"{target}.partial"))
        self.name, self._stage = self.records.url.address, ""
        self.partial_sums: list[str] = []  # to delete, where they cannot be listed

    @property
    def store(self) -> RemoteFolder:
        return self.records / self._stage

    def _stage_in_use(self) -> str:
        return (self.records.read(MARKER) or b"").decode()

    @contextmanager
    def claimed(self) -> Iterator[None]:
        self._stage = self._stage_in_use()
        if not self._stage and self.records.keys():
            raise InputError(f"{self.name} is in the way, and is not perezfast's: move it")
        with tempfile.TemporaryDirectory() as folder:
            self.tallies = Path(folder, TALLIES)  # it grows line by line, which no object can
            self.tallies.write_bytes(self.records.read(TALLIES) or b"")
            size = self.tallies.stat().st_size
            try:
                yield
            finally:
                with suppress(TransferError):  # the next run tidies up
                    if self._stage and self._stage == self._stage_in_use():
                        if not self.keep:
                            self.clear()
                        elif self.tallies.stat().st_size > size:
                            self.records.write(TALLIES, self.tallies.read_bytes())

    def is_begun(self) -> bool:
        return bool(self._stage) and self.records.read(JOB) is not None

    def has_work(self) -> bool:
        with suppress(TransferError):
            return self.is_begun()
        return True

    def clear(self) -> None:
        self.tallies.write_bytes(b"")
        if not self._stage:
            return
        self.records.remove([JOB])
        if (keys := self.records.keys()) is None:
            named = _keys_named_in(self.store.read(CONSOLIDATED)) | {CONSOLIDATED}
            keys = {TALLIES, *(f"{self._stage}/{key}" for key in named)}
            keys.update(f"{CHECKPOINTS}/{name}" for name in self.partial_sums)
        self.records.remove(keys - {MARKER})
        self.records.remove([MARKER])
        self._stage = ""

    def begin(self, job: Job, description: dict[str, bytes]) -> None:
        if not self._stage:
            stage = f"unfinished-{uuid4().hex}"
            self.records.write(MARKER, stage.encode())
            self._stage = stage
        self.store.write_all(description)
        self.records.write(JOB, _record(job))

    def record(self, block: int) -> None:
        """The chunks are their own record."""

    def finish(self, description: dict[str, bytes], chunks: list[str], overwrite: bool) -> None:
        if self._stage != self._stage_in_use():
            raise InputError(f"another process is writing {self.target}: choose another name")
        destination.check_free(self.target, overwrite)
        if (old := self.finished.keys()) is None:
            old = _keys_named_in(self.finished.read(CONSOLIDATED))
        last = CONSOLIDATED, GROUP
        self.finished.remove(last)
        self.finished.write(ATTRIBUTES, description[ATTRIBUTES])  # says whose the rest is
        self.finished.remove(old - {*chunks, *description})
        self.store.copy(chunks, self.finished)
        self.finished.write_all({k: data for k, data in description.items() if k not in last})
        for key in last:
            self.finished.write(key, description[key])
        self.keep = False


Workplace = OnDisk | BehindUrl
