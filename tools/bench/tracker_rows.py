"""Our tracker, with its database on a real disk, against opentracker.

Each is pinned to one core, and tools/load, which checks every reply, to another."""

import json
import os
import shutil
import signal
import statistics
import tempfile
import time
import urllib.request
from dataclasses import dataclass
from pathlib import Path

from lab.clients import PROGRAM, Host
from lab.process import Argument, Failure, Process, Unavailable

from .row import Bench, by_name

SWARMS = 1000
SWARM_PEERS = 100
RUN_S = 3
LOSS_MAX = 0.01
OURS = "bittorrent-tracker"
RIVAL = "opentracker"


@dataclass
class Server:
    name: str
    process: Process
    port: int
    swarms: int

    def cpu_s(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def peak_rss_mib(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1024

    def get(self, path: str) -> bytes:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://127.0.0.1:{self.port}{path}", timeout=10) as reply:
            return bytes(reply.read())


def _pinned(place: int) -> list[Argument]:
    if len(cores := sorted(os.sched_getaffinity(0))) < 2:
        raise Unavailable("the tracker and its load need a core each")
    return ["taskset", "-c", cores[place]]


def _info_hash(swarm: int) -> bytes:
    return (swarm * 2654435761 % 2**32).to_bytes(4, "big") * 5


def _start_load(bench: Bench, server: Server, mode: str, seconds: int) -> Process:
    return bench.lab.start(*_pinned(1), "tracker-load", mode, server.port, server.swarms, seconds)


def rate_of(load: Process) -> float:
    load.succeed()
    answered, seconds, lost = map(float, load.stdout.split())
    if lost > answered * LOSS_MAX:
        raise Failure(f"{lost:.0f} announces got no reply")
    return answered / seconds


def _serve(bench: Bench, name: str, swarms: int = SWARMS) -> Server:
    """Starts a tracker and fills it. Both get a list, since Debian's opentracker needs one."""
    if name == RIVAL and not shutil.which(RIVAL):
        raise Unavailable("opentracker is not on the PATH")
    home = Path(bench.lab.enter_context(tempfile.TemporaryDirectory(dir=bench.disk)))
    listed = home / "listed"
    listed.write_text("".join(f"{_info_hash(swarm).hex()}\n" for swarm in range(swarms)))
    for path in (home, listed):
        path.chmod(0o755)
    host = Host("127.0.0.1", 6969 + len(bench.lab.processes))
    database = home / "tracker.db" if name == OURS else None
    command: list[Argument] = [
        PROGRAM.with_name(OURS), "--http", str(host), "--udp", str(host), "--db", database,
        "--torrents", listed] if database else [
        RIVAL, "-i", host.address, "-p", host.port, "-P", host.port, "-d", home, "-w", listed.name,
        *(["-u", "nobody"] if os.geteuid() == 0 else [])]
    server = Server(name, bench.lab.start(*_pinned(0), *command), host.port, swarms)
    query = f"info_hash={'%00' * 20}&peer_id={'x' * 20}&port=1&left=1&compact=1"
    server.process.wait_until(
        lambda: host.listening() and b"failure" not in server.get(f"/announce?{query}"),
        f"{name} to read its list")
    server.get(f"/announce?{query}&event=stopped")
    rate_of(_start_load(bench, server, "udp", 0))
    if database:
        # The load checks each swarm's counts, so this proves that the peers were stored.
        server.process.stop()
        server.process = bench.lab.start(*_pinned(0), *command)
        server.process.wait_until(host.listening, f"{name} to start again")
        server.get("/stats")
    return server


def _race(bench: Bench, *entries: tuple[Server, str]) -> list[float]:
    """Returns the median rates. Those that wait their turn are stopped, to take no time."""
    rates: list[list[float]] = [[] for _ in entries]
    cpu_s = [0.0 for _ in entries]
    for _ in range(bench.runs):
        for place, (server, mode) in enumerate(entries):
            for other, _mode in entries:
                os.kill(other.process.pid, signal.SIGCONT if other is server else signal.SIGSTOP)
            before = server.cpu_s()
            rates[place].append(rate_of(_start_load(bench, server, mode, RUN_S)))
            cpu_s[place] += server.cpu_s() - before
    for (server, mode), samples, used_s in zip(entries, rates, cpu_s):
        os.kill(server.process.pid, signal.SIGCONT)
        label = f"{server.name}, {mode}, {server.swarms * SWARM_PEERS:,} peers"
        bench.report.add_rate(bench.row, label, samples, used_s / (RUN_S * bench.runs),
                              server.peak_rss_mib())
    return [statistics.median(samples) for samples in rates]


def udp(bench: Bench) -> None:
    """UDP announces, against opentracker"""
    ours, rival = _race(bench, (_serve(bench, OURS), "udp"), (_serve(bench, RIVAL), "udp"))
    bench.target("UDP announces, times opentracker's", ours / rival, "at least", 1.1)


def http(bench: Bench) -> None:
    """HTTP announces, against opentracker, which closes every connection"""
    server = _serve(bench, OURS)
    each, kept, rival = _race(bench, (server, "http"), (server, "keep-alive"),
                              (_serve(bench, RIVAL), "http"))
    bench.target("a connection each, times opentracker's", each / rival, "at least", 0.8)
    bench.target("keep-alive, times opentracker's", kept / rival, "at least", 2)


def million(bench: Bench) -> None:
    """a million peers in the tracker, against 100,000"""
    large = _serve(bench, OURS, 10 * SWARMS)
    many, few = _race(bench, (large, "udp"), (_serve(bench, OURS), "udp"))
    bench.target("UDP announces, times those with 100,000 peers", many / few, "at least", 0.7)
    load = _start_load(bench, large, "udp", RUN_S)
    slowest_s = 0.0
    while not load.ends_within(0.1):
        for path in ("/stats", "/torrents", f"/peers?info_hash={_info_hash(1).hex()}"):
            start = time.perf_counter()
            json.loads(large.get(path))
            slowest_s = max(slowest_s, time.perf_counter() - start)
    load.succeed()
    bench.target("the page's slowest request under load, ms", slowest_s * 1000, "at most", 100)
    bench.target("peak RSS, MiB", large.peak_rss_mib(), "at most", 200)


ROWS = by_name(udp, http, million)
