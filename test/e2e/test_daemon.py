"""The daemon, the commands that drive it, and --web."""

import os
import signal
import socket
import subprocess

import harness
from harness import MANY_FILES, dial, events
from lab import namespace
from lab.clients import OURS, PROGRAM, STAY_HOME, Host
from lab.daemon import DOWNLOADING, QUEUED, SEEDING, STOPPED, Daemon, Rpc, announced
from lab.process import Failure
from lab.torrents import KIB, MIB

EXIT_OTHER, EXIT_USAGE, EXIT_NETWORK, EXIT_DENIED, EXIT_NO_SUCH_TORRENT = 1, 2, 7, 9, 10
LOCAL_ERROR = 3


class Case(harness.Case):
    def torrent(self, name="payload", layout=256 * KIB):
        return self.lab.torrent(layout, name=name, trackers=[])

    def seed_in(self, daemon, torrent, folder=None):
        torrent.copy_to(folder or daemon.folder)
        key = daemon.add(torrent, {"download-dir": str(folder or daemon.folder)})
        daemon.wait_for(key, "status", SEEDING)
        return key

    def write(self, name, text):
        path = self.folder / name
        path.write_text(text)
        return path


class State(Case):
    def test_a_restart_keeps_torrents_progress_totals_and_settings(self):
        torrent = self.torrent()
        daemon = Daemon(self.lab, *dial(self.lab.scripted(torrent, pieces={0, 2})))
        key = daemon.add(torrent, {"labels": ["tv"]})
        daemon.wait_for(key, "haveValid", 128 * KIB)
        daemon.call("torrent-stop", {"ids": [key]})
        daemon.call("session-set", {"speed-limit-up": 77, "speed-limit-up-enabled": True})
        fields = "id", "name", "haveValid", "downloadedEver", "labels", "status", "addedDate"
        before = daemon.get(key, *fields)
        self.assertEqual(daemon.process.stop(), 0)

        daemon.start_again()
        self.assertEqual(daemon.get(key, *fields), before)
        self.assertEqual(daemon.call("session-get")["speed-limit-up"], 77)
        totals = daemon.call("session-stats")["cumulative-stats"]
        self.assertEqual((totals["downloadedBytes"], totals["sessionCount"]), (128 * KIB, 2))
        self.assertIn("the daemon is stopping", daemon.log.read_text())

    def test_kill_9_loses_no_torrent_setting_or_piece(self):
        torrent = self.torrent()
        daemon = Daemon(self.lab, *dial(self.lab.scripted(torrent, pieces={0, 2})))
        key = daemon.add(torrent)
        daemon.wait_for(key, "haveValid", 128 * KIB)
        daemon.call("session-set", {"download-queue-size": 9})
        magnet = daemon.add(self.torrent("other").magnet(), {"paused": True})
        daemon.process.kill()

        daemon.start_again()
        daemon.wait_for(key, "haveValid", 128 * KIB)
        self.assertEqual(daemon.field(magnet, "status"), STOPPED)
        self.assertEqual(daemon.call("session-get")["download-queue-size"], 9)

    def test_flags_win_over_the_config_and_that_over_stored_settings(self):
        daemon = Daemon(self.lab)
        daemon.call("session-set", {"download-queue-size": 9, "seedRatioLimit": 7,
                                    "idle-seeding-limit": 11})
        daemon.process.stop()
        text = "# mine\nqueue-size = 2\nseed-ratio = 3\n"
        config = self.write("daemon.conf", text)
        daemon.start_again("--config", config, "--seed-ratio", "4")
        found = daemon.call("session-get")
        self.assertEqual([found[key] for key in (
            "download-queue-size", "seedRatioLimit", "idle-seeding-limit")], [2, 4, 11])
        daemon.call("session-set", {"download-queue-size": 5})
        daemon.process.stop()
        self.assertEqual(config.read_text(), text)

    def test_the_state_is_in_the_users_folder_and_serves_one_daemon(self):
        quietly = "daemon", "--json", "--listen", "0", "--bind", "127.0.0.1", "-p", "0", *STAY_HOME
        first = self.start_program(*quietly)
        self.assertEqual(announced(first, "serving")["address"], "127.0.0.1")
        state = self.folder / f"{first.name}.state" / "bittorrent"
        self.run_program(*quietly, "--state", state, code=harness.EXIT_CONFLICT)
        self.assertEqual(first.stop(signal.SIGINT), 0)

    def test_a_missing_drive_is_reported_and_resets_no_progress(self):
        daemon, drive = Daemon(self.lab), self.folder / "drive"
        key = self.seed_in(daemon, self.torrent(), drive)
        daemon.process.stop()
        away = drive.rename(self.folder / "away")
        daemon.start_again()
        daemon.wait_for(key, "error", LOCAL_ERROR)
        self.assertIn(str(drive), daemon.field(key, "errorString"))
        self.assertEqual(daemon.field(key, "percentDone"), 1)
        self.assertFalse(drive.exists())
        away.rename(drive)
        daemon.call("torrent-start", {"ids": [key]})
        daemon.wait_for(key, "status", SEEDING)


