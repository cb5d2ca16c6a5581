#include "tracker/torrent_list.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"
#include "options/text_file.h"

#include <bittorrent/metainfo.h>

#include <unistd.h>

typedef struct {
    const char *path;
    torrent_list *list;
} reading;

static bt_status load_torrent(const char *path, listed_torrent *out, bt_error *error)
{
    bt_metainfo *metainfo;
    bt_status status = bt_metainfo_load(path, &metainfo, error);
    if (status != BT_OK)
        return status;
    const bt_metainfo_facts *facts = bt_metainfo_describe(metainfo);
    memcpy(out->info_hash, facts->info_hash, sizeof out->info_hash);
    out->name = memory_copy_text(facts->name);
    bt_metainfo_release(metainfo);
    return BT_OK;
}

static bt_status read_entry(const char *origin, const char *text, listed_torrent *out,
                            bt_error *error)
{
    if (text_from_hex(out->info_hash, sizeof out->info_hash, span_of_text(text)))
        return BT_OK;
    char *path = text_file_resolve(origin, text);
    bt_status status;
    bool is_absent = access(path, F_OK) != 0;
    if (is_absent && !text_is_utf8(span_of_text(text)))
        status = error_set(
            error, BT_INVALID,
            "\"%s\" is in a legacy code page and names no file; save the list as UTF-8", text);
    else if (!*text || (is_absent && !strpbrk(text, "./")))
        status = error_set(error, BT_INVALID,
                           "\"%s\" is neither an info hash of 40 hex digits nor a file", text);
    else
        status = load_torrent(path, out, error);
    free(path);
    return status;
}

static bt_status read_line(void *context, char *line, bt_error *error)
{
    reading *r = context;
    const char *text = text_file_value(line, error);
    listed_torrent entry = {0};
    bt_status status = text ? read_entry(r->path, text, &entry, error) : BT_INVALID;
    if (status != BT_OK)
        return status;
    torrent_list *list = r->list;
    list->torrents = memory_grow(list->torrents, &list->capacity, list->count + 1, sizeof entry);
    list->torrents[list->count++] = entry;
    return BT_OK;
}

bt_status torrent_list_read(const char *path, torrent_list *out, bt_error *error)
{
    *out = (torrent_list){0};
    bt_status status = text_file_read(path, read_line, &(reading){path, out}, error);
    if (status != BT_OK)
        torrent_list_free(out);
    return status;
}

void torrent_list_free(torrent_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free((char *)list->torrents[i].name);
    free(list->torrents);
    *list = (torrent_list){0};
}
