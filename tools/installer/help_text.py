"""Reads what a program's --help says, as src/options/help.c lays it out."""

import re
import subprocess
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

SPELLING = re.compile(r"(?:-(\w), )?(?:--([a-z][a-z0-9-]*))? ?(\S*)")
# A row's text goes on in lines that begin further right than any label does.
ROW = re.compile(r"^ {2,6}(\S.*?)(?: {2,}|\n {7,})(.*(?:\n {7,}.*)*)", re.MULTILINE)


@dataclass(frozen=True)
class Option:
    letter: str
    name: str  # empty for a bare argument
    placeholder: str  # empty for a flag; choices have | between them
    help: str

    @property
    def spellings(self) -> list[str]:
        return [dashes + word for dashes, word in (("-", self.letter), ("--", self.name)) if word]


@dataclass
class Command:
    name: str  # empty if the program has no commands
    synopsis: str  # begins with the program's name
    summary: str
    groups: dict[str, list[Option]] = field(default_factory=dict)
    notes: str = ""

    @property
    def options(self) -> list[Option]:
        return [option for group in self.groups.values() for option in group]


@dataclass(frozen=True)
class Program:
    name: str
    commands: list[Command]  # the first runs when none is named
    exit_codes: dict[str, str]


def unwrapped(text: str) -> str:
    return " ".join(text.split())


def paragraphs(*command: str | Path) -> list[str]:
    text = subprocess.run([*command, "--help"], check=True, stdout=subprocess.PIPE, text=True)
    return text.stdout.strip().split("\n\n")


def tables(page: list[str]) -> dict[str, dict[str, str]]:
    """Each heading's rows, as label and text."""
    return {heading[1]: {label: unwrapped(text) for label, text in ROW.findall(paragraph)}
            for paragraph in page if (heading := re.match(r"(.*):\n  ", paragraph))}


def read_option(label: str, text: str) -> Option:
    spelling = SPELLING.fullmatch(label)
    if not spelling:
        raise ValueError(f'"{label}" in --help is no option')
    letter, name, placeholder = spelling.groups("")
    return Option(letter, name, placeholder, text)


def read_command(name: str, page: list[str]) -> Command:
    usage, summary, *rest = page
    command = Command(name, usage.removeprefix("Usage: "), unwrapped(summary))
    for heading, rows in tables(rest).items():
        if heading != "Exit codes":
            command.groups[heading] = [read_option(*row) for row in rows.items()]
    command.notes = " ".join(unwrapped(text) for text in rest if not tables([text]))
    return command


@cache
def read(program: Path) -> Program:
    page = paragraphs(program)
    overview = tables(page)
    names = [name for heading in overview if heading.startswith("Commands")
             for name in overview[heading]]
    commands = [read_command(name, paragraphs(program, name)) for name in names]
    return Program(program.name, commands or [read_command("", page)],
                   overview.get("Exit codes", {}))
