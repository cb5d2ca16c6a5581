"""Trackers on real NATS servers, through each fault that a cluster must survive."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import harness
from in_a_cluster import Case, logged_at
from lab.clients import OURS
from lab.torrents import KIB, MIB

GROUP = "239.255.77.1:6969"
COPY_TAKEN = "took a copy"


def by_id(nodes):
    return sorted(nodes, key=lambda node: node.view()["id"])


class Faults(Case):
    def test_a_download_outlives_the_master(self):
        cluster = self.start_brokers()
        lowest, heir, master = by_id(cluster.grow(3))
        self.announce(lowest, heir, master)
        self.converge()
        torrent = self.lab.torrent(4 * MIB, trackers=[master.url, lowest.url])
        seeder = self.lab.seed(OURS, torrent, "--upload-limit", "1M")
        self.other_peers = 1
        self.converge()
        leecher = self.lab.join(OURS, torrent.path, "--json", seed=True)
        leecher.wait_until(lambda: any(event.get("done_size") for event in harness.events(leecher)),
                           "the first piece")
        # Holds the download open for as long as the announce takes to spread.
        os.kill(seeder.pid, signal.SIGSTOP)
        self.other_peers = 2
        self.converge()
        self.assertEqual(lowest.json()["completed"], sum(self.completed.values()),
                         "the download ended too soon")

        master.kill()
        os.kill(seeder.pid, signal.SIGCONT)
        self.announce(lowest, heir)
        self.completed[torrent.info_hash] = 1
        self.check_takeover(heir, master.ended)
        self.converge()
        torrent.check(leecher.folder)
        for client in (seeder, leecher):
            client.kill()
        self.stop_and_check()

    def test_the_loss_of_one_broker_stops_no_commit(self):
        cluster = self.start_brokers()
        nodes = cluster.grow(3)
        self.announce(*nodes)
        self.converge()
        stream = cluster.changes_stream()
        self.assertEqual(stream["config"]["num_replicas"], 3)
        leader, = (broker for broker in cluster.brokers
                   if broker.name == stream["cluster"]["leader"])
        self.announce(*nodes)
        leader.process.kill()
        self.announce(*nodes)
        self.converge()
        leader.start()
        self.announce(*nodes)
        self.stop_and_check()

    def test_changes_wait_while_all_brokers_are_dead(self):
        cluster = self.start_brokers()
        nodes = cluster.grow(3)
        self.announce(*nodes)
        self.converge()
        for broker in cluster.brokers:
            self.announce(*nodes)
            broker.process.kill()
        cluster.wait_until(
            lambda: all(node.json("/healthz")["status"] == "degraded" for node in nodes),
            "all to show as degraded")
        self.assertNotIn(b"5:peers0:", self.announce(*nodes))
        cluster.wait_until(lambda: all(node.view()["backlog"] for node in nodes), "backlogs")
        for broker in cluster.brokers:
            broker.start()
        self.stop_and_check()

    def test_a_master_that_is_cut_off_gives_way_and_catches_up(self):
        cluster = self.start_brokers()
        lowest, heir, master = by_id(cluster.grow(3))
        self.announce(lowest, heir, master)
        self.converge()
        cluster.cut_off(master.http.address)
        cut_at = time.time()
        self.assertNotIn(b"5:peers0:", self.announce(lowest, heir, master))
        self.check_takeover(heir, cut_at)
        self.assertNotEqual(master.view()["role"], "master")
        self.assertTrue(master.view()["degraded"])
        self.announce(lowest, heir, master)
        cluster.heal()
        self.stop_and_check()


class Joining(Case):
    def test_nodes_that_start_together_get_different_ids(self):
        cluster = self.start_brokers()
        addresses = [self.lab.new_host().address for _ in range(4)]
        with ThreadPoolExecutor(len(addresses)) as pool:
            nodes = list(pool.map(lambda address: cluster.add(address=address), addresses))
        self.announce(*nodes)
        self.converge()
        ids = {node.view()["id"] for node in nodes}
        self.assertEqual(len(ids), len(nodes))
        cluster.wait_until(
            lambda: all({seen["id"] for seen in node.view()["nodes"]} == ids for node in nodes),
            "each to list all")
        self.stop_and_check()

    def test_a_node_joins_under_load(self):
        cluster = self.start_brokers()
        first, second = cluster.add(address="127.0.0.1"), cluster.add()
        self.announce(first, second)
        self.load(first, swarms=100).succeed()
        self.converge()
        load = self.load(first, swarms=100, seconds=120, per_second=3000)
        joiner = cluster.add()
        cluster.wait_until(lambda: self.announce(first, second) and
                           joiner.view()["role"] != "joining", "the node to join")
        self.assertTrue(load.running(), load.report())
        load.kill()
        self.announce(joiner)
        self.stop_and_check()

    def test_a_copy_that_breaks_halfway_starts_again(self):
        cluster = self.start_brokers()
        loaded, _ = cluster.add(address="127.0.0.1"), cluster.add()
        self.announce(*cluster.nodes)
        self.load(loaded, swarms=500).succeed()
        self.converge()
        sender = cluster.master()
        address = self.lab.new_host().address
        # A peer's id alone takes 20 bytes, so this is well short of the whole.
        cluster.cut_off(address, after_bytes=800 * KIB)
        joiner = cluster.add(address=address)
        cluster.wait_until(cluster.dropping, "the copy to break")
        self.assertEqual(joiner.view()["role"], "joining")
        sender.kill()
        cluster.heal()
        self.announce(*cluster.live())
        self.stop_and_check()
        self.assertLess(logged_at(joiner, "the copy broke")[0], logged_at(joiner, COPY_TAKEN)[0])

    def test_a_node_that_was_away_too_long_takes_a_new_copy(self):
        cluster = self.start_brokers()
        stayer = cluster.add("--max-stream-bytes", MIB, address="127.0.0.1")
        cluster.settle()
        away = cluster.add()
        self.announce(away, stayer)
        self.converge()
        self.assertEqual(away.stop(), 0)
        # The stream will forget this departure, so only the copy can tell of it.
        info_hash, peer_id, left = leaver = max(self.announced)
        stayer.announce(info_hash, peer_id, event="stopped", left=left)
        self.announced.remove(leaver)
        self.converge()
        last = stayer.view()["applied"]
        self.load(stayer, swarms=300).succeed()
        self.converge()
        cluster.wait_until(lambda: cluster.changes_stream()["state"]["first_seq"] > last,
                           "the stream to drop its start")
        returned = cluster.add(database=away.database)
        self.stop_and_check()
        self.assertTrue(logged_at(returned, COPY_TAKEN))


class Options(Case):
    def test_only_an_ephemeral_node_deletes_its_database(self):
        cluster = self.start_brokers(1)
        kept, ephemeral = cluster.add(), cluster.add("--ephemeral")
        self.announce(kept, ephemeral)
        self.converge()
        self.assertTrue(ephemeral.database.exists())
        self.assertEqual(ephemeral.stop(), 0)
        self.assertEqual(list(self.folder.glob(f"{ephemeral.database.name}*")), [])
        self.stop_and_check()

    def test_our_client_reaches_the_master_alone_by_multicast(self):
        cluster = self.start_brokers(1)
        nodes = [cluster.add("--multicast", GROUP, address="127.0.0.1") for _ in range(2)]
        cluster.settle()
        follower, master = by_id(nodes)
        torrent = self.lab.torrent(MIB, trackers=[f"udp://{GROUP}/announce"])
        self.lab.seed(OURS, torrent)
        self.other_peers = 1
        self.converge()
        self.lab.download(OURS, torrent)
        self.completed[torrent.info_hash] = 1
        self.converge()
        self.assertEqual(follower.json()["announces"], 0)
        self.assertGreater(master.json()["announces"], 0)
        self.stop_and_check()

    def test_brokers_that_demand_tls_and_a_password_admit_only_who_has_both(self):
        certificate, key = self.folder / "certificate.pem", self.folder / "key.pem"
        self.lab.start("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", 1,
                       "-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost",
                       "-keyout", key, "-out", certificate).succeed()
        cluster = self.start_brokers(1, {
            "authorization": {"user": "tracker", "password": "sesame"},
            "tls": {"cert_file": str(certificate), "key_file": str(key), "timeout": 10}})
        broker, = cluster.brokers

        def add(password, *options):
            return cluster.add(*options, urls=f"tls://tracker:{password}@localhost:"
                                              f"{broker.host.port}")

        trust = ("--nats-ca", certificate)
        strangers = add("guess", *trust), add("sesame")
        members = add("sesame", *trust), add("sesame", *trust)
        cluster.wait_until(lambda: all(refusal in broker.process.stderr for refusal in
                                       ("authentication error", "TLS handshake error")),
                           "two refusals")
        for stranger in strangers:
            self.assertEqual(stranger.view()["role"], "joining")
            stranger.kill()
        self.announce(*members)
        self.stop_and_check()
        for node in cluster.nodes:
            self.assertNotIn("sesame", node.process.stdout + node.log.read_text())
