/* The methods that are given a torrent: torrent-add and torrent-inspect. */
#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"
#include "rpc/base64.h"
#include "rpc/choices.h"
#include "rpc/quotas.h"
#include "rpc/value.h"

#include <sys/stat.h>

enum {
    LOADING_MAX = 32 /* well below ERRANDS_MAX, so that slow sites leave room for other calls */
};

static const parameter ADDITION[] = {
    {"metainfo", PARAMETER_TEXT},
    {"filename", PARAMETER_TEXT},
    {"download-dir", PARAMETER_PATH},
    {"paused", PARAMETER_FLAG},
    CHOICES_PARAMETERS,
    QUOTAS_TORRENT_PARAMETERS,
    {"bandwidthPriority", PARAMETER_ONLY_OFF},
    {"cookies", PARAMETER_ONLY_OFF},
    {0},
};

static const parameter INSPECTION[] = {{"metainfo", PARAMETER_TEXT}, {0}};

static bt_status decode_metainfo(rpc_call *call, bt_metainfo **out)
{
    const char *text = parameters_text(call->arguments, "metainfo");
    if (!text)
        return error_set(&call->error, BT_INVALID, "give \"metainfo\": a .torrent file in base64");
    buffer bytes = buffer_make(strlen(text));
    bt_status status =
        base64_decode(span_of_text(text), &bytes) && bytes.size > 0
            ? bt_metainfo_parse(bytes.data, bytes.size, out, &call->error)
            : error_set(&call->error, BT_INVALID, "\"metainfo\" must be a .torrent file in base64");
    buffer_free(&bytes);
    return status;
}

static bt_status load_slowly(rpc_call *call, const char *name, bt_source *out)
{
    backend *b = call->backend;
    bt_status status =
        atomic_fetch_add(&b->loading_count, 1) < LOADING_MAX
            ? bt_source_load(name, b->bind, &b->stopping, out, &call->error)
            : error_set(&call->error, BT_SYSTEM,
                        "%d torrents are being fetched already; try again later", LOADING_MAX);
    atomic_fetch_sub(&b->loading_count, 1);
    return status;
}

/* Standard input, a pipe or a device could keep a reader for ever. */
static bt_status load_named(rpc_call *call, const char *name, bt_source *out)
{
    struct stat file;
    if (*name == '/' && stat(name, &file) == 0 && !S_ISREG(file.st_mode))
        return error_set(&call->error, BT_INVALID, "cannot load \"%s\": it is not a file", name);
    if (*name == '/' || text_is_http_url(name))
        return load_slowly(call, name, out);
    bt_status status = bt_magnet_parse(name, &out->magnet, &call->error);
    if (status == BT_OK || text_has_prefix(name, "magnet:"))
        return status;
    return error_set(&call->error, BT_INVALID,
                     "\"filename\" must be a magnet link, an info hash, an HTTP or HTTPS address, "
                     "or the absolute path of a file on the daemon's machine");
}

static bt_status load(rpc_call *call, bt_source *out)
{
    const char *name = parameters_text(call->arguments, "filename");
    if (!name == !parameters_text(call->arguments, "metainfo"))
        return error_set(&call->error, BT_INVALID, "give either \"filename\" or \"metainfo\"");
    return name ? load_named(call, name, out) : decode_metainfo(call, &out->metainfo);
}

static bt_status report_added(rpc_call *call, bt_entry_id id, const char *key)
{
    bt_entry *entry = bt_collection_entry(call->backend->collection, id);
    if (!entry)
        return error_set(&call->error, BT_NOT_FOUND, "the torrent was removed as it was added");
    json_object_set_new(call->reply, key,
                        json_pack("{s:o, s:o, s:s}", "id", value_count(id), "name",
                                  value_text(entry->name), "hashString", entry->info_hash_hex));
    free(entry);
    return BT_OK;
}

static bt_status add_with(rpc_call *call, const bt_source *source, const bt_priority *priorities,
                          size_t priority_count)
{
    bt_entry_options options = {
        .folder = parameters_text(call->arguments, "download-dir"),
        .priorities = priority_count ? priorities : NULL,
        .priority_count = priority_count,
    };
    if (json_object_get(call->arguments, "paused"))
        options.start =
            parameters_flag(call->arguments, "paused", false) ? BT_START_PAUSED : BT_START_YES;
    quotas_read_torrent(call->arguments, &options.settings);
    const char **labels = choices_labels(call, &options.label_count);
    options.labels = labels;
    bt_entry_id id = 0;
    bt_status status =
        bt_collection_add(call->backend->collection, source, &options, &id, &call->error);
    free(labels);
    if (status != BT_OK && status != BT_DUPLICATE)
        return status;
    return report_added(call, id, status == BT_OK ? "torrent-added" : "torrent-duplicate");
}

static bt_status add(rpc_call *call, const bt_source *source)
{
    size_t count = source->metainfo && choices_name_files(call)
                       ? bt_metainfo_describe(source->metainfo)->file_count
                       : 0;
    bt_priority *priorities = memory_new(count, sizeof *priorities);
    for (size_t i = 0; i < count; i++)
        priorities[i] = BT_PRIORITY_NORMAL;
    bt_status status =
        choices_apply(call, false, priorities, count) ?: add_with(call, source, priorities, count);
    free(priorities);
    return status;
}

bt_status torrent_add(rpc_call *call)
{
    const char *folder = parameters_text(call->arguments, "download-dir");
    if (folder && !*folder)
        json_object_del(call->arguments, "download-dir");
    bt_source source = {0};
    bt_status status =
        parameters_check(call->arguments, ADDITION, &call->error) ?: load(call, &source);
    if (status == BT_OK)
        status = add(call, &source);
    bt_metainfo_release(source.metainfo);
    bt_magnet_free(source.magnet);
    return status;
}

bt_status torrent_inspect(rpc_call *call)
{
    bt_metainfo *metainfo = NULL;
    bt_status status = parameters_check(call->arguments, INSPECTION, &call->error)
                           ?: decode_metainfo(call, &metainfo);
    if (status != BT_OK)
        return status;
    const bt_metainfo_facts *facts = bt_metainfo_describe(metainfo);
    json_t *files = json_array();
    for (const bt_file *file = facts->files; file < facts->files + facts->file_count; file++)
        json_array_append_new(files,
                              json_pack("{s:o, s:o, s:b}", "name", value_path(file->path), "length",
                                        value_count(file->length), "pad", file->pad));
    json_object_set_new(call->reply, "name", value_path(facts->name));
    json_object_set_new(call->reply, "hashString", json_string(facts->info_hash_hex));
    json_object_set_new(call->reply, "totalSize", value_count(facts->total_size));
    json_object_set_new(call->reply, "files", files);
    bt_metainfo_release(metainfo);
    return BT_OK;
}
