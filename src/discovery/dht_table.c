#include "discovery/dht_table.h"

#include "base/memory.h"

enum {
    BUCKETS_MAX = 64, /* an honest network of 2^32 nodes fills 30 */
    SPARES_MAX = 4,
    MISSES_MAX = 2,
};

#define RETRY_MS (10 * SECOND_MS)

typedef struct {
    krpc_node node;
    msec ping_at;
    unsigned misses;
    bool secure;
} contact;

typedef struct {
    contact contacts[DHT_BUCKET_NODES];
    size_t count;
    contact spares[SPARES_MAX]; /* the newest last */
    size_t spare_count;
    msec refresh_at;
} node_bucket;

struct dht_table {
    node_id own;
    node_bucket buckets[BUCKETS_MAX];
    size_t bucket_count;
};

dht_table *dht_table_new(const node_id *own)
{
    dht_table *t = memory_new(1, sizeof *t);
    t->own = *own;
    t->bucket_count = 1;
    return t;
}

void dht_table_free(dht_table *t)
{
    free(t);
}

const node_id *dht_table_id(const dht_table *t)
{
    return &t->own;
}

static bool is_silent(const contact *c)
{
    return c->misses >= MISSES_MAX;
}

size_t dht_table_count(const dht_table *t)
{
    size_t count = 0;
    for (const node_bucket *b = t->buckets; b < t->buckets + t->bucket_count; b++)
        for (size_t i = 0; i < b->count; i++)
            count += !is_silent(&b->contacts[i]);
    return count;
}

static node_bucket *bucket_of(dht_table *t, const node_id *id)
{
    size_t shared = node_id_shared_bits(&t->own, id);
    return &t->buckets[MIN(shared, t->bucket_count - 1)];
}

static contact *find_party(dht_table *t, const endpoint *address)
{
    for (node_bucket *b = t->buckets; b < t->buckets + t->bucket_count; b++)
        for (size_t i = 0; i < b->count; i++)
            if (krpc_same_party(&b->contacts[i].node.address, address))
                return &b->contacts[i];
    return NULL;
}

static contact *find_id(dht_table *t, const node_id *id)
{
    node_bucket *b = bucket_of(t, id);
    for (size_t i = 0; i < b->count; i++)
        if (node_id_equal(&b->contacts[i].node.id, id))
            return &b->contacts[i];
    return NULL;
}

static void evict(dht_table *t, contact *c)
{
    node_bucket *b = bucket_of(t, &c->node.id);
    *c = b->contacts[--b->count];
}

static bool can_split(const dht_table *t, const node_bucket *b)
{
    return b == &t->buckets[t->bucket_count - 1] && t->bucket_count < BUCKETS_MAX;
}

static void split_last(dht_table *t)
{
    node_bucket *far = &t->buckets[t->bucket_count - 1];
    node_bucket *near = &t->buckets[t->bucket_count++];
    for (size_t i = far->count; i-- > 0;) {
        if (bucket_of(t, &far->contacts[i].node.id) == near) {
            near->contacts[near->count++] = far->contacts[i];
            far->contacts[i] = far->contacts[--far->count];
        }
    }
}

static contact *find_displaceable(node_bucket *b, bool by_secure)
{
    contact *insecure = NULL;
    for (size_t i = 0; i < b->count; i++) {
        if (is_silent(&b->contacts[i]))
            return &b->contacts[i];
        if (by_secure && !b->contacts[i].secure)
            insecure = &b->contacts[i];
    }
    return insecure;
}

static void keep_spare(node_bucket *b, const contact *c)
{
    size_t kept = 0;
    for (size_t i = 0; i < b->spare_count; i++)
        if (!krpc_same_party(&b->spares[i].node.address, &c->node.address))
            b->spares[kept++] = b->spares[i];
    if (kept == SPARES_MAX)
        memmove(b->spares, b->spares + 1, --kept * sizeof *b->spares);
    b->spares[kept] = *c;
    b->spare_count = kept + 1;
}

static void place(dht_table *t, const contact *c)
{
    node_bucket *b = bucket_of(t, &c->node.id);
    for (; b->count == DHT_BUCKET_NODES && can_split(t, b); b = bucket_of(t, &c->node.id))
        split_last(t);
    contact *slot =
        b->count < DHT_BUCKET_NODES ? &b->contacts[b->count++] : find_displaceable(b, c->secure);
    if (slot)
        *slot = *c;
    else
        keep_spare(b, c);
}

