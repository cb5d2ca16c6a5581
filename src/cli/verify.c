/* bittorrent verify: checks data against a torrent, and changes nothing. */
#include "base/memory.h"
#include "cli/bar.h"
#include "cli/command.h"
#include "options/exit_code.h"
#include "options/line.h"

#include <bittorrent/files.h>
#include <bittorrent/magnet.h>

#include <inttypes.h>
#include <stdlib.h>

enum {
    TORRENT,
    OUTPUT,
    BIND,
    QUIET,
    JSON,
};

static const option OPTIONS[] = {
    [TORRENT] = {.heading = "Options",
                 SOURCE_FIELDS,
                 .help = "a .torrent file, an HTTP(S) URL, or - for standard input"},
    [OUTPUT] = {OUTPUT_FIELDS("DIR"),
                .help = "the folder that it was downloaded into (default: the current one)"},
    [BIND] = {.name = "bind",
              .kind = OPTION_NAME,
              .placeholder = "ADDRESS",
              .help = "the address or interface from which to fetch a URL"},
    [QUIET] = {QUIET_FIELDS},
    [JSON] = {.name = "json", .help = "print the result as a JSON event"},
};

static const struct {
    const char *key;
    const char *words;
} VERDICTS[] = {
    [BT_FILE_MISSING] = {"missing", "missing"},
    [BT_FILE_WRONG_SIZE] = {"wrong_size", "wrong size"},
    [BT_FILE_DAMAGED] = {"damaged", "damaged"},
};

/* Prints each, and returns them as a list too. */
static json_t *name_bad_files(console *c, const bt_metainfo_facts *facts,
                              const bt_verify_report *report)
{
    json_t *bad_files = json_array();
    for (size_t i = 0; i < facts->file_count; i++) {
        bt_file_verdict verdict = report->files[i];
        if (verdict == BT_FILE_GOOD)
            continue;
        const char *path = facts->files[i].path;
        console_print(c, "%-11s %s", VERDICTS[verdict].words, path);
        json_array_append_new(bad_files, json_pack("{so ss}", "path", json_text(path), "problem",
                                                   VERDICTS[verdict].key));
    }
    return bad_files;
}

static int show_report(console *c, const bt_metainfo_facts *facts, const bt_verify_report *report,
                       const char *folder)
{
    json_t *bad_files = name_bad_files(c, facts, report);
    size_t bad_count = json_array_size(bad_files);
    bool good = bad_count == 0 && report->good_pieces == facts->piece_count;
    json_t *event = console_new_event("verified", facts->info_hash_hex);
    json_object_set_new(event, "name", json_text(facts->name));
    json_object_set_new(event, "ok", json_boolean(good));
    json_text_set_count(event, "pieces_done", report->good_pieces);
    json_text_set_count(event, "piece_count", facts->piece_count);
    json_text_set_count(event, "done_size", report->good_bytes);
    json_text_set_count(event, "total_size", facts->total_size);
    json_object_set_new(event, "bad_files", bad_files);
    console_emit(c, event);

    char *tally = memory_format("%s: %" PRIu32 " of %" PRIu32 " pieces good", facts->name,
                                report->good_pieces, facts->piece_count);
    if (good) {
        console_print(c, "%s; the data is complete", tally);
    } else if (!c->json || c->quiet) {
        char *message =
            memory_format("%s, %zu bad file%s in \"%s\"; download into that folder to repair",
                          tally, bad_count, line_plural(bad_count), folder);
        console_error(c, EXIT_MISMATCH, "mismatch", facts->info_hash_hex, message);
        free(message);
    }
    free(tally);
    return good ? 0 : EXIT_MISMATCH;
}

static int run_verify(console *c, const option_value *values)
{
    bt_source source;
    bt_error error;
    if (bt_source_load(values[TORRENT].text, values[BIND].text, NULL, &source, &error) != BT_OK)
        return console_fail(c, &error, NULL);
    if (source.magnet) {
        bt_magnet_free(source.magnet);
        return console_refuse(c, "a magnet holds no piece hashes; fetch them first with "
                                 "\"bittorrent info MAGNET --save FILE\", and verify that file");
    }
    bt_metainfo *metainfo = source.metainfo;
    const char *folder = values[OUTPUT].count ? values[OUTPUT].text : ".";
    hashing_bar bar = bar_begin_hashing(c, "verifying");
    bt_verify_report report;
    bt_status status = bt_verify(metainfo, folder, bar_show_hashing, &bar, &report, &error);
    int exit_code = bar_end_hashing(&bar, status, &error);
    if (status == BT_OK) {
        exit_code = show_report(c, bt_metainfo_describe(metainfo), &report, folder);
        free(report.files);
    }
    bt_metainfo_release(metainfo);
    return exit_code;
}

static const syntax SYNTAX = {
    .name = "verify",
    .synopsis = "verify -t SOURCE [-o DIR] [OPTIONS]",
    .summary = "Check downloaded data against a torrent, and name the bad files.",
    .notes = "It changes nothing, and exits with 8 if any data is missing or damaged.",
    .options = OPTIONS,
    .option_count = COUNT_OF(OPTIONS),
};

const command VERIFY_COMMAND = {.syntax = &SYNTAX, .run = run_verify};
