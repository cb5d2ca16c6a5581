#include "swarm/blame.h"

#include "base/list.h"
#include "base/memory.h"
#include "base/thread.h"
#include "hash/sha1.h"
#include "proto/metainfo.h"
#include "proto/wire.h"

/* 3 MiB of evidence. Past that the oldest goes. */
#define EXHIBITS_MAX ((size_t)128 * 1024)

typedef struct {
    uint32_t sender;
    uint8_t digest[SHA1_SIZE];
} exhibit;

/* One failure of one piece. */
typedef struct {
    list in_cases;
    uint32_t piece;
    size_t count;
    exhibit blocks[];
} case_file;

struct blame {
    const bt_metainfo_facts *facts;
    storage *storage;
    blame_found *found;
    void *context;
    mutex lock; /* guards the rest */
    list cases;
    size_t exhibit_count;
};

blame *blame_new(const bt_metainfo_facts *facts, storage *s, blame_found *found, void *context)
{
    blame *b = memory_new(1, sizeof *b);
    *b = (blame){.facts = facts, .storage = s, .found = found, .context = context};
    mutex_init(&b->lock);
    list_init(&b->cases);
    return b;
}

void blame_free(blame *b)
{
    LIST_EACH (at, &b->cases)
        free(LIST_ITEM(at, case_file, in_cases));
    mutex_destroy(&b->lock);
    free(b);
}

static bool digest_block(const blame *b, uint32_t piece, size_t index, uint8_t digest[SHA1_SIZE])
{
    uint8_t bytes[WIRE_BLOCK_SIZE];
    size_t begin = index * WIRE_BLOCK_SIZE;
    struct iovec part = {bytes, MIN(sizeof bytes, metainfo_piece_size(b->facts, piece) - begin)};
    uint64_t offset = metainfo_piece_offset(b->facts, piece) + begin;
    bt_error error;
    if (storage_read(b->storage, offset, &part, 1, &error) != BT_OK)
        return false;
    sha1_digest((span){bytes, part.iov_len}, digest);
    return true;
}

static case_file *withdraw(blame *b, list *link)
{
    case_file *c = LIST_ITEM(link, case_file, in_cases);
    list_remove(link);
    b->exhibit_count -= c->count;
    return c;
}

static void file_case(blame *b, case_file *c)
{
    mutex_lock(&b->lock);
    LIST_EACH (at, &b->cases)
        if (b->exhibit_count + c->count > EXHIBITS_MAX)
            free(withdraw(b, at));
    list_insert_before(&b->cases, &c->in_cases);
    b->exhibit_count += c->count;
    mutex_unlock(&b->lock);
}

void blame_bad_piece(blame *b, uint32_t piece, const uint32_t *senders, size_t count)
{
    size_t alike = 1;
    while (alike < count && senders[alike] == senders[0])
        alike++;
    if (alike == count) {
        b->found(b->context, senders[0], piece);
        return;
    }
    case_file *c = memory_new(1, sizeof *c + count * sizeof(exhibit));
    c->piece = piece;
    while (c->count < count && digest_block(b, piece, c->count, c->blocks[c->count].digest)) {
        c->blocks[c->count].sender = senders[c->count];
        c->count++;
    }
    file_case(b, c);
}

static case_file *take_case(blame *b, uint32_t piece)
{
    case_file *c = NULL;
    mutex_lock(&b->lock);
    for (list *at = b->cases.next; !c && at != &b->cases; at = at->next)
        if (LIST_ITEM(at, case_file, in_cases)->piece == piece)
            c = withdraw(b, at);
    mutex_unlock(&b->lock);
    return c;
}

static void judge(blame *b, case_file *c)
{
    for (size_t i = 0; i < c->count; i++) {
        uint32_t sender = c->blocks[i].sender;
        uint8_t right[SHA1_SIZE];
        if (sender == 0 || !digest_block(b, c->piece, i, right) ||
            memcmp(right, c->blocks[i].digest, SHA1_SIZE) == 0)
            continue;
        b->found(b->context, sender, c->piece);
        /* One piece is one offence. */
        for (size_t j = i; j < c->count; j++)
            if (c->blocks[j].sender == sender)
                c->blocks[j].sender = 0;
    }
}

void blame_good_piece(blame *b, uint32_t piece)
{
    for (case_file *c; (c = take_case(b, piece));) {
        judge(b, c);
        free(c);
    }
}
