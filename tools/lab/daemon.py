"""Starts `bittorrent daemon` in a lab, and calls Transmission's RPC."""

import base64
import contextlib
import http.client
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .clients import PROGRAM, STAY_HOME, Host
from .process import TIMEOUT_S, Argument, Failure, Process
from .swarm import Lab
from .torrents import Torrent

SESSION_HEADER = "X-Transmission-Session-Id"
STOPPED, CHECK_QUEUED, CHECKING, QUEUED, DOWNLOADING, SEED_QUEUED, SEEDING = range(7)


class Rpc:
    """A client of any server that speaks the protocol. `login` is "USER:PASSWORD"."""

    def __init__(self, http_host: Host, login: str | None = None) -> None:
        self.http = http_host
        self.page_url = f"http://{http_host}/"
        self._headers = {"Content-Type": "application/json"}
        if login:
            self._headers["Authorization"] = "Basic " + base64.b64encode(login.encode()).decode()

    def post(self, body: bytes) -> tuple[int, bytes]:
        """The status and the body of one request. It remembers the session id that comes back."""
        connection = http.client.HTTPConnection(str(self.http), timeout=TIMEOUT_S)
        with contextlib.closing(connection):
            connection.request("POST", "/transmission/rpc", body, self._headers)
            reply = connection.getresponse()
            if session := reply.getheader(SESSION_HEADER):
                self._headers[SESSION_HEADER] = session
            return reply.status, reply.read()

    def request(self, method: str, arguments: Mapping[str, object] | None = None) -> Any:
        """The whole reply, whatever its result."""
        request = json.dumps({"method": method, "arguments": arguments or {}}).encode()
        status, body = self.post(request)
        if status == 409:
            status, body = self.post(request)
        if status != 200:
            raise Failure(f"{method} gave {status}: {body!r}")
        return json.loads(body)

    def call(self, method: str, arguments: Mapping[str, object] | None = None) -> Any:
        """The arguments of a reply that must be a success."""
        reply = self.request(method, arguments)
        if reply["result"] != "success":
            raise Failure(f"{method} failed: {reply['result']}")
        return reply["arguments"]

    def add(self, torrent: Torrent | str, arguments: Mapping[str, object] | None = None) -> str:
        """Adds a torrent, a magnet or a URL, and returns its hash."""
        source = {"filename": torrent} if isinstance(torrent, str) else {
            "metainfo": base64.b64encode(torrent.path.read_bytes()).decode()}
        added = self.call("torrent-add", {**source, **(arguments or {})})["torrent-added"]
        return str(added["hashString"])

    def torrents(self, *fields: str) -> Any:
        return self.call("torrent-get", {"fields": fields})["torrents"]

    def get(self, key: int | str, *fields: str) -> Any:
        found, = self.call("torrent-get", {"ids": [key], "fields": fields})["torrents"]
        return found

    def field(self, key: int | str, name: str) -> Any:
        return self.get(key, name)[name]


def announced(process: Process, kind: str) -> Any:
    """Waits for the first event of a kind from a program that was started with --json."""
    def find() -> Any:
        events = map(json.loads, process.stdout.split("\n")[:-1])
        return next((event for event in events if event["event"] == kind), None)

    process.wait_until(find, f'the event "{kind}"')
    return find()


class Daemon(Rpc):
    """Answers once it is made. It serves on loopback at `http`, meets peers at `host`, keeps its
    list in `state` and downloads into `folder`. `options` come last, so they override those."""

    def __init__(self, lab: Lab, *options: Argument, login: str | None = None,
                 through: Sequence[Argument] = ()) -> None:
        self.state = lab.new_path("state")
        self.folder = lab.new_path("downloads")
        self.host = lab.new_host()
        self._lab = lab
        self._command = [*through, PROGRAM, "daemon", "--json", "--state", self.state,
                         "-o", self.folder, "--bind", self.host.address, "-p", self.host.port,
                         *([] if lab.isolated else STAY_HOME)]
        super().__init__(self._launch(0, options), login)

    def _launch(self, port: int, options: Sequence[Argument]) -> Host:
        self.process = self._lab.start(*self._command, "--listen", f"127.0.0.1:{port}", *options)
        serving = announced(self.process, "serving")
        return Host(serving["address"], serving["port"])

    def start_again(self, *options: Argument) -> None:
        """After `process` has ended: the same folders and ports, with only these options."""
        self._launch(self.http.port, options)

    def wait_for(self, key: int | str, name: str, wanted: object | Callable[[Any], object]) -> None:
        """Until a torrent's field has that value, or passes that test."""
        def holds() -> object:
            value = self.field(key, name)
            return wanted(value) if callable(wanted) else value == wanted

        self.process.wait_until(holds, f"{name} to be {wanted}")

    @property
    def log(self) -> Path:
        return self.state / "daemon.log"
