"""What the tests of local networks share: clients that are bound to nothing unless told."""

import dataclasses
import os
import signal

import harness
from lab.torrents import KIB

PORT = 21000
# Far beyond a prompt exit, and well short of any timeout that could hold one up.
EXIT_TIMEOUT_S = 3


class WireCase(harness.Case):
    isolated = True

    def trackerless(self, name="payload", private=False):
        torrent = self.lab.torrent(200 * KIB, name=name, trackers=[])
        if not private:
            return torrent
        torrent = dataclasses.replace(torrent, info=torrent.info[:-1] + b"7:privatei1ee")
        return torrent.with_trackers(torrent.path, [])

    def start(self, torrent, *options, seed=False):
        folder = self.lab.new_path("out")
        if seed:
            torrent.copy_to(folder)
        client = self.start_program("-t", torrent.path, "-o", folder, "-p", PORT, *options,
                                    *(["--seed"] if seed else []))
        client.folder = folder
        return client

    def await_log(self, client, words):
        log = client.folder / "bittorrent.log"
        client.wait_until(lambda: log.is_file() and words in log.read_text(),
                          f"the log to say {words!r}", 20)

    def download_and_stay(self, torrent, *options):
        """Takes the torrent from a seeder on loopback."""
        client = self.start(torrent, "--seed", "--peer", self.lab.scripted(torrent).host, *options)
        payload, copy = torrent.source / torrent.name, client.folder / torrent.name
        client.wait_until(lambda: copy.exists() and copy.read_bytes() == payload.read_bytes(),
                          "the download", 20)
        return client

    def finish(self, client, torrent):
        client.succeed(20)
        torrent.check(client.folder)

    def stop(self, client):
        self.assertTrue(client.running(), client.report())
        os.kill(client.pid, signal.SIGTERM)
        self.assertIn(client.wait(EXIT_TIMEOUT_S), (0, 128 + signal.SIGTERM))
