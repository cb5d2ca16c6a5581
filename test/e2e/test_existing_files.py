"""Files that belong to the user, or to another process, stay as they are."""

import random

import harness
from lab.clients import OURS


class ExistingFiles(harness.Case):
    def refuse_then_overwrite(self, layout, name, size):
        torrent = self.lab.torrent(layout, trackers=[])
        peer = harness.dial(self.lab.scripted(torrent))
        folder = self.lab.new_path("documents")
        precious = random.Random(harness.SEED).randbytes(size)
        (folder / name).parent.mkdir(parents=True)
        (folder / name).write_bytes(precious)

        client = self.lab.join(OURS, torrent.path, *peer, folder=folder)
        self.assertEqual(client.wait(), harness.EXIT_CONFLICT)
        self.assertIn(name, client.stderr)
        self.assertIn("--overwrite", client.stderr)
        self.assertTrue((folder / name).read_bytes() == precious, f"{name} has changed")

        self.lab.download(OURS, torrent, "--overwrite", *peer, folder=folder)

    def test_a_shorter_file_with_other_data_needs_overwrite(self):
        self.refuse_then_overwrite(harness.ONE_FILE, "payload", 1000)

    def test_a_file_of_the_same_size_with_other_data_needs_overwrite(self):
        self.refuse_then_overwrite(harness.ONE_FILE, "payload", harness.ONE_FILE)

    def test_a_longer_file_within_a_folder_needs_overwrite(self):
        self.refuse_then_overwrite(harness.MANY_FILES, "payload/a.bin", harness.ONE_FILE)


class TwoProcesses(harness.Case):
    def setUp(self):
        super().setUp()
        self.torrent = self.lab.torrent(harness.ONE_FILE)
        half = self.torrent.pieces[::2]
        seeder = self.lab.scripted(self.torrent, pieces=half)
        self.first = self.lab.join(OURS, self.torrent.path, *harness.dial(seeder))
        self.first.wait_until(lambda: self.torrent.pieces_in(self.first.folder) == set(half),
                              "half of the pieces")

    def assert_the_first_still_finishes(self):
        self.lab.seed(OURS, self.torrent, *harness.dial(self.first))
        self.first.succeed()
        self.torrent.check(self.first.folder)

    def assert_refused(self, torrent):
        peer = harness.dial(self.lab.scripted(torrent))
        second = self.lab.join(OURS, torrent.path, "--overwrite", *peer, folder=self.first.folder)
        self.assertEqual(second.wait(), harness.EXIT_CONFLICT)

    def test_the_same_torrent_is_refused_a_second_time(self):
        self.assert_refused(self.torrent)
        self.assert_the_first_still_finishes()

    def test_another_torrent_with_the_same_file_is_refused(self):
        self.assert_refused(self.lab.torrent(harness.ONE_FILE + 1, trackers=[]))
        self.assert_the_first_still_finishes()

    def test_another_torrent_with_other_files_shares_the_folder(self):
        other = self.lab.torrent(harness.ONE_FILE, name="other", trackers=[])
        self.lab.download(OURS, other, *harness.dial(self.lab.scripted(other)),
                          folder=self.first.folder)
        self.assert_the_first_still_finishes()
