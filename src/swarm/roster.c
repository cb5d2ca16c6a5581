#include "swarm/roster.h"

#include "base/memory.h"

#include <stdio.h>

enum {
    CONNECTIONS_PER_IP_MAX = 8, /* loopback is exempt */
    /* In a full swarm a peer may be dropped for another after this long without a block. */
    USELESS_MS = 2 * 1000, /* if neither side is interested */
    FRUITLESS_MS = 30 * 1000,
    /* The only source of a piece may get it wrong this often. Others are banned at once. */
    CORRUPT_PIECES_MAX = 3,
};

void roster_tell_main_thread(swarm *s)
{
    s->changed = true;
    reactor_wake(s->commons->reactor);
}

static bool is_present(const member *m)
{
    return m->account && !m->stop_reason;
}

void roster_deal_slots(swarm *s, bool afresh, msec now)
{
    if (!s->content || (s->held && s->complete))
        return;
    choke_record **records = memory_new(s->member_count, sizeof(choke_record *));
    size_t count = 0;
    LIST_EACH (at, &s->members) {
        member *m = LIST_ITEM(at, member, in_swarm);
        if (!is_present(m))
            continue;
        m->choke.interested = m->interested_in_us;
        m->choke.rate = s->complete ? 0 : rate_meter_rate(&m->download_meter);
        m->choke.served_at = m->served_at;
        records[count++] = &m->choke;
    }
    (afresh ? choker_deal : choker_fill)(records, count, s->options.upload_slots, now);
    for (size_t i = 0; i < count; i++) {
        member *m = LIST_ITEM(records[i], member, choke);
        if (atomic_exchange(&m->unchoked, m->choke.unchoked) != m->choke.unchoked)
            wakeup_raise(&m->wake);
    }
    free(records);
}

void roster_offer_slots(swarm *s, msec now)
{
    mutex_lock(&s->lock);
    roster_deal_slots(s, false, now);
    mutex_unlock(&s->lock);
}

bool roster_enter(swarm *s, member *m)
{
    mutex_lock(&s->lock);
    bool open = s->open;
    if (open) {
        list_insert_before(&s->members, &m->in_swarm);
        s->member_count++;
    }
    mutex_unlock(&s->lock);
    return open;
}

static bool make_room(swarm *s, msec now)
{
    member *idlest = NULL;
    msec earliest = now;
    LIST_EACH (at, &s->members) {
        member *m = LIST_ITEM(at, member, in_swarm);
        msec active_at = MAX(m->admitted_at, MAX(m->received_at, m->served_at));
        msec spare_at =
            active_at + (m->interesting || m->interested_in_us ? FRUITLESS_MS : USELESS_MS);
        if (is_present(m) && spare_at <= earliest) {
            idlest = m;
            earliest = spare_at;
        }
    }
    if (!idlest || s->held || (!s->content && !s->lacks_metadata))
        return false;
    member_stop(idlest, "idle, and its place was needed");
    return true;
}

static void note_listening_address(swarm *s, member *m, const endpoint *address)
{
    if (m->listens_at.port == 0 && endpoint_is_dialable(address)) {
        m->listens_at = *address;
        address_book_occupy(s->addresses, address);
    }
}

/* When two peers dial each other, both must keep the same connection: the one that the greater id
 * dialled. */
static bool displaces(swarm *s, const member *newcomer, member *twin)
{
    /* Anyone can claim an id. From another address it must not earn the real peer a ban. */
    if (!endpoint_same_ip(&newcomer->address, &twin->address))
        return false;
    bool we_are_greater = memcmp(s->commons->peer_id, twin->id, WIRE_ID_SIZE) > 0;
    if (newcomer->incoming != twin->incoming && newcomer->incoming != we_are_greater) {
        member_stop(twin, "already connected");
        return true;
    }
    if (!newcomer->incoming)
        note_listening_address(s, twin, &newcomer->address);
    return false;
}

static const char *find_objection(swarm *s, member *m, msec now)
{
    if (m->web_seed)
        return ledger_bans(&s->ledger, &m->address, true, m->id) ? "banned for corrupt data" : NULL;
    bool is_us = memcmp(m->id, s->commons->peer_id, WIRE_ID_SIZE) == 0;
    m->forbidden = is_us || ledger_bans(&s->ledger, &m->address, m->incoming, m->id);
    if (m->forbidden)
        return is_us ? "it is ourselves" : "banned for corrupt data";
    uint32_t present = 0;
    uint32_t neighbours = 0;
    LIST_EACH (at, &s->members) {
        member *other = LIST_ITEM(at, member, in_swarm);
        if (!is_present(other))
            continue;
        if (memcmp(other->id, m->id, WIRE_ID_SIZE) == 0)
            return displaces(s, m, other) ? NULL : "already connected";
        present++;
        neighbours += endpoint_same_ip(&other->address, &m->address);
    }
    if (neighbours >= CONNECTIONS_PER_IP_MAX && !endpoint_is_loopback(&m->address))
        return "too many connections from its address";
    bool full = present >= s->options.max_peers || s->commons->peer_count >= s->commons->max_peers;
    return full && !make_room(s, now) ? "too many peers" : NULL;
}

const char *roster_admit(swarm *s, member *m, const uint8_t id[WIRE_ID_SIZE], msec now)
{
    mutex_lock(&s->lock);
    memcpy(m->id, id, WIRE_ID_SIZE);
    const char *objection = find_objection(s, m, now);
    if (!objection) {
        account *a = ledger_open(&s->ledger, &m->address, m->incoming, id);
        if (m->web_seed) {
            a->is_web_seed = true;
            snprintf(a->name, sizeof a->name, "%s", m->web_seed);
            snprintf(a->client, sizeof a->client, "web seed");
        }
        m->account = a->number;
        m->admitted_at = m->choke.changed_at = now;
        rate_meter_read(&m->download_meter, 0, now);
        rate_meter_read(&m->upload_meter, 0, now);
        s->admitted_count++;
        s->dialling_count -= !m->incoming;
        s->commons->peer_count++;
        roster_tell_main_thread(s);
    }
    mutex_unlock(&s->lock);
    return objection;
}

