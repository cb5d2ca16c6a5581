#include "swarm/content.h"

#include "base/memory.h"
#include "base/random.h"
#include "proto/metainfo.h"

#define LARGE_FILE_BYTES (4 * MIB)

/* Blocks that follow each other in the torrent, and so go out in one write. */
typedef struct {
    content *content;
    uint64_t begin, end;
    struct iovec parts[STORAGE_PARTS_MAX];
    size_t count;
    bt_status status;
    bt_error *error;
} run;

static bt_status write_run(run *r)
{
    if (r->count > 0 && r->status == BT_OK)
        r->status = storage_write(r->content->storage, r->begin, r->parts, r->count, r->error);
    r->count = 0;
    return r->status;
}

static void add_to_run(run *r, block b, const uint8_t *data)
{
    uint64_t offset = metainfo_piece_offset(r->content->facts, b.piece) + b.begin;
    if (offset != r->end || r->count == STORAGE_PARTS_MAX)
        write_run(r);
    if (r->count == 0)
        r->begin = offset;
    r->end = offset + b.length;
    r->parts[r->count++] = (struct iovec){(void *)data, b.length};
}

static bt_status write_delivery(content *c, const delivery *d, bt_error *error)
{
    run r = {.content = c, .error = error};
    for (size_t i = 0; i < d->count; i++)
        add_to_run(&r, d->blocks[i], d->data[i]);
    return write_run(&r);
}

static bt_status write_stashed(content *c, const uint32_t *pieces, const piece_copy *copies,
                               size_t count, bt_error *error)
{
    run r = {.content = c, .error = error};
    for (size_t i = 0; i < count; i++) {
        uint32_t size = copies[i] ? metainfo_piece_size(c->facts, pieces[i]) : 0;
        for (uint32_t begin = 0; begin < size; begin += WIRE_BLOCK_SIZE) {
            const uint8_t *data = copies[i][begin / WIRE_BLOCK_SIZE];
            if (data)
                add_to_run(&r, (block){pieces[i], begin, MIN(WIRE_BLOCK_SIZE, size - begin)}, data);
        }
    }
    return write_run(&r);
}

static void convict(void *context, uint32_t sender, uint32_t piece)
{
    roster_convict(context, sender, piece);
}

static void examine_bad_piece(swarm *s, content *c, uint32_t piece, const log_source *log)
{
    log_write(log, BT_LOG_WARNING, "piece %u failed its hash check; fetching it again", piece);
    s->corrupt += metainfo_piece_size(c->facts, piece);
    size_t count;
    uint32_t *senders = picker_senders(c->picker, piece, &count);
    blame_bad_piece(c->blame, piece, senders, count);
    free(senders);
}

static void settle(swarm *s, content *c, const uint32_t *pieces, const bool *good, size_t count)
{
    log_source log = log_source_make(s->log.logger, s->log.torrent, "verifier");
    for (size_t i = 0; i < count; i++) {
        if (good[i]) {
            log_write(&log, BT_LOG_DETAIL, "piece %u verified", pieces[i]);
            blame_good_piece(c->blame, pieces[i]);
        } else {
            examine_bad_piece(s, c, pieces[i], &log);
        }
    }
    picker_settle(c->picker, pieces, good, count);
    if (picker_read_progress(c->picker).pieces_wanted == 0) {
        slab_pool_trim(s->commons->slabs);
        s->complete = true;
        roster_tell_main_thread(s);
    }
    roster_pass_on_news(s, NULL);
}

/* The kernel lets one thread at a time write to a file, and the others spin. So with large files
 * verifiers take turns, and one whose turn it is not hashes first. A bad piece is written too,
 * since blame reads it from the files. */
static bt_status hash_and_write(content *c, hasher *h, const uint32_t *pieces, size_t count,
                                bool *good, bt_error *error)
{
    piece_copy copies[SHA1_LANES_MAX] = {0};
    bool any_stashed = false;
    for (size_t i = 0; i < count; i++) {
        copies[i] = stash_get(c->stash, pieces[i]);
        any_stashed |= copies[i] != NULL;
    }
    bool takes_turns =
        any_stashed && c->facts->total_size / c->facts->file_count >= LARGE_FILE_BYTES;
    bool writes_first = !takes_turns || mutex_try_lock(&c->write_turn);
    bt_status status = BT_OK;
    if (!writes_first) {
        status = hasher_check(h, c->storage, pieces, copies, count, good, &c->abandoned, error);
        mutex_lock(&c->write_turn);
    }
    if (status == BT_OK)
        status = write_stashed(c, pieces, copies, count, error);
    if (takes_turns)
        mutex_unlock(&c->write_turn);
    if (status == BT_OK && writes_first)
        status = hasher_check(h, c->storage, pieces, copies, count, good, &c->abandoned, error);
    return status;
}

