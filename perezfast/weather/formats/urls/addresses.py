"""A URL, taken apart into the address that may be shown and the credentials that may not."""

import base64
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from urllib.parse import parse_qsl, unquote, urlsplit

from perezfast.errors import InputError, Keyword

PROTOCOLS = {"https": "http", "http": "http", "s3": "s3", "s3a": "s3", "gs": "gs", "gcs": "gs"}
OPTIONS = Keyword("storage_options")

_S3_ONLY = {"key", "secret", "profile", "username", "password"}
_IDENTITIES = {*_S3_ONLY, "anon", "token", "session", "requester_pays"}
_OF_BUCKETS = {"anon", "token", "endpoint_url", "config_kwargs", "requester_pays", "project"}

Options = Mapping[str, object]


def is_url(source: object) -> bool:
    return isinstance(source, str) and "://" in source


def shown(text: object) -> str:
    """A path or URL with no user, password or query, any of which may be a secret."""
    scheme, is_one, rest = str(text).partition("://")
    if not is_one:
        return scheme
    # A secret key may hold a slash, so a host with a port that is no number is none.
    rest = re.sub(r"^[^/]*@|^[^/:]*:(?!\d+(/|$))[^?]*@", "", rest)
    return f"{scheme}://{re.split(r'[?#]', rest)[0]}"


def nested(options: Options, key: str) -> dict[str, object]:
    """An option that is itself a mapping."""
    value = options.get(key)
    return dict(value) if isinstance(value, Mapping) else {}


def _options_for(protocol: str, options: Options | None) -> dict[str, object]:
    """One call may name URLs of several kinds, and each gets only the options meant for it."""
    if not isinstance(options, Mapping | None):
        raise InputError(OPTIONS, " must map names to values, as in {'anon': True}")
    flat = {key: value for key, value in (options or {}).items() if key not in PROTOCOLS}
    client = nested(flat, "client_kwargs")
    is_for_s3 = _S3_ONLY & flat.keys() or {"endpoint_url", "aws_access_key_id"} & client.keys()
    if is_for_s3 and protocol != "s3":
        flat = {}
    elif protocol == "http":
        flat = {key: value for key, value in flat.items() if key not in _OF_BUCKETS}
    for scheme in (scheme for scheme, kind in PROTOCOLS.items() if kind == protocol):
        flat |= nested(options or {}, scheme)
    return flat


@dataclass(frozen=True)
class Url:
    """Only ``address`` is ever printed, recorded or hashed."""

    address: str
    options: Options = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def of(cls, text: str, options: Options | None = None) -> "Url":
        scheme, _, rest = shown(text).partition("://")
        address = f"{scheme.lower()}://{rest.rstrip('/')}"
        if (protocol := PROTOCOLS.get(scheme.lower())) is None or not rest.strip("/"):
            raise InputError(f"{shown(text)} is no https://, s3:// or gs:// URL: check its start")
        own = _options_for(protocol, options)
        if protocol != "http":
            if shown(text) != text:
                raise InputError(
                    f"{address} takes no user or query: give credentials in ",
                    *(OPTIONS, ", and use * in a pattern"),
                )
            return cls(address, own)
        try:
            parts = urlsplit(text)
            _ = parts.port
        except ValueError:
            parts = None
        if parts is None:
            raise InputError(f"{address} is no valid URL: percent-encode what is in its password")
        if parts.query:
            own["params"] = parse_qsl(parts.query, keep_blank_values=True)
        if parts.username is not None:
            pair = f"{unquote(parts.username)}:{unquote(parts.password or '')}".encode()
            basic = {"Authorization": f"Basic {base64.b64encode(pair).decode()}"}
            own["headers"] = nested(own, "headers") | basic
        return cls(address, own)

    def __str__(self) -> str:
        return self.address

    def __dask_tokenize__(self) -> str:
        return self.address

    def __truediv__(self, key: str) -> "Url":
        return replace(self, address=f"{self.address}/{key}") if key else self

    @property
    def protocol(self) -> str:
        return PROTOCOLS[self.address.partition("://")[0]]

    @property
    def name(self) -> str:
        return unquote(self.address.rpartition("/")[2])

    @property
    def suffix(self) -> str:
        return "".join(self.name.rpartition(".")[1:]) if "." in self.name else ""

    def identities(self) -> list["Url"]:
        """Ways to read it, in order. A public bucket then needs no search for credentials."""
        given = {*self.options, *nested(self.options, "client_kwargs")}
        if self.protocol == "http" or given & {*_IDENTITIES, "aws_access_key_id"}:
            return [self]
        return [replace(self, options={**self.options, "anon": True}), self]
