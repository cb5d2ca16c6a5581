/* bittorrent add: hands torrents to a running daemon. */
#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/output_folder.h"
#include "cli/remote.h"
#include "options/exit_code.h"
#include "rpc/base64.h"

#include <bittorrent/magnet.h>
#include <bittorrent/text.h>

#include <stdlib.h>
#include <string.h>

enum {
    TORRENT = REMOTE_OPTION_COUNT,
    OUTPUT,
    LABEL,
    PAUSED,
};

static const option OPTIONS[] = {
    REMOTE_OPTION_ROWS,
    [TORRENT] = {.heading = "Torrents",
                 SOURCE_FIELDS,
                 .repeats = true,
                 .help = SOURCE_HELP "; with or without the -t"},
    [OUTPUT] = {OUTPUT_FIELDS("DIR"),
                .help = "the folder for the data, on the daemon's machine (default: the daemon's)"},
    [LABEL] = {.name = "label",
               .kind = OPTION_NAME,
               .placeholder = "TEXT",
               .repeats = true,
               .help = "give it this label; may be repeated"},
    [PAUSED] = {.name = "paused", .help = "do not start it"},
};

static json_t *encode(const bt_metainfo *metainfo)
{
    size_t size;
    const void *bytes = bt_metainfo_bytes(metainfo, &size);
    char *text = base64_encode((span){bytes, size});
    json_t *string = json_string(text);
    free(text);
    return string;
}

/* A URL is the daemon's to fetch, so that the request obeys its --bind. */
static bt_status set_source(json_t *request, const char *text, bt_error *error)
{
    if (text_is_http_url(text)) {
        json_object_set_new(request, "filename", json_text(text));
        return BT_OK;
    }
    bt_source source;
    if (bt_source_load(text, NULL, NULL, &source, error) != BT_OK)
        return error->status;
    if (source.metainfo)
        json_object_set_new(request, "metainfo", encode(source.metainfo));
    else
        json_object_set_new(request, "filename", json_text(text));
    bt_metainfo_release(source.metainfo);
    bt_magnet_free(source.magnet);
    return BT_OK;
}

static bt_status set_folder(json_t *request, const char *folder, bt_error *error)
{
    char *path = output_folder_absolute(folder);
    bool fits =
        *path == '/' && json_object_set_new(request, "download-dir", json_string(path)) == 0;
    free(path);
    return fits ? BT_OK
                : error_set(error, BT_INVALID,
                            "cannot send the folder \"%s\"; give a full path in UTF-8", folder);
}

static bt_status fill_request(json_t *request, const option_value *values, const char *source,
                              bt_error *error)
{
    json_t *labels = json_array();
    for (size_t i = 0; i < values[LABEL].count; i++)
        json_array_append_new(labels, json_text(values[LABEL].texts[i]));
    json_object_set_new(request, "labels", labels);
    if (values[PAUSED].count)
        json_object_set_new(request, "paused", json_true());
    if (values[OUTPUT].count && set_folder(request, values[OUTPUT].text, error) != BT_OK)
        return BT_INVALID;
    return set_source(request, source, error);
}

static void show_added(console *c, const json_t *reply)
{
    const json_t *duplicate = json_object_get(reply, "torrent-duplicate");
    const json_t *torrent = duplicate ? duplicate : json_object_get(reply, "torrent-added");
    json_t *event = remote_new_event("added", torrent);
    json_object_set_new(event, "duplicate", json_boolean(duplicate));
    console_emit(c, event);
    console_print(c, "%s %lld: %s", duplicate ? "already there as" : "added",
                  remote_number(torrent, "id"), remote_text(torrent, "name"));
}

static int show_declined(console *c, const char *source, const json_t *reason)
{
    char shown[256];
    char *message =
        memory_format("cannot add \"%s\": %s", bt_text_masked_url(shown, sizeof shown, source),
                      json_string_value(reason));
    console_error(c, EXIT_OTHER, "declined", NULL, message);
    free(message);
    return EXIT_OTHER;
}

static int add_one(console *c, remote *r, const option_value *values, const char *source)
{
    bt_error error;
    json_t *request = json_object();
    if (fill_request(request, values, source, &error) != BT_OK) {
        json_decref(request);
        return console_fail(c, &error, NULL);
    }
    json_t *reply;
    int exit_code = remote_try(r, "torrent-add", request, &reply);
    if (exit_code == REMOTE_DECLINED)
        exit_code = show_declined(c, source, reply);
    else if (exit_code == 0)
        show_added(c, reply);
    json_decref(reply);
    return exit_code;
}

/* One bad torrent does not hold up the others. */
static int add_all(console *c, remote *r, const option_value *values)
{
    int first_failure = 0;
    for (size_t i = 0; i < values[TORRENT].count; i++) {
        int exit_code = add_one(c, r, values, values[TORRENT].texts[i]);
        if (exit_code == EXIT_NETWORK || exit_code == EXIT_DENIED || exit_code == EXIT_USAGE)
            return exit_code;
        first_failure = first_failure ? first_failure : exit_code;
    }
    return first_failure;
}

static int run_add(console *c, const option_value *values)
{
    return remote_run(c, values, add_all);
}

static const syntax SYNTAX = {
    .name = "add",
    .synopsis = "add SOURCE ... [-o DIR] [OPTIONS]",
    .summary = "Add torrents to a running daemon.",
    .notes = "Put a magnet link in quotes. A torrent that is already there is no error.",
    .options = OPTIONS,
    .option_count = COUNT_OF(OPTIONS),
};

const command ADD_COMMAND = {.syntax = &SYNTAX, .run = run_add};
