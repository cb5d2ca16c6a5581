"""Three trackers on three brokers, all sharing this machine's cores with their load."""

import os
import statistics
import tempfile
import time
from pathlib import Path
from urllib.parse import quote

from lab.cluster import Cluster, Node
from lab.our_tracker import OurTracker
from lab.process import Process, wait_until

from .row import Bench, by_name
from .tracker_rows import SWARM_PEERS, SWARMS, rate_of

NODES = 3
TARGET_PER_S = 20_000
OFFERED_PER_S = 30_000
LOAD_S = 12
PROBE_EVERY_S = 0.03


def _load(bench: Bench, tracker: OurTracker, seconds: int, per_second: int = 0) -> Process:
    return bench.lab.start("tracker-load", "udp", tracker.udp.port, SWARMS, seconds, per_second)


def _shows(node: Node, info_hash: bytes) -> bool:
    return b"10:incompletei1e" in node.get(f"/scrape?info_hash={quote(info_hash)}")[1]


def _delays_under(loads: list[Process], nodes: list[Node]) -> list[float]:
    """Announces new torrents at each node in turn while the loads run. Returns, in that order,
    the seconds until the next node showed each."""
    waiting: dict[bytes, tuple[int, float]] = {}
    delays: list[float] = []

    def collect() -> bool:
        for info_hash, (place, sent) in list(waiting.items()):
            if _shows(nodes[(place + 1) % len(nodes)], info_hash):
                delays[place] = time.perf_counter() - sent
                del waiting[info_hash]
        return not waiting

    while not loads[0].ends_within(PROBE_EVERY_S):
        info_hash, place = os.urandom(20), len(delays)
        waiting[info_hash] = place, time.perf_counter()
        delays.append(0)
        nodes[place % len(nodes)].announce(info_hash, info_hash)
        collect()
    wait_until(collect, "the last announces to spread")
    return delays


def _run(bench: Bench, nodes: list[Node], per_second: int,
         label: str) -> tuple[float, float, float]:
    """Returns the rate, the delay's 99th percentile, and its median's growth from the second
    quarter of the run to the last."""
    loads = [_load(bench, node, LOAD_S, per_second // len(nodes)) for node in nodes]
    delays = _delays_under(loads, nodes)
    rate = sum(map(rate_of, loads))
    quarter = max(len(delays) // 4, 1)
    early, late = (statistics.median(delays[at:][:quarter]) for at in (quarter, -quarter))
    slow = sorted(delays)[len(delays) * 99 // 100]
    bench.report.add_figure(bench.row, f"{label}: announces/s", f"{rate:,.0f}")
    bench.report.add_figure(bench.row, f"{label}: lag early, late and p99 of {len(delays)}, s",
                            f"{early:.2f}, {late:.2f}, {slow:.2f}")
    return rate, slow, late - early


def cluster(bench: Bench) -> None:
    """three replicating trackers: their rate and lag, beside one alone"""
    home = Path(bench.lab.enter_context(tempfile.TemporaryDirectory(dir=bench.disk)))
    alone = OurTracker(bench.lab, address="127.0.0.1", database=home / "alone.db")
    rate_of(_load(bench, alone, 0))
    bench.report.add_figure(bench.row, "one tracker without brokers, flat out: announces/s",
                            f"{rate_of(_load(bench, alone, LOAD_S // 4)):,.0f}")
    alone.process.stop()

    group = Cluster(bench.lab, home=home)
    nodes = [group.add(address="127.0.0.1", database=home / f"{n}.db") for n in range(NODES)]
    group.settle()
    rate_of(_load(bench, nodes[0], 0))
    group.wait_until(lambda: all(node.json()["peers"] == SWARMS * SWARM_PEERS for node in nodes),
                     "the swarms to spread")
    group.settle()
    rate, slow, growth = _run(bench, nodes, OFFERED_PER_S, "three nodes, paced")
    bench.target("thousands of announces a second", rate / 1000, "at least", TARGET_PER_S / 1000)
    bench.target("visible on another node at p99, s", slow, "at most", 1)
    bench.target("growth of the lag, s", growth, "at most", 0.1)
    _run(bench, nodes, 0, "three nodes, flat out")


ROWS = by_name(cluster)
