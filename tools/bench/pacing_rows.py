"""Whether rate limits are kept, and what a peer that never answers costs."""

import contextlib
import time
from functools import partial

from lab import scripted
from lab.clients import OURS
from lab.process import Failure
from lab.swarm import Lab
from lab.torrents import MIB

from .measure import Contestant, Sample, time_download
from .report import size_text
from .row import Bench, by_name, payload

LIMITED_PEERS = 3
LIMITED_S = 10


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
    torrent = payload(lab, min(bench.size, 128 * MIB))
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


ROWS = by_name(limits, silent)
