#include "tracker/site_report.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "proto/client_name.h"
#include "tracker/cluster/lease.h"

#include <bittorrent/version.h>

#include <inttypes.h>

#define METRICS_BYTES_MAX (16 * KIB)

static void set_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)MIN(count, INT64_MAX)));
}

/* Whatever the bytes, the string is valid UTF-8. */
static void set_text(json_t *object, const char *key, span bytes)
{
    char text[BT_MESSAGE_SIZE];
    json_object_set_new(object, key, json_string(text_printable(text, sizeof text, bytes)));
}

static void set_hex(json_t *object, const char *key, const uint8_t bytes[TRACKER_HASH_SIZE])
{
    char hex[2 * TRACKER_HASH_SIZE + 1];
    text_to_hex(hex, (span){bytes, TRACKER_HASH_SIZE});
    json_object_set_new(object, key, json_string(hex));
}

static void set_moment(json_t *object, const char *key, wall_ms moment)
{
    json_object_set_new(object, key, moment ? json_integer(moment / SECOND_MS) : json_null());
}

static json_t *describe_series(const history_series *series)
{
    json_t *buckets = json_array();
    for (const history_sample *s = series->buckets; s < series->buckets + series->count; s++) {
        json_t *bucket = json_pack("{sI}", "time", (json_int_t)s->start_s);
        set_count(bucket, "peers", s->peers);
        set_count(bucket, "seeders", s->seeders);
        set_count(bucket, "leechers", s->leechers);
        set_count(bucket, "torrents", s->torrents);
        set_count(bucket, "completed", s->completed);
        json_array_append_new(buckets, bucket);
    }
    return json_pack("{sI so}", "bucket_seconds", (json_int_t)series->bucket_s, "buckets", buckets);
}

static json_t *describe_history(history *past, span wanted, int64_t now_s)
{
    json_t *ranges = json_object();
    for (history_range range = 0; range < HISTORY_RANGE_COUNT; range++) {
        history_series series;
        history_read(past, range, now_s, &series);
        if (wanted.size == 0 || span_is(wanted, series.name))
            json_object_set_new(ranges, series.name, describe_series(&series));
    }
    return ranges;
}

/* NULL outside a cluster. */
static json_t *describe_standing(const site_figures *figures)
{
    return figures->role
               ? json_pack("{ss sb}", "role", figures->role, "degraded", figures->is_cut_off)
               : NULL;
}

static json_t *describe_store(const store_health *health)
{
    json_t *object = json_pack("{sb sn}", "ok", health->ok, "problem");
    if (!health->ok)
        set_text(object, "problem", span_of_text(health->problem));
    set_count(object, "backlog", health->backlog);
    return object;
}

json_t *site_report_stats(const site_figures *figures, history *past, span range)
{
    json_t *series = describe_history(past, range, figures->now_s);
    if (json_object_size(series) == 0) {
        json_decref(series);
        return NULL;
    }
    const registry_totals *totals = &figures->totals;
    json_t *stats =
        json_pack("{ss sI sI}", "version", BT_VERSION, "time", (json_int_t)figures->now_s,
                  "started", (json_int_t)figures->started_s);
    set_count(stats, "interval_seconds", figures->interval_s);
    set_count(stats, "torrents", totals->torrents);
    set_count(stats, "peers", totals->seeders + totals->leechers);
    set_count(stats, "seeders", totals->seeders);
    set_count(stats, "leechers", totals->leechers);
    set_count(stats, "completed", totals->completed);
    set_count(stats, "announces", totals->announces);
    set_count(stats, "scrapes", totals->scrapes);
    set_count(stats, "refusals", totals->refusals);
    json_object_set_new(stats, "store", describe_store(&figures->health));
    if (figures->role)
        json_object_set_new(stats, "cluster", describe_standing(figures));
    json_object_set_new(stats, "series", series);
    return stats;
}

json_t *site_report_health(const site_figures *figures)
{
    bool is_well = figures->health.ok && !figures->is_cut_off;
    return json_pack("{ss so so*}", "status", is_well ? "ok" : "degraded", "store",
                     describe_store(&figures->health), "cluster", describe_standing(figures));
}

static json_t *describe_member(const member *node, msec now)
{
    json_t *object = json_object();
    set_count(object, "id", node->id);
    set_text(object, "address", span_of_text(node->address));
    json_object_set_new(object, "role", json_string(member_role_name(node->role)));
    json_object_set_new(object, "alive", json_boolean(now - node->heard_at < LEASE_SILENCE_MS));
    set_count(object, "last_keepalive_ms", (uint64_t)(now - node->heard_at));
    set_count(object, "lag", node->lag);
    return object;
}

