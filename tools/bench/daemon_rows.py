"""The daemon with 1,000 idle torrents, against transmission-daemon; and its RPC during a verify."""

import contextlib
import json
import shutil
import statistics
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

from lab.clients import PROGRAM, STAY_HOME, Host
from lab.daemon import CHECKING, SEEDING, Daemon, Rpc
from lab.process import Argument, Failure, require_program
from lab.torrents import KIB, MIB, Torrent, bencode, make_torrent

from .measure import Contestant, Sample, race
from .row import Bench, by_name

TORRENTS = 1000
TORRENT_SIZE = 256 * KIB
IDLE_S = 10
RIVAL = "transmission-daemon"


def _stock_rival(state: Path, torrents: Sequence[Torrent]) -> None:
    """Lists them as complete, since it sleeps 0.1 s over each one that it has to verify. It is
    started and stopped once before any start is timed."""
    for folder in ("torrents", "resume"):
        (state / folder).mkdir(parents=True)
    for torrent in torrents:
        key = torrent.info_hash.hex()
        shutil.copyfile(torrent.path, state / "torrents" / f"{key}.torrent")
        (state / "resume" / f"{key}.resume").write_bytes(bencode({
            "destination": str(torrent.source), "paused": 0,
            "progress": {"blocks": "all", "have": "all", "time-checked": int(time.time()) + 1}}))


class Server:
    """Either daemon, with the DHT, local discovery and port mapping off."""

    def __init__(self, bench: Bench, name: str, torrents: Sequence[Torrent]) -> None:
        self.name = name
        self._lab = bench.lab
        self._count = len(torrents)
        state, peers = bench.lab.new_path("state"), bench.lab.new_host()
        self.rpc = Rpc(Host("127.0.0.1", 9091 + len(bench.lab.processes)))
        self._command: list[Argument] = [
            PROGRAM, "daemon", "-q", "--state", state, "--listen", str(self.rpc.http),
            "--bind", peers.address, "-p", peers.port, *STAY_HOME]
        if name == RIVAL:
            _stock_rival(state, torrents)
            (state / "settings.json").write_text(json.dumps({
                "rpc-bind-address": "127.0.0.1", "rpc-port": self.rpc.http.port,
                "bind-address-ipv4": peers.address, "peer-port": peers.port + 1,
                "dht-enabled": False, "lpd-enabled": False, "port-forwarding-enabled": False,
                "download-queue-enabled": False}))
            self._command = [RIVAL, "--foreground", "--config-dir", state]
        self.process = self._lab.start(*self._command)
        self.process.wait_until(self.rpc.http.listening, f"{name} to listen")
        for torrent in () if name == RIVAL else torrents:
            self.rpc.add(torrent, {"download-dir": str(torrent.source)})
        self.process.wait_until(self._seeds_all, f"{name} to seed")

    def _seeds_all(self) -> bool:
        with contextlib.suppress(OSError):
            return bool(self.rpc.torrents("status") == [{"status": SEEDING}] * self._count)
        return False

    def start(self) -> Sample:
        """From the launch until the RPC says that every torrent is seeding."""
        started = time.perf_counter()
        self.process = self._lab.start(*self._command)
        self.process.wait_until(self._seeds_all, f"{self.name} to seed")
        return Sample(time.perf_counter() - started, self.process.cpu_so_far_s(),
                      self.process.peak_rss_mib())

    def run(self) -> Sample:
        sample = self.start()
        self.process.stop()
        return sample


def _count_read(server: Server, torrents: Sequence[Torrent]) -> int:
    """Starts it, and counts the files whose access time moved."""
    files = [torrent.source / torrent.name for torrent in torrents]
    before = [file.stat().st_atime_ns for file in files]
    server.start()
    count = sum(file.stat().st_atime_ns != earlier for file, earlier in zip(files, before))
    files[0].read_bytes()
    if files[0].stat().st_atime_ns == before[0]:
        raise Failure("the file system keeps no access times")
    return count


def scale(bench: Bench) -> None:
    """1,000 idle seeding torrents in the daemon, against transmission-daemon"""
    require_program(RIVAL)
    disk = bench.lab.disk(2 * TORRENTS * TORRENT_SIZE)
    subprocess.run(["mount", "--options-mode", "ignore", "-o", "remount,strictatime", disk],
                   check=True)
    torrents = [make_torrent(disk / str(number), f"idle-{number}", TORRENT_SIZE, 16 * KIB, [])
                for number in range(TORRENTS)]
    servers = []
    for name in (PROGRAM.name, RIVAL):
        servers.append(Server(bench, name, torrents))
        servers[-1].process.stop()
    results = race([Contestant(f"{server.name}, restart", 0, server.run,
                               "rival" if server.name == RIVAL else "ours")
                    for server in servers], bench.runs)
    for result in results:
        bench.report.add_result(bench.row, result)
    bench.target("time to ready, times transmission-daemon's",
                 results[0].median.wall_s / results[1].median.wall_s, "below", 1)

    ours = servers[0]
    bench.target("data files read by a restart", _count_read(ours, torrents), "at most", 0)
    before_s = ours.process.cpu_so_far_s()
    time.sleep(IDLE_S)
    idle_s = ours.process.cpu_so_far_s() - before_s
    bench.target("idle, % of a core", idle_s / IDLE_S * 100, "below", 1)
    bench.target("threads", ours.process.status("Threads"), "below", TORRENTS / 10)
    bench.target("peak RSS, MiB", ours.process.peak_rss_mib(), "at most", 100)
    started = time.perf_counter()
    ours.process.stop()
    bench.target("time to stop, s", time.perf_counter() - started, "at most", 2)


def busy(bench: Bench) -> None:
    """the daemon's RPC while it verifies"""
    torrent = bench.lab.torrent(bench.size, piece_length=MIB, trackers=[])
    daemon = Daemon(bench.lab, *STAY_HOME)
    key = daemon.add(torrent, {"download-dir": str(torrent.source)})
    waits_ms = []
    for _ in range(bench.runs):
        daemon.wait_for(key, "status", SEEDING)
        daemon.call("torrent-verify", {"ids": [key]})
        while True:
            started = time.perf_counter()
            if daemon.get(key, "status", "recheckProgress", "files")["status"] != CHECKING:
                break
            waits_ms.append((time.perf_counter() - started) * 1000)
    if not waits_ms:
        raise Failure("no request met the verify; give a larger size")
    bench.target(f"median of {len(waits_ms):,} replies, ms", statistics.median(waits_ms),
                 "at most", 10)
    bench.target("slowest reply, ms", max(waits_ms), "at most", 100)


ROWS = by_name(scale, busy)
