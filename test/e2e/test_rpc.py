"""Transmission's RPC over HTTP: its guards, Sonarr's calls, and the real transmission-remote."""

import base64
import contextlib
import http.client
import os
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor

import harness
from lab.clients import OURS
from lab.daemon import CHECKING, SEEDING, SESSION_HEADER, STOPPED, Daemon, Rpc
from lab.process import TIMEOUT_S
from lab.torrents import MIB, bencode

RPC = "/transmission/rpc"


def ask(daemon, method, path, headers=None, body=None):
    connection = http.client.HTTPConnection(str(daemon.http), timeout=TIMEOUT_S)
    with contextlib.closing(connection):
        connection.request(method, path, body, headers or {})
        reply = connection.getresponse()
        reply.read()
        return reply


def basic(login):
    return {"Authorization": "Basic " + base64.b64encode(login.encode()).decode()}


class Guards(harness.Case):
    def test_the_host_the_session_id_and_the_size_are_checked(self):
        daemon = Daemon(self.lab)
        known = {SESSION_HEADER: ask(daemon, "GET", RPC).getheader(SESSION_HEADER)}
        stats = b'{"method": "session-stats"}'
        for status, method, path, headers, body in (
                (409, "GET", RPC + "/", {}, None),
                (409, "POST", RPC, {SESSION_HEADER: "stale"}, bytes(8 * MIB)),
                (200, "POST", RPC + "/", known, stats),
                (421, "POST", RPC, {**known, "Host": "rebound.example"}, stats),
                (421, "GET", "/", {"Host": "rebound.example"}, None),
                (413, "POST", RPC, {**known, "Content-Length": str(65 * MIB)}, None),
                (200, "GET", "/", {}, None),
                (302, "GET", "/transmission/web/", {}, None)):
            self.assertEqual(ask(daemon, method, path, headers, body).status, status, headers)

    def test_a_password_guards_everything_and_guessing_is_slowed(self):
        secret = self.folder / "secret"
        secret.write_text("open:sesame\n")
        secret.chmod(0o600)
        daemon = Daemon(self.lab, "--password-file", secret, login="me:open:sesame")
        self.assertEqual(daemon.torrents("id"), [])
        for path in ("/", RPC, "/nothing"):
            refusal = ask(daemon, "GET", path)
            self.assertEqual((refusal.status, refusal.getheader(SESSION_HEADER)), (401, None))
        answers = [ask(daemon, "GET", "/", basic(f"me:{guess}")).status for guess in range(20)]
        self.assertEqual(answers[:10], [401] * 10)
        self.assertIn(429, answers)


class Calls(harness.Case):
    def test_sonarr_follows_a_magnet_from_grab_to_removal(self):
        torrent = self.lab.torrent(harness.MANY_FILES, trackers=[])
        seeder = self.lab.seed(OURS, torrent)
        daemon = Daemon(self.lab)
        self.assertEqual(ask(daemon, "GET", RPC).status, 409)
        settings = daemon.call("session-get")
        self.assertRegex(settings["version"], r"^4\.\d+")
        folder = daemon.folder / "tv"
        key = daemon.add(torrent.magnet(seeder.host), {
            "paused": False, "download-dir": f"{settings['download-dir']}/tv", "labels": ["tv"]})
        daemon.call("queue-move-top", {"ids": [key]})
        daemon.wait_for(key, "status", SEEDING)
        daemon.call("torrent-set", {"ids": [key], "seedRatioLimit": 0.0, "seedRatioMode": 1,
                                    "seedIdleLimit": 30, "seedIdleMode": 1})
        daemon.wait_for(key, "status", STOPPED)
        expected = {"name": torrent.name, "downloadDir": str(folder), "totalSize": torrent.size,
                    "leftUntilDone": 0, "isFinished": True, "eta": -1, "errorString": "",
                    "seedIdleLimit": 30, "file-count": len(torrent.files), "labels": ["tv"]}
        self.assertEqual(daemon.get(key, *expected), expected)
        torrent.check(folder)
        daemon.call("torrent-remove", {"ids": [key], "delete-local-data": True})
        daemon.process.wait_until(lambda: not (folder / torrent.name).exists(), "the deletion")

    def test_a_slow_url_holds_up_neither_other_calls_nor_the_exit(self):
        torrent = self.lab.torrent(MIB, trackers=[])
        daemon = Daemon(self.lab)
        with socket.create_server(("127.0.0.1", 0)) as site, ThreadPoolExecutor() as pool:
            site.settimeout(TIMEOUT_S)
            source = {"filename": f"http://127.0.0.1:{site.getsockname()[1]}/a.torrent"}
            adding = pool.submit(Rpc(daemon.http).call, "torrent-add", source)
            with site.accept()[0] as caller:
                caller.recv(MIB)
                daemon.call("session-set", {"speed-limit-up": 5})
                self.assertEqual(daemon.torrents("id"), [])
                body = torrent.path.read_bytes()
                caller.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s"
                               % (len(body), body))
                self.assertEqual(adding.result()["torrent-added"]["name"], torrent.name)
            pool.submit(Rpc(daemon.http).request, "torrent-add", source)
            with site.accept()[0]:
                daemon.call("session-close")
                daemon.process.succeed()

    def test_calls_are_answered_during_a_long_verify(self):
        """The file holds one real byte in each piece, so it is long to hash and small on disk."""
        piece, count = 16 * MIB, 1024
        daemon = Daemon(self.lab)
        daemon.folder.mkdir(exist_ok=True)
        with (daemon.folder / "long").open("wb") as file:
            for index in range(1, count + 1):
                os.pwrite(file.fileno(), b"x", index * piece - 1)
        path = self.folder / "long.torrent"
        path.write_bytes(bencode({"info": {"length": piece * count, "name": "long",
                                           "piece length": piece, "pieces": bytes(20 * count)}}))
        key = daemon.add(str(path), {"paused": True})
        daemon.call("torrent-verify", {"ids": [key]})
        daemon.wait_for(key, "recheckProgress", lambda share: share > 0)
        daemon.add(self.lab.torrent(MIB, trackers=[]), {"paused": True})
        self.assertEqual(daemon.call("session-stats")["torrentCount"], 2)
        self.assertEqual(daemon.field(key, "status"), CHECKING)
        daemon.call("torrent-stop", {"ids": [key]})
        daemon.wait_for(key, "status", STOPPED)


