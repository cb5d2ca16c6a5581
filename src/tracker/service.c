#include "tracker/service.h"

#include "base/error.h"
#include "base/memory.h"
#include "net/interfaces.h"
#include "options/line.h"
#include "tracker/announce_http.h"
#include "tracker/site.h"
#include "tracker/store.h"
#include "tracker/torrent_list.h"
#include "tracker/udp_server.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

struct service {
    const settings *settings;
    log_source log;
    registry *registry;
    store *store;
    broker *broker; /* these three are NULL without --nats */
    replica *replica;
    cluster *cluster;
    httpd *httpd;
    announce_http *announces;
    site *site;
    udp_server *udp;
    registry_totals logged;
    bool has_started;
};

static void host_list(service *s, const torrent_list *list)
{
    registry_set_list(s->registry, list->torrents, list->count);
    log_write(&s->log, list->count ? BT_LOG_INFO : BT_LOG_WARNING, "\"%s\" lists %zu torrent%s",
              s->settings->list_path, list->count, line_plural(list->count));
}

static bt_status listen_for_http(service *s, bt_error *error)
{
    const settings *wanted = s->settings;
    bool is_any = endpoint_same_ip(&wanted->http, &(endpoint){0});
    httpd_options options = {
        .binding = {.has_address = !is_any, .address = wanted->http},
        .port = wanted->http.port,
        .proxies = wanted->proxies,
        .proxy_count = wanted->proxy_count,
    };
    bt_status status = httpd_open(&options, &s->httpd, error);
    char address[ENDPOINT_TEXT_SIZE];
    if (status != BT_OK)
        error_set(error, status, "--http %s: %s", endpoint_format(&wanted->http, address),
                  error->message);
    return status;
}

/* For a node that listens everywhere, one address that the others may reach. */
static endpoint shown_address(const service *s)
{
    endpoint address = service_http_address(s);
    if (!endpoint_is_unspecified(&address))
        return address;
    attachment places[ATTACHMENTS_MAX];
    if (interfaces_list(&(binding){0}, places) > 0)
        memcpy(address.ip, places[0].address.ip, sizeof address.ip);
    else
        endpoint_from_ip("127.0.0.1", address.port, &address);
    return address;
}

static bt_status open_store(service *s, bt_error *error)
{
    store_options options = {s->settings->database_path, s->registry, s->log.logger};
    return (s->broker ? store_open_replicated : store_open)(&options, &s->store, error);
}

static bt_status join_cluster(service *s, bt_error *error)
{
    replica_options replication = {
        .broker = s->broker,
        .registry = s->registry,
        .store = s->store,
        .logger = s->log.logger,
        .stream_bytes_max = s->settings->stream_bytes_max,
    };
    bt_status status = replica_start(&replication, &s->replica, error);
    cluster_options node = {s->broker, s->replica, s->log.logger, shown_address(s)};
    return status == BT_OK ? cluster_start(&node, &s->cluster, error) : status;
}

static bt_status start_answering(service *s, bt_error *error)
{
    const settings *wanted = s->settings;
    udp_server_settings udp = {
        .address = wanted->udp,
        .allow_ip = wanted->allow_ip,
        .cluster = s->cluster,
        .group = wanted->multicast,
    };
    bt_status status = udp_server_start(s->registry, &udp, &s->udp, error);
    if (status != BT_OK)
        return status;
    announce_http_settings http = {
        .allow_ip = wanted->allow_ip,
        .proxies = wanted->proxies,
        .proxy_count = wanted->proxy_count,
    };
    s->announces = announce_http_start(s->registry, &http, s->httpd);
    site_options pages = {
        .registry = s->registry,
        .history = store_history(s->store),
        .store = s->store,
        .token = wanted->token,
        .cluster = s->cluster,
    };
    s->site = site_mount(s->httpd, &pages);
    return httpd_start(s->httpd, error);
}

bt_status service_start(const settings *wanted, logger *l, service **out, bt_error *error)
{
    service *s = memory_new(1, sizeof *s);
    s->settings = wanted;
    s->log = log_source_make(l, 0, "tracker");
    s->registry = registry_new(&wanted->registry);
    /* The likeliest mistakes come first, so that they leave no database behind. */
    torrent_list list = {0};
    bt_status status =
        wanted->list_path ? torrent_list_read(wanted->list_path, &list, error) : BT_OK;
    if (status == BT_OK && wanted->broker.urls)
        status = broker_open(&wanted->broker, l, &s->broker, error);
    if (status == BT_OK)
        status = listen_for_http(s, error);
    if (status == BT_OK)
        status = open_store(s, error);
    if (status == BT_OK && wanted->list_path)
        host_list(s, &list);
    torrent_list_free(&list);
    if (status == BT_OK && s->broker)
        status = join_cluster(s, error);
    if (status == BT_OK) {
        service_tick(s);
        status = start_answering(s, error);
    }
    s->has_started = status == BT_OK;
    if (status == BT_OK)
        *out = s;
    else
        service_stop(s, NULL);
    return status;
}

endpoint service_http_address(const service *s)
{
    endpoint address = s->settings->http;
    address.port = httpd_port(s->httpd);
    return address;
}

endpoint service_udp_address(const service *s)
{
    endpoint address = s->settings->udp;
    address.port = udp_server_port(s->udp);
    return address;
}

void service_tick(service *s)
{
    registry_expire(s->registry, wall_clock_now());
    registry_totals now = registry_get_totals(s->registry);
    now.backlog = 0;
    if (memcmp(&now, &s->logged, sizeof now) == 0)
        return;
    s->logged = now;
    log_write(&s->log, BT_LOG_DETAIL,
              "torrents %" PRIu64 ", seeders %" PRIu64 ", leechers %" PRIu64 ", completed %" PRIu64
              ", announces %" PRIu64 ", refused %" PRIu64 ", scrapes %" PRIu64,
              now.torrents, now.seeders, now.leechers, now.completed, now.announces, now.refusals,
              now.scrapes);
}

void service_reload(service *s)
{
    if (!s->settings->list_path) {
        log_write(&s->log, BT_LOG_INFO, "nothing to reread without --torrents");
        return;
    }
    torrent_list list;
    bt_error error;
    if (torrent_list_read(s->settings->list_path, &list, &error) == BT_OK)
        host_list(s, &list);
    else
        log_write(&s->log, BT_LOG_WARNING, "keeping the old list: %s", error.message);
    torrent_list_free(&list);
}

static bt_status delete_database(const service *s, bt_error *error)
{
    static const char *const SUFFIXES[] = {"-wal", "-shm", ""};
    bt_status status = BT_OK;
    for (size_t i = 0; i < COUNT_OF(SUFFIXES) && status == BT_OK; i++) {
        char *path = memory_format("%s%s", s->settings->database_path, SUFFIXES[i]);
        if (unlink(path) != 0 && errno != ENOENT)
            status = error_set(error, BT_DISK, "--ephemeral: cannot delete \"%s\": %m", path);
        free(path);
    }
    return status;
}

bt_status service_stop(service *s, bt_error *error)
{
    udp_server_stop(s->udp);
    httpd_close(s->httpd);
    site_free(s->site);
    announce_http_stop(s->announces);
    cluster_stop(s->cluster);
    replica_stop(s->replica);
    broker_close(s->broker);
    bt_status status = s->store ? store_close(s->store, error) : BT_OK;
    if (status == BT_OK && s->has_started && s->settings->ephemeral)
        status = delete_database(s, error);
    registry_free(s->registry);
    free(s);
    return status;
}
