#include "base/error.h"
#include "base/memory.h"
#include "rpc/fields.h"
#include "rpc/ids.h"

#include <string.h>

enum {
    FIELDS_MAX = 256
};

static const parameter PARAMETERS[] = {
    {"ids", PARAMETER_IDS}, {"fields", PARAMETER_TEXTS}, {"format", PARAMETER_TEXT}, {0}};

typedef struct {
    const field *fields[FIELDS_MAX];
    size_t count;
    bool is_table;
} layout;

static bt_status read_layout(rpc_call *call, layout *out)
{
    const char *format = parameters_text(call->arguments, "format") ?: "objects";
    out->is_table = strcmp(format, "table") == 0;
    if (!out->is_table && strcmp(format, "objects") != 0)
        return error_set(&call->error, BT_INVALID, "\"format\" must be \"objects\" or \"table\"");
    const json_t *names = json_object_get(call->arguments, "fields");
    if (!names || json_array_size(names) > FIELDS_MAX)
        return error_set(&call->error, BT_INVALID, "give \"fields\": a list of up to %d names",
                         FIELDS_MAX);
    /* Clients ask for the fields of every version, and take what they get. */
    for (size_t i = 0; i < json_array_size(names); i++) {
        out->fields[out->count] = fields_find(json_string_value(json_array_get(names, i)));
        out->count += out->fields[out->count] != NULL;
    }
    return BT_OK;
}

static json_t *heading(const layout *l)
{
    json_t *names = json_array();
    for (size_t i = 0; i < l->count; i++)
        json_array_append_new(names, json_string(l->fields[i]->name));
    return names;
}

static json_t *describe(view *v, const layout *l)
{
    json_t *row = l->is_table ? json_array() : json_object();
    for (size_t i = 0; i < l->count; i++) {
        json_t *value = l->fields[i]->read(v) ?: json_null();
        if (l->is_table)
            json_array_append_new(row, value);
        else
            json_object_set_new_nocheck(row, l->fields[i]->name, value);
    }
    return row;
}

bt_status torrent_get(rpc_call *call)
{
    layout l = {0};
    bt_status status =
        parameters_check(call->arguments, PARAMETERS, &call->error) ?: read_layout(call, &l);
    if (status != BT_OK)
        return status;
    json_t *rows = json_array();
    if (l.is_table)
        json_array_append_new(rows, heading(&l));
    id_list list = ids_select(call);
    for (size_t i = 0; i < list.count; i++) {
        view v;
        if (!view_open(&v, call->backend, list.ids[i]))
            continue;
        json_array_append_new(rows, describe(&v, &l));
        view_close(&v);
    }
    json_object_set_new(call->reply, "torrents", rows);
    if (list.recently_active)
        json_object_set_new(call->reply, "removed",
                            recent_removed(call->backend->recent, clock_now()));
    free(list.ids);
    return BT_OK;
}