json_t *site_report_cluster(const cluster_view *view, msec now)
{
    json_t *object = json_pack("{sI ss sb}", "id", (json_int_t)view->self.id, "role",
                               member_role_name(view->self.role), "degraded", view->degraded);
    set_count(object, "applied", view->replica.applied);
    set_count(object, "lag", view->self.lag);
    set_count(object, "backlog", view->replica.backlog);
    json_t *nodes = json_array();
    for (size_t i = 0; i < view->member_count; i++)
        json_array_append_new(nodes, describe_member(&view->members[i], now));
    json_object_set_new(object, "nodes", nodes);
    return object;
}

static json_t *describe_torrent(const torrent_summary *torrent)
{
    json_t *object = json_object();
    set_hex(object, "info_hash", torrent->info_hash);
    if (*torrent->name)
        set_text(object, "name", span_of_text(torrent->name));
    else
        json_object_set_new(object, "name", json_null());
    set_count(object, "seeders", torrent->counts.seeders);
    set_count(object, "leechers", torrent->counts.leechers);
    set_count(object, "completed", torrent->counts.completed);
    set_moment(object, "last_seen", torrent->active_at);
    return object;
}

/* An announce does not give the torrent's size, so what a peer had before it began is left out. */
static double progress_of(const peer_state *peer)
{
    if (peer->left == 0)
        return 1;
    return (double)peer->downloaded / ((double)peer->downloaded + (double)peer->left);
}

static json_t *describe_peer(const peer_state *peer)
{
    char client[CLIENT_NAME_SIZE], address[ENDPOINT_TEXT_SIZE];
    json_t *object =
        json_pack("{ss ss sf}", "address", endpoint_format(&peer->address, address), "state",
                  peer->left == 0 ? "seeding" : "leeching", "progress", progress_of(peer));
    set_text(object, "id", (span){peer->id, sizeof peer->id});
    set_hex(object, "id_hex", peer->id);
    set_text(object, "client", span_of_text(client_name_from_id(peer->id, client)));
    set_count(object, "uploaded", peer->uploaded);
    set_count(object, "downloaded", peer->downloaded);
    set_count(object, "left", peer->left);
    set_moment(object, "last_seen", peer->seen_at);
    return object;
}

static json_t *describe_page(site_page page, const char *key, json_t *rows)
{
    return json_pack("{sI sI so}", "total", (json_int_t)page.total, "offset",
                     (json_int_t)page.offset, key, rows);
}

json_t *site_report_torrents(const torrent_summary *rows, site_page page)
{
    json_t *torrents = json_array();
    for (size_t i = 0; i < page.count; i++)
        json_array_append_new(torrents, describe_torrent(&rows[i]));
    return describe_page(page, "torrents", torrents);
}

json_t *site_report_peers(const torrent_summary *torrent, const peer_state *rows, site_page page)
{
    json_t *peers = json_array();
    for (size_t i = 0; i < page.count; i++)
        json_array_append_new(peers, describe_peer(&rows[i]));
    json_t *report = describe_page(page, "peers", peers);
    json_object_set_new(report, "torrent", describe_torrent(torrent));
    return report;
}

buffer site_report_metrics(const site_figures *figures)
{
    const registry_totals *totals = &figures->totals;
    const struct {
        const char *name;
        const char *type;
        const char *help;
        uint64_t value;
    } metrics[] = {
        {"torrents", "gauge", "Hosted torrents.", totals->torrents},
        {"seeders", "gauge", "Peers that have everything.", totals->seeders},
        {"leechers", "gauge", "Peers that are downloading.", totals->leechers},
        {"completed_total", "counter", "Completed downloads.", totals->completed},
        {"announces_total", "counter", "Announces.", totals->announces},
        {"scrapes_total", "counter", "Scrapes.", totals->scrapes},
        {"refusals_total", "counter", "Announces that a cap or the list refused.",
         totals->refusals},
        {"store_ok", "gauge", "1 while changes reach the database.", figures->health.ok},
        {"store_backlog", "gauge", "Changes that wait to be written.", figures->health.backlog},
        {"start_time_seconds", "gauge", "When the tracker started.", (uint64_t)figures->started_s},
    };
    buffer text = buffer_make(METRICS_BYTES_MAX);
    for (size_t i = 0; i < COUNT_OF(metrics); i++) {
        const char *name = metrics[i].name;
        buffer_format(&text, "# HELP bittorrent_tracker_%s %s\n", name, metrics[i].help);
        buffer_format(&text, "# TYPE bittorrent_tracker_%s %s\n", name, metrics[i].type);
        buffer_format(&text, "bittorrent_tracker_%s %" PRIu64 "\n", name, metrics[i].value);
    }
    return text;
}
