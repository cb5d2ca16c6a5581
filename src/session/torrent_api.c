/* The public functions on torrents. Any thread may be in here. */
#include "base/error.h"
#include "base/memory.h"
#include "session/session.h"
#include "storage/selection.h"

enum {
    DEFAULT_MAX_PEERS = 200,
    DEFAULT_UPLOAD_SLOTS = 8,
};

bt_torrent_options bt_torrent_defaults(void)
{
    return (bt_torrent_options){.folder = ".",
                                .strategy = BT_STRATEGY_RAREST,
                                .max_peers = DEFAULT_MAX_PEERS,
                                .upload_slots = DEFAULT_UPLOAD_SLOTS};
}

const char *bt_state_name(bt_state state)
{
    static const char *const NAMES[] = {
        [BT_STATE_CHECKING] = "checking",       [BT_STATE_WAITING] = "waiting",
        [BT_STATE_DOWNLOADING] = "downloading", [BT_STATE_SEEDING] = "seeding",
        [BT_STATE_PAUSED] = "paused",           [BT_STATE_FINISHED] = "finished",
        [BT_STATE_FAILED] = "failed",           [BT_STATE_FETCHING] = "fetching",
    };
    return (size_t)state < COUNT_OF(NAMES) ? NAMES[state] : "unknown";
}

const char *bt_stuck_name(bt_stuck stuck)
{
    static const char *const NAMES[] = {
        [BT_STUCK_NOT] = "not",
        [BT_STUCK_TRACKERS_FAILED] = "trackers_failed",
        [BT_STUCK_NO_PEERS] = "no_peers",
        [BT_STUCK_UNREACHABLE] = "unreachable",
        [BT_STUCK_CHOKED] = "choked",
        [BT_STUCK_MISSING_PIECES] = "missing_pieces",
        [BT_STUCK_SILENT] = "silent",
        [BT_STUCK_WAITING] = "waiting",
        [BT_STUCK_NO_METADATA] = "no_metadata",
    };
    return (size_t)stuck < COUNT_OF(NAMES) ? NAMES[stuck] : "unknown";
}

static bool are_priorities(const bt_priority *priorities, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if ((unsigned)priorities[i] > BT_PRIORITY_HIGH)
            return false;
    return true;
}

static bt_status check_options(const bt_torrent_options *options, bt_error *error)
{
    if (!options->folder || !options->folder[0])
        return error_set(error, BT_INVALID, "the output folder has no name");
    if ((unsigned)options->strategy > BT_STRATEGY_SEQUENTIAL)
        return error_set(error, BT_INVALID, "%u is no strategy", (unsigned)options->strategy);
    if (options->priorities && !are_priorities(options->priorities, options->priority_count))
        return error_set(error, BT_INVALID, "a file has an unknown priority");
    if (options->max_peers == 0 || options->upload_slots == 0)
        return error_set(error, BT_INVALID, "peers and upload slots must each be at least 1");
    if (options->wait_seeders + (uint64_t)options->wait_leechers > options->max_peers)
        return error_set(error, BT_INVALID, "cannot wait for more peers than the limit of %u",
                         options->max_peers);
    if (!(options->seed_ratio >= 0) || options->seed_time_ms < 0 || options->stall_timeout_ms < 0)
        return error_set(error, BT_INVALID, "a seeding goal or stall timeout cannot be negative");
    return BT_OK;
}

static bt_status enlist(bt_session *session, bt_metainfo *metainfo, const bt_magnet *magnet,
                        const bt_torrent_options *options, bt_torrent_id *id, bt_error *error)
{
    const bt_metainfo_facts *facts = magnet ? NULL : bt_metainfo_describe(metainfo);
    const uint8_t *info_hash = magnet ? magnet->info_hash : facts->info_hash;
    for (size_t i = 0; i < session->torrent_count; i++) {
        const torrent *t = session->torrents[i];
        if (!t->removed && memcmp(t->info_hash, info_hash, BT_HASH_SIZE) == 0) {
            *id = t->id;
            return error_set(error, BT_DUPLICATE, "\"%s\" has already been added",
                             magnet ? magnet->name : facts->name);
        }
    }
    torrent *t;
    bt_status status =
        torrent_new(&session->services, session->last_id + 1, metainfo, magnet, options, &t, error);
    if (status != BT_OK)
        return status;
    session->torrents = memory_grow(session->torrents, &session->torrent_capacity,
                                    session->torrent_count + 1, sizeof(torrent *));
    session->torrents[session->torrent_count++] = t;
    *id = ++session->last_id;
    return BT_OK;
}

static bt_status add(bt_session *session, bt_metainfo *metainfo, const bt_magnet *magnet,
                     const bt_torrent_options *options, bt_torrent_id *id, bt_error *error)
{
    bt_status status = check_options(options, error);
    if (status != BT_OK)
        return status;
    mutex_lock(&session->lock);
    status = enlist(session, metainfo, magnet, options, id, error);
    mutex_unlock(&session->lock);
    reactor_wake(session->services.commons.reactor);
    return status;
}

bt_status bt_torrent_add(bt_session *session, bt_metainfo *metainfo,
                         const bt_torrent_options *options, bt_torrent_id *id, bt_error *error)
{
    return add(session, metainfo, NULL, options, id, error);
}

bt_status bt_torrent_add_magnet(bt_session *session, const bt_magnet *magnet,
                                const bt_torrent_options *options, bt_torrent_id *id,
                                bt_error *error)
{
    return add(session, NULL, magnet, options, id, error);
}

static int compare_id(const void *id, const void *item)
{
    bt_torrent_id wanted = *(const bt_torrent_id *)id;
    const torrent *t = *(torrent *const *)item;
    return (wanted > t->id) - (wanted < t->id);
}

