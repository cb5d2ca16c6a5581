/* bittorrent create: makes a torrent of a file or folder. */
#include "base/memory.h"
#include "cli/bar.h"
#include "cli/command.h"
#include "options/line.h"

#include <bittorrent/files.h>
#include <bittorrent/text.h>

#include <inttypes.h>

enum {
    PATH,
    OUTPUT,
    ANNOUNCE,
    WEB_SEED,
    PIECE_LENGTH,
    PRIVATE,
    COMMENT,
    SOURCE,
    OVERWRITE,
    QUIET,
    JSON,
};

static const option OPTIONS[] = {
    [PATH] = {.heading = "Options",
              .kind = OPTION_NAME,
              .placeholder = "PATH",
              .takes_bare = true,
              .required = true,
              .help = "the file or folder to share"},
    [OUTPUT] = {OUTPUT_FIELDS("FILE"), .required = true, .help = "the .torrent file to write"},
    [ANNOUNCE] = {.name = "announce",
                  .letter = 'a',
                  .kind = OPTION_NAME,
                  .placeholder = "URL",
                  .repeats = true,
                  .help = "a tracker; repeat for more, one tier each"},
    [WEB_SEED] = {.name = "web-seed",
                  .kind = OPTION_NAME,
                  .placeholder = "URL",
                  .repeats = true,
                  .help = "a web server that has the data; may be repeated"},
    [PIECE_LENGTH] = {.name = "piece-length",
                      .kind = OPTION_PIECE_LENGTH,
                      .placeholder = "SIZE",
                      .help = "a power of two from 16K, such as 256K or 4M (default: chosen by the "
                              "size of the data)"},
    [PRIVATE] = {.name = "private", .help = "tell clients to find peers only through its trackers"},
    [COMMENT] = {.name = "comment",
                 .kind = OPTION_TEXT,
                 .placeholder = "TEXT",
                 .help = "a note for people"},
    [SOURCE] = {.name = "source",
                .kind = OPTION_TEXT,
                .placeholder = "TEXT",
                .help = "a private tracker's tag; it changes the info hash"},
    [OVERWRITE] = {.name = "overwrite", .help = "replace FILE if it exists"},
    [QUIET] = {QUIET_FIELDS},
    [JSON] = {.name = "json", .help = "print the result as a JSON event"},
};

static void show_created(console *c, const bt_metainfo_facts *facts, const char *output)
{
    char size[BT_FIGURE_SIZE];
    char piece[BT_FIGURE_SIZE];
    console_print(c, "Created \"%s\": %s in %zu file%s, %" PRIu32 " piece%s of %s", output,
                  bt_text_size(size, facts->total_size), facts->file_count,
                  line_plural(facts->file_count), facts->piece_count,
                  line_plural(facts->piece_count), bt_text_size(piece, facts->piece_length));
    console_print(c, "Info hash: %s", facts->info_hash_hex);

    json_t *event = console_new_event("created", facts->info_hash_hex);
    json_object_set_new(event, "name", json_text(facts->name));
    json_object_set_new(event, "output", json_text(output));
    json_text_set_count(event, "total_size", facts->total_size);
    json_text_set_count(event, "piece_length", facts->piece_length);
    json_text_set_count(event, "piece_count", facts->piece_count);
    console_emit(c, event);
}

static int run_create(console *c, const option_value *values)
{
    hashing_bar bar = bar_begin_hashing(c, "hashing");
    bt_create_options options = {
        .path = values[PATH].text,
        .output = values[OUTPUT].text,
        .overwrite = values[OVERWRITE].count > 0,
        .trackers = values[ANNOUNCE].texts,
        .tracker_count = values[ANNOUNCE].count,
        .web_seeds = values[WEB_SEED].texts,
        .web_seed_count = values[WEB_SEED].count,
        .piece_length = (uint32_t)values[PIECE_LENGTH].number,
        .is_private = values[PRIVATE].count > 0,
        .comment = values[COMMENT].text,
        .source = values[SOURCE].text,
        .progress = bar_show_hashing,
        .context = &bar,
    };
    bt_metainfo *metainfo = NULL;
    bt_error error;
    bt_status status = bt_create(&options, &metainfo, &error);
    int exit_code = bar_end_hashing(&bar, status, &error);
    if (status == BT_OK) {
        show_created(c, bt_metainfo_describe(metainfo), options.output);
        bt_metainfo_release(metainfo);
    }
    return exit_code;
}

static const syntax SYNTAX = {
    .name = "create",
    .synopsis = "create PATH -o FILE [-a URL ...] [OPTIONS]",
    .summary = "Make a torrent of a file or folder.",
    .options = OPTIONS,
    .option_count = COUNT_OF(OPTIONS),
};

const command CREATE_COMMAND = {.syntax = &SYNTAX, .run = run_create};
