"""What a row works with. A row is a function that takes a Bench, listed in its module's ROWS."""

import math
import shutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from lab.biglybt import BIGLYBT
from lab.clients import ARIA2C, LIBTORRENT, OURS, TRANSMISSION, Client
from lab.process import Unavailable
from lab.swarm import Lab
from lab.torrents import GIB, KIB, Torrent

from .measure import Contestant, Sample, race
from .report import Report, size_text

FULL_SIZE = 2 * GIB
PIECE_LENGTH = 256 * KIB
RSS_LIMIT_MIB = 48
FEW_RUNS = 3
PORTABLE_SHA1 = "BITTORRENT_SHA1=portable"

# Stands for a contestant that was left out. A target that depends on it is not reported.
ABSENT = Sample(math.nan, math.nan, math.nan)


def least(values: Iterable[float]) -> float:
    return min((value for value in values if not math.isnan(value)), default=math.nan)


@dataclass(frozen=True)
class Bench:
    row: str
    lab: Lab  # in /dev/shm
    size: int
    runs: int
    disk: Path
    report: Report
    with_slow_rivals: bool
    only: str  # what a contestant's label must hold for it to run

    @property
    def quarter(self) -> int:
        return self.size // 4

    def slow_rivals(self) -> list[Client]:
        wanted = (TRANSMISSION, BIGLYBT) if self.with_slow_rivals else ()
        for client in wanted:
            if not client.installed():
                self.report.add_gap(self.row, f"{client.name} is not installed", "left out")
        return [client for client in wanted if client.installed()]

    def race(self, *contestants: Contestant, most_runs: int | None = None) -> list[Sample]:
        """Records the results and returns their medians."""
        chosen = [contestant for contestant in contestants if self.only in contestant.label]
        medians = {}
        for result in race(chosen, min(self.runs, most_runs or self.runs)):
            self.report.add_result(self.row, result)
            medians[result.contestant] = result.median
        return [medians.get(contestant, ABSENT) for contestant in contestants]

    def race_slow(self, enter: Callable[[Client], Contestant]) -> list[Sample]:
        return [self.race(enter(client), most_runs=1)[0] for client in self.slow_rivals()]

    def race_all(self, enter: Callable[[Client], Contestant]) -> tuple[Sample, list[Sample]]:
        """Enters every client. Returns our median, and libtorrent's, aria2c's and the others'."""
        ours, *rivals = self.race(*map(enter, (OURS, LIBTORRENT, ARIA2C)))
        return ours, rivals + self.race_slow(enter)

    def target(self, what: str, value: float, relation: str, limit: float) -> None:
        if not math.isnan(value):
            self.report.add_target(self.row, what, value, relation, limit)

    def target_lead(self, who: str, ours_s: float, rivals_s: Iterable[float]) -> None:
        self.target(f"{who}: speed, as a multiple of the fastest rival's", least(rivals_s) / ours_s,
                    "above", 1)


Row = Callable[[Bench], None]


def by_name(*rows: Row) -> dict[str, Row]:
    return {row.__name__: row for row in rows}


def require_room(folder: Path, size: int) -> None:
    if (free := shutil.disk_usage(folder).free) < size:
        raise Unavailable(f"needs {size_text(size)} in {folder}, which has {size_text(free)}")


def payload(lab: Lab, size: int, piece_length: int = PIECE_LENGTH) -> Torrent:
    require_room(lab.folder.parent, size * 21 // 10)
    return lab.torrent(size, piece_length)
