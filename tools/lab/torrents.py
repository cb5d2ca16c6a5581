"""Seeded payloads and their .torrent files, made without the program under test."""

import hashlib
import random
import shutil
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from urllib.parse import urlencode

from .process import Failure

KIB = 1024
MIB = 1024 * KIB
GIB = 1024 * MIB

# One file's size, or the size of each file by its path within the torrent's folder.
Layout = int | Mapping[str, int]


def bencode(value: object) -> bytes:
    if isinstance(value, int):
        return b"i%de" % value
    if isinstance(value, str):
        return bencode(value.encode())
    if isinstance(value, bytes):
        return b"%d:%s" % (len(value), value)
    if isinstance(value, dict):
        return b"d%se" % b"".join(bencode(key) + bencode(value[key]) for key in sorted(value))
    if isinstance(value, list):
        return b"l%se" % b"".join(map(bencode, value))
    raise TypeError(f"cannot bencode {value!r}")


def compare_files(expected: Path, actual: Path) -> None:
    if not actual.is_file():
        raise Failure(f"{actual} is missing")
    with expected.open("rb") as wanted, actual.open("rb") as found:
        offset = 0
        while (chunk := wanted.read(MIB)) == found.read(MIB):
            if not chunk:
                return
            offset += len(chunk)
    raise Failure(f"{actual} differs from {expected} in the MiB from byte {offset}")


def compare(expected: Path, actual: Path) -> None:
    """Fails unless two files, or two trees, have the same names and bytes."""
    if not expected.is_dir():
        compare_files(expected, actual)
        return
    wanted, found = ({path.relative_to(top) for path in top.rglob("*") if path.is_file()}
                     for top in (expected, actual))
    if wanted != found:
        raise Failure(f"{actual} lacks {sorted(map(str, wanted - found))[:5]} "
                      f"and has no need of {sorted(map(str, found - wanted))[:5]}")
    for path in wanted:
        compare_files(expected / path, actual / path)


@dataclass(frozen=True)
class Torrent:
    path: Path
    source: Path  # the folder that holds the true payload, under `name`
    name: str
    files: Mapping[str, int]  # sizes in the torrent's order, by path from `source`
    piece_length: int
    info: bytes

    @property
    def info_hash(self) -> bytes:
        return hashlib.sha1(self.info).digest()

    @property
    def size(self) -> int:
        return sum(self.files.values())

    @property
    def pieces(self) -> range:
        return range(-(-self.size // self.piece_length))

    @property
    def hashes(self) -> bytes:
        """Each piece's SHA-1, end to end."""
        size = 20 * len(self.pieces)
        return self.info.partition(b"6:pieces%d:" % size)[2][:size]

    @cached_property
    def payload(self) -> bytes:
        """All files end to end, in memory."""
        return self._read(self.source)

    def piece(self, index: int) -> bytes:
        return self.payload[index * self.piece_length:(index + 1) * self.piece_length]

    def magnet(self, *peers: object, **parameters: str) -> str:
        """A link with the hash, each of `peers` as x.pe, and nothing else but `parameters`."""
        pairs = [("xt", f"urn:btih:{self.info_hash.hex()}"), *parameters.items(),
                 *(("x.pe", str(peer)) for peer in peers)]
        return "magnet:?" + urlencode(pairs, safe=":,")

    def with_trackers(self, path: Path, trackers: Sequence[str]) -> "Torrent":
        """Writes the same content's .torrent at `path`, with a tier for each tracker."""
        head: dict[str, object] = {"announce": trackers[0]} if trackers else {}
        if len(trackers) > 1:
            head["announce-list"] = [[url] for url in trackers]
        path.write_bytes(bencode(head)[:-1] + b"4:info" + self.info + b"e")
        return replace(self, path=path)

    def copy_to(self, folder: Path) -> None:
        for name in self.files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.source / name, folder / name)

    def copy_pieces_to(self, folder: Path, pieces: Container[int]) -> None:
        """Writes files of full size, with zeros in place of every other piece."""
        kept = b"".join(self.piece(index) if index in pieces else bytes(self.piece_length)
                        for index in self.pieces)
        offset = 0
        for name, size in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(kept[offset:offset + size])
            offset += size

    def pieces_in(self, folder: Path) -> set[int]:
        """The pieces whose bytes are right in `folder`."""
        found = self._read(folder)
        return {index for index in self.pieces
                if found.startswith(self.piece(index), index * self.piece_length)}

    def check(self, folder: Path) -> None:
        compare(self.source / self.name, folder / self.name)

    def _read(self, folder: Path) -> bytes:
        return b"".join(
            ((folder / name).read_bytes() if (folder / name).is_file() else b"")[:size]
            .ljust(size, b"\0") for name, size in self.files.items())


def _write_files(folder: Path, files: Mapping[str, int], seed: str) -> Iterator[bytes]:
    """Yields every byte that it writes."""
    generator = random.Random(seed)
    for name, size in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("wb") as file:
            for offset in range(0, size, MIB):
                chunk = generator.randbytes(min(MIB, size - offset))
                file.write(chunk)
                yield chunk


def _hash_pieces(chunks: Iterator[bytes], piece_length: int) -> bytes:
    hashes = []
    pending = bytearray()
    for chunk in chunks:
        pending += chunk
        while len(pending) >= piece_length:
            hashes.append(hashlib.sha1(pending[:piece_length]).digest())
            del pending[:piece_length]
    if pending:
        hashes.append(hashlib.sha1(pending).digest())
    return b"".join(hashes)


def make_torrent(source: Path, name: str, layout: Layout, piece_length: int,
                 trackers: Sequence[str], private: bool = False) -> Torrent:
    """Writes the payload in `source` and the .torrent beside that. `name` seeds the bytes."""
    info: dict[str, object] = {"name": name, "piece length": piece_length}
    if private:
        info["private"] = 1
    if isinstance(layout, int):
        files = {name: layout}
        info["length"] = layout
    else:
        files = {f"{name}/{path}": size for path, size in layout.items()}
        info["files"] = [{"length": size, "path": path.split("/")}
                         for path, size in layout.items()]
    info["pieces"] = _hash_pieces(_write_files(source, files, name), piece_length)
    path = Path(f"{source}.torrent")
    torrent = Torrent(path, source, name, files, piece_length, bencode(info))
    return torrent.with_trackers(path, trackers)
