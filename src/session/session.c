/* Opens a session, runs its main loop, and closes it. */
#include "session/session.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/random.h"
#include "hash/sha1.h"
#include "proto/client_name.h"
#include "session/life_cycle.h"

#include <bittorrent/version.h>

#include <sys/resource.h>

enum {
    DEFAULT_MAX_PEERS = 1000,
    SPARE_WORKERS = 256,
    OPEN_FILES_MAX = 512,
    RESERVED_DESCRIPTORS = 32, /* for the log, trackers, locks and the front end */
    DESCRIPTORS_PER_WORKER = 2,
    /* How long trackers get to hear "stopped". */
    CLOSING_FAREWELL_MS = 1500,
    REMOVED_FAREWELL_MS = 10000,
};

bt_session_options bt_session_defaults(void)
{
    return (bt_session_options){.port = BT_PORT_AUTOMATIC,
                                .max_peers = DEFAULT_MAX_PEERS,
                                .log_level = BT_LOG_DETAIL,
                                .event_level = BT_LOG_INFO,
                                .dht = true,
                                .pex = true,
                                .lsd = true,
                                .portmap = true};
}

static void make_peer_id(uint8_t id[WIRE_ID_SIZE])
{
    static const char LETTERS[] = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
    static const char PREFIX[] = CLIENT_ID_PREFIX;
    random_secret(id, WIRE_ID_SIZE);
    for (size_t i = 0; i < WIRE_ID_SIZE; i++)
        id[i] = (uint8_t)(i < strlen(PREFIX) ? PREFIX[i] : LETTERS[id[i] % strlen(LETTERS)]);
}

/* Peers must never take the descriptors that files need. */
static void share_descriptors(services *shared, uint32_t max_peers)
{
    struct rlimit limit = {.rlim_cur = 1024};
    getrlimit(RLIMIT_NOFILE, &limit);
    size_t spare =
        MAX(MIN(limit.rlim_cur, INT32_MAX), RESERVED_DESCRIPTORS + 8) - RESERVED_DESCRIPTORS;
    size_t files = MIN(spare / 4, OPEN_FILES_MAX);
    size_t workers =
        MIN((spare - files) / DESCRIPTORS_PER_WORKER, (size_t)max_peers + SPARE_WORKERS);
    shared->files = file_cache_new(files);
    shared->commons.max_workers = (uint32_t)workers;
    shared->commons.max_peers = (uint32_t)MIN(max_peers, workers - workers / 8);
}

static bt_status open_network(bt_session *session, const bt_session_options *options,
                              bt_error *error)
{
    commons *c = &session->services.commons;
    if (options->port < BT_PORT_AUTOMATIC || options->port > UINT16_MAX)
        return error_set(error, BT_INVALID, "%d is no port: use 0 to 65535", options->port);
    if (options->max_peers == 0)
        return error_set(error, BT_INVALID, "the number of peers must be at least 1");
    if ((unsigned)options->encryption > BT_ENCRYPTION_OFF)
        return error_set(error, BT_INVALID, "%u is no mode of encryption",
                         (unsigned)options->encryption);
    bt_status status = binding_parse(options->bind, &c->binding, error);
    if (status == BT_OK)
        status = acceptor_open(&c->binding, options->port, &c->port, &session->acceptor, error);
    if (status != BT_OK)
        return status;
    status = reactor_new(&c->binding, &c->reactor, error);
    if (status != BT_OK)
        acceptor_close(session->acceptor);
    return status;
}

static bt_status start_services(bt_session *session, const bt_session_options *options,
                                bt_error *error)
{
    services *shared = &session->services;
    commons *c = &shared->commons;
    mutex_init(&session->lock);
    make_peer_id(c->peer_id);
    c->encryption = options->encryption;
    c->pex = options->pex;
    bucket_init(&c->upload_limit, options->upload_limit);
    bucket_init(&c->download_limit, options->download_limit);
    share_descriptors(shared, options->max_peers);
    event_queue_init(&shared->events, c->reactor);
    shared->logger = logger_open(&(log_options){.path = options->log_path,
                                                .file_level = options->log_level,
                                                .listener = event_queue_post_log,
                                                .listener_level = options->event_level,
                                                .context = &shared->events});
    session->log = log_source_make(shared->logger, 0, "main");
    shared->announce_hub = announce_hub_new(c->reactor, c->peer_id, c->port);
    shared->discovery = discovery_new(c, options, shared->logger);
    shared->disk_pool = disk_pool_new(c->reactor);
    shared->crew = crew_new(c, shared->logger);
    c->slabs = slab_pool_new();
    c->verifier = verifier_new(c->reactor);
    if (!c->verifier)
        return error_set(error, BT_SYSTEM, "cannot start a thread: %m");
    log_write(&session->log, BT_LOG_DETAIL, "bittorrent %s, listening on port %u; SHA-1 by %s",
              BT_VERSION, c->port, sha1_engine_name(sha1_best_engine()));
    return acceptor_start(session->acceptor, shared->crew, shared->logger, error);
}

