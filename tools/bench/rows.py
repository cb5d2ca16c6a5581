"""What is raced, and the targets. To add a row, write a function and list it in ROWS."""

import contextlib
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from lab import scripted
from lab.clients import ARIA2C, LIBTORRENT, OURS, PROGRAM, TRANSMISSION
from lab.process import Argument, Failure, Unavailable
from lab.swarm import Lab
from lab.torrents import GIB, KIB, MIB, Torrent

from .measure import Contestant, Sample, race, time_command, time_download, transfer
from .report import Report, size_text

FULL_SIZE = 2 * GIB
PIECE_LENGTH = 256 * KIB
RSS_LIMIT_MIB = 48
LIMITED_PEERS = 3
LIMITED_S = 10


@dataclass(frozen=True)
class Bench:
    """What one row works with."""

    row: str
    lab: Lab  # in /dev/shm
    size: int
    runs: int
    disk: Path
    report: Report

    def race(self, *contestants: Contestant, once: bool = False) -> list[Sample]:
        """Records the results and returns their medians."""
        results = race(contestants, 1 if once else self.runs)
        for result in results:
            self.report.add_result(self.row, result)
        return [result.median for result in results]

    def target(self, what: str, value: float, relation: str, limit: float) -> None:
        self.report.add_target(self.row, what, value, relation, limit)


def _require_room(folder: Path, size: int) -> None:
    if (free := shutil.disk_usage(folder).free) < size:
        raise Unavailable(f"needs {size_text(size)} in {folder}, which has {size_text(free)}")


