"""The command line that makes each client seed or download, on its best settings."""

import importlib.util
import json
import os
import shutil
import socket
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from .process import Argument

PROGRAM = Path(os.environ.get("BITTORRENT", "bittorrent")).absolute()
# For use outside a namespace. On loopback too, local discovery would join up separate labs.
STAY_HOME = ("--no-dht", "--no-lsd", "--no-portmap")


@dataclass(frozen=True)
class Host:
    address: str
    port: int

    def __str__(self) -> str:
        return f"{self.address}:{self.port}"

    def listening(self) -> bool:
        """Asks the kernel, since a trial connection would count as a peer."""
        address = int.from_bytes(socket.inet_aton(self.address), sys.byteorder)
        listener = f" {address:08X}:{self.port:04X} 00000000:0000 0A "
        return listener in Path("/proc/thread-self/net/tcp").read_text()


@dataclass(frozen=True)
class Job:
    torrent: Path | str  # a string is a magnet or a URL
    folder: Path
    host: Host
    seed: bool  # check what is there and stay; otherwise exit once the download is whole
    isolated: bool = False  # in a namespace with no way out


@dataclass(frozen=True)
class Client:
    name: str
    command: Callable[[Job], list[Argument]]
    installed: Callable[[], object]
    needs_namespace: bool = False
    exits: bool = True  # by itself, once the download is whole

    def given(self, *options: Argument) -> "Client":
        return replace(self, command=lambda job: [*self.command(job), *options])

    def under(self, variable: str) -> "Client":
        """With NAME=VALUE in its environment."""
        return replace(self, command=lambda job: ["env", variable, *self.command(job)])


def _ours(job: Job) -> list[Argument]:
    return [PROGRAM, "-t", job.torrent, "-o", job.folder, "--bind", job.host.address,
            "-p", job.host.port, *(["--seed"] if job.seed else []),
            *([] if job.isolated else STAY_HOME)]


def _aria2c(job: Job) -> list[Argument]:
    role = ["--check-integrity", "--seed-ratio=0.0"] if job.seed else ["--seed-time=0"]
    return ["aria2c", "--no-conf", f"--interface={job.host.address}", "--disable-ipv6",
            f"--listen-port={job.host.port}", "--enable-dht=false", "--enable-dht6=false",
            "--bt-enable-lpd=false", "--enable-peer-exchange=false", "--file-allocation=none",
            "--enable-color=false", "--show-console-readout=false", f"--dir={job.folder}",
            *role, job.torrent]


def _libtorrent(job: Job) -> list[Argument]:
    return [sys.executable, Path(__file__).with_name("libtorrent_peer.py"), job.torrent,
            job.folder, job.host.address, job.host.port, *(["--seed"] if job.seed else [])]


def _transmission(job: Job) -> list[Argument]:
    config = Path(job.torrent).with_name(f"transmission-{job.host.address}")
    config.mkdir()
    (config / "settings.json").write_text(json.dumps({
        "bind-address-ipv4": job.host.address, "dht-enabled": False, "lpd-enabled": False,
        "utp-enabled": False, "pex-enabled": False, "rename-partial-files": False}))
    command: list[Argument] = ["transmission-cli", "-M", "-et", "-g", config, "-w", job.folder,
                               "-p", job.host.port, job.torrent]
    if job.seed:
        return command
    # It has no option to exit when done, but runs a script then.
    finish = config / "finish"
    finish.write_text('#!/bin/sh\nkill -INT "$PPID"\n')
    finish.chmod(0o755)
    return [*command, "-f", finish]


OURS = Client("bittorrent", _ours, lambda: True)
ARIA2C = Client("aria2c", _aria2c, lambda: shutil.which("aria2c"))
LIBTORRENT = Client("libtorrent", _libtorrent, lambda: importlib.util.find_spec("libtorrent"),
                    needs_namespace=True)
TRANSMISSION = Client("transmission", _transmission, lambda: shutil.which("transmission-cli"),
                      needs_namespace=True)
