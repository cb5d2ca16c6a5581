#include "tracker/change_pack.h"

enum {
    FORMAT_VERSION = 1,
    PACKED_SIZE_MAX = 128,

    KIND_MASK = 0x07,
    HAS_HASH = 0x08,
    IS_V6 = 0x10,
    HAS_SOURCE = 0x20,
    IS_COMPLETED = 0x40,
};

_Static_assert(CHANGE_PEER == 0 && CHANGE_PEER_GONE == 1 && CHANGE_TORRENT == 2 &&
                   CHANGE_TORRENT_GONE == 3 && CHANGE_TOTALS == 4 && CHANGE_COMPLETION == 5,
               "these values are stored");

typedef struct {
    span rest;
    bool broken;
} reader;

static bool names_peer(const change *c)
{
    return c->kind == CHANGE_PEER || c->kind == CHANGE_PEER_GONE || c->kind == CHANGE_COMPLETION;
}

static uint8_t *put_number(uint8_t *at, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        *at++ = (uint8_t)(number | 0x80);
    *at++ = (uint8_t)number;
    return at;
}

static uint8_t *put_peer(uint8_t *at, const change *c, uint8_t *flags)
{
    const peer_state *peer = &c->peer;
    at = mempcpy(at, peer->id, sizeof peer->id);
    size_t size = endpoint_to_compact(&peer->address, at);
    at += size;
    *flags |= size == ENDPOINT_COMPACT_V6 ? IS_V6 : 0;
    if (c->kind != CHANGE_PEER)
        return at;
    *flags |= peer->completed ? IS_COMPLETED : 0;
    if (memcmp(peer->source, peer->address.ip, sizeof peer->source) != 0) {
        *flags |= HAS_SOURCE;
        at = mempcpy(at, peer->source, sizeof peer->source);
    }
    at = put_number(at, peer->key);
    at = put_number(at, peer->uploaded);
    at = put_number(at, peer->downloaded);
    return put_number(at, peer->left);
}

void change_pack_add(change_pack *pack, const change *c)
{
    if (pack->count == 0) {
        pack->bytes = buffer_make(SIZE_MAX / 2);
        buffer_append(&pack->bytes, &(uint8_t){FORMAT_VERSION}, 1);
    }
    uint8_t *flags = buffer_extend(&pack->bytes, PACKED_SIZE_MAX);
    uint8_t *at = flags + 1;
    *flags = (uint8_t)c->kind;
    if (memcmp(pack->last_hash, c->info_hash, TRACKER_HASH_SIZE) != 0) {
        *flags |= HAS_HASH;
        memcpy(pack->last_hash, c->info_hash, TRACKER_HASH_SIZE);
        at = mempcpy(at, c->info_hash, TRACKER_HASH_SIZE);
    }
    at = put_number(at, (uint64_t)c->at);
    if (names_peer(c))
        at = put_peer(at, c, flags);
    else
        at = put_number(at, c->completed);
    pack->bytes.size = (size_t)(at - pack->bytes.data);
    pack->count++;
}

void change_pack_free(change_pack *pack)
{
    buffer_free(&pack->bytes);
    *pack = (change_pack){0};
}

/* Gives zeros past the end. */
static const uint8_t *take(reader *r, size_t size)
{
    static const uint8_t ZEROS[TRACKER_HASH_SIZE];
    if (r->rest.size < size) {
        r->broken = true;
        return ZEROS;
    }
    r->rest = (span){r->rest.data + size, r->rest.size - size};
    return r->rest.data - size;
}

/* At most INT64_MAX. */
static uint64_t take_number(reader *r)
{
    uint64_t number = 0;
    for (unsigned shift = 0; shift < 63; shift += 7) {
        uint8_t byte = *take(r, 1);
        number |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return number;
    }
    r->broken = true;
    return 0;
}

static void take_peer(reader *r, uint8_t flags, change *c)
{
    peer_state *peer = &c->peer;
    size_t size = flags & IS_V6 ? ENDPOINT_COMPACT_V6 : ENDPOINT_COMPACT_V4;
    memcpy(peer->id, take(r, sizeof peer->id), sizeof peer->id);
    peer->address = endpoint_from_compact(take(r, size), size);
    if (c->kind != CHANGE_PEER)
        return;
    memcpy(peer->source, flags & HAS_SOURCE ? take(r, sizeof peer->source) : peer->address.ip,
           sizeof peer->source);
    peer->completed = flags & IS_COMPLETED;
    peer->key = (uint32_t)take_number(r);
    peer->uploaded = take_number(r);
    peer->downloaded = take_number(r);
    peer->left = take_number(r);
    peer->seen_at = c->at;
}

bool change_pack_read(span bytes, change_visitor *visit, void *context)
{
    reader r = {.rest = bytes};
    if (*take(&r, 1) != FORMAT_VERSION)
        return false;
    change c = {0};
    while (r.rest.size > 0) {
        uint8_t flags = *take(&r, 1);
        if (flags & HAS_HASH)
            memcpy(c.info_hash, take(&r, TRACKER_HASH_SIZE), TRACKER_HASH_SIZE);
        c.kind = flags & KIND_MASK;
        c.at = (wall_ms)take_number(&r);
        c.completed = 0;
        c.peer = (peer_state){0};
        if (names_peer(&c))
            take_peer(&r, flags, &c);
        else
            c.completed = take_number(&r);
        if (r.broken || c.kind > CHANGE_COMPLETION)
            return false;
        visit(context, &c);
    }
    return true;
}
