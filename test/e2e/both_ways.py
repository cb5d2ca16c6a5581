"""The transfers that must work with every other client."""

import signal

from harness import MANY_FILES, ONE_FILE
from lab.clients import OURS


class BothWays:
    """Mix into a Case whose `clients` holds the one other client."""

    files_it_can_write = MANY_FILES

    def test_we_download_one_file(self):
        self.download_from_it(ONE_FILE)

    def test_we_download_many_files(self):
        self.download_from_it(MANY_FILES)

    def test_we_seed_one_file(self):
        self.seed_to_it(ONE_FILE)

    def test_we_seed_many_files(self):
        self.seed_to_it(self.files_it_can_write)

    def download_from_it(self, layout):
        torrent = self.lab.torrent(layout)
        self.lab.seed(self.clients[0], torrent)
        self.lab.download(OURS, torrent)

    def seed_to_it(self, layout):
        torrent = self.lab.torrent(layout)
        seeder = self.lab.seed(OURS, torrent)
        self.lab.download(self.clients[0], torrent)
        self.assertIn(seeder.stop(), (0, 128 + signal.SIGTERM))
        farewell = self.lab.tracker.heard_from(seeder.host.address)[-1]
        self.assertEqual(farewell.event, "stopped")
        self.assertGreaterEqual(farewell.uploaded, torrent.size)
