"""What bittorrent-tracker says over HTTP and UDP, and real downloads through it."""

import contextlib
import http.client
import socket
import struct
from urllib.parse import quote

import harness
from lab.clients import ARIA2C, LIBTORRENT, OURS, TRANSMISSION
from lab.our_tracker import OurTracker

HASH = bytes(range(20))
CONNECT, ANNOUNCE, SCRAPE, ERROR = range(4)
STOPPED = 3


def decode(data):
    def read(at):
        kind = data[at:at + 1]
        if kind == b"i":
            end = data.index(b"e", at)
            return int(data[at + 1:end]), end + 1
        if kind not in b"ld":
            start = data.index(b":", at) + 1
            end = start + int(data[at:start - 1])
            return data[start:end], end
        items, at = [], at + 1
        while data[at:at + 1] != b"e":
            item, at = read(at)
            items.append(item)
        if kind == b"l":
            return items, at + 1
        assert items[::2] == sorted(set(items[::2])), "keys are out of order"
        return dict(zip(items[::2], items[1::2])), at + 1

    value, end = read(0)
    assert end == len(data)
    return value


def peer_id(number):
    return b"%020d" % number


def compact(address, port):
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    return socket.inet_pton(family, address) + port.to_bytes(2, "big")


def scrape(tracker, *hashes):
    query = "&".join(f"info_hash={quote(info_hash)}" for info_hash in hashes)
    return decode(tracker.get(f"/scrape?{query}")[1])[b"files"]


class Datagrams(socket.socket):
    """A connected socket, which hears only replies from the address that it asked."""

    def __init__(self, address, port, source=""):
        super().__init__(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_DGRAM)
        self.settimeout(30)
        self.bind((source, 0))
        self.connect((address, port))
        self.connection = struct.pack(">Q", 0x41727101980)
        _, self.connection = self.ask(CONNECT)

    def ask(self, action, body=b""):
        self.send(self.connection + struct.pack(">II", action, 77) + body)
        reply = self.recv(2048)
        assert reply[4:8] == struct.pack(">I", 77)
        return reply[3], reply[8:]

    def announce(self, number, event=0, key=0, wanted=-1):
        return self.ask(ANNOUNCE, HASH + peer_id(number) + struct.pack(
            ">QQQIIIiH", 0, 1, 0, event, 0, key, wanted, 1000 + number))


class Protocol(harness.Case):
    def announce(self, tracker, number, source="127.0.0.2", **fields):
        return decode(tracker.announce(HASH, peer_id(number), source, **fields))

    def test_peers_come_in_either_form(self):
        tracker = OurTracker(self.lab, "--interval", 60)
        self.announce(tracker, 1, port=1, left=0)
        reply = self.announce(tracker, 2)
        self.assertTrue(reply.pop(b"tracker id"))
        self.assertEqual(reply, {b"complete": 1, b"incomplete": 1, b"interval": 60,
                                 b"min interval": 30, b"peers": compact("127.0.0.2", 1)})
        bare = {b"ip": b"127.0.0.2", b"port": 1}
        self.assertEqual(self.announce(tracker, 2, compact=0, no_peer_id=1)[b"peers"], [bare])
        self.assertEqual(self.announce(tracker, 2, compact=0)[b"peers"],
                         [{**bare, b"peer id": peer_id(1)}])

    def test_a_malformed_announce_changes_nothing(self):
        tracker = OurTracker(self.lab)
        self.assertIn(b"left", self.announce(tracker, 1, left="many")[b"failure reason"])
        with Datagrams(tracker.udp.address, tracker.udp.port) as udp:
            udp.send(b"junk")
            self.assertEqual(udp.ask(ANNOUNCE, HASH)[0], ERROR)
            udp.connection = bytes(8)
            self.assertEqual(udp.announce(1), (ERROR, b"bad or expired connection id"))
        self.assertEqual(scrape(tracker, HASH), {})

    def test_a_scrape_takes_many_hashes(self):
        tracker = OurTracker(self.lab)
        hashes = [bytes([255 - number]) * 20 for number in range(128)]
        for info_hash in hashes[1:]:
            tracker.announce(info_hash, peer_id(1), left=0, event="completed")
        counts = {b"complete": 1, b"downloaded": 1, b"incomplete": 0}
        self.assertEqual(scrape(tracker, *hashes), dict.fromkeys(hashes[1:], counts))
        with Datagrams(tracker.udp.address, tracker.udp.port) as udp:
            self.assertEqual(udp.ask(SCRAPE, b"".join(hashes[:74])),
                             (SCRAPE, bytes(12) + struct.pack(">III", 1, 1, 0) * 73))

    def test_a_thousand_unknown_parameters_are_ignored(self):
        padding = {f"p{number}": "" for number in range(1000)}
        self.assertEqual(self.announce(OurTracker(self.lab), 1, **padding)[b"incomplete"], 1)

    def test_numwant_has_a_default_and_a_cap(self):
        tracker = OurTracker(self.lab)
        with Datagrams(tracker.udp.address, tracker.udp.port) as udp:
            for number in range(300):
                udp.announce(number)
            for wanted, given in ((-1, 50), (0, 0), (7, 7), (999, 200)):
                self.assertEqual(len(udp.announce(0, wanted=wanted)[1]), 12 + 6 * given)
                self.assertEqual(len(self.announce(tracker, 999, numwant=wanted)[b"peers"]),
                                 6 * given)

    def test_only_the_key_stops_a_peer_from_elsewhere(self):
        tracker = OurTracker(self.lab)
        self.announce(tracker, 1, key="00C0FFEE")
        reply = self.announce(tracker, 1, "127.0.0.3", event="stopped", key="1")
        self.assertIn(b"another address", reply[b"warning message"])
        with Datagrams(tracker.udp.address, tracker.udp.port, "127.0.0.3") as udp:
            udp.announce(1, STOPPED)
            self.assertEqual(scrape(tracker, HASH)[HASH][b"incomplete"], 1)
            udp.announce(1, STOPPED, key=0xC0FFEE)
        self.assertEqual(scrape(tracker, HASH), {})

    def test_claimed_addresses_count_only_where_allowed(self):
        config = self.folder / "tracker.conf"
        config.write_text("allow-ip = true\ntrusted-proxy = 127.0.0.9\n")
        query = f"/announce?info_hash={quote(HASH)}&compact=1&peer_id={'x' * 19}"
        header = {"X-Forwarded-For": "192.0.2.66, 192.0.2.2"}
        for options, expected in (((), ("127.0.0.2", "127.0.0.9", "127.0.0.3")),
                                  (("--config", config), ("192.0.2.1", "192.0.2.2", "127.0.0.3"))):
            tracker = OurTracker(self.lab, *options)
            reply = self.announce(tracker, 1, port=1, ip="192.0.2.1")
            self.assertEqual(b"warning message" in reply, not options)
            tracker.get(f"{query}a&port=2", header, "127.0.0.9")
            tracker.get(f"{query}b&port=3", header, "127.0.0.3")
            peers = self.announce(tracker, 9, compact=0)[b"peers"]
            self.assertEqual({peer[b"port"]: peer[b"ip"].decode() for peer in peers},
                             dict(enumerate(expected, 1)))

    def test_a_silent_peer_expires(self):
        tracker = OurTracker(self.lab, "--interval", 1)
        self.assertEqual(self.announce(tracker, 1)[b"incomplete"], 1)
        tracker.process.wait_until(lambda: not scrape(tracker, HASH), "the peer to expire")

    def test_one_connection_carries_many_requests(self):
        tracker = OurTracker(self.lab)
        with contextlib.closing(http.client.HTTPConnection(str(tracker.http), timeout=30)) as link:
            for _ in range(3):
                link.request("GET", "/announce")
                reply = link.getresponse()
                self.assertIn(b"info_hash is missing", reply.read())
                self.assertFalse(reply.will_close)


