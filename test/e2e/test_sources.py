"""Every way to name a torrent, and magnets between copies of our client."""

import base64
import gzip
import http.server
import json
import shutil
import ssl
import threading

import harness
from harness import EXIT_BAD_TORRENT, EXIT_CONFLICT, MANY_FILES, ONE_FILE, dial, events
from lab.clients import OURS, PROGRAM, STAY_HOME
from lab.torrents import KIB, MIB

USAGE, STALLED, NETWORK = 2, 6, 7
LOOPBACK = ("--bind", "127.0.0.1", "-p", "0", *STAY_HOME)
PASSKEY = "0123456789abcdef0123"


class Site(http.server.BaseHTTPRequestHandler):
    """Serves `server.pages`: bytes are a body, and a string is where to redirect."""

    def do_GET(self):
        self.server.visitors.append(self.client_address[0])
        page = self.server.pages.get(self.path)
        self.send_response({bytes: 200, str: 302}.get(type(page), 404))
        if isinstance(page, str):
            self.send_header("Location", page)
        self.end_headers()
        if isinstance(page, bytes):
            self.wfile.write(page)

    def log_message(self, *_):
        pass


class Case(harness.Case):
    def serve(self, pages, tls=None):
        self.site = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Site)
        self.site.pages, self.site.visitors = pages, []
        if tls:
            self.site.socket = tls.wrap_socket(self.site.socket, server_side=True)
        threading.Thread(target=self.site.serve_forever, args=(0.05,), daemon=True).start()
        self.addCleanup(self.site.server_close)
        self.addCleanup(self.site.shutdown)
        return f"{'https' if tls else 'http'}://127.0.0.1:{self.site.server_port}"

    def seeded(self, layout=ONE_FILE, **details):
        """A torrent with no tracker, and its seeder."""
        torrent = self.lab.torrent(layout, trackers=[], **details)
        return torrent, self.lab.seed(OURS, torrent)

    def info(self, *arguments, code=0):
        return self.run_program("info", *LOOPBACK, *arguments, code=code)


class Sources(Case):
    def test_standard_input_gives_a_torrent_or_a_magnet(self):
        torrent, seeder = self.seeded()
        shutil.copyfile(torrent.path, self.folder / "file")
        (self.folder / "link").write_text(torrent.magnet() + "\n")
        for name in ["file", "link"]:
            self.lab.start("sh", "-c", f'cat {name} | "$@"', "sh", PROGRAM, "-", "-t", "-",
                           *LOOPBACK, "-o", f"from-{name}", *dial(seeder)).succeed()
            torrent.check(self.folder / f"from-{name}")

    def test_a_bare_hash_is_enough_in_either_alphabet(self):
        torrent, seeder = self.seeded()
        for word in [torrent.info_hash.hex().upper(),
                     base64.b32encode(torrent.info_hash).decode().lower()]:
            self.run_program(word, *LOOPBACK, "-o", f"from-{word}", *dial(seeder))
            torrent.check(self.folder / f"from-{word}")

    def test_a_file_wins_over_a_hash(self):
        torrent = self.lab.torrent(1, trackers=[])
        shutil.copyfile(torrent.path, self.folder / ("a" * 40))
        self.assertIn(torrent.info_hash.hex(), self.info("a" * 40).stdout)

    def test_a_url_gives_a_torrent_or_leads_to_a_magnet(self):
        torrent, seeder = self.seeded()
        site = self.serve({"/plain": torrent.path.read_bytes(), "/moved": "/packed",
                           "/packed": gzip.compress(torrent.path.read_bytes()),
                           "/far": "/near", "/near": torrent.magnet()})
        for page in ["plain", "moved", "near", "far"]:
            self.site.visitors.clear()
            leecher = self.lab.join(OURS, f"{site}/{page}", *dial(seeder))
            leecher.succeed()
            torrent.check(leecher.folder)
            self.assertEqual(set(self.site.visitors), {leecher.host.address})
        self.run_program("verify", f"{site}/plain", "-o", leecher.folder)

    def test_a_failed_url_is_explained_without_its_passkey(self):
        site = self.serve({f"/{PASSKEY}/login": b"<html>", f"/{PASSKEY}/loop": "loop",
                           f"/{PASSKEY}/local": f"file://{self.lab.torrent(1).path}"})
        for url, code, words in [
            (f"{site}/get?key={PASSKEY}", EXIT_BAD_TORRENT, "404"),
            (f"{site}/{PASSKEY}/login", EXIT_BAD_TORRENT, "web page"),
            (f"{site}/{PASSKEY}/loop", NETWORK, "redirects"),
            (f"{site}/{PASSKEY}/local", NETWORK, "cannot load"),
            (f"http://me:{PASSKEY}@{self.lab.new_host()}/", NETWORK, "cannot connect"),
            (f"ftp://{self.lab.new_host()}/{PASSKEY}", EXIT_BAD_TORRENT, "HTTP"),
        ]:
            with self.subTest(url):
                message = self.info(url, code=code).stderr
                self.assertIn(words, message)
                self.assertNotIn(PASSKEY, message)

    def test_a_certificate_must_be_trusted(self):
        if not shutil.which("openssl"):
            self.skipTest("openssl is not installed")
        self.lab.start("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=a",
                       "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "key", "-out",
                       "certificate").succeed()
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(self.folder / "certificate", self.folder / "key")
        url = self.serve({"/": self.lab.torrent(1).path.read_bytes()}, tls)
        self.assertIn("certificate", self.info(url, code=NETWORK).stderr)
        self.lab.start("env", "CURL_CA_BUNDLE=certificate", PROGRAM, "info", url).succeed()

    def test_a_magnet_that_cannot_serve_says_why(self):
        self.assertIn("v2", self.info("magnet:?xt=urn:btmh:1220" + "0" * 64,
                                      code=EXIT_BAD_TORRENT).stderr)
        self.assertIn("--save", self.run_program("verify", "0" * 40, code=USAGE).stderr)


