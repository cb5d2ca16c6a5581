"""`make run`, watched on a network that seems to have a way out."""

import select
import socket
import sys

import harness
from lab import namespace
from lab.clients import PROGRAM
from lab.process import Unavailable

EVERY_PROTOCOL = 3


class Demo(harness.Case):
    isolated = True

    def test_it_sends_nothing_beyond_loopback_and_leaves_home_alone(self):
        try:
            uplink = namespace.add_dead_end()
        except Unavailable as reason:
            self.skipTest(str(reason))
        tap = self.lab.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0))
        tap.bind((uplink, EVERY_PROTOCOL))
        home = self.folder / "home"
        home.mkdir()
        at_home = ("env", "-u", "XDG_STATE_HOME", f"HOME={home}", f"BITTORRENT={PROGRAM}")

        def has_packets():
            return bool(select.select([tap], [], [], 0)[0])

        demo = self.lab.start(*at_home, sys.executable, harness.ROOT / "tools/demo.py")
        demo.succeed()
        self.assertIn("Both copies are right", demo.stdout)
        self.assertFalse(has_packets())
        self.assertEqual(list(home.iterdir()), [])

        # The tap does see a client that is left to its defaults.
        control = self.lab.start(*at_home, PROGRAM, self.lab.torrent(1, trackers=[]).path)
        control.wait_until(has_packets, "a packet")
