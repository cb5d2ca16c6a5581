"""Telling from outside when a download is whole, for clients that stay. Some tell the tracker
only many seconds later."""

import os
from itertools import chain
from pathlib import Path

from .torrents import KIB, Torrent

BLOCK_SIZE = 16 * KIB
PROBE_SIZE = 16


class Arrival:
    """Compares a few bytes of every block, going on from the first that was missing."""

    def __init__(self, torrent: Torrent, folder: Path) -> None:
        self._torrent = torrent
        self._folder = folder
        self._names = list(torrent.files)[::-1]
        self._offset = 0

    def whole(self) -> bool:
        while self._names and self._holds(self._names[-1]):
            self._names.pop()
            self._offset = 0
        return not self._names

    def _holds(self, name: str) -> bool:
        if not (self._folder / name).exists():
            return False
        last = max(0, self._torrent.files[name] - PROBE_SIZE)
        with (open(self._torrent.source / name, "rb", buffering=0) as wanted,
              open(self._folder / name, "rb", buffering=0) as found):
            for self._offset in chain(range(self._offset, last, BLOCK_SIZE), [last]):
                if (os.pread(found.fileno(), PROBE_SIZE, self._offset) !=
                        os.pread(wanted.fileno(), PROBE_SIZE, self._offset)):
                    return False
        return True
