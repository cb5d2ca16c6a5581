#include "cli/daemon_options.h"

#include "base/error.h"
#include "base/memory.h"
#include "cli/command.h"
#include "cli/output_folder.h"

#include <stdio.h>
#include <stdlib.h>

#define A_FOLDER .kind = OPTION_PATH, .placeholder = "DIR"
#define A_TIME .kind = OPTION_DURATION, .placeholder = "TIME"

static const option OPTIONS[] = {
    [DAEMON_STATE] = {.heading = "Files",
                      .name = "state",
                      A_FOLDER,
                      .help = "keeps the list and the settings (default: "
                              "$XDG_STATE_HOME/bittorrent, else ~/.local/state/bittorrent)"},
    [DAEMON_OUTPUT] = {.name = "output",
                       .letter = 'o',
                       A_FOLDER,
                       .help = "the folder for new torrents' data (at first: the current one)"},
    [DAEMON_WATCH] = {.name = "watch",
                      A_FOLDER,
                      .help = "add the .torrent and .magnet files that appear here"},
    [DAEMON_CONFIG] = {.name = "config",
                       .kind = OPTION_PATH,
                       .placeholder = "FILE",
                       .not_in_file = true,
                       .help = "read long options from lines of \"key = value\", and "
                               "\"password = SECRET\"; the command line wins"},
    [DAEMON_SPARSE] = {.name = "sparse", .help = "do not reserve disk space before starting"},
    [DAEMON_WEB] = WEB_OPTION_ROWS("Web page and RPC"),
    [DAEMON_PASSWORD] = {.name = "password",
                         .kind = OPTION_NAME,
                         .placeholder = "SECRET",
                         .secret = true},
    [DAEMON_NETWORK] = NETWORK_OPTION_ROWS,
    [DAEMON_PEER] = NETWORK_PEER_ROW,
    [DAEMON_QUEUE_SIZE] = {.heading = "Queue and seeding",
                           .name = "queue-size",
                           .kind = OPTION_WHOLE,
                           .placeholder = "N",
                           .maximum = BT_ENTRIES_MAX,
                           .help = "how many torrents download at once; 0 is all (at first: 5)"},
    [DAEMON_SEED_RATIO] = {.name = "seed-ratio",
                           .kind = OPTION_RATIO,
                           .placeholder = "RATIO",
                           .help = "stop seeding a torrent at this ratio"},
    [DAEMON_SEED_TIME] = {.name = "seed-time", A_TIME, .help = "or after seeding for this long"},
    [DAEMON_SEED_IDLE] = {.name = "seed-idle",
                          A_TIME,
                          .help = "or after this long without a transfer"},
    [DAEMON_UPLOAD_SLOTS] = {UPLOAD_SLOTS_FIELDS},
    [DAEMON_LOG] = {.heading = "Output",
                    .name = "log",
                    .letter = 'l',
                    .kind = OPTION_PATH,
                    .placeholder = "FILE",
                    .help = "the log file (default: daemon.log in the state folder)"},
    [DAEMON_NO_LOG] = {.name = "no-log", .help = "keep no log file"},
    [DAEMON_VERBOSE] = {.name = "verbose",
                        .letter = 'v',
                        .help =
                            "show and log connections, chokes and pieces; -vv logs every message"},
    [DAEMON_QUIET] = {QUIET_FIELDS},
    [DAEMON_JSON] = {.name = "json", .help = "print one JSON event a line"},
};

const syntax DAEMON_SYNTAX = {
    .name = "daemon",
    .synopsis = "daemon [--state DIR] [-o DIR] [--watch DIR] [OPTIONS]",
    .summary = "Run many torrents, with a web page and Transmission's RPC.",
    .notes = "It stays in the foreground until Ctrl-C or SIGTERM. The folder, limits, queue size "
             "and goals are kept in the state, and can be changed while it runs; an option or a "
             "config line replaces the kept value at each start.",
    .options = OPTIONS,
    .option_count = COUNT_OF(OPTIONS),
};

