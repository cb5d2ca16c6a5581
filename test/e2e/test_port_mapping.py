"""Port mapping on mock gateways, and networks that are absent, silent or taken away."""

import subprocess

from lab.gateways import Forward, NatPmpGateway, UpnpGateway
from lab.wire import Tap, Wire, ip
from on_a_wire import EXIT_TIMEOUT_S, PORT, WireCase

TCP, UDP = ("TCP", PORT), ("UDP", PORT)


class GatewayCase(WireCase):
    def setUp(self):
        super().setUp()
        self.wire = Wire(self.lab)

    def run_until_mapped(self, *options, private=False):
        client = self.start(self.trackerless(private=private), *options,
                            "--dht-bootstrap", f"{self.wire.far}:6881")
        self.await_log(client, f"mapped {'TCP' if private else 'UDP'} port {PORT}")
        return client

    def check_mapped_and_removed(self, gateway, *options):
        client = self.run_until_mapped(*options)
        self.assertEqual({key: (to.host, to.port) for key, to in gateway.table.items()},
                         dict.fromkeys((TCP, UDP), (self.wire.near, PORT)))
        self.stop(client)
        self.assertEqual(gateway.table, {})

    def check_silence_delays_nothing(self, gateway):
        gateway.silent = True
        client = self.download_and_stay(self.trackerless(), "--no-dht")
        client.wait_until(lambda: gateway.ignored, "a request")
        self.stop(client)

    def check_exit_after_it_falls_silent(self, gateway):
        client = self.run_until_mapped()
        gateway.silent = True
        self.stop(client)
        self.assertGreater(gateway.ignored, 0)


class NatPmp(GatewayCase):
    def test_both_ports_are_mapped_and_removed(self):
        self.check_mapped_and_removed(NatPmpGateway(self.lab, self.wire))

    def test_a_bound_client_asks_its_own_gateway(self):
        preferred = NatPmpGateway(self.lab, Wire(self.lab, 1))
        self.check_mapped_and_removed(NatPmpGateway(self.lab, self.wire, metric=9),
                                      "--bind", self.wire.name)
        self.assertEqual(preferred.grants, 0)

    def test_leases_are_renewed(self):
        gateway = NatPmpGateway(self.lab, self.wire, lease_s=2)
        self.run_until_mapped().wait_until(lambda: gateway.grants >= 4, "a renewal", 20)

    def test_a_private_torrent_maps_no_dht_port(self):
        gateway = NatPmpGateway(self.lab, self.wire)
        self.stop(self.run_until_mapped(private=True))
        self.assertEqual(gateway.grants, 1)

    def test_it_can_be_turned_off(self):
        NatPmpGateway(self.lab, self.wire)
        tap = Tap(self.lab, self.wire)
        client = self.start(self.trackerless(), "--no-portmap", "--no-dht")
        client.wait_until(lambda: len(tap.packets(b"BT-SEARCH")) >= 2, "two local announces")
        self.stop(client)
        self.assertEqual(tap.packets(), tap.packets(b"BT-SEARCH"))

    def test_a_silent_gateway_delays_nothing(self):
        self.check_silence_delays_nothing(NatPmpGateway(self.lab, self.wire))

    def test_a_gateway_that_falls_silent_does_not_hold_the_exit(self):
        self.check_exit_after_it_falls_silent(NatPmpGateway(self.lab, self.wire))


class Upnp(GatewayCase):
    def test_both_ports_are_mapped_and_removed(self):
        self.check_mapped_and_removed(UpnpGateway(self.lab, self.wire))

    def test_a_gateway_without_leases(self):
        self.check_mapped_and_removed(UpnpGateway(self.lab, self.wire, only_permanent=True))

    def check_left_alone(self, forward):
        gateway = UpnpGateway(self.lab, self.wire)
        gateway.table[TCP] = forward
        self.stop(self.run_until_mapped())
        self.assertEqual(gateway.table, {TCP: forward})

    def test_another_hosts_mapping_is_left_alone(self):
        self.check_left_alone(Forward("10.78.0.9", PORT, "bittorrent"))

    def test_the_users_own_mapping_is_left_alone(self):
        self.check_left_alone(Forward(self.wire.near, PORT, "set by hand"))

    def test_a_mapping_that_changed_hands_is_not_removed(self):
        gateway = UpnpGateway(self.lab, self.wire)
        client = self.run_until_mapped()
        gateway.table[TCP] = Forward("10.78.0.9", PORT)
        self.stop(client)
        self.assertEqual(list(gateway.table), [TCP])

    def test_a_url_off_the_gateway_is_not_followed(self):
        gateway = UpnpGateway(self.lab, self.wire)
        gateway.location = self.lab.tracker.url
        self.await_log(self.start(self.trackerless(), "--no-dht"), "that is not the gateway")

    def test_a_bound_client_skips_it_and_says_why(self):
        UpnpGateway(self.lab, self.wire)
        tap = Tap(self.lab, self.wire)
        client = self.start(self.trackerless(), "--no-dht", "--bind", self.wire.name)
        self.await_log(client, "sockets cannot be bound")
        self.assertEqual(tap.packets(b"M-SEARCH"), [])

    def test_a_silent_gateway_delays_nothing(self):
        self.check_silence_delays_nothing(UpnpGateway(self.lab, self.wire))

    def test_a_gateway_that_falls_silent_does_not_hold_the_exit(self):
        self.check_exit_after_it_falls_silent(UpnpGateway(self.lab, self.wire))


class BadNetworks(WireCase):
    def test_no_network_delays_nothing(self):
        torrent = self.trackerless()
        client = self.start(torrent, "--peer", self.lab.scripted(torrent).host)
        client.succeed(EXIT_TIMEOUT_S)
        torrent.check(client.folder)

    def test_a_silent_dns_server_delays_nothing(self):
        wire = Wire(self.lab)
        wire.udp_socket(53)
        tap = Tap(self.lab, wire)
        settings = self.folder / "resolv.conf"
        settings.write_text(f"nameserver {wire.far}\noptions timeout:30\n")
        subprocess.run(["mount", "--bind", settings, "/etc/resolv.conf"], check=True)
        client = self.download_and_stay(self.trackerless(),
                                        "--dht-bootstrap", "unanswered.example:6881")
        client.wait_until(lambda: tap.packets(b"unanswered"), "a query", 20)
        self.stop(client)

    def check_nothing_leaks(self, bind_to):
        bound, spare = Wire(self.lab, 0), Wire(self.lab, 1)
        gateway = NatPmpGateway(self.lab, bound, lease_s=6)
        spare.make_default_route(metric=9)
        bound_tap, spare_tap = Tap(self.lab, bound), Tap(self.lab, spare)
        client = self.start(self.trackerless(), "--bind", bind_to(bound),
                            "--dht-bootstrap", f"{bound.far}:6881", "--peer", f"{bound.far}:7")
        client.wait_until(lambda: gateway.grants == 2 and bound_tap.packets(b"BT-SEARCH")
                          and bound_tap.packets(b"1:y1:q"), "all three to speak", 20)
        ip(f"link delete {bound.name}")
        # By the renewal, the others have tried again too.
        self.await_log(client, "no IPv4 gateway")
        self.stop(client)
        self.assertEqual(spare_tap.packets(), [])

    def test_nothing_leaks_once_the_bound_interface_is_gone(self):
        self.check_nothing_leaks(lambda wire: wire.name)

    def test_nothing_leaks_once_the_bound_address_is_gone(self):
        self.check_nothing_leaks(lambda wire: wire.near)
