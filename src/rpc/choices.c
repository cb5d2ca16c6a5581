#include "rpc/choices.h"

#include "base/error.h"
#include "base/memory.h"

typedef struct {
    const char *name;
    bt_priority priority;
    bool is_for_skipped; /* it changes skipped files only, where the others change the rest */
} file_list;

/* In the order in which they apply, so that "none, then these" works in one call. */
static const file_list LISTS[] = {
    {"files-unwanted", BT_PRIORITY_SKIP, false},    {"files-wanted", BT_PRIORITY_NORMAL, true},
    {"priority-high", BT_PRIORITY_HIGH, false},     {"priority-low", BT_PRIORITY_LOW, false},
    {"priority-normal", BT_PRIORITY_NORMAL, false},
};

const char **choices_labels(const rpc_call *call, size_t *count)
{
    const json_t *list = json_object_get(call->arguments, "labels");
    *count = json_array_size(list);
    const char **labels = memory_new(*count, sizeof *labels);
    for (size_t i = 0; i < *count; i++)
        labels[i] = json_string_value(json_array_get(list, i));
    return labels;
}

bool choices_name_files(const rpc_call *call)
{
    for (size_t i = 0; i < COUNT_OF(LISTS); i++) {
        if (json_object_get(call->arguments, LISTS[i].name))
            return true;
    }
    return false;
}

static void apply_to_file(const file_list *list, bt_priority *priority)
{
    if ((*priority == BT_PRIORITY_SKIP) == list->is_for_skipped)
        *priority = list->priority;
}

static bt_status apply_to_listed(rpc_call *call, const file_list *list, bt_priority *priorities,
                                 size_t count)
{
    const json_t *indexes = json_object_get(call->arguments, list->name);
    bool ranks = list->priority == BT_PRIORITY_LOW || list->priority == BT_PRIORITY_HIGH;
    for (size_t i = 0; i < json_array_size(indexes); i++) {
        size_t index = (size_t)json_integer_value(json_array_get(indexes, i));
        if (index >= count)
            return error_set(&call->error, BT_INVALID,
                             "\"%s\" names file %zu, but the files are numbered from 0 to %zu",
                             list->name, index, count - 1);
        if (ranks && priorities[index] == BT_PRIORITY_SKIP)
            return error_set(&call->error, BT_INVALID,
                             "file %zu is not wanted, so it has no priority; want it first", index);
        apply_to_file(list, &priorities[index]);
    }
    return BT_OK;
}

bt_status choices_apply(rpc_call *call, bool empty_is_all, bt_priority *priorities, size_t count)
{
    for (const file_list *list = LISTS; list < LISTS + COUNT_OF(LISTS); list++) {
        const json_t *indexes = json_object_get(call->arguments, list->name);
        bool is_empty = json_array_size(indexes) == 0;
        if (!indexes || (is_empty && !empty_is_all))
            continue;
        if (count == 0)
            return error_set(&call->error, BT_INVALID,
                             "a magnet's files are not known yet; choose them once its metadata "
                             "has come");
        for (size_t i = 0; is_empty && i < count; i++)
            apply_to_file(list, &priorities[i]);
        if (apply_to_listed(call, list, priorities, count) != BT_OK)
            return BT_INVALID;
    }
    return BT_OK;
}
