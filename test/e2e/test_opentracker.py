"""Finding peers through opentracker, which takes HTTP and UDP announces for one swarm."""

import http.client
import os
import re
import shutil
from urllib.parse import quote

import harness
from lab.clients import ARIA2C, OURS


class Opentracker(harness.Case):
    group = "rivals"
    clients = (ARIA2C,)

    def setUp(self):
        super().setUp()
        if not shutil.which("opentracker"):
            self.skipTest("opentracker is not on the PATH")
        self.torrent = self.lab.torrent(harness.MANY_FILES, trackers=[])
        self.host = self.lab.new_host()
        # Debian's build serves only listed hashes. As root it reads them as nobody, in a chroot.
        home = self.folder / "opentracker"
        home.mkdir()
        (home / "listed").write_text(self.torrent.info_hash.hex() + "\n")
        for path in (home, home / "listed"):
            path.chmod(0o755)
        self.tracker = self.lab.start(
            "opentracker", "-i", self.host.address, "-p", self.host.port, "-P", self.host.port,
            "-d", home, "-w", "listed", *(["-u", "nobody"] if os.geteuid() == 0 else []))
        self.tracker.wait_until(self.accepts_the_torrent, "opentracker to read its list")

    def ask(self, path, query=""):
        connection = http.client.HTTPConnection(self.host.address, self.host.port, timeout=10)
        try:
            connection.request("GET", f"{path}?info_hash={quote(self.torrent.info_hash)}{query}")
            return connection.getresponse().read()
        finally:
            connection.close()

    def accepts_the_torrent(self):
        if not self.host.listening():
            return False
        visitor = f"&peer_id={'x' * 20}&port=1&left=1&compact=1"
        accepted = b"failure reason" not in self.ask("/announce", visitor)
        self.ask("/announce", visitor + "&event=stopped")
        return accepted

    def count(self, key):
        found = re.search(rb"\d:%si(\d+)e" % key.encode(), self.ask("/scrape"))
        return int(found[1]) if found else 0

    def transfer(self, seeder, seeder_scheme, leecher, leecher_scheme):
        seeded, wanted = (
            self.torrent.with_trackers(self.lab.new_path(scheme).with_suffix(".torrent"),
                                       [f"{scheme}://{self.host}/announce"])
            for scheme in (seeder_scheme, leecher_scheme))
        source = self.lab.seed(seeder, seeded)
        source.wait_until(lambda: self.count("complete") == 1, "the seeder's announce")
        self.lab.download(leecher, wanted)

    def assert_we_completed_once_and_left(self):
        self.tracker.wait_until(
            lambda: [self.count(key) for key in ("downloaded", "complete", "incomplete")] ==
            [1, 1, 0], "one download, and the seeder alone")

    def test_we_find_a_seeder_over_http(self):
        self.transfer(ARIA2C, "http", OURS, "http")
        self.assert_we_completed_once_and_left()

    def test_we_find_a_seeder_over_udp(self):
        self.transfer(ARIA2C, "http", OURS, "udp")
        self.assert_we_completed_once_and_left()

    def test_we_are_found_after_announcing_over_http(self):
        self.transfer(OURS, "http", ARIA2C, "http")

    def test_we_are_found_after_announcing_over_udp(self):
        self.transfer(OURS, "udp", ARIA2C, "http")
