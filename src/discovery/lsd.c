#include "discovery/lsd.h"

#include "base/list.h"
#include "base/memory.h"
#include "base/random.h"
#include "discovery/lsd_pace.h"
#include "net/multicast.h"
#include "proto/lsd_message.h"

#include <poll.h>
#include <stdio.h>
#include <unistd.h>

enum {
    LSD_PORT = 6771,
    SEND_GAP_MS = 100,
    SURVEY_INTERVAL_MS = 15000,
    READS_PER_SECOND = 100, /* in each family */
    FAMILIES = 2,
};

static const endpoint GROUPS[FAMILIES] = {
    {{[10] = 0xff, 0xff, 239, 192, 152, 143}, LSD_PORT},
    {{0xff, 0x15, [12] = 0xef, 0xc0, 0x98, 0x8f}, LSD_PORT},
};

/* Our membership of one family's group. */
typedef struct {
    lsd *owner;
    const endpoint *group;
    int fd;
    watch *watch; /* NULL while there is no socket */
    msec second_ends_at;
    unsigned reads; /* in that second */
} membership;

struct lsd {
    reactor *reactor;
    uint16_t port;
    log_source log;
    char cookie[9];
    attachment networks[ATTACHMENTS_MAX];
    size_t network_count;
    membership memberships[FAMILIES];
    list searches; /* the one named longest ago is first */
    watch *survey_timer;
    watch *send_timer;
    msec may_send_at;
};

struct lsd_search {
    list link;
    lsd *owner;
    uint8_t info_hash[BT_HASH_SIZE];
    lsd_pace pace;
    lsd_found_peer *found;
    void *context;
};

static membership *membership_for(lsd *l, const attachment *network)
{
    return &l->memberships[endpoint_is_v4(&network->address) ? 0 : 1];
}

static void review_schedule(lsd *l)
{
    watch_set_deadline(l->send_timer, l->may_send_at);
}

static void announce(lsd *l, const lsd_search *s)
{
    for (size_t i = 0; i < l->network_count; i++) {
        const attachment *network = &l->networks[i];
        const membership *m = membership_for(l, network);
        char text[LSD_WRITTEN_MAX];
        span datagram = lsd_message_write(text, m->group, l->port, s->info_hash, l->cookie);
        if (m->watch && !multicast_send(m->fd, m->group, network, datagram))
            log_write(&l->log, BT_LOG_TRACE, "cannot announce on %s: %m", network->name);
    }
}

static void send_most_overdue(void *context, int fd, short events)
{
    (void)fd;
    (void)events;
    lsd *l = context;
    lsd_search *next = NULL;
    msec due = NEVER;
    LIST_EACH (at, &l->searches) {
        lsd_search *s = LIST_ITEM(at, lsd_search, link);
        if (lsd_pace_due(&s->pace) < due) {
            due = lsd_pace_due(&s->pace);
            next = s;
        }
    }
    msec now = clock_now();
    if (!next || due > now) {
        watch_set_deadline(l->send_timer, due);
        return;
    }
    announce(l, next);
    lsd_pace_note_sent(&next->pace, now);
    list_remove(&next->link);
    list_insert_before(&l->searches, &next->link);
    l->may_send_at = now + SEND_GAP_MS;
    review_schedule(l);
}

static void take_peer(lsd *l, const uint8_t info_hash[BT_HASH_SIZE], const endpoint *peer, msec now)
{
    LIST_EACH (at, &l->searches) {
        lsd_search *s = LIST_ITEM(at, lsd_search, link);
        if (memcmp(s->info_hash, info_hash, BT_HASH_SIZE) == 0 &&
            lsd_pace_note_heard(&s->pace, now)) {
            s->found(s->context, peer);
            review_schedule(l);
        }
    }
}

static bool is_our_network(const lsd *l, unsigned interface_index)
{
    for (size_t i = 0; i < l->network_count; i++)
        if (l->networks[i].index == interface_index)
            return true;
    return false;
}

/* Returns false if nothing was waiting. */
static bool read_datagram(lsd *l, int fd, msec now)
{
    uint8_t bytes[LSD_DATAGRAM_MAX];
    endpoint peer;
    unsigned interface_index = 0;
    ssize_t size = multicast_receive(fd, bytes, sizeof bytes, &peer, &interface_index);
    if (size < 0)
        return false;
    lsd_message message;
    if (!is_our_network(l, interface_index) ||
        !lsd_message_parse((span){bytes, (size_t)size}, &message) ||
        span_is(message.cookie, l->cookie))
        return true;
    peer.port = message.port;
    if (endpoint_is_dialable(&peer) && !interfaces_is_link_local_v6(&peer))
        for (size_t i = 0; i < message.hash_count; i++)
            take_peer(l, message.hashes[i], &peer, now);
    return true;
}

