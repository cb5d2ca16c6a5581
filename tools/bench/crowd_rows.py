"""Against the light peers of tools/crowd: one that is far away, and five hundred at once."""

import contextlib
from functools import partial

from lab.clients import ARIA2C, LIBTORRENT, OURS, Client
from lab.crowd import Seeders, leech
from lab.swarm import Lab
from lab.torrents import MIB, Torrent

from .measure import Contestant, Sample, patience_s, side_of, time_download
from .row import FEW_RUNS, Bench, by_name, payload

FAR_SIZE = 256 * MIB
FAR_DELAY_MS = 100
FEW, MANY = 5, 500
GATHERED_S = "s until all were connected"


def _from_afar(lab: Lab, torrent: Torrent, leecher: Client) -> Contestant:
    def run() -> Sample:
        with contextlib.closing(Seeders(lab, torrent, 1, FAR_DELAY_MS)):
            return time_download(lab, leecher, torrent)

    return Contestant(f"a far seeder to {leecher.name}", torrent.size, run, side_of(leecher))


def far(bench: Bench) -> None:
    """256 MiB from a seeder that answers after 100 ms"""
    enter = partial(_from_afar, bench.lab, payload(bench.lab, min(bench.size, FAR_SIZE)))
    ours, libtorrent, aria2c = bench.race(enter(OURS), enter(LIBTORRENT), enter(ARIA2C),
                                          most_runs=FEW_RUNS)
    bench.target("speed, as a multiple of libtorrent's", libtorrent.wall_s / ours.wall_s,
                 "at least", 1.2)
    bench.target("speed, as a multiple of aria2c's", aria2c.wall_s / ours.wall_s, "at least", 5)


def _downloading(lab: Lab, torrent: Torrent, count: int) -> Contestant:
    def run() -> Sample:
        with contextlib.closing(Seeders(lab, torrent, count)) as seeders:
            sample = time_download(lab, OURS, torrent, "--max-peers", MANY)
            leecher = lab.processes[-1]
            return sample.noting({GATHERED_S: leecher.age_s() - seeders.gathered_ago_s(),
                                  "sent data": seeders.served(),
                                  "s of the crowd's CPU": seeders.process.cpu_so_far_s()})

    return Contestant(f"{count} peers to {OURS.name}", torrent.size, run)


def _uploading(lab: Lab, torrent: Torrent, count: int) -> Contestant:
    """The CPU time and the RSS are our seeder's."""
    def run() -> Sample:
        seeder = lab.seed(OURS, torrent, "--max-peers", MANY, "--upload-slots", MANY,
                          folder=torrent.source, timeout_s=patience_s(torrent))
        before_s = seeder.cpu_so_far_s()
        gathered_s, wall_s = leech(lab, torrent, count, seeder.host, patience_s(torrent))
        sample = Sample(wall_s, seeder.cpu_so_far_s() - before_s, seeder.peak_rss_mib(),
                        {GATHERED_S: gathered_s})
        lab.dismiss(seeder)
        return sample

    return Contestant(f"{OURS.name} to {count} peers", torrent.size, run)


def crowd(bench: Bench) -> None:
    """500 peers at once against 5, downloading and uploading"""
    torrent = payload(bench.lab, bench.size)
    for way, enter in (("downloading", _downloading), ("uploading", _uploading)):
        few, many = bench.race(*(enter(bench.lab, torrent, count) for count in (FEW, MANY)),
                               most_runs=FEW_RUNS)
        bench.target(f"{way}: throughput with {MANY} peers, as a share of that with {FEW}",
                     few.wall_s / many.wall_s, "at least", 0.5)
        bench.target(f"{way}: peak RSS with {MANY} peers, MiB", many.rss_mib, "at most", 150)


ROWS = by_name(far, crowd)
