/* Brings torrents into a collection. Any thread may be in here. */
#include "base/error.h"
#include "base/memory.h"
#include "collection/roster.h"
#include "proto/magnet.h"

#include <time.h>

static bt_status take_priorities(entry_record *r, const bt_metainfo *metainfo,
                                 const bt_entry_options *options, bt_error *error)
{
    size_t count = options->priority_count;
    if (!options->priorities || (metainfo && count != bt_metainfo_describe(metainfo)->file_count))
        return BT_OK;
    bt_status status = settings_check_priorities(options->priorities, count, error);
    r->priorities = memory_copy(options->priorities, count * sizeof *r->priorities);
    r->priority_count = count;
    return status;
}

static bt_status fill_record(const bt_collection *c, entry_record *r, const bt_source *source,
                             const bt_entry_options *options, bt_error *error)
{
    char folder[BT_FOLDER_SIZE];
    const char *named = options->folder ? options->folder : c->settings.folder;
    if (settings_resolve_folder(folder, c->base_folder, named, error) != BT_OK ||
        settings_merge_entry(&r->settings, &options->settings, SETTINGS_ALL, error) != BT_OK ||
        labels_replace(&r->labels, options->labels, options->label_count, error) != BT_OK ||
        take_priorities(r, source->metainfo, options, error) != BT_OK)
        return BT_INVALID;
    r->folder = memory_copy_text(folder);
    r->has_metadata = source->metainfo != NULL;
    r->magnet = source->magnet ? magnet_to_link(source->magnet) : NULL;
    r->started = options->start == BT_START_DEFAULT ? !c->settings.start_paused
                                                    : options->start == BT_START_YES;
    r->added_date = time(NULL);
    r->started_date = r->started ? r->added_date : 0;
    return BT_OK;
}

/* Returns NULL after a failure. */
static entry *make_entry(bt_collection *c, const bt_source *source, const bt_entry_options *options,
                         bt_entry_id *id, bt_error *error)
{
    if (!source->metainfo && !source->magnet) {
        error_set(error, BT_INVALID, "there is neither a torrent nor a magnet to add");
        return NULL;
    }
    const char *hash = source->metainfo ? bt_metainfo_describe(source->metainfo)->info_hash_hex
                                        : source->magnet->info_hash_hex;
    const entry *twin = roster_find_hash(c, hash);
    entry_record record = {0};
    memcpy(record.info_hash_hex, hash, BT_HASH_HEX_SIZE);
    if (twin) {
        *id = twin->id;
        error_set(error, BT_DUPLICATE, "\"%s\" has already been added", entry_name(twin));
    } else if (c->entries.count >= BT_ENTRIES_MAX || c->last_id >= INT32_MAX) {
        error_set(error, BT_INVALID, "the list is full; remove some torrents");
    } else if (fill_record(c, &record, source, options, error) == BT_OK) {
        return entry_new(c->last_id + 1, &record, source);
    }
    record_free_entry(&record);
    return NULL;
}

static bt_status enlist(bt_collection *c, entry *e, bt_entry_id *id)
{
    bt_torrent_stats stats;
    *id = c->last_id = e->id;
    c->current.torrents_added++;
    roster_insert(c, e);
    roster_observe(c, e, &stats, clock_now());
    roster_changed(c, e);
    return BT_OK;
}

static bt_status add(bt_collection *c, const bt_source *source, const bt_entry_options *options,
                     bt_entry_id *id, bt_error *error)
{
    entry *e = make_entry(c, source, options, id, error);
    if (!e)
        return error->status;
    /* Behind a twin that is leaving or yet to be deleted, a later step attaches it. */
    bt_status status = c->doomed.count ? BT_OK : entry_attach(e, c->session, &c->common, error);
    if (status == BT_OK || status == BT_DUPLICATE)
        return enlist(c, e, id);
    entry_free(e);
    return status;
}

bt_status bt_collection_add(bt_collection *collection, const bt_source *source,
                            const bt_entry_options *options, bt_entry_id *id, bt_error *error)
{
    bt_error why;
    mutex_lock(&collection->lock);
    bt_status status =
        add(collection, source, options ? options : &(bt_entry_options){0}, id, &why);
    mutex_unlock(&collection->lock);
    if (status != BT_OK && error)
        *error = why;
    return status;
}

static bt_status adopt(bt_collection *c, bt_torrent_id torrent, const bt_source *source,
                       const char *folder, bt_entry_id *id, bt_error *error)
{
    bt_torrent_stats stats;
    if (c->vault)
        return error_set(error, BT_INVALID, "a collection with a state folder cannot adopt");
    if (!bt_torrent_snapshot(c->session, torrent, &stats))
        return error_set(error, BT_NOT_FOUND, "the session has no torrent %u", torrent);
    bt_entry_options options = {.folder = folder, .start = BT_START_YES};
    entry *e = make_entry(c, source, &options, id, error);
    if (!e)
        return error->status;
    e->torrent = torrent;
    e->is_adopted = true;
    e->is_running = e->record.started = stats.state != BT_STATE_PAUSED;
    return enlist(c, e, id);
}

bt_status bt_collection_adopt(bt_collection *collection, bt_torrent_id torrent,
                              const bt_source *source, const char *folder, bt_entry_id *id,
                              bt_error *error)
{
    bt_error why;
    mutex_lock(&collection->lock);
    bt_status status = adopt(collection, torrent, source, folder, id, &why);
    mutex_unlock(&collection->lock);
    if (status != BT_OK && error)
        *error = why;
    return status;
}