class Schedule(Case):
    def test_the_queue_holds_a_download_until_a_place_is_free(self):
        first, second = self.torrent("first"), self.torrent("second")
        daemon = Daemon(self.lab, "--queue-size", 1, *dial(self.lab.scripted(second)))
        blocker, waiting = daemon.add(first), daemon.add(second)
        daemon.wait_for(blocker, "status", DOWNLOADING)
        self.assertEqual(daemon.get(waiting, "status", "haveValid"),
                         {"status": QUEUED, "haveValid": 0})
        daemon.call("torrent-stop", {"ids": [blocker]})
        daemon.wait_for(waiting, "status", SEEDING)
        second.check(daemon.folder)

    def test_seeding_ends_at_the_ratio(self):
        torrent = self.torrent()
        daemon = Daemon(self.lab, "--seed-ratio", "0.5")
        key = self.seed_in(daemon, torrent)
        self.lab.join(OURS, torrent.path, *dial(daemon))
        daemon.wait_for(key, "isFinished", True)
        self.assertEqual(daemon.field(key, "status"), STOPPED)
        self.assertGreaterEqual(daemon.field(key, "uploadedEver"), torrent.size / 2)


class InANamespace(Case):
    isolated = True

    def test_a_full_disk_pauses_a_torrent_until_there_is_room(self):
        torrent, disk = self.torrent(layout=2 * MIB), self.lab.disk(MIB)
        daemon = Daemon(self.lab, *STAY_HOME, "-o", disk, *dial(self.lab.scripted(torrent)))
        key = daemon.add(torrent)
        daemon.wait_for(key, "error", LOCAL_ERROR)
        self.assertRegex(daemon.field(key, "errorString"), "space|full|free")
        namespace.resize_disk(disk, 8 * MIB)
        daemon.wait_for(key, "status", SEEDING)
        torrent.check(disk)

    def test_an_address_beyond_loopback_demands_a_password(self):
        listen = "--listen", f"{self.lab.new_host().address}:0"
        for command in (("daemon",), (self.torrent().path,)):
            refused = self.run_program(*command, *listen, *STAY_HOME, code=EXIT_USAGE)
            self.assertIn("needs a password", refused.stderr)
        self.run_program("daemon", "--password", "sesame", *STAY_HOME, code=EXIT_USAGE)
        daemon = Daemon(self.lab, *listen, *STAY_HOME, "--password-file",
                        self.write("secret", "open #sesame\n"), login="anyone:open #sesame")
        self.assertEqual(daemon.torrents("id"), [])
        with self.assertRaisesRegex(Failure, "401"):
            Rpc(daemon.http).torrents("id")


class Watch(Case):
    def setUp(self):
        super().setUp()
        self.watched = self.folder / "watched"
        self.daemon = Daemon(self.lab, "--watch", self.watched)

    def await_file(self, name):
        self.daemon.process.wait_until((self.watched / name).exists, name)

    def test_files_are_added_durably_and_renamed_over_nothing(self):
        torrent, other = self.torrent(), self.torrent("other")
        (self.watched / "a.torrent.added").write_text("an earlier one")
        (self.watched / "a.torrent").write_bytes(torrent.path.read_bytes())
        (self.watched / "b.MAGNET").write_text(other.magnet(dn="other") + "\r\n", "utf-16")
        self.await_file("a.torrent.2.added")
        self.await_file("b.MAGNET.added")
        self.daemon.process.kill()
        self.daemon.start_again()
        self.assertEqual(self.daemon.torrents("name"), [{"name": "payload"}, {"name": "other"}])
        self.assertEqual((self.watched / "a.torrent.added").read_text(), "an earlier one")

    def test_a_writer_is_waited_for_and_a_bad_file_is_reported_once(self):
        whole = self.torrent().path.read_bytes()
        with (self.watched / "slow.torrent").open("wb", buffering=0) as slow:
            slow.write(whole[:40])
            (self.watched / "worse.torrent").write_text("<html>")
            self.daemon.process.wait_until(
                lambda: "worse.torrent" in self.daemon.process.stdout, "the warning")
            slow.write(whole[40:])
        self.await_file("slow.torrent.added")
        self.daemon.process.stop()
        warning, = (line for line in self.daemon.log.read_text().splitlines()
                    if "left in the watch folder" in line)
        self.assertIn("worse.torrent", warning)
        self.assertEqual((self.watched / "worse.torrent").read_text(), "<html>")


