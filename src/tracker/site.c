#include "tracker/site.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "httpd/access.h"
#include "httpd/assets.h"
#include "httpd/query.h"
#include "tracker/site_report.h"

enum {
    ROWS_DEFAULT = 50,
    ROWS_MAX = 200,
};

extern const asset tracker_assets[];

struct site {
    registry *registry;
    history *history;
    store *store;
    cluster *cluster;
    char *token;
    int64_t started_s;
};

/* Takes the reference. */
static void reply_json(const httpd_request *request, unsigned status, json_t *value)
{
    static const httpd_field CHALLENGE[] = {{"WWW-Authenticate", "Bearer"}, {NULL, NULL}};
    char *text = json_dumps(value, JSON_COMPACT | JSON_REAL_PRECISION(6));
    if (text)
        httpd_reply_guarded(request, status, "application/json", span_of_text(text),
                            status == 401 ? CHALLENGE : NULL);
    free(text);
    json_decref(value);
}

static bool refuse(const httpd_request *request, unsigned status, const char *reason)
{
    reply_json(request, status, json_pack("{ss}", "error", reason));
    return false;
}

static site_figures read_figures(const site *s)
{
    site_figures figures = {
        .now_s = wall_clock_now() / SECOND_MS,
        .started_s = s->started_s,
        .interval_s = registry_get_settings(s->registry)->interval_s,
        .totals = registry_get_totals(s->registry),
        .health = store_read_health(s->store),
    };
    if (s->cluster) {
        cluster_view view;
        cluster_read_view(s->cluster, &view);
        figures.role = member_role_name(view.self.role);
        figures.is_cut_off = view.degraded;
    }
    return figures;
}

static void serve_stats(void *context, const httpd_request *request)
{
    const site *s = context;
    site_figures figures = read_figures(s);
    span range = {0};
    query_find(request->query, "range", &range);
    json_t *stats = site_report_stats(&figures, s->history, range);
    if (stats)
        reply_json(request, 200, stats);
    else
        refuse(request, 400, "range must be 1h, 5h, 1d or 3d");
}

static void serve_metrics(void *context, const httpd_request *request)
{
    site_figures figures = read_figures(context);
    buffer text = site_report_metrics(&figures);
    httpd_reply_guarded(request, 200, "text/plain; version=0.0.4; charset=utf-8",
                        buffer_span(&text), NULL);
    buffer_free(&text);
}

/* A tracker that cannot store still answers announces, so a load balancer must keep it. */
static void serve_health(void *context, const httpd_request *request)
{
    site_figures figures = read_figures(context);
    reply_json(request, 200, site_report_health(&figures));
}

/* This and the next two reply if they return false. */
static bool admit(const site *s, const httpd_request *request)
{
    if (access_is_local(request) || access_has_bearer(request, s->token))
        return true;
    if (*s->token)
        return refuse(request, 401, "torrents and peers need the operator's token");
    return refuse(request, 403,
                  "this tracker has no token, so it shows torrents and peers only to a direct "
                  "request from its own machine");
}

static bool read_paging(const httpd_request *request, site_page *page)
{
    uint32_t offset = 0, limit = ROWS_DEFAULT;
    if (!query_number(request->query, "offset", UINT32_MAX, &offset))
        return refuse(request, 400, "offset must be a number from 0 to 4294967295");
    if (!query_number(request->query, "limit", ROWS_MAX, &limit))
        return refuse(request, 400, "limit must be a number from 0 to 200");
    *page = (site_page){.offset = offset, .count = limit};
    return true;
}

static bool find_torrent(const site *s, const httpd_request *request, torrent_summary *torrent)
{
    span digits;
    uint8_t hash[TRACKER_HASH_SIZE];
    if (!query_find(request->query, "info_hash", &digits) ||
        !text_from_hex(hash, sizeof hash, digits))
        return refuse(request, 400, "info_hash must be 40 hex digits");
    if (!registry_find_torrent(s->registry, hash, torrent))
        return refuse(request, 404, "this tracker does not host that torrent");
    return true;
}

static void serve_torrents(void *context, const httpd_request *request)
{
    const site *s = context;
    site_page page;
    if (!admit(s, request) || !read_paging(request, &page))
        return;
    torrent_summary *rows = memory_new(ROWS_MAX, sizeof *rows);
    page.count = registry_page_torrents(s->registry, page.offset, rows, page.count, &page.total);
    reply_json(request, 200, site_report_torrents(rows, page));
    free(rows);
}

static void serve_peers(void *context, const httpd_request *request)
{
    const site *s = context;
    site_page page;
    torrent_summary torrent;
    if (!admit(s, request) || !read_paging(request, &page) || !find_torrent(s, request, &torrent))
        return;
    peer_state *rows = memory_new(ROWS_MAX, sizeof *rows);
    page.count = registry_page_peers(s->registry, torrent.info_hash, page.offset, rows, page.count,
                                     &page.total);
    reply_json(request, 200, site_report_peers(&torrent, rows, page));
    free(rows);
}

static void serve_cluster(void *context, const httpd_request *request)
{
    const site *s = context;
    if (!admit(s, request))
        return;
    cluster_view view;
    cluster_read_view(s->cluster, &view);
    reply_json(request, 200, site_report_cluster(&view, clock_now()));
}

site *site_mount(httpd *server, const site_options *options)
{
    site *s = memory_new(1, sizeof *s);
    *s = (site){
        .registry = options->registry,
        .history = options->history,
        .store = options->store,
        .cluster = options->cluster,
        .token = memory_copy_text(options->token ? options->token : ""),
        .started_s = wall_clock_now() / SECOND_MS,
    };
    httpd_route(server, "GET", "/stats", serve_stats, s);
    httpd_route(server, "GET", "/metrics", serve_metrics, s);
    httpd_route(server, "GET", "/healthz", serve_health, s);
    httpd_route(server, "GET", "/torrents", serve_torrents, s);
    httpd_route(server, "GET", "/peers", serve_peers, s);
    if (s->cluster)
        httpd_route(server, "GET", "/cluster", serve_cluster, s);
    assets_mount(server, tracker_assets);
    return s;
}

void site_free(site *s)
{
    if (!s)
        return;
    free(s->token);
    free(s);
}
