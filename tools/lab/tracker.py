"""An HTTP tracker that runs in a thread and remembers what it was told."""

import contextlib
import socket
import socketserver
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, urlsplit

from .torrents import bencode

INTERVAL_S = 60
MIN_INTERVAL_S = 2


@dataclass(frozen=True)
class Announce:
    info_hash: bytes
    address: str
    port: int
    event: str
    left: int
    uploaded: int
    downloaded: int


class _Handler(BaseHTTPRequestHandler):
    server: "Tracker"

    def do_GET(self) -> None:
        url = urlsplit(self.path)
        if url.path != "/announce":
            self.send_error(404)
            return
        query = dict(parse_qsl(url.query, encoding="latin-1"))
        body = self.server.answer(Announce(
            query["info_hash"].encode("latin-1"), self.client_address[0], int(query["port"]),
            query.get("event", ""), int(query["left"]), int(query["uploaded"]),
            int(query["downloaded"])))
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        # A client that is leaving need not wait for the answer.
        with contextlib.suppress(ConnectionError):
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, format: str, *arguments: object) -> None:
        pass


class Tracker(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 128

    def __init__(self, address: str) -> None:
        super().__init__((address, 0), _Handler)
        self.url = f"http://{address}:{self.server_address[1]}/announce"
        self.announces: list[Announce] = []
        self._swarms: dict[bytes, dict[str, int]] = {}
        self._lock = threading.Lock()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def answer(self, announce: Announce) -> bytes:
        with self._lock:
            swarm = self._swarms.setdefault(announce.info_hash, {})
            swarm.pop(announce.address, None)
            peers = b"".join(socket.inet_aton(address) + port.to_bytes(2, "big")
                             for address, port in swarm.items())
            if announce.event != "stopped":
                swarm[announce.address] = announce.port
            self.announces.append(announce)
        return bencode({"interval": INTERVAL_S, "min interval": MIN_INTERVAL_S, "peers": peers})

    def heard_from(self, address: str) -> list[Announce]:
        return [announce for announce in self.announces if announce.address == address]

    def enlist(self, info_hash: bytes, address: str, port: int) -> None:
        """Hands out a peer that does not announce."""
        with self._lock:
            self._swarms.setdefault(info_hash, {})[address] = port

    def forget(self, address: str) -> None:
        """Stops handing out a peer that was killed before it could say so."""
        with self._lock:
            for swarm in self._swarms.values():
                swarm.pop(address, None)

    def close(self) -> None:
        self.shutdown()
        self.server_close()
