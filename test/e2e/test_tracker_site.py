"""The tracker's statistics, and who may see what."""

import contextlib
import json
import socket

import harness
from lab.our_tracker import OurTracker
from lab.process import wait_until

HASH = bytes(range(20))
TOKEN = "open-sesame"
PUBLIC = ("/", "/stats", "/metrics", "/healthz")
PRIVATE = ("/torrents", f"/peers?info_hash={HASH.hex()}")
PROXIED = {"X-Forwarded-For": "192.0.2.1"}


def peer_id(number):
    return b"-TR3000-%012d" % number


class SiteCase(harness.Case):
    def start_tracker(self):
        token_file = self.folder / "token"
        token_file.write_text(TOKEN)
        tracker = OurTracker(self.lab, "--token-file", token_file)
        tracker.announce(HASH, peer_id(0), port=1000, left=300, downloaded=100, key="5ec4e7aa")
        return tracker

    def assert_status(self, tracker, targets, expected, headers=None, source=None):
        for target in targets:
            status, body = tracker.get(target, headers, source)
            self.assertEqual(status, expected, (target, headers, body))
            shown = expected == 200 and target in PRIVATE
            self.assertEqual(HASH.hex().encode() in body, shown, target)


class Routes(SiteCase):
    def test_stats_and_metrics_give_the_same_totals(self):
        tracker = self.start_tracker()
        tracker.announce(HASH, peer_id(1), port=1001)
        tracker.announce(HASH, peer_id(1), port=1001, left=0, event="completed")
        tracker.announce(b"x" * 20, peer_id(2))
        stats = tracker.json()
        self.assertLessEqual({"version", "time", "started", "interval_seconds", "peers",
                              "announces", "scrapes", "refusals", "store"}, set(stats))
        self.assertEqual(list(stats["series"]), ["1h", "5h", "1d", "3d"])
        metrics = tracker.get("/metrics")[1].decode().splitlines()
        for key, suffix, value in (("torrents", "", 2), ("seeders", "", 1), ("leechers", "", 2),
                                   ("completed", "_total", 1), ("announces", "_total", 4)):
            self.assertEqual(stats[key], value, key)
            self.assertIn(f"bittorrent_tracker_{key}{suffix} {value}", metrics)
        self.assertEqual(tracker.json("/healthz")["status"], "ok")

    def test_a_peer_is_described_without_its_key(self):
        peer, = self.start_tracker().json(PRIVATE[1])["peers"]
        self.assertTrue(peer.pop("address").endswith(":1000"))
        self.assertIsInstance(peer.pop("last_seen"), int)
        self.assertEqual(peer, {
            "id": peer_id(0).decode(), "id_hex": peer_id(0).hex(), "client": "Transmission 3.0.0",
            "state": "leeching", "progress": 0.25, "uploaded": 0, "downloaded": 100, "left": 300})

    def test_pages_hold_every_row_once(self):
        tracker = self.start_tracker()
        for number in range(1, 25):
            tracker.announce(HASH, peer_id(number), port=1000 + number, left=number % 2)
            tracker.announce(b"%020d" % number, peer_id(0))
        for target, rows, key in (("/torrents?", "torrents", "info_hash"),
                                  (PRIVATE[1] + "&", "peers", "id")):
            pages = [tracker.json(f"{target}limit=10&offset={at}") for at in (0, 10, 20, 30)]
            self.assertEqual([len(page[rows]) for page in pages], [10, 10, 5, 0])
            self.assertEqual({page["total"] for page in pages}, {25})
            self.assertEqual(len({row[key] for page in pages for row in page[rows]}), 25)

    def test_a_bad_parameter_is_named(self):
        tracker = self.start_tracker()
        for target, code, word in (("/stats?range=2h", 400, "range"),
                                   ("/torrents?limit=201", 400, "limit"),
                                   ("/torrents?offset=-1", 400, "offset"),
                                   ("/peers", 400, "info_hash"),
                                   ("/peers?info_hash=" + "f" * 40, 404, "does not host")):
            status, body = tracker.get(target)
            self.assertEqual(status, code, target)
            self.assertIn(word, json.loads(body)["error"])

    def test_a_proxy_or_a_name_is_not_a_direct_request(self):
        tracker = self.start_tracker()
        self.assert_status(tracker, PRIVATE, 200, {"Host": "localhost:6969"})
        for headers in (PROXIED, {"Forwarded": "for=127.0.0.1"}, {"Host": "tracker.example"}):
            self.assert_status(tracker, PUBLIC, 200, headers)
            self.assert_status(tracker, PRIVATE, 401, headers)

    def test_without_a_token_none_is_accepted(self):
        self.assert_status(OurTracker(self.lab), PRIVATE, 403,
                           {**PROXIED, "Authorization": "Bearer "})


class OtherMachines(SiteCase):
    isolated = True

    def test_another_address_needs_the_token(self):
        tracker, other = self.start_tracker(), self.lab.new_host().address
        self.assert_status(tracker, PRIVATE, 200, source=tracker.http.address)
        self.assert_status(tracker, PUBLIC, 200, source=other)
        self.assert_status(tracker, PRIVATE, 401, {"Host": "localhost"}, other)
        self.assert_status(tracker, PRIVATE, 401, {"Authorization": f"Bearer {TOKEN}x"}, other)
        self.assert_status(tracker, PRIVATE, 200, {"Authorization": f"Bearer {TOKEN}"}, other)

    def test_one_address_cannot_hold_every_connection(self):
        tracker, greedy = self.start_tracker(), self.lab.new_host().address

        def is_served(source):
            with contextlib.suppress(ConnectionError):
                return tracker.get("/healthz", source=source)[0] == 200

        with contextlib.ExitStack() as held:
            for _ in range(64):
                held.enter_context(socket.create_connection(
                    (tracker.http.address, tracker.http.port), source_address=(greedy, 0)))
            self.assertFalse(is_served(greedy))
            self.assertTrue(is_served("127.0.0.1"))
        wait_until(lambda: is_served(greedy), "the address to be let in again")