static void verify(void *context, hasher *h, const uint32_t *pieces, size_t count)
{
    swarm *s = context;
    content *c = s->content;
    bool good[SHA1_LANES_MAX];
    bt_error error;
    bt_status status =
        c->abandoned ? BT_CANCELLED : hash_and_write(c, h, pieces, count, good, &error);
    stash_drop(c->stash, pieces, count);
    if (status == BT_OK)
        settle(s, c, pieces, good, count);
    else if (status != BT_CANCELLED)
        roster_fail(s, &error);
}

content *content_new(swarm *s, bt_metainfo *metainfo, storage *data, const bitfield *have)
{
    const bt_metainfo_facts *facts = bt_metainfo_describe(metainfo);
    content *c = memory_new(1, sizeof *c);
    c->metainfo = metainfo;
    c->facts = facts;
    c->storage = data;
    c->picker = picker_new(facts->total_size, facts->piece_length, have, s->options.strategy,
                           rng_from_system().state);
    c->blame = blame_new(facts, data, convict, s);
    c->stash = stash_new(facts);
    mutex_init(&c->write_turn);
    c->verification.piece_length = facts->piece_length;
    c->verification.verify = verify;
    c->verification.context = s;
    return c;
}

void content_free(content *c)
{
    blame_free(c->blame);
    mutex_destroy(&c->write_turn);
    stash_free(c->stash);
    picker_free(c->picker);
    free(c);
}

/* Pad files are never stored, so what a peer put there must not reach the hash either. */
static void blank_padding(const content *c, block b, uint8_t *data)
{
    const bt_metainfo_facts *facts = c->facts;
    uint64_t begin = metainfo_piece_offset(facts, b.piece) + b.begin;
    uint64_t end = begin + b.length;
    for (size_t i = metainfo_file_at(facts, begin);
         i < facts->file_count && facts->files[i].offset < end; i++) {
        const bt_file *file = &facts->files[i];
        uint64_t from = MAX(file->offset, begin);
        if (file->pad)
            memset(data + (from - begin), 0, MIN(file->offset + file->length, end) - from);
    }
}

static bool stash_delivery(content *c, const delivery *d)
{
    if (!d->home)
        return false;
    for (size_t i = 0; i < d->count; i++)
        blank_padding(c, d->blocks[i], (uint8_t *)d->data[i]);
    return stash_put(c->stash, d->blocks, d->data, d->count, d->home);
}

static void have_verified(swarm *s, content *c, const block *stored, size_t count)
{
    uint32_t whole[STORAGE_PARTS_MAX];
    size_t whole_count = picker_stored(c->picker, stored, count, whole);
    if (whole_count == 0)
        return;
    stash_seal(c->stash, whole, whole_count);
    picker_progress progress = picker_read_progress(c->picker);
    verifier_submit(s->commons->verifier, &c->verification, whole, whole_count,
                    progress.pieces_whole == progress.pieces_wanted);
    stash_await_room(c->stash);
}

bt_status content_store(swarm *s, member *m, picker_peer *sender, delivery *d, msec now,
                        bt_error *error)
{
    content *c = s->content;
    bool wanted[STORAGE_PARTS_MAX];
    picker_deliver(c->picker, sender, d->blocks, d->count, now, wanted);

    size_t count = 0;
    uint64_t bytes = 0;
    for (size_t i = 0; i < d->count; i++) {
        if (!wanted[i])
            continue;
        bytes += d->blocks[i].length;
        d->blocks[count] = d->blocks[i];
        d->data[count++] = d->data[i];
    }
    d->count = count;
    if (count == 0)
        return BT_OK;
    if (!stash_delivery(c, d) && write_delivery(c, d, error) != BT_OK) {
        roster_fail(s, error);
        return error->status;
    }
    m->downloaded += bytes;
    if ((atomic_fetch_add(&s->downloaded, bytes) + bytes) % SWARM_STRIDE_BYTES < bytes)
        roster_tell_main_thread(s);
    m->received_at = now;
    s->received_at = now;
    have_verified(s, c, d->blocks, count);
    return BT_OK;
}
