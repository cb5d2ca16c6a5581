"""Real clients in swarms: one slow seeder among many leechers, and seeders that hold a part."""

import contextlib
import shutil
import signal
import time
from functools import partial

from lab.arrival import Arrival
from lab.clients import ARIA2C, LIBTORRENT, OURS, Client
from lab.process import Failure, wait_until
from lab.swarm import Lab, Peer
from lab.torrents import MIB, Torrent
from lab.tracker import Tracker

from .measure import Contestant, Sample, patience_s, side_of, time_download
from .row import FEW_RUNS, Bench, by_name, payload

SPREAD_SIZE = 64 * MIB
SPREAD_BYTES_PER_S = 4 * MIB
SPREAD_LEECHERS = 8
UPLOAD_LIMIT_FLAGS = {OURS: "-u", ARIA2C: "--max-upload-limit", LIBTORRENT: "--upload-limit"}
COPY_TIMES = "times one copy's time"
COPIES_SENT = "copies sent by the seeder"


def _stop_and_count_sent(lab: Lab, seeder: Peer) -> int:
    seeder.stop(signal.SIGINT)
    farewell = lab.tracker.heard_from(seeder.host.address)[-1]
    if farewell.event != "stopped":
        raise Failure(f"{seeder.name} left without telling the tracker what it sent")
    return farewell.uploaded


def _spread_once(lab: Lab, torrent: Torrent, seeder: Client, leecher: Client) -> Sample:
    """The leechers stay and seed. The CPU time is the sum of theirs, and the RSS the largest."""
    source = lab.seed(seeder, torrent, UPLOAD_LIMIT_FLAGS[seeder], SPREAD_BYTES_PER_S,
                      folder=torrent.source)
    started = time.perf_counter()
    peers = [lab.join(leecher, torrent.path, seed=True) for _ in range(SPREAD_LEECHERS)]
    arrivals = [Arrival(torrent, peer.folder) for peer in peers]
    wait_until(lambda: sum(arrival.whole() for arrival in arrivals) == len(peers),
               f"every {leecher.name} to finish", patience_s(torrent))
    wall_s = time.perf_counter() - started
    sample = Sample(wall_s, sum(peer.cpu_so_far_s() for peer in peers),
                    max(peer.peak_rss_mib() for peer in peers))
    sent = _stop_and_count_sent(lab, source)
    for peer in peers:
        lab.dismiss(peer)
        torrent.check(peer.folder)
        shutil.rmtree(peer.folder)
    return sample.noting({COPY_TIMES: wall_s * SPREAD_BYTES_PER_S / torrent.size,
                          COPIES_SENT: sent / torrent.size})


def spread(bench: Bench) -> None:
    """64 MiB from one seeder capped at 4 MiB/s to eight leechers, which stay until all finish"""
    torrent = payload(bench.lab, min(bench.size, SPREAD_SIZE))

    def swarm(seeder: Client, leecher: Client) -> Contestant:
        return Contestant(f"{seeder.name} to {SPREAD_LEECHERS} {leecher.name}", torrent.size,
                          partial(_spread_once, bench.lab, torrent, seeder, leecher),
                          side_of(seeder))

    ours, = bench.race(swarm(OURS, OURS), most_runs=FEW_RUNS)
    bench.race(swarm(OURS, ARIA2C), swarm(OURS, LIBTORRENT), swarm(ARIA2C, ARIA2C),
               swarm(LIBTORRENT, LIBTORRENT), most_runs=1)
    bench.target("the last finish, as a multiple of one copy's time", ours.note(COPY_TIMES),
                 "at most", 1.12)
    bench.target("copies sent by the seeder", ours.note(COPIES_SENT), "at most", 1.05)


def _from_shares(lab: Lab, torrent: Torrent, leecher: Client) -> Contestant:
    """Each seeder has a tracker to itself, or the halves would fill up from the whole."""
    def run() -> Sample:
        seeders = []
        for pieces in (torrent.pieces[::2], torrent.pieces[1::2], torrent.pieces):
            folder = lab.new_path("share")
            torrent.copy_pieces_to(folder, pieces)
            with contextlib.closing(Tracker(lab.new_host().address)) as tracker:
                apart = torrent.with_trackers(folder.with_suffix(".torrent"), [tracker.url])
                seeder = lab.seed(ARIA2C, apart, folder=folder)
                seeder.wait_until(lambda: tracker.announces, f"{seeder.name} to announce")
            lab.tracker.enlist(torrent.info_hash, seeder.host.address, seeder.host.port)
            seeders.append(seeder)
        sample = time_download(lab, leecher, torrent)
        for seeder in seeders:
            lab.dismiss(seeder)
            shutil.rmtree(seeder.folder)
        return sample

    return Contestant(f"three aria2c to {leecher.name}", torrent.size, run, side_of(leecher))


def shares(bench: Bench) -> None:
    """from aria2c seeders that hold 50%, 50% and 100%, at a quarter of the size"""
    torrent = payload(bench.lab, bench.quarter)
    ours, rivals = bench.race_all(partial(_from_shares, bench.lab, torrent))
    bench.target_lead("our leecher", ours.wall_s, (rival.wall_s for rival in rivals))


ROWS = by_name(spread, shares)
