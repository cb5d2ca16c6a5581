"""The tables that the benchmark prints, in Markdown."""

import operator
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field

from lab.torrents import GIB, KIB, MIB

from .measure import Result

RELATIONS = {"at least": operator.ge, "at most": operator.le, "below": operator.lt}


def size_text(size: int) -> str:
    for unit, name in ((GIB, "GiB"), (MIB, "MiB")):
        if size >= unit:
            return f"{size / unit:.4g} {name}"
    return f"{size / KIB:.4g} KiB"


def _table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(head, *rows)]
    lines = [head, ["-" * width for width in widths], *rows]
    return "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)


@dataclass
class Report:
    _results: list[list[str]] = field(default_factory=list)
    _rates: list[list[str]] = field(default_factory=list)
    _targets: list[list[str]] = field(default_factory=list)

    def add_result(self, row: str, result: Result) -> None:
        median, size = result.median, result.contestant.size
        walls = [sample.wall_s for sample in result.samples]
        self._results.append([
            row, result.contestant.label, size_text(size) if size else "", str(len(walls)),
            f"{median.wall_s:.3f}", f"{min(walls):.3f} to {max(walls):.3f}",
            f"{size / median.wall_s / 1e6:.1f}" if size else "",
            f"{median.cpu_s:.3f}", f"{median.rss_mib:.1f}"])

    def add_rate(self, row: str, label: str, rates: Sequence[float], busy: float,
                 rss_mib: float) -> None:
        self._rates.append([
            row, label, str(len(rates)), f"{statistics.median(rates):,.0f}",
            f"{min(rates):,.0f} to {max(rates):,.0f}", f"{busy:.0%}", f"{rss_mib:.1f}"])

    def add_target(self, row: str, what: str, value: float, relation: str, limit: float) -> None:
        verdict = "met" if RELATIONS[relation](value, limit) else "MISSED"
        self._targets.append([row, what, f"{value:.3g}", f"{relation} {limit:g}", verdict])

    def add_figure(self, row: str, what: str, value: str) -> None:
        self._targets.append([row, what, value, "", ""])

    def add_gap(self, row: str, reason: str, verdict: str) -> None:
        self._targets.append([row, reason, "", "", verdict])

    def __str__(self) -> str:
        return "\n".join(_table(head, rows) for head, rows in (
            (["Row", "Contestant", "Size", "Runs", "Wall s", "Range", "MB/s", "CPU s",
              "Peak RSS MiB"], self._results),
            (["Row", "Tracker", "Runs", "Announces/s", "Range", "Core used", "Peak RSS MiB"],
             self._rates),
            (["Row", "Measure", "Result", "Target", ""], self._targets)) if rows)
