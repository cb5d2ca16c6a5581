"""Magnets with other clients, in both directions."""

import harness
from lab.clients import ARIA2C, LIBTORRENT, OURS
from lab.torrents import KIB

METADATA_PIECE = 16 * KIB
# Long names make the metadata several pieces long.
LAYOUT = {f"{number:0200}": 5 * KIB + number for number in range(250)}
ALONE = {OURS: ("--no-dht", "--no-lsd")}


class Magnets:
    """Mix into a Case whose `clients` holds the one other client."""

    group = "rivals"
    isolated = True

    def test_we_fetch_through_a_tracker(self):
        self.transfer(self.clients[0], OURS, [self.lab.tracker.url])

    def test_we_fetch_from_a_peer_in_the_link(self):
        self.transfer(self.clients[0], OURS, [])

    def test_we_serve_through_a_tracker(self):
        self.transfer(OURS, self.clients[0], [self.lab.tracker.url])

    def transfer(self, giver, taker, trackers):
        torrent = self.lab.torrent(LAYOUT, trackers=trackers)
        self.assertGreater(len(torrent.info), 3 * METADATA_PIECE)
        seeder = self.lab.seed(giver, torrent, *ALONE.get(giver, ()))
        magnet = torrent.magnet(tr=trackers[0]) if trackers else torrent.magnet(seeder.host)
        leecher = self.lab.join(taker, magnet, *ALONE.get(taker, ()))
        leecher.succeed()
        torrent.check(leecher.folder)


class Aria2c(Magnets, harness.Case):
    """It does not read x.pe, so only a tracker can lead it to us."""

    clients = (ARIA2C,)


class Libtorrent(Magnets, harness.Case):
    clients = (LIBTORRENT,)

    def test_we_serve_as_a_peer_in_the_link(self):
        self.transfer(OURS, LIBTORRENT, [])