class Commands(Case):
    def drive(self, daemon, *arguments, code=0):
        return self.run_program(*arguments, "--daemon", str(daemon.http), code=code)

    def states(self, daemon):
        return [event["state"] for event in events(self.drive(daemon, "list", "--json"))]

    def test_torrents_are_named_by_id_hash_prefix_or_all(self):
        daemon, first, second = Daemon(self.lab), self.torrent("first"), self.torrent("second")
        added = events(self.drive(daemon, "add", first.path, second.info_hash.hex(), first.path,
                                  "--paused", "--json"))
        self.assertEqual([(event["id"], event["duplicate"]) for event in added],
                         [(1, False), (2, False), (1, True)])
        self.assertEqual(self.states(daemon), ["paused", "paused"])
        self.drive(daemon, "resume", "all")
        self.drive(daemon, "pause", "1", "3", code=EXIT_NO_SUCH_TORRENT)
        self.assertNotIn("paused", self.states(daemon))
        self.drive(daemon, "pause", second.info_hash.hex()[:9].upper())
        self.assertEqual([state == "paused" for state in self.states(daemon)], [False, True])
        removed = events(self.drive(daemon, "remove", "1", first.info_hash.hex(), "--json"))
        self.assertEqual([event["name"] for event in removed], ["first"])
        self.assertEqual(daemon.torrents("id"), [{"id": 2}])

    def test_only_delete_takes_data_and_only_the_torrents_own(self):
        daemon = Daemon(self.lab)
        kept, gone = self.torrent("kept"), self.torrent("gone", MANY_FILES)
        keys = self.seed_in(daemon, kept), self.seed_in(daemon, gone)
        notes = daemon.folder / "gone" / "notes.txt"
        notes.write_text("mine")
        self.drive(daemon, "remove", keys[0])
        self.drive(daemon, "remove", keys[1], "--delete")
        daemon.process.wait_until(lambda: os.listdir(notes.parent) == [notes.name], "the deletion")
        kept.check(daemon.folder)

    def test_a_strangers_text_does_not_reach_the_terminal_raw(self):
        daemon = Daemon(self.lab)
        link = self.torrent().magnet(dn="a\x1b[2J\u202eb")
        for command in (("add", link), ("list",), ("list", "--json"), ("remove", "all")):
            shown = self.drive(daemon, *command).stdout
            self.assertIn("[2J", shown)
            self.assertNotRegex(shown, "[\x1b\u202e]")

    def test_the_password_comes_from_a_file_the_config_or_the_environment(self):
        config = self.write("daemon.conf", "user = ann\npassword = sesame\n")
        daemon = Daemon(self.lab, "--config", config)
        self.assertIn("wants a password", self.drive(daemon, "list", code=EXIT_DENIED).stderr)
        self.drive(daemon, "list", "--config", config)
        self.drive(daemon, "list", "--user", "ann", "--password-file", self.write("s", "sesame\n"))
        for password, code in (("sesame", 0), ("barley", EXIT_DENIED)):
            finished = subprocess.run(
                [PROGRAM, "list", "--user", "ann", "--daemon", daemon.page_url], check=False,
                env={"BITTORRENT_PASSWORD": password, "http_proxy": str(self.lab.new_host())},
                capture_output=True)
            self.assertEqual(finished.returncode, code, finished.stderr)

    def test_no_daemon_is_a_network_error(self):
        with socket.socket() as deaf:
            deaf.bind(("127.0.0.1", 0))
            failed = self.run_program("list", "--json", "--daemon", str(Host(*deaf.getsockname())),
                                      code=EXIT_NETWORK)
        self.assertEqual(events(failed)[0]["status"], "no_daemon")


class Web(Case):
    def serve(self, torrent, *options):
        peer = self.lab.join(OURS, torrent.path, "--web", "--listen", "0", "--json", *options)
        serving = announced(peer, "serving")
        return peer, Rpc(Host(serving["address"], serving["port"]))

    def test_a_paused_download_waits_and_then_finishes(self):
        torrent = self.torrent(layout=MIB)
        peer, page = self.serve(torrent, "-d", "16K", *dial(self.lab.scripted(torrent)))
        self.assertTrue(page.call("session-get")["speed-limit-down-enabled"])
        page.call("torrent-stop", {"ids": [1]})
        peer.wait_until(lambda: '"paused"' in peer.stdout, "the pause")
        page.call("session-set", {"speed-limit-down-enabled": False})
        self.assertEqual(page.get(1, "name", "status"), {"name": "payload", "status": STOPPED})
        page.call("torrent-start", {"ids": [1]})
        peer.succeed()
        torrent.check(peer.folder)

    def test_the_run_outlasts_a_removal_for_a_torrent_added_there(self):
        peer, page = self.serve(self.torrent())
        guest = self.torrent("guest", MIB)
        key = page.add(guest.magnet(self.lab.seed(OURS, guest).host), {"paused": True})
        page.call("torrent-remove", {"ids": [1]})
        self.assertIn("removed", announced(peer, "error")["message"])
        page.call("torrent-start", {"ids": [key]})
        self.assertEqual(peer.wait(), EXIT_OTHER)
        guest.check(peer.folder)
