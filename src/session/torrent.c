#include "session/torrent.h"

#include "base/memory.h"
#include "proto/metainfo.h"
#include "storage/selection.h"

#include <bittorrent/text.h>

static bt_status choose_files(torrent *t, bt_error *error)
{
    size_t count = t->facts->file_count;
    const char *select = t->select ? t->select : t->magnet ? t->magnet->select : NULL;
    if (t->options.priority_count == count)
        return BT_OK;
    t->priorities = memory_resize(t->priorities, count, sizeof *t->priorities);
    bt_status status = select ? selection_parse(select, t->facts, t->priorities, error) : BT_OK;
    /* After a selection that makes no sense, a resume must not fetch everything. */
    for (size_t i = 0; i < count && (!select || status != BT_OK); i++)
        t->priorities[i] = select ? BT_PRIORITY_SKIP : BT_PRIORITY_NORMAL;
    return status;
}

bt_status torrent_take_metainfo(torrent *t, bt_metainfo *metainfo, bt_error *error)
{
    const bt_metainfo_facts *facts = bt_metainfo_describe(metainfo);
    char size[BT_FIGURE_SIZE];
    log_write(&t->log, BT_LOG_INFO, "added \"%s\" (%s in %u pieces, %s) in \"%s\"", facts->name,
              bt_text_size(size, facts->total_size), facts->piece_count, facts->info_hash_hex,
              t->folder);
    storage_options on_disk = {t->folder, t->options.overwrite, t->options.sparse};
    t->storage = t->job.storage = storage_new(metainfo, &on_disk, t->services->files, &t->log);
    if (facts->is_private)
        swarm_make_private(t->swarm);
    t->stats.total_size = t->stats.wanted_size = facts->total_size;
    t->stats.piece_count = facts->piece_count;

    mutex_lock(&t->lock);
    t->metainfo = bt_metainfo_retain(metainfo);
    t->facts = facts;
    t->have = bitfield_make(facts->piece_count);
    bt_status status = choose_files(t, error);
    t->priorities_changed = true;
    mutex_unlock(&t->lock);
    return status;
}

void torrent_count_pieces(torrent *t, const bt_priority *priorities)
{
    bt_torrent_stats *stats = &t->stats;
    uint8_t *pieces = selection_piece_priorities(t->facts, priorities);
    stats->done_size = stats->wanted_size = stats->wanted_done = 0;
    for (uint32_t piece = 0; piece < t->have.size; piece++) {
        uint32_t size = metainfo_piece_size(t->facts, piece);
        uint32_t done = bitfield_get(&t->have, piece) ? size : 0;
        stats->done_size += done;
        if (pieces[piece] != BT_PRIORITY_SKIP) {
            stats->wanted_size += size;
            stats->wanted_done += done;
        }
    }
    free(pieces);
    stats->pieces_done = t->have.count;
    /* Only a check can confirm it for a torrent that is about to run. */
    stats->complete = !t->wants_to_run && stats->wanted_done == stats->wanted_size;
}

static bt_status name_peers(const bt_torrent_options *options, const bt_magnet *magnet,
                            given_peers **out, bt_error *error)
{
    size_t count = options->peer_count + (magnet ? magnet->peer_count : 0);
    const char **names = memory_new(count, sizeof(char *));
    for (size_t i = 0; i < count; i++)
        names[i] =
            i < options->peer_count ? options->peers[i] : magnet->peers[i - options->peer_count];
    bt_status status = given_peers_new(names, count, out, error);
    free(names);
    return status;
}

static void copy_options(torrent *t, const bt_torrent_options *options)
{
    t->options = *options;
    t->folder = memory_copy_text(options->folder);
    t->select = memory_copy_text(options->select);
    if (options->priorities)
        t->priorities =
            memory_copy(options->priorities, options->priority_count * sizeof(bt_priority));
    else
        t->options.priority_count = 0;
    t->options.folder = t->options.select = NULL;
    t->options.peers = NULL;
    t->options.priorities = NULL;
    t->options.last_pieces = NULL;
}

bt_status torrent_new(services *shared, bt_torrent_id id, bt_metainfo *metainfo,
                      const bt_magnet *magnet, const bt_torrent_options *options, torrent **out,
                      bt_error *error)
{
    given_peers *given;
    bt_status status = name_peers(options, magnet, &given, error);
    if (status != BT_OK)
        return status;
    torrent *t = memory_new(1, sizeof *t);
    t->id = id;
    t->services = shared;
    t->given_peers = given;
    copy_options(t, options);
    memcpy(t->info_hash, magnet ? magnet->info_hash : bt_metainfo_describe(metainfo)->info_hash,
           BT_HASH_SIZE);
    t->log = log_source_make(shared->logger, id, "main");
    swarm_options in_swarm = {options->strategy, options->max_peers, options->upload_slots};
    t->swarm = swarm_new(&shared->commons, t->info_hash, &in_swarm, &t->log);
    t->job.pool = shared->disk_pool;
    t->wants_to_run = !options->paused;
    t->resting_state = BT_STATE_PAUSED;
    t->stats.state = magnet ? BT_STATE_FETCHING : BT_STATE_CHECKING;
    if (options->paused)
        t->stats.state = BT_STATE_PAUSED;
    t->stats.eta_ms = -1;
    mutex_init(&t->lock);
    if (magnet) {
        t->magnet = bt_magnet_copy(magnet);
        log_write(&t->log, BT_LOG_INFO, "looking for the metadata of \"%s\" (%s)", magnet->name,
                  magnet->info_hash_hex);
    } else {
        status = torrent_take_metainfo(t, metainfo, error);
        if (options->last_pieces)
            bitfield_load(&t->have, (span){options->last_pieces, options->last_pieces_size});
        torrent_count_pieces(t, t->priorities);
    }
    t->published = t->stats;
    if (status == BT_OK)
        *out = t;
    else
        torrent_free(t);
    return status;
}

void torrent_free(torrent *t)
{
    announcer_free(t->announcer);
    given_peers_free(t->given_peers);
    swarm_free(t->swarm);
    disk_job_free(&t->job);
    if (t->storage)
        storage_free(t->storage);
    bt_metainfo_release(t->metainfo);
    bt_magnet_free(t->magnet);
    bitfield_free(&t->have);
    free(t->folder);
    free(t->select);
    free(t->priorities);
    free(t->priorities_in_force);
    free(t->tracker_peers);
    mutex_destroy(&t->lock);
    free(t);
}

void torrent_give_command(torrent *t, torrent_command command)
{
    torrent_command old = t->command;
    while (old != COMMAND_REMOVE && !atomic_compare_exchange_weak(&t->command, &old, command))
        continue;
    reactor_wake(t->services->commons.reactor);
}
