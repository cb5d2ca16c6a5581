"""NATS brokers in a lab, and trackers that form a cluster on them."""

import json
import os
import shutil
import subprocess
import time
import urllib.request
from collections.abc import Callable, Mapping
from operator import itemgetter
from pathlib import Path
from typing import Any

from .clients import Host
from .our_tracker import OurTracker
from .process import Argument, Failure, Process, Unavailable, wait_until
from .swarm import Lab

PATIENCE_S = 45.0
CLIENT_PORT, ROUTE_PORT, MONITOR_PORT = 24222, 26222, 28222
LOOK_EVERY_S = 0.1


def _program(name: str) -> str:
    if not (path := shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/sbin")):
        raise Unavailable(f"{name} is not on the PATH")
    return path


class Broker:
    """One nats-server, which keeps its files from one start to the next."""

    def __init__(self, lab: Lab, addresses: list[str], place: int,
                 settings: Mapping[str, object], home: Path) -> None:
        self._lab = lab
        self.name = f"broker-{place}"
        address = addresses[place]
        self.host = Host(address, CLIENT_PORT + place)
        self._monitor = Host(address, MONITOR_PORT)
        self.config = lab.new_path("broker.conf")
        routes = {"cluster": {"name": "lab", "listen": f"{address}:{ROUTE_PORT}",
                              "no_advertise": True,
                              "routes": [f"nats://{other}:{ROUTE_PORT}" for other in addresses]}}
        self.config.write_text(json.dumps({
            "server_name": self.name, "http": str(self._monitor),
            "listen": f"{'0.0.0.0' if lab.isolated else address}:{self.host.port}",
            "jetstream": {"store_dir": str(home / lab.new_path("jetstream").name)},
            **(routes if len(addresses) > 1 else {}), **settings}, indent=1))
        self.start()

    def start(self) -> None:
        self.process: Process = self._lab.start(_program("nats-server"), "-c", self.config)
        self.process.wait_until(self._monitor.listening, "the broker to listen")

    def jetstream(self) -> Any:
        """The broker's own account of its streams."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{self._monitor}/jsz?streams=1&config=1", timeout=10) as reply:
            return json.load(reply)


class Node(OurTracker):
    """A tracker in a cluster. `ended` is the time by which it was dead."""

    def __init__(self, lab: Lab, *options: Argument, address: str, database: Path | None) -> None:
        self.ended: float | None = None
        self.log = lab.new_path("tracker.log")
        super().__init__(lab, "--log", self.log, *options, address=address, database=database)

    def view(self) -> Any:
        return self.json("/cluster", source=self.http.address)

    def settled(self) -> bool:
        """Whether it has joined, committed all its changes and applied all that it knows of."""
        view = self.view()
        return view["role"] != "joining" and not (view["degraded"] or view["backlog"] or
                                                  view["lag"])

    def kill(self) -> None:
        self.process.kill()
        self.ended = time.time()

    def stop(self) -> int:
        code = self.process.stop()
        self.ended = time.time()
        return code


class Cluster:
    """Starts the brokers; `add` starts a tracker. `settings` go to each broker's config file.

    In an isolated lab a node reaches the brokers at its own address, so that a firewall rule can
    tell its connection from the others'."""

    def __init__(self, lab: Lab, brokers: int = 3,
                 settings: Mapping[str, object] | None = None, home: Path | None = None) -> None:
        self.lab = lab
        addresses = [lab.new_host().address for _ in range(brokers)]
        self.brokers = [Broker(lab, addresses, place, settings or {}, home or lab.folder)
                        for place in range(brokers)]
        self.nodes: list[Node] = []  # the dead too

    def urls(self, address: str) -> str:
        return ",".join(f"nats://{address if self.lab.isolated else broker.host.address}:"
                        f"{broker.host.port}" for broker in self.brokers)

    def add(self, *options: Argument, address: str | None = None,
            database: Path | None = None, urls: str | None = None) -> Node:
        """Returns once it answers, which is before it has joined."""
        address = address or self.lab.new_host().address
        node = Node(self.lab, "--nats", urls or self.urls(address), *options, address=address,
                    database=database)
        self.nodes.append(node)
        return node

    def grow(self, count: int, *options: Argument) -> list[Node]:
        nodes = [self.add(*options) for _ in range(count)]
        self.settle()
        return nodes

    def live(self) -> list[Node]:
        return [node for node in self.nodes if node.ended is None]

    def master(self) -> Node:
        return next(node for node in self.live() if node.view()["role"] == "master")

    def changes_stream(self) -> Any:
        """The one stream that is not a bucket."""
        account, = self.brokers[0].jetstream()["account_details"]
        return next(stream for stream in account["stream_detail"]
                    if not stream["name"].startswith("KV_"))

    def wait_until(self, condition: Callable[[], object], what: str,
                   timeout_s: float = PATIENCE_S) -> None:
        """Asks seldom, and on failure shows how each node sees the cluster."""
        def look() -> bool:
            for node in self.live():
                if not node.process.running():
                    raise Failure(f"a node ended unasked\n{node.process.report()}")
            if not (met := bool(condition())):
                time.sleep(LOOK_EVERY_S)
            return met

        try:
            wait_until(look, what, timeout_s)
        except Failure as failure:
            views = [f"{node.process.name}: {node.view()}, {totals['peers']} peers, "
                     f"{totals['completed']} completed"
                     for node in self.live() if node.process.running()
                     for totals in [node.json()]]
            raise Failure("\n".join([str(failure), *views])) from None

    def settle(self) -> None:
        """Waits until all are at one point of the stream, and the highest id alone is master."""
        def settled() -> bool:
            if not all(node.settled() for node in self.live()):
                return False
            views = sorted((node.view() for node in self.live()), key=itemgetter("id"))
            return (len({view["applied"] for view in views}) == 1 and
                    [view for view in views if view["role"] == "master"] == views[-1:])

        self.wait_until(settled, "the cluster to settle")

    def cut_off(self, address: str, after_bytes: int = 0) -> None:
        """Silently drops all between that address and the brokers, once they have sent it
        `after_bytes` more."""
        ports = f"{CLIENT_PORT}-{CLIENT_PORT + len(self.brokers)}"
        inward = f"ip saddr {address} tcp sport {ports}"
        rules = (f"{inward} quota over {after_bytes} bytes counter drop" if after_bytes else
                 f"{inward} counter drop; ip daddr {address} tcp dport {ports} drop")
        self._nft(f"table ip cut {{ chain input {{ type filter hook input priority 0; {rules}; }};"
                  " }")

    def dropping(self) -> bool:
        return "counter packets 0 " not in self._nft("list table ip cut")

    def heal(self) -> None:
        self._nft("delete table ip cut")

    def _nft(self, script: str) -> str:
        assert self.lab.isolated
        return subprocess.run([_program("nft"), "-f", "-"], input=script + "\n", text=True,
                              stdout=subprocess.PIPE, check=True).stdout
