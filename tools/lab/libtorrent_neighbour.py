"""libtorrent_peer.py, with local discovery."""

from unittest import mock

import libtorrent

from . import libtorrent_peer

open_lone_session = libtorrent_peer.open_session


def open_session(address: str, port: int) -> "libtorrent.session":
    session = open_lone_session(address, port)
    session.apply_settings({"enable_lsd": True})
    return session


if __name__ == "__main__":
    with mock.patch.object(libtorrent_peer, "open_session", open_session):
        libtorrent_peer.main()