/* The session's lock is held. */
static torrent *find(const bt_session *session, bt_torrent_id id)
{
    if (session->torrent_count == 0)
        return NULL;
    torrent **found =
        bsearch(&id, session->torrents, session->torrent_count, sizeof(torrent *), compare_id);
    return found && !(*found)->removed ? *found : NULL;
}

static bool command(bt_session *session, bt_torrent_id id, torrent_command what)
{
    mutex_lock(&session->lock);
    torrent *t = find(session, id);
    if (t)
        torrent_give_command(t, what);
    mutex_unlock(&session->lock);
    return t != NULL;
}

bool bt_torrent_pause(bt_session *session, bt_torrent_id id)
{
    return command(session, id, COMMAND_PAUSE);
}

bool bt_torrent_resume(bt_session *session, bt_torrent_id id)
{
    return command(session, id, COMMAND_RESUME);
}

bool bt_torrent_remove(bt_session *session, bt_torrent_id id)
{
    return command(session, id, COMMAND_REMOVE);
}

static bool send_on_errand(bt_session *session, bt_torrent_id id, torrent_errand errand)
{
    mutex_lock(&session->lock);
    torrent *t = find(session, id);
    if (t)
        t->errands[errand] = true;
    mutex_unlock(&session->lock);
    reactor_wake(session->services.commons.reactor);
    return t != NULL;
}

bool bt_torrent_delete(bt_session *session, bt_torrent_id id)
{
    return send_on_errand(session, id, ERRAND_DELETE) && command(session, id, COMMAND_REMOVE);
}

bool bt_torrent_verify(bt_session *session, bt_torrent_id id)
{
    return send_on_errand(session, id, ERRAND_VERIFY);
}

bool bt_torrent_reannounce(bt_session *session, bt_torrent_id id)
{
    return send_on_errand(session, id, ERRAND_REANNOUNCE);
}

bool bt_torrent_set_limits(bt_session *session, bt_torrent_id id, uint64_t upload_limit,
                           uint64_t download_limit)
{
    mutex_lock(&session->lock);
    torrent *t = find(session, id);
    if (t)
        swarm_set_limits(t->swarm, upload_limit, download_limit);
    mutex_unlock(&session->lock);
    return t != NULL;
}

bt_peer_stats *bt_torrent_peers(bt_session *session, bt_torrent_id id, size_t *count)
{
    *count = 0;
    mutex_lock(&session->lock);
    torrent *t = find(session, id);
    bt_peer_stats *peers = t ? swarm_snapshot_peers(t->swarm, count) : NULL;
    mutex_unlock(&session->lock);
    return peers;
}

/* Returns the torrent with the session's lock and its own held, or NULL with neither. */
static torrent *hold(bt_session *session, bt_torrent_id id)
{
    mutex_lock(&session->lock);
    torrent *t = find(session, id);
    if (t)
        mutex_lock(&t->lock);
    else
        mutex_unlock(&session->lock);
    return t;
}

static void let_go(bt_session *session, torrent *t)
{
    mutex_unlock(&t->lock);
    mutex_unlock(&session->lock);
}

bool bt_torrent_snapshot(bt_session *session, bt_torrent_id id, bt_torrent_stats *stats)
{
    torrent *t = hold(session, id);
    if (!t)
        return false;
    *stats = t->published;
    let_go(session, t);
    return true;
}

bt_metainfo *bt_torrent_metainfo(bt_session *session, bt_torrent_id id)
{
    torrent *t = hold(session, id);
    if (!t)
        return NULL;
    bt_metainfo *metainfo = t->metainfo ? bt_metainfo_retain(t->metainfo) : NULL;
    let_go(session, t);
    return metainfo;
}

bool bt_torrent_set_priorities(bt_session *session, bt_torrent_id id, const bt_priority *priorities,
                               size_t count)
{
    torrent *t = are_priorities(priorities, count) ? hold(session, id) : NULL;
    if (!t)
        return false;
    bool fits = t->facts && t->facts->file_count == count;
    if (fits) {
        memcpy(t->priorities, priorities, count * sizeof *priorities);
        t->priorities_changed = true;
    }
    let_go(session, t);
    reactor_wake(session->services.commons.reactor);
    return fits;
}

bt_file_stats *bt_torrent_files(bt_session *session, bt_torrent_id id, size_t *count)
{
    *count = 0;
    torrent *t = hold(session, id);
    if (!t)
        return NULL;
    *count = t->facts ? t->facts->file_count : 0;
    bt_file_stats *files = memory_new(*count, sizeof *files);
    if (t->facts)
        selection_count_done(t->facts, &t->have, files);
    for (size_t i = 0; i < *count; i++)
        files[i].priority = t->priorities[i];
    let_go(session, t);
    return files;
}

uint8_t *bt_torrent_pieces(bt_session *session, bt_torrent_id id, size_t *size)
{
    *size = 0;
    torrent *t = hold(session, id);
    if (!t)
        return NULL;
    *size = bitfield_span(&t->have).size;
    uint8_t *pieces = *size ? memory_copy(t->have.bytes, *size) : NULL;
    let_go(session, t);
    return pieces;
}

bt_tracker_stats *bt_torrent_trackers(bt_session *session, bt_torrent_id id, size_t *count)
{
    *count = 0;
    torrent *t = hold(session, id);
    if (!t)
        return NULL;
    bt_tracker_stats *trackers =
        t->announcer ? announcer_snapshot(t->announcer, clock_now(), count) : NULL;
    let_go(session, t);
    return trackers;
}
