/* Speed limits and seeding goals, which the session and each torrent have under different names. */
#pragma once

#include <bittorrent/collection.h>

#include <jansson.h>

enum {
    QUOTAS_SPEED_UNIT_BYTES = 1000,
    QUOTAS_TIME_UNIT_S = 60,
};

/* The rows of a parameter table for one torrent's own. */
#define QUOTAS_TORRENT_PARAMETERS                                                                  \
    {"uploadLimit", PARAMETER_COUNT}, {"uploadLimited", PARAMETER_FLAG},                           \
        {"downloadLimit", PARAMETER_COUNT}, {"downloadLimited", PARAMETER_FLAG},                   \
        {"seedRatioLimit", PARAMETER_RATIO}, {"seedRatioMode", PARAMETER_MODE},                    \
        {"seedIdleLimit", PARAMETER_COUNT}, {"seedIdleMode", PARAMETER_MODE},                      \
        {"seedTimeLimit", PARAMETER_COUNT},                                                        \
    {                                                                                              \
        "seedTimeMode", PARAMETER_MODE                                                             \
    }

/* Each reads checked arguments, and returns the BT_SET_ flags of those that were there. */
unsigned quotas_read_torrent(const json_t *arguments, bt_entry_settings *out);
unsigned quotas_read_session(const json_t *arguments, bt_settings *out);

json_t *quotas_speed(const bt_limit *limit);
json_t *quotas_minutes(const bt_goal *goal);
