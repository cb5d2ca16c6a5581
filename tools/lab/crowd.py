"""The many light peers of tools/crowd, for a torrent of one file in an isolated lab."""

import ipaddress
import time

from . import namespace
from .clients import Host
from .process import Argument, Failure, Process, require_program
from .swarm import Lab
from .torrents import Torrent

CROWD = "peer-crowd"
FIRST_ADDRESS = ipaddress.IPv4Address("10.77.4.1")
PREFIX_BITS = 22
PORT = 21000


def _start(lab: Lab, role: str, torrent: Torrent, count: int, *more: Argument) -> Process:
    assert lab.isolated
    require_program(CROWD)
    namespace.add_address(str(FIRST_ADDRESS), PREFIX_BITS)
    return lab.start(CROWD, role, torrent.source / torrent.name, torrent.piece_length,
                     torrent.info_hash.hex(), str(FIRST_ADDRESS), count, *more)


class Seeders:
    """Seeders that the lab's tracker hands out, for one download. They delay every answer, and
    unchoke nobody until each of them has a peer."""

    def __init__(self, lab: Lab, torrent: Torrent, count: int, delay_ms: int = 0) -> None:
        self._lab = lab
        self._addresses = [str(FIRST_ADDRESS + number) for number in range(count)]
        self.process = _start(lab, "seed", torrent, count, PORT, delay_ms)
        self.process.wait_until(lambda: self.process.stdout, "the crowd to listen")
        for address in self._addresses:
            lab.tracker.enlist(torrent.info_hash, address, PORT)

    def _lines(self, kind: str) -> list[list[int]]:
        lines = map(str.split, self.process.stdout.splitlines())
        return [list(map(int, words[1:])) for words in lines if words[0] == kind]

    def gathered_ago_s(self) -> float:
        """The time since all were first connected at once."""
        if not (times := self._lines("gathered")):
            raise Failure(f"the {len(self._addresses)} seeders were never all connected at once")
        return time.monotonic() - times[0][0] / 1000

    def served(self) -> int:
        """How many have sent data."""
        return max((served for served, in self._lines("served")), default=0)

    def close(self) -> None:
        if not self.process.running():
            raise Failure(f"the crowd ended by itself\n{self.process.report()}")
        self.process.kill()
        for address in self._addresses:
            self._lab.tracker.forget(address)


def leech(lab: Lab, torrent: Torrent, count: int, seeder: Host,
          timeout_s: float) -> tuple[float, float]:
    """Each of `count` leechers fetches a share and compares it. Fails unless all stay connected.
    Returns the seconds from the first dial until all were connected, and until all had finished."""
    process = _start(lab, "leech", torrent, count, seeder.port, seeder.address)
    process.succeed(timeout_s)
    gathered_ms, finished_ms = map(int, process.stdout.split())
    return gathered_ms / 1000, finished_ms / 1000
