/* bittorrent -t SOURCE -o DIR: the options of a download, and what they ask of the engine. */
#include "base/memory.h"
#include "cli/command.h"
#include "cli/default_log.h"
#include "cli/output_folder.h"
#include "cli/transfer.h"
#include "options/engine/network_options.h"
#include "options/exit_code.h"

#include <stdlib.h>

enum {
    TORRENT,
    OUTPUT,
    SELECT,
    OVERWRITE,
    SPARSE,
    NETWORK,
    PEER = NETWORK + NETWORK_OPTION_COUNT,
    STRATEGY,
    WAIT_SEEDERS,
    WAIT_LEECHERS,
    STALL_TIMEOUT,
    SEED,
    SEED_RATIO,
    SEED_TIME,
    UPLOAD_SLOTS,
    WEB,
    WEB_SERVER,
    LOG = WEB_SERVER + WEB_OPTION_COUNT,
    NO_LOG,
    VERBOSE,
    QUIET,
    JSON,
};

static const char *const STRATEGIES[] = {
    [BT_STRATEGY_RAREST] = "rarest",
    [BT_STRATEGY_RANDOM] = "random",
    [BT_STRATEGY_SEQUENTIAL] = "sequential",
    NULL,
};

static const option OPTIONS[] = {
    [TORRENT] = {.heading = "Files",
                 SOURCE_FIELDS,
                 .repeats = true,
                 .help = SOURCE_HELP "; with or without the -t; may be repeated"},
    [OUTPUT] = {OUTPUT_FIELDS("DIR"),
                .help = "the folder for the data, created if needed (default: the current one)"},
    [SELECT] = {.name = "select",
                .kind = OPTION_NAME,
                .placeholder = "FILES",
                .repeats = true,
                .help = "fetch only these, by the numbers that info shows or by name: 0,2-4,*.iso; "
                        "may be repeated"},
    [OVERWRITE] = {.name = "overwrite", .help = "replace files that hold other data"},
    [SPARSE] = {.name = "sparse", .help = "do not reserve disk space before starting"},
    [NETWORK] = NETWORK_OPTION_ROWS,
    [PEER] = NETWORK_PEER_ROW,
    [STRATEGY] = {.heading = "Downloading",
                  .name = "strategy",
                  .kind = OPTION_CHOICE,
                  .placeholder = "NAME",
                  .choices = STRATEGIES,
                  .help = "the order of pieces (default: rarest)"},
    [WAIT_SEEDERS] = {.name = "wait-seeders",
                      .kind = OPTION_WHOLE,
                      .placeholder = "N",
                      .maximum = NETWORK_PEERS_MAX,
                      .help = "hold the transfer until N seeders are connected"},
    [WAIT_LEECHERS] = {.name = "wait-leechers",
                       .kind = OPTION_WHOLE,
                       .placeholder = "N",
                       .maximum = NETWORK_PEERS_MAX,
                       .help = "hold the transfer until N leechers are connected"},
    [STALL_TIMEOUT] = {.name = "stall-timeout",
                       .kind = OPTION_DURATION,
                       .placeholder = "TIME",
                       .help = "give up after this long without data; 0 is never"},
    [SEED] = {.heading = "Seeding",
              .name = "seed",
              .help = "go on seeding when complete, until stopped"},
    [SEED_RATIO] = {.name = "seed-ratio",
                    .kind = OPTION_RATIO,
                    .placeholder = "RATIO",
                    .help = "seed until RATIO times the torrent's size is sent"},
    [SEED_TIME] = {.name = "seed-time",
                   .kind = OPTION_DURATION,
                   .placeholder = "TIME",
                   .help = "seed for this long"},
    [UPLOAD_SLOTS] = {UPLOAD_SLOTS_FIELDS},
    [WEB] = {.heading = "Web page",
             .name = "web",
             .help = "serve a page and Transmission's RPC for this run; --listen implies it"},
    [WEB_SERVER] = WEB_OPTION_ROWS(NULL),
    [LOG] = {.heading = "Output",
             .name = "log",
             .letter = 'l',
             .kind = OPTION_NAME,
             .placeholder = "FILE",
             .help = "the log file (default: DIR/bittorrent.log)"},
    [NO_LOG] = {.name = "no-log", .help = "keep no log file"},
    [VERBOSE] =
        {.name = "verbose",
         .letter = 'v',
         .help =
             "show connections, chokes and pieces; -vv also puts every message in the log file"},
    [QUIET] = {QUIET_FIELDS},
    [JSON] = {.name = "json", .help = "print one JSON event a line"},
};

static uint64_t number_or(const option_value *value, uint64_t fallback)
{
    return value->count ? value->number : fallback;
}

static bt_session_options read_session_options(const option_value *values)
{
    bt_session_options o = network_options_read(&values[NETWORK], NULL);
    o.log_path = values[LOG].text;
    o.log_level = values[VERBOSE].count >= 2 ? BT_LOG_TRACE : BT_LOG_DETAIL;
    o.event_level = values[VERBOSE].count ? BT_LOG_DETAIL : BT_LOG_INFO;
    if (values[QUIET].count)
        o.event_level = BT_LOG_ERROR;
    return o;
}

/* Seeding ends at the first goal that is met, and a goal of 0 is met at once. */
static bool wants_seeding(const option_value *values)
{
    const option_value *ratio = &values[SEED_RATIO];
    const option_value *time = &values[SEED_TIME];
    if ((ratio->count && ratio->ratio == 0) || (time->count && time->number == 0))
        return false;
    return values[SEED].count || ratio->count || time->count;
}

