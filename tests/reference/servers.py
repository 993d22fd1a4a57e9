"""Servers on loopback that can be made to fail: the web, Google Cloud Storage, and S3 (moto)."""

import hashlib
import json
import logging
import os
import re
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import pytest


class Faults:
    """Logs requests, and picks those that fail: with a status, or ``"cut"`` or ``"drop"``."""

    def __init__(self):
        self.requests, self.rules, self.lock = [], [], threading.Lock()

    def fail(self, pattern, how, times=10**9, after=0):
        self.rules.append({"pattern": pattern, "how": how, "times": times, "after": after})

    def fault(self, line):
        with self.lock:
            self.requests.append(line)
            for rule in (rule for rule in self.rules if re.search(rule["pattern"], line)):
                rule["after"] -= 1
                if -rule["times"] <= rule["after"] < 0:
                    return rule["how"]
        return None

    def asked(self, pattern):
        return [line for line in self.requests if re.search(pattern, line)]


def files_in(path, name=None):
    name = name or path.name
    if path.is_file():
        return {name: path.read_bytes()}
    files = (file for file in path.rglob("*") if file.is_file())
    return {f"{name}/{file.relative_to(path).as_posix()}": file.read_bytes() for file in files}


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def log_message(self, *args):
        pass

    def reply(self, status, body=b"", **headers):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for key, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(key, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.server.sent += len(body)
            self.wfile.write(body[: len(body) // 2] if self.how == "cut" else body)
        self.close_connection |= self.how == "cut"

    def content(self, key):
        if (data := self.server.files.get(key)) is None:
            return self.reply(self.server.absent)
        tag = {"ETag": hashlib.md5(data).hexdigest()}
        span = re.fullmatch(r"bytes=(\d*)-(\d*)", self.headers.get("Range", ""))
        if not (span and self.server.takes_ranges):
            return self.reply(200, data, **tag)
        first, last = span.groups()
        part = data[int(first) : int(last or len(data)) + 1] if first else data[-int(last) :]
        start = int(first or len(data) - len(part))
        tag["Content-Range"] = f"bytes {start}-{start + len(part) - 1}/{len(data)}"
        return self.reply(206, part, **tag)

    def web(self, key, body):
        if self.command == "PUT":
            self.server.files[key] = body
        elif self.command == "DELETE":
            return self.reply(404 if self.server.files.pop(key, None) is None else 204)
        else:
            return self.content(key)
        return self.reply(201)

    def google(self, path, query, body):
        """The part of the JSON API that gcsfs uses."""
        files = self.server.files
        bucket, key = re.search(r"/b/([^/]+)(?:/o)?/?(.*)", path).groups()
        key, *copy = re.split(r"/rewriteTo/b/[^/]+/o/", key)
        key, *copy = (f"{bucket}/{unquote(each)}" for each in (key, *copy))

        def about(key):
            name, mark = key.partition("/")[2], hashlib.md5(files[key]).hexdigest()
            return {"name": name, "size": len(files[key]), "generation": mark, "bucket": bucket}

        if path.startswith("/upload"):
            end = f"\n--{self.headers.get_boundary()}--".encode()
            _, described, data = body.removesuffix(end).split(b"\n\n", 2)
            key = f"{bucket}/{json.loads(described.splitlines()[0])['name']}"
            files[key] = data.split(b"\n\n", 1)[1] if data.startswith(b"Content") else data
            return self.reply(200, about(key))
        if key == f"{bucket}/":
            prefix, is_shallow = query.get("prefix", [""])[0], "delimiter" in query
            rests = {k: k[len(key + prefix) :] for k in sorted(files) if k.startswith(key + prefix)}
            deep = {k: prefix + r.split("/")[0] + "/" for k, r in rests.items() if "/" in r}
            deep = deep if is_shallow else {}
            items = [about(k) for k in rests if k not in deep]
            listing = {"items": items, "prefixes": sorted(set(deep.values()))}
            return self.reply(200, listing | {"kind": "storage#objects"})
        if key not in files or query.get("alt") == ["media"]:
            return self.content(key)
        if copy:
            files[copy[0]] = files[key]
            return self.reply(200, {"done": True})
        return self.web(key, body) if self.command == "DELETE" else self.reply(200, about(key))

    def do_GET(self):
        server, parts = self.server, urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        named = re.search(rb'"name": "([^"]+)"', body) if self.command == "POST" else None
        line = f"{self.command} {unquote(self.path)}"
        self.how = server.fault(f"{line} {named[1].decode()}" if named else line)
        server.on_request()
        if self.how == "drop":
            self.close_connection = True
        elif isinstance(self.how, int):
            self.reply(self.how, self.path.encode())  # as servers do, it quotes the request
        elif not server.admits(self):
            self.reply(403)
        elif "/storage/v1/" in parts.path:
            self.google(parts.path, parse_qs(parts.query), body)
        else:
            self.web(unquote(parts.path[1:]), body)

    do_HEAD = do_PUT = do_POST = do_DELETE = do_GET


class WebServer(ThreadingHTTPServer, Faults):
    """Serves ``files``, by plain paths and as Google Cloud Storage does."""

    request_queue_size, block_on_close = 128, False
    takes_ranges, absent, sent = True, 404, 0

    def __init__(self):
        ThreadingHTTPServer.__init__(self, ("127.0.0.1", 0), _Handler)
        Faults.__init__(self)
        self.files, self.url = {}, f"http://127.0.0.1:{self.server_port}"
        self.admits, self.on_request = lambda request: True, lambda: None

    def handle_error(self, request, client_address):
        pass  # a client that hangs up

    def put(self, path, name=None):
        self.files |= files_in(path, name)
        return f"{self.url}/{name or path.name}"


@contextmanager
def running(server):
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


@pytest.fixture
def loopback(monkeypatch, tmp_path):
    """No credentials, no look-up of any, no proxy, no waiting, and no address but this machine."""
    pytest.importorskip("aiohttp")
    for name in list(os.environ):
        if re.match("AWS_|GOOGLE_|FSSPEC_|.*_PROXY$", name.upper()):
            monkeypatch.delenv(name)
    for name in "AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE", "CLOUDSDK_CONFIG":
        monkeypatch.setenv(name, str(tmp_path / "none"))
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("NO_GCE_CHECK", "true")
    monkeypatch.setattr("perezfast.weather.formats.urls.transfers.WAITS", (0, 0, 0))
    others, look_up = [], socket.getaddrinfo

    def only_here(host, *args, **kwargs):
        if host not in ("127.0.0.1", "localhost"):
            others.append(host)
            raise OSError("tests stay on this machine")
        return look_up(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", only_here)
    yield
    assert not others


@pytest.fixture
def web(loopback, monkeypatch):
    with running(WebServer()) as server:
        monkeypatch.setenv("STORAGE_EMULATOR_HOST", server.url)
        yield server


class S3Server(Faults):
    KEYS = {"key": "dummy-key-id", "secret": "dummy-SECRET"}  # noqa: RUF012

    def __init__(self):
        import boto3
        from moto.server import create_backend_app
        from werkzeug.serving import make_server

        super().__init__()
        self.app = create_backend_app("s3")
        self.server = make_server("127.0.0.1", 0, self, threaded=True)
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        self.options = self.KEYS | {"endpoint_url": self.url}
        keys = dict(
            zip(("aws_access_key_id", "aws_secret_access_key"), self.KEYS.values(), strict=True)
        )
        self.client = boto3.client("s3", "us-east-1", endpoint_url=self.url, **keys)

    def __call__(self, environ, start_response):
        if status := self.fault(f"{environ['REQUEST_METHOD']} {environ['PATH_INFO']}"):
            environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
            start_response(f"{status} Fault", [("Content-Length", "0")])
            return []
        return self.app(environ, start_response)

    def put(self, path, name, acl="private"):
        self.client.create_bucket(Bucket=name.split("/")[0])
        for key, data in files_in(path, name).items():
            bucket, key = key.split("/", 1)
            self.client.put_object(Bucket=bucket, Key=key, Body=data, ACL=acl)
        return f"s3://{name}"

    def contents(self, bucket):
        found = self.client.list_objects_v2(Bucket=bucket).get("Contents", [])
        return {
            f"{bucket}/{key}": self.client.get_object(Bucket=bucket, Key=key)["Body"].read()
            for key in (each["Key"] for each in found)
        }


@pytest.fixture
def s3(loopback, monkeypatch, caplog):
    s3fs, backends = map(pytest.importorskip, ("s3fs", "moto.s3.models"))
    caplog.set_level(logging.ERROR, "werkzeug")
    server = S3Server()
    monkeypatch.setenv("AWS_ENDPOINT_URL", server.url)
    s3fs.S3FileSystem.clear_instance_cache()
    with running(server.server):
        yield server
    backends.s3_backends.reset()
