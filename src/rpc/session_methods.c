/* The methods that are about no torrent. */
#include "base/error.h"
#include "base/memory.h"
#include "rpc/call.h"
#include "rpc/quotas.h"
#include "rpc/value.h"

#include <bittorrent/version.h>

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/statvfs.h>

/* Clients choose features by the first number, so it is that of the Transmission we speak like. */
#define VERSION "4.0.0 (bittorrent " BT_VERSION ")"

enum {
    RPC_VERSION = 17,
    RPC_VERSION_MINIMUM = 14,
};

static const parameter NOTHING[] = {{0}};
static const parameter FIELDS[] = {{"fields", PARAMETER_TEXTS}, {0}};
static const parameter PATH[] = {{"path", PARAMETER_PATH}, {0}};

static const parameter SETTINGS[] = {
    {"download-dir", PARAMETER_PATH},
    {"start-added-torrents", PARAMETER_FLAG},
    {"speed-limit-up", PARAMETER_COUNT},
    {"speed-limit-up-enabled", PARAMETER_FLAG},
    {"speed-limit-down", PARAMETER_COUNT},
    {"speed-limit-down-enabled", PARAMETER_FLAG},
    {"seedRatioLimit", PARAMETER_RATIO},
    {"seedRatioLimited", PARAMETER_FLAG},
    {"idle-seeding-limit", PARAMETER_COUNT},
    {"idle-seeding-limit-enabled", PARAMETER_FLAG},
    {"seed-time-limit", PARAMETER_COUNT},
    {"seed-time-limit-enabled", PARAMETER_FLAG},
    {"download-queue-size", PARAMETER_COUNT},
    {"download-queue-enabled", PARAMETER_FLAG},
    {"queue-stalled-minutes", PARAMETER_COUNT},
    {"queue-stalled-enabled", PARAMETER_FLAG},
    {0},
};

/* Features that we lack. Clients show nothing at all unless they are told so. */
static const char *const ALWAYS_FALSE[] = {
    "alt-speed-enabled",
    "alt-speed-time-enabled",
    "blocklist-enabled",
    "incomplete-dir-enabled",
    "peer-port-random-on-start",
    "rename-partial-files",
    "script-torrent-added-enabled",
    "script-torrent-done-enabled",
    "script-torrent-done-seeding-enabled",
    "seed-queue-enabled",
    "trash-original-torrent-files",
    "utp-enabled",
};
static const char *const ALWAYS_ZERO[] = {
    "alt-speed-down",     "alt-speed-up",   "alt-speed-time-begin", "alt-speed-time-end",
    "alt-speed-time-day", "blocklist-size", "cache-size-mb",        "seed-queue-size",
};

static const char *const ENCRYPTION_NAMES[] = {
    [BT_ENCRYPTION_ALLOW] = "tolerated",
    [BT_ENCRYPTION_PREFER] = "preferred",
    [BT_ENCRYPTION_REQUIRE] = "required",
    [BT_ENCRYPTION_OFF] = "tolerated",
};

static json_t *describe_units(void)
{
    return json_pack("{s:[ssss], s:i, s:[ssss], s:i, s:[ssss], s:i}", "speed-units", "kB/s", "MB/s",
                     "GB/s", "TB/s", "speed-bytes", QUOTAS_SPEED_UNIT_BYTES, "size-units", "kB",
                     "MB", "GB", "TB", "size-bytes", 1000, "memory-units", "KiB", "MiB", "GiB",
                     "TiB", "memory-bytes", 1024);
}

/* What no call can change. */
static json_t *describe_fixed(const backend *b)
{
    const bt_session_options *options = &b->session_options;
    const value_member members[] = {
        {"version", json_string(VERSION)},
        {"rpc-version", json_integer(RPC_VERSION)},
        {"rpc-version-minimum", json_integer(RPC_VERSION_MINIMUM)},
        {"rpc-version-semver", json_string("5.3.0")},
        {"session-id", json_string(b->session_id)},
        {"config-dir", value_path(b->state_folder)},
        {"units", describe_units()},
        {"peer-port", json_integer(bt_session_port(b->session))},
        {"peer-limit-global", json_integer(options->max_peers)},
        {"encryption", json_string(ENCRYPTION_NAMES[options->encryption])},
        {"dht-enabled", json_boolean(options->dht)},
        {"pex-enabled", json_boolean(options->pex)},
        {"lpd-enabled", json_boolean(options->lsd)},
        {"port-forwarding-enabled", json_boolean(options->portmap)},
    };
    json_t *fixed = value_object(members, COUNT_OF(members));
    for (size_t i = 0; i < COUNT_OF(ALWAYS_FALSE); i++)
        json_object_set_new(fixed, ALWAYS_FALSE[i], json_false());
    for (size_t i = 0; i < COUNT_OF(ALWAYS_ZERO); i++)
        json_object_set_new(fixed, ALWAYS_ZERO[i], json_integer(0));
    return fixed;
}