/* In a flood it stops listening for the rest of the second, and the kernel drops the excess. */
static void read_datagrams(void *context, int fd, short events)
{
    (void)events;
    membership *m = context;
    msec now = clock_now();
    if (now >= m->second_ends_at) {
        m->second_ends_at = now + SECOND_MS;
        m->reads = 0;
    }
    while (m->reads < READS_PER_SECOND && read_datagram(m->owner, fd, now))
        m->reads++;
    bool flooded = m->reads == READS_PER_SECOND;
    watch_set_events(m->watch, flooded ? 0 : POLLIN);
    watch_set_deadline(m->watch, flooded ? m->second_ends_at : NEVER);
}

static void leave_groups(lsd *l)
{
    for (membership *m = l->memberships; m < l->memberships + FAMILIES; m++) {
        if (m->watch)
            close(m->fd);
        watch_cancel(m->watch);
        m->watch = NULL;
    }
}

static void join_group(lsd *l, const attachment *network)
{
    membership *m = membership_for(l, network);
    if (!m->watch) {
        m->fd = multicast_open(m->group);
        if (m->fd >= 0)
            m->watch = watch_start(l->reactor, m->fd, POLLIN, read_datagrams, m);
    }
    const char *family = endpoint_is_v4(m->group) ? "IPv4" : "IPv6";
    if (m->watch && multicast_join(m->fd, m->group, network))
        log_write(&l->log, BT_LOG_DETAIL, "listening on %s, over %s", network->name, family);
    else
        log_write(&l->log, BT_LOG_DETAIL, "cannot listen on %s, over %s: %m", network->name,
                  family);
}

static size_t list_networks(const lsd *l, attachment out[ATTACHMENTS_MAX])
{
    size_t count = interfaces_list(reactor_binding(l->reactor), out);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (out[i].multicast)
            out[kept++] = out[i];
    return kept;
}

static bool is_settled_on(lsd *l, const attachment *networks, size_t count)
{
    if (count != l->network_count)
        return false;
    for (size_t i = 0; i < count; i++)
        if (networks[i].index != l->networks[i].index ||
            !endpoint_equal(&networks[i].address, &l->networks[i].address) ||
            !membership_for(l, &networks[i])->watch)
            return false;
    return true;
}

static void survey_networks(void *context, int fd, short events)
{
    (void)fd;
    (void)events;
    lsd *l = context;
    watch_set_deadline(l->survey_timer, clock_now() + SURVEY_INTERVAL_MS);
    attachment networks[ATTACHMENTS_MAX];
    size_t count = list_networks(l, networks);
    if (is_settled_on(l, networks, count))
        return;
    leave_groups(l);
    bool grew = count > l->network_count;
    l->network_count = count;
    for (size_t i = 0; i < count; i++) {
        grew = grew || !endpoint_equal(&networks[i].address, &l->networks[i].address);
        l->networks[i] = networks[i];
        join_group(l, &networks[i]);
    }
    if (!grew)
        return;
    LIST_EACH (at, &l->searches)
        LIST_ITEM(at, lsd_search, link)->pace.owes_answer = true;
    review_schedule(l);
}

lsd *lsd_new(reactor *r, uint16_t port, const log_source *log)
{
    lsd *l = memory_new(1, sizeof *l);
    l->reactor = r;
    l->port = port;
    l->log = *log;
    /* libtorrent reads a cookie as a positive 32-bit number in hex. */
    rng dice = rng_from_system();
    snprintf(l->cookie, sizeof l->cookie, "%08x", rng_below(&dice, INT32_MAX));
    for (size_t i = 0; i < FAMILIES; i++)
        l->memberships[i] = (membership){.owner = l, .group = &GROUPS[i]};
    list_init(&l->searches);
    l->survey_timer = watch_start(r, -1, 0, survey_networks, l);
    l->send_timer = watch_start(r, -1, 0, send_most_overdue, l);
    watch_set_deadline(l->survey_timer, 0);
    return l;
}

void lsd_free(lsd *l)
{
    if (!l)
        return;
    leave_groups(l);
    watch_cancel(l->survey_timer);
    watch_cancel(l->send_timer);
    free(l);
}

lsd_search *lsd_search_start(lsd *l, const uint8_t info_hash[BT_HASH_SIZE], lsd_found_peer *found,
                             void *context)
{
    lsd_search *s = memory_new(1, sizeof *s);
    *s = (lsd_search){.owner = l, .found = found, .context = context};
    memcpy(s->info_hash, info_hash, BT_HASH_SIZE);
    list_insert_before(&l->searches, &s->link);
    review_schedule(l);
    return s;
}

void lsd_search_set_starved(lsd_search *s, bool starved)
{
    if (starved && !s->pace.starved)
        review_schedule(s->owner);
    s->pace.starved = starved;
}

void lsd_search_stop(lsd_search *s)
{
    if (s)
        list_remove(&s->link);
    free(s);
}
