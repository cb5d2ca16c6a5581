#include "rpc/fields.h"

#include "base/bytes.h"
#include "base/memory.h"
#include "rpc/details.h"
#include "rpc/quotas.h"
#include "rpc/value.h"

enum {
    LOCAL_ERROR = 3,
    ETA_NONE = -1,
    ETA_UNKNOWN = -2,
};

static const int STATUS_CODES[] = {
    [BT_ENTRY_PAUSED] = 0,   [BT_ENTRY_FINISHED] = 0,    [BT_ENTRY_FAILED] = 0,
    [BT_ENTRY_CHECKING] = 2, [BT_ENTRY_QUEUED] = 3,      [BT_ENTRY_FETCHING] = 4,
    [BT_ENTRY_SEEDING] = 6,  [BT_ENTRY_DOWNLOADING] = 4,
};

static uint64_t bytes_left(const bt_entry *e)
{
    return e->stats.wanted_size - MIN(e->stats.wanted_done, e->stats.wanted_size);
}

static json_t *share_done(const bt_entry *e)
{
    return e->stats.complete ? json_real(1)
                             : value_share(e->stats.wanted_done, e->stats.wanted_size);
}

static int64_t eta_seconds(const bt_entry *e)
{
    if (e->status != BT_ENTRY_DOWNLOADING && e->status != BT_ENTRY_FETCHING)
        return ETA_NONE;
    /* Clients read it into 32 bits. */
    return e->stats.eta_ms < 0 ? ETA_UNKNOWN : MIN(e->stats.eta_ms / SECOND_MS, INT32_MAX);
}

static bool is_stuck(const bt_entry *e)
{
    return e->stats.stuck != BT_STUCK_NOT &&
           (e->status == BT_ENTRY_DOWNLOADING || e->status == BT_ENTRY_FETCHING);
}

typedef enum {
    SENDING,
    GETTING,
    WEB_SEEDING,
} activity;

static json_t *count_peers(view *v, activity wanted)
{
    uint64_t count = 0;
    for (size_t i = 0; i < view_load_peers(v); i++) {
        const bt_peer_stats *peer = &v->peers[i];
        const bool does[] = {
            [SENDING] = !peer->web_seed && peer->interesting && !peer->choking_us,
            [GETTING] = !peer->web_seed && peer->interested_in_us && !peer->choked,
            [WEB_SEEDING] = peer->web_seed && peer->download_rate > 0,
        };
        count += does[wanted];
    }
    return value_count(count);
}

/* A lower bound, since snapshots tell how many pieces a peer has and not which. */
static uint64_t bytes_available(view *v)
{
    const bt_torrent_stats *stats = &v->entry->stats;
    uint64_t best = 0;
    for (size_t i = 0; i < view_load_peers(v); i++)
        best = MAX(best, v->peers[i].web_seed ? stats->piece_count : v->peers[i].pieces);
    uint64_t lacking =
        (stats->piece_count - MIN(best, stats->piece_count)) * view_facts(v)->piece_length;
    return bytes_left(v->entry) - MIN(lacking, bytes_left(v->entry));
}

static json_t *magnet_link(view *v)
{
    view_facts(v);
    if (!v->metainfo)
        return value_text(v->entry->magnet);
    char *link = bt_metainfo_magnet(v->metainfo);
    json_t *string = value_text(link);
    free(link);
    return string;
}

