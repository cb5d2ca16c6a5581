"""A seeder with little upload, and several leechers."""

import harness
from lab.clients import ARIA2C, OURS
from lab.process import wait_until
from lab.torrents import KIB, MIB

LIMIT = ("--upload-limit", "4M")


class Spread(harness.Case):
    def finish(self, torrent, leechers):
        for leecher in leechers:
            leecher.succeed()
            torrent.check(leecher.folder)

    def test_six_leechers_share_the_seeders_copies(self):
        """Served as they ask, sequential leechers would take nearly a copy each."""
        torrent = self.lab.torrent(3 * MIB, 256 * KIB)
        seeder = self.lab.seed(OURS, torrent, "--upload-limit", "1M")
        leechers = [self.lab.join(OURS, torrent.path, "--strategy", "sequential", seed=True)
                    for _ in range(6)]
        for leecher in leechers:
            leecher.await_data(torrent)
        seeder.stop()
        farewell = self.lab.tracker.heard_from(seeder.host.address)[-1]
        self.assertEqual(farewell.event, "stopped")
        self.assertLess(farewell.uploaded / torrent.size, 3)

    def test_leechers_that_cannot_meet_each_get_a_copy(self):
        torrent = self.lab.torrent(4 * MIB, trackers=[])
        seeder = self.lab.seed(OURS, torrent, *LIMIT, "--no-pex")
        self.finish(torrent, [
            self.lab.join(OURS, torrent.path, "--strategy", strategy, *harness.dial(seeder))
            for strategy in ("rarest", "sequential", "sequential")])

    def test_pieces_that_left_with_a_leecher_are_sent_again(self):
        torrent = self.lab.torrent(6 * MIB, 256 * KIB)
        self.lab.seed(OURS, torrent, *LIMIT)
        hoarder = self.lab.join(OURS, torrent.path, "--upload-limit", "1K", "-v")
        leechers = [self.lab.join(OURS, torrent.path) for _ in range(2)]
        log = hoarder.folder / "bittorrent.log"
        wait_until(lambda: log.exists() and " verified" in log.read_text(), "its first piece")
        self.lab.dismiss(hoarder)
        self.finish(torrent, leechers)


class SpreadAmongRivals(harness.Case):
    clients = (ARIA2C,)

    def test_a_leecher_that_waits_for_its_answers_gets_them(self):
        torrent = self.lab.torrent(6 * MIB, 256 * KIB)
        self.lab.seed(OURS, torrent, *LIMIT)
        self.lab.join(OURS, torrent.path, seed=True)
        self.lab.download(ARIA2C, torrent)
