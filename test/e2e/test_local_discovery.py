"""Local discovery between two namespaces, with no tracker and no DHT."""

import hashlib
from pathlib import Path

import harness
from lab.clients import ARIA2C, LIBTORRENT, Host, Job
from lab.wire import Tap, Wire, ip
from on_a_wire import PORT, WireCase

ONLY_LSD = ("--no-dht", "--no-pex", "--no-portmap")
GROUP = ("239.192.152.143", 6771)
ANNOUNCE = b"BT-SEARCH * HTTP/1.1\r\nPort: %d\r\nInfohash: %s\r\n"


def times_found(client):
    return (client.folder / "bittorrent.log").read_text().count("on the local network")


def hex_hash(torrent):
    return hashlib.sha1(torrent.info).hexdigest().encode()


class LocalDiscovery(WireCase):
    def transfer(self, wire, *options):
        torrent = self.trackerless()
        tap = Tap(self.lab, wire)
        with wire.far_end():
            seeder = self.start(torrent, *ONLY_LSD, seed=True)
        seeder.wait_until(lambda: len(tap.packets(hex_hash(torrent))) >= 2, "its first announces")
        leecher = self.start(torrent, *ONLY_LSD, *options)
        self.finish(leecher, torrent)
        self.await_log(seeder, "on the local network")
        self.stop(seeder)

    def test_a_newcomer_finds_a_running_seeder(self):
        self.transfer(Wire(self.lab))

    def test_over_ipv6(self):
        self.transfer(Wire(self.lab, ipv6=True))

    def test_bound_to_one_interface_it_is_silent_on_another(self):
        other = Tap(self.lab, Wire(self.lab, 0))
        self.transfer(Wire(self.lab, 1), "--bind", "wire1")
        self.assertEqual(other.packets(), [])

    def test_a_neighbour_is_answered_on_every_interface_and_dialled(self):
        wires = [Wire(self.lab, number) for number in range(2)]
        taps = [Tap(self.lab, wire) for wire in wires]
        torrent = self.trackerless()
        client = self.start(torrent, *ONLY_LSD)
        client.wait_until(lambda: len(taps[0].packets(hex_hash(torrent))) == 2, "two announces")
        neighbour = wires[1].udp_socket(0)
        for datagram in (b"", b"\xff" * 3000, ANNOUNCE % (7, hex_hash(torrent))):
            neighbour.sendto(datagram, GROUP)
        client.wait_until(lambda: len(taps[0].packets(hex_hash(torrent))) == 3, "an answer", 20)
        self.await_log(client, f"found {wires[1].far}:7 ")
        self.stop(client)
        self.assertTrue(taps[1].packets(b"Port: %d" % PORT))
        self.assertEqual(times_found(client), 1)

    def test_a_flood_gives_few_addresses_and_real_work_goes_on(self):
        wire, torrent = Wire(self.lab), self.trackerless()
        client = self.start(torrent, *ONLY_LSD)
        self.await_log(client, f"listening on {wire.name}")
        neighbour = wire.udp_socket(0)
        for port in range(1, 2000):
            neighbour.sendto(ANNOUNCE % (port, hex_hash(torrent)), GROUP)
        self.await_log(client, "on the local network")
        with wire.far_end():
            self.start(torrent, *ONLY_LSD, "--peer", f"{wire.near}:{PORT}", seed=True)
        self.finish(client, torrent)
        self.assertEqual(times_found(client), 64)

    def check_silence(self, torrent, *options):
        tap = Tap(self.lab, Wire(self.lab))
        client = self.download_and_stay(torrent, "--no-portmap", *options)
        for table in ("udp", "udp6"):
            sockets = Path(f"/proc/{client.pid}/net/{table}").read_text().splitlines()[1:]
            self.assertEqual(sockets, [])
        self.stop(client)
        self.assertEqual(tap.packets(), [])

    def test_a_private_torrent_is_not_named_beside_a_public_one(self):
        tap = Tap(self.lab, Wire(self.lab))
        private, public = self.trackerless("private", private=True), self.trackerless("public")
        client = self.start(private, public.path, *ONLY_LSD)
        client.wait_until(lambda: len(tap.packets(hex_hash(public))) >= 2, "two announces", 20)
        self.assertEqual(tap.packets(hex_hash(private)), [])

    def test_a_private_torrent_starts_neither_it_nor_the_dht(self):
        self.check_silence(self.trackerless(private=True))

    def test_it_can_be_turned_off(self):
        self.check_silence(self.trackerless(), "--no-lsd", "--no-dht")


class WithRival:
    group = "rivals"

    def start_rival(self, wire, torrent, seed):
        folder = self.lab.new_path("rival")
        if seed:
            torrent.copy_to(folder)
        with wire.far_end():
            ip(f"route add default dev {wire.name}")
            rival = self.lab.start(*self.command(Job(torrent.path, folder, Host(wire.far, PORT),
                                                     seed)))
        rival.folder = folder
        return rival

    def test_we_hear_it(self):
        wire, torrent = Wire(self.lab), self.trackerless()
        leecher = self.start(torrent, *ONLY_LSD)
        self.await_log(leecher, f"listening on {wire.name}")
        self.start_rival(wire, torrent, seed=True)
        self.await_log(leecher, f"found {wire.far}:{PORT} on the local network")
        self.finish(leecher, torrent)

    def test_it_hears_us(self):
        wire, torrent = Wire(self.lab), self.trackerless()
        # Unable to dial, we can only be found.
        ip(f"rule add ipproto tcp dport {PORT} prohibit")
        self.start(torrent, *ONLY_LSD, seed=True)
        self.finish(self.start_rival(wire, torrent, seed=False), torrent)


class Aria2cNeighbour(WithRival, WireCase):
    clients = (ARIA2C,)

    def command(self, job):
        """Bound to an address, it would hear no multicast."""
        words = [word for word in ARIA2C.command(job) if not str(word).startswith("--interface")]
        return [*words, "--bt-enable-lpd=true", f"--bt-lpd-interface={job.host.address}"]


class LibtorrentNeighbour(WithRival, WireCase):
    clients = (LIBTORRENT,)

    def command(self, job):
        python, _, *arguments = LIBTORRENT.command(job)
        return ["env", f"PYTHONPATH={harness.ROOT}/tools", python, "-m", "lab.libtorrent_neighbour",
                *arguments]
