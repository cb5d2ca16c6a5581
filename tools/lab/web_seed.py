"""A web server for a torrent's files, whose every answer a test may change."""

import contextlib
import re
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

from .torrents import Torrent, bencode


@dataclass(frozen=True)
class Request:
    number: int  # from 0
    path: str
    first: int
    last: int
    file: bytes | None = field(repr=False)
    time_s: float


@dataclass(frozen=True)
class Answer:
    status: int
    body: bytes = b""
    headers: dict[str, object] = field(default_factory=dict)
    cut_at: int | None = None  # hang up after this much of the body


# None keeps the caller waiting for good.
Conduct = Callable[[Request], Answer | None]


def honest(request: Request) -> Answer:
    if request.file is None:
        return Answer(404)
    return Answer(206, request.file[request.first:request.last + 1],
                  {"Content-Range": f"bytes {request.first}-{request.last}/{len(request.file)}"})


def with_web_seeds(torrent: Torrent, path: Path, urls: Sequence[str]) -> Torrent:
    """Writes the same content's .torrent at `path`, with these URLs and no tracker."""
    path.write_bytes(b"d4:info" + torrent.info + b"8:url-list" + bencode(list(urls)) + b"e")
    return replace(torrent, path=path)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: "WebSeed"

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError):
            super().handle()

    def do_GET(self) -> None:
        answer = self.server.answer(unquote(urlsplit(self.path).path), self.headers["Range"])
        self.close_connection = answer is None or answer.cut_at is not None
        if answer is None:
            self.rfile.read()
            return
        self.send_response(answer.status)
        self.send_header("Content-Length", str(len(answer.body)))
        for name, value in answer.headers.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(answer.body[:answer.cut_at])

    def log_message(self, *_: object) -> None:
        pass


class WebSeed(ThreadingHTTPServer):
    def __init__(self, address: str, torrent: Torrent, conduct: Conduct = honest) -> None:
        super().__init__((address, 0), _Handler, bind_and_activate=False)
        # server_bind() would ask DNS for the address's name.
        self.socket.bind((address, 0))
        self.server_activate()
        self.url = f"http://{address}:{self.socket.getsockname()[1]}/"
        self.requests: list[Request] = []
        self._files = {f"/{name}": (torrent.source / name).read_bytes() for name in torrent.files}
        self._conduct = conduct
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def answer(self, path: str, wanted: str) -> Answer | None:
        first, last = map(int, re.findall(r"\d+", wanted))
        request = Request(len(self.requests), path, first, last, self._files.get(path),
                          time.monotonic())
        self.requests.append(request)
        return self._conduct(request)

    def close(self) -> None:
        self.shutdown()
        self.server_close()
