"""--select fetches the chosen files, and leaves nothing else on disk."""

import signal

import harness
from lab.clients import ARIA2C, OURS
from lab.torrents import KIB, compare_files

FILES = {
    "a.iso": 300 * KIB + 1,
    "docs/b.txt": 10 * KIB,
    "docs/c.txt": 200 * KIB + 3,
    "more/deep/d.iso": 400 * KIB - 7,
    "more/e.bin": 150 * KIB,
}


def pieces_of(torrent, *indexes):
    sizes = list(torrent.files.values())
    return {piece for index in indexes
            for piece in range(sum(sizes[:index]) // torrent.piece_length,
                               (sum(sizes[:index + 1]) - 1) // torrent.piece_length + 1)}


class Selecting(harness.Case):
    def setUp(self):
        super().setUp()
        self.torrent = self.lab.torrent(FILES, trackers=[])

    def start(self, selection, peer, folder=None):
        return self.lab.join(OURS, self.torrent.path, "--select", selection, *harness.dial(peer),
                             folder=folder)

    def fetch(self, selection, indexes, peer, folder=None):
        """Checks that the folder ends up with just the files at `indexes`, and returns it."""
        client = self.start(selection, peer, folder)
        client.succeed()
        names = [list(self.torrent.files)[index] for index in indexes]
        for name in names:
            compare_files(self.torrent.source / name, client.folder / name)
        files = {client.folder / name for name in names}
        folders = {above for path in files for above in path.parents}
        found = {path for path in client.folder.rglob("*") if ".bittorrent" not in path.parts}
        self.assertEqual(found - folders - {client.folder / "bittorrent.log"}, files)
        return client.folder


class FromAria2c(Selecting):
    clients = (ARIA2C,)

    def test_files_are_chosen_by_index_range_and_glob(self):
        seeder = self.lab.seed(ARIA2C, self.torrent)
        for selection, indexes in {"1": [1], "2-4": [2, 3, 4], "*.iso": [0, 3]}.items():
            with self.subTest(selection):
                self.fetch(selection, indexes, seeder)


class Selections(Selecting):
    def test_a_second_run_with_more_files_fetches_no_piece_twice(self):
        first, second = self.lab.scripted(self.torrent), self.lab.scripted(self.torrent)
        folder = self.fetch("2", [2], first)
        self.assertEqual(first.requested, pieces_of(self.torrent, 2))
        self.fetch("docs,3", [1, 2, 3], second, folder)
        self.assertEqual(second.requested, pieces_of(self.torrent, 1, 3) - first.requested)

    def test_shared_pieces_survive_a_kill(self):
        wanted = pieces_of(self.torrent, 3)
        shared = {min(wanted), max(wanted)}
        client = self.start("3", self.lab.scripted(self.torrent, pieces=shared))
        parts = client.folder / ".bittorrent" / f"{self.torrent.info_hash.hex()}.parts"
        client.wait_until(lambda: parts.exists() and all(
            self.torrent.piece(piece) in parts.read_bytes() for piece in shared), "shared pieces")
        self.assertEqual(client.stop(signal.SIGKILL), -signal.SIGKILL)
        seeder = self.lab.scripted(self.torrent)
        self.fetch("3", [3], seeder, client.folder)
        self.assertEqual(seeder.requested, wanted - shared)

    def test_a_partial_seed_serves_its_shared_pieces(self):
        folder = self.fetch("2", [2], self.lab.scripted(self.torrent))
        partial = self.lab.seed(OURS, self.torrent, "--select", "2", folder=folder)
        rest = self.lab.scripted(self.torrent,
                                 pieces=set(self.torrent.pieces) - pieces_of(self.torrent, 2))
        self.lab.download(OURS, self.torrent, *harness.dial(partial, rest))

    def test_an_item_that_matches_nothing_is_named_and_nothing_is_made(self):
        client = self.start("0,*.mkv", self.lab.scripted(self.torrent))
        self.assertNotEqual(client.wait(), 0)
        self.assertIn("*.mkv", client.stderr)
        self.assertFalse((client.folder / self.torrent.name).exists())
