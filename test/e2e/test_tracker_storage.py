"""The tracker as a program: its database, its files and its signals."""

import contextlib
import os
import re
import signal
import socket
import sqlite3
import time

import harness
from lab.our_tracker import TRACKER_PROGRAM, OurTracker
from lab.torrents import KIB, MIB

HASH = bytes(range(20))
OTHER_HASH = b"\xab" * 20
PROMISED_S = 2
EXIT_USAGE = 2
EXIT_NETWORK = 7


def peer_id(number):
    return b"-XX0001-%012d" % number


def counts(tracker):
    stats = tracker.json()
    return [stats[key] for key in ("torrents", "seeders", "leechers", "completed")]


def completed_in_history(tracker):
    return sum(bucket["completed"] for bucket in tracker.json()["series"]["3d"]["buckets"])


def hosts(tracker, info_hash):
    return b"failure reason" not in tracker.announce(info_hash, peer_id(1))


def fill(tracker):
    """Leaves two torrents, a seeder, two leechers and one completion."""
    for number in range(3):
        tracker.announce(HASH, peer_id(number), port=7000 + number, key=f"{number + 1:08x}")
    tracker.announce(HASH, peer_id(0), port=7000, key="00000001", left=0, event="completed")
    tracker.announce(HASH, peer_id(2), port=7002, key="00000003", event="stopped")
    tracker.announce(OTHER_HASH, peer_id(1), uploaded=5, downloaded=6, left=7)
    return [2, 1, 2, 1]


class TrackerCase(harness.Case):
    def refused(self, *options, code):
        """Returns what the tracker said."""
        process = self.lab.start(TRACKER_PROGRAM, "--http", "127.0.0.1:0", *options)
        self.assertEqual(process.wait(), code, process.report())
        return process.stderr

    def wait_for_log(self, tracker, text):
        tracker.process.wait_until(lambda: text in tracker.process.stderr, f"the log of {text}")

    def connect(self, tracker):
        return self.lab.enter_context(contextlib.closing(
            sqlite3.connect(tracker.database, isolation_level=None)))


class Storage(TrackerCase):
    def test_a_restart_keeps_swarms_counts_and_history(self):
        first = OurTracker(self.lab)
        expected = fill(first)
        self.assertEqual(first.process.stop(signal.SIGINT), 0)
        second = OurTracker(self.lab, database=first.database)
        self.assertEqual(counts(second), expected)
        self.assertIn((7001).to_bytes(2, "big"), second.announce(
            HASH, peer_id(0), port=7000, key="00000001", left=0, event="completed"))
        self.assertEqual(counts(second), expected)
        self.assertEqual(completed_in_history(second), 1)

    def test_a_clean_stop_leaves_everything_in_the_tables(self):
        tracker = OurTracker(self.lab)
        fill(tracker)
        self.assertEqual(tracker.process.stop(), 0)
        ask = self.connect(tracker).execute
        self.assertEqual(ask("PRAGMA journal_mode").fetchall(), [("wal",)])
        self.assertEqual(ask("SELECT * FROM journal").fetchall(), [])
        self.assertEqual(ask("SELECT peer_id, uploaded, downloaded, bytes_left FROM peer_states "
                             "JOIN torrents ON id = torrent WHERE info_hash = ?",
                             [OTHER_HASH]).fetchall(), [(peer_id(1), 5, 6, 7)])
        self.assertEqual(ask("SELECT count(DISTINCT peer_id) FROM peers").fetchone(), (2,))

    def test_a_kill_loses_at_most_the_last_two_seconds(self):
        first = OurTracker(self.lab)
        times = []
        while not times or times[-1] < times[0] + PROMISED_S + 1:
            first.announce(HASH, peer_id(len(times)), port=1 + len(times) % 65535)
            times.append(time.monotonic())
        first.process.kill()
        owed = sum(moment < times[-1] - PROMISED_S for moment in times)
        second = OurTracker(self.lab, database=first.database)
        self.assertGreaterEqual(second.json()["leechers"], owed)

    def test_it_answers_while_the_database_is_locked_and_catches_up(self):
        first = OurTracker(self.lab)
        other = self.connect(first)
        other.execute("BEGIN IMMEDIATE")
        expected = fill(first)
        self.wait_for_log(first, "locked")
        self.assertTrue(hosts(first, OTHER_HASH))
        health = first.json()["store"]
        self.assertFalse(health["ok"])
        self.assertGreater(health["backlog"], 0)
        other.execute("ROLLBACK")
        self.wait_for_log(first, "saving again")
        first.process.kill()
        second = OurTracker(self.lab, database=first.database)
        self.assertEqual(counts(second), expected)
        self.assertEqual(completed_in_history(second), 1)

    def test_a_stop_that_cannot_save_says_so(self):
        tracker = OurTracker(self.lab)
        self.connect(tracker).execute("BEGIN IMMEDIATE")
        fill(tracker)
        self.assertEqual(tracker.process.stop(), harness.EXIT_DISK)
        self.assertIn("not saved: the database is locked", tracker.process.stderr)

    def test_a_second_tracker_on_the_database_is_refused(self):
        first = OurTracker(self.lab)
        self.assertIn("another tracker",
                      self.refused("--db", first.database, code=harness.EXIT_CONFLICT))
        self.assertTrue(hosts(first, HASH))


