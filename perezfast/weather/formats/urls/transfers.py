"""Requests through fsspec: several at once, and again after a passing failure.

What the libraries raise may quote a signed URL or a header, so none of their text is passed on.
"""

import errno
import logging
import os
import random
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from http import HTTPStatus
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar
from urllib.parse import urlsplit

from perezfast.errors import InputError, MissingFileError, Part, missing_extra
from perezfast.weather.formats.urls.addresses import OPTIONS, Url, nested

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem

T = TypeVar("T")
R = TypeVar("R")

AT_ONCE = 32  # requests, in one process
AHEAD_BYTES = 2**26  # that one reader may have asked for and not yet used
WAITS = (0.2, 0.4, 0.8, 1.6, 3.2, 6.4)  # seconds between attempts, give or take a quarter
PATIENCE = 90.0  # seconds, after which no further attempt begins
_PACKAGES = {"http": "aiohttp", "s3": "s3fs", "gs": "gcsfs"}
_VERBS = {"GET": "read", "PUT": "write", "DELETE": "delete"}
_PASSING = (408, 425, 429)  # and all from 500 on

_answered: set[str] = set()


class TransferError(InputError):
    """A request that failed. Nothing is wrong with the input, so a stopped job can be resumed."""


class RefusedError(TransferError):
    """A request that needs other credentials."""


def refused(url: Url, verb: str) -> RefusedError:
    advice = "check the URL, and give credentials in "
    return RefusedError(f"cannot {verb} {url}: access is refused; {advice}", OPTIONS)


def _file_system(url: Url) -> "AbstractFileSystem":
    """fsspec keeps one for each set of options."""
    options = dict(url.options)
    if url.protocol == "s3":
        from s3fs import S3FileSystem

        config = {"max_pool_connections": AT_ONCE, "retries": {"total_max_attempts": 1}}
        options["config_kwargs"] = config | nested(options, "config_kwargs")
        # With more concurrency, s3fs asks for each object's size before it fetches it.
        return S3FileSystem(**{"max_concurrency": 1, "use_listings_cache": False} | options)
    if url.protocol == "gs":
        # The package's default class also asks a second service what kind each bucket is.
        from gcsfs.core import GCSFileSystem

        if not (logger := logging.getLogger("gcsfs")).handlers:
            logger.addHandler(logging.NullHandler())  # or each failure prints a traceback
        if options.pop("anon", False):
            options["token"] = "anon"
        return GCSFileSystem(**{"use_listings_cache": False} | options)
    from aiohttp import ClientTimeout
    from fsspec.implementations.http import HTTPFileSystem

    is_here = urlsplit(url.address).hostname in ("localhost", "127.0.0.1", "::1")
    client = {"timeout": ClientTimeout(sock_connect=15, sock_read=60), "trust_env": not is_here}
    options["client_kwargs"] = client | nested(options, "client_kwargs")
    return HTTPFileSystem(**options)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _status(error: Exception) -> int | None:
    """The HTTP status behind an error of any of the three libraries."""
    for cause in reversed(list(_causes(error))):
        if type(cause).__module__ == "aiohttp.http_exceptions":
            return None  # a reply that was cut short, to which aiohttp gives a 400 of its own
        response = getattr(cause, "response", None)
        about = response.get("ResponseMetadata", {}) if isinstance(response, dict) else {}
        code = about.get("HTTPStatusCode") or getattr(cause, "status", None)
        if isinstance(code := code or getattr(cause, "code", None), int) and code >= 300:
            return code
    *_, first = _causes(error)
    if isinstance(first, FileNotFoundError) and first.filename is None:  # else a file of keys
        return 404
    is_refusal = isinstance(first, PermissionError) or str(first).startswith("Forbidden")
    return 403 if is_refusal or "Credentials" in type(first).__name__ else None


