"""Making and verifying a torrent, against mktorrent."""

from functools import partial

from lab.clients import PROGRAM
from lab.process import Argument, Failure
from lab.swarm import Lab
from lab.torrents import Torrent

from .measure import Contestant, Sample, Side, time_command
from .row import Bench, by_name, payload


def _creation(lab: Lab, torrent: Torrent, label: str, side: Side, *command: Argument) -> Contestant:
    def run() -> Sample:
        output = lab.new_path("created").with_suffix(".torrent")
        sample = time_command(lab, torrent, *command, "-o", output, torrent.source / torrent.name)
        if b"4:info" + torrent.info not in output.read_bytes():
            raise Failure(f"{label} made a torrent with another info hash")
        return sample

    return Contestant(label, torrent.size, run, side)


def our_creation(lab: Lab, torrent: Torrent, note: str = "") -> Contestant:
    return _creation(lab, torrent, f"bittorrent create{note}", "ours", PROGRAM, "create",
                     "--piece-length", torrent.piece_length)


def create(bench: Bench) -> None:
    """create and verify, against mktorrent"""
    lab = bench.lab
    torrent = payload(lab, bench.size)
    *ours, theirs = bench.race(
        our_creation(lab, torrent),
        Contestant("bittorrent verify", torrent.size, partial(
            time_command, lab, torrent, PROGRAM, "verify", "-t", torrent.path,
            "-o", torrent.source), "ours"),
        _creation(lab, torrent, "mktorrent -t 2", "rival", "mktorrent", "-t", 2,
                  "-l", torrent.piece_length.bit_length() - 1))
    for command, sample in zip(("create", "verify"), ours):
        bench.target(f"{command}: speed, as a multiple of mktorrent's",
                     theirs.wall_s / sample.wall_s, "at least", 2)


ROWS = by_name(create)
