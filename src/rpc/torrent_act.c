/* The methods that take nothing but torrents. */
#include "rpc/ids.h"

#include <stdlib.h>

static const parameter IDS[] = {{"ids", PARAMETER_IDS}, {0}};
static const parameter REMOVAL[] = {
    {"ids", PARAMETER_IDS}, {"delete-local-data", PARAMETER_FLAG}, {0}};

static bt_status act(rpc_call *call, const bt_entry *entry)
{
    bt_collection_act(call->backend->collection, entry->id, (bt_action)call->variant);
    return BT_OK;
}

bt_status torrent_act(rpc_call *call)
{
    /* Torrents that move together keep their order. */
    bool backwards = call->variant == BT_ACTION_QUEUE_TOP;
    return parameters_check(call->arguments, IDS, &call->error) ?: ids_visit(call, backwards, act);
}

/* One that can go no further holds back those behind it. */
static bt_status nudge(rpc_call *call, const bt_entry *entry)
{
    if (entry->queue_position != call->queue_end)
        return act(call, entry);
    call->queue_end =
        call->variant == BT_ACTION_QUEUE_UP ? call->queue_end + 1 : call->queue_end - 1;
    return BT_OK;
}

bt_status torrent_nudge(rpc_call *call)
{
    bool goes_down = call->variant == BT_ACTION_QUEUE_DOWN;
    size_t count;
    free(bt_collection_ids(call->backend->collection, &count));
    call->queue_end = goes_down ? (uint32_t)count - 1 : 0;
    return parameters_check(call->arguments, IDS, &call->error)
               ?: ids_visit(call, goes_down, nudge);
}

static bt_status remove_one(rpc_call *call, const bt_entry *entry)
{
    bool deletes = parameters_flag(call->arguments, "delete-local-data", false);
    if (bt_collection_act(call->backend->collection, entry->id,
                          deletes ? BT_ACTION_DELETE : BT_ACTION_REMOVE))
        recent_note_removal(call->backend->recent, entry->id, clock_now());
    return BT_OK;
}

bt_status torrent_remove(rpc_call *call)
{
    return parameters_check(call->arguments, REMOVAL, &call->error)
               ?: ids_visit(call, true, remove_one);
}

static bt_status reannounce(rpc_call *call, const bt_entry *entry)
{
    bt_torrent_reannounce(call->backend->session, entry->torrent);
    return BT_OK;
}

bt_status torrent_reannounce(rpc_call *call)
{
    return parameters_check(call->arguments, IDS, &call->error)
               ?: ids_visit(call, false, reannounce);
}
