"""Peer exchange. In each test the only seeder can be found in no other way."""

import re
import socket
import struct

import harness
from harness import dial, events
from lab.clients import LIBTORRENT, OURS
from lab.process import TIMEOUT_S
from lab.torrents import KIB, MIB, bencode

STALLED = 6
EXTENDED = 20
ALONE = ("--no-dht", "--no-lsd")


def send_extended(connection, number, body):
    payload = bencode(body)
    connection.sendall(struct.pack(">IBB", len(payload) + 2, EXTENDED, number) + payload)


class Gossip(harness.Case):
    """A scripted peer names the seeder, whether or not our client asked."""

    def greet(self, leecher, torrent):
        """Returns the connection, and the id that our client gives to ut_pex, or 0."""
        leecher.wait_until(lambda: any(event.get("state") == "downloading"
                                       for event in events(leecher)), "the download to begin")
        connection = self.lab.enter_context(socket.create_connection(
            (leecher.host.address, leecher.host.port), TIMEOUT_S, (self.lab.new_host().address, 0)))
        connection.sendall(b"\x13BitTorrent protocol\0\0\0\0\0\x10\0\0" + torrent.info_hash +
                           b"g" * 20)
        send_extended(connection, 0, {"m": {"ut_pex": 1}})
        with connection.makefile("rb") as stream:
            stream.read(68)
            message = b""
            while message[:2] != bytes([EXTENDED, 0]):
                message = stream.read(*struct.unpack(">I", stream.read(4)))
        offer = re.search(rb"6:ut_pexi(\d+)e", message)
        return connection, int(offer[1]) if offer else 0

    def name_seeder(self, connection, number, seeder):
        address = socket.inet_aton(seeder.host.address) + struct.pack(">H", seeder.host.port)
        send_extended(connection, number, {"added": address, "added.f": b"\0"})

    def prove_that_gossip_works(self):
        """Returns the id of ut_pex."""
        torrent = self.lab.torrent(MIB, name="control", trackers=[])
        leecher = self.lab.join(OURS, torrent.path, "--json")
        connection, number = self.greet(leecher, torrent)
        self.name_seeder(connection, number, self.lab.scripted(torrent))
        leecher.succeed()
        torrent.check(leecher.folder)
        return number

    def assert_deaf(self, torrent, source, *options):
        number = self.prove_that_gossip_works()
        seeder = self.lab.scripted(torrent)
        leecher = self.lab.join(OURS, source, "--json", "--stall-timeout", "4", *options)
        connection, offered = self.greet(leecher, torrent)
        self.assertEqual(offered, 0)
        self.name_seeder(connection, number, seeder)
        self.assertEqual(leecher.wait(), STALLED)
        self.assertFalse(seeder.requested)

    def test_no_pex_turns_it_off(self):
        torrent = self.lab.torrent(MIB, trackers=[])
        self.assert_deaf(torrent, torrent.path, "--no-pex")

    def test_a_private_torrent_has_none(self):
        torrent = self.lab.torrent(MIB, trackers=[], private=True)
        self.assert_deaf(torrent, torrent.path)

    def test_a_magnet_that_turns_out_private_has_none(self):
        torrent = self.lab.torrent(MIB, trackers=[], private=True)
        empty_handed = self.lab.join(OURS, torrent.path)
        empty_handed.wait_until(empty_handed.host.listening, "it to listen")
        self.assert_deaf(torrent, torrent.magnet(empty_handed.host))


class Libtorrent(harness.Case):
    """The hub knows the seeder, but downloads too slowly to pass anything on."""

    group = "rivals"
    isolated = True
    clients = (LIBTORRENT,)

    def download_by_way_of(self, hub_client, hub_options, client, options):
        torrent = self.lab.torrent(16 * MIB, 4 * MIB, trackers=[])
        seeder = self.lab.seed(OURS, torrent, *ALONE, "--no-pex", "-v")
        hub = self.lab.join(hub_client, torrent.path, "--download-limit", 20 * KIB, *dial(seeder),
                            *hub_options)
        seeder.wait_until(lambda: hub.host.address + ":" in seeder.stdout, "the hub to connect")
        self.lab.download(client, torrent, *dial(hub), *options)

    def test_we_learn_of_a_seeder_from_it(self):
        self.download_by_way_of(LIBTORRENT, (), OURS, ALONE)

    def test_it_learns_of_a_seeder_from_us(self):
        self.download_by_way_of(OURS, ALONE, LIBTORRENT, ())
