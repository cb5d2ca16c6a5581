"""Seeders that run in threads, behave as told, and record what they were asked."""

import contextlib
import random
import socket
import socketserver
import struct
import threading
import time
from collections.abc import Callable, Container
from typing import BinaryIO

from .clients import Host
from .torrents import Torrent

PROTOCOL = b"\x13BitTorrent protocol"
HANDSHAKE_BYTES = 68
UNCHOKE, BITFIELD, REQUEST, PIECE = 1, 5, 6, 7

# Turns the true block into the one to send. None sends nothing; HangUp ends the connection.
Conduct = Callable[[bytes, random.Random], bytes | None]


class HangUp(Exception):
    """Ends the connection halfway through a block."""


def honest(block: bytes, chance: random.Random) -> bytes:
    return block


def silent(block: bytes, chance: random.Random) -> None:
    return None


def corrupt(block: bytes, chance: random.Random) -> bytes:
    """Flips one bit in a third of the blocks."""
    changed = bytearray(block)
    if chance.randrange(3) == 0:
        changed[chance.randrange(len(block))] ^= 1
    return bytes(changed)


def vanishing(block: bytes, chance: random.Random) -> bytes:
    if chance.randrange(8) == 0:
        raise HangUp
    return block


def _message(kind: int, body: bytes = b"") -> bytes:
    return struct.pack(">IB", 1 + len(body), kind) + body


def _read(stream: BinaryIO, size: int) -> bytes:
    if len(data := stream.read(size)) < size:
        raise HangUp
    return data


class ScriptedSeeder(socketserver.ThreadingTCPServer):
    """Offers `pieces` (by default all), unchokes at once and pauses before each block."""

    daemon_threads = True

    def __init__(self, address: str, torrent: Torrent, conduct: Conduct = honest,
                 pieces: Container[int] | None = None, pause_s: float = 0, seed: int = 1) -> None:
        super().__init__((address, 0), socketserver.BaseRequestHandler)
        self.host = Host(address, self.server_address[1])
        self.requested: set[int] = set()
        self.blocks_sent = 0
        self._torrent = torrent
        self._conduct = conduct
        self._pieces = torrent.pieces if pieces is None else pieces
        self._pause_s = pause_s
        self._chance = random.Random(seed)
        self._greeting = self._make_greeting()
        # A silent peer needs no payload, and may stand in for one too large to hold.
        self._payload = b"" if conduct is silent else torrent.payload
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()

    def finish_request(self, request: object, client_address: object) -> None:
        assert isinstance(request, socket.socket)
        request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(HangUp, ConnectionError), request.makefile("rb") as stream:
            if _read(stream, len(PROTOCOL)) != PROTOCOL:
                return
            _read(stream, HANDSHAKE_BYTES - len(PROTOCOL))
            request.sendall(self._greeting)
            while True:
                message = _read(stream, int.from_bytes(_read(stream, 4), "big"))
                if message and message[0] == REQUEST:
                    self._answer(request, *struct.unpack(">III", message[1:]))

    def _make_greeting(self) -> bytes:
        bits = bytearray(-(-len(self._torrent.pieces) // 8))
        for index in self._torrent.pieces:
            if index in self._pieces:
                bits[index // 8] |= 0x80 >> index % 8
        peer_id = f"-SC0001-{self.host.address[-12:]:_>12}".encode()
        return (PROTOCOL + bytes(8) + self._torrent.info_hash + peer_id +
                _message(BITFIELD, bytes(bits)) + _message(UNCHOKE))

    def _answer(self, connection: socket.socket, index: int, begin: int, length: int) -> None:
        self.requested.add(index)
        if index not in self._pieces:
            raise HangUp
        time.sleep(self._pause_s)
        start = index * self._torrent.piece_length + begin
        place = struct.pack(">II", index, begin)
        truth = self._payload[start:start + length]
        try:
            block = self._conduct(truth, self._chance)
        except HangUp:
            connection.sendall(_message(PIECE, place + truth)[:length // 2])
            raise
        if block is not None:
            connection.sendall(_message(PIECE, place + block))
            self.blocks_sent += 1
