"""Transfers with aria2c, on loopback."""

import harness
from both_ways import BothWays
from lab.clients import ARIA2C, OURS
from lab.torrents import MIB


class Aria2c(BothWays, harness.Case):
    clients = (ARIA2C,)


class PartialSeeders(harness.Case):
    clients = (ARIA2C,)

    def download_from_holders_of(self, *shares):
        """Each share is a slice of the pieces. With no tracker the holders cannot meet and fill
        each other's gaps. Their caps keep one from finishing before the others have answered."""
        torrent = self.lab.torrent(12 * MIB, trackers=[])
        holders = []
        for share in shares:
            folder = self.lab.new_path("share")
            torrent.copy_pieces_to(folder, torrent.pieces[share])
            holders.append(self.lab.seed(ARIA2C, torrent, "--max-upload-limit=2M", folder=folder))
        leecher = self.lab.download(OURS, torrent, "--json", *harness.dial(*holders))
        received = harness.bytes_by_peer(leecher)
        return torrent, [received[holder.host.address] for holder in holders]

    def test_two_halves_and_a_whole_all_contribute(self):
        _, received = self.download_from_holders_of(slice(0, None, 2), slice(1, None, 2),
                                                    slice(None))
        self.assertNotIn(0, received)

    def test_two_halves_alone_make_a_whole(self):
        torrent, received = self.download_from_holders_of(slice(0, None, 2), slice(1, None, 2))
        self.assertGreaterEqual(min(received), torrent.size // 2)
