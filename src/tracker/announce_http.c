#include "tracker/announce_http.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"
#include "tracker/announce_query.h"
#include "tracker/announce_reply.h"

enum {
    TRACKER_ID_BYTES = 4,
    /* Failures too, since many clients show no body that comes with another status. */
    STATUS_OK = 200,
};

/* The server's thread owns it. */
struct announce_http {
    registry *registry;
    bool allow_ip;
    endpoint *proxies;
    size_t proxy_count;
    char tracker_id[2 * TRACKER_ID_BYTES + 1];
    announce_answer answer;
    buffer reply;
};

static bool is_proxy(const announce_http *a, const endpoint *address)
{
    for (size_t i = 0; i < a->proxy_count; i++)
        if (endpoint_same_ip(&a->proxies[i], address))
            return true;
    return false;
}

/* Walks back through the named proxies. What stands before the first stranger is its own claim. */
static bool find_source(const announce_http *a, const httpd_request *request, endpoint *out)
{
    *out = request->caller;
    const char *header = is_proxy(a, out) ? httpd_last_header(request, "X-Forwarded-For") : NULL;
    span addresses = span_of_text(header ? header : "");
    while (addresses.size > 0 && is_proxy(a, out)) {
        if (!forwarded_for_take_last(&addresses, out))
            return false;
        out->port = request->caller.port;
        if (!endpoint_is_dialable(out))
            return false;
    }
    return true;
}

static void send_reply(announce_http *a, const httpd_request *request)
{
    httpd_reply(request, STATUS_OK, "text/plain", buffer_span(&a->reply));
    a->reply.size = 0;
}

static void announce(announce_http *a, announce_query *query, const endpoint *source)
{
    peer_state *peer = &query->asked.peer;
    bool believed = a->allow_ip && query->ip_is_usable;
    memcpy(peer->source, source->ip, sizeof peer->source);
    memcpy(peer->address.ip, believed ? query->ip.ip : source->ip, sizeof peer->address.ip);
    peer->seen_at = wall_clock_now();
    registry_announce(a->registry, &query->asked, &a->answer);
    if (query->names_ip && !believed && !a->answer.warning)
        a->answer.warning = a->allow_ip ? "ip was ignored: it is not a peer's numeric address"
                                        : "ip was ignored: this tracker does not allow it";
    reply_form form = {
        .interval_s = registry_get_settings(a->registry)->interval_s,
        .tracker_id = a->tracker_id,
        .compact = query->compact,
        .with_ids = query->asked.wants_ids,
    };
    announce_reply_put(&a->reply, &a->answer, &form);
}

static void serve_announce(void *context, const httpd_request *request)
{
    announce_http *a = context;
    announce_query query;
    endpoint source;
    const char *fault = announce_query_parse(request->query, &query);
    if (!fault && !find_source(a, request, &source))
        fault = "the proxy's X-Forwarded-For does not end with an address";
    if (fault)
        announce_reply_put_failure(&a->reply, fault);
    else
        announce(a, &query, &source);
    send_reply(a, request);
}

static void scrape(announce_http *a, const scrape_query *query)
{
    scraped_torrent torrents[SCRAPE_HASHES_MAX];
    size_t count = 0;
    for (size_t i = 0; i < query->count; i++) {
        torrents[count].info_hash = query->hashes[i];
        count += registry_scrape(a->registry, query->hashes[i], &torrents[count].counts);
    }
    announce_reply_put_scrape(&a->reply, torrents, count);
}

static void serve_scrape(void *context, const httpd_request *request)
{
    announce_http *a = context;
    scrape_query query;
    const char *fault = scrape_query_parse(request->query, &query);
    if (fault)
        announce_reply_put_failure(&a->reply, fault);
    else
        scrape(a, &query);
    send_reply(a, request);
}

announce_http *announce_http_start(registry *r, const announce_http_settings *settings,
                                   httpd *server)
{
    announce_http *a = memory_new(1, sizeof *a);
    a->registry = r;
    a->allow_ip = settings->allow_ip;
    a->proxy_count = settings->proxy_count;
    if (a->proxy_count > 0)
        a->proxies = memory_copy(settings->proxies, a->proxy_count * sizeof *a->proxies);
    uint8_t id[TRACKER_ID_BYTES];
    random_secret(id, sizeof id);
    text_to_hex(a->tracker_id, (span){id, sizeof id});
    a->reply = buffer_make(ANNOUNCE_REPLY_BYTES_MAX);
    httpd_route(server, "GET", "/announce", serve_announce, a);
    httpd_route(server, "GET", "/scrape", serve_scrape, a);
    return a;
}

void announce_http_stop(announce_http *a)
{
    if (!a)
        return;
    buffer_free(&a->reply);
    free(a->proxies);
    free(a);
}
