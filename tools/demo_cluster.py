"""Runs three brokers and three trackers on loopback, until Ctrl-C."""

import signal
import sys

from lab.cluster import Cluster
from lab.process import Failure, Unavailable
from lab.swarm import Lab


def show(cluster: Cluster) -> None:
    for broker in cluster.brokers:
        print(f"Broker     nats://{broker.host}  (process {broker.process.pid})")
    for node in cluster.nodes:
        view = node.view()
        print(f"Tracker {view['id']}  {node.page_url}  (process {node.process.pid}, {view['role']})"
              f"\n           {node.url}\n           {node.udp_url}")
    print(f"\nEach tracker's page shows the cluster. Kill a process to see the others carry on.\n"
          f"Logs and databases are in {cluster.lab.folder}. Ctrl-C stops all and deletes them.",
          flush=True)


def main() -> None:
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    try:
        with Lab() as lab:
            print("Starting three brokers and three trackers.", flush=True)
            cluster = Cluster(lab)
            for _ in range(3):
                cluster.add(address="127.0.0.1")
            cluster.settle()
            show(cluster)
            signal.pause()
    except (Failure, Unavailable) as error:
        sys.exit(f"The cluster did not start: {error}")
    except KeyboardInterrupt:
        print("\nStopped.")


if __name__ == "__main__":
    main()
