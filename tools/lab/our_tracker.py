"""Starts bittorrent-tracker in a lab, and speaks to it over HTTP."""

import contextlib
import http.client
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from .clients import PROGRAM, Host
from .process import TIMEOUT_S, Argument, Failure
from .swarm import Lab

TRACKER_PROGRAM = PROGRAM.with_name("bittorrent-tracker")


class OurTracker:
    """Answers once it is made. It takes free ports on `address`, or on one of the lab's, and a
    new database unless given one. `options` come last, so they override those."""

    def __init__(self, lab: Lab, *options: Argument, database: Path | None = None,
                 address: str | None = None, through: Sequence[Argument] = ()) -> None:
        self.database = database or lab.new_path("tracker.db")
        anywhere = f"{address or lab.new_host().address}:0"
        self.process = lab.start(*through, TRACKER_PROGRAM, "--http", anywhere, "--udp", anywhere,
                                 "--db", self.database, *options)
        self.process.wait_until(lambda: "Statistics:" in self.process.stdout,
                                "the tracker to listen")
        found = re.findall(r"://(\S+):(\d+)/announce", self.process.stdout)
        self.http, self.udp = (Host(host, int(port)) for host, port in found)
        self.page_url = f"http://{self.http}/"
        self.url = f"http://{self.http}/announce"
        self.udp_url = f"udp://{self.udp}/announce"

    def get(self, target: str, headers: Mapping[str, str] | None = None,
            source: str | None = None) -> tuple[int, bytes]:
        """The status and the body of one request, sent from the address `source`."""
        connection = http.client.HTTPConnection(
            str(self.http), timeout=TIMEOUT_S, source_address=(source, 0) if source else None)
        with contextlib.closing(connection):
            connection.request("GET", target, headers=headers or {})
            reply = connection.getresponse()
            return reply.status, reply.read()

    def json(self, target: str = "/stats", source: str | None = None) -> Any:
        status, body = self.get(target, source=source)
        if status != 200:
            raise Failure(f"{target} gave {status}: {body!r}")
        return json.loads(body)

    def announce(self, info_hash: bytes, peer_id: bytes, source: str | None = None,
                 **fields: str | int) -> bytes:
        """The bencoded reply. Unless `fields` say otherwise, the peer is a leecher."""
        query = {"info_hash": info_hash, "peer_id": peer_id, "port": 6881, "uploaded": 0,
                 "downloaded": 0, "left": 1, "compact": 1, **fields}
        return self.get("/announce?" + urlencode(query, quote_via=quote), source=source)[1]
