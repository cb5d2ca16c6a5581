/* The web server of a running client: Transmission's RPC at /transmission/rpc, and the page at /.
 *
 * It answers on a thread of its own, and uses one more for each slow request. Link
 * src/httpd, src/options and $(CLIENT_ASSETS) with it. */
#pragma once

#include <bittorrent/collection.h>

typedef struct rpc_server rpc_server;

/* Strings are copied. */
typedef struct {
    const char *listen; /* as option_listen_address() reads it; port 0 takes any */
    bt_session *session;
    bt_collection *collection;
    const char *username;     /* NULL or "" takes any name */
    const char *password;     /* NULL or "" asks for none */
    const char *const *hosts; /* names that a Host header may give, beside localhost */
    size_t host_count;
    const char *bind; /* as in bt_session_options, for fetching torrents; or NULL */
    /* What the session was opened with, for session-get to report. NULL stands for the defaults. */
    const bt_session_options *session_options;
    const char *state_folder; /* reported as config-dir; or NULL */
} rpc_server_options;

/* Fails with BT_INVALID for a malformed `listen`, or one that is not loopback and has no password;
 * with BT_NETWORK if it cannot listen there; or with BT_SYSTEM. */
bt_status rpc_server_start(const rpc_server_options *options, rpc_server **out, bt_error *error);

uint16_t rpc_server_port(const rpc_server *server);

/* Where a browser on this machine finds the page, such as "http://127.0.0.1:9091/". */
const char *rpc_server_url(const rpc_server *server);

/* Whether a client has sent session-close. The server then calls bt_session_wake(), and the main
 * loop should look here and shut down. */
bool rpc_server_close_requested(const rpc_server *server);

/* Cancels fetches and drops every connection. Call it before closing the collection. Takes NULL. */
void rpc_server_stop(rpc_server *server);
