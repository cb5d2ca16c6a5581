#include "collection/entry.h"

#include "base/memory.h"
#include "base/text.h"

#include <time.h>

enum {
    LOG_LINES_MAX = 64
};

entry *entry_new(bt_entry_id id, entry_record *record, const bt_source *source)
{
    entry *e = memory_new(1, sizeof *e);
    e->id = id;
    e->record = *record;
    *record = (entry_record){0};
    e->metainfo = source->metainfo ? bt_metainfo_retain(source->metainfo) : NULL;
    e->magnet = source->magnet ? bt_magnet_copy(source->magnet) : NULL;
    e->seen.state = BT_STATE_PAUSED;
    e->received_at = e->active_at = clock_now();
    return e;
}

void entry_free(entry *e)
{
    bt_metainfo_release(e->metainfo);
    bt_magnet_free(e->magnet);
    record_free_entry(&e->record);
    free(e->failure);
    free(e->log);
    free(e);
}

const char *entry_name(const entry *e)
{
    return e->metainfo ? bt_metainfo_describe(e->metainfo)->name : e->magnet->name;
}

/* The caller frees the array. */
static const char **join_peers(const entry *e, const bt_torrent_options *common, size_t *count)
{
    size_t own = e->metainfo && e->magnet ? e->magnet->peer_count : 0;
    *count = own + common->peer_count;
    const char **peers = memory_new(*count, sizeof(char *));
    for (size_t i = 0; i < *count; i++)
        peers[i] = i < own ? e->magnet->peers[i] : common->peers[i - own];
    return peers;
}

bt_status entry_attach(entry *e, bt_session *session, const bt_torrent_options *common,
                       bt_error *error)
{
    bt_torrent_options options = {.folder = e->record.folder,
                                  .strategy = common->strategy,
                                  .max_peers = common->max_peers,
                                  .upload_slots = common->upload_slots,
                                  .sparse = common->sparse,
                                  .seed = true,
                                  .paused = true,
                                  .priorities = e->record.priorities,
                                  .priority_count = e->record.priority_count,
                                  .last_pieces = e->record.pieces,
                                  .last_pieces_size = e->record.pieces_size};
    const char **peers = join_peers(e, common, &options.peer_count);
    options.peers = peers;
    bt_torrent_id id;
    bt_status status = e->metainfo
                           ? bt_torrent_add(session, e->metainfo, &options, &id, error)
                           : bt_torrent_add_magnet(session, e->magnet, &options, &id, error);
    free(peers);
    if (status == BT_OK) {
        e->torrent = id;
        entry_apply_limits(e, session);
    }
    return status;
}

void entry_apply_limits(const entry *e, bt_session *session)
{
    const bt_entry_settings *own = &e->record.settings;
    bt_torrent_set_limits(session, e->torrent, settings_rate(own->upload_limit),
                          settings_rate(own->download_limit));
}

bool entry_learn_metadata(entry *e, bt_session *session)
{
    if (e->metainfo)
        return false;
    e->metainfo = bt_torrent_metainfo(session, e->torrent);
    if (!e->metainfo)
        return false;
    entry_record *r = &e->record;
    r->has_metadata = true;
    bt_file_stats *files = bt_torrent_files(session, e->torrent, &r->priority_count);
    r->priorities = memory_resize(r->priorities, r->priority_count, sizeof *r->priorities);
    for (size_t i = 0; i < r->priority_count; i++)
        r->priorities[i] = files[i].priority;
    free(files);
    return true;
}

bool entry_may_run(const entry *e)
{
    return e->record.started &&
           (e->has_place || e->is_complete || e->is_scouting || e->record.forced || e->is_adopted);
}

bt_entry_status entry_status(const entry *e)
{
    if (e->trouble != TROUBLE_NONE)
        return BT_ENTRY_FAILED;
    if (e->verify != VERIFY_NONE)
        return BT_ENTRY_CHECKING;
    if (!e->record.started)
        return e->record.finished ? BT_ENTRY_FINISHED : BT_ENTRY_PAUSED;
    if (!entry_may_run(e))
        return BT_ENTRY_QUEUED;
    if (!e->metainfo)
        return BT_ENTRY_FETCHING;
    if (e->is_running && e->seen.state == BT_STATE_SEEDING)
        return BT_ENTRY_SEEDING;
    bool trades = e->seen.state == BT_STATE_DOWNLOADING || e->seen.state == BT_STATE_WAITING;
    return e->is_running && trades ? BT_ENTRY_DOWNLOADING : BT_ENTRY_CHECKING;
}

static double entry_ratio(const entry *e)
{
    /* Mending a few pieces of a large seed must not make its ratio soar. */
    uint64_t base = MAX(e->record.downloaded, e->seen.done_size);
    return base ? (double)e->record.uploaded / (double)base : -1;
}

