#include "session/node.h"

#include "base/memory.h"
#include "base/thread.h"

#include <poll.h>
#include <stdio.h>

enum {
    LOOK_INTERVAL_MS = 2,
    LOG_SHOWN_BYTES = 4000,
};

struct node {
    bt_session *session;
    endpoint endpoint;
    char address[ENDPOINT_TEXT_SIZE];
    pthread_t thread;
    msec closing_took;
    mutex lock; /* guards the rest */
    bool stopping;
    buffer log;
    size_t events[BT_EVENT_METADATA + 1];
};

static void *run(void *argument)
{
    node *n = argument;
    for (bool stopping = false; !stopping;) {
        bt_session_step(n->session, -1);
        mutex_lock(&n->lock);
        for (bt_event event; bt_session_next_event(n->session, &event);) {
            n->events[event.type]++;
            if (event.type == BT_EVENT_LOG)
                buffer_format(&n->log, "%s: %s\n", event.source, event.text);
        }
        stopping = n->stopping;
        mutex_unlock(&n->lock);
    }
    msec began = clock_now();
    bt_session_close(n->session);
    n->closing_took = clock_now() - began;
    return NULL;
}

static node *start(const char *ip, uint32_t max_peers, bool pex)
{
    node *n = memory_new(1, sizeof *n);
    bt_session_options options = bt_session_defaults();
    options.port = 0;
    options.bind = ip;
    /* Nodes meet only where a test introduces them, and nothing leaves loopback. */
    options.dht = options.lsd = options.portmap = false;
    options.pex = pex;
    options.max_peers = max_peers;
    options.event_level = BT_LOG_DETAIL;
    bt_error error;
    ck_assert_msg(bt_session_open(&options, &n->session, &error) == BT_OK, "%s", error.message);
    ck_assert(endpoint_from_ip(ip, bt_session_port(n->session), &n->endpoint));
    endpoint_format(&n->endpoint, n->address);
    mutex_init(&n->lock);
    n->log = buffer_make(64 * MIB);
    ck_assert(thread_start(&n->thread, "node", run, n));
    return n;
}

node *node_start_on(const char *ip, uint32_t max_peers)
{
    return start(ip, max_peers, false);
}

node *node_start_with_pex(void)
{
    return start("127.0.0.1", bt_session_defaults().max_peers, true);
}

node *node_start(void)
{
    return node_start_on("127.0.0.1", bt_session_defaults().max_peers);
}

msec node_stop(node *n)
{
    /* The lock keeps the session from being freed while it is woken. */
    mutex_lock(&n->lock);
    n->stopping = true;
    bt_session_wake(n->session);
    mutex_unlock(&n->lock);
    thread_join(n->thread);
    msec took = n->closing_took;
    mutex_destroy(&n->lock);
    buffer_free(&n->log);
    free(n);
    return took;
}

bt_session *node_session(const node *n)
{
    return n->session;
}

endpoint node_endpoint(const node *n)
{
    return n->endpoint;
}

const char *node_address(const node *n)
{
    return n->address;
}

void node_stall(node *n)
{
    mutex_lock(&n->lock);
}

void node_go_on(node *n)
{
    mutex_unlock(&n->lock);
}

size_t node_logged(node *n, const char *text)
{
    size_t count = 0;
    mutex_lock(&n->lock);
    for (const char *at = buffer_text(&n->log); (at = strstr(at, text)); at++)
        count++;
    mutex_unlock(&n->lock);
    return count;
}

size_t node_events(node *n, bt_event_type type)
{
    mutex_lock(&n->lock);
    size_t count = n->events[type];
    mutex_unlock(&n->lock);
    return count;
}

void node_look_again(node *n, msec since, const char *awaited, int line)
{
    if (clock_now() - since < PATIENCE_MS) {
        poll(NULL, 0, LOOK_INTERVAL_MS);
        return;
    }
    mutex_lock(&n->lock);
    fputs(buffer_text(&n->log) + n->log.size - MIN(n->log.size, LOG_SHOWN_BYTES), stderr);
    mutex_unlock(&n->lock);
    ck_abort_msg("line %d waited in vain for %s", line, awaited);
}

static void write_pieces(const share *s, uint32_t from, uint32_t to)
{
    const bt_metainfo_facts *facts = s->torrent->facts;
    size_t begin = (size_t)from * facts->piece_length;
    size_t end = MIN((size_t)to * facts->piece_length, facts->total_size);
    test_torrent part = *s->torrent;
    part.payload = memory_new(facts->total_size, 1);
    memcpy(part.payload + begin, s->torrent->payload + begin, end - begin);
    test_torrent_write_payload(&part, s->folder);
    free(part.payload);
}

share share_add(node *n, const test_torrent *torrent, share_plan plan)
{
    static unsigned folders_made;
    share s = {n, n->session, 0, torrent, test_path("%u", folders_made++)};
    if (plan.complete)
        test_torrent_write_payload(torrent, s.folder);
    else if (plan.to > 0)
        write_pieces(&s, plan.from, plan.to);
    bt_torrent_options options = plan.options;
    options.folder = s.folder;
    options.peers = plan.peers;
    while (options.peer_count < COUNT_OF(plan.peers) && plan.peers[options.peer_count])
        options.peer_count++;
    if (options.max_peers == 0)
        options.max_peers = bt_torrent_defaults().max_peers;
    if (options.upload_slots == 0)
        options.upload_slots = bt_torrent_defaults().upload_slots;
    bt_error error;
    bt_status status = bt_torrent_add(n->session, torrent->metainfo, &options, &s.id, &error);
    ck_assert_msg(status == BT_OK, "%s", error.message);
    return s;
}

share share_seed(node *n, const test_torrent *torrent)
{
    share s = share_add(n, torrent, (share_plan){.complete = true, .options.seed = true});
    share_await_state(s, BT_STATE_SEEDING);
    return s;
}

bt_torrent_stats share_stats(share s)
{
    bt_torrent_stats stats;
    ck_assert(bt_torrent_snapshot(s.session, s.id, &stats));
    return stats;
}

void share_await_state(share s, bt_state state)
{
    AWAIT(s.node, share_stats(s).state == state);
}

static bool is_done(bt_state state)
{
    return state == BT_STATE_FINISHED || state == BT_STATE_SEEDING;
}

void share_await_payload(share s)
{
    AWAIT(s.node, is_done(share_stats(s).state));
    test_torrent_assert_payload(s.torrent, s.folder);
}
