/* The hosts through which the DHT can be joined, resolved in the background a few at a time. */
#pragma once

#include "base/log.h"
#include "net/reactor.h"

typedef struct dht_hosts dht_hosts;

/* Runs from reactor_wait(), for each address of each host. */
typedef void dht_hosts_resolved(void *context, const endpoint *address);

dht_hosts *dht_hosts_new(reactor *r, dht_hosts_resolved *resolved, void *context,
                         const log_source *log);
void dht_hosts_free(dht_hosts *h);

/* Remembers and resolves a host. Past 64, it takes the place of one that is not `lasting`. */
void dht_hosts_add(dht_hosts *h, const char *name, uint16_t port, bool lasting);

void dht_hosts_resolve_all(dht_hosts *h);
