/* bittorrent info: what a torrent holds. */
#include "base/memory.h"
#include "cli/command.h"
#include "cli/transfer.h"
#include "options/engine/network_options.h"

#include <bittorrent/files.h>
#include <bittorrent/text.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum {
    TORRENT,
    SAVE,
    OVERWRITE,
    STALL_TIMEOUT,
    JSON,
    NETWORK,
    PEER = NETWORK + NETWORK_OPTION_COUNT,
};

static const option OPTIONS[] = {
    [TORRENT] = {.heading = "Options", SOURCE_FIELDS, .help = SOURCE_HELP},
    [SAVE] = {.name = "save",
              .kind = OPTION_NAME,
              .placeholder = "FILE",
              .help = "also write it as a .torrent file"},
    [OVERWRITE] = {.name = "overwrite", .help = "replace FILE if it exists"},
    [STALL_TIMEOUT] = {.name = "stall-timeout",
                       .kind = OPTION_DURATION,
                       .placeholder = "TIME",
                       .help = "give up on a magnet after this long without data; 0 is never"},
    [JSON] = {.name = "json", .help = "print one JSON object"},
    [NETWORK] = NETWORK_OPTION_ROWS,
    [PEER] = NETWORK_PEER_ROW,
};

static json_t *file_as_json(const bt_file *file, size_t index)
{
    json_t *object = json_pack("{so}", "path", json_text(file->path));
    json_text_set_count(object, "index", index);
    json_text_set_count(object, "length", file->length);
    if (file->original_path)
        json_object_set_new(object, "original_path", json_text(file->original_path));
    if (file->pad)
        json_object_set_new(object, "pad", json_true());
    if (file->symlink)
        json_object_set_new(object, "symlink", json_true());
    return object;
}

static json_t *facts_as_json(const bt_metainfo_facts *facts, const char *magnet)
{
    json_t *trackers = json_array();
    for (size_t i = 0; i < facts->tracker_count; i++)
        json_array_append_new(trackers, json_text(facts->trackers[i].url));
    json_t *web_seeds = json_array();
    for (size_t i = 0; i < facts->web_seed_count; i++)
        json_array_append_new(web_seeds, json_text(facts->web_seeds[i]));
    json_t *files = json_array();
    for (size_t i = 0; i < facts->file_count; i++)
        json_array_append_new(files, file_as_json(&facts->files[i], i));

    json_t *object = json_object();
    json_object_set_new(object, "name", json_text(facts->name));
    json_object_set_new(object, "info_hash", json_text(facts->info_hash_hex));
    json_text_set_count(object, "total_size", facts->total_size);
    json_text_set_count(object, "piece_length", facts->piece_length);
    json_text_set_count(object, "piece_count", facts->piece_count);
    json_object_set_new(object, "private", json_boolean(facts->is_private));
    json_object_set_new(object, "trackers", trackers);
    json_object_set_new(object, "web_seeds", web_seeds);
    json_object_set_new(object, "files", files);
    json_object_set_new(object, "magnet", json_text(magnet));
    json_object_set_new(object, "comment", json_text(facts->comment));
    json_object_set_new(object, "created_by", json_text(facts->created_by));
    json_object_set_new(object, "source", json_text(facts->source));
    json_object_set_new(object, "creation_date",
                        facts->creation_date ? json_integer(facts->creation_date) : json_null());
    return object;
}

static void print_field(console *c, const char *label, const char *text)
{
    if (*text)
        console_print(c, "%-12s%s", label, text);
}

static void print_date(console *c, time_t date)
{
    struct tm parts;
    char text[64];
    if (date > 0 && gmtime_r(&date, &parts) && strftime(text, sizeof text, "%F %T UTC", &parts))
        print_field(c, "Created:", text);
}

static void print_files(console *c, const bt_metainfo_facts *facts)
{
    size_t pads = 0;
    for (size_t i = 0; i < facts->file_count; i++)
        pads += facts->files[i].pad;
    if (pads > 0)
        console_print(c, "Files:      %zu, and %zu of padding", facts->file_count - pads, pads);
    else
        console_print(c, "Files:      %zu", facts->file_count);
    int digits = snprintf(NULL, 0, "%zu", facts->file_count - 1);
    for (size_t i = 0; i < facts->file_count; i++) {
        const bt_file *file = &facts->files[i];
        char size[BT_FIGURE_SIZE];
        if (file->pad)
            continue;
        console_print(c, "  %*zu %10s  %s%s", digits, i, bt_text_size(size, file->length),
                      file->path, file->symlink ? " (a symlink, which is not created)" : "");
        if (file->original_path)
            console_print(c, "%*srenamed from \"%s\"", digits + 17, "", file->original_path);
    }
}

