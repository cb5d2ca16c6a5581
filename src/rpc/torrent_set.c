#include "base/memory.h"
#include "rpc/choices.h"
#include "rpc/ids.h"
#include "rpc/quotas.h"

static const parameter PARAMETERS[] = {
    {"ids", PARAMETER_IDS},
    {"queuePosition", PARAMETER_COUNT},
    CHOICES_PARAMETERS,
    QUOTAS_TORRENT_PARAMETERS,
    {"bandwidthPriority", PARAMETER_ONLY_OFF},
    {"group", PARAMETER_ONLY_OFF},
    {"honorsSessionLimits", PARAMETER_ONLY_ON},
    {0},
};

static bt_status choose_files(rpc_call *call, const bt_entry *entry, bool only_checks)
{
    if (!choices_name_files(call))
        return BT_OK;
    backend *b = call->backend;
    mutex_lock(&b->choosing);
    size_t count = 0;
    bt_file_stats *files = bt_torrent_files(b->session, entry->torrent, &count);
    bt_priority *priorities = memory_new(count, sizeof *priorities);
    for (size_t i = 0; i < count; i++)
        priorities[i] = files[i].priority;
    bt_status status = choices_apply(call, true, priorities, count);
    if (status == BT_OK && !only_checks)
        status =
            bt_collection_set_priorities(b->collection, entry->id, priorities, count, &call->error);
    mutex_unlock(&b->choosing);
    free(priorities);
    free(files);
    return status;
}

static bt_status set_labels(rpc_call *call, bt_entry_id id)
{
    if (!json_object_get(call->arguments, "labels"))
        return BT_OK;
    size_t count;
    const char **labels = choices_labels(call, &count);
    bt_status status =
        bt_collection_set_labels(call->backend->collection, id, labels, count, &call->error);
    free(labels);
    return status;
}

static bt_status set_quotas(rpc_call *call, bt_entry_id id)
{
    bt_entry_settings settings;
    unsigned fields = quotas_read_torrent(call->arguments, &settings);
    if (fields == 0)
        return BT_OK;
    return bt_collection_configure_entry(call->backend->collection, id, &settings, fields,
                                         &call->error);
}

static bt_status check_one(rpc_call *call, const bt_entry *entry)
{
    return choose_files(call, entry, true);
}

static bt_status set_one(rpc_call *call, const bt_entry *entry)
{
    recent_note_change(call->backend->recent, entry->id, clock_now());
    bt_status status = set_labels(call, entry->id);
    if (status == BT_OK)
        status = set_quotas(call, entry->id);
    if (status == BT_OK)
        status = choose_files(call, entry, false);
    double position = parameters_number(call->arguments, "queuePosition", -1);
    if (status == BT_OK && position >= 0)
        bt_collection_move(call->backend->collection, entry->id, (uint32_t)position);
    return status;
}

bt_status torrent_set(rpc_call *call)
{
    bt_status status = parameters_check(call->arguments, PARAMETERS, &call->error);
    /* A file number may suit one torrent and not the next. */
    if (status == BT_OK)
        status = ids_visit(call, false, check_one);
    return status == BT_OK ? ids_visit(call, false, set_one) : status;
}
