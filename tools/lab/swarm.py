"""One experiment's folder, addresses, tracker and processes, all cleared away together."""

import contextlib
import itertools
import os
import socket
import tempfile
from collections.abc import Container, Sequence
from functools import cached_property
from pathlib import Path

from . import namespace
from .arrival import Arrival
from .clients import Client, Host, Job
from .process import TIMEOUT_S, Argument, Failure, Process, Unavailable, tail
from .scripted import Conduct, ScriptedSeeder, honest
from .torrents import KIB, Layout, Torrent, make_torrent
from .tracker import Tracker

# Below the range from which the kernel picks, so that no connection takes one meanwhile.
PORTS = range(21000, 22000)


class Peer(Process):
    """A client at work on one torrent."""

    def __init__(self, command: Sequence[Argument], stem: Path, job: Job) -> None:
        super().__init__(command, stem)
        self.host = job.host
        self.folder = job.folder

    def report(self) -> str:
        return super().report() + tail(self.folder / "bittorrent.log")

    def await_data(self, torrent: Torrent, timeout_s: float = TIMEOUT_S) -> None:
        self.wait_until(Arrival(torrent, self.folder).whole, f"{self.name} to finish", timeout_s)


class Lab(contextlib.ExitStack):
    """Every peer gets an address of its own, since clients tell and ban peers by address.

    The addresses are in a loopback network named after this process, so that labs can run side
    by side; or, if `isolated`, in a namespace that this process enters for good."""

    def __init__(self, isolated: bool = False, parent: Path | None = None) -> None:
        super().__init__()
        if isolated:
            namespace.enter()
        self.isolated = isolated
        self.folder = Path(self.enter_context(
            tempfile.TemporaryDirectory(prefix="bittorrent-lab-", dir=parent)))
        self.processes: list[Process] = []
        high, low = divmod(os.getpid() % (254 * 256), 256)
        self._network = namespace.NETWORK if isolated else f"127.{high + 1}.{low}"
        self._hosts = itertools.cycle(range(1, namespace.LAST_HOST + 1))
        self._serial = itertools.count(1)

    def new_path(self, name: str) -> Path:
        return self.folder / f"{name}-{next(self._serial)}"

    def use_distant_addresses(self) -> None:
        """For every host from here on."""
        assert self.isolated
        self._network = namespace.DISTANT_NETWORK

    def new_host(self) -> Host:
        address = f"{self._network}.{next(self._hosts)}"
        if self.isolated:
            namespace.add_address(address)
        for port in PORTS:
            with socket.socket() as probe, contextlib.suppress(OSError):
                probe.bind((address, port))
                return Host(address, port)
        raise Failure(f"no free port on {address}")

    @cached_property
    def tracker(self) -> Tracker:
        return self.enter_context(contextlib.closing(Tracker(self.new_host().address)))

    def torrent(self, layout: Layout, piece_length: int = 64 * KIB, name: str = "payload",
                trackers: Sequence[str] | None = None, private: bool = False) -> Torrent:
        """Unless `trackers` is given, the torrent names this lab's tracker."""
        urls = [self.tracker.url] if trackers is None else trackers
        return make_torrent(self.new_path("source"), name, layout, piece_length, urls, private)

    def disk(self, size: int) -> Path:
        """A folder that holds no more than `size` bytes."""
        assert self.isolated
        folder = self.new_path("disk")
        namespace.mount_disk(folder, size)
        self.callback(namespace.unmount_disk, folder)
        return folder

    def start(self, *command: Argument) -> Process:
        process = Process(command, self.new_path(Path(str(command[0])).name))
        self._own(process)
        return process

    def join(self, client: Client, torrent: Path | str, *options: Argument,
             folder: Path | None = None, seed: bool = False,
             through: Sequence[Argument] = ()) -> Peer:
        """Starts a client, by way of the command `through` if there is one."""
        if not client.installed():
            raise Unavailable(f"{client.name} is not installed")
        assert self.isolated or not client.needs_namespace, f"{client.name} needs a namespace"
        stem = self.new_path(client.name)
        job = Job(torrent, folder or stem, self.new_host(), seed, self.isolated)
        peer = Peer([*through, *client.command(job), *options], stem, job)
        self._own(peer)
        return peer

    def seed(self, client: Client, torrent: Torrent, *options: Argument,
             folder: Path | None = None, timeout_s: float = TIMEOUT_S) -> Peer:
        """Seeds `folder`, or a copy of the payload. Returns once the seeder can be found: when
        it has announced to this lab's tracker, or when it listens if the torrent has another."""
        if folder is None:
            folder = self.new_path("copy")
            torrent.copy_to(folder)
        peer = self.join(client, torrent.path, *options, folder=folder, seed=True)
        peer.wait_until(peer.host.listening, f"{peer.name} to listen", timeout_s)
        if self.tracker.url.encode() in torrent.path.read_bytes():
            peer.wait_until(lambda: self.tracker.heard_from(peer.host.address),
                            f"{peer.name} to announce", timeout_s)
        return peer

    def download(self, client: Client, torrent: Torrent, *options: Argument,
                 folder: Path | None = None, through: Sequence[Argument] = ()) -> Peer:
        """Runs a download to its end, and compares every byte."""
        peer = self.join(client, torrent.path, *options, folder=folder, through=through)
        if client.exits:
            peer.succeed()
        else:
            peer.await_data(torrent)
        torrent.check(peer.folder)
        return peer

    def dismiss(self, peer: Peer) -> None:
        peer.kill()
        self.tracker.forget(peer.host.address)

    def scripted(self, torrent: Torrent, conduct: Conduct = honest,
                 pieces: Container[int] | None = None, pause_s: float = 0,
                 seed: int = 1) -> ScriptedSeeder:
        """A seeder that announces nowhere: give its `host` to --peer."""
        seeder = ScriptedSeeder(self.new_host().address, torrent, conduct, pieces, pause_s, seed)
        return self.enter_context(contextlib.closing(seeder))

    def _own(self, process: Process) -> None:
        self.processes.append(process)
        self.callback(process.kill)
