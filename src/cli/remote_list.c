/* bittorrent list: the torrents of a running daemon. */
#include "base/memory.h"
#include "cli/bar.h"
#include "cli/command.h"
#include "cli/remote.h"

#include <bittorrent/text.h>

#include <stdio.h>

#define ROW "%4s  %-8.8s  %6s  %10s  %12s  %12s  %7s  %5s  %-11s  %s"

enum {
    ERROR_LOCAL = 3, /* the lower ones are a tracker's */
    STATUS_DOWNLOADING = 4,
};

static const option OPTIONS[] = {REMOTE_OPTION_ROWS};

static const char *const FIELDS[] = {
    "id",
    "hashString",
    "name",
    "status",
    "error",
    "errorString",
    "sizeWhenDone",
    "leftUntilDone",
    "rateDownload",
    "rateUpload",
    "downloadedEver",
    "uploadedEver",
    "uploadRatio",
    "eta",
    "peersConnected",
    "downloadDir",
    "labels",
    "isFinished",
    "metadataPercentComplete",
    NULL,
};

/* The members of an event that are copied as they come. */
static const struct {
    const char *key, *field;
} COPIED[] = {
    {"wanted_size", "sizeWhenDone"}, {"download_rate", "rateDownload"},
    {"upload_rate", "rateUpload"},   {"downloaded", "downloadedEver"},
    {"uploaded", "uploadedEver"},    {"peers_connected", "peersConnected"},
    {"folder", "downloadDir"},       {"labels", "labels"},
    {"message", "errorString"},
};

static double real_of(const json_t *torrent, const char *key)
{
    return json_number_value(json_object_get(torrent, key));
}

static uint64_t count_of(const json_t *torrent, const char *key)
{
    json_int_t number = remote_number(torrent, key);
    return number > 0 ? (uint64_t)number : 0;
}

static const char *state_of(const json_t *torrent)
{
    static const char *const STATES[] = {"paused",      "checking", "checking", "queued",
                                         "downloading", "queued",   "seeding"};
    uint64_t status = count_of(torrent, "status");
    if (remote_number(torrent, "error") == ERROR_LOCAL)
        return "failed";
    if (status == 0 && json_is_true(json_object_get(torrent, "isFinished")))
        return "finished";
    if (status == STATUS_DOWNLOADING && real_of(torrent, "metadataPercentComplete") < 1)
        return "fetching";
    return status < COUNT_OF(STATES) ? STATES[status] : "unknown";
}

static uint64_t done_of(const json_t *torrent)
{
    uint64_t size = count_of(torrent, "sizeWhenDone");
    uint64_t left = count_of(torrent, "leftUntilDone");
    return size > left ? size - left : 0;
}

/* The RPC has negative codes for "none yet". */
static double ratio_of(const json_t *torrent)
{
    double ratio = real_of(torrent, "uploadRatio");
    return ratio > 0 ? ratio : 0;
}

/* -1 if it is unknown. */
static int64_t eta_ms_of(const json_t *torrent)
{
    json_int_t seconds = remote_number(torrent, "eta");
    return seconds >= 0 && seconds <= INT32_MAX ? seconds * 1000 : -1;
}

static void emit_torrent(console *c, const json_t *torrent)
{
    json_t *event = remote_new_event("torrent", torrent);
    json_object_set_new(event, "state", json_string(state_of(torrent)));
    json_text_set_count(event, "wanted_done", done_of(torrent));
    for (size_t i = 0; i < COUNT_OF(COPIED); i++)
        json_object_set(event, COPIED[i].key, json_object_get(torrent, COPIED[i].field));
    json_object_set_new(event, "ratio", json_real(ratio_of(torrent)));
    int64_t eta_ms = eta_ms_of(torrent);
    json_object_set_new(event, "eta_ms", eta_ms < 0 ? json_null() : json_integer(eta_ms));
    console_emit(c, event);
}

typedef struct {
    char text[BT_FIGURE_SIZE + sizeof "/s"];
} cell;

static cell rate_cell(uint64_t rate)
{
    cell shown = {"-"};
    char figure[BT_FIGURE_SIZE];
    if (rate)
        snprintf(shown.text, sizeof shown.text, "%s/s", bt_text_size(figure, rate));
    return shown;
}

static void print_torrent(console *c, const json_t *torrent)
{
    uint64_t wanted = count_of(torrent, "sizeWhenDone");
    cell id, done, size, ratio, eta = {"-"};
    cell down = rate_cell(count_of(torrent, "rateDownload"));
    cell up = rate_cell(count_of(torrent, "rateUpload"));
    snprintf(id.text, sizeof id.text, "%lld", remote_number(torrent, "id"));
    snprintf(done.text, sizeof done.text, "%.1f%%",
             wanted ? bar_percent(done_of(torrent), wanted) : 0);
    snprintf(ratio.text, sizeof ratio.text, "%.2f", ratio_of(torrent));
    if (eta_ms_of(torrent) > 0)
        bt_text_duration(eta.text, eta_ms_of(torrent));
    console_print(c, ROW, id.text, remote_text(torrent, "hashString"), done.text,
                  bt_text_size(size.text, wanted), down.text, up.text, eta.text, ratio.text,
                  state_of(torrent), remote_text(torrent, "name"));
    if (*remote_text(torrent, "errorString"))
        console_print(c, "      %s", remote_text(torrent, "errorString"));
}

static int list(console *c, remote *r, const option_value *values)
{
    (void)values;
    json_t *torrents;
    int exit_code = remote_torrents(r, FIELDS, &torrents);
    if (json_array_size(torrents) > 0)
        console_print(c, ROW, "ID", "Hash", "Done", "Size", "Down", "Up", "ETA", "Ratio", "State",
                      "Name");
    else if (exit_code == 0)
        console_print(c, "no torrents; add one with \"bittorrent add SOURCE\"");
    for (size_t i = 0; i < json_array_size(torrents); i++)
        (c->json ? emit_torrent : print_torrent)(c, json_array_get(torrents, i));
    json_decref(torrents);
    return exit_code;
}

static int run_list(console *c, const option_value *values)
{
    return remote_run(c, values, list);
}

static const syntax SYNTAX = {
    .name = "list",
    .synopsis = "list [OPTIONS]",
    .summary = "List the torrents of a running daemon.",
    .options = OPTIONS,
    .option_count = COUNT_OF(OPTIONS),
};

const command LIST_COMMAND = {.syntax = &SYNTAX, .run = run_list};
