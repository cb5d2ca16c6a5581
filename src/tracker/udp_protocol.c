#include "tracker/udp_protocol.h"

#include "proto/tracker_udp_layout.h"

enum {
    EVENT_PAUSED = 4,       /* libtorrent's, for a partial seed */
    CONNECTION_MINUTES = 2, /* after the one in which the id was made */
};

/* A signature of the address and the minute. Its last byte is that of the minute, so that checking
 * it takes one hash. The port is left out, since a NAT may change it. */
static uint64_t connection_id(const hash_secret *secret, const endpoint *sender, uint64_t minute)
{
    uint8_t message[sizeof sender->ip + sizeof minute];
    memcpy(message, sender->ip, sizeof sender->ip);
    memcpy(message + sizeof sender->ip, &minute, sizeof minute);
    return keyed_hash(secret, message, sizeof message) << 8 | (uint8_t)minute;
}

static uint64_t make_id(const udp_protocol *p, const endpoint *sender)
{
    if (p->has_shared_secret)
        return connection_id(&p->shared_secret, sender, (uint64_t)(p->wall_now / MINUTE_MS));
    return connection_id(&p->secret, sender, (uint64_t)(p->now / MINUTE_MS));
}

static bool is_signed(const hash_secret *secret, const endpoint *sender, uint64_t id,
                      int64_t now_ms)
{
    uint64_t minute = (uint64_t)(now_ms / MINUTE_MS);
    uint8_t age = (uint8_t)(minute - id);
    return age <= CONNECTION_MINUTES && id == connection_id(secret, sender, minute - age);
}

/* The clock of the node that made the id may be up to a minute ahead. */
static bool is_connected(const udp_protocol *p, const endpoint *sender, uint64_t id)
{
    if (p->has_shared_secret && (is_signed(&p->shared_secret, sender, id, p->wall_now) ||
                                 is_signed(&p->shared_secret, sender, id, p->wall_now + MINUTE_MS)))
        return true;
    return is_signed(&p->secret, sender, id, p->now);
}

static size_t refuse(uint8_t *reply, const char *reason)
{
    span text = span_of_text(reason);
    store_u32(reply, ACTION_ERROR);
    memcpy(reply + REPLY_HEAD_BYTES, text.data, text.size);
    return REPLY_HEAD_BYTES + text.size;
}

/* The fields are signed, and some clients send -1 for what they do not know. */
static uint64_t load_amount(const uint8_t *at)
{
    return MIN(load_u64(at), (uint64_t)INT64_MAX);
}

/* Returns what is wrong, or NULL. */
static const char *read_announce(const udp_protocol *p, const endpoint *sender, span packet,
                                 announcement *out)
{
    if (packet.size < ANNOUNCE_BYTES)
        return "an announce takes 98 bytes";
    const uint8_t *in = packet.data;
    uint32_t event = load_u32(in + AT_EVENT);
    if (event > EVENT_PAUSED)
        return "unknown event";
    bool over_v4 = endpoint_is_v4(sender);
    uint32_t wanted = load_u32(in + AT_WANTED);
    uint32_t room = (UDP_REPLY_BYTES_MAX - ANNOUNCE_REPLY_HEAD_BYTES) /
                    (uint32_t)(over_v4 ? ENDPOINT_COMPACT_V4 : ENDPOINT_COMPACT_V6);
    *out = (announcement){
        .peer.address = *sender,
        .peer.key = load_u32(in + AT_KEY),
        .peer.uploaded = load_amount(in + AT_UPLOADED),
        .peer.downloaded = load_amount(in + AT_DOWNLOADED),
        .peer.left = load_amount(in + AT_LEFT),
        .peer.seen_at = p->wall_now,
        .event = event == EVENT_PAUSED ? TRACKER_EVENT_NONE : (tracker_event)event,
        .wanted = wanted > INT32_MAX ? REGISTRY_WANTED_DEFAULT : MIN(wanted, room),
        .wants_v4 = over_v4,
        .wants_v6 = !over_v4,
    };
    memcpy(out->info_hash, in + AT_INFO_HASH, TRACKER_HASH_SIZE);
    memcpy(out->peer.id, in + AT_PEER_ID, TRACKER_HASH_SIZE);
    memcpy(out->peer.source, sender->ip, sizeof sender->ip);
    endpoint *address = &out->peer.address;
    address->port = load_u16(in + AT_PORT);
    if (p->allow_ip && over_v4 && load_u32(in + AT_IP) != 0)
        memcpy(address->ip + ENDPOINT_V4_OFFSET, in + AT_IP, 4);
    if (event == TRACKER_EVENT_STOPPED || endpoint_is_dialable(address))
        return NULL;
    return address->port == 0 ? "port must be from 1 to 65535" : "no peer can have that ip";
}

