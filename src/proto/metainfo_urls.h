/* Reads a torrent's trackers and web seeds from lists of whatever shape. It cannot fail: repeats,
 * and entries that could not be URLs, are left out. */
#pragma once

#include "proto/bencode.h"
#include "proto/metainfo.h"

typedef struct {
    char **urls;
    bt_tracker *trackers; /* the same URLs, with tiers numbered from 0 without gaps */
    size_t count;
} metainfo_urls;

/* `announce` counts only if `announce_list` holds nothing usable (BEP 12). */
metainfo_urls metainfo_urls_read_trackers(bencode announce_list, bencode announce);

/* Keeps HTTP, HTTPS and FTP URLs (BEP 19). */
metainfo_urls metainfo_urls_read_web_seeds(bencode url_list);

void metainfo_urls_free(metainfo_urls *list);
