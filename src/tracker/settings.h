/* The tracker's options, and what the command line and the config file ask for with them. */
#pragma once

#include "options/arguments.h"
#include "tracker/cluster/broker.h"
#include "tracker/registry.h"

#include <bittorrent/error.h>

extern const syntax SETTINGS_SYNTAX;

/* The paths belong to the arguments. */
typedef struct {
    endpoint http; /* an IP of all zeros is every address of both families */
    endpoint udp;
    const char *database_path;
    const char *list_path; /* these three may be NULL */
    const char *log_path;
    char *token;
    endpoint *proxies;
    size_t proxy_count;
    bool allow_ip;
    bool verbose;
    registry_settings registry;
    broker_settings broker;    /* without URLs, the tracker is alone */
    endpoint multicast;        /* port 0 is none */
    uint64_t stream_bytes_max; /* 0 is the default */
    bool ephemeral;
} settings;

/* Reads the config file and the token's file too, if they are named. Fails with BT_INVALID.
 * Free the settings either way. */
bt_status settings_read(arguments *a, settings *out, bt_error *error);
void settings_free(settings *s);