class EveryAddress(harness.Case):
    isolated = True

    def test_a_reply_leaves_from_the_address_that_was_asked(self):
        for port, everywhere in enumerate(("0.0.0.0", "[::]"), 7000):
            OurTracker(self.lab, "--udp", f"{everywhere}:{port}")
            with Datagrams("127.0.0.5", port, "127.0.0.2") as udp:
                self.assertEqual(udp.announce(1)[0], ANNOUNCE)

    def test_ipv6_peers_are_told_apart(self):
        tracker = OurTracker(self.lab, "--udp", "[::]:7000")
        with Datagrams("::1", 7000) as udp:
            udp.announce(1)
            reply = decode(tracker.announce(HASH, peer_id(2)))
            self.assertEqual((reply[b"peers"], reply[b"peers6"]), (b"", compact("::1", 1001)))
            self.assertEqual(udp.announce(3)[1][12:], compact("::1", 1001))


class Downloads(harness.Case):
    def transfer(self, seeder, leecher, scheme, *options):
        if not (seeder.installed() and leecher.installed()):
            self.skipTest("a client is not installed")
        tracker = OurTracker(self.lab)
        url = tracker.udp_url if scheme == "udp" else tracker.url
        torrent = self.lab.torrent(harness.ONE_FILE, trackers=[url])

        def count(key):
            return scrape(tracker, torrent.info_hash).get(torrent.info_hash, {}).get(key)

        source = self.lab.seed(seeder, torrent)
        source.wait_until(lambda: count(b"complete") == 1, "the seeder's announce")
        self.lab.download(leecher, torrent, *options)
        if leecher is OURS:
            self.assertEqual([count(b"downloaded"), count(b"complete")], [1, 1])


class OurDownloads(Downloads):
    def test_ours_over_http(self):
        self.transfer(OURS, OURS, "http")

    def test_ours_over_udp(self):
        self.transfer(OURS, OURS, "udp")

    def test_aria2c_over_http(self):
        self.transfer(OURS, ARIA2C, "http")


class RivalDownloads(Downloads):
    group = "rivals"
    isolated = True

    def test_aria2c_over_udp(self):
        # It speaks to UDP trackers only through its DHT socket.
        self.transfer(OURS, ARIA2C, "udp", "--enable-dht=true",
                      f"--dht-file-path={self.folder / 'dht'}")

    def test_libtorrent_over_http(self):
        self.transfer(LIBTORRENT, LIBTORRENT, "http")

    def test_libtorrent_over_udp(self):
        self.transfer(LIBTORRENT, LIBTORRENT, "udp")

    def test_transmission_over_http(self):
        self.transfer(OURS, TRANSMISSION, "http")

    def test_transmission_over_udp(self):
        self.transfer(OURS, TRANSMISSION, "udp")
