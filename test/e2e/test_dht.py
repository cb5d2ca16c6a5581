"""The DHT against libtorrent, aria2c and scripted nodes, in a namespace with no way out."""

import socket
import sys
import threading

import harness
from lab import namespace
from lab.clients import ARIA2C, LIBTORRENT, OURS
from lab.process import wait_until
from lab.torrents import MIB, bencode

ONLY_DHT = ("--no-lsd", "--no-pex", "--no-portmap")


def compact(address, port):
    return socket.inet_aton(address) + port.to_bytes(2, "big")


def field(packet, key):
    """The string under the first such key in a packet."""
    size, _, rest = packet.partition(bencode(key))[2].partition(b":")
    return rest[:int(size)]


def ask(node, method, source="0.0.0.0", **arguments):
    """A node's answer to a read-only query, or nothing if it is slow."""
    family = socket.AF_INET6 if ":" in source else socket.AF_INET
    with socket.socket(family, socket.SOCK_DGRAM) as link:
        link.settimeout(0.2)
        link.bind((source, 0))
        link.connect(node)
        link.send(bencode({"t": "aa", "y": "q", "q": method, "ro": 1,
                           "a": {"id": "q" * 20, **arguments}}))
        try:
            return link.recv(2048)
        except (TimeoutError, ConnectionRefusedError):
            return b""


class ScriptedNode(threading.Thread):
    """Gives every query the same answer, and keeps all that it hears."""

    def __init__(self, case, address, **answer):
        super().__init__(daemon=True)
        if ":" not in address:
            namespace.add_address(address)
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        self.link = case.lab.enter_context(socket.socket(family, socket.SOCK_DGRAM))
        self.link.bind((address, 6881))
        self.host = f"[{address}]:6881" if ":" in address else f"{address}:6881"
        self.answer = {"id": address.rjust(20), "token": "ok", **answer}
        self.heard = []
        self.start()

    def run(self):
        while True:
            packet, sender = self.link.recvfrom(2048)
            self.heard.append(packet)
            seen = {} if ":" in sender[0] else {"ip": compact(*sender)}
            transaction = packet[-len(b"abcd1:y1:qe"):][:4]
            reply = {**seen, "r": self.answer, "t": transaction, "y": "r"}
            self.link.sendto(bencode(reply), sender)

    def has_heard(self, *parts):
        return any(all(part in packet for part in parts) for packet in self.heard)


class DhtCase(harness.Case):
    group = "rivals"
    isolated = True

    def setUp(self):
        super().setUp()
        self.torrent = self.lab.torrent(MIB, trackers=[])

    def our_node(self):
        """Our program, with a torrent that nobody wants."""
        other = self.lab.torrent(1, name="other", trackers=[])
        return self.lab.seed(OURS, other, *ONLY_DHT).host

    def seed_through(self, node):
        seeder = self.lab.seed(OURS, self.torrent, *ONLY_DHT, "--dht-bootstrap", str(node))
        self.await_announce(node, seeder.host)

    def await_announce(self, node, peer):
        def listed():
            answer = ask((node.address, node.port), "get_peers", info_hash=self.torrent.info_hash)
            return bencode(compact(peer.address, peer.port)) in answer.partition(b"6:values")[2]
        wait_until(listed, f"{node} to list {peer}", 30)

    def fetch(self, *options, through=()):
        peer = self.lab.join(OURS, self.torrent.magnet(), *ONLY_DHT, *options, through=through)
        peer.succeed(30)
        self.torrent.check(peer.folder)


class WithLibtorrent(DhtCase):
    clients = (LIBTORRENT,)

    def libtorrent(self, *options):
        host = self.lab.new_host()
        process = self.lab.start(sys.executable, harness.ROOT / "tools/lab/libtorrent_dht.py",
                                 host.address, host.port, *options)
        return host, process

    def test_a_magnet_is_fetched_through_its_dht(self):
        node, _ = self.libtorrent()
        seeder, _ = self.libtorrent("--node", str(node), "--seed",
                                    "--torrent", self.torrent.path, self.torrent.source)
        self.await_announce(node, seeder)
        self.fetch("--dht-bootstrap", str(node))

    def test_it_takes_our_announce(self):
        node, _ = self.libtorrent()
        self.seed_through(node)

    def test_it_finds_our_seeder_through_our_node(self):
        node = self.our_node()
        self.seed_through(node)
        _, process = self.libtorrent("--node", str(node),
                                     "--torrent", self.torrent.magnet(), self.folder / "out")
        process.succeed(30)
        self.torrent.check(self.folder / "out")