static json_t *describe_settings(const bt_settings *s)
{
    const bt_goal *goals = s->goals;
    const value_member members[] = {
        {"download-dir", value_path(s->folder)},
        {"start-added-torrents", json_boolean(!s->start_paused)},
        {"speed-limit-up", quotas_speed(&s->upload_limit)},
        {"speed-limit-up-enabled", json_boolean(s->upload_limit.enabled)},
        {"speed-limit-down", quotas_speed(&s->download_limit)},
        {"speed-limit-down-enabled", json_boolean(s->download_limit.enabled)},
        {"seedRatioLimit", json_real(goals[BT_GOAL_RATIO].value)},
        {"seedRatioLimited", json_boolean(goals[BT_GOAL_RATIO].mode == BT_GOAL_OWN)},
        {"idle-seeding-limit", quotas_minutes(&goals[BT_GOAL_IDLE])},
        {"idle-seeding-limit-enabled", json_boolean(goals[BT_GOAL_IDLE].mode == BT_GOAL_OWN)},
        {"seed-time-limit", quotas_minutes(&goals[BT_GOAL_TIME])},
        {"seed-time-limit-enabled", json_boolean(goals[BT_GOAL_TIME].mode == BT_GOAL_OWN)},
        {"download-queue-size", json_integer(s->queue_size)},
        {"download-queue-enabled", json_boolean(s->queue_enabled)},
        {"queue-stalled-minutes", quotas_minutes(&(bt_goal){.value = s->stall_seconds})},
        {"queue-stalled-enabled", json_boolean(s->stall_seconds > 0)},
    };
    return value_object(members, COUNT_OF(members));
}

bt_status session_get(rpc_call *call)
{
    if (parameters_check(call->arguments, FIELDS, &call->error) != BT_OK)
        return BT_INVALID;
    bt_settings settings;
    bt_collection_settings(call->backend->collection, &settings);
    json_t *all = describe_fixed(call->backend);
    json_object_update_new(all, describe_settings(&settings));
    const json_t *names = json_object_get(call->arguments, "fields");
    if (json_array_size(names) == 0)
        json_object_update(call->reply, all);
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i));
        if (json_object_get(all, name))
            json_object_set(call->reply, name, json_object_get(all, name));
    }
    json_decref(all);
    return BT_OK;
}

/* A client may send back all that it was given, so a fixed value passes if it is the same. */
static bt_status drop_fixed(rpc_call *call)
{
    json_t *fixed = describe_fixed(call->backend);
    bt_status status = BT_OK;
    const char *name;
    json_t *value;
    void *next;
    json_object_foreach_safe(call->arguments, next, name, value)
    {
        const json_t *present = json_object_get(fixed, name);
        if (json_equal(present, value))
            json_object_del(call->arguments, name);
        else if (strncmp(name, "script-", strlen("script-")) == 0)
            status = error_set(&call->error, BT_INVALID,
                               "scripts are refused: no request may make the daemon run a command");
        else if (present)
            status = error_set(&call->error, BT_INVALID,
                               "\"%s\" cannot be changed by a request; nothing was changed", name);
    }
    json_decref(fixed);
    return status;
}

static unsigned flag_if_given(const json_t *arguments, const char *name, unsigned flag)
{
    return json_object_get(arguments, name) ? flag : 0;
}

static unsigned read_stall(const json_t *arguments, bt_settings *s)
{
    double seconds = parameters_number(arguments, "queue-stalled-minutes", -1) * QUOTAS_TIME_UNIT_S;
    if (!parameters_flag(arguments, "queue-stalled-enabled", true))
        s->stall_seconds = 0;
    else if (seconds >= 0)
        s->stall_seconds = seconds < UINT32_MAX ? (uint32_t)seconds : UINT32_MAX;
    else if (s->stall_seconds == 0 && json_object_get(arguments, "queue-stalled-enabled"))
        s->stall_seconds = bt_collection_defaults().settings.stall_seconds;
    else
        return 0;
    return BT_SET_STALL_SECONDS;
}

