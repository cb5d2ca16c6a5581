#include "rpc/backend.h"

#include "base/memory.h"

backend *backend_new(const rpc_server_options *options, const char *session_id)
{
    backend *b = memory_new(1, sizeof *b);
    b->session = options->session;
    b->collection = options->collection;
    b->bind = memory_copy_text(options->bind);
    b->state_folder = memory_copy_text(options->state_folder ?: "");
    b->session_options =
        options->session_options ? *options->session_options : bt_session_defaults();
    b->session_id = session_id;
    b->recent = recent_new();
    mutex_init(&b->choosing);
    return b;
}

void backend_free(backend *b)
{
    mutex_destroy(&b->choosing);
    recent_free(b->recent);
    free(b->state_folder);
    free(b->bind);
    free(b);
}
