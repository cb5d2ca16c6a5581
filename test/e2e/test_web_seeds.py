"""Downloads from web servers: nginx, and scripted ones that misbehave."""

import hashlib
import os
import select
import shutil
import signal
import socket
import subprocess
import time
from collections import Counter
from dataclasses import replace

import harness
from lab import namespace, scripted
from lab.clients import OURS
from lab.process import wait_until
from lab.torrents import KIB, MIB, bencode
from lab.web_seed import Answer, WebSeed, honest, with_web_seeds


def ignores_range(request):
    return Answer(200, request.file)


def lies(request):
    answer = honest(request)
    return replace(answer, body=bytes(len(answer.body)))


def hangs(_):
    return None


class WebSeedCase(harness.Case):
    def serve(self, torrent, conduct=honest, address=None):
        server = WebSeed(address or self.lab.new_host().address, torrent, conduct)
        self.addCleanup(server.close)
        return server

    def listing(self, torrent, *urls):
        return with_web_seeds(torrent, self.lab.new_path("web").with_suffix(".torrent"), urls)

    def download(self, torrent, *servers, options=()):
        return self.lab.download(OURS, self.listing(torrent, *(s.url for s in servers)), *options)

    def assert_stuck(self, torrent, url, cause):
        client = self.lab.join(OURS, self.listing(torrent, url).path, "--stall-timeout", "2")
        self.assertNotEqual(client.wait(), 0)
        self.assertIn(cause, client.stderr)
        return client

    def assert_stops_at_once(self, client):
        asked_at = time.monotonic()
        client.stop(signal.SIGINT)
        self.assertLess(time.monotonic() - asked_at, 2)


class Scripted(WebSeedCase):
    def setUp(self):
        super().setUp()
        self.one = self.lab.torrent(harness.ONE_FILE, trackers=[])
        self.many = self.lab.torrent(harness.MANY_FILES, trackers=[])

    def test_each_byte_is_asked_for_once_and_empty_files_never(self):
        server = self.serve(self.many)
        self.download(self.many, server)
        self.assertEqual(sum(r.last + 1 - r.first for r in server.requests), self.many.size)
        self.assertNotIn("/payload/deep/empty", {r.path for r in server.requests})

    def test_a_url_may_name_the_single_file_itself(self):
        self.lab.download(OURS, self.listing(self.one, self.serve(self.one).url + "payload"))

    def test_pad_files_are_never_asked_for(self):
        plain = self.lab.torrent({"a": 100 * KIB, "b": 70 * KIB}, trackers=[])
        padded = plain.payload[:100 * KIB] + bytes(28 * KIB) + plain.payload[100 * KIB:]
        torrent = replace(plain, info=bencode({
            "name": "payload", "piece length": 64 * KIB,
            "files": [{"length": 100 * KIB, "path": ["a"]},
                      {"length": 28 * KIB, "path": [".pad", "0"], "attr": "p"},
                      {"length": 70 * KIB, "path": ["b"]}],
            "pieces": b"".join(hashlib.sha1(padded[at:at + 64 * KIB]).digest()
                               for at in range(0, len(padded), 64 * KIB))}))
        server = self.serve(torrent)
        self.download(torrent, server)
        self.assertEqual({r.path for r in server.requests}, {"/payload/a", "/payload/b"})

    def test_a_server_that_ignores_range_is_read_about_once(self):
        torrent = self.lab.torrent({**harness.MANY_FILES, "large": 24 * MIB + 5}, trackers=[])
        server = self.serve(torrent, ignores_range)
        self.download(torrent, server)
        self.assertLessEqual(max(Counter(r.path for r in server.requests).values()), 2)

    def test_a_server_that_ignores_range_fills_scattered_gaps_in_one_pass(self):
        folder = self.lab.new_path("partial")
        self.one.copy_pieces_to(folder, self.one.pieces[::2])
        server = self.serve(self.one, ignores_range)
        self.lab.download(OURS, self.listing(self.one, server.url), folder=folder)
        self.assertLessEqual(len(server.requests), 2)

    def test_a_server_that_caps_its_ranges_is_asked_for_the_rest(self):
        self.download(self.many, self.serve(
            self.many, lambda r: honest(replace(r, last=min(r.last, r.first + 99999)))))

    def test_a_body_that_breaks_off_is_fetched_again(self):
        self.download(self.one, self.serve(
            self.one, lambda r: replace(honest(r), cut_at=50000 if r.number == 0 else None)))

    def test_a_body_that_claims_an_encoding_is_not_decoded(self):
        def labels(request):
            answer = honest(request)
            return replace(answer, headers={**answer.headers, "Content-Encoding": "gzip"})
        self.download(self.one, self.serve(self.one, labels))

    def test_a_busy_server_is_left_alone_for_as_long_as_it_asks(self):
        server = self.serve(
            self.one, lambda r: honest(r) if r.number else Answer(503, b"", {"Retry-After": 2}))
        self.download(self.one, server)
        self.assertGreater(server.requests[1].time_s - server.requests[0].time_s, 1.9)

    def test_a_redirect_is_remembered_until_its_target_fails(self):
        torrent = self.lab.torrent(24 * MIB, trackers=[])
        mirrors = [self.serve(torrent, lambda r: honest(r) if r.number < 2 else Answer(403)),
                   self.serve(torrent)]
        front = self.serve(
            torrent, lambda r: Answer(302, b"", {"Location": mirrors[r.number].url + "payload"}))
        self.download(torrent, front)
        self.assertEqual((len(front.requests), len(mirrors[0].requests)), (2, 3))

    def test_a_missing_file_is_asked_for_once_and_the_others_still_come(self):
        server = self.serve(
            self.many, lambda r: Answer(404) if r.path == "/payload/a.bin" else honest(r))
        client = self.assert_stuck(self.many, server.url, "a.bin: not found")
        self.assertEqual(sum(r.path == "/payload/a.bin" for r in server.requests), 1)
        self.assertEqual(self.many.pieces_in(client.folder), set(self.many.pieces[11:]))

    def test_a_wrong_content_range_is_refused(self):
        server = self.serve(self.one, lambda r: honest(replace(r, first=r.first + 1)))
        self.assert_stuck(self.one, server.url, "Content-Range")

    def test_a_server_with_wrong_bytes_is_discarded_and_its_secrets_are_masked(self):
        server = self.serve(self.one, lies)
        client = self.assert_stuck(self.one, server.url + "?key=hush", "corrupt data")
        self.assertNotIn("hush", client.stdout + client.stderr + client.report())

    def test_a_redirect_to_a_file_is_not_followed(self):
        target = (self.one.source / "payload").as_uri()
        server = self.serve(self.one, lambda _: Answer(302, b"", {"Location": target}))
        self.assert_stuck(self.one, server.url, "other than HTTP")

    def test_bad_servers_do_not_sink_a_good_one(self):
        conducts = (lies, hangs, lambda _: Answer(429), lambda _: Answer(404), honest)
        self.download(self.many, *(self.serve(self.many, conduct) for conduct in conducts))

    def test_bad_servers_do_not_sink_a_peer(self):
        conducts = (lies, hangs, lambda _: Answer(503))
        servers = [self.serve(self.many, conduct) for conduct in conducts]

        def waits_for_them(*arguments):
            wait_until(lambda: all(server.requests for server in servers), "each to be asked")
            return scripted.honest(*arguments)
        self.download(self.many, *servers,
                      options=harness.dial(self.lab.scripted(self.many, waits_for_them)))

    def test_a_peer_and_a_server_that_ignores_range_each_give_their_part(self):
        server = self.serve(
            self.many, lambda r: Answer(404) if r.path == "/payload/a.bin" else ignores_range(r))
        peer = self.lab.scripted(self.many, pieces=range(11))
        self.download(self.many, server, options=harness.dial(peer))

    def test_the_download_limit_holds(self):
        client = self.download(self.one, self.serve(self.one), options=("--download-limit", "2M"))
        self.assertGreater(client.wall_s, 1.2)

    def test_a_hanging_server_does_not_delay_the_exit(self):
        server = self.serve(self.one, hangs)
        client = self.lab.join(OURS, self.listing(self.one, server.url).path)
        client.wait_until(lambda: server.requests, "a request")
        self.assert_stops_at_once(client)


