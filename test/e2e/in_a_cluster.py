"""What the cluster's tests share: a ledger of announces, and the checks that follow each fault."""

import contextlib
import itertools
import math
import re
import sqlite3
from collections import Counter
from datetime import datetime

import harness
from lab.cluster import Cluster
from lab.process import Unavailable

TAKEOVER_S = 15
SWARM_PEERS = 100  # as tracker-load has them
HASHES = [bytes([letter]) * 20 for letter in b"abc"]
PEER_ROWS = """SELECT info_hash, peer_id, family, ip, port, key, p.completed, uploaded, downloaded,
    bytes_left, seen_ms FROM peer_states p JOIN torrents ON torrent = id ORDER BY 1, 2, 3"""


def logged_at(node, words):
    stamps = re.findall(rf"^(\d+-\d+-\d+ [\d:.]+) .*{words}", node.log.read_text(), re.MULTILINE)
    return [datetime.fromisoformat(stamp).timestamp() for stamp in stamps]


def reigns(node):
    """When it was master, as pairs of times."""
    ends = [*logged_at(node, "gave up being master"), node.ended or math.inf]
    return list(zip(logged_at(node, "became master"), ends))


def contents(database):
    with contextlib.closing(sqlite3.connect(database)) as connection:
        return {"peers": connection.execute(PEER_ROWS).fetchall(),
                "completed": dict(connection.execute("SELECT info_hash, completed FROM torrents")),
                "total": connection.execute("SELECT completed FROM totals").fetchone()[0]}


class Case(harness.Case):
    group = "cluster"
    isolated = True

    def setUp(self):
        super().setUp()
        self.announced = set()
        self.completed = Counter()
        self.other_peers = 0  # real clients and tracker-load's, which the ledger only counts
        self._serial = itertools.count(1)

    def start_brokers(self, count=3, settings=None):
        try:
            self.cluster = Cluster(self.lab, count, settings)
        except Unavailable as reason:
            self.skipTest(str(reason))
        return self.cluster

    def announce(self, *nodes):
        """At each node, each torrent gains a leecher and a peer that completes, and says so
        twice. Returns the last reply."""
        for node, info_hash, completes in itertools.product(nodes, HASHES, (True, False)):
            serial = next(self._serial)
            peer_id = b"-TS0001-%012d" % serial
            reply = node.announce(info_hash, peer_id, port=serial, event="started")
            self.assertNotIn(b"failure", reply)
            self.announced.add((info_hash, peer_id, 0 if completes else 1))
            if completes:
                for _ in range(2):
                    node.announce(info_hash, peer_id, port=serial, event="completed", left=0)
                self.completed[info_hash] += 1
        return reply

    def load(self, node, swarms, seconds=0, per_second=0):
        """The node must be on 127.0.0.1. With no seconds, this fills the swarms."""
        self.other_peers = swarms * SWARM_PEERS
        return self.lab.start("tracker-load", "udp", node.udp.port, swarms,
                              seconds, per_second)

    def converge(self):
        """Waits until every live node shows what the ledger holds."""
        expected = len(self.announced) + self.other_peers, sum(self.completed.values())

        def shown(node):
            totals = node.json("/stats?range=1h")
            return totals["peers"], totals["completed"]

        self.cluster.wait_until(
            lambda: all(shown(node) == expected for node in self.cluster.live()),
            f"every node to show the peers and completions {expected}")
        self.cluster.settle()

    def check_takeover(self, heir, since):
        """The log's line may come a moment after the role."""
        self.cluster.wait_until(
            lambda: heir.view()["role"] == "master" and
            any(start > since for start, _ in reigns(heir)), "the next highest to rule")
        self.assertLess(reigns(heir)[-1][0] - since, TAKEOVER_S)

    def stop_and_check(self):
        """The databases agree, hold the whole ledger, and no two masters overlapped."""
        self.converge()
        nodes = sorted(self.cluster.live(), key=lambda node: node.view()["id"])
        for node in nodes:
            self.assertEqual(node.stop(), 0, node.process.report())

        first, *others = (contents(node.database) for node in nodes)
        for other in others:
            for name, rows in first.items():
                self.assertTrue(rows == other[name], f"the databases differ in {name}")
        self.assertEqual(self.announced - {(*row[:2], row[-2]) for row in first["peers"]}, set())
        self.assertEqual(len(first["peers"]), len(self.announced) + self.other_peers)
        self.assertEqual(+Counter(first["completed"]), self.completed)
        self.assertEqual(first["total"], sum(self.completed.values()))

        spans = sorted(span for node in self.cluster.nodes for span in reigns(node))
        self.assertTrue(spans, "no log names a master")
        for (_, end), (start, _) in itertools.pairwise(spans):
            self.assertLessEqual(end, start, f"two masters at once: {spans}")
