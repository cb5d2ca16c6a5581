#include "rpc/quotas.h"

#include "rpc/parameters.h"
#include "rpc/value.h"

#include <math.h>
#include <string.h>

typedef struct {
    const char *value;
    const char *switched_by;
} pair;

typedef struct {
    pair upload, download, goals[BT_GOAL_COUNT];
    bool has_modes; /* else a goal is switched by a flag */
} vocabulary;

static const vocabulary TORRENT = {
    {"uploadLimit", "uploadLimited"},
    {"downloadLimit", "downloadLimited"},
    {{"seedRatioLimit", "seedRatioMode"},
     {"seedIdleLimit", "seedIdleMode"},
     {"seedTimeLimit", "seedTimeMode"}},
    true,
};

static const vocabulary SESSION = {
    {"speed-limit-up", "speed-limit-up-enabled"},
    {"speed-limit-down", "speed-limit-down-enabled"},
    {{"seedRatioLimit", "seedRatioLimited"},
     {"idle-seeding-limit", "idle-seeding-limit-enabled"},
     {"seed-time-limit", "seed-time-limit-enabled"}},
    false,
};

static unsigned present(const json_t *arguments, pair names, unsigned value, unsigned switched)
{
    return (json_object_get(arguments, names.value) ? value : 0) |
           (json_object_get(arguments, names.switched_by) ? switched : 0);
}

static bt_limit read_limit(const json_t *arguments, pair names)
{
    return (bt_limit){
        .enabled = parameters_flag(arguments, names.switched_by, false),
        .rate = (uint64_t)parameters_number(arguments, names.value, 0) * QUOTAS_SPEED_UNIT_BYTES,
    };
}

static unsigned read_all(const json_t *arguments, const vocabulary *words, bt_entry_settings *out)
{
    out->upload_limit = read_limit(arguments, words->upload);
    out->download_limit = read_limit(arguments, words->download);
    unsigned fields =
        present(arguments, words->upload, BT_SET_UPLOAD_RATE, BT_SET_UPLOAD_ENABLED) |
        present(arguments, words->download, BT_SET_DOWNLOAD_RATE, BT_SET_DOWNLOAD_ENABLED);
    for (unsigned kind = 0; kind < BT_GOAL_COUNT; kind++) {
        pair names = words->goals[kind];
        bt_goal *goal = &out->goals[kind];
        goal->value = parameters_number(arguments, names.value, 0) *
                      (kind == BT_GOAL_RATIO ? 1 : QUOTAS_TIME_UNIT_S);
        if (words->has_modes)
            goal->mode = (bt_goal_mode)parameters_number(arguments, names.switched_by, 0);
        else
            goal->mode =
                parameters_flag(arguments, names.switched_by, false) ? BT_GOAL_OWN : BT_GOAL_NONE;
        fields |= present(arguments, names, BT_SET_GOAL_VALUE, BT_SET_GOAL_MODE) << kind;
    }
    return fields;
}

unsigned quotas_read_torrent(const json_t *arguments, bt_entry_settings *out)
{
    return read_all(arguments, &TORRENT, out);
}

unsigned quotas_read_session(const json_t *arguments, bt_settings *out)
{
    bt_entry_settings read;
    unsigned fields = read_all(arguments, &SESSION, &read);
    out->upload_limit = read.upload_limit;
    out->download_limit = read.download_limit;
    memcpy(out->goals, read.goals, sizeof read.goals);
    return fields;
}

json_t *quotas_speed(const bt_limit *limit)
{
    return value_count((limit->rate + QUOTAS_SPEED_UNIT_BYTES / 2) / QUOTAS_SPEED_UNIT_BYTES);
}

json_t *quotas_minutes(const bt_goal *goal)
{
    return json_integer(llround(ceil(goal->value / QUOTAS_TIME_UNIT_S)));
}
