"""Transfers with BiglyBT, in a namespace from which it reaches no one else."""

import harness
from lab.biglybt import BIGLYBT
from lab.clients import OURS


class BiglyBT(harness.Case):
    group = "rivals"
    isolated = True
    clients = (BIGLYBT,)

    def test_we_download_from_it(self):
        torrent = self.lab.torrent(harness.MANY_FILES)
        self.lab.seed(BIGLYBT, torrent)
        self.lab.download(OURS, torrent)

    def test_we_seed_to_it(self):
        torrent = self.lab.torrent(harness.MANY_FILES)
        self.lab.seed(OURS, torrent)
        self.lab.download(BIGLYBT, torrent)
