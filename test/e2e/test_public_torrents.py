"""Other projects' test torrents, from ../shared/torrents. They name real trackers."""

import csv
import json
import shutil
import unittest

import harness
from lab.clients import ARIA2C, OURS
from lab.torrents import compare

TORRENTS = harness.ROOT.parent / "shared" / "torrents"

needs_torrents = unittest.skipUnless(TORRENTS.is_dir(), "../shared/torrents is absent")


@needs_torrents
class Verdicts(harness.Case):
    def test_every_torrent_gets_its_verdict(self):
        checks = {"load": self.assert_loads, "refuse": self.assert_refused,
                  "either": self.assert_either, "v2": self.assert_named_as_v2}
        with (TORRENTS / "expected.tsv").open(newline="") as table:
            rows = list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))
        self.assertEqual({row["verdict"] for row in rows}, set(checks))
        for row in rows:
            with self.subTest(row["file"]):
                # A neutral name keeps the path from supplying the words that are looked for.
                shutil.copyfile(TORRENTS / row["file"], self.folder / "sample")
                info = self.start_program("info", "sample", "--json")
                info.wait()
                checks[row["verdict"]](row, info)

    def assert_loads(self, row, info):
        self.assertEqual(info.wait(), 0, info.report())
        facts = json.loads(info.stdout)
        for key in ("info_hash", "piece_length", "piece_count"):
            if row[key] != "-":
                self.assertEqual(str(facts[key]), row[key])
        paths = [file["path"] for file in facts["files"] if not file.get("pad")]
        self.assertEqual(len(paths), len(set(paths)))
        folders = {path[:at] for path in paths for at, mark in enumerate(path) if mark == "/"}
        self.assertFalse(folders & set(paths))
        for path in paths:
            for part in path.split("/"):
                self.assertNotIn(part, ("", ".", ".."), path)

    def assert_refused(self, row, info):
        self.assertEqual(info.wait(), harness.EXIT_BAD_TORRENT, info.report())
        self.assertRegex(info.stdout + info.stderr, r"sample.*: \S+ \S+ \S+")

    def assert_either(self, row, info):
        (self.assert_refused if info.wait() else self.assert_loads)(row, info)

    def assert_named_as_v2(self, row, info):
        self.assert_refused(row, info)
        self.assertIn("v2", info.stdout + info.stderr)


@needs_torrents
class Payloads(harness.Case):
    isolated = True
    clients = (ARIA2C,)

    def download(self, torrent_name, payload_name):
        torrent = TORRENTS / "webtorrent-fixtures" / f"{torrent_name}.torrent"
        original = TORRENTS / "payloads" / payload_name
        source = self.lab.new_path("source")
        for path in (original, *original.rglob("*")):
            if path.is_file():
                copy = source / path.relative_to(original.parent)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
        seeder = self.lab.join(ARIA2C, torrent, folder=source, seed=True)
        seeder.wait_until(seeder.host.listening, "aria2c to listen")
        leecher = self.lab.join(OURS, torrent, *harness.dial(seeder))
        leecher.succeed()
        compare(original, leecher.folder / payload_name)

    def test_alice_downloads(self):
        self.download("alice", "alice.txt")

    def test_folder_downloads(self):
        self.download("folder", "folder")

    def test_leaves_downloads(self):
        self.download("leaves", "Leaves of Grass by Walt Whitman.epub")

    def test_lots_of_numbers_downloads(self):
        self.download("lots-of-numbers", "lots-of-numbers")

    def test_numbers_downloads(self):
        self.download("numbers", "numbers")