class Isolated(WebSeedCase):
    isolated = True

    def test_a_public_host_may_not_redirect_to_a_local_one(self):
        torrent = self.lab.torrent(harness.ONE_FILE, trackers=[])
        local = self.serve(torrent)
        namespace.add_address("198.51.100.1")
        redirect = Answer(302, b"", {"Location": local.url + "payload"})
        public = self.serve(torrent, lambda _: redirect, "198.51.100.1")
        self.assert_stuck(torrent, public.url, "to a local address")
        self.assertEqual(local.requests, [])

    def test_a_hanging_lookup_does_not_delay_the_exit(self):
        resolver = socket.socket(type=socket.SOCK_DGRAM)
        self.addCleanup(resolver.close)
        resolver.bind(("127.0.0.1", 53))
        for name, text in ("resolv.conf", "nameserver 127.0.0.1"), ("nsswitch.conf", "hosts: dns"):
            (self.folder / name).write_text(text + "\n")
            subprocess.run(["mount", "--bind", self.folder / name, f"/etc/{name}"], check=True)
        torrent = self.listing(self.lab.torrent(MIB, trackers=[]), "http://mirror.test/")
        client = self.lab.join(OURS, torrent.path, "--no-dht")
        client.wait_until(lambda: select.select([resolver], [], [], 0)[0], "a lookup")
        self.assert_stops_at_once(client)


class Nginx(WebSeedCase):
    group = "rivals"

    def start_nginx(self, torrent):
        program = shutil.which("nginx", path=os.environ["PATH"] + ":/usr/sbin")
        if not program:
            self.skipTest("nginx is not on the PATH")
        host = self.lab.new_host()
        self.log = self.folder / "access.log"
        scratch = " ".join(f"{kind}_temp_path {self.folder}/{kind};"
                           for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        (self.folder / "nginx.conf").write_text(f"""
            daemon off; master_process off; pid {self.folder}/nginx.pid; events {{}}
            http {{
                {scratch}
                log_format brief '$connection $remote_addr $body_bytes_sent';
                access_log {self.log} brief;
                gzip on; gzip_types *;
                server {{ listen {host}; root {torrent.source}; }}
            }}""")
        self.nginx = self.lab.start(program, "-e", "stderr", "-c", self.folder / "nginx.conf")
        self.nginx.wait_until(host.listening, "nginx to listen")
        return f"http://{host}/"

    def test_large_ranges_come_over_one_bound_connection(self):
        torrent = self.lab.torrent({**harness.MANY_FILES, "50% #1?.bin": 64 * MIB}, trackers=[])
        client = self.lab.download(OURS, self.listing(torrent, self.start_nginx(torrent)))
        self.nginx.stop()
        connections, callers, sizes = zip(*map(str.split, self.log.read_text().splitlines()))
        self.assertEqual((len(set(connections)), set(callers)), (1, {client.host.address}))
        self.assertEqual(sum(map(int, sizes)), torrent.size)
        self.assertLess(len(sizes), 20)
        self.assertGreaterEqual(max(map(int, sizes)), 8 * MIB)
