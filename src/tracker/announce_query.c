#include "tracker/announce_query.h"

#include "base/memory.h"
#include "base/text.h"
#include "tracker/keyed_hash.h"

enum {
    VALUE_BYTES_MAX = 256,
    KEY_DIGITS_MAX = 8,
};

typedef struct {
    span name;
    span value; /* still encoded */
} parameter;

static bool next_parameter(span *query, parameter *out)
{
    if (query->size == 0)
        return false;
    out->value = text_take_until(query, '&');
    out->name = text_take_until(&out->value, '=');
    return true;
}

/* "+" stands for itself: clients escape a space, and some leave a plus bare. */
static bool decode(span text, uint8_t room[VALUE_BYTES_MAX], span *out)
{
    size_t size = 0;
    for (size_t i = 0; i < text.size; i++) {
        int byte = text.data[i];
        if (byte == '%') {
            if (text.size - i < 3)
                return false;
            int high = text_hex_value(text.data[++i]);
            int low = text_hex_value(text.data[++i]);
            if (high < 0 || low < 0)
                return false;
            byte = high << 4 | low;
        }
        if (size == VALUE_BYTES_MAX)
            return false;
        room[size++] = (uint8_t)byte;
    }
    *out = (span){room, size};
    return true;
}

/* What passes INT64_MAX is INT64_MAX. */
static bool read_number(span digits, uint64_t *out)
{
    uint64_t value = 0;
    for (size_t i = 0; i < digits.size; i++) {
        unsigned digit = digits.data[i] - (unsigned)'0';
        if (digit > 9)
            return false;
        value = value > INT64_MAX / 10 ? INT64_MAX : MIN(value * 10 + digit, (uint64_t)INT64_MAX);
    }
    *out = value;
    return digits.size > 0;
}

static bool read_hash(span value, uint8_t *out)
{
    if (value.size != TRACKER_HASH_SIZE)
        return false;
    memcpy(out, value.data, value.size);
    return true;
}

static bool read_address(span text, endpoint *out)
{
    char copy[HOST_NAME_SIZE];
    if (text.size == 0 || text.size >= sizeof copy || memchr(text.data, 0, text.size))
        return false;
    memcpy(copy, text.data, text.size);
    copy[text.size] = '\0';
    char host[HOST_NAME_SIZE];
    uint16_t port = 0;
    return endpoint_from_ip(endpoint_split(copy, host, &port) ? host : copy, 0, out);
}

static bool read_info_hash(span value, announce_query *q)
{
    return read_hash(value, q->asked.info_hash);
}

static bool read_peer_id(span value, announce_query *q)
{
    return read_hash(value, q->asked.peer.id);
}

static bool read_port(span value, announce_query *q)
{
    uint64_t port = 0;
    if (!read_number(value, &port) || port > UINT16_MAX)
        return false;
    q->asked.peer.address.port = (uint16_t)port;
    return true;
}

static bool read_uploaded(span value, announce_query *q)
{
    return read_number(value, &q->asked.peer.uploaded);
}

static bool read_downloaded(span value, announce_query *q)
{
    return read_number(value, &q->asked.peer.downloaded);
}

static bool read_left(span value, announce_query *q)
{
    return read_number(value, &q->asked.peer.left);
}

static bool read_event(span value, announce_query *q)
{
    for (tracker_event event = TRACKER_EVENT_NONE; event <= TRACKER_EVENT_STOPPED; event++) {
        if (span_is(value, tracker_event_name(event))) {
            q->asked.event = event;
            return true;
        }
    }
    return span_is(value, "paused") || span_is(value, "empty");
}

static bool read_compact(span value, announce_query *q)
{
    q->compact = !span_is(value, "0");
    return true;
}

static bool read_no_peer_id(span value, announce_query *q)
{
    q->asked.wants_ids = span_is(value, "0");
    return true;
}

static bool read_numwant(span value, announce_query *q)
{
    uint64_t wanted = 0;
    if (value.size > 0 && value.data[0] == '-')
        return read_number((span){value.data + 1, value.size - 1}, &wanted);
    if (!read_number(value, &wanted))
        return false;
    q->asked.wanted = (uint32_t)MIN(wanted, REGISTRY_WANTED_MAX);
    return true;
}

/* Hex is the number that the same client sends over UDP. Any other key is hashed, with no secret,
 * since it must mean the same after a restart. */
static bool read_key(span value, announce_query *q)
{
    uint32_t key = 0;
    for (size_t i = 0; i < value.size; i++) {
        int digit = text_hex_value(value.data[i]);
        if (digit < 0 || i == KEY_DIGITS_MAX) {
            key = (uint32_t)keyed_hash(&(hash_secret){0}, value.data, value.size);
            break;
        }
        key = key << 4 | (uint32_t)digit;
    }
    q->asked.peer.key = key;
    return true;
}