bool entry_meets_goal(const entry *e, const bt_settings *settings, bt_goal_kind kind, msec now)
{
    bt_goal goal = e->record.settings.goals[kind];
    if (goal.mode == BT_GOAL_GLOBAL)
        goal = settings->goals[kind];
    const double reached[BT_GOAL_COUNT] = {
        [BT_GOAL_RATIO] = entry_ratio(e),
        [BT_GOAL_IDLE] = (double)(now - e->active_at) / SECOND_MS,
        [BT_GOAL_TIME] = (double)e->record.seed_ms / SECOND_MS,
    };
    return goal.mode == BT_GOAL_OWN && reached[kind] >= goal.value;
}

void entry_set_trouble(entry *e, entry_trouble trouble, const bt_error *failure)
{
    free(e->failure);
    e->failure = memory_copy(failure, sizeof *failure);
    if (e->trouble != trouble)
        e->troubled_at = clock_now();
    e->trouble = trouble;
    e->done_at_failure = e->seen.done_size;
    e->retrying_at = 0;
    e->is_scouting = false;
}

void entry_clear_trouble(entry *e)
{
    free(e->failure);
    e->failure = NULL;
    e->trouble = TROUBLE_NONE;
}

void entry_stop(entry *e)
{
    e->record.started = e->record.forced = false;
    e->has_place = e->is_scouting = e->starts_afresh = false;
    e->must_stop |= e->verify >= VERIFY_ORDERED;
    e->verify = VERIFY_NONE;
    entry_clear_trouble(e);
}

void entry_log(entry *e, bt_log_level level, const char *source, const char *text)
{
    if (e->log_count == LOG_LINES_MAX)
        memmove(e->log, e->log + 1, --e->log_count * sizeof *e->log);
    else
        e->log = memory_resize(e->log, e->log_count + 1, sizeof *e->log);
    bt_log_line *line = &e->log[e->log_count++];
    *line = (bt_log_line){.date = time(NULL), .level = level};
    bt_text_printable(line->source, sizeof line->source, source);
    bt_text_printable(line->text, sizeof line->text, text);
}

static const char *pack(char **at, const char *text)
{
    const char *start = *at;
    *at = stpcpy(*at, text) + 1;
    return start;
}

static bt_entry *new_snapshot(const entry *e)
{
    const label_set *labels = &e->record.labels;
    const char *magnet = e->metainfo ? "" : e->record.magnet;
    size_t size = sizeof(bt_entry) + strlen(entry_name(e)) + 1 + strlen(e->record.folder) + 1 +
                  strlen(magnet) + 1;
    for (size_t i = 0; i < labels->count; i++)
        size += sizeof(char *) + strlen(labels->texts[i]) + 1;
    bt_entry *out = memory_new(1, size);
    const char **texts = (const char **)(out + 1);
    char *at = (char *)(texts + labels->count);
    for (size_t i = 0; i < labels->count; i++)
        texts[i] = pack(&at, labels->texts[i]);
    out->labels = texts;
    out->label_count = labels->count;
    out->name = pack(&at, entry_name(e));
    out->folder = pack(&at, e->record.folder);
    out->magnet = e->metainfo ? NULL : pack(&at, magnet);
    return out;
}

/* The session's figures lag behind a stop. */
static void show_at_rest(bt_torrent_stats *stats)
{
    stats->download_rate = stats->upload_rate = 0;
    stats->peers = stats->seeders = 0;
    stats->eta_ms = -1;
    stats->stuck = BT_STUCK_NOT;
    stats->stuck_text[0] = '\0';
}

bt_entry *entry_snapshot(const entry *e, const bt_torrent_stats *stats)
{
    const entry_record *r = &e->record;
    bt_entry *out = new_snapshot(e);
    out->id = e->id;
    out->torrent = e->torrent;
    memcpy(out->info_hash_hex, r->info_hash_hex, sizeof out->info_hash_hex);
    out->status = entry_status(e);
    out->retrying = e->trouble == TROUBLE_DISK_FULL || e->trouble == TROUBLE_MISSING;
    out->has_metadata = e->metainfo != NULL;
    out->queue_position = e->position;
    out->settings = r->settings;
    out->ratio = entry_ratio(e);
    out->added_date = r->added_date;
    out->started_date = r->started_date;
    out->done_date = r->done_date;
    out->activity_date = r->activity_date;
    out->stats = *stats;
    out->stats.error = e->failure ? *e->failure : (bt_error){0};
    out->stats.downloaded = r->downloaded;
    out->stats.uploaded = r->uploaded;
    out->stats.corrupt = r->corrupt;
    out->stats.download_ms = r->download_ms;
    out->stats.seed_ms = r->seed_ms;
    if (!entry_may_run(e) || e->trouble != TROUBLE_NONE)
        show_at_rest(&out->stats);
    return out;
}
