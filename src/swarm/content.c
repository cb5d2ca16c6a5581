#include "swarm/content.h"

#include "base/memory.h"
#include "base/random.h"
#include "proto/metainfo.h"

#define LARGE_FILE_BYTES (4 * MIB)

typedef struct {
    block places[STORAGE_PARTS_MAX];
    struct iovec parts[STORAGE_PARTS_MAX];
    size_t count;
} write_batch;

static void add_to_batch(write_batch *batch, block place, const uint8_t *data)
{
    batch->parts[batch->count] = (struct iovec){(void *)data, place.length};
    batch->places[batch->count++] = place;
}

static uint64_t offset_of(const content *c, block b)
{
    return metainfo_piece_offset(c->facts, b.piece) + b.begin;
}

/* Parts that follow each other in the torrent go out in one write. */
static bt_status write_runs(content *c, const write_batch *batch, bt_error *error)
{
    bt_status status = BT_OK;
    for (size_t first = 0, end = 0; status == BT_OK && first < batch->count; first = end) {
        uint64_t offset = offset_of(c, batch->places[first]);
        for (uint64_t next = offset; end < batch->count && offset_of(c, batch->places[end]) == next;
             end++)
            next += batch->places[end].length;
        status = storage_write(c->storage, offset, batch->parts + first, end - first, error);
    }
    return status;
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
        stash_trim(c->stash);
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
    const uint8_t *copies[SHA1_LANES_MAX] = {0};
    write_batch batch = {0};
    for (size_t i = 0; i < count; i++) {
        copies[i] = stash_get(c->stash, pieces[i]);
        if (copies[i])
            add_to_batch(&batch, (block){pieces[i], 0, metainfo_piece_size(c->facts, pieces[i])},
                         copies[i]);
    }
    bool takes_turns = c->facts->total_size / c->facts->file_count >= LARGE_FILE_BYTES;
    bool writes_first = !takes_turns || batch.count == 0 || mutex_try_lock(&c->write_turn);
    bt_status status = BT_OK;
    if (!writes_first) {
        status = hasher_check(h, c->storage, pieces, copies, count, good, &c->abandoned, error);
        mutex_lock(&c->write_turn);
    }
    if (status == BT_OK)
        status = write_runs(c, &batch, error);
    if (takes_turns && batch.count > 0)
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
    for (size_t i = 0; i < count; i++)
        stash_drop(c->stash, pieces[i]);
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
    c->stash = stash_new(s->commons->stash_pool, facts);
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

bt_status content_store(swarm *s, member *m, picker_peer *sender, const block *blocks,
                        const uint8_t *const data[], size_t count, msec now, bt_error *error)
{
    content *c = s->content;
    bool wanted[STORAGE_PARTS_MAX];
    picker_deliver(c->picker, sender, blocks, count, now, wanted);

    block kept[STORAGE_PARTS_MAX];
    size_t kept_count = 0;
    write_batch unstashed;
    unstashed.count = 0;
    uint64_t bytes = 0;
    for (size_t i = 0; i < count; i++) {
        if (!wanted[i])
            continue;
        kept[kept_count++] = blocks[i];
        bytes += blocks[i].length;
        if (!stash_put(c->stash, blocks[i], data[i]))
            add_to_batch(&unstashed, blocks[i], data[i]);
    }
    if (kept_count == 0)
        return BT_OK;
    if (write_runs(c, &unstashed, error) != BT_OK) {
        roster_fail(s, error);
        return error->status;
    }
    m->downloaded += bytes;
    s->downloaded += bytes;
    m->received_at = now;
    s->received_at = now;
    have_verified(s, c, kept, kept_count);
    return BT_OK;
}