void dht_table_set_id(dht_table *t, const node_id *own)
{
    dht_table *old = memory_copy(t, sizeof *t);
    memset(t, 0, sizeof *t);
    t->own = *own;
    t->bucket_count = 1;
    for (const node_bucket *b = old->buckets; b < old->buckets + old->bucket_count; b++)
        for (size_t i = 0; i < b->count; i++)
            if (!is_silent(&b->contacts[i]))
                place(t, &b->contacts[i]);
    free(old);
}

/* Whether a live node at another address already holds this one's party or id. */
static bool is_taken(dht_table *t, const krpc_node *node)
{
    const contact *holders[] = {find_party(t, &node->address), find_id(t, &node->id)};
    for (size_t i = 0; i < COUNT_OF(holders); i++)
        if (holders[i] && !is_silent(holders[i]) &&
            !endpoint_equal(&holders[i]->node.address, &node->address))
            return true;
    return node_id_equal(&node->id, &t->own);
}

void dht_table_answered(dht_table *t, const krpc_node *node, msec now)
{
    if (is_taken(t, node))
        return;
    contact *former = find_party(t, &node->address);
    if (former)
        evict(t, former);
    former = find_id(t, &node->id);
    if (former)
        evict(t, former);
    place(t, &(contact){.node = *node,
                        .ping_at = now + DHT_REFRESH_MS,
                        .secure = node_id_is_secure(&node->id, &node->address)});
}

void dht_table_missed(dht_table *t, const endpoint *address)
{
    contact *c = find_party(t, address);
    if (!c || !endpoint_equal(&c->node.address, address) || is_silent(c))
        return;
    if (++c->misses < MISSES_MAX) {
        c->ping_at = 0;
        return;
    }
    node_bucket *b = bucket_of(t, &c->node.id);
    while (b->spare_count > 0) {
        const contact *spare = &b->spares[--b->spare_count];
        if (!find_party(t, &spare->node.address) && !find_id(t, &spare->node.id)) {
            *c = *spare;
            return;
        }
    }
}

bool dht_table_queried(dht_table *t, const krpc_node *node, msec now)
{
    if (is_taken(t, node))
        return false;
    contact *known = find_id(t, &node->id);
    if (known) {
        if (known->misses == 0)
            known->ping_at = now + DHT_REFRESH_MS;
        return is_silent(known);
    }
    node_bucket *b = bucket_of(t, &node->id);
    return b->count < DHT_BUCKET_NODES || can_split(t, b) ||
           find_displaceable(b, node_id_is_secure(&node->id, &node->address));
}

static bool may_tell(const contact *c, const endpoint *asker)
{
    return krpc_may_share(&c->node.address, asker) && !endpoint_equal(&c->node.address, asker);
}

size_t dht_table_nearest(const dht_table *t, const node_id *target, const endpoint *asker,
                         krpc_node *out, size_t max)
{
    bool takes_silent = !asker && dht_table_count(t) == 0;
    size_t count = 0;
    for (const node_bucket *b = t->buckets; b < t->buckets + t->bucket_count; b++) {
        for (const contact *c = b->contacts; c < b->contacts + b->count; c++) {
            size_t at = count;
            while (at > 0 && node_id_is_nearer(target, &c->node.id, &out[at - 1].id))
                at--;
            if (at == max || (is_silent(c) && !takes_silent) || (asker && !may_tell(c, asker)))
                continue;
            count = MIN(count + 1, max);
            memmove(out + at + 1, out + at, (count - at - 1) * sizeof *out);
            out[at] = c->node;
        }
    }
    return count;
}

bool dht_table_take_doubtful(dht_table *t, msec now, endpoint *out)
{
    contact *first = NULL;
    for (node_bucket *b = t->buckets; b < t->buckets + t->bucket_count; b++)
        for (contact *c = b->contacts; c < b->contacts + b->count; c++)
            if (c->ping_at <= now && (!first || c->ping_at < first->ping_at))
                first = c;
    if (!first)
        return false;
    first->ping_at = now + (is_silent(first) ? DHT_REFRESH_MS : RETRY_MS);
    *out = first->node.address;
    return true;
}

bool dht_table_take_stale(dht_table *t, msec now, rng *random, node_id *target)
{
    size_t index = 0;
    while (index < t->bucket_count && t->buckets[index].refresh_at > now)
        index++;
    if (index == t->bucket_count)
        return false;
    t->buckets[index].refresh_at = now + DHT_REFRESH_MS;

    /* A distance whose first set bit is the bucket's own. */
    rng_fill(random, target->bytes, NODE_ID_SIZE);
    uint64_t bit = (uint64_t)1 << (63 - index);
    uint64_t distance = bit | (rng_next(random) & (bit - 1));
    store_u64(target->bytes, load_u64(t->own.bytes) ^ distance);
    return true;
}
