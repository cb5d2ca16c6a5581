/* The options of every command that opens a session, and what they ask of it. They have a folder
 * of their own because the tracker links src/options, and no engine.
 *
 * A command leaves NETWORK_OPTION_COUNT rows free in its table, and fills them with
 * `[FIRST] = NETWORK_OPTION_ROWS`. */
#pragma once

#include "options/option.h"

#include <bittorrent/collection.h>

enum {
    NETWORK_PEERS_MAX = 10000
};

/* In the order of the rows. */
enum {
    NETWORK_PORT,
    NETWORK_BIND,
    NETWORK_MAX_PEERS,
    NETWORK_UPLOAD_LIMIT,
    NETWORK_DOWNLOAD_LIMIT,
    NETWORK_ENCRYPTION,
    NETWORK_NO_PORTMAP,
    NETWORK_NO_DHT,
    NETWORK_DHT_BOOTSTRAP,
    NETWORK_NO_PEX,
    NETWORK_NO_LSD,
    NETWORK_OPTION_COUNT,
};

extern const char *const NETWORK_ENCRYPTIONS[];

/* clang-format off */
#define NETWORK_OPTION_ROWS \
    {.heading = "Network", .name = "port", .letter = 'p', .kind = OPTION_WHOLE, \
     .placeholder = "N", .maximum = UINT16_MAX, \
     .help = "the port to listen on; 0 takes any (default: a free one from 6881 to 6889, " \
             "else any)"}, \
    {.name = "bind", .kind = OPTION_NAME, .placeholder = "ADDRESS", \
     .help = "the address or interface for every socket"}, \
    {.name = "max-peers", .kind = OPTION_WHOLE, .placeholder = "N", .minimum = 1, \
     .maximum = NETWORK_PEERS_MAX, \
     .help = "the most connections (default 200 a torrent, 1000 in all)"}, \
    {.name = "upload-limit", .letter = 'u', .kind = OPTION_RATE, .placeholder = "RATE", \
     .help = "the most to send, over all peers; 0 is no limit"}, \
    {.name = "download-limit", .letter = 'd', .kind = OPTION_RATE, .placeholder = "RATE", \
     .help = "the most to receive, over all peers; 0 is no limit"}, \
    {.name = "encryption", .kind = OPTION_CHOICE, .placeholder = "MODE", \
     .choices = NETWORK_ENCRYPTIONS, \
     .help = "allow (the default) and prefer take both kinds of peer, and prefer dials " \
             "encrypted first; require and off take one kind only"}, \
    {.name = "no-portmap", .help = "do not ask the router to forward the port"}, \
    {.heading = "Finding peers", .name = "no-dht", .help = "stay out of the DHT"}, \
    {.name = "dht-bootstrap", .kind = OPTION_PEER, .placeholder = "HOST:PORT", .repeats = true, \
     .help = "join the DHT here, in place of the usual routers; may be repeated"}, \
    {.name = "no-pex", .help = "exchange no addresses with peers"}, \
    {.name = "no-lsd", .help = "do not look for peers on the local network"}

/* For commands that take their torrents from the command line. */
#define NETWORK_PEER_ROW \
    {.name = "peer", .kind = OPTION_PEER, .placeholder = "HOST:PORT", .repeats = true, \
     .help = "dial this peer too; may be repeated"}
/* clang-format on */

/* In all of these, `values` begins at the first of the rows. */

/* Returns NULL if the options agree with each other. */
const char *network_options_contradiction(const option_value *values);

/* The result borrows from `values`. Free it with network_options_free(). The DHT's nodes are kept
 * in `state_folder`, or in the user's own if that is NULL. */
bt_session_options network_options_read(const option_value *values, const char *state_folder);
void network_options_free(bt_session_options *options);

/* Makes the limits that were given replace those that the collection has stored. */
void network_options_limit(const option_value *values, bt_collection_options *c);

/* The user's folder for this program's state, followed by `leaf`; or NULL if there is no home.
 * The caller frees it. */
char *network_options_state_path(const char *leaf);
