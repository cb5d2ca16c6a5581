"""How our memory and time grow with the size, the piece length and the number of files."""

from functools import partial

from lab.clients import OURS, PROGRAM
from lab.swarm import Lab
from lab.torrents import KIB, MIB

from .hashing_rows import our_creation
from .measure import Contestant, time_command, transfer
from .row import FULL_SIZE, RSS_LIMIT_MIB, Bench, by_name, payload


def disk(bench: Bench) -> None:
    """memory in one run of ten times the size, on disk"""
    with Lab(isolated=True, parent=bench.disk) as lab:
        torrent = payload(lab, 10 * bench.size)
        ours, = bench.race(transfer(lab, torrent, OURS, OURS, ", on disk"), most_runs=1)
    bench.target("leecher's peak RSS, MiB", ours.rss_mib, "at most", RSS_LIMIT_MIB)


def pieces(bench: Bench) -> None:
    """memory with 16 MiB pieces"""
    torrent = payload(bench.lab, bench.size, 16 * MIB)
    ours, = bench.race(transfer(bench.lab, torrent, OURS, OURS, ", 16 MiB pieces"))
    bench.target("leecher's peak RSS, MiB", ours.rss_mib, "at most", 100)


def _file_count_contestants(lab: Lab, count: int) -> list[Contestant]:
    torrent = lab.torrent({f"{number // 1000:03}/{number:06}": KIB for number in range(count)})
    note = f", {count:,} files"
    return [our_creation(lab, torrent, note),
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


ROWS = by_name(disk, pieces, files)
