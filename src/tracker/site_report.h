/* What the site says, as JSON and as Prometheus text. Keys and metric names never change their
 * meaning, and are never taken away. Times are Unix seconds. The caller owns each result. */
#pragma once

#include "base/buffer.h"
#include "tracker/cluster/cluster.h"
#include "tracker/history.h"
#include "tracker/registry.h"
#include "tracker/store.h"

#include <jansson.h>

/* The public figures at one moment. */
typedef struct {
    int64_t now_s;
    int64_t started_s;
    uint32_t interval_s;
    registry_totals totals;
    store_health health;
    const char *role; /* NULL outside a cluster */
    bool is_cut_off;
} site_figures;

typedef struct {
    size_t offset;
    size_t count;
    size_t total;
} site_page;

/* Holds the series named `range`, or all if that is empty. NULL if no series has that name. */
json_t *site_report_stats(const site_figures *figures, history *past, span range);

json_t *site_report_health(const site_figures *figures);
json_t *site_report_torrents(const torrent_summary *rows, site_page page);
json_t *site_report_peers(const torrent_summary *torrent, const peer_state *rows, site_page page);
json_t *site_report_cluster(const cluster_view *view, msec now);
buffer site_report_metrics(const site_figures *figures);
