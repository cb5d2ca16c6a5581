"""Shows a small swarm on loopback: one capped seeder, and two leechers that trade pieces."""

import subprocess
import sys

from lab.clients import OURS, Job
from lab.process import TIMEOUT_S, Failure
from lab.swarm import Lab
from lab.torrents import KIB, MIB

SIZE_MIB = 48
CAP_MIB_PER_S = 8


def show_swarm(lab: Lab) -> None:
    torrent = lab.torrent(SIZE_MIB * MIB, 256 * KIB, name="demo.bin")
    seeder = lab.seed(OURS, torrent, "--upload-limit", f"{CAP_MIB_PER_S}M")
    print(f"A seeder on {seeder.host.address} offers {SIZE_MIB} MiB at {CAP_MIB_PER_S} MiB/s.")

    # It stays as a seeder, so that the other never loses its partner.
    partner = lab.join(OURS, torrent.path, seed=True)
    job = Job(torrent.path, lab.new_path("download"), lab.new_host(), seed=False)
    print(f"Leechers on {partner.host.address} and {job.host.address} share that, and trade "
          "what they get.\nThis is the second of them:\n", flush=True)
    subprocess.run([str(word) for word in OURS.command(job)], check=True, timeout=TIMEOUT_S)
    torrent.check(job.folder)

    heard = lab.tracker.heard_from
    partner.wait_until(lambda: any(news.left == 0 for news in heard(partner.host.address)),
                       "the first leecher to finish")
    torrent.check(partner.folder)
    seeder.stop()
    sent_mib = heard(seeder.host.address)[-1].uploaded / MIB
    print(f"\nBoth copies are right, byte for byte. The seeder sent {sent_mib:.0f} of the "
          f"{2 * SIZE_MIB} MiB; the leechers traded the rest.\n"
          "For a torrent of your own: make run TORRENT=file.torrent OUT=folder")


def main() -> None:
    try:
        with Lab() as lab:
            show_swarm(lab)
    except (Failure, subprocess.SubprocessError) as error:
        sys.exit(f"The demonstration failed: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted.")


if __name__ == "__main__":
    main()