static size_t answer_announce(udp_protocol *p, const endpoint *sender, span packet, uint8_t *reply)
{
    announcement asked;
    const char *fault = read_announce(p, sender, packet, &asked);
    if (fault)
        return refuse(reply, fault);
    announce_answer *answer = &p->answer;
    registry_announce(p->registry, &asked, answer);
    if (answer->failure)
        return refuse(reply, answer->failure);

    const peer_sample *peers = asked.wants_v4 ? &answer->v4 : &answer->v6;
    size_t size = peers->count * (asked.wants_v4 ? ENDPOINT_COMPACT_V4 : ENDPOINT_COMPACT_V6);
    store_u32(reply + 8, registry_get_settings(p->registry)->interval_s);
    store_u32(reply + 12, answer->counts.leechers);
    store_u32(reply + 16, answer->counts.seeders);
    memcpy(reply + ANNOUNCE_REPLY_HEAD_BYTES, peers->compact, size);
    return ANNOUNCE_REPLY_HEAD_BYTES + size;
}

static size_t answer_scrape(const udp_protocol *p, span packet, uint8_t *reply)
{
    size_t size = MIN(packet.size, UDP_REQUEST_BYTES_MAX) - REQUEST_HEAD_BYTES;
    size_t count = size / TRACKER_HASH_SIZE;
    if (count == 0)
        return refuse(reply, "a scrape needs an info hash");
    for (size_t i = 0; i < count; i++) {
        swarm_counts counts;
        registry_scrape(p->registry, packet.data + AT_INFO_HASH + i * TRACKER_HASH_SIZE, &counts);
        uint8_t *entry = reply + REPLY_HEAD_BYTES + i * SCRAPE_ENTRY_BYTES;
        store_u32(entry, counts.seeders);
        store_u32(entry + 4, (uint32_t)MIN(counts.completed, INT32_MAX));
        store_u32(entry + 8, counts.leechers);
    }
    return REPLY_HEAD_BYTES + count * SCRAPE_ENTRY_BYTES;
}

bool udp_protocol_foresee(const endpoint *sender, span packet, foreseen_announce *out)
{
    if (packet.size < ANNOUNCE_BYTES || load_u32(packet.data + AT_ACTION) != ACTION_ANNOUNCE)
        return false;
    *out = (foreseen_announce){packet.data + AT_INFO_HASH, packet.data + AT_PEER_ID,
                               endpoint_is_v4(sender)};
    return true;
}

size_t udp_protocol_answer(udp_protocol *p, const endpoint *sender, span packet,
                           uint8_t reply[UDP_REPLY_BYTES_MAX])
{
    if (packet.size < REQUEST_HEAD_BYTES)
        return 0;
    uint64_t id = load_u64(packet.data);
    uint32_t action = load_u32(packet.data + AT_ACTION);
    store_u32(reply, action);
    store_u32(reply + 4, load_u32(packet.data + AT_TRANSACTION));

    if (action == ACTION_CONNECT && id == PROTOCOL_ID) {
        store_u64(reply + REPLY_HEAD_BYTES, make_id(p, sender));
        return CONNECT_REPLY_BYTES;
    }
    if (!is_connected(p, sender, id)) {
        /* Answering anything else could set two trackers echoing errors at each other. */
        if (action != ACTION_ANNOUNCE && action != ACTION_SCRAPE)
            return 0;
        size_t size = refuse(reply, "bad or expired connection id");
        return MIN(size, packet.size);
    }
    if (action == ACTION_ANNOUNCE)
        return answer_announce(p, sender, packet, reply);
    if (action == ACTION_SCRAPE)
        return answer_scrape(p, packet, reply);
    return refuse(reply, "unknown action");
}
