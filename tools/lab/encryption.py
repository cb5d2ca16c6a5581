"""The other clients, set to take nothing but RC4, whoever dials."""

from dataclasses import replace
from pathlib import Path

from .clients import ARIA2C, LIBTORRENT, TRANSMISSION, Client, Job
from .process import Argument


def _aria2c(job: Job) -> list[Argument]:
    return [*ARIA2C.command(job), "--bt-force-encryption"]


def _libtorrent(job: Job) -> list[Argument]:
    python, _, *arguments = LIBTORRENT.command(job)
    tools = Path(__file__).resolve().parents[1]
    return ["env", f"PYTHONPATH={tools}", python, "-m", "lab.libtorrent_encrypted", *arguments]


def _transmission(job: Job) -> list[Argument]:
    return ["-er" if word == "-et" else word for word in TRANSMISSION.command(job)]


_COMMANDS = {ARIA2C: _aria2c, LIBTORRENT: _libtorrent, TRANSMISSION: _transmission}


def requiring_encryption(client: Client) -> Client:
    return replace(client, command=_COMMANDS[client])