class Isolated(TrackerCase):
    isolated = True

    def test_it_answers_while_the_disk_is_full_and_catches_up(self):
        disk = self.lab.disk(2 * MIB)
        first = OurTracker(self.lab, database=disk / "tracker.db")
        with self.assertRaises(OSError):
            (disk / "filler").write_bytes(bytes(2 * MIB))
        expected = fill(first)
        self.wait_for_log(first, "the disk is full")
        self.assertEqual(counts(first), expected)
        (disk / "filler").unlink()
        first.process.wait_until(
            lambda: first.json()["store"] == {"ok": True, "problem": None, "backlog": 0},
            "the backlog to be written")
        self.assertEqual(first.process.stop(), 0)
        self.assertEqual(counts(OurTracker(self.lab, database=first.database)), expected)

    def test_no_arguments_serve_port_6969(self):
        process = self.lab.start(TRACKER_PROGRAM)
        process.wait_until(lambda: "Statistics:" in process.stdout, "the tracker to listen")
        self.assertEqual(re.findall(r"(\w+)://\S+:6969/announce", process.stdout), ["http", "udp"])
        socket.create_connection(("127.0.0.1", 6969)).close()
        self.assertEqual(process.stop(), 0)
        self.assertEqual((self.folder / "bittorrent-tracker.db").stat().st_mode & 0o777, 0o600)


class Files(TrackerCase):
    def test_sighup_rereads_the_list_and_a_broken_one_changes_nothing(self):
        torrent = self.lab.torrent(KIB, name="manual.pdf", trackers=[])
        listing = torrent.path.with_name("list.txt")
        listing.write_text(f"# hosted\r\n\r\n{OTHER_HASH.hex().upper()}", encoding="utf-16")
        tracker = OurTracker(self.lab, "--torrents", listing)
        self.assertTrue(hosts(tracker, OTHER_HASH))

        listing.write_text(f"{torrent.path.name}\nabc123\n")
        os.kill(tracker.process.pid, signal.SIGHUP)
        self.wait_for_log(tracker, 'line 2: "abc123" is neither')
        self.assertTrue(hosts(tracker, OTHER_HASH))
        self.assertFalse(hosts(tracker, torrent.info_hash))

        listing.write_text(f"{torrent.path.name}\n{HASH.hex()}\n")
        os.kill(tracker.process.pid, signal.SIGHUP)
        self.wait_for_log(tracker, "lists 2 torrents")
        self.assertFalse(hosts(tracker, OTHER_HASH))
        self.assertTrue(hosts(tracker, torrent.info_hash))
        self.assertIn(b"manual.pdf", tracker.get("/torrents")[1])

    def test_the_config_file_gives_what_the_command_line_does_not(self):
        config = self.folder / "etc" / "tracker.conf"
        config.parent.mkdir()
        config.write_text("interval = 77\ndb = unused.db\nlog = tracker.log\ntoken = sesame\n")
        tracker = OurTracker(self.lab, "--config", config)
        self.assertIn(b"8:intervali77e", tracker.announce(HASH, peer_id(1)))
        for token, allowed in (("sesame", True), ("barley", False)):
            headers = {"X-Forwarded-For": "192.0.2.1", "Authorization": f"Bearer {token}"}
            self.assertEqual(tracker.get("/torrents", headers)[0] == 200, allowed)
        self.assertEqual(tracker.process.stop(), 0)
        self.assertIn("stopping on SIGTERM", config.with_name("tracker.log").read_text())
        self.assertFalse(config.with_name("unused.db").exists())

    def test_mistakes_are_named_and_leave_no_database(self):
        (self.folder / "bad.conf").write_text("\nintervall = 5\n")
        (self.folder / "empty").touch()
        (self.folder / "list").write_text("absent.torrent\n")
        (self.folder / "legacy").write_text("café.torrent", encoding="cp1252")
        taken = OurTracker(self.lab).http
        for options, code, text in (
                (["--config", "bad.conf"], EXIT_USAGE, 'line 2: unknown key "intervall"; did you'),
                (["--token", "sesame"], EXIT_USAGE, "in the config file"),
                (["--token-file", "empty"], EXIT_USAGE, "holds no token"),
                (["--udp", "1:2:3"], EXIT_USAGE, "IPV4:PORT"),
                (["--torrents", "list"], harness.EXIT_BAD_TORRENT, "line 1: cannot load"),
                (["--torrents", "legacy"], EXIT_USAGE, "save the list as UTF-8"),
                (["--db", "absent/x.db"], harness.EXIT_DISK, "No such file"),
                (["--http", str(taken)], EXIT_NETWORK, "in use")):
            with self.subTest(options):
                self.assertIn(text, self.refused(*options, code=code))
        self.assertFalse((self.folder / "bittorrent-tracker.db").exists())
