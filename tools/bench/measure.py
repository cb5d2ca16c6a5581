"""Timing one process, and taking medians over runs in which the contestants alternate."""

import math
import mmap
import shutil
import statistics
import subprocess
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from lab.clients import OURS, Client
from lab.process import TIMEOUT_S, Argument, Process
from lab.swarm import Lab
from lab.torrents import KIB, MIB, Torrent

SLOWEST_BYTES_PER_S = 2 * MIB
SYNCED_S = "s until synced"

Side = Literal["ours", "rival", "limit"]


@dataclass(frozen=True)
class Sample:
    wall_s: float
    cpu_s: float
    rss_mib: float
    notes: Mapping[str, float] = field(default_factory=dict)  # a row's own figures, by their unit

    def note(self, unit: str) -> float:
        return self.notes.get(unit, math.nan)

    def noting(self, notes: Mapping[str, float]) -> "Sample":
        return replace(self, notes={**self.notes, **notes})


@dataclass(frozen=True)
class Contestant:
    label: str
    size: int  # the bytes that one run moves; 0 where a speed would mean nothing
    run: Callable[[], Sample]
    side: Side = "ours"


@dataclass(frozen=True)
class Result:
    contestant: Contestant
    samples: Sequence[Sample]

    @property
    def median(self) -> Sample:
        return Sample(statistics.median(sample.wall_s for sample in self.samples),
                      statistics.median(sample.cpu_s for sample in self.samples),
                      statistics.median(sample.rss_mib for sample in self.samples),
                      {unit: statistics.median(sample.notes[unit] for sample in self.samples)
                       for unit in self.samples[0].notes})


def race(contestants: Sequence[Contestant], runs: int) -> list[Result]:
    """Alternating spreads a machine's changing moods over all contestants alike."""
    rounds = [[contestant.run() for contestant in contestants] for _ in range(runs)]
    return [Result(contestant, samples) for contestant, samples in zip(contestants, zip(*rounds))]


def patience_s(torrent: Torrent) -> float:
    return TIMEOUT_S + torrent.size / SLOWEST_BYTES_PER_S


def touch_pages(scratch: Path, size: int) -> None:
    """On a virtual machine the first touch of a page can cost more than the transfer, and the host
    soon takes large free runs back. So one page of each MiB stays in the file, until it goes."""
    chunk = bytes(MIB)
    starts = range(0, size + size // 16, MIB)
    with scratch.open("w+b", buffering=0) as file:
        for _ in starts:
            file.write(chunk)
        with mmap.mmap(file.fileno(), 0) as pages:
            for start in starts:
                pages.madvise(mmap.MADV_REMOVE, start + mmap.PAGESIZE, MIB - mmap.PAGESIZE)


class Meter:
    """A child's peak RSS starts at that of the process that forked it. So the tiny GNU time
    forks the contestant, and setpriv ends the contestant if time is killed."""

    def __init__(self, lab: Lab) -> None:
        self._report = lab.new_path("rss")
        self.prefix: list[Argument] = ["/usr/bin/time", "-f", "%M", "-o", self._report,
                                       "setpriv", "--pdeathsig", "KILL"]

    def read(self, process: Process, timeout_s: float) -> Sample:
        process.succeed(timeout_s)
        return Sample(process.wall_s, process.cpu_s, int(self._report.read_text()) * KIB / MIB)


def time_command(lab: Lab, torrent: Torrent, *command: Argument) -> Sample:
    meter = Meter(lab)
    return meter.read(lab.start(*meter.prefix, *command), patience_s(torrent))


def _sync(folder: Path) -> None:
    subprocess.run(["sync", "--file-system", folder], check=True)


def time_download(lab: Lab, client: Client, torrent: Torrent, *options: Argument,
                  disk: Path | None = None) -> Sample:
    """Downloads from whoever seeds, compares the bytes, and deletes them.

    With `disk`, a folder, the data goes there, and that file system is synced before and after."""
    scratch = lab.new_path("scratch")
    if disk:
        _sync(disk)
    if lab.folder.is_relative_to(Path("/dev/shm")):
        touch_pages(scratch, torrent.size)
    meter = Meter(lab)
    peer = lab.join(client, torrent.path, *options, through=meter.prefix if client.exits else (),
                    folder=disk / lab.new_path(client.name).name if disk else None)
    if client.exits:
        sample = meter.read(peer, patience_s(torrent))
    else:
        peer.await_data(torrent, patience_s(torrent))
        sample = Sample(peer.age_s(), peer.cpu_so_far_s(), peer.peak_rss_mib())
    lab.dismiss(peer)
    if disk:
        _sync(disk)
        sample = sample.noting({SYNCED_S: peer.age_s()})
    torrent.check(peer.folder)
    shutil.rmtree(peer.folder)
    scratch.unlink(missing_ok=True)
    return sample


def side_of(client: Client) -> Side:
    return "ours" if client.name == OURS.name else "rival"


def transfer(lab: Lab, torrent: Torrent, seeder: Client, leecher: Client, note: str = "",
             disk: Path | None = None) -> Contestant:
    """Measures the leecher. Each run has a new seeder, ready before the clock starts."""
    def run() -> Sample:
        source = lab.seed(seeder, torrent, folder=torrent.source, timeout_s=patience_s(torrent))
        sample = time_download(lab, leecher, torrent, disk=disk)
        lab.dismiss(source)
        return sample

    return Contestant(f"{seeder.name} to {leecher.name}{note}", torrent.size, run, side_of(leecher))