static void read_session(const option_value *values, daemon_options *o)
{
    static const bt_log_level LEVELS[] = {BT_LOG_INFO, BT_LOG_DETAIL, BT_LOG_TRACE};
    size_t verbosity = values[DAEMON_VERBOSE].count;
    if (values[DAEMON_LOG].count)
        o->log_path = memory_copy_text(values[DAEMON_LOG].text);
    else if (!values[DAEMON_NO_LOG].count)
        o->log_path = memory_format("%s/daemon.log", o->state_folder);
    o->session = network_options_read(&values[DAEMON_NETWORK], o->state_folder);
    o->session.log_path = o->log_path;
    o->session.log_level = LEVELS[verbosity < COUNT_OF(LEVELS) ? verbosity : COUNT_OF(LEVELS) - 1];
    /* The page shows each torrent's log even when the console is quiet. */
    o->session.event_level = verbosity ? BT_LOG_DETAIL : BT_LOG_INFO;
}

/* These two return the fields that they have set. */
static unsigned read_goal(const option_value *value, bt_settings *s, bt_goal_kind kind)
{
    if (!value->count)
        return 0;
    double amount = kind == BT_GOAL_RATIO ? value->ratio : (double)value->number / 1000;
    s->goals[kind] = (bt_goal){BT_GOAL_OWN, amount};
    return (unsigned)(BT_SET_GOAL_MODE | BT_SET_GOAL_VALUE) << kind;
}

static unsigned read_settings(const option_value *values, bt_settings *s)
{
    unsigned given = values[DAEMON_OUTPUT].count ? BT_SET_FOLDER : 0;
    given |= read_goal(&values[DAEMON_SEED_RATIO], s, BT_GOAL_RATIO);
    given |= read_goal(&values[DAEMON_SEED_TIME], s, BT_GOAL_TIME);
    given |= read_goal(&values[DAEMON_SEED_IDLE], s, BT_GOAL_IDLE);
    const option_value *queue = &values[DAEMON_QUEUE_SIZE];
    if (queue->count) {
        s->queue_enabled = queue->number > 0;
        given |= BT_SET_QUEUE_ENABLED;
    }
    if (queue->number) {
        s->queue_size = (uint32_t)queue->number;
        given |= BT_SET_QUEUE_SIZE;
    }
    return given;
}

static bt_status read_collection(const option_value *values, daemon_options *o, bt_error *error)
{
    bt_collection_options *c = &o->collection;
    *c = bt_collection_defaults();
    c->state_folder = o->state_folder;
    c->overrides = read_settings(values, &c->settings);
    c->torrent.sparse = values[DAEMON_SPARSE].count > 0;
    c->torrent.peers = values[DAEMON_PEER].texts;
    c->torrent.peer_count = values[DAEMON_PEER].count;
    network_options_limit(&values[DAEMON_NETWORK], c);
    if (values[DAEMON_UPLOAD_SLOTS].count)
        c->torrent.upload_slots = (uint32_t)values[DAEMON_UPLOAD_SLOTS].number;
    char *folder =
        output_folder_absolute(values[DAEMON_OUTPUT].count ? values[DAEMON_OUTPUT].text : ".");
    int length = snprintf(c->settings.folder, BT_FOLDER_SIZE, "%s", folder);
    free(folder);
    return length < BT_FOLDER_SIZE ? BT_OK
                                   : error_set(error, BT_INVALID, "the output path is too long");
}

bt_status daemon_options_read(const option_value *values, daemon_options *out, bt_error *error)
{
    *out = (daemon_options){.watch_folder = values[DAEMON_WATCH].text};
    const char *contradiction = network_options_contradiction(&values[DAEMON_NETWORK]);
    if (values[DAEMON_LOG].count && values[DAEMON_NO_LOG].count)
        contradiction = "--log and --no-log contradict each other; give one";
    if (contradiction)
        return error_set(error, BT_INVALID, "%s", contradiction);
    const char *state = values[DAEMON_STATE].text;
    out->state_folder = state ? output_folder_absolute(state) : network_options_state_path("");
    if (!out->state_folder)
        return error_set(error, BT_INVALID, "there is no home folder; give --state DIR");
    read_session(values, out);
    if (read_collection(values, out, error) != BT_OK)
        return BT_INVALID;
    return web_options_read(&values[DAEMON_WEB], values[DAEMON_PASSWORD].text, &out->web, error);
}

void daemon_options_free(daemon_options *options)
{
    web_options_free(&options->web);
    network_options_free(&options->session);
    free(options->log_path);
    free(options->state_folder);
}
