"""Races whole processes, from launch to exit, and prints tables of medians.

It fails if a contestant does, or if any byte is wrong. A missed target is only reported.
"""

import argparse
import contextlib
import os
import re
import signal
import sys
from collections.abc import Iterator
from pathlib import Path

from lab.process import Failure, Unavailable
from lab.swarm import Lab
from lab.torrents import GIB, KIB, MIB

from . import (cluster_rows, crowd_rows, daemon_rows, growth_rows, hashing_rows, pacing_rows,
               pair_rows, shape_rows, swarm_rows, tracker_rows)
from .report import Report, size_text
from .row import FULL_SIZE, Bench

ROWS = (pair_rows.ROWS | hashing_rows.ROWS | swarm_rows.ROWS | crowd_rows.ROWS | shape_rows.ROWS |
        growth_rows.ROWS | pacing_rows.ROWS | tracker_rows.ROWS | cluster_rows.ROWS |
        daemon_rows.ROWS)
NOTABLE_THEFT = 0.03
UNITS = {"K": KIB, "M": MIB, "G": GIB}


def parse_size(text: str) -> int:
    if not (match := re.fullmatch(r"([1-9]\d*)([KMG])", text.upper())):
        raise argparse.ArgumentTypeError(f"{text} is not a size such as 512M or 2G")
    return int(match[1]) * UNITS[match[2]]


def parse_rows(text: str) -> list[str]:
    if unknown := [name for name in text.split(",") if name not in ROWS]:
        raise argparse.ArgumentTypeError(f"no row {unknown[0]}; there are {', '.join(ROWS)}")
    return text.split(",")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bench", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="rows:\n" + "\n".join(f"  {name:11}{row.__doc__}" for name, row in ROWS.items()))
    parser.add_argument("--rows", type=parse_rows, action="extend", help="default: all")
    parser.add_argument("--size", type=parse_size, default=FULL_SIZE, help="default: 2G")
    parser.add_argument("--runs", type=int, default=5, help="default: %(default)s")
    parser.add_argument("--disk", type=Path, default=Path("/var/tmp"),
                        help="a folder on a real disk (default: %(default)s)")
    parser.add_argument("--no-slow", action="store_true",
                        help="leave out Transmission and BiglyBT")
    parser.add_argument("--only", default="", metavar="TEXT",
                        help="run only the contestants whose names hold this")
    parser.add_argument("--save", type=Path, metavar="FILE",
                        help="write the results as JSON after each row, for bench.chart")
    options = parser.parse_args()
    if options.runs < 1:
        parser.error("--runs must be at least 1")
    if not options.disk.is_dir():
        parser.error(f"{options.disk} is not a folder")
    if options.save and not options.save.parent.is_dir():
        parser.error(f"{options.save.parent} is not a folder")
    return options


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else os.uname().machine}"


def read_ticks() -> tuple[int, int]:
    """The processor time that the host kept from this virtual machine, and all of it."""
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return ticks[7], sum(ticks)


@contextlib.contextmanager
def noting_theft(row: str, report: Report) -> Iterator[None]:
    stolen_before, all_before = read_ticks()
    yield
    stolen_after, all_after = read_ticks()
    share = (stolen_after - stolen_before) / max(1, all_after - all_before)
    if share >= NOTABLE_THEFT:
        report.add_figure(row, "processor time that the host took; run it again", f"{share:.0%}")


def run_row(name: str, options: argparse.Namespace, report: Report) -> bool:
    """Returns whether the row got by without a failure."""
    print(f"{name}: {ROWS[name].__doc__}", file=sys.stderr)
    try:
        with noting_theft(name, report), Lab(isolated=True, parent=Path("/dev/shm")) as lab:
            ROWS[name](Bench(name, lab, options.size, options.runs, options.disk.resolve(), report,
                             not options.no_slow, options.only))
    except Unavailable as reason:
        report.add_gap(name, str(reason), "skipped")
    except Failure as failure:
        print(failure, file=sys.stderr)
        report.add_gap(name, str(failure).partition("\n")[0], "FAILED")
        return False
    finally:
        if options.save:
            report.save(options.save)
    return True


def main() -> int:
    options = parse_options()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    report = Report(describe_machine())
    try:
        outcomes = [run_row(name, options, report) for name in options.rows or ROWS]
    except KeyboardInterrupt:
        outcomes = [False]
    scale = "" if options.size == FULL_SIZE else f" The targets are set for {size_text(FULL_SIZE)}."
    print(f"\nMedians on {report.machine}.{scale}\n\n{report}", end="")
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
