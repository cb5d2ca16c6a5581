#include "swarm/stash.h"

#include "base/memory.h"
#include "base/thread.h"
#include "proto/metainfo.h"

/* The slabs' pool must hold a batch for the lanes, and the next one as it arrives. */
#define PIECE_LENGTH_MAX MIB
/* Enough to keep the verifiers busy, and little enough to stay in the last-level cache. */
#define BACKLOG_PIECES 64
#define BACKLOG_MIN_BYTES (4 * MIB)
#define BACKLOG_MAX_BYTES (16 * MIB)

/* One piece's blocks. */
typedef struct {
    bool sealed;
    bool is_old; /* stash_compact() has seen it */
    slab **homes;
    const uint8_t *data[];
} entry;

struct stash {
    const bt_metainfo_facts *facts;
    size_t piece_blocks;
    size_t backlog_pieces;
    mutex lock;      /* guards the rest */
    entry **entries; /* by piece; NULL until the first block, since a seeder needs none */
    size_t entry_count, sealed_count;
    condition relieved;
};

stash *stash_new(const bt_metainfo_facts *facts)
{
    stash *s = memory_new(1, sizeof *s);
    size_t length = facts->piece_length;
    s->facts = facts;
    s->piece_blocks = (length + WIRE_BLOCK_SIZE - 1) / WIRE_BLOCK_SIZE;
    s->backlog_pieces =
        MIN(MAX(BACKLOG_PIECES * length, BACKLOG_MIN_BYTES), BACKLOG_MAX_BYTES) / length;
    mutex_init(&s->lock);
    condition_init(&s->relieved);
    return s;
}

static void free_entry(const stash *s, entry *e)
{
    for (size_t first = 0, end = 0; first < s->piece_blocks; first = end) {
        while (end < s->piece_blocks && e->homes[end] == e->homes[first])
            end++;
        if (e->homes[first])
            slab_let_go(e->homes[first], end - first);
    }
    free(e->homes);
    free(e);
}

void stash_free(stash *s)
{
    for (uint32_t piece = 0; s->entries && piece < s->facts->piece_count; piece++)
        if (s->entries[piece])
            free_entry(s, s->entries[piece]);
    free(s->entries);
    condition_destroy(&s->relieved);
    mutex_destroy(&s->lock);
    free(s);
}

static entry *open_entry(stash *s, uint32_t piece)
{
    if (!s->entries)
        s->entries = memory_new(s->facts->piece_count, sizeof(entry *));
    if (!s->entries[piece]) {
        s->entries[piece] = memory_new(1, sizeof(entry) + s->piece_blocks * sizeof(uint8_t *));
        s->entries[piece]->homes = memory_new(s->piece_blocks, sizeof(slab *));
        s->entry_count++;
    }
    return s->entries[piece];
}

static entry *find_entry(const stash *s, uint32_t piece)
{
    return s->entries ? s->entries[piece] : NULL;
}

bool stash_put(stash *s, const block *blocks, const uint8_t *const data[], size_t count, slab *home)
{
    if (s->piece_blocks > PIECE_LENGTH_MAX / WIRE_BLOCK_SIZE || !slab_keep(home, count))
        return false;
    mutex_lock(&s->lock);
    for (size_t i = 0; i < count; i++) {
        entry *e = open_entry(s, blocks[i].piece);
        e->data[blocks[i].begin / WIRE_BLOCK_SIZE] = data[i];
        e->homes[blocks[i].begin / WIRE_BLOCK_SIZE] = home;
    }
    mutex_unlock(&s->lock);
    return true;
}

void stash_seal(stash *s, const uint32_t *pieces, size_t count)
{
    mutex_lock(&s->lock);
    for (size_t i = 0; i < count; i++) {
        entry *e = find_entry(s, pieces[i]);
        if (e) {
            e->sealed = true;
            s->sealed_count++;
        }
    }
    mutex_unlock(&s->lock);
}

void stash_await_room(stash *s)
{
    mutex_lock(&s->lock);
    while (s->sealed_count > s->backlog_pieces)
        condition_wait(&s->relieved, &s->lock, NEVER);
    mutex_unlock(&s->lock);
}

static void move_out_of_slabs(entry *e, uint32_t piece_size)
{
    for (uint32_t begin = 0, i = 0; begin < piece_size; begin += WIRE_BLOCK_SIZE, i++) {
        slab *home = e->homes[i];
        if (!home || home->size <= WIRE_BLOCK_SIZE)
            continue;
        e->homes[i] =
            slab_keep_copy(home->pool, e->data[i], MIN(WIRE_BLOCK_SIZE, piece_size - begin));
        e->data[i] = e->homes[i]->bytes;
        slab_let_go(home, 1);
    }
}

void stash_compact(stash *s)
{
    mutex_lock(&s->lock);
    for (uint32_t piece = 0, seen = 0; seen < s->entry_count; piece++) {
        entry *e = s->entries[piece];
        if (!e)
            continue;
        seen++;
        if (e->is_old && !e->sealed)
            move_out_of_slabs(e, metainfo_piece_size(s->facts, piece));
        e->is_old = true;
    }
    mutex_unlock(&s->lock);
}

piece_copy stash_get(stash *s, uint32_t piece)
{
    mutex_lock(&s->lock);
    const entry *e = find_entry(s, piece);
    mutex_unlock(&s->lock);
    return e ? e->data : NULL;
}

void stash_drop(stash *s, const uint32_t *pieces, size_t count)
{
    mutex_lock(&s->lock);
    for (size_t i = 0; i < count; i++) {
        entry *e = find_entry(s, pieces[i]);
        if (e) {
            s->entry_count--;
            s->sealed_count -= e->sealed;
            s->entries[pieces[i]] = NULL;
            free_entry(s, e);
        }
    }
    size_t backlog = s->sealed_count;
    mutex_unlock(&s->lock);
    /* Hundreds of workers may wait, and a few of them refill the backlog. */
    if (backlog == 0)
        condition_broadcast(&s->relieved);
    for (size_t i = 0; backlog > 0 && backlog <= s->backlog_pieces && i < count; i++)
        condition_signal(&s->relieved);
}