class TransmissionRemote(harness.Case):
    group = "rivals"

    def setUp(self):
        super().setUp()
        if not shutil.which("transmission-remote"):
            self.skipTest("transmission-remote is not installed")
        self.torrent = self.lab.torrent(harness.MANY_FILES)
        self.daemon = Daemon(self.lab)

    def remote(self, *arguments):
        process = self.lab.start("transmission-remote", str(self.daemon.http), *arguments)
        process.succeed()
        return process.stdout

    def shows(self, arguments, *patterns):
        output = self.remote(*arguments.split())
        for pattern in patterns:
            self.assertRegex(output, pattern)

    def test_it_drives_a_download(self):
        seeder = self.lab.seed(OURS, self.torrent)
        self.remote("--start-paused", "-a", self.torrent.path)
        self.shows("-l", r"1 +0% .* Stopped +payload")
        self.remote("-t", "1", "-d", "20", "-G", "1", "-ph", "0", "-L", "tv,hd")
        self.shows("-t 1 -if", r"0: +0% High +Yes .*a\.bin", r"1: +0% Normal +No .*b with spaces")
        self.remote("-t", "1", "-s")
        self.daemon.wait_for(1, "peers", lambda peers: peers and not peers[0]["clientIsChoked"])
        self.shows("-t 1 -ip", rf"{seeder.host.address} +D")
        self.shows("-t 1 -it", r"Tracker 0: http://127\.", r"Got a list of \d+ peers")
        self.shows("-t 1 -i", f"Hash: {self.torrent.info_hash.hex()}", "Labels: tv, hd",
                   "Download Limit: 20 kB/s", "Peers: connected to 1", "Piece Size: 64")
        self.remote("-t", "1", "-g", "all", "-D")
        self.daemon.wait_for(1, "haveValid", self.torrent.size)
        self.daemon.wait_for(1, "status", SEEDING)
        self.shows("-l", r"1 +100% .* Done")
        self.shows("-t 1 -ic", "11111111 11111111")
        self.torrent.check(self.daemon.folder)

        self.remote("-t", "1", "-S")
        self.shows("-t 1 -i", "State: Stopped")
        with (self.daemon.folder / "payload/a.bin").open("r+b") as file:
            file.write(b"damage")
        self.remote("-t", "1", "-v")
        self.daemon.wait_for(1, "haveValid", self.torrent.size - self.torrent.piece_length)
        self.remote("-t", "1", "-rad")
        self.assertNotIn("payload", self.remote("-l"))
        self.daemon.process.wait_until(lambda: not (self.daemon.folder / "payload").exists(),
                                       "the deletion")

    def test_it_shows_and_sets_the_session(self):
        self.remote("-d", "300", "-u", "40", "-gsr", "2.5")
        self.shows("-si", "Daemon version: 4", f"Listenport: {self.daemon.host.port}",
                   "Download speed limit: 300 kB/s", "Upload speed limit: 40 kB/s",
                   r"Default seed ratio limit: 2\.5")
        self.shows("-st", "CURRENT SESSION", "Started 1 times")
        refused = self.lab.start("transmission-remote", str(self.daemon.http),
                                 "--torrent-done-script", self.folder / "script")
        self.assertNotEqual(refused.wait(), 0)
        self.assertIn("scripts are refused", refused.stdout)
