#include "swarm/content.h"

#include "base/memory.h"
#include "base/random.h"
#include "proto/metainfo.h"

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

static void settle(void *context, const uint32_t *pieces, const bool *good, size_t count,
                   const bt_error *failure)
{
    swarm *s = context;
    content *c = s->content;
    if (failure) {
        roster_fail(s, failure);
        return;
    }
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
        s->complete = true;
        roster_tell_main_thread(s);
    }
    roster_pass_on_news(s, NULL);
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
    c->verification.storage = data;
    c->verification.piece_length = facts->piece_length;
    c->verification.verdict = settle;
    c->verification.context = s;
    return c;
}

void content_free(content *c)
{
    blame_free(c->blame);
    picker_free(c->picker);
    free(c);
}

static uint64_t offset_of(const content *c, block b)
{
    return metainfo_piece_offset(c->facts, b.piece) + b.begin;
}

/* Blocks that follow each other in the torrent go out in one write. */
static bt_status write_runs(content *c, const block *blocks, const struct iovec *parts,
                            size_t count, bt_error *error)
{
    bt_status status = BT_OK;
    for (size_t first = 0, end = 1; status == BT_OK && first < count; first = end++) {
        while (end < count &&
               offset_of(c, blocks[end]) == offset_of(c, blocks[end - 1]) + blocks[end - 1].length)
            end++;
        status = storage_write(c->storage, offset_of(c, blocks[first]), parts + first, end - first,
                               error);
    }
    return status;
}

static void have_verified(swarm *s, content *c, const block *stored, size_t count)
{
    uint32_t whole[STORAGE_PARTS_MAX];
    size_t whole_count = picker_stored(c->picker, stored, count, whole);
    if (whole_count == 0)
        return;
    picker_progress progress = picker_read_progress(c->picker);
    verifier_submit(s->commons->verifier, &c->verification, whole, whole_count,
                    progress.pieces_whole == progress.pieces_wanted);
}

bt_status content_store(swarm *s, member *m, picker_peer *sender, const block *blocks,
                        const uint8_t *const data[], size_t count, msec now, bt_error *error)
{
    content *c = s->content;
    bool wanted[STORAGE_PARTS_MAX];
    picker_deliver(c->picker, sender, blocks, count, now, wanted);

    block kept[STORAGE_PARTS_MAX];
    struct iovec parts[STORAGE_PARTS_MAX];
    size_t kept_count = 0;
    uint64_t bytes = 0;
    for (size_t i = 0; i < count; i++) {
        if (wanted[i]) {
            parts[kept_count] = (struct iovec){(void *)data[i], blocks[i].length};
            kept[kept_count++] = blocks[i];
            bytes += blocks[i].length;
        }
    }
    if (kept_count == 0)
        return BT_OK;
    if (write_runs(c, kept, parts, kept_count, error) != BT_OK) {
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
