"""The results of a run: printed as Markdown tables, and saved as JSON."""

import json
import operator
import statistics
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from lab.torrents import GIB, KIB, MIB

from .measure import Result, Side

FORMAT_VERSION = 1
RELATIONS = {"at least": operator.ge, "at most": operator.le, "below": operator.lt,
             "above": operator.gt}


def size_text(size: int) -> str:
    for unit, name in ((GIB, "GiB"), (MIB, "MiB")):
        if size >= unit:
            return f"{size / unit:.4g} {name}"
    return f"{size / KIB:.4g} KiB"


def _table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(head, *rows)]
    lines = [head, ["-" * width for width in widths], *rows]
    return "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)


@dataclass(frozen=True)
class Line:
    """One contestant's medians, and the time of each run."""

    row: str
    label: str
    side: Side
    size: int
    walls_s: list[float]
    cpu_s: float
    rss_mib: float
    notes: dict[str, float]

    @property
    def wall_s(self) -> float:
        return statistics.median(self.walls_s)

    @property
    def mb_per_s(self) -> float:
        return self.size / self.wall_s / 1e6

    def cells(self) -> list[str]:
        return [self.row, self.label, size_text(self.size) if self.size else "",
                str(len(self.walls_s)), f"{self.wall_s:.3f}",
                f"{min(self.walls_s):.3f} to {max(self.walls_s):.3f}",
                f"{self.mb_per_s:.1f}" if self.size else "", f"{self.cpu_s:.3f}",
                f"{self.rss_mib:.1f}",
                "; ".join(f"{value:.3g} {unit}" for unit, value in self.notes.items())]


@dataclass
class Report:
    machine: str
    results: list[Line] = field(default_factory=list)
    # The cells of the other two tables. The first is the row's name.
    rates: list[list[str]] = field(default_factory=list)
    targets: list[list[str]] = field(default_factory=list)

    def add_result(self, row: str, result: Result) -> None:
        median, who = result.median, result.contestant
        self.results.append(Line(row, who.label, who.side, who.size,
                                 [sample.wall_s for sample in result.samples], median.cpu_s,
                                 median.rss_mib, dict(median.notes)))

    def add_rate(self, row: str, label: str, rates: Sequence[float], busy: float,
                 rss_mib: float) -> None:
        self.rates.append([
            row, label, str(len(rates)), f"{statistics.median(rates):,.0f}",
            f"{min(rates):,.0f} to {max(rates):,.0f}", f"{busy:.0%}", f"{rss_mib:.1f}"])

    def add_target(self, row: str, what: str, value: float, relation: str, limit: float) -> None:
        verdict = "met" if RELATIONS[relation](value, limit) else "MISSED"
        self.targets.append([row, what, f"{value:.3g}", f"{relation} {limit:g}", verdict])

    def add_figure(self, row: str, what: str, value: str) -> None:
        self.targets.append([row, what, value, "", ""])

    def add_gap(self, row: str, reason: str, verdict: str) -> None:
        self.targets.append([row, reason, "", "", verdict])

    def save(self, path: Path) -> None:
        path.write_text(json.dumps({"version": FORMAT_VERSION, **asdict(self)}, indent=1) + "\n")

    @classmethod
    def load(cls, path: Path) -> "Report":
        """Raises OSError or ValueError."""
        try:
            saved = json.loads(path.read_text())
            if saved["version"] != FORMAT_VERSION:
                raise ValueError(f"its version is {saved['version']}, not {FORMAT_VERSION}")
            return cls(saved["machine"], [Line(**line) for line in saved["results"]],
                       saved["rates"], saved["targets"])
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{path} does not hold results from --save: {error}") from error

    def update(self, later: "Report") -> None:
        """Takes the rows of `later`, in place of any of the same name."""
        if later.machine != self.machine:
            raise ValueError(f"the results are from both {self.machine} and {later.machine}")
        rows = {line.row for line in later.results}
        rows |= {cells[0] for cells in later.rates + later.targets}
        self.results = [line for line in self.results if line.row not in rows] + later.results
        self.rates = [cells for cells in self.rates if cells[0] not in rows] + later.rates
        self.targets = [cells for cells in self.targets if cells[0] not in rows] + later.targets

    def __str__(self) -> str:
        return "\n".join(_table(head, rows) for head, rows in (
            (["Row", "Contestant", "Size", "Runs", "Wall s", "Range", "MB/s", "CPU s",
              "Peak RSS MiB", "Also"], [line.cells() for line in self.results]),
            (["Row", "Tracker", "Runs", "Announces/s", "Range", "Core used", "Peak RSS MiB"],
             self.rates),
            (["Row", "Measure", "Result", "Target", ""], self.targets)) if rows)
