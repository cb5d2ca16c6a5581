"""The parts of a man page that --help already holds. NAME.1.in has the rest."""

import os
import time
from collections.abc import Iterator
from pathlib import Path

from .help_text import Command, Option, Program

ESCAPES = str.maketrans({"\\": r"\e", "-": r"\-", "'": r"\(aq", "~": r"\(ti", '"': r"\(dq"})
# Within a line that begins with a macro, or would seem to.
ZERO_WIDTH = r"\&"


def text(words: str) -> str:
    return (ZERO_WIDTH if words.startswith(".") else "") + words.translate(ESCAPES)


def row(label: str, words: str) -> str:
    return f".TP\n{label}\n{text(words)}"


def option_row(option: Option) -> str:
    names = ", ".join(rf"\fB{text(spelling)}\fR" for spelling in option.spellings)
    value = rf"\fI{text(option.placeholder)}\fR" if option.placeholder else ""
    return row(f"{names} {value}".strip(), option.help)


def command_lines(command: Command, program: Program, common: list[Option]) -> Iterator[str]:
    yield f".SH {command.name.upper() or 'OPTIONS'}"
    if command.name:
        yield f"{text(command.summary)}\n.PP"
    if command.notes:
        yield text(command.notes)
    for heading, group in command.groups.items():
        first = next(c for c in program.commands if c.groups.get(heading) == group)
        if own := [option for option in group if option not in common]:
            yield f".SS {text(heading)}"
            if first is command or len(own) == 1:
                yield from map(option_row, own)
            else:
                yield f"As for\n.BR {first.name} ."


def parts(program: Program, version: str, prefix: Path) -> dict[str, str]:
    common = [option for option in program.commands[0].options
              if len(program.commands) > 1 and all(option in c.options for c in program.commands)]
    options = [".SH OPTIONS", "Every command takes these.", *map(option_row, common)] * bool(common)
    for command in program.commands:
        options += command_lines(command, program, common)
    summary = program.commands[0].summary
    date = time.gmtime(int(os.environ.get("SOURCE_DATE_EPOCH", time.time())))
    return {
        "TITLE": f'.TH {program.name.upper()} 1 {time.strftime("%F", date)} "bittorrent {version}"'
                 "\n.nh\n.ad l",
        "SUMMARY": text(summary[0].lower() + summary[1:].removesuffix(".")),
        "SYNOPSIS": "\n.br\n".join(f".B {text(program.name)}\n{text(c.synopsis.split(' ', 1)[1])}"
                                   for c in program.commands),
        "OPTIONS": "\n".join(options).replace(".PP\n.SS", ".SS"),
        "EXIT_CODES": "\n".join(row(rf"\fB{code}\fR", meaning)
                                for code, meaning in program.exit_codes.items()),
        "MANUAL": text(str(prefix / "share/doc/bittorrent")),
    }
