/* The torrents that a call's checked "ids" argument names. */
#pragma once

#include "rpc/call.h"

typedef struct {
    bt_entry_id *ids; /* ascending, each once; the caller frees it */
    size_t count;
    bool recently_active;
} id_list;

/* Leaves out those that do not exist. */
id_list ids_select(const rpc_call *call);

typedef bt_status ids_visitor(rpc_call *call, const bt_entry *entry);

/* Visits each, in the order of the queue or against it, until one fails. Fails with BT_NOT_FOUND
 * if the call names torrents and none of them exists. */
bt_status ids_visit(rpc_call *call, bool backwards, ids_visitor *visit);
