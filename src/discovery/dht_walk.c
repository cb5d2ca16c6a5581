#include "discovery/dht_walk.h"

#include "base/memory.h"

enum {
    CANDIDATES_MAX = 96,
    FIRST_CANDIDATES = 3 * DHT_BUCKET_NODES,
    PARALLEL_QUERIES = 4,
    QUERIES_MAX = 128, /* ends a walk that liars would lead on for ever */
    TOKEN_BYTES_MAX = 64,
    FULL_WEIGHT = 2 * DHT_BUCKET_NODES,
};

typedef enum {
    UNASKED,
    ASKED,
    SLOW,
    ANSWERED,
    FAILED,
} candidate_state;

typedef struct {
    krpc_node node;
    candidate_state state;
    size_t weight;
    uint8_t token[TOKEN_BYTES_MAX];
    size_t token_size;
} candidate;

struct dht_walk {
    dht_rpc *rpc;
    const dht_table *table;
    dht_walk_plan plan;
    candidate candidates[CANDIDATES_MAX]; /* the nearest first */
    size_t count;
    size_t queries;
    size_t answers;
};

/* NULL if the node is ourselves, is known, or is too far to matter. */
static candidate *add_candidate(dht_walk *w, const krpc_node *node)
{
    if (node_id_equal(&node->id, dht_table_id(w->table)))
        return NULL;
    size_t at = 0;
    for (const candidate *c = w->candidates; c < w->candidates + w->count; c++) {
        if (krpc_same_party(&c->node.address, &node->address))
            return NULL;
        at += !node_id_is_nearer(&w->plan.target, &node->id, &c->node.id);
    }
    if (at == CANDIDATES_MAX)
        return NULL;
    w->count = MIN(w->count + 1, CANDIDATES_MAX);
    candidate *c = &w->candidates[at];
    memmove(c + 1, c, (w->count - at - 1) * sizeof *c);
    *c = (candidate){.node = *node, .weight = node_id_is_secure(&node->id, &node->address) ? 2 : 1};
    return c;
}

static candidate *find_candidate(dht_walk *w, const endpoint *address)
{
    for (size_t i = 0; i < w->count; i++)
        if (endpoint_equal(&w->candidates[i].node.address, address))
            return &w->candidates[i];
    return NULL;
}

/* The node takes the place that its own word earns, whatever id others gave it. */
static void note_answer(dht_walk *w, const endpoint *from, const krpc_message *reply)
{
    candidate *c = find_candidate(w, from);
    if (c && node_id_equal(&reply->sender, dht_table_id(w->table))) {
        c->state = FAILED;
        return;
    }
    if (c)
        memmove(c, c + 1, (size_t)(w->candidates + --w->count - c) * sizeof *c);
    w->answers++;
    c = add_candidate(w, &(krpc_node){reply->sender, *from});
    if (!c)
        return;
    c->state = ANSWERED;
    if (reply->token.size > 0 && reply->token.size <= TOKEN_BYTES_MAX) {
        c->token_size = reply->token.size;
        memcpy(c->token, reply->token.data, c->token_size);
    } else if (w->plan.announced_port) {
        c->weight = 0; /* it would take no announce */
    }
}

static void learn(dht_walk *w, const endpoint *from, const krpc_message *reply)
{
    const krpc_node *nodes = reply->nodes[w->plan.family];
    for (size_t i = 0; i < reply->node_count[w->plan.family]; i++)
        if (krpc_may_share(&nodes[i].address, from))
            add_candidate(w, &nodes[i]);

    endpoint peers[KRPC_PEERS_MAX];
    size_t count = 0;
    for (size_t i = 0; i < reply->peer_count; i++)
        if (krpc_may_share(&reply->peers[i], from))
            peers[count++] = reply->peers[i];
    if (count > 0 && w->plan.found_peers)
        w->plan.found_peers(w->plan.context, peers, count);
}

static dht_rpc_done take_outcome;

static void ask(dht_walk *w, candidate *c)
{
    bool both = w->plan.wants_both_families;
    krpc_message query = {.method = w->plan.method, .target = w->plan.target, .want = {both, both}};
    bool sent = dht_rpc_ask(w->rpc, &c->node.address, &query, take_outcome, w);
    c->state = sent ? ASKED : FAILED;
    w->queries += sent;
}

/* Asks whoever is next, and returns whether there is an answer to wait for. A slow node holds no
 * place, and is waited for only if too few others answer. */
static bool advance(dht_walk *w)
{
    size_t under_way = 0;
    for (size_t i = 0; i < w->count; i++)
        under_way += w->candidates[i].state == ASKED;
    size_t weight = 0;
    bool awaits_prompt = false;
    bool awaits_slow = false;
    for (size_t i = 0; i < w->count && weight < FULL_WEIGHT; i++) {
        candidate *c = &w->candidates[i];
        if (c->state == UNASKED && w->queries == QUERIES_MAX)
            continue;
        if (c->state == UNASKED && under_way < PARALLEL_QUERIES) {
            ask(w, c);
            under_way += c->state == ASKED;
        }
        awaits_prompt |= c->state == ASKED || c->state == UNASKED;
        awaits_slow |= c->state == SLOW;
        if (c->state != SLOW && c->state != FAILED)
            weight += c->weight;
    }
    return awaits_prompt || (awaits_slow && weight < FULL_WEIGHT);
}

static void announce(dht_walk *w)
{
    krpc_message query = {
        .method = KRPC_ANNOUNCE_PEER, .target = w->plan.target, .port = w->plan.announced_port};
    size_t weight = 0;
    for (size_t i = 0; i < w->count && weight < FULL_WEIGHT; i++) {
        const candidate *c = &w->candidates[i];
        query.token = (span){c->token, c->token_size};
        if (c->token_size > 0 && dht_rpc_ask(w->rpc, &c->node.address, &query, NULL, NULL))
            weight += c->weight;
    }
}

static void finish(dht_walk *w)
{
    if (w->plan.announced_port)
        announce(w);
    dht_walk_plan plan = w->plan;
    size_t answers = w->answers;
    dht_walk_cancel(w);
    plan.finished(plan.context, answers);
}

static void take_outcome(void *context, const endpoint *asked, dht_outcome outcome,
                         const krpc_message *reply)
{
    dht_walk *w = context;
    if (reply) {
        note_answer(w, asked, reply);
        learn(w, asked, reply);
    } else {
        candidate *c = find_candidate(w, asked);
        if (c)
            c->state = outcome == DHT_SLOW ? SLOW : FAILED;
    }
    if (!advance(w))
        finish(w);
}

dht_walk *dht_walk_start(dht_rpc *rpc, const dht_table *table, const dht_walk_plan *plan)
{
    dht_walk *w = memory_new(1, sizeof *w);
    w->rpc = rpc;
    w->table = table;
    w->plan = *plan;
    krpc_node first[FIRST_CANDIDATES];
    size_t count = dht_table_nearest(table, &plan->target, NULL, first, FIRST_CANDIDATES);
    for (size_t i = 0; i < count; i++)
        add_candidate(w, &first[i]);
    if (advance(w))
        return w;
    dht_walk_cancel(w);
    return NULL;
}

void dht_walk_cancel(dht_walk *w)
{
    if (!w)
        return;
    dht_rpc_forget(w->rpc, w);
    free(w);
}
