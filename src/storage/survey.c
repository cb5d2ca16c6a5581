#include "storage/survey.h"

#include "base/memory.h"
#include "storage/boundary.h"
#include "storage/disk.h"
#include "storage/state_folder.h"

enum {
    BLANK_READ_BYTES = 64 * 1024
};

typedef struct {
    survey *result;
    file_set *files;
    zero_pieces zeros;
    survey_manner manner;
    bt_error *error;
} surveyor;

/* Anything from twice the piece length holds a whole piece, wherever it begins. */
static bool is_too_small_to_verify(const file_set *files, size_t index)
{
    return files->facts->files[index].length < 2 * (uint64_t)files->facts->piece_length;
}

/* Returns whether the state's claims on the file stand, and notes if the state owns it. */
static bool weigh_record(surveyor *s, size_t index, const resume_state *state,
                         const bitfield *claimed)
{
    const file_stamp *now = &s->files->entries[index].stamp;
    file_stamp then = resume_stamp(state, (uint32_t)index);
    if (now->kind != FILE_REGULAR || !file_set_is_same_file(s->files, &then, now) ||
        now->size != then.size || now->size > s->files->facts->files[index].length)
        return false;
    s->files->entries[index].unowned = false;
    /* After a kill, our own writes explain a new time, unless the file was finished. */
    bool finished = piece_range_is_within(file_set_pieces(s->files, index), claimed);
    bool intact = now->modified_ns == then.modified_ns || (!state->clean && !finished);
    /* A file that another has written to must earn its place with a good piece, if it can. */
    if (intact || (finished && is_too_small_to_verify(s->files, index)))
        s->result->contents[index] = CONTENT_OURS;
    return intact && now->size == s->files->facts->files[index].length;
}

/* Fills in the trusted pieces, and sets in `doubted` those that need hashing. */
static void consult_state(surveyor *s, bitfield *doubted, const log_source *log)
{
    survey *result = s->result;
    buffer bytes;
    resume_state state;
    if (state_folder_load(s->files, &bytes, &state, log))
        bitfield_load(&result->trusted, state.claimed);
    bitfield claimed = bitfield_copy(&result->trusted);
    result->state_was_clean = state.clean;
    result->state_is_current = state.clean;
    for (uint32_t piece = 0; piece < claimed.size; piece++) {
        bitfield_put(doubted, piece, !state.clean && !bitfield_get(&claimed, piece));
        if (bitfield_get(&result->spare, piece))
            bitfield_put(&claimed, piece, true);
    }

    for (size_t i = 0; i < s->files->facts->file_count; i++) {
        if (!file_is_stored(&s->files->facts->files[i]) || weigh_record(s, i, &state, &claimed))
            continue;
        piece_range range = file_set_pieces(s->files, i);
        if (!s->files->entries[i].skipped || resume_stamp(&state, (uint32_t)i).kind != FILE_ABSENT)
            result->state_is_current = false;
        piece_range_put(range, &result->trusted, false);
        piece_range_put(range, doubted, true);
    }
    bitfield_free(&claimed);
    buffer_free(&bytes);
}

/* A skipped file of unknown origin is hashed only where it borders on a selected one. The state
 * will not own it, so the rest is hashed once it is selected. */
static void pass_over_unowned_files(const surveyor *s, bitfield *doubted)
{
    for (size_t i = 0; i < s->files->facts->file_count; i++) {
        const file_entry *entry = &s->files->entries[i];
        piece_range range = file_set_pieces(s->files, i);
        for (uint32_t piece = range.first; entry->unowned && piece < range.end; piece++) {
            if (!bitfield_get(&s->files->wanted, piece))
                bitfield_put(doubted, piece, false);
        }
    }
}

/* The caller frees it. */
static bitfield find_doubted(surveyor *s, const log_source *log)
{
    survey *result = s->result;
    bitfield doubted = bitfield_make(result->trusted.size);
    consult_state(s, &doubted, log);
    if (s->manner.distrusts_claims) {
        bitfield_fill(&result->trusted, false);
        bitfield_fill(&doubted, true);
        result->state_is_current = false;
    }
    pass_over_unowned_files(s, &doubted);
    /* Even a clean state leaves out what needs the part file. */
    for (uint32_t piece = 0; result->spare.count > 0 && piece < doubted.size; piece++) {
        if (bitfield_get(&result->spare, piece) && !bitfield_get(&result->trusted, piece))
            bitfield_put(&doubted, piece, true);
    }
    return doubted;
}

/* A good piece of zeros proves nothing: unrelated disk images share those. */
static bool has_telling_piece(surveyor *s, piece_range range)
{
    for (uint32_t piece = range.first; piece < range.end; piece++) {
        if (bitfield_get(&s->result->have, piece) && !zero_pieces_include(&s->zeros, piece))
            return true;
    }
    return false;
}

