/* Local discovery (BEP 14), over IPv4 and IPv6, on each multicast interface that the reactor's
 * binding allows. It follows interfaces as they come and go, and reactor_wait() drives it.
 *
 * Whatever the number of torrents or the traffic, it sends ten datagrams a second on a network,
 * and reads 200, at most. */
#pragma once

#include "base/log.h"
#include "net/reactor.h"

#include <bittorrent/metainfo.h>

typedef struct lsd lsd;
typedef struct lsd_search lsd_search;

/* `port` is the session's TCP port. */
lsd *lsd_new(reactor *r, uint16_t port, const log_source *log);

/* Stop its searches first. Accepts NULL. */
void lsd_free(lsd *l);

/* Must not stop a search. The same peer may come many times. */
typedef void lsd_found_peer(void *context, const endpoint *peer);

/* Never call it for a private torrent. */
lsd_search *lsd_search_start(lsd *l, const uint8_t info_hash[BT_HASH_SIZE], lsd_found_peer *found,
                             void *context);

void lsd_search_set_starved(lsd_search *s, bool starved);

/* Frees the search. Accepts NULL. */
void lsd_search_stop(lsd_search *s);
