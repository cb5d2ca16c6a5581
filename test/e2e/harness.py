"""What every end-to-end test shares. The machinery is in tools/lab.

    class Transfers(harness.Case):
        def test_a_download_arrives_whole(self):
            torrent = self.lab.torrent(3 * MIB)
            self.lab.seed(OURS, torrent)
            self.lab.download(OURS, torrent, "--json")

Run them with `test/e2e/run.py [PATTERN ...]`, which puts tools/ on the module path.
"""

import json
import os
import unittest
from collections import Counter
from pathlib import Path

from lab.clients import PROGRAM
from lab.process import Unavailable
from lab.swarm import Lab
from lab.torrents import KIB, MIB

ROOT = Path(__file__).resolve().parents[2]
SEED = int(os.environ.get("TEST_SEED", "1"))

# Sizes that end within a piece and within a block, with an empty file and nested folders.
ONE_FILE = 3 * MIB + 4321
MANY_FILES = {
    "a.bin": 700 * KIB + 1,
    "deep/er/b with spaces.bin": 2 * MIB - 7,
    "deep/empty": 0,
    "deep/tiny": 1,
    "zażółć.txt": 40 * KIB,
}

EXIT_BAD_TORRENT = 3
EXIT_DISK = 4
EXIT_CONFLICT = 5

SANITIZER_MARKS = ("Sanitizer:", "runtime error:")


def events(process):
    """The complete lines that a client started with --json has printed so far."""
    return [json.loads(line) for line in process.stdout.split("\n")[:-1]]


def bytes_by_peer(process):
    """How much each address sent, by the summary of a client started with --json."""
    summary, = (event for event in events(process) if event["event"] == "summary")
    totals = Counter()
    for peer in summary["peers"]:
        totals[peer["address"].rpartition(":")[0]] += peer["downloaded"]
    return totals


def dial(*peers):
    """The options that make our client connect to these peers."""
    return [word for peer in peers for word in ("--peer", str(peer.host))]


class Case(unittest.TestCase):
    """Gives each test a Lab as `self.lab`, and that lab's empty folder as `self.folder`."""

    group = "basic"  # `make test` runs this group; `make test-all` runs the others too
    isolated = False  # whether the test runs in a network and mount namespace of its own
    clients = ()  # the other clients that it needs

    def setUp(self):
        for client in self.clients:
            if not client.installed():
                self.skipTest(f"{client.name} is not installed")
        try:
            self.lab = Lab(self.isolated)
        except Unavailable as reason:
            self.skipTest(str(reason))
        self.folder = self.lab.folder
        self.addCleanup(self.lab.close)
        self.addCleanup(self._review_processes)

    def start_program(self, *arguments):
        """Starts our program with just these arguments, in `self.folder`."""
        return self.lab.start(PROGRAM, *arguments)

    def run_program(self, *arguments, code=0):
        """Runs it to its end and checks the exit code. The result has `stdout` and `stderr`."""
        process = self.start_program(*arguments)
        self.assertEqual(process.wait(), code, process.report())
        return process

    def _review_processes(self):
        """Prints what the runner shows on a failure, and finds reports from sanitizers."""
        for process in self.lab.processes[-6:]:
            print(process.report(), end="")
        for process in self.lab.processes:
            errors = process.stderr
            if any(mark in errors for mark in SANITIZER_MARKS):
                self.fail(f"a sanitizer stopped {process.name}:\n{errors}")