static bool read_ip(span value, announce_query *q)
{
    q->names_ip = value.size > 0;
    bool numeric = read_address(value, &q->ip);
    q->ip.port = 1;
    q->ip_is_usable = numeric && endpoint_is_dialable(&q->ip);
    return true;
}

static const char BAD_INFO_HASH[] = "info_hash must be 20 bytes, percent-encoded";
static const char BAD_PORT[] = "port must be from 1 to 65535";

static const struct {
    const char *name;
    bool (*read)(span value, announce_query *q);
    const char *if_bad;
    const char *if_missing; /* NULL if it may be */
} FIELDS[] = {
    {"info_hash", read_info_hash, BAD_INFO_HASH, "info_hash is missing"},
    {"peer_id", read_peer_id, "peer_id must be 20 bytes, percent-encoded", "peer_id is missing"},
    {"port", read_port, BAD_PORT, "port is missing"},
    {"uploaded", read_uploaded, "uploaded must be a number of bytes", NULL},
    {"downloaded", read_downloaded, "downloaded must be a number of bytes", NULL},
    {"left", read_left, "left must be a number of bytes", NULL},
    {"numwant", read_numwant, "numwant must be a number", NULL},
    {"key", read_key, "key must be at most 256 bytes, percent-encoded", NULL},
    {"compact", read_compact, "compact must be 0 or 1", NULL},
    {"event", read_event, "event must be started, completed, stopped, paused or empty", NULL},
    {"no_peer_id", read_no_peer_id, "no_peer_id must be 0 or 1", NULL},
    {"ip", read_ip, "ip must be an address", NULL},
};

const char *announce_query_parse(span query, announce_query *out)
{
    *out = (announce_query){
        .asked = {.peer.left = INT64_MAX,
                  .wanted = REGISTRY_WANTED_DEFAULT,
                  .wants_v4 = true,
                  .wants_v6 = true,
                  .wants_ids = true},
        .compact = true,
    };
    bool seen[COUNT_OF(FIELDS)] = {0};
    for (parameter p; next_parameter(&query, &p);) {
        size_t i = 0;
        while (i < COUNT_OF(FIELDS) && !span_is(p.name, FIELDS[i].name))
            i++;
        if (i == COUNT_OF(FIELDS))
            continue;
        uint8_t room[VALUE_BYTES_MAX];
        span value;
        if (!decode(p.value, room, &value) || !FIELDS[i].read(value, out))
            return FIELDS[i].if_bad;
        seen[i] = true;
    }
    for (size_t i = 0; i < COUNT_OF(FIELDS); i++)
        if (!seen[i] && FIELDS[i].if_missing)
            return FIELDS[i].if_missing;
    out->asked.wants_ids &= !out->compact;
    bool stopping = out->asked.event == TRACKER_EVENT_STOPPED;
    return out->asked.peer.address.port == 0 && !stopping ? BAD_PORT : NULL;
}

/* Returns false if there is no room. */
static bool insert_hash(scrape_query *q, const uint8_t *hash)
{
    size_t at = 0;
    while (at < q->count && memcmp(q->hashes[at], hash, TRACKER_HASH_SIZE) < 0)
        at++;
    if (at < q->count && memcmp(q->hashes[at], hash, TRACKER_HASH_SIZE) == 0)
        return true;
    if (q->count == SCRAPE_HASHES_MAX)
        return false;
    memmove(q->hashes + at + 1, q->hashes + at, (q->count++ - at) * TRACKER_HASH_SIZE);
    memcpy(q->hashes[at], hash, TRACKER_HASH_SIZE);
    return true;
}

const char *scrape_query_parse(span query, scrape_query *out)
{
    out->count = 0;
    for (parameter p; next_parameter(&query, &p);) {
        if (!span_is(p.name, "info_hash"))
            continue;
        uint8_t room[VALUE_BYTES_MAX];
        span value;
        if (!decode(p.value, room, &value) || value.size != TRACKER_HASH_SIZE)
            return BAD_INFO_HASH;
        if (!insert_hash(out, value.data))
            return "a scrape takes at most 128 hashes";
    }
    return out->count > 0 ? NULL : "info_hash is missing; this tracker does not list its torrents";
}

bool forwarded_for_take_last(span *addresses, endpoint *out)
{
    const uint8_t *text = addresses->data;
    size_t end = addresses->size;
    size_t start = end;
    while (start > 0 && text[start - 1] != ',')
        start--;
    addresses->size = start > 0 ? start - 1 : 0;
    return read_address(text_trim((span){text + start, end - start}, " \t"), out);
}
