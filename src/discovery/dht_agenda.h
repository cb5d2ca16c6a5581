/* Decides when each torrent is looked up in one family's DHT, a few at a time. */
#pragma once

#include "discovery/dht.h"
#include "discovery/dht_network.h"
#include "discovery/dht_store.h"

typedef struct dht_agenda dht_agenda;
typedef struct dht_errand dht_errand;

/* Lookups announce `port`, and also report what `store` holds. */
dht_agenda *dht_agenda_new(reactor *r, dht_network *network, dht_store *store, uint16_t port);

/* Remove its errands first. */
void dht_agenda_free(dht_agenda *a);

/* The network has found a first node: whatever lacked nodes is due at once. */
void dht_agenda_joined(dht_agenda *a);

bool dht_agenda_has(const dht_agenda *a, const node_id *info_hash);

/* Reports a peer to whoever looks for this torrent. */
void dht_agenda_report(dht_agenda *a, const node_id *info_hash, const endpoint *peer);

dht_errand *dht_agenda_add(dht_agenda *a, const node_id *info_hash, dht_found_peers *found,
                           void *context);
void dht_errand_set_starved(dht_errand *e, bool starved);
void dht_errand_remove(dht_errand *e);
