"""libtorrent in a closed DHT: a bare node, a seeder or a downloader. Only for a namespace."""

import argparse

import libtorrent


def open_session(address: str, port: int) -> "libtorrent.session":
    categories = libtorrent.alert.category_t
    off = ("enable_lsd", "enable_upnp", "enable_natpmp", "enable_incoming_utp",
           "enable_outgoing_utp", "dht_restrict_routing_ips", "dht_restrict_search_ips",
           "dht_prefer_verified_node_ids", "dht_ignore_dark_internet")
    return libtorrent.session({
        **dict.fromkeys(off, False),
        "listen_interfaces": f"{address}:{port}",
        "outgoing_interfaces": address,
        "enable_dht": True,
        "dht_bootstrap_nodes": "",
        "dht_block_ratelimit": 1000,
        "dht_upload_rate_limit": 1000000,
        "alert_mask": (categories.status_notification | categories.error_notification
                       | categories.dht_notification),
    })


def add_torrent(session: "libtorrent.session", source: str,
                folder: str) -> "libtorrent.torrent_handle":
    if source.startswith("magnet:"):
        parameters = libtorrent.parse_magnet_uri(source)
    else:
        parameters = libtorrent.add_torrent_params()
        parameters.ti = libtorrent.torrent_info(source)
    parameters.save_path = folder
    parameters.flags &= ~(libtorrent.torrent_flags.auto_managed | libtorrent.torrent_flags.paused)
    return session.add_torrent(parameters)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("address")
    parser.add_argument("port", type=int)
    parser.add_argument("--node", metavar="ADDRESS:PORT")
    parser.add_argument("--torrent", nargs=2, metavar=("SOURCE", "FOLDER"))
    parser.add_argument("--seed", action="store_true")
    options = parser.parse_args()

    session = open_session(options.address, options.port)
    handle = add_torrent(session, *options.torrent) if options.torrent else None
    while True:
        session.wait_for_alert(500)
        alerts = session.pop_alerts()
        for alert in alerts:
            print(alert.message(), flush=True)
            if isinstance(alert, libtorrent.torrent_finished_alert) and not options.seed:
                return
        # Left alone, it would take minutes to ask again.
        if options.node and not alerts:
            address, port = options.node.split(":")
            session.add_dht_node((address, int(port)))
            if handle:
                handle.force_dht_announce()


if __name__ == "__main__":
    main()
