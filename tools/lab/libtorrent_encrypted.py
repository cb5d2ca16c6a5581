"""libtorrent_peer.py, with RC4 forced both ways."""

from unittest import mock

import libtorrent

from . import libtorrent_peer

FORCED = 0
RC4 = 2

open_plain_session = libtorrent_peer.open_session


def open_session(address: str, port: int) -> "libtorrent.session":
    session = open_plain_session(address, port)
    session.apply_settings(
        {"in_enc_policy": FORCED, "out_enc_policy": FORCED, "allowed_enc_level": RC4})
    return session


if __name__ == "__main__":
    with mock.patch.object(libtorrent_peer, "open_session", open_session):
        libtorrent_peer.main()