def _failure(url: Url, verb: str, error: Exception) -> tuple[InputError, bool]:
    """Our own error in place of a library's, and whether another attempt may succeed."""
    status, cannot = _status(error), f"cannot {verb} {url}"
    *_, first = _causes(error)
    if status == 404:
        return MissingFileError(f"{cannot}: it is not there (HTTP 404); check the URL"), False
    if status in (401, 403):
        return refused(url, verb), False
    if status:
        phrase = next((known.phrase for known in HTTPStatus if known == status), "error")
        is_passing = status >= 500 or status in _PASSING
        fix: list[Part] = ["try again later"] if is_passing else ["check the URL and ", OPTIONS]
        return TransferError(f"{cannot} (HTTP {status}, {phrase}): ", *fix), is_passing
    if isinstance(first, TypeError | ValueError | KeyError | FileNotFoundError) or (
        type(first).__name__ in ("ParamValidationError", "ProfileNotFound")
    ):
        names = ", ".join(sorted(url.options)) or "none given"
        text = f"{cannot} ({type(first).__name__}): check the URL and "
        return TransferError(text, OPTIONS, f" ({names})"), False
    code = getattr(first, "errno", None) or 0
    reason = os.strerror(code) if code in errno.errorcode else type(error).__name__
    return TransferError(f"{cannot} ({reason}): check the URL and the network, and try again"), True


def request(url: Url, verb: str, action: Callable[["AbstractFileSystem", str], R]) -> R:
    """Do ``action`` with the file system and the address, until it succeeds or cannot."""
    if not find_spec(_PACKAGES[url.protocol]):
        raise missing_extra("remote", f"a URL such as {url}")
    host, began = url.address.split("/")[2], time.monotonic()
    for attempt, wait in enumerate((*WAITS, None)):
        try:
            result = action(_file_system(url), url.address)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            failure, is_passing = _failure(url, verb, error)
            if _status(error):
                _answered.add(host)
        else:
            _answered.add(host)
            return result
        is_typo = attempt >= 2 and host not in _answered
        if not is_passing or wait is None or is_typo or time.monotonic() - began > PATIENCE:
            break
        time.sleep(wait * random.uniform(0.75, 1.25))
    raise failure  # out here, where the library's error is not its context


def fetch(url: Url, start: int | None = None, end: int | None = None) -> bytes | None:
    """The bytes, or None if the server says that there is no such object."""
    try:
        return request(url, "read", lambda system, at: system.cat_file(at, start=start, end=end))
    except MissingFileError:
        return None


def download(url: Url, path: Path) -> None:
    request(url, "read", lambda system, at: system.get_file(at, str(path)))


class Version(NamedTuple):
    """What changes when an object does. A web server may give neither."""

    size: int | None
    tag: str


def ask_web(url: Url, method: str, data: bytes | None = None) -> Mapping[str, str]:
    """The headers of a web server's reply.

    fsspec has no DELETE, leaves the credentials out of a PUT, and logs them when a HEAD fails.
    """

    async def ask(system: "AbstractFileSystem", at: str) -> Mapping[str, str]:
        headers = nested(system.kwargs, "headers") | {"Accept-Encoding": "identity"}
        headers |= {"Range": "bytes=0-0"} if method == "GET" else {}
        # A PUT that is sent on to a login page would seem to have succeeded.
        options = system.kwargs | {"headers": headers, "allow_redirects": method == "GET"}
        session = await system.set_session()
        async with session.request(method, system.encode_url(at), data=data, **options) as reply:
            reply.raise_for_status()
            if reply.status >= 300:
                raise refused(url, _VERBS[method])
            return reply.headers

    from fsspec.asyn import sync

    return request(url, _VERBS[method], lambda system, at: sync(system.loop, ask, system, at))


def version_of(url: Url) -> Version:
    if url.protocol == "http":  # by GET, since a signed URL is good for nothing else
        info = ask_web(url, "GET")
        size = info.get("Content-Range", info.get("Content-Length", "")).rpartition("/")[2]
        tag = " ".join(info.get(key, "") for key in ("ETag", "Last-Modified"))
        return Version(int(size) if size.isdigit() else None, tag)
    about = request(url, "read", lambda system, at: system.info(at))
    keys = "ETag", "LastModified", "generation"
    return Version(about["size"], " ".join(str(about.get(key)) for key in keys))


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(AT_ONCE, "perezfast-transfer")


def begin(function: Callable[[T], R], item: T) -> Future[R]:
    """Start a request. ``function`` must not wait for another that is started this way."""
    return _pool(os.getpid()).submit(function, item)


def each_of(function: Callable[[T], R], items: Iterable[T], size: int = 1) -> Iterator[R]:
    """As ``map``, with several requests of about ``size`` bytes under way at once."""
    futures = (begin(function, item) for item in items)
    ahead = deque(islice(futures, min(max(AHEAD_BYTES // max(size, 1), 2), AT_ONCE)))
    try:
        while ahead:
            result = ahead.popleft().result()
            ahead.extend(islice(futures, 1))
            yield result
    finally:
        for future in ahead:
            future.cancel()
