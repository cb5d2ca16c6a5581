"""Shows a small swarm on loopback: our tracker, a capped seeder, and two leechers that trade."""

import json
import select
import subprocess
import sys

from lab.clients import OURS, Job
from lab.our_tracker import OurTracker
from lab.process import TIMEOUT_S, Failure, Process
from lab.swarm import Lab
from lab.torrents import KIB, MIB

SIZE_MIB = 48
CAP_MIB_PER_S = 8
LINGER_S = 30


def stop_and_count_sent(client: Process) -> float:
    """In MiB, by the summary of a client started with --json."""
    client.stop()
    events = [json.loads(line) for line in client.stdout.splitlines()]
    return float(sum(peer["uploaded"] for event in events if event["event"] == "summary"
                     for peer in event["peers"]) / MIB)


def show_swarm(lab: Lab, tracker: OurTracker) -> None:
    torrent = lab.torrent(SIZE_MIB * MIB, 256 * KIB, name="demo.bin", trackers=[tracker.url])
    seeder = lab.seed(OURS, torrent, "--upload-limit", f"{CAP_MIB_PER_S}M", "--json")
    seeder.wait_until(lambda: tracker.json()["seeders"] == 1, "the seeder to announce")
    print(f"A seeder on {seeder.host.address} offers {SIZE_MIB} MiB at {CAP_MIB_PER_S} MiB/s.")

    # It stays as a seeder, so that the other never loses its partner.
    partner = lab.join(OURS, torrent.path, seed=True)
    job = Job(torrent.path, lab.new_path("download"), lab.new_host(), seed=False)
    print(f"Leechers on {partner.host.address} and {job.host.address} share that, and trade "
          "what they get.\nThis is the second of them:\n", flush=True)
    subprocess.run([str(word) for word in OURS.command(job)], check=True, timeout=TIMEOUT_S)
    torrent.check(job.folder)

    partner.wait_until(lambda: tracker.json()["completed"] == 2, "the tracker to hear of both")
    torrent.check(partner.folder)
    print(f"\nBoth copies are right, byte for byte, and the tracker counted both.\nThe seeder "
          f"sent {stop_and_count_sent(seeder):.0f} of the {2 * SIZE_MIB} MiB; the leechers traded "
          "the rest.\nFor a torrent of your own: make run TORRENT=file.torrent OUT=folder")


def main() -> None:
    try:
        with Lab() as lab:
            tracker = OurTracker(lab, address="127.0.0.1")
            print(f"The tracker's page is at {tracker.page_url}", flush=True)
            show_swarm(lab, tracker)
            if sys.stdin.isatty() and sys.stdout.isatty():
                print(f"\n{tracker.page_url} stays up for {LINGER_S} s, or until you press Enter.")
                if select.select([sys.stdin], [], [], LINGER_S)[0]:
                    sys.stdin.readline()
    except (Failure, subprocess.SubprocessError) as error:
        sys.exit(f"The demonstration failed: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted.")


if __name__ == "__main__":
    main()
