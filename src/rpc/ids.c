#include "rpc/ids.h"

#include "base/error.h"
#include "base/memory.h"

#include <string.h>

static int by_id(const void *left, const void *right)
{
    bt_entry_id a = *(const bt_entry_id *)left, b = *(const bt_entry_id *)right;
    return (a > b) - (a < b);
}

static bt_entry_id id_of(bt_collection *collection, const json_t *name)
{
    json_int_t number = json_integer_value(name);
    const char *text = json_string_value(name);
    if (text && strlen(text) == BT_HASH_HEX_SIZE - 1)
        return bt_collection_find(collection, text);
    if (text && strspn(text, "0123456789") == strlen(text))
        number = strtoll(text, NULL, 10);
    return number > 0 && number <= UINT32_MAX ? (bt_entry_id)number : 0;
}

static void keep_named(id_list *list, bt_collection *collection, const json_t *names)
{
    size_t count = json_is_array(names) ? json_array_size(names) : 1;
    bt_entry_id *named = memory_new(count, sizeof *named);
    for (size_t i = 0; i < count; i++)
        named[i] = id_of(collection, json_is_array(names) ? json_array_get(names, i) : names);
    qsort(named, count, sizeof *named, by_id);
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (bsearch(&list->ids[i], named, count, sizeof *named, by_id))
            list->ids[kept++] = list->ids[i];
    }
    list->count = kept;
    free(named);
}

static void keep_recent(id_list *list, const backend *b)
{
    msec now = clock_now();
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        bt_entry *entry = bt_collection_entry(b->collection, list->ids[i]);
        if (entry && recent_has_changed(b->recent, entry, now))
            list->ids[kept++] = entry->id;
        free(entry);
    }
    list->count = kept;
}

id_list ids_select(const rpc_call *call)
{
    const json_t *names = json_object_get(call->arguments, "ids");
    id_list list = {.recently_active = !strcmp(json_string_value(names) ?: "", "recently-active")};
    list.ids = bt_collection_ids(call->backend->collection, &list.count);
    if (list.recently_active)
        keep_recent(&list, call->backend);
    else if (names)
        keep_named(&list, call->backend->collection, names);
    return list;
}

static int by_queue_position(const void *left, const void *right)
{
    uint32_t a = (*(bt_entry *const *)left)->queue_position;
    uint32_t b = (*(bt_entry *const *)right)->queue_position;
    return (a > b) - (a < b);
}

static bool names_any(const rpc_call *call)
{
    const json_t *names = json_object_get(call->arguments, "ids");
    return json_is_array(names) ? json_array_size(names) > 0 : names != NULL;
}

bt_status ids_visit(rpc_call *call, bool backwards, ids_visitor *visit)
{
    id_list list = ids_select(call);
    bt_entry **entries = memory_new(list.count, sizeof(bt_entry *));
    size_t count = 0;
    for (size_t i = 0; i < list.count; i++) {
        entries[count] = bt_collection_entry(call->backend->collection, list.ids[i]);
        count += entries[count] != NULL;
    }
    qsort(entries, count, sizeof(bt_entry *), by_queue_position);
    bt_status status = BT_OK;
    if (count == 0 && !list.recently_active && names_any(call))
        status = error_set(&call->error, BT_NOT_FOUND, "no torrent has that id or hash");
    for (size_t i = 0; i < count; i++) {
        bt_entry *entry = entries[backwards ? count - 1 - i : i];
        if (status == BT_OK)
            status = visit(call, entry);
        free(entry);
    }
    free(entries);
    free(list.ids);
    return status;
}
