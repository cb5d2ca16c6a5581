#include "collection/loader.h"

#include "base/error.h"
#include "base/memory.h"

static bt_status refuse_newer(const bt_collection *c, vault_name name, const bt_error *why,
                              bt_error *error)
{
    return error_set(error, BT_INVALID,
                     "a newer version wrote \"%s/%s\": %s; upgrade, or choose another state folder",
                     vault_folder(c->vault), name.text, why->message);
}

static void warn(const bt_collection *c, vault_name name, const bt_error *why, const char *outcome)
{
    bt_error warning;
    error_set(&warning, BT_INVALID, "cannot use \"%s/%s\": %s; %s", vault_folder(c->vault),
              name.text, why->message, outcome);
    bt_session_log(c->session, BT_LOG_WARNING, warning.message);
}

static bt_status load_source(bt_collection *c, bt_entry_id id, const entry_record *record,
                             bt_source *source, bt_error *why)
{
    bt_status status =
        record->magnet ? bt_magnet_parse(record->magnet, &source->magnet, why) : BT_OK;
    if (status == BT_OK && record->has_metadata) {
        buffer bytes;
        status = vault_read(c->vault, vault_torrent_name(id), &bytes, why);
        if (status == BT_OK)
            status = bt_metainfo_parse(bytes.data, bytes.size, &source->metainfo, why);
        buffer_free(&bytes);
    }
    if (status != BT_OK)
        return status;
    const bt_metainfo_facts *facts =
        source->metainfo ? bt_metainfo_describe(source->metainfo) : NULL;
    if (!facts && !source->magnet)
        return error_set(why, BT_INVALID, "it has neither a torrent nor a magnet");
    const char *hash = facts ? facts->info_hash_hex : source->magnet->info_hash_hex;
    if (strcmp(hash, record->info_hash_hex) != 0)
        return error_set(why, BT_INVALID, "its torrent has another info hash");
    if (facts && record->priorities && record->priority_count != facts->file_count)
        return error_set(why, BT_INVALID, "its priorities do not fit its torrent");
    if (roster_find_hash(c, hash))
        return error_set(why, BT_DUPLICATE, "an earlier entry has the same torrent");
    return BT_OK;
}

static bt_status load_entry(bt_collection *c, bt_entry_id id, bt_error *error)
{
    vault_name name = vault_record_name(id);
    buffer text;
    bt_error why;
    entry_record record = {0};
    bt_source source = {0};
    record_verdict verdict = RECORD_DAMAGED;
    if (vault_read(c->vault, name, &text, &why) == BT_OK)
        verdict = record_read_entry(buffer_span(&text), &record, &why);
    if (verdict == RECORD_SOUND && load_source(c, id, &record, &source, &why) == BT_OK) {
        entry *e = entry_new(id, &record, &source);
        e->is_metainfo_saved = e->metainfo != NULL;
        roster_insert(c, e);
    } else if (verdict != RECORD_NEWER) {
        warn(c, name, &why, "it is left as it is, and out of the list");
        c->damaged++;
    }
    bt_metainfo_release(source.metainfo);
    bt_magnet_free(source.magnet);
    record_free_entry(&record);
    buffer_free(&text);
    return verdict == RECORD_NEWER ? refuse_newer(c, name, &why, error) : BT_OK;
}

static bt_status load_entries(bt_collection *c, bt_error *error)
{
    bt_entry_id *ids = NULL;
    size_t count = 0;
    bt_status status = vault_list(c->vault, &ids, &count, &c->last_id, error);
    for (size_t i = 0; status == BT_OK && i < count; i++)
        status = load_entry(c, ids[i], error);
    free(ids);
    return status;
}

/* Entries that the index does not know end up last. */
static void take_index(bt_collection *c, const index_record *index)
{
    c->settings = index->settings;
    c->earlier = index->totals;
    c->last_id = MAX(c->last_id, index->last_id);
    size_t position = 0;
    for (size_t i = 0; i < index->queue_count; i++) {
        entry *e = roster_find(c, index->queue[i].id);
        if (e && e->position >= position) {
            e->record.seed_ms = MAX(e->record.seed_ms, index->queue[i].seed_ms);
            roster_move(c, e, position++);
        }
    }
}

bt_status loader_run(bt_collection *c, bt_error *error)
{
    buffer text;
    bt_error why;
    index_record index = {.settings = c->settings};
    record_verdict verdict = RECORD_SOUND;
    bt_status status = vault_read(c->vault, VAULT_INDEX, &text, error);
    if (status == BT_OK)
        verdict = record_read_index(buffer_span(&text), &index, &why);
    buffer_free(&text);
    if (verdict == RECORD_NEWER)
        status = refuse_newer(c, VAULT_INDEX, &why, error);
    else if (status == BT_OK || status == BT_NOT_FOUND)
        status = load_entries(c, error);
    if (status == BT_OK && verdict == RECORD_SOUND) {
        take_index(c, &index);
    } else if (status == BT_OK) {
        warn(c, VAULT_INDEX, &why, "it is set aside, and settings and totals start anew");
        status = vault_set_aside(c->vault, VAULT_INDEX, error);
    }
    free(index.queue);
    return status;
}
