"""A libtorrent client for one torrent, on the settings that were fastest on two cores."""

import argparse
import sys

import libtorrent

ENCRYPTION_DISABLED = 2


def open_session(address: str, port: int) -> "libtorrent.session":
    categories = libtorrent.alert.category_t
    return libtorrent.session({
        **libtorrent.high_performance_seed(),
        "listen_interfaces": f"{address}:{port}",
        "outgoing_interfaces": address,
        "enable_dht": False,
        "enable_lsd": False,
        "enable_upnp": False,
        "enable_natpmp": False,
        "enable_incoming_utp": False,
        "enable_outgoing_utp": False,
        "out_enc_policy": ENCRYPTION_DISABLED,
        "aio_threads": 0,
        "hashing_threads": 0,
        "alert_mask": categories.status_notification | categories.error_notification,
    })


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("torrent", "folder", "address"):
        parser.add_argument(name)
    parser.add_argument("port", type=int)
    parser.add_argument("--seed", action="store_true")
    options = parser.parse_args()

    session = open_session(options.address, options.port)
    parameters = libtorrent.add_torrent_params()
    parameters.ti = libtorrent.torrent_info(options.torrent)
    parameters.save_path = options.folder
    parameters.flags &= ~(libtorrent.torrent_flags.auto_managed | libtorrent.torrent_flags.paused)
    session.add_torrent(parameters)
    while True:
        session.wait_for_alert(1000)
        for alert in session.pop_alerts():
            print(alert.message(), flush=True)
            if isinstance(alert, libtorrent.torrent_error_alert):
                sys.exit(1)
            if isinstance(alert, libtorrent.torrent_finished_alert) and not options.seed:
                return


if __name__ == "__main__":
    main()
