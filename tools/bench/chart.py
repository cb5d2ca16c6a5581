"""Joins results saved with --save: prints their tables, and draws the throughput as an SVG.

A row in a later file replaces the same row in an earlier one.
"""

import argparse
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

from .report import Line, Report, size_text

TITLES = {
    "pair": "One seeder, one leecher",
    "cpu": "From a libtorrent seeder",
    "others": "Other rivals",
    "create": "Hashing a file",
    "seeding": "Seeding to other clients",
    "spread": "One seeder capped at 4 MiB/s, eight leechers",
    "far": "A seeder that answers after 100 ms",
    "shares": "Seeders with 50%, 50% and 100%",
    "crowd": "5 and 500 peers",
    "many": "Many small files",
    "fine": "16 KiB pieces",
    "coarse": "16 MiB pieces",
    "encrypted": "RC4 on both sides",
    "synced": "To a real disk, until exit",
    "portable": "Our portable SHA-1",
}
SIDES = {"ours": ("bittorrent", "#1565c0"), "rival": ("a rival", "#b0b7bf"),
         "limit": ("no protocol", "#e69f00")}

# In pixels.
MARGIN = 20
HEAD_HEIGHT = 84
LINE_HEIGHT = 18
PANEL_GAP = 16
LABEL_WIDTH = 190
BAR_WIDTH = 200
PANEL_WIDTH = LABEL_WIDTH + BAR_WIDTH + 60


def _text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{attributes}>{escape(words)}</text>'


def _bar(x: int, baseline: int, width: float, colour: str) -> str:
    return f'<rect x="{x}" y="{baseline - 10}" width="{width:.1f}" height="12" fill="{colour}"/>'


def _head(machine: str) -> Iterator[str]:
    yield _text(MARGIN, 30, "Throughput in MB/s: longer is better",
                ' font-size="17" font-weight="bold"')
    yield _text(MARGIN, 50, f"Loopback figures on {machine}, with each program's start included. "
                "Each panel has its own scale.")
    for number, (name, colour) in enumerate(SIDES.values()):
        yield _bar(MARGIN + 100 * number, 70, 12, colour)
        yield _text(MARGIN + 100 * number + 18, 70, name)


def _panel(lines: Sequence[Line], x: int, y: int) -> Iterator[str]:
    sizes = " and ".join(dict.fromkeys(size_text(line.size) for line in lines))
    yield _text(x, y, f"{TITLES[lines[0].row]}; {sizes}", ' font-weight="bold"')
    fastest = max(line.mb_per_s for line in lines)
    for line in lines:
        y += LINE_HEIGHT
        width = BAR_WIDTH * line.mb_per_s / fastest
        yield _text(x + LABEL_WIDTH - 8, y, line.label, ' text-anchor="end"')
        yield _bar(x + LABEL_WIDTH, y, width, SIDES[line.side][1])
        yield _text(x + LABEL_WIDTH + width + 5, y,
                    f"{line.mb_per_s:,.{1 if line.mb_per_s < 10 else 0}f}")


def draw(report: Report) -> str:
    """A panel for each row, in whichever of two columns is the shorter."""
    panels = [lines for row in TITLES
              if (lines := [line for line in report.results if line.row == row])]
    if not panels:
        raise ValueError(f"the results hold none of the rows {', '.join(TITLES)}")
    shapes = list(_head(report.machine))
    bottoms = [HEAD_HEIGHT, HEAD_HEIGHT]
    for lines in panels:
        column = bottoms.index(min(bottoms))
        shapes += _panel(lines, MARGIN + column * PANEL_WIDTH, bottoms[column] + LINE_HEIGHT)
        bottoms[column] += (1 + len(lines)) * LINE_HEIGHT + PANEL_GAP
    width, height = 2 * (MARGIN + PANEL_WIDTH), max(bottoms)
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" fill="#1f2328">',
        "<title>The throughput of bittorrent and its rivals</title>",
        '<rect width="100%" height="100%" fill="white"/>', *shapes, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench.chart", description=__doc__)
    parser.add_argument("results", type=Path, nargs="+")
    parser.add_argument("--output", type=Path, required=True, metavar="SVG")
    options = parser.parse_args()
    try:
        report, *later = map(Report.load, options.results)
        for other in later:
            report.update(other)
        options.output.write_text(draw(report))
    except (OSError, ValueError) as error:
        parser.exit(1, f"{parser.prog}: {error}\n")
    print(report, end="")


if __name__ == "__main__":
    main()
