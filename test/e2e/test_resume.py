"""A second run fetches only what the first did not leave on disk."""

import os
import signal
import threading

import harness
from lab import namespace
from lab.clients import OURS
from lab.torrents import MIB


class Resuming(harness.Case):
    def start_with_only(self, torrent, pieces, *options, folder=None):
        """Returns a client that has written `pieces` and waits for more."""
        seeder = self.lab.scripted(torrent, pieces=pieces)
        client = self.lab.join(OURS, torrent.path, *harness.dial(seeder), *options, folder=folder)
        client.wait_until(lambda: torrent.pieces_in(client.folder) >= set(pieces), "those pieces")
        return client

    def assert_fetches_just_the_rest(self, torrent, folder):
        missing = set(torrent.pieces) - torrent.pieces_in(folder)
        self.assertTrue(0 < len(missing) < len(torrent.pieces))
        seeder = self.lab.scripted(torrent)
        self.lab.download(OURS, torrent, *harness.dial(seeder), folder=folder)
        self.assertEqual(seeder.requested, missing)


class Interruptions(Resuming):
    def interrupt_and_resume(self, how, code):
        torrent = self.lab.torrent(harness.MANY_FILES, trackers=[])
        client = self.start_with_only(torrent, torrent.pieces[::2])
        self.assertEqual(client.stop(how), code)
        self.assert_fetches_just_the_rest(torrent, client.folder)

    def test_a_killed_download_resumes(self):
        self.interrupt_and_resume(signal.SIGKILL, -signal.SIGKILL)

    def test_a_terminated_download_resumes(self):
        self.interrupt_and_resume(signal.SIGTERM, 128 + signal.SIGTERM)

    def test_a_bare_file_that_is_cut_short_resumes(self):
        torrent = self.lab.torrent(harness.ONE_FILE, trackers=[])
        folder = self.lab.new_path("partial")
        torrent.copy_to(folder)
        os.truncate(folder / torrent.name, torrent.size // 3)
        self.assert_fetches_just_the_rest(torrent, folder)

    def test_bare_files_with_holes_resume(self):
        torrent = self.lab.torrent(harness.MANY_FILES, trackers=[])
        folder = self.lab.new_path("partial")
        torrent.copy_pieces_to(folder, torrent.pieces[::3])
        self.assert_fetches_just_the_rest(torrent, folder)

    def test_a_file_damaged_after_its_download_is_repaired(self):
        torrent = self.lab.torrent(harness.ONE_FILE, trackers=[])
        folder = self.lab.download(OURS, torrent, *harness.dial(self.lab.scripted(torrent))).folder
        with (folder / torrent.name).open("r+b") as file:
            file.seek(MIB)
            file.write(b"damage")
        self.assert_fetches_just_the_rest(torrent, folder)


class FullDisk(Resuming):
    isolated = True

    def assert_stops_for_space(self, client, torrent):
        self.assertEqual(client.wait(), harness.EXIT_DISK)
        self.assertRegex(client.stderr, "(?i)space")
        self.assertIn(torrent.name, client.stderr)

    def test_a_disk_that_is_too_small_is_refused_before_the_download(self):
        torrent = self.lab.torrent(4 * MIB, trackers=[])
        seeder = self.lab.scripted(torrent)
        disk = self.lab.disk(2 * MIB)
        client = self.lab.join(OURS, torrent.path, *harness.dial(seeder), folder=disk)
        self.assert_stops_for_space(client, torrent)
        self.assertEqual(seeder.requested, set())
        namespace.resize_disk(disk, 8 * MIB)
        self.lab.download(OURS, torrent, *harness.dial(seeder), folder=disk)

    def test_a_disk_that_fills_up_keeps_what_is_done(self):
        torrent = self.lab.torrent(4 * MIB, trackers=[])
        early, late = torrent.pieces[:20], torrent.pieces[20:]
        disk = self.lab.disk(8 * MIB)
        disk_is_full = threading.Event()

        def hold_back(block, chance):
            disk_is_full.wait()
            return block

        latecomer = self.lab.scripted(torrent, hold_back, pieces=late)
        client = self.start_with_only(torrent, early, "--sparse", *harness.dial(latecomer),
                                      folder=disk)
        with self.assertRaises(OSError):
            (disk / "filler").write_bytes(bytes(8 * MIB))
        disk_is_full.set()
        self.assert_stops_for_space(client, torrent)
        self.assertLessEqual(set(early), torrent.pieces_in(disk))
        (disk / "filler").unlink()
        self.assert_fetches_just_the_rest(torrent, disk)