static bt_status check_blank(surveyor *s, size_t index, bool *blank)
{
    const bt_metainfo_facts *facts = s->files->facts;
    uint8_t *bytes = memory_resize(NULL, BLANK_READ_BYTES, 1);
    bt_status status = BT_OK;
    *blank = true;
    for (uint64_t from = 0, to = 0; *blank && from < s->files->entries[index].stamp.size;) {
        if (from >= to)
            status = file_set_next_data(s->files, index, &from, &to, s->error);
        if (status != BT_OK || from >= to)
            break;
        struct iovec part = {bytes, (size_t)MIN(to - from, (uint64_t)BLANK_READ_BYTES)};
        status = file_set_read(s->files, facts->files[index].offset + from, &part, 1, s->error);
        if (status == BT_OK)
            status =
                sweep_report(s->manner.watcher, facts->total_size, facts->total_size, s->error);
        *blank =
            status == BT_OK && bytes[0] == 0 && memcmp(bytes, bytes + 1, part.iov_len - 1) == 0;
        from += part.iov_len;
    }
    free(bytes);
    return status;
}

/* A skipped file that the state knows, but that has changed, stays ours by a piece of its own. */
static void judge_skipped_file(surveyor *s, size_t index)
{
    file_entry *entry = &s->files->entries[index];
    file_content *content = &s->result->contents[index];
    piece_range range = file_set_pieces(s->files, index);
    for (uint32_t piece = range.first; !entry->unowned && piece < range.end; piece++) {
        if (*content != CONTENT_OURS && !bitfield_get(&s->files->diverted, piece) &&
            has_telling_piece(s, (piece_range){piece, piece + 1}))
            *content = CONTENT_OURS;
    }
    entry->unowned = *content != CONTENT_OURS;
}

static bt_status judge_content(surveyor *s, size_t index, bool copy_verifies)
{
    file_content *content = &s->result->contents[index];
    const file_stamp *stamp = &s->files->entries[index].stamp;
    uint64_t length = s->files->facts->files[index].length;
    piece_range range = file_set_pieces(s->files, index);
    if (s->files->entries[index].skipped)
        judge_skipped_file(s, index);
    if (stamp->kind != FILE_REGULAR || *content == CONTENT_OURS || s->files->entries[index].skipped)
        return BT_OK;
    *content = CONTENT_FOREIGN;
    if (stamp->size > length)
        return BT_OK;

    bool right_size = stamp->size == length;
    if ((right_size && piece_range_is_within(range, &s->result->have)) ||
        (right_size && copy_verifies && is_too_small_to_verify(s->files, index)) ||
        has_telling_piece(s, range)) {
        *content = CONTENT_OURS;
        return BT_OK;
    }
    bool blank = false;
    bt_status status = check_blank(s, index, &blank);
    if (blank)
        *content = CONTENT_BLANK;
    return status;
}

static bt_status judge_files(surveyor *s)
{
    survey *result = s->result;
    bool copy_verifies = !result->state_is_current && !s->manner.needs_proof &&
                         has_telling_piece(s, (piece_range){0, result->have.size});
    for (size_t i = 0; i < s->files->facts->file_count; i++) {
        if (!file_is_stored(&s->files->facts->files[i]))
            continue;
        bt_status status = judge_content(s, i, copy_verifies);
        if (status != BT_OK)
            return status;
        file_entry *entry = &s->files->entries[i];
        piece_range range = file_set_pieces(s->files, i);
        entry->writable = !entry->skipped && (result->contents[i] != CONTENT_OURS ||
                                              !piece_range_is_within(range, &result->have));
        entry->settled = !entry->writable;
        entry->unflushed = !entry->unowned && piece_range_count(range, &result->have) >
                                                  piece_range_count(range, &result->trusted);
        result->writable_count += entry->writable;
        result->foreign_count += result->contents[i] == CONTENT_FOREIGN;
    }
    return BT_OK;
}

bt_status survey_take(survey *out, const bt_metainfo *metainfo, file_set *files,
                      survey_manner manner, const log_source *log, bt_error *error)
{
    const bt_metainfo_facts *facts = files->facts;
    *out = (survey){
        .trusted = bitfield_make(facts->piece_count),
        .spare = bitfield_make(facts->piece_count),
        .contents = memory_new(facts->file_count, sizeof *out->contents),
    };
    surveyor s = {out, files, {.metainfo = metainfo}, manner, error};
    bt_status status = file_set_look(files, error);
    if (status == BT_OK)
        status = boundary_find(files, &s.zeros, &out->spare, manner.watcher, log, error);
    if (status != BT_OK)
        return status;

    bitfield doubted = find_doubted(&s, log);
    out->have = bitfield_copy(&out->trusted);
    status = piece_check(files, &s.zeros, &doubted, &out->have, manner.watcher, error);
    bitfield_free(&doubted);
    if (status != BT_OK)
        return status;
    log_write(log, BT_LOG_DETAIL, "%u of %u pieces are on disk: %u by resume state, %u by hashing",
              out->have.count, out->have.size, out->trusted.count,
              out->have.count - out->trusted.count);
    return judge_files(&s);
}

void survey_free(survey *s)
{
    bitfield_free(&s->have);
    bitfield_free(&s->trusted);
    bitfield_free(&s->spare);
    free(s->contents);
    *s = (survey){0};
}

bool survey_still_holds(const file_set *files)
{
    for (size_t i = 0; i < files->facts->file_count; i++) {
        const bt_file *file = &files->facts->files[i];
        const file_stamp *then = &files->entries[i].stamp;
        file_stamp now;
        if (file_is_stored(file) && !files->entries[i].skipped &&
            !(disk_stamp(files->folder, file->path, &now) &&
              file_set_is_same_file(files, then, &now) && now.size == then->size &&
              now.modified_ns == then->modified_ns))
            return false;
    }
    return true;
}
