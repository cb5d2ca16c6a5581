"""Each client, set to take nothing but RC4, whoever dials."""

from dataclasses import replace
from pathlib import Path

from .biglybt import BIGLYBT, ENCRYPTED_BIGLYBT
from .clients import ARIA2C, LIBTORRENT, OURS, TRANSMISSION, Client, Job
from .process import Argument


def _libtorrent(job: Job) -> list[Argument]:
    python, _, *arguments = LIBTORRENT.command(job)
    tools = Path(__file__).resolve().parents[1]
    return ["env", f"PYTHONPATH={tools}", python, "-m", "lab.libtorrent_encrypted", *arguments]


def _transmission(job: Job) -> list[Argument]:
    return ["-er" if word == "-et" else word for word in TRANSMISSION.command(job)]


_COMMANDS = {
    OURS: OURS.given("--encryption", "require").command,
    ARIA2C: ARIA2C.given("--bt-force-encryption").command,
    LIBTORRENT: _libtorrent,
    TRANSMISSION: _transmission,
    BIGLYBT: ENCRYPTED_BIGLYBT.command,
}


def requiring_encryption(client: Client) -> Client:
    return replace(client, command=_COMMANDS[client])
