/* The daemon's options, which are also the keys of its config file, and what they ask for. */
#pragma once

#include "cli/web.h"
#include "options/engine/network_options.h"

enum {
    DAEMON_STATE,
    DAEMON_OUTPUT,
    DAEMON_WATCH,
    DAEMON_CONFIG,
    DAEMON_SPARSE,
    DAEMON_WEB,
    DAEMON_PASSWORD = DAEMON_WEB + WEB_OPTION_COUNT,
    DAEMON_NETWORK,
    DAEMON_PEER = DAEMON_NETWORK + NETWORK_OPTION_COUNT,
    DAEMON_QUEUE_SIZE,
    DAEMON_SEED_RATIO,
    DAEMON_SEED_TIME,
    DAEMON_SEED_IDLE,
    DAEMON_UPLOAD_SLOTS,
    DAEMON_LOG,
    DAEMON_NO_LOG,
    DAEMON_VERBOSE,
    DAEMON_QUIET,
    DAEMON_JSON,
};

extern const syntax DAEMON_SYNTAX;

/* Borrows from the values that it was read from. */
typedef struct {
    char *state_folder;
    char *log_path;           /* or NULL */
    const char *watch_folder; /* or NULL */
    bt_session_options session;
    bt_collection_options collection;
    web_options web;
} daemon_options;

/* Fails with BT_INVALID. Free `out` either way. */
bt_status daemon_options_read(const option_value *values, daemon_options *out, bt_error *error);
void daemon_options_free(daemon_options *options);