bt_status bt_session_open(const bt_session_options *options, bt_session **out, bt_error *error)
{
    bt_session *session = memory_new(1, sizeof *session);
    bt_status status = open_network(session, options, error);
    if (status != BT_OK) {
        free(session);
        return status;
    }
    status = start_services(session, options, error);
    if (status == BT_OK)
        *out = session;
    else
        bt_session_close(session);
    return status;
}

/* Only the main thread takes torrents out, so a place stays good while it looks. */
static torrent *torrent_at(bt_session *session, size_t place)
{
    mutex_lock(&session->lock);
    torrent *t = place < session->torrent_count ? session->torrents[place] : NULL;
    mutex_unlock(&session->lock);
    return t;
}

static void discard_torrent(bt_session *session, size_t place)
{
    mutex_lock(&session->lock);
    torrent *t = session->torrents[place];
    session->torrent_count--;
    memmove(session->torrents + place, session->torrents + place + 1,
            (session->torrent_count - place) * sizeof(torrent *));
    mutex_unlock(&session->lock);
    torrent_free(t);
}

/* Returns when there is more to do at the latest. */
static msec work(bt_session *session, msec now)
{
    msec closing_at = session->services.closing_at;
    msec due = NEVER;
    crew_reap(session->services.crew);
    size_t place = 0;
    for (torrent *t; (t = torrent_at(session, place));) {
        msec torrent_due = torrent_step(t, now);
        due = MIN(due, torrent_due);
        msec farewell_end =
            closing_at ? closing_at + CLOSING_FAREWELL_MS : t->stopped_at + REMOVED_FAREWELL_MS;
        if (t->removed && (torrent_is_at_rest(t) || now >= farewell_end)) {
            discard_torrent(session, place);
            continue;
        }
        if (t->removed)
            due = MIN(due, farewell_end);
        place++;
    }
    msec discovery_due = discovery_step(session->services.discovery, now);
    return MIN(due, discovery_due);
}

void bt_session_step(bt_session *session, int timeout_ms)
{
    msec now = clock_now();
    msec deadline = timeout_ms < 0 ? NEVER : now + timeout_ms;
    for (bool first = true;; first = false) {
        msec due = work(session, now);
        bool over = now >= deadline || atomic_exchange(&session->woken, false) ||
                    !event_queue_is_empty(&session->services.events);
        /* However busy the front end keeps us, the trackers get a look in every step. */
        if (over && !first)
            return;
        reactor_wait(session->services.commons.reactor, over ? now : MIN(due, deadline));
        now = clock_now();
        if (over)
            deadline = now;
    }
}

void bt_session_wake(bt_session *session)
{
    session->woken = true;
    reactor_wake(session->services.commons.reactor);
}

bool bt_session_next_event(bt_session *session, bt_event *event)
{
    return event_queue_take(&session->services.events, event);
}

static void stop_torrents(bt_session *session)
{
    session->services.closing_at = clock_now();
    torrent *t;
    for (size_t place = 0; (t = torrent_at(session, place)); place++)
        torrent_give_command(t, COMMAND_REMOVE);
    for (;;) {
        msec due = work(session, clock_now());
        if (!torrent_at(session, 0))
            return;
        reactor_wait(session->services.commons.reactor, due);
    }
}

void bt_session_close(bt_session *session)
{
    services *shared = &session->services;
    commons *c = &shared->commons;
    crew_dismiss(shared->crew);
    acceptor_close(session->acceptor);
    discovery_begin_closing(shared->discovery);
    stop_torrents(session);
    discovery_free(shared->discovery, shared->closing_at + CLOSING_FAREWELL_MS);
    disk_pool_free(shared->disk_pool);
    crew_free(shared->crew);
    if (c->verifier)
        verifier_free(c->verifier);
    slab_pool_free(c->slabs);
    announce_hub_free(shared->announce_hub);
    file_cache_free(shared->files);
    log_write(&session->log, BT_LOG_DETAIL, "stopped");
    logger_close(shared->logger);
    event_queue_destroy(&shared->events);
    reactor_free(c->reactor);
    bucket_destroy(&c->upload_limit);
    bucket_destroy(&c->download_limit);
    mutex_destroy(&session->lock);
    free(session->torrents);
    free(session);
}

uint16_t bt_session_port(const bt_session *session)
{
    return session->services.commons.port;
}

void bt_session_set_limits(bt_session *session, uint64_t upload_limit, uint64_t download_limit)
{
    bucket_set_rate(&session->services.commons.upload_limit, upload_limit);
    bucket_set_rate(&session->services.commons.download_limit, download_limit);
    crew_wake_all(session->services.crew);
}

void bt_session_log(bt_session *session, bt_log_level level, const char *text)
{
    log_write(&session->log, level, "%s", text);
}
