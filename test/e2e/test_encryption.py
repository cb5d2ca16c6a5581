"""Encrypted transfers with other clients, in a namespace from which they reach no one else."""

import harness
from lab.clients import ARIA2C, LIBTORRENT, OURS, TRANSMISSION
from lab.encryption import requiring_encryption


class Encrypted:
    """Mix into a Case whose `clients` holds one client that takes nothing but RC4."""

    group = "rivals"
    isolated = True

    def download_from_it(self, mode):
        """With no tracker it cannot learn of us, so we dial."""
        torrent = self.lab.torrent(harness.ONE_FILE, trackers=[])
        seeder = self.lab.seed(self.clients[0], torrent)
        leecher = self.lab.download(OURS, torrent, "-v", "--encryption", mode,
                                    *harness.dial(seeder))
        return (leecher.folder / "bittorrent.log").read_text()

    def test_we_dial_encrypted_and_download(self):
        log = self.download_from_it("require")
        self.assertIn("connected (outgoing, encrypted", log)
        self.assertNotIn("dialling the other way", log)

    def test_we_dial_again_encrypted_when_plaintext_is_refused(self):
        log = self.download_from_it("allow")
        self.assertIn("dialling the other way", log)
        self.assertIn("connected (outgoing, encrypted", log)

    def test_it_dials_encrypted_and_we_seed(self):
        torrent = self.lab.torrent(harness.ONE_FILE)
        seeder = self.lab.seed(OURS, torrent, "-v")
        self.lab.download(self.clients[0], torrent)
        seeder.stop()
        log = (seeder.folder / "bittorrent.log").read_text()
        self.assertIn("connected (incoming, encrypted", log)


class Aria2c(Encrypted, harness.Case):
    clients = (requiring_encryption(ARIA2C),)


class Libtorrent(Encrypted, harness.Case):
    clients = (requiring_encryption(LIBTORRENT),)


class Transmission(Encrypted, harness.Case):
    clients = (requiring_encryption(TRANSMISSION),)


class HandshakeOnly(harness.Case):
    group = "rivals"
    isolated = True
    clients = (ARIA2C,)

    def test_plaintext_may_follow_an_encrypted_handshake(self):
        torrent = self.lab.torrent(harness.ONE_FILE, trackers=[])
        seeder = self.lab.seed(ARIA2C, torrent, "--bt-require-crypto")
        leecher = self.lab.download(OURS, torrent, "-v", *harness.dial(seeder))
        log = (leecher.folder / "bittorrent.log").read_text()
        self.assertIn("dialling the other way", log)
        self.assertIn("connected (outgoing, plaintext", log)
