"""The view that the zarr library has of named bytes, such as those behind a URL."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import Protocol

from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store

from perezfast.weather.formats.urls.transfers import begin


class Readable(Protocol):
    def read(self, key: str, start: int | None = None, end: int | None = None) -> bytes | None:
        """The bytes from ``start`` to ``end``, as in a slice. None if there is no such key."""

    def children(self, key: str) -> list[str]:
        """The names directly under ``key``."""


class ReadOnlyStore(Store):
    """For the zarr library, which decodes every layout."""

    supports_writes = supports_deletes = False
    supports_listing = True

    def __init__(self, folder: Readable) -> None:
        super().__init__(read_only=True)
        self.folder = folder

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ReadOnlyStore) and self.folder == other.folder

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        span: tuple[int, ...] = ()
        if isinstance(byte_range, RangeByteRequest):
            span = byte_range.start, byte_range.end
        elif isinstance(byte_range, OffsetByteRequest):
            span = (byte_range.offset,)
        elif byte_range:
            span = (-byte_range.suffix,)
        data = await asyncio.wrap_future(begin(lambda key: self.folder.read(key, *span), key))
        return None if data is None else prototype.buffer.from_bytes(data)

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return await asyncio.gather(*(self.get(key, prototype, span) for key, span in key_ranges))

    async def exists(self, key: str) -> bool:
        return await asyncio.wrap_future(begin(self.folder.read, key)) is not None

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        for name in await asyncio.wrap_future(begin(self.folder.children, prefix.strip("/"))):
            yield name

    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()

    async def delete(self, key: str) -> None:
        self._check_writable()

    def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        raise NotImplementedError("a store may hold millions of chunks, and is never walked")

    def list(self) -> AsyncIterator[str]:
        return self.list_prefix("")
