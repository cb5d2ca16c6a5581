"""Awkward torrents and settings, each at a quarter of the size.

Every leecher downloads from libtorrent, the fastest rival seeder, and ours from our own too."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from lab.clients import ARIA2C, LIBTORRENT, OURS, Client
from lab.encryption import requiring_encryption
from lab.torrents import KIB, MIB, Torrent

from .measure import SYNCED_S, Contestant, transfer
from .row import (FEW_RUNS, FULL_SIZE, PIECE_LENGTH, PORTABLE_SHA1, Bench, by_name, payload,
                  require_room)

FILE_COUNT = 20_000


def _race(bench: Bench, torrent: Torrent, adapt: Callable[[Client], Client] = lambda client: client,
          disk: Path | None = None) -> None:
    def enter(leecher: Client, seeder: Client = LIBTORRENT) -> Contestant:
        return transfer(bench.lab, torrent, adapt(seeder), adapt(leecher), disk=disk)

    our_pair, our_leecher, *rivals = bench.race(
        enter(OURS, OURS), enter(OURS), enter(LIBTORRENT), enter(ARIA2C), most_runs=FEW_RUNS)
    rivals += bench.race_slow(enter)
    for who, ours in (("our pair", our_pair), ("our leecher", our_leecher)):
        bench.target_lead(who, ours.wall_s, (rival.wall_s for rival in rivals))
        bench.target_lead(f"{who}, until synced", ours.note(SYNCED_S),
                          (rival.note(SYNCED_S) for rival in rivals))


def many(bench: Bench) -> None:
    """20,000 files of 1 to 16 KiB, against every rival; fewer at a smaller size"""
    count = max(100, FILE_COUNT * min(bench.size, FULL_SIZE) // FULL_SIZE)
    # Steps of a prime spread the sizes evenly, and put the files' ends anywhere in a block.
    sizes = {f"{number // 200:03}/{number:05}": KIB + number * 7919 % (15 * KIB)
             for number in range(count)}
    _race(bench, bench.lab.torrent(sizes, PIECE_LENGTH))


def fine(bench: Bench) -> None:
    """16 KiB pieces, against every rival, at a quarter of the size"""
    _race(bench, payload(bench.lab, bench.quarter, 16 * KIB))


def coarse(bench: Bench) -> None:
    """16 MiB pieces, against every rival, at a quarter of the size"""
    _race(bench, payload(bench.lab, bench.quarter, 16 * MIB))


def encrypted(bench: Bench) -> None:
    """RC4 required on both sides, against every rival, at a quarter of the size"""
    # Whatever its settings, BiglyBT does not encrypt to a peer on a private network.
    bench.lab.use_distant_addresses()
    _race(bench, payload(bench.lab, bench.quarter), requiring_encryption)


def synced(bench: Bench) -> None:
    """to a real disk, until exit and until synced, against every rival, at a quarter of the size"""
    require_room(bench.disk, 2 * bench.quarter)
    with tempfile.TemporaryDirectory(prefix="bittorrent-bench-", dir=bench.disk) as folder:
        _race(bench, payload(bench.lab, bench.quarter), disk=Path(folder))


def portable(bench: Bench) -> None:
    """our portable SHA-1, forced, against every rival, at a quarter of the size"""
    _race(bench, payload(bench.lab, bench.quarter), lambda client: client.under(PORTABLE_SHA1))


ROWS = by_name(many, fine, coarse, encrypted, synced, portable)