/* NULL if there are none. The caller frees the result. */
static char *join_with_commas(const option_value *value)
{
    char *joined = NULL;
    for (size_t i = 0; i < value->count; i++) {
        char *longer =
            memory_format("%s%s%s", joined ? joined : "", joined ? "," : "", value->texts[i]);
        free(joined);
        joined = longer;
    }
    return joined;
}

static bt_torrent_options read_torrent_options(const option_value *values)
{
    bt_torrent_options o = bt_torrent_defaults();
    o.folder = values[OUTPUT].count ? values[OUTPUT].text : ".";
    o.peers = values[PEER].texts;
    o.peer_count = values[PEER].count;
    o.strategy = (bt_strategy)number_or(&values[STRATEGY], BT_STRATEGY_RAREST);
    o.max_peers = (uint32_t)number_or(&values[NETWORK + NETWORK_MAX_PEERS], o.max_peers);
    o.upload_slots = (uint32_t)number_or(&values[UPLOAD_SLOTS], o.upload_slots);
    o.overwrite = values[OVERWRITE].count > 0;
    o.sparse = values[SPARSE].count > 0;
    o.seed = wants_seeding(values);
    o.seed_ratio = o.seed ? values[SEED_RATIO].ratio : 0;
    o.seed_time_ms = o.seed ? (int64_t)values[SEED_TIME].number : 0;
    o.wait_seeders = (uint32_t)values[WAIT_SEEDERS].number;
    o.wait_leechers = (uint32_t)values[WAIT_LEECHERS].number;
    o.stall_timeout_ms = (int64_t)values[STALL_TIMEOUT].number;
    return o;
}

/* Returns NULL if the options agree with each other. */
static const char *find_contradiction(const option_value *values)
{
    if (values[LOG].count && values[NO_LOG].count)
        return "--log and --no-log contradict each other; give one";
    if (values[WAIT_SEEDERS].number + values[WAIT_LEECHERS].number >
        number_or(&values[NETWORK + NETWORK_MAX_PEERS], UINT64_MAX))
        return "--wait-seeders and --wait-leechers ask for more peers than --max-peers allows";
    return network_options_contradiction(&values[NETWORK]);
}

/* A magnet's true name comes when the log is already open. If they clash, the log moves. */
static int download_with_default_log(console *c, job_list *jobs, bt_session_options session_options,
                                     const bt_torrent_options *torrent_options,
                                     const web_options *page)
{
    int exit_code = TRANSFER_LOG_IN_THE_WAY;
    while (exit_code == TRANSFER_LOG_IN_THE_WAY) {
        char *log = default_log_path(c, torrent_options->folder, jobs);
        session_options.log_path = log;
        exit_code = transfer_run(c, jobs, &session_options, torrent_options, log, page);
        if (exit_code == TRANSFER_LOG_IN_THE_WAY) {
            default_log_move(torrent_options->folder, log, jobs);
            job_list_rewind(jobs);
        }
        free(log);
    }
    return exit_code;
}

static int download(console *c, const option_value *values, job_list *jobs, const web_options *page)
{
    bt_torrent_options torrent_options = read_torrent_options(values);
    bt_error error;
    if (output_folder_create(torrent_options.folder, ACCESSPERMS, "-o", &error) != BT_OK)
        return console_fail(c, &error, NULL);
    char *selection = join_with_commas(&values[SELECT]);
    torrent_options.select = selection;
    bt_session_options session_options = read_session_options(values);
    int exit_code =
        values[LOG].count || values[NO_LOG].count
            ? transfer_run(c, jobs, &session_options, &torrent_options, NULL, page)
            : download_with_default_log(c, jobs, session_options, &torrent_options, page);
    network_options_free(&session_options);
    free(selection);
    return exit_code;
}

static int load_and_download(console *c, const option_value *values, const web_options *page)
{
    job_list jobs = job_list_load(values[TORRENT].texts, values[TORRENT].count,
                                  values[NETWORK + NETWORK_BIND].text);
    for (size_t i = 0; i < jobs.count; i++) {
        if (!job_is_loaded(&jobs.items[i]))
            console_fail(c, &jobs.items[i].error, NULL);
    }
    int exit_code = jobs.loaded_count > 0 ? download(c, values, &jobs, page)
                                          : exit_code_of(jobs.items[0].error.status);
    job_list_free(&jobs);
    return exit_code;
}

static int run_download(console *c, const option_value *values)
{
    const char *contradiction = find_contradiction(values);
    if (contradiction)
        return console_refuse(c, contradiction);
    if (!values[WEB].count && !values[WEB_SERVER + WEB_LISTEN].count)
        return load_and_download(c, values, NULL);
    web_options page;
    bt_error error;
    if (web_options_read(&values[WEB_SERVER], NULL, &page, &error) != BT_OK)
        return console_fail(c, &error, NULL);
    int exit_code = load_and_download(c, values, &page);
    web_options_free(&page);
    return exit_code;
}

static const syntax SYNTAX = {
    .name = "download",
    .synopsis = "[download] -t SOURCE [-t SOURCE ...] [-o DIR] [OPTIONS]",
    .summary = "Download torrents, or resume or seed them. This is the default.",
    .notes =
        "Put a magnet link in quotes. A RATE is bytes a second in binary units: 500K, 3M, 1.5M. A "
        "TIME is 90s, 5m, 2h or 1d, and a bare number is seconds. --seed-ratio and --seed-time "
        "imply --seed; seeding ends at the first goal met, and a goal of 0 means no seeding.",
    .options = OPTIONS,
    .option_count = COUNT_OF(OPTIONS),
};

const command DOWNLOAD_COMMAND = {.syntax = &SYNTAX, .run = run_download};
