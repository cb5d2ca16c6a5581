"""Our client among copies of itself and scripted peers."""

import harness
from lab import scripted
from lab.clients import OURS
from lab.torrents import KIB, MIB


class Swarm(harness.Case):
    def test_the_tracker_hears_started_completed_and_stopped(self):
        torrent = self.lab.torrent(harness.ONE_FILE)
        self.lab.seed(OURS, torrent)
        leecher = self.lab.download(OURS, torrent)
        heard = [news for news in self.lab.tracker.heard_from(leecher.host.address) if news.event]
        self.assertEqual([(news.event, news.left, news.downloaded) for news in heard],
                         [("started", torrent.size, 0), ("completed", 0, torrent.size),
                          ("stopped", 0, torrent.size)])

    def test_leechers_trade_what_a_capped_seeder_gives_them(self):
        torrent = self.lab.torrent(8 * MIB)
        seeder = self.lab.seed(OURS, torrent, "--upload-limit", "4M")
        leechers = [self.lab.join(OURS, torrent.path, "--json") for _ in range(3)]
        traded = 0
        for leecher in leechers:
            leecher.succeed()
            torrent.check(leecher.folder)
            received = harness.bytes_by_peer(leecher)
            traded += sum(received.values()) - received[seeder.host.address]
        self.assertGreater(traded, 0)

    def test_a_peer_that_never_answers_loses_its_blocks(self):
        torrent = self.lab.torrent(harness.ONE_FILE, trackers=[])
        silent = self.lab.scripted(torrent, scripted.silent)
        honest = self.lab.scripted(torrent, pause_s=0.002)
        self.lab.download(OURS, torrent, *harness.dial(silent, honest))
        self.assertTrue(silent.requested)

    def test_many_files_move_under_a_low_descriptor_limit(self):
        torrent = self.lab.torrent(
            {f"{number % 30}/{number}": number * 37 % (3 * KIB) for number in range(3000)})
        limit = ["prlimit", "--nofile=64"]
        seeder = self.lab.join(OURS, torrent.path, folder=torrent.source, seed=True, through=limit)
        seeder.wait_until(lambda: self.lab.tracker.heard_from(seeder.host.address), "its announce")
        self.lab.download(OURS, torrent, through=limit)
