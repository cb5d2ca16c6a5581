#include "swarm/piece_order.h"

#include "base/memory.h"
#include "base/random.h"

enum {
    RANK_COUNT = 32, /* pieces with more holders than this are all equally common */
    PROBES_MAX = 64,
    SAMPLES_MAX = 256,
    /* Small pieces of a large torrent are taken in runs, so that each write is a long one. */
    RUN_BYTES = 256 * 1024,
    RUN_PIECE_COUNT_MIN = 1024,
};

typedef struct {
    uint32_t *pieces;
    size_t count, capacity;
} shelf;

/* The pieces on offer that have one priority. */
typedef struct {
    bitfield offered;
    uint32_t first_offered; /* no piece before it is on offer */
    shelf shelves[RANK_COUNT];
} tier;

struct piece_order {
    bt_strategy strategy;
    rng random;
    uint32_t run_length;
    uint8_t *priorities;
    uint32_t *holders;
    uint32_t *places; /* of each offered piece on its shelf */
    tier tiers[BT_PRIORITY_HIGH + 1];
};

piece_order *piece_order_new(uint32_t piece_count, uint32_t piece_length, bt_strategy strategy,
                             uint64_t seed)
{
    piece_order *o = memory_new(1, sizeof *o);
    o->strategy = strategy;
    o->random = (rng){seed};
    o->run_length = piece_count < RUN_PIECE_COUNT_MIN ? 1 : MAX(1, RUN_BYTES / piece_length);
    for (size_t i = 0; i < COUNT_OF(o->tiers); i++)
        o->tiers[i].offered = bitfield_make(piece_count);
    o->priorities = memory_new(piece_count, sizeof *o->priorities);
    memset(o->priorities, BT_PRIORITY_NORMAL, piece_count);
    o->holders = memory_new(piece_count, sizeof *o->holders);
    o->places = memory_new(piece_count, sizeof *o->places);
    return o;
}

void piece_order_free(piece_order *o)
{
    for (tier *t = o->tiers; t < o->tiers + COUNT_OF(o->tiers); t++) {
        for (size_t i = 0; i < RANK_COUNT; i++)
            free(t->shelves[i].pieces);
        bitfield_free(&t->offered);
    }
    free(o->priorities);
    free(o->holders);
    free(o->places);
    free(o);
}

/* Lower comes first. */
static uint32_t rank_of(const piece_order *o, uint32_t piece)
{
    return o->strategy == BT_STRATEGY_RAREST ? MIN(o->holders[piece], RANK_COUNT - 1) : 0;
}

void piece_order_offer(piece_order *o, uint32_t piece, bool offered)
{
    tier *t = &o->tiers[o->priorities[piece]];
    if (!bitfield_put(&t->offered, piece, offered))
        return;
    shelf *s = &t->shelves[rank_of(o, piece)];
    if (offered) {
        s->pieces = memory_grow(s->pieces, &s->capacity, s->count + 1, sizeof *s->pieces);
        o->places[piece] = (uint32_t)s->count;
        s->pieces[s->count++] = piece;
        t->first_offered = MIN(t->first_offered, piece);
    } else {
        uint32_t moved = s->pieces[--s->count];
        s->pieces[o->places[piece]] = moved;
        o->places[moved] = o->places[piece];
    }
}

bool piece_order_is_offered(const piece_order *o, uint32_t piece)
{
    return bitfield_get(&o->tiers[o->priorities[piece]].offered, piece);
}

void piece_order_prioritize(piece_order *o, uint32_t piece, bt_priority priority)
{
    if (o->priorities[piece] == priority)
        return;
    bool offered = piece_order_is_offered(o, piece);
    piece_order_offer(o, piece, false);
    o->priorities[piece] = (uint8_t)priority;
    piece_order_offer(o, piece, offered);
}

