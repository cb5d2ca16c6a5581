"""One seeder and one leecher, on one large file."""

from functools import partial

from lab.clients import ARIA2C, LIBTORRENT, OURS, Client
from lab.swarm import Lab
from lab.torrents import MIB, Torrent

from .measure import Contestant, Sample, patience_s, side_of, time_download, transfer
from .pipe import bare_pipe
from .row import (FEW_RUNS, PIECE_LENGTH, PORTABLE_SHA1, RSS_LIMIT_MIB, Bench, by_name, least,
                  payload)

SEEDER_CPU_S = "s of the seeder's CPU"


def pair(bench: Bench) -> None:
    """our pair against a libtorrent pair and the bare pipe, and our leecher's memory"""
    lab = bench.lab
    # The pipe carries only whole pieces.
    torrent = payload(lab, bench.size + -bench.size % PIECE_LENGTH)
    ours, theirs, pipe, _ = bench.race(
        transfer(lab, torrent, OURS, OURS), transfer(lab, torrent, LIBTORRENT, LIBTORRENT),
        bare_pipe(lab, torrent, "bare pipe"),
        bare_pipe(lab, torrent, "bare pipe, OpenSSL's SHA-1", PORTABLE_SHA1))
    bench.target("throughput, as a multiple of libtorrent's", theirs.wall_s / ours.wall_s,
                 "at least", 5)
    bench.target("throughput, as a share of the bare pipe's", pipe.wall_s / ours.wall_s,
                 "at least", 0.85)
    bench.target("leecher's peak RSS, MiB", ours.rss_mib, "at most", RSS_LIMIT_MIB)


def cpu(bench: Bench) -> None:
    """our leecher against aria2c, from a libtorrent seeder"""
    torrent = payload(bench.lab, bench.size)
    ours, theirs = bench.race(transfer(bench.lab, torrent, LIBTORRENT, OURS),
                              transfer(bench.lab, torrent, LIBTORRENT, ARIA2C))
    bench.target("CPU time, as a share of aria2c's", ours.cpu_s / theirs.cpu_s, "at most", 0.45)
    bench.target("wall time, as a share of aria2c's", ours.wall_s / theirs.wall_s, "below", 1)


def others(bench: Bench) -> None:
    """an aria2c pair; and Transmission and BiglyBT once, at a quarter of the size"""
    lab = bench.lab
    bench.race(transfer(lab, payload(lab, bench.size), ARIA2C, ARIA2C), most_runs=FEW_RUNS)
    torrent = payload(lab, bench.quarter)
    bench.race_slow(partial(transfer, lab, torrent, LIBTORRENT))


def _seeding(lab: Lab, torrent: Torrent, seeder: Client, leecher: Client) -> Contestant:
    def run() -> Sample:
        source = lab.seed(seeder, torrent, folder=torrent.source, timeout_s=patience_s(torrent))
        before_s = source.cpu_so_far_s()
        sample = time_download(lab, leecher, torrent)
        used_s = source.cpu_so_far_s() - before_s
        lab.dismiss(source)
        return sample.noting({SEEDER_CPU_S: used_s})

    return Contestant(f"{seeder.name} to {leecher.name}", torrent.size, run, side_of(seeder))


def seeding(bench: Bench) -> None:
    """every seeder to aria2c and to libtorrent, at a quarter of the size"""
    torrent = payload(bench.lab, bench.quarter)
    for leecher in (ARIA2C, LIBTORRENT):
        ours, rivals = bench.race_all(partial(_seeding, bench.lab, torrent, leecher=leecher))
        bench.target(f"to {leecher.name}: wall time, as a share of the fastest rival seeder's",
                     ours.wall_s / least(rival.wall_s for rival in rivals), "at most", 1)
        bench.target(f"to {leecher.name}: seeder's CPU time, as a share of the thriftiest rival's",
                     ours.note(SEEDER_CPU_S) / least(rival.note(SEEDER_CPU_S) for rival in rivals),
                     "below", 1)


def small(bench: Bench) -> None:
    """a 1 MiB torrent, against aria2c"""
    torrent = payload(bench.lab, MIB)
    ours, theirs = bench.race(transfer(bench.lab, torrent, LIBTORRENT, OURS),
                              transfer(bench.lab, torrent, LIBTORRENT, ARIA2C))
    bench.target("wall time, as a share of aria2c's", ours.wall_s / theirs.wall_s, "at most", 0.1)


ROWS = by_name(pair, cpu, others, seeding, small)
