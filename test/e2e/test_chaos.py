"""Corrupt, slow and vanishing peers, and a client that is killed again and again.

TEST_SEED fixes the torrents, the peers' choices and when each kill is due."""

import contextlib
import random
import signal
import time

import harness
from lab import scripted
from lab.clients import OURS
from lab.torrents import KIB, MIB

KILLS = 100
KILLS_PER_DOWNLOAD = 10
DOWNLOADS_MAX = 50
# Each peer's conduct, and its pause before a block.
CAST = ((scripted.honest, 0.002), (scripted.honest, 0.1), (scripted.corrupt, 0.002),
        (scripted.vanishing, 0.002))


class Chaos(harness.Case):
    group = "chaos"

    def test_every_download_ends_right_through_a_hundred_kills(self):
        print(f"TEST_SEED={harness.SEED}")
        kills = 0
        for number in range(DOWNLOADS_MAX):
            kills += self.download_with_kills(f"chaos-{harness.SEED}-{number}")
            if kills >= KILLS:
                return
        self.fail(f"only {kills} kills landed in {DOWNLOADS_MAX} downloads")

    def download_with_kills(self, name):
        """Returns how many kills found the client still at work."""
        chance = random.Random(name)
        count = chance.randint(1, 12)
        layout = {f"{number % 3}/{number}": chance.randrange(12 * MIB // count)
                  for number in range(count)}
        torrent = self.lab.torrent({**layout, "last": MIB + 1}, 16 * KIB << chance.randrange(5),
                                   name, trackers=[])
        folder = self.lab.new_path("download")
        with contextlib.ExitStack() as stack:
            peers = [stack.enter_context(contextlib.closing(self.lab.scripted(
                torrent, conduct, pause_s=pause_s, seed=chance.getrandbits(32))))
                for conduct, pause_s in CAST]
            kills = sum(self.run_and_kill(torrent, folder, peers, chance)
                        for _ in range(KILLS_PER_DOWNLOAD))
            self.lab.download(OURS, torrent, *harness.dial(*peers), folder=folder)
        return kills

    def run_and_kill(self, torrent, folder, peers, chance):
        def blocks_sent():
            return sum(peer.blocks_sent for peer in peers)

        # A quarter of the kills fall while it starts up, the rest after some blocks have come.
        blocks = chance.randrange(1, 80) if chance.randrange(4) else 0
        due = blocks_sent() + blocks
        client = self.lab.join(OURS, torrent.path, *harness.dial(*peers), folder=folder)
        client.wait_until(lambda: blocks_sent() >= due or not client.running(), "more blocks")
        time.sleep(chance.uniform(0, 0.02))
        code = client.kill()
        if code != -signal.SIGKILL:
            self.assertEqual(code, 0)
            torrent.check(folder)
        return code == -signal.SIGKILL
