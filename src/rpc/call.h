/* One call of a method, and the methods themselves. */
#pragma once

#include "rpc/backend.h"
#include "rpc/parameters.h"

typedef struct {
    backend *backend;
    json_t *arguments;  /* an object */
    json_t *reply;      /* the object to fill */
    int variant;        /* from the table of methods, for a function that serves several */
    uint32_t queue_end; /* in a move by one place: the last position that a torrent can reach */
    bt_error error;
} rpc_call;

/* Checks its own arguments. On failure the error's message is the call's result. */
typedef bt_status rpc_method(rpc_call *call);

rpc_method torrent_get;
rpc_method torrent_set;
rpc_method torrent_add, torrent_inspect;
rpc_method torrent_act, torrent_nudge; /* the variant is a bt_action */
rpc_method torrent_remove, torrent_reannounce;
rpc_method session_get, session_set, session_stats, session_close, session_free_space;
