/* The tracker's statistics: the page, /stats, /metrics, /healthz, /torrents, /peers and /cluster.
 *
 * Totals are public. Hashes, names, peers and nodes need the token, or a direct request from this
 * machine. Handlers run on the server's thread. */
#pragma once

#include "httpd/httpd.h"
#include "tracker/cluster/cluster.h"
#include "tracker/history.h"
#include "tracker/registry.h"
#include "tracker/store.h"

typedef struct site site;

typedef struct {
    registry *registry;
    history *history;
    store *store;      /* asked only for its health */
    const char *token; /* copied; NULL or "" accepts none */
    cluster *cluster;  /* NULL for a tracker that is alone */
} site_options;

/* Adds the routes. Call it before httpd_start(), and after adding /announce, which is then tried
 * first. */
site *site_mount(httpd *server, const site_options *options);

/* Call it after httpd_close(). Takes NULL. */
void site_free(site *s);
