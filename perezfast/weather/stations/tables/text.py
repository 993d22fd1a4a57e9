"""A file's text, whatever its encoding, line ends and compression."""

import codecs
import gzip
import zlib
from functools import lru_cache
from pathlib import Path

from perezfast.errors import InputError
from perezfast.weather.formats.array_readers import damaged

_LARGEST = 2**30
_HEAD = 2**14
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@lru_cache(4)
def _head(data: bytes) -> str:
    text = _decoded(data, None)
    controls = sum(c < " " and c not in "\t\n\0" for c in text[:512])
    return "" if "\0" in text[:64] or controls > 8 else text


def head_of(path: Path) -> str:
    """The first lines, to recognise a format by. Empty for anything but text."""
    return "" if path.is_dir() else _head(_bytes(path, _HEAD))


def text_of(path: Path, encoding: str | None = None) -> str:
    """All the text, with Unix line ends."""
    data = _bytes(path, _LARGEST)
    if len(data) == _LARGEST:
        raise InputError(f"{path.name} holds over {_LARGEST >> 30} GB of text: split it by year")
    # A logger that loses power leaves NULs, and DOS ends a file with Ctrl-Z.
    return _decoded(data, encoding).replace("\0", "").rstrip("\x1a")


def _bytes(path: Path, size: int) -> bytes:
    with open(path, "rb") as file:
        if file.read(2) != b"\x1f\x8b":
            file.seek(0)
            return file.read(min(size, path.stat().st_size))
    try:
        with gzip.open(path) as unpacked:
            return unpacked.read(size)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise damaged(path.name, error) from None


def _decoded(data: bytes, encoding: str | None) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and len(data) > 8:
        for name, high_bytes in ("utf-16-le", data[1:8:2]), ("utf-16-be", data[0:8:2]):
            if not any(high_bytes):
                encoding = name
    if encoding:
        text = data.decode(encoding, "replace")
    else:
        try:
            # Incremental, because a head may end in the middle of a character.
            text = codecs.getincrementaldecoder("utf-8")().decode(data)
        except UnicodeDecodeError:
            # Code pages agree on digits, so a wrong one can only garble a name, and visibly.
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = text.replace("\ufeff", "")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