bt_status session_set(rpc_call *call)
{
    json_t *arguments = call->arguments;
    if (drop_fixed(call) != BT_OK || parameters_check(arguments, SETTINGS, &call->error) != BT_OK)
        return BT_INVALID;
    bt_settings s;
    bt_collection_settings(call->backend->collection, &s);
    snprintf(s.folder, sizeof s.folder, "%s", parameters_text(arguments, "download-dir") ?: "");
    s.start_paused = !parameters_flag(arguments, "start-added-torrents", true);
    s.queue_enabled = parameters_flag(arguments, "download-queue-enabled", false);
    s.queue_size = (uint32_t)parameters_number(arguments, "download-queue-size", 0);
    unsigned fields = quotas_read_session(arguments, &s) | read_stall(arguments, &s) |
                      flag_if_given(arguments, "download-dir", BT_SET_FOLDER) |
                      flag_if_given(arguments, "start-added-torrents", BT_SET_START_PAUSED) |
                      flag_if_given(arguments, "download-queue-enabled", BT_SET_QUEUE_ENABLED) |
                      flag_if_given(arguments, "download-queue-size", BT_SET_QUEUE_SIZE);
    return bt_collection_configure(call->backend->collection, &s, fields, &call->error);
}

static json_t *describe_totals(const bt_totals *totals)
{
    const value_member members[] = {
        {"downloadedBytes", value_count(totals->downloaded)},
        {"uploadedBytes", value_count(totals->uploaded)},
        {"filesAdded", value_count(totals->torrents_added)},
        {"secondsActive", value_count(totals->seconds_active)},
        {"sessionCount", value_count(totals->runs)},
    };
    return value_object(members, COUNT_OF(members));
}

bt_status session_stats(rpc_call *call)
{
    if (parameters_check(call->arguments, FIELDS, &call->error) != BT_OK)
        return BT_INVALID;
    bt_collection_stats stats;
    bt_collection_statistics(call->backend->collection, &stats);
    const value_member members[] = {
        {"torrentCount", json_integer(stats.torrents)},
        {"activeTorrentCount", json_integer(stats.active)},
        {"pausedTorrentCount", json_integer(stats.paused)},
        {"downloadSpeed", value_count(stats.download_rate)},
        {"uploadSpeed", value_count(stats.upload_rate)},
        {"current-stats", describe_totals(&stats.current)},
        {"cumulative-stats", describe_totals(&stats.cumulative)},
        {"stateError", value_text(stats.state_error.status ? stats.state_error.message : "")},
    };
    json_object_update_new(call->reply, value_object(members, COUNT_OF(members)));
    return BT_OK;
}

bt_status session_close(rpc_call *call)
{
    if (parameters_check(call->arguments, NOTHING, &call->error) != BT_OK)
        return BT_INVALID;
    atomic_store(&call->backend->close_requested, true);
    bt_session_wake(call->backend->session);
    return BT_OK;
}

/* A download's folder is made when it is needed, on the disk of the nearest folder above it. */
static bool measure_disk(const char *path, struct statvfs *disk)
{
    char folder[BT_FOLDER_SIZE];
    snprintf(folder, sizeof folder, "%s", path);
    while (statvfs(*folder ? folder : "/", disk) != 0) {
        char *slash = strrchr(folder, '/');
        if (errno != ENOENT || !slash)
            return false;
        *slash = '\0';
    }
    return true;
}

bt_status session_free_space(rpc_call *call)
{
    if (parameters_check(call->arguments, PATH, &call->error) != BT_OK)
        return BT_INVALID;
    const char *path = parameters_text(call->arguments, "path");
    if (!path)
        return error_set(&call->error, BT_INVALID, "give \"path\": the folder to measure");
    struct statvfs disk;
    if (!measure_disk(path, &disk))
        return error_set(&call->error, BT_DISK, "cannot measure \"%s\": %m", path);
    json_object_set_new(call->reply, "path", json_string(path));
    json_object_set_new(call->reply, "size-bytes", value_count(disk.f_bavail * disk.f_frsize));
    json_object_set_new(call->reply, "total_size", value_count(disk.f_blocks * disk.f_frsize));
    return BT_OK;
}