def _payload(lab: Lab, size: int, piece_length: int = PIECE_LENGTH) -> Torrent:
    _require_room(lab.folder.parent, size * 21 // 10)
    return lab.torrent(size, piece_length)


def _creation(lab: Lab, torrent: Torrent, label: str, *command: Argument) -> Contestant:
    def run() -> Sample:
        output = lab.new_path("created").with_suffix(".torrent")
        sample = time_command(lab, torrent, *command, "-o", output, torrent.source / torrent.name)
        if b"4:info" + torrent.info not in output.read_bytes():
            raise Failure(f"{label} made a torrent with another info hash")
        return sample

    return Contestant(label, torrent.size, run)


def _our_creation(lab: Lab, torrent: Torrent, note: str = "") -> Contestant:
    return _creation(lab, torrent, f"bittorrent create{note}", PROGRAM, "create",
                     "--piece-length", torrent.piece_length)


def pair(bench: Bench) -> None:
    """our seeder to our leecher against a libtorrent pair, and our leecher's memory"""
    torrent = _payload(bench.lab, bench.size)
    ours, theirs = bench.race(transfer(bench.lab, torrent, OURS, OURS),
                              transfer(bench.lab, torrent, LIBTORRENT, LIBTORRENT))
    bench.target("throughput, as a multiple of libtorrent's", theirs.wall_s / ours.wall_s,
                 "at least", 3)
    bench.target("leecher's peak RSS, MiB", ours.rss_mib, "at most", RSS_LIMIT_MIB)


def cpu(bench: Bench) -> None:
    """our leecher against aria2c, from a libtorrent seeder"""
    torrent = _payload(bench.lab, bench.size)
    ours, theirs = bench.race(transfer(bench.lab, torrent, LIBTORRENT, OURS),
                              transfer(bench.lab, torrent, LIBTORRENT, ARIA2C))
    bench.target("CPU time, as a share of aria2c's", ours.cpu_s / theirs.cpu_s, "at most", 0.6)
    bench.target("wall time, as a share of aria2c's", ours.wall_s / theirs.wall_s, "below", 1)


def others(bench: Bench) -> None:
    """an aria2c pair, and one run of Transmission"""
    torrent = _payload(bench.lab, bench.size)
    bench.race(transfer(bench.lab, torrent, ARIA2C, ARIA2C))
    bench.race(transfer(bench.lab, torrent, LIBTORRENT, TRANSMISSION), once=True)


def disk(bench: Bench) -> None:
    """memory in one run of ten times the size, on disk"""
    with Lab(isolated=True, parent=bench.disk) as lab:
        torrent = _payload(lab, 10 * bench.size)
        ours, = bench.race(transfer(lab, torrent, OURS, OURS, ", on disk"), once=True)
    bench.target("leecher's peak RSS, MiB", ours.rss_mib, "at most", RSS_LIMIT_MIB)


def pieces(bench: Bench) -> None:
    """memory with 16 MiB pieces"""
    torrent = _payload(bench.lab, bench.size, 16 * MIB)
    ours, = bench.race(transfer(bench.lab, torrent, OURS, OURS, ", 16 MiB pieces"))
    bench.target("leecher's peak RSS, MiB", ours.rss_mib, "at most", 100)


def create(bench: Bench) -> None:
    """making a torrent, against mktorrent"""
    torrent = _payload(bench.lab, bench.size)
    ours, theirs = bench.race(
        _our_creation(bench.lab, torrent),
        _creation(bench.lab, torrent, "mktorrent -t 2", "mktorrent", "-t", 2,
                  "-l", PIECE_LENGTH.bit_length() - 1))
    bench.target("speed, as a multiple of mktorrent's", theirs.wall_s / ours.wall_s,
                 "at least", 1.5)


def small(bench: Bench) -> None:
    """a 1 MiB torrent, against aria2c"""
    torrent = _payload(bench.lab, MIB)
    ours, theirs = bench.race(transfer(bench.lab, torrent, LIBTORRENT, OURS),
                              transfer(bench.lab, torrent, LIBTORRENT, ARIA2C))
    bench.target("wall time, as a share of aria2c's", ours.wall_s / theirs.wall_s, "at most", 0.1)


def _limited_download_s(lab: Lab, size: int, rate: int) -> float:
    torrent = lab.torrent(size)
    for _ in range(LIMITED_PEERS):
        lab.seed(OURS, torrent)
    return time_download(lab, OURS, torrent, "-d", rate).wall_s


def _limited_upload_s(lab: Lab, size: int, rate: int) -> float:
    """Each leecher has its own torrent, so all that they get comes from the seeder."""
    torrents = [lab.torrent(size // LIMITED_PEERS, name=f"part{number}")
                for number in range(LIMITED_PEERS)]
    folder = lab.new_path("parts")
    for torrent in torrents:
        torrent.copy_to(folder)
    more = [word for torrent in torrents[1:] for word in ("-t", str(torrent.path))]
    seeder = lab.seed(OURS, torrents[0], *more, "-u", rate, folder=folder)
    seeder.wait_until(lambda: len(lab.tracker.heard_from(seeder.host.address)) >= len(torrents),
                      "every torrent's announce")
    started = time.perf_counter()
    leechers = [lab.join(OURS, torrent.path) for torrent in torrents]
    for leecher in leechers:
        leecher.succeed()
    seconds = time.perf_counter() - started
    for leecher, torrent in zip(leechers, torrents):
        torrent.check(leecher.folder)
    return seconds


def limits(bench: Bench) -> None:
    """how closely -d and -u are kept with three peers, in one run of ten seconds each"""
    size = min(bench.size, 120 * MIB)
    rate = size // LIMITED_S
    for flag, seconds in (("-d", _limited_download_s), ("-u", _limited_upload_s)):
        reached = size / seconds(bench.lab, size, rate)
        bench.target(f"{flag} {size_text(rate)}/s gave {size_text(int(reached))}/s; error, %",
                     abs(reached / rate - 1) * 100, "at most", 5)


def silent(bench: Bench) -> None:
    """the delay from a peer that takes requests and never answers"""
    lab = bench.lab
    torrent = _payload(lab, min(bench.size, 128 * MIB))
    # The cap makes the download last a second, so that the silent peer is sure to be asked.
    lab.seed(OURS, torrent, "-u", torrent.size)

    def beside_silent_peer() -> Sample:
        with contextlib.closing(lab.scripted(torrent, scripted.silent)) as peer:
            sample = time_download(lab, OURS, torrent, "--peer", str(peer.host))
        if not peer.requested:
            raise Failure("the silent peer was asked for nothing")
        return sample

    alone, hindered = bench.race(
        Contestant("from a capped seeder", torrent.size,
                   partial(time_download, lab, OURS, torrent)),
        Contestant("the same, and a silent peer", torrent.size, beside_silent_peer))
    bench.target("delay to the finish, s", hindered.wall_s - alone.wall_s, "at most", 1)


def _file_count_contestants(lab: Lab, count: int) -> list[Contestant]:
    torrent = lab.torrent({f"{number // 1000:03}/{number:06}": KIB for number in range(count)})
    note = f", {count:,} files"
    return [_our_creation(lab, torrent, note),
            Contestant(f"bittorrent info{note}", 0, partial(
                time_command, lab, torrent, PROGRAM, "info", torrent.path, "--json")),
            transfer(lab, torrent, OURS, OURS, note)]


def files(bench: Bench) -> None:
    """20,000 against 200,000 files of 1 KiB; fewer of both at a smaller size"""
    count = max(100, 20_000 * min(bench.size, FULL_SIZE) // FULL_SIZE)
    few = _file_count_contestants(bench.lab, count)
    many = _file_count_contestants(bench.lab, 10 * count)
    for step, *contestants in zip(("create", "info", "download"), few, many):
        low, high = bench.race(*contestants)
        # Linear growth gives 10 at most, and quadratic 100.
        for what, growth in (("wall time", high.wall_s / low.wall_s),
                             ("peak RSS", high.rss_mib / low.rss_mib)):
            bench.target(f"{step}: growth of {what} with ten times the files", growth,
                         "at most", 15)


ROWS: dict[str, Callable[[Bench], None]] = {
    row.__name__: row
    for row in (pair, cpu, others, disk, pieces, create, small, limits, silent, files)}