/* Each row is a name and its value, for the view `v` and its entry `e`. */
/* clang-format off */
#define FIELDS(X) \
    X(activityDate,        json_integer(e->activity_date)) \
    X(addedDate,           json_integer(e->added_date)) \
    X(bandwidthPriority,   json_integer(0)) \
    X(comment,             value_text(view_facts(v)->comment)) \
    X(corruptEver,         value_count(e->stats.corrupt)) \
    X(creator,             value_text(view_facts(v)->created_by)) \
    X(dateCreated,         json_integer(view_facts(v)->creation_date)) \
    X(desiredAvailable,    value_count(bytes_available(v))) \
    X(doneDate,            json_integer(e->done_date)) \
    X(downloadDir,         value_path(e->folder)) \
    X(downloadLimit,       quotas_speed(&e->settings.download_limit)) \
    X(downloadLimited,     json_boolean(e->settings.download_limit.enabled)) \
    X(downloadedEver,      value_count(e->stats.downloaded)) \
    X(error,               json_integer(e->status == BT_ENTRY_FAILED ? LOCAL_ERROR : 0)) \
    X(errorString,         value_text(e->status == BT_ENTRY_FAILED ? e->stats.error.message : "")) \
    X(eta,                 json_integer(eta_seconds(e))) \
    X(fileCount,           value_count(view_facts(v)->file_count)) \
    X(fileStats,           details_each_file(v, details_file_stats)) \
    X(files,               details_each_file(v, details_file)) \
    X(hashString,          json_string(e->info_hash_hex)) \
    X(haveUnchecked,       json_integer(0)) \
    X(haveValid,           value_count(e->stats.done_size)) \
    X(honorsSessionLimits, json_true()) \
    X(id,                  json_integer(e->id)) \
    X(isFinished,          json_boolean(e->status == BT_ENTRY_FINISHED)) \
    X(isPrivate,           json_boolean(view_facts(v)->is_private)) \
    X(isStalled,           json_boolean(is_stuck(e))) \
    X(labels,              details_labels(v)) \
    X(leftUntilDone,       value_count(bytes_left(e))) \
    X(log,                 details_log(v)) \
    X(magnetLink,          magnet_link(v)) \
    X(metadataPercentComplete, json_real(e->has_metadata)) \
    X(name,                e->has_metadata ? value_path(e->name) : value_text(e->name)) \
    X(peers,               details_peers(v)) \
    X(peersConnected,      json_integer(e->stats.peers)) \
    X(peersGettingFromUs,  count_peers(v, GETTING)) \
    X(peersKnown,          json_integer(e->stats.peers_known)) \
    X(peersSendingToUs,    count_peers(v, SENDING)) \
    X(percentComplete,     value_share(e->stats.done_size, e->stats.total_size)) \
    X(percentDone,         share_done(e)) \
    X(pieceCount,          json_integer(e->stats.piece_count)) \
    X(pieceSize,           json_integer(view_facts(v)->piece_length)) \
    X(pieces,              details_pieces(v)) \
    X(priorities,          details_each_file(v, details_priority)) \
    X(queuePosition,       json_integer(e->queue_position)) \
    X(rateDownload,        value_count(e->stats.download_rate)) \
    X(rateUpload,          value_count(e->stats.upload_rate)) \
    X(recheckProgress,     value_share(e->status == BT_ENTRY_CHECKING ? e->stats.checked_size : 0, \
                                       e->stats.total_size)) \
    X(secondsDownloading,  json_integer(e->stats.download_ms / SECOND_MS)) \
    X(secondsSeeding,      json_integer(e->stats.seed_ms / SECOND_MS)) \
    X(seedIdleLimit,       quotas_minutes(&e->settings.goals[BT_GOAL_IDLE])) \
    X(seedIdleMode,        json_integer(e->settings.goals[BT_GOAL_IDLE].mode)) \
    X(seedRatioLimit,      json_real(e->settings.goals[BT_GOAL_RATIO].value)) \
    X(seedRatioMode,       json_integer(e->settings.goals[BT_GOAL_RATIO].mode)) \
    X(seedTimeLimit,       quotas_minutes(&e->settings.goals[BT_GOAL_TIME])) \
    X(seedTimeMode,        json_integer(e->settings.goals[BT_GOAL_TIME].mode)) \
    X(sizeWhenDone,        value_count(e->stats.wanted_size)) \
    X(source,              value_text(view_facts(v)->source)) \
    X(startDate,           json_integer(e->started_date)) \
    X(status,              json_integer(STATUS_CODES[e->status])) \
    X(stuck,               json_string(is_stuck(e) ? bt_stuck_name(e->stats.stuck) : "")) \
    X(stuckString,         value_text(is_stuck(e) ? e->stats.stuck_text : "")) \
    X(totalSize,           value_count(e->stats.total_size)) \
    X(trackerStats,        details_trackers(v, true)) \
    X(trackers,            details_trackers(v, false)) \
    X(uploadLimit,         quotas_speed(&e->settings.upload_limit)) \
    X(uploadLimited,       json_boolean(e->settings.upload_limit.enabled)) \
    X(uploadRatio,         json_real(e->ratio)) \
    X(uploadedEver,        value_count(e->stats.uploaded)) \
    X(wanted,              details_each_file(v, details_wanted)) \
    X(webseeds,            details_web_seeds(v)) \
    X(webseedsSendingToUs, count_peers(v, WEB_SEEDING))
/* clang-format on */

#define READER(name, value)                                                                        \
    static json_t *read_##name(view *v)                                                            \
    {                                                                                              \
        __attribute__((unused)) const bt_entry *e = v->entry;                                      \
        return value;                                                                              \
    }
FIELDS(READER)

/* No torrent has a limit of its own that a client could set, so this is the session's. */
static json_t *read_peer_limit(view *v)
{
    return json_integer(v->backend->session_options.max_peers);
}

#define ROW(name, value) {#name, read_##name},
static const field TABLE[] = {
    {"file-count", read_fileCount}, {"peer-limit", read_peer_limit}, FIELDS(ROW)};

const field *fields_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(TABLE); i++) {
        if (strcmp(TABLE[i].name, name) == 0)
            return &TABLE[i];
    }
    return NULL;
}
