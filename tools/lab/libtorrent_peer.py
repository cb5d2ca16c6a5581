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
    parser.add_argument("--peer", action="append", default=[], metavar="ADDRESS:PORT")
    parser.add_argument("--download-limit", type=int, default=-1, metavar="BYTES")
    parser.add_argument("--upload-limit", type=int, default=-1, metavar="BYTES")
    options = parser.parse_args()

    session = open_session(options.address, options.port)
    if options.torrent.startswith("magnet:"):
        parameters = libtorrent.parse_magnet_uri(options.torrent)
    else:
        parameters = libtorrent.add_torrent_params()
        parameters.ti = libtorrent.torrent_info(options.torrent)
    parameters.peers += [(address, int(port))
                         for address, port in (peer.split(":") for peer in options.peer)]
    parameters.download_limit = options.download_limit
    parameters.upload_limit = options.upload_limit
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
