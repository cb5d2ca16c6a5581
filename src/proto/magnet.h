/* The engine's view of a magnet. The public half is <bittorrent/magnet.h>. */
#pragma once

#include "base/bytes.h"

#include <bittorrent/magnet.h>

/* A longer link is refused. Further peers are left out, and a longer name is cut. */
#define MAGNET_BYTES_MAX (8 * MIB)
#define MAGNET_PEERS_MAX 200
#define MAGNET_NAME_BYTES_MAX 1024

/* Whether `text` begins as a magnet link does, however it goes on. */
bool magnet_is_link(const char *text);

/* The caller frees it. */
char *magnet_to_link(const bt_magnet *magnet);

/* A torrent of exactly these info bytes, with the magnet's trackers and web seeds. Fails with
 * BT_BAD_TORRENT, also if the bytes do not have the magnet's hash. */
bt_status magnet_make_metainfo(const bt_magnet *magnet, span info, bt_metainfo **out,
                               bt_error *error);