class Magnets(Case):
    def test_json_tells_of_the_fetch_and_the_true_name(self):
        torrent = self.lab.torrent(MANY_FILES)
        self.lab.seed(OURS, torrent)
        leecher = self.lab.join(OURS, torrent.magnet(dn="a guess", tr=self.lab.tracker.url),
                                "--json")
        leecher.succeed()
        torrent.check(leecher.folder)
        story = [event for event in events(leecher) if "name" in event]
        self.assertEqual((story[0]["state"], story[0]["name"]), ("fetching", "a guess"))
        (metadata,) = (event for event in story if event["event"] == "metadata")
        self.assertEqual((metadata["name"], metadata["total_size"], metadata["file_count"]),
                         (torrent.name, torrent.size, len(MANY_FILES)))
        self.assertEqual((story[-1]["name"], story[-1]["complete"]), (torrent.name, True))

    def test_a_file_spares_its_magnet_the_fetch(self):
        torrent = self.lab.torrent(KIB, trackers=[])
        process = self.run_program(torrent.magnet(), torrent.path, *LOOPBACK, "-o", torrent.source,
                                   "--json")
        self.assertEqual([event["event"] for event in events(process)].count("summary"), 1)

    def test_so_selects_files_unless_select_does(self):
        torrent, seeder = self.seeded({name: 128 * KIB for name in "abcde"})
        for options, names in [((), "acd"), (("--select", "1", "--select", "*e"), "be")]:
            leecher = self.lab.join(OURS, torrent.magnet(seeder.host, so="0,2-3"), "--json",
                                    *options)
            leecher.succeed()
            self.assertEqual({path.name: path.read_bytes()
                              for path in (leecher.folder / torrent.name).iterdir()},
                             {name: (torrent.source / torrent.name / name).read_bytes()
                              for name in names})
            summary = events(leecher)[-1]
            self.assertEqual((summary["complete"], summary["wanted_size"]),
                             (True, len(names) * 128 * KIB))

    def test_info_saves_the_torrent_and_fetches_no_data(self):
        torrent, seeder = self.seeded(MANY_FILES)
        magnet = torrent.magnet(seeder.host, tr=self.lab.tracker.url)
        facts = json.loads(self.info(magnet, "--json", "--save", "saved").stdout)
        self.assertEqual(facts["trackers"], [self.lab.tracker.url])
        self.assertEqual(facts, json.loads(self.info("saved", "--json").stdout))
        self.assertIn(b"4:info" + torrent.info, (self.folder / "saved").read_bytes())
        for name in [torrent.name, ".bittorrent", "bittorrent.log"]:
            self.assertFalse((self.folder / name).exists())
        self.assertRegex(self.info(magnet).stdout, r"(?s)^Name: .*\n  3 +1 B  payload/deep/tiny\n")

    def test_info_replaces_a_file_only_when_told_to(self):
        torrent = self.lab.torrent(1)
        saved = self.folder / "saved"
        saved.write_text("mine")
        self.info(torrent.path, "--save", saved, code=EXIT_CONFLICT)
        self.assertEqual(saved.read_text(), "mine")
        self.info(torrent.path, "--save", saved, "--overwrite")
        self.assertEqual(saved.read_bytes(), torrent.path.read_bytes())

    def test_a_magnet_that_nobody_has_stalls_or_is_stopped(self):
        self.info("0" * 40, "--stall-timeout", "0.3", "--save", "saved", code=STALLED)
        self.assertFalse((self.folder / "saved").exists())
        leecher = self.lab.join(OURS, "0" * 40)
        leecher.wait_until(lambda: ": 0.0% fetching metadata" in leecher.stdout, "progress")
        self.assertEqual(leecher.stop(), 143)
        self.assertIn("stopped at 0.0%", leecher.stdout)

    def test_the_log_gives_way_to_a_magnet_that_turns_out_to_have_its_name(self):
        for name in ["bittorrent.log", "bittorrent.log.1"]:
            torrent, seeder = self.seeded(MIB, name=name)
            for options in [(), ("--overwrite",)]:
                leecher = self.lab.join(OURS, torrent.magnet(seeder.host, dn="a guess"), *options)
                leecher.succeed()
                torrent.check(leecher.folder)
                self.assertIn("bittorrent-", leecher.stderr)