void piece_order_count(piece_order *o, uint32_t piece, int change)
{
    bool offered = piece_order_is_offered(o, piece);
    piece_order_offer(o, piece, false);
    o->holders[piece] += (uint32_t)change;
    piece_order_offer(o, piece, offered);
}

uint32_t piece_order_holders(const piece_order *o, uint32_t piece)
{
    return o->holders[piece];
}

static uint32_t choose_first(tier *t, const bitfield *has)
{
    t->first_offered = bitfield_next_in_both(&t->offered, &t->offered, t->first_offered);
    uint32_t piece = bitfield_next_in_both(&t->offered, has, t->first_offered);
    return piece < has->size ? piece : NO_PIECE;
}

/* For a peer that has few of the pieces on offer: the best of a sample of those. */
static uint32_t choose_by_sample(piece_order *o, const tier *t, const bitfield *has)
{
    uint32_t start = rng_below(&o->random, has->size);
    const uint32_t ranges[2][2] = {{start, has->size}, {0, start}};
    uint32_t best = NO_PIECE;
    size_t samples = 0;
    for (size_t i = 0; i < 2; i++) {
        uint32_t piece = bitfield_next_in_both(&t->offered, has, ranges[i][0]);
        for (; piece < ranges[i][1] && samples < SAMPLES_MAX; samples++) {
            if (best == NO_PIECE || rank_of(o, piece) < rank_of(o, best))
                best = piece;
            piece = bitfield_next_in_both(&t->offered, has, piece + 1);
        }
    }
    return best;
}

/* Tries every piece of a short shelf, and random ones of a long shelf. */
static uint32_t probe_shelf(piece_order *o, const shelf *s, const bitfield *has)
{
    uint32_t count = (uint32_t)s->count;
    uint32_t place = rng_below(&o->random, count);
    for (uint32_t i = 0; i < MIN(count, PROBES_MAX); i++) {
        if (bitfield_get(has, s->pieces[place]))
            return s->pieces[place];
        place = count <= PROBES_MAX ? (place + 1) % count : rng_below(&o->random, count);
    }
    return NO_PIECE;
}

static uint32_t choose_by_rank(piece_order *o, const tier *t, const bitfield *has)
{
    bool skips_unheld = o->strategy == BT_STRATEGY_RAREST && !bitfield_is_full(has);
    for (size_t rank = skips_unheld ? 1 : 0; rank < RANK_COUNT; rank++) {
        const shelf *s = &t->shelves[rank];
        uint32_t piece = probe_shelf(o, s, has);
        if (piece != NO_PIECE)
            return piece;
        if (s->count > PROBES_MAX)
            return choose_by_sample(o, t, has);
    }
    return NO_PIECE;
}

static bool is_as_good(const piece_order *o, const tier *t, const bitfield *has, uint32_t piece,
                       uint32_t other)
{
    return piece < has->size && bitfield_get(&t->offered, piece) && bitfield_get(has, piece) &&
           rank_of(o, piece) <= rank_of(o, other);
}

static uint32_t choose_in_tier(piece_order *o, tier *t, const bitfield *has, uint32_t last)
{
    if (t->offered.count == 0 || has->count == 0)
        return NO_PIECE;
    if (o->strategy == BT_STRATEGY_SEQUENTIAL)
        return choose_first(t, has);
    if (last != NO_PIECE && (last + 1) % o->run_length != 0 &&
        is_as_good(o, t, has, last + 1, last))
        return last + 1;
    uint32_t piece = choose_by_rank(o, t, has);
    while (piece != NO_PIECE && piece % o->run_length != 0 &&
           is_as_good(o, t, has, piece - 1, piece))
        piece--;
    return piece;
}

uint32_t piece_order_choose(piece_order *o, const bitfield *has, uint32_t last)
{
    uint32_t piece = NO_PIECE;
    for (size_t i = BT_PRIORITY_HIGH; piece == NO_PIECE && i > BT_PRIORITY_SKIP; i--)
        piece = choose_in_tier(o, &o->tiers[i], has, last);
    return piece;
}
