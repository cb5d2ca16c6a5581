#include "discovery/dht_store.h"

#include "base/memory.h"
#include "base/random.h"
#include "hash/sha1.h"

#include <openssl/crypto.h>

enum {
    SECRET_SIZE = 16,
    TOKEN_EPOCHS = 3,
};

#define TOKEN_EPOCH_MS (5 * MINUTE_MS)

typedef struct {
    endpoint address;
    msec expires_at;
} stored_peer;

typedef struct {
    node_id info_hash;
    stored_peer *peers; /* at least one, and the oldest first */
    size_t count;
    size_t capacity;
} stored_swarm;

struct dht_store {
    uint8_t secret[SECRET_SIZE];
    rng random;
    stored_swarm *swarms; /* sorted by info hash */
    size_t count;
    size_t capacity;
};

dht_store *dht_store_new(void)
{
    dht_store *s = memory_new(1, sizeof *s);
    random_secret(s->secret, sizeof s->secret);
    s->random = rng_from_system();
    return s;
}

void dht_store_free(dht_store *s)
{
    for (size_t i = 0; i < s->count; i++)
        free(s->swarms[i].peers);
    free(s->swarms);
    free(s);
}

void dht_store_make_token(const dht_store *s, const node_id *info_hash, const endpoint *asker,
                          msec now, uint8_t token[DHT_TOKEN_SIZE])
{
    struct {
        uint8_t secret[SECRET_SIZE], epoch[8], ip[sizeof asker->ip];
        node_id info_hash;
    } input = {.info_hash = *info_hash};
    memcpy(input.secret, s->secret, SECRET_SIZE);
    store_u64(input.epoch, (uint64_t)(now / TOKEN_EPOCH_MS));
    memcpy(input.ip, asker->ip, sizeof input.ip);
    uint8_t digest[SHA1_SIZE];
    sha1_digest((span){(const uint8_t *)&input, sizeof input}, digest);
    memcpy(token, digest, DHT_TOKEN_SIZE);
}

bool dht_store_accepts_token(const dht_store *s, const node_id *info_hash, const endpoint *asker,
                             msec now, span token)
{
    for (msec age = 0; age < TOKEN_EPOCHS && token.size == DHT_TOKEN_SIZE; age++) {
        uint8_t expected[DHT_TOKEN_SIZE];
        dht_store_make_token(s, info_hash, asker, now - age * TOKEN_EPOCH_MS, expected);
        if (CRYPTO_memcmp(expected, token.data, DHT_TOKEN_SIZE) == 0)
            return true;
    }
    return false;
}

/* Where the swarm is, or belongs. */
static size_t place_of(const dht_store *s, const node_id *info_hash)
{
    size_t low = 0;
    for (size_t high = s->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (memcmp(s->swarms[middle].info_hash.bytes, info_hash->bytes, NODE_ID_SIZE) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool has_swarm(const dht_store *s, const node_id *info_hash)
{
    size_t at = place_of(s, info_hash);
    return at < s->count && node_id_equal(&s->swarms[at].info_hash, info_hash);
}

static void drop_smallest_swarm(dht_store *s)
{
    stored_swarm *end = s->swarms + s->count;
    stored_swarm *least = s->swarms;
    for (stored_swarm *w = s->swarms; w < end; w++)
        if (w->count < least->count ||
            (w->count == least->count && w->peers->expires_at < least->peers->expires_at))
            least = w;
    free(least->peers);
    memmove(least, least + 1, (size_t)(end - least - 1) * sizeof *least);
    s->count--;
}

static void add_swarm(dht_store *s, const node_id *info_hash)
{
    if (s->count == DHT_STORE_SWARMS_MAX)
        drop_smallest_swarm(s);
    size_t at = place_of(s, info_hash);
    s->swarms = memory_grow(s->swarms, &s->capacity, s->count + 1, sizeof *s->swarms);
    memmove(s->swarms + at + 1, s->swarms + at, (s->count++ - at) * sizeof *s->swarms);
    s->swarms[at] = (stored_swarm){.info_hash = *info_hash};
}

static void drop_peer(stored_swarm *w, size_t at)
{
    memmove(w->peers + at, w->peers + at + 1, (--w->count - at) * sizeof *w->peers);
}

void dht_store_add(dht_store *s, const node_id *info_hash, const endpoint *peer, msec now)
{
    if (!has_swarm(s, info_hash))
        add_swarm(s, info_hash);
    stored_swarm *w = &s->swarms[place_of(s, info_hash)];
    for (size_t i = w->count; i-- > 0;)
        if (krpc_same_party(&w->peers[i].address, peer))
            drop_peer(w, i);
    if (w->count == DHT_STORE_PEERS_MAX)
        drop_peer(w, 0);
    w->peers = memory_grow(w->peers, &w->capacity, w->count + 1, sizeof *w->peers);
    w->peers[w->count++] = (stored_peer){*peer, now + DHT_PEER_LIFE_MS};
}

static bool may_tell(const endpoint *peer, const endpoint *asker)
{
    return krpc_family_of(peer) == krpc_family_of(asker) && krpc_may_share(peer, asker);
}

size_t dht_store_get(dht_store *s, const node_id *info_hash, const endpoint *asker, msec now,
                     endpoint *out, size_t max)
{
    if (!has_swarm(s, info_hash))
        return 0;
    const stored_swarm *w = &s->swarms[place_of(s, info_hash)];
    size_t start = rng_below(&s->random, (uint32_t)w->count);
    size_t count = 0;
    for (size_t i = 0; i < w->count && count < max; i++) {
        const stored_peer *p = &w->peers[(start + i) % w->count];
        if (p->expires_at > now && (!asker || may_tell(&p->address, asker)))
            out[count++] = p->address;
    }
    return count;
}

void dht_store_sweep(dht_store *s, msec now)
{
    size_t kept = 0;
    for (size_t i = 0; i < s->count; i++) {
        stored_swarm *w = &s->swarms[i];
        while (w->count > 0 && w->peers->expires_at <= now)
            drop_peer(w, 0);
        if (w->count > 0)
            s->swarms[kept++] = *w;
        else
            free(w->peers);
    }
    s->count = kept;
}
