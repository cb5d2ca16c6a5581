/* What the methods work on. Any thread may run a method. */
#pragma once

#include "base/thread.h"
#include "rpc/recent.h"
#include "rpc/server.h"

typedef struct {
    bt_session *session;
    bt_collection *collection;
    char *bind; /* or NULL */
    char *state_folder;
    bt_session_options session_options; /* without its strings */
    const char *session_id;
    recent *recent;
    mutex choosing; /* from reading a torrent's file priorities to setting them */
    atomic_int loading_count;
    atomic_bool stopping;
    atomic_bool close_requested;
} backend;

/* `session_id` must outlast it. */
backend *backend_new(const rpc_server_options *options, const char *session_id);
void backend_free(backend *b);