static visit outcome_of(const swarm *s, const member *m)
{
    if (m->forbidden)
        return VISIT_FORBIDDEN;
    /* A visit that our own pause cut short must not lengthen the wait after it. */
    if (m->downloaded + m->uploaded > 0 || !s->open)
        return VISIT_TRADED;
    return m->account ? VISIT_FRUITLESS : VISIT_FAILED;
}

void roster_leave(swarm *s, member *m, const char *reason, msec now)
{
    char address[ENDPOINT_TEXT_SIZE];
    endpoint_format(&m->address, address);
    mutex_lock(&s->lock);
    list_remove(&m->in_swarm);
    s->member_count--;
    s->dialling_count -= !m->incoming && !m->account;
    if (m->listens_at.port)
        address_book_return(s->addresses, &m->listens_at, outcome_of(s, m), m->is_seed, m->way,
                            now);
    if (!m->incoming && memcmp(m->id, s->commons->peer_id, WIRE_ID_SIZE) != 0)
        snprintf(s->last_parting, sizeof s->last_parting, "%s: %s", address, reason);
    if (m->account) {
        ledger_close(&s->ledger, m->account, m->downloaded, m->uploaded);
        s->admitted_count--;
        s->commons->peer_count--;
        roster_deal_slots(s, false, now);
    }
    roster_tell_main_thread(s);
    mutex_unlock(&s->lock);
}

void roster_introduce(swarm *s, member *m, const extension_handshake *handshake)
{
    endpoint address = m->address;
    address.port = handshake->port;
    mutex_lock(&s->lock);
    note_listening_address(s, m, &address);
    if (handshake->client[0])
        memcpy(ledger_find(&s->ledger, m->account)->client, handshake->client, CLIENT_NAME_SIZE);
    mutex_unlock(&s->lock);
}

size_t roster_list_neighbours(swarm *s, const member *asker, pex_peer *out, size_t max)
{
    size_t count = 0;
    mutex_lock(&s->lock);
    LIST_EACH (at, &s->members) {
        const member *m = LIST_ITEM(at, member, in_swarm);
        int flags = (m->is_seed ? PEX_FLAG_SEED : 0) | (m->incoming ? 0 : PEX_FLAG_REACHABLE);
        if (m != asker && is_present(m) && m->listens_at.port && count < max)
            out[count++] = (pex_peer){m->listens_at, (uint8_t)flags};
    }
    mutex_unlock(&s->lock);
    return count;
}

void roster_hand_in_metadata(swarm *s, span info)
{
    if (!atomic_exchange(&s->lacks_metadata, false))
        return;
    buffer copy = buffer_make(info.size);
    buffer_append(&copy, info.data, info.size);
    mutex_lock(&s->lock);
    buffer_free(&s->metadata);
    s->metadata = copy;
    roster_tell_main_thread(s);
    mutex_unlock(&s->lock);
}

void roster_note_dht_node(swarm *s, const endpoint *node)
{
    mutex_lock(&s->lock);
    if (s->dht_node_count < SWARM_DHT_NODES_MAX && !s->is_private && endpoint_is_dialable(node)) {
        s->dht_nodes[s->dht_node_count++] = *node;
        roster_tell_main_thread(s);
    }
    mutex_unlock(&s->lock);
}

void roster_pass_on_news(swarm *s, const member *caller)
{
    content *c = s->content;
    if (!picker_take_attention(c->picker))
        return;
    mutex_lock(&s->lock);
    LIST_EACH (at, &s->members) {
        member *m = LIST_ITEM(at, member, in_swarm);
        if (m != caller && m->attention && atomic_exchange(&m->attention, false))
            wakeup_raise(&m->wake);
    }
    mutex_unlock(&s->lock);
}

void roster_fail(swarm *s, const bt_error *error)
{
    mutex_lock(&s->lock);
    if (s->failure.status == BT_OK)
        s->failure = *error;
    roster_tell_main_thread(s);
    mutex_unlock(&s->lock);
}

static void ban(swarm *s, account *a)
{
    a->banned = true;
    LIST_EACH (at, &s->members) {
        member *m = LIST_ITEM(at, member, in_swarm);
        if (m->account == a->number) {
            m->forbidden = true;
            member_stop(m, "banned for corrupt data");
        }
    }
}

void roster_forbid(swarm *s, member *m)
{
    mutex_lock(&s->lock);
    ban(s, ledger_find(&s->ledger, m->account));
    mutex_unlock(&s->lock);
}

void roster_convict(swarm *s, uint32_t sender, uint32_t piece)
{
    content *c = s->content;
    char address[ENDPOINT_TEXT_SIZE];
    mutex_lock(&s->lock);
    account *a = ledger_find(&s->ledger, sender);
    bool is_news = a && !a->banned;
    if (is_news) {
        memcpy(address, a->name, sizeof address);
        bool has_rival = picker_holders(c->picker, piece) > (a->connections > 0 ? 1 : 0);
        if (++a->corrupt_pieces >= CORRUPT_PIECES_MAX || has_rival || a->is_web_seed)
            ban(s, a);
    }
    bool banned = is_news && a->banned;
    mutex_unlock(&s->lock);
    if (is_news)
        log_write(&s->log, BT_LOG_WARNING, "%s sent corrupt data in piece %u; %s", address, piece,
                  banned ? "banned" : "kept for now, as no other peer has that piece");
}
