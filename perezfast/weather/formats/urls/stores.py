"""A Zarr store behind a URL."""

import json
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import xarray as xr

from perezfast.errors import InputError, InputWarning, MissingFileError
from perezfast.weather.formats.urls import transfers
from perezfast.weather.formats.urls.addresses import Url
from perezfast.weather.formats.urls.transfers import RefusedError, TransferError, Version
from perezfast.weather.formats.zarr_stores import read_store
from perezfast.weather.request import Request

_ROOT = ("zarr.json", ".zmetadata", ".zgroup", ".zattrs")
_DOCUMENTS = (*_ROOT, ".zarray")


@dataclass
class RemoteStore:
    """``root`` is the key of a document that the store has for as long as it exists."""

    url: Url
    root: str
    documents: dict[str, bytes | None] = field(default_factory=dict, repr=False, compare=False)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"documents": {}}

    def read(self, key: str, start: int | None = None, end: int | None = None) -> bytes | None:
        if key in self.documents:
            return self.documents[key]
        data = transfers.fetch(self.url / key, start, end)
        if data is None and not key.endswith(_DOCUMENTS):
            # Zarr leaves out a chunk that holds only the fill value. But a server that has lost
            # the store, or stumbles, gives the same answer.
            if transfers.fetch(self.url / self.root, 0, 1) is None:
                raise TransferError(f"{self.url} has gone since it was opened: open it again")
            data = transfers.fetch(self.url / key, start, end)
        if data is None or start is None:
            return data
        if start < 0:
            return data[start:]
        # A server may ignore the range.
        return data[start:end] if end is not None and len(data) > end - start else data

    def children(self, key: str) -> list[str]:
        try:
            found = transfers.request(
                self.url / key, "list", lambda system, at: system.ls(at + "/", detail=False)
            )
        except (MissingFileError, RefusedError):
            found = []
        if not (names := sorted({name.rstrip("/").rpartition("/")[2] for name in found})):
            raise InputError(
                f"{self.url} has no consolidated metadata, and its server lists no files: run "
                "zarr.consolidate_metadata on the store"
            )
        return [name for name in names if name not in _DOCUMENTS]

    def chunks(self, keys: Sequence[str], size: int) -> Iterator[bytes | None]:
        return transfers.each_of(self.read, keys, size)

    def check(self, name: str, has_gaps: bool) -> None:
        if has_gaps:
            message = f"{self.url} lacks some chunks of {name}, which count as missing values"
            warnings.warn(InputWarning(message), stacklevel=2)


def _document(url: Url) -> bytes | RefusedError | None:
    """A bucket that may not be listed refuses the keys that it does not have."""
    try:
        data = transfers.fetch(url)
        return data if data and isinstance(json.loads(data), dict) else None
    except RefusedError as refusal:
        return refusal
    except InputError:
        raise
    except ValueError:  # a web page
        return None


def store_at(url: Url) -> RemoteStore | None:
    """The store at ``url``, if it is one."""
    answers = dict(zip(_ROOT, transfers.each_of(_document, [url / k for k in _ROOT]), strict=True))
    documents = {key: data if isinstance(data, bytes) else None for key, data in answers.items()}
    if root := next((key for key in _ROOT[:3] if documents[key]), None):
        if documents[".zmetadata"]:
            documents[".zgroup"] = documents[".zgroup"] or b'{"zarr_format": 2}'
        return RemoteStore(url, root, documents)
    if any(isinstance(answer, RefusedError) for answer in answers.values()):
        raise transfers.refused(url, "read")
    return None


def read_remote_store(store: RemoteStore, request: Request) -> tuple[xr.Dataset, Version]:
    """The dataset, and what changes when the store is written again."""
    from perezfast.weather.formats.urls.zarr_view import ReadOnlyStore

    version = transfers.begin(transfers.version_of, store.url / store.root)
    root = json.loads(store.documents[store.root] or b"{}")
    is_consolidated = store.root == ".zmetadata" or bool(root.get("consolidated_metadata"))
    view = ReadOnlyStore(store)
    dataset = read_store(view, store, store.url.name, request, is_consolidated, transfers.AT_ONCE)
    if "valid_time_stop" in dataset.attrs:  # it grows each day, and a long job must outlive that
        return dataset, Version(None, "")
    return dataset, version.result()
