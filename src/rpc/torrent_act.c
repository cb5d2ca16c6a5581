/* The methods that take nothing but torrents. */
#include "rpc/ids.h"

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
    bool backwards = call->variant == BT_ACTION_QUEUE_TOP || call->variant == BT_ACTION_QUEUE_DOWN;
    return parameters_check(call->arguments, IDS, &call->error) ?: ids_visit(call, backwards, act);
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