static void print_facts(console *c, const bt_metainfo_facts *facts, const char *magnet)
{
    char size[BT_FIGURE_SIZE];
    print_field(c, "Name:", facts->name);
    print_field(c, "Info hash:", facts->info_hash_hex);
    console_print(c, "Size:       %s (%" PRIu64 " bytes)", bt_text_size(size, facts->total_size),
                  facts->total_size);
    console_print(c, "Pieces:     %" PRIu32 " of %s", facts->piece_count,
                  bt_text_size(size, facts->piece_length));
    print_field(c, "Private:", facts->is_private ? "yes" : "no");
    print_date(c, (time_t)facts->creation_date);
    print_field(c, "Created by:", facts->created_by);
    print_field(c, "Comment:", facts->comment);
    print_field(c, "Source:", facts->source);
    for (size_t i = 0; i < facts->tracker_count; i++)
        console_print(c, "%-12s%s (tier %" PRIu32 ")", i == 0 ? "Trackers:" : "",
                      facts->trackers[i].url, facts->trackers[i].tier + 1);
    for (size_t i = 0; i < facts->web_seed_count; i++)
        print_field(c, i == 0 ? "Web seeds:" : "", facts->web_seeds[i]);
    print_field(c, "Magnet:", magnet);
    print_files(c, facts);
}

static int fetch_metadata(console *c, const option_value *values, job_list *jobs)
{
    bt_session_options session_options = network_options_read(&values[NETWORK], NULL);
    session_options.event_level = BT_LOG_WARNING;
    bt_torrent_options options = bt_torrent_defaults();
    options.folder = ".";
    options.metadata_only = true;
    options.peers = values[PEER].texts;
    options.peer_count = values[PEER].count;
    options.stall_timeout_ms = (int64_t)values[STALL_TIMEOUT].number;
    /* A program that reads the output gets the facts alone. */
    c->quiet = !console_is_live(c);
    int exit_code = transfer_run(c, jobs, &session_options, &options, NULL, NULL);
    c->quiet = false;
    network_options_free(&session_options);
    return exit_code;
}

static int save_and_show(console *c, const option_value *values, const job *j)
{
    bt_error error;
    if (values[SAVE].count && bt_metainfo_save(j->metainfo, values[SAVE].text,
                                               values[OVERWRITE].count > 0, &error) != BT_OK)
        return console_fail(c, &error, job_info_hash(j));
    char *magnet = bt_metainfo_magnet(j->metainfo);
    if (c->json)
        console_emit(c, facts_as_json(j->facts, magnet));
    else
        print_facts(c, j->facts, magnet);
    free(magnet);
    return 0;
}

static int run_info(console *c, const option_value *values)
{
    const char *contradiction = network_options_contradiction(&values[NETWORK]);
    if (contradiction)
        return console_refuse(c, contradiction);
    job_list jobs = job_list_load(values[TORRENT].texts, 1, values[NETWORK + NETWORK_BIND].text);
    const job *j = jobs.items;
    int exit_code = job_is_loaded(j) ? 0 : console_fail(c, &j->error, NULL);
    if (j->magnet)
        exit_code = fetch_metadata(c, values, &jobs);
    if (exit_code == 0)
        exit_code = save_and_show(c, values, j);
    job_list_free(&jobs);
    return exit_code;
}

static const syntax SYNTAX = {
    .name = "info",
    .synopsis = "info SOURCE [--save FILE] [OPTIONS]",
    .summary = "Show what a torrent holds.",
    .notes =
        "For a magnet or an info hash it first fetches the metadata from peers, and nothing else.",
    .options = OPTIONS,
    .option_count = COUNT_OF(OPTIONS),
};

const command INFO_COMMAND = {.syntax = &SYNTAX, .run = run_info};