class WithAria2c(DhtCase):
    clients = (ARIA2C,)

    def options(self, node):
        return ("--enable-dht=true", f"--dht-entry-point={node}", "--dht-listen-port=6881",
                f"--dht-file-path={self.folder / 'aria2c.dht'}")

    def test_it_finds_our_seeder_through_our_node(self):
        node = self.our_node()
        self.seed_through(node)
        peer = self.lab.join(ARIA2C, self.torrent.magnet(), *self.options(node))
        peer.succeed(45)
        self.torrent.check(peer.folder)

    def test_we_find_its_seeder(self):
        node = self.our_node()
        seeder = self.lab.seed(ARIA2C, self.torrent, *self.options(node))
        self.await_announce(node, seeder.host)
        self.fetch("--dht-bootstrap", str(node))


class Alone(DhtCase):
    def start_unbound(self, *options):
        return self.start_program("-t", self.torrent.path, "-o", "out", "-p", 7000, *ONLY_DHT,
                                  *options)

    def test_nodes_are_remembered_between_runs(self):
        node = self.our_node()
        self.seed_through(node)
        same_home = ("env", f"XDG_STATE_HOME={self.folder / 'state'}")
        self.fetch("--dht-bootstrap", str(node), through=same_home)
        self.fetch(through=same_home)

    def test_a_private_torrent_never_appears(self):
        private = self.lab.torrent(MIB, name="private", private=True)
        self.lab.seed(OURS, private, "--no-dht")
        node = ScriptedNode(self, self.lab.new_host().address)
        peer = self.lab.join(OURS, private.path, "-t", self.torrent.path, "--seed", *ONLY_DHT,
                             "--dht-bootstrap", node.host)
        peer.wait_until(lambda: len(private.pieces_in(peer.folder)) == len(private.pieces),
                        "the private torrent")
        peer.wait_until(lambda: sum(b"announce_peer" in packet for packet in node.heard) > 1,
                        "two rounds of announces")
        target = (peer.host.address, peer.host.port)
        self.assertIn(b"6:values", ask(target, "get_peers", info_hash=self.torrent.info_hash))
        answer = ask(target, "get_peers", info_hash=private.info_hash)
        self.assertIn(b"5:token", answer)
        self.assertNotIn(b"6:values", answer)
        peer.stop()
        self.assertTrue(node.has_heard(self.torrent.info_hash))
        self.assertFalse(node.has_heard(private.info_hash))

    def test_public_nodes_give_us_a_secure_id_and_no_private_node(self):
        inside = ScriptedNode(self, self.lab.new_host().address)
        others = [ScriptedNode(self, f"203.0.113.{n}") for n in range(2, 6)]
        nodes = b"".join(node.answer["id"].encode() + compact(*node.link.getsockname())
                         for node in (inside, *others))
        first = ScriptedNode(self, "203.0.113.1", nodes=nodes)
        namespace.add_address("203.0.113.9")
        program = self.start_unbound("--bind", "203.0.113.9", "--dht-bootstrap", first.host)
        program.wait_until(lambda: all(node.has_heard(b"announce_peer") for node in others),
                           "announces")
        self.assertTrue(is_secure(field(ask(("203.0.113.9", 7000), "ping"), "id"), "203.0.113.9"))
        self.assertEqual(inside.heard, [])

    def test_ipv6_is_joined_through_ipv4_and_answers_come_from_the_address_asked(self):
        try:
            six = ScriptedNode(self, "::1")
        except OSError:
            self.skipTest("this machine has no IPv6")
        entry = six.answer["id"].encode() + socket.inet_pton(socket.AF_INET6, "::1") + b"\x1a\xe1"
        four = ScriptedNode(self, "127.0.0.2", nodes6=entry)
        program = self.start_unbound("--dht-bootstrap", four.host)
        program.wait_until(lambda: six.has_heard(b"announce_peer"), "an announce over IPv6")
        self.assertTrue(four.has_heard(b"4:wantl2:n42:n6e"))
        for target, source in (("127.0.0.7", "127.0.0.8"), ("::1", "::1")):
            answer = ask((target, 7000), "find_node", source, target="t" * 20, want=["n4", "n6"])
            self.assertEqual(field(answer, "nodes6"), entry)
            self.assertEqual(field(answer, "nodes")[20:], compact("127.0.0.2", 6881))


def is_secure(node_id, address):
    """BEP 42's rule, worked out apart from the program."""
    masked = int.from_bytes(socket.inet_aton(address), "big") & 0x030F3FFF | (node_id[-1] & 7) << 29
    crc = 0xFFFFFFFF ^ int.from_bytes(masked.to_bytes(4, "big"), "little")
    for _ in range(32):
        crc = crc >> 1 ^ 0x82F63B78 * (crc & 1)
    return (crc ^ 0xFFFFFFFF) >> 11 == int.from_bytes(node_id[:4], "big") >> 11
