/* Opens and closes a collection, and gives its settings and statistics. */
#include "base/error.h"
#include "base/memory.h"
#include "collection/loader.h"
#include "collection/saver.h"

#include <unistd.h>

bt_collection_options bt_collection_defaults(void)
{
    return (bt_collection_options){
        .settings = {.folder = ".",
                     .upload_limit.rate = 100000,
                     .download_limit.rate = 100000,
                     .queue_enabled = true,
                     .queue_size = 5,
                     .stall_seconds = 300,
                     .goals = {[BT_GOAL_RATIO] = {BT_GOAL_NONE, 2},
                               [BT_GOAL_IDLE] = {BT_GOAL_NONE, 30 * 60},
                               [BT_GOAL_TIME] = {BT_GOAL_NONE, 24 * 60 * 60}}},
        .torrent = bt_torrent_defaults(),
        .retry_ms = 5000};
}

const char *bt_entry_status_name(bt_entry_status status)
{
    static const char *const NAMES[] = {
        [BT_ENTRY_PAUSED] = "paused",           [BT_ENTRY_QUEUED] = "queued",
        [BT_ENTRY_CHECKING] = "checking",       [BT_ENTRY_FETCHING] = "fetching",
        [BT_ENTRY_DOWNLOADING] = "downloading", [BT_ENTRY_SEEDING] = "seeding",
        [BT_ENTRY_FINISHED] = "finished",       [BT_ENTRY_FAILED] = "failed",
    };
    return (size_t)status < COUNT_OF(NAMES) ? NAMES[status] : "unknown";
}

static bt_collection *collection_new(bt_session *session, const bt_collection_options *options)
{
    bt_collection *c = memory_new(1, sizeof *c);
    c->session = session;
    c->base_folder = getcwd(NULL, 0);
    if (!c->base_folder)
        c->base_folder = memory_copy_text("/");
    c->common = options->torrent;
    c->common_peers = memory_new(c->common.peer_count, sizeof(char *));
    for (size_t i = 0; i < c->common.peer_count; i++)
        c->common_peers[i] = memory_copy_text(c->common.peers[i]);
    c->common.peers = (const char *const *)c->common_peers;
    c->retry_ms = MAX(options->retry_ms, 1);
    c->opened_at = clock_now();
    c->current.runs = 1;
    c->save_at = NEVER;
    mutex_init(&c->lock);
    condition_init(&c->saver_wanted);
    condition_init(&c->saver_done);
    return c;
}

static void free_entries(entry_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        entry_free(list->items[i]);
    free(list->items);
}

static void collection_free(bt_collection *c)
{
    free_entries(&c->entries);
    free_entries(&c->doomed);
    free(c->queue.items);
    free(c->removed);
    for (size_t i = 0; i < c->common.peer_count; i++)
        free(c->common_peers[i]);
    free(c->common_peers);
    free(c->base_folder);
    vault_close(c->vault);
    condition_destroy(&c->saver_wanted);
    condition_destroy(&c->saver_done);
    mutex_destroy(&c->lock);
    free(c);
}

static bt_status take_settings(bt_collection *c, const bt_settings *settings, unsigned fields,
                               bt_error *error)
{
    bt_settings resolved = *settings;
    if ((fields & BT_SET_FOLDER) &&
        settings_resolve_folder(resolved.folder, c->base_folder, settings->folder, error) != BT_OK)
        return BT_INVALID;
    return settings_merge(&c->settings, &resolved, fields, error);
}

static void apply_settings(bt_collection *c)
{
    bt_session_set_limits(c->session, settings_rate(c->settings.upload_limit),
                          settings_rate(c->settings.download_limit));
    roster_changed(c, NULL);
}

/* One that the session refuses is tried again, and shown as failed, by the first step. */
static void attach_entries(bt_collection *c)
{
    for (size_t i = 0; i < c->queue.count; i++) {
        bt_torrent_stats stats;
        entry_attach(c->queue.items[i], c->session, &c->common, NULL);
        roster_observe(c, c->queue.items[i], &stats, clock_now());
    }
}

bt_status bt_collection_open(bt_session *session, const bt_collection_options *options,
                             bt_collection **out, bt_error *error)
{
    bt_collection *c = collection_new(session, options);
    mutex_lock(&c->lock);
    bt_status status = take_settings(c, &options->settings, SETTINGS_ALL, error);
    if (status == BT_OK && options->state_folder)
        status = vault_open(options->state_folder, &c->vault, error);
    if (status == BT_OK && c->vault)
        status = loader_run(c, error);
    if (status == BT_OK)
        status = take_settings(c, &options->settings, options->overrides, error);
    if (status == BT_OK && c->vault)
        status = saver_start(c, error);
    if (status == BT_OK) {
        attach_entries(c);
        apply_settings(c);
        *out = c;
    }
    mutex_unlock(&c->lock);
    if (status != BT_OK)
        collection_free(c);
    return status;
}

void bt_collection_close(bt_collection *collection)
{
    bt_collection *c = collection;
    mutex_lock(&c->lock);
    for (size_t i = 0; i < c->entries.count; i++) {
        bt_torrent_stats stats;
        roster_observe(c, c->entries.items[i], &stats, clock_now());
    }
    mutex_unlock(&c->lock);
    if (c->vault)
        saver_stop(c);
    collection_free(c);
}

void bt_collection_settings(bt_collection *collection, bt_settings *settings)
{
    mutex_lock(&collection->lock);
    *settings = collection->settings;
    mutex_unlock(&collection->lock);
}

bt_status bt_collection_configure(bt_collection *collection, const bt_settings *settings,
                                  unsigned fields, bt_error *error)
{
    mutex_lock(&collection->lock);
    bt_status status = take_settings(collection, settings, fields, error);
    if (status == BT_OK)
        apply_settings(collection);
    mutex_unlock(&collection->lock);
    return status;
}

void bt_collection_statistics(bt_collection *collection, bt_collection_stats *stats)
{
    bt_collection *c = collection;
    mutex_lock(&c->lock);
    msec now = clock_now();
    roster_schedule(c, now);
    *stats = (bt_collection_stats){.torrents = (uint32_t)c->entries.count,
                                   .state_error = c->state_error,
                                   .damaged = c->damaged};
    for (size_t i = 0; i < c->entries.count; i++) {
        entry *e = c->entries.items[i];
        bt_torrent_stats own;
        roster_observe(c, e, &own, now);
        bt_entry_status status = entry_status(e);
        if (status < BT_ENTRY_CHECKING || status > BT_ENTRY_SEEDING)
            continue;
        stats->active++;
        stats->download_rate += own.download_rate;
        stats->upload_rate += own.upload_rate;
    }
    stats->paused = stats->torrents - stats->active;
    roster_totals(c, &stats->current, &stats->cumulative);
    mutex_unlock(&c->lock);
}
