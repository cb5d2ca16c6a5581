#include "gtk/launch.h"

#include "options/help.h"
#include "options/line.h"

#include <bittorrent/version.h>

#include <stdio.h>
#include <stdlib.h>

enum {
    TORRENT,
    OUTPUT,
    STATE,
    PORT,
    BIND,
    PEER,
    MAX_PEERS,
    UPLOAD_LIMIT,
    DOWNLOAD_LIMIT,
    ENCRYPTION,
    NO_PORTMAP,
    NO_DHT,
    DHT_BOOTSTRAP,
    NO_PEX,
    NO_LSD,
};

/* In the order of bt_encryption. */
static const char *const ENCRYPTIONS[] = {"allow", "prefer", "require", "off", NULL};

/* clang-format off */
static const option OPTIONS[] = {
    [TORRENT] = {"torrent", "TORRENT", "a file, URL or magnet link to start at once", "Files",
                 .kind = OPTION_NAME, .letter = 't', .takes_bare = true, .repeats = true},
    [OUTPUT] = {"output", "DIR", "where new torrents go (at first: your download folder)",
                .kind = OPTION_PATH, .letter = 'o'},
    [STATE] = {"state", "DIR", "keeps the list, the settings and the log (default: "
               "$XDG_STATE_HOME/bittorrent/window)", .kind = OPTION_PATH},
    [PORT] = {"port", "N", "the port to listen on; 0 takes any", "Network",
              .maximum = UINT16_MAX, .kind = OPTION_WHOLE, .letter = 'p'},
    [BIND] = {"bind", "ADDRESS", "the address or interface for every socket", .kind = OPTION_NAME},
    [PEER] = {"peer", "HOST:PORT", "dial this peer too", .kind = OPTION_PEER, .repeats = true},
    [MAX_PEERS] = {"max-peers", "N", "the most connections", .minimum = 1, .maximum = 10000,
                   .kind = OPTION_WHOLE},
    [UPLOAD_LIMIT] = {"upload-limit", "RATE", "the most to send; 0 is no limit",
                      .kind = OPTION_RATE, .letter = 'u'},
    [DOWNLOAD_LIMIT] = {"download-limit", "RATE", "the most to receive; 0 is no limit",
                        .kind = OPTION_RATE, .letter = 'd'},
    [ENCRYPTION] = {"encryption", "MODE", "allow (the default), prefer, require or off",
                    .choices = ENCRYPTIONS, .kind = OPTION_CHOICE},
    [NO_PORTMAP] = {"no-portmap", .help = "do not ask the router to forward the port"},
    [NO_DHT] = {"no-dht", .help = "stay out of the DHT"},
    [DHT_BOOTSTRAP] = {"dht-bootstrap", "HOST:PORT", "join the DHT here, not at the usual routers",
                       .kind = OPTION_PEER, .repeats = true},
    [NO_PEX] = {"no-pex", .help = "exchange no addresses with peers"},
    [NO_LSD] = {"no-lsd", .help = "do not look for peers on the local network"},
};
/* clang-format on */

static const syntax SYNTAX = {
    .name = "bittorrent-gtk",
    .synopsis = "[-t TORRENT ...] [-o DIR] [OPTIONS]",
    .summary = "Download and seed torrents in a window.",
    .notes = "The folder and the limits are kept for the next start. If a window with the same "
             "state is open, it gets the torrents and keeps its own network options.",
    .options = OPTIONS,
    .option_count = LENGTH_OF(OPTIONS),
};

static void print_line(void *stream, const char *line)
{
    fprintf(stream, "%s\n", line);
}

/* The window that opens it may have another working folder. */
static char *absolute_source(const char *text)
{
    bt_magnet *magnet = NULL;
    bool is_link = g_uri_peek_scheme(text) || bt_magnet_parse(text, &magnet, NULL) == BT_OK;
    bt_magnet_free(magnet);
    if (g_path_is_absolute(text) || (is_link && !g_file_test(text, G_FILE_TEST_EXISTS)))
        return g_strdup(text);
    g_autofree char *here = g_get_current_dir();
    return g_build_filename(here, text, NULL);
}

static void read_paths(const option_value *values, launch *l)
{
    const char *home = g_getenv("XDG_STATE_HOME");
    g_autofree char *usual =
        home && *home == '/'
            ? g_build_filename(home, "bittorrent/window", NULL)
            : g_build_filename(g_get_home_dir(), ".local/state/bittorrent/window", NULL);
    l->state_folder =
        g_canonicalize_filename(values[STATE].count ? values[STATE].text : usual, NULL);
    l->has_own_state = !g_str_equal(l->state_folder, usual);
    l->log_path = g_build_filename(l->state_folder, "window.log", NULL);
    l->dht_path = g_build_filename(l->state_folder, "dht.dat", NULL);
    if (values[OUTPUT].count)
        l->folder = g_canonicalize_filename(values[OUTPUT].text, NULL);
    for (size_t i = 0; i < values[TORRENT].count; i++)
        g_ptr_array_add(l->sources, absolute_source(values[TORRENT].texts[i]));
}

static void read_session(const option_value *values, launch *l)
{
    bt_session_options *o = &l->session;
    *o = bt_session_defaults();
    o->port = values[PORT].count ? (int)values[PORT].number : BT_PORT_AUTOMATIC;
    o->bind = values[BIND].text;
    if (values[MAX_PEERS].count)
        o->max_peers = (uint32_t)values[MAX_PEERS].number;
    if (values[ENCRYPTION].count)
        o->encryption = (bt_encryption)values[ENCRYPTION].number;
    o->portmap = !values[NO_PORTMAP].count;
    o->dht = !values[NO_DHT].count;
    o->pex = !values[NO_PEX].count;
    o->lsd = !values[NO_LSD].count;
    o->dht_bootstrap = values[DHT_BOOTSTRAP].texts;
    o->dht_bootstrap_count = values[DHT_BOOTSTRAP].count;
    o->dht_state_path = o->dht ? l->dht_path : NULL;
    o->log_path = l->log_path;
    o->log_level = o->event_level = BT_LOG_INFO;
}

static void read_collection(const option_value *values, launch *l)
{
    bt_collection_options *o = &l->collection;
    *o = bt_collection_defaults();
    o->state_folder = l->state_folder;
    o->torrent.peers = values[PEER].texts;
    o->torrent.peer_count = values[PEER].count;
    if (values[MAX_PEERS].count)
        o->torrent.max_peers = l->session.max_peers;
    o->settings.queue_enabled = false;

    uint64_t up = values[UPLOAD_LIMIT].number, down = values[DOWNLOAD_LIMIT].number;
    if (values[UPLOAD_LIMIT].count) {
        o->settings.upload_limit = (bt_limit){up > 0, up};
        o->overrides |= BT_SET_UPLOAD_ENABLED | (up ? BT_SET_UPLOAD_RATE : 0);
    }
    if (values[DOWNLOAD_LIMIT].count) {
        o->settings.download_limit = (bt_limit){down > 0, down};
        o->overrides |= BT_SET_DOWNLOAD_ENABLED | (down ? BT_SET_DOWNLOAD_RATE : 0);
    }

    g_autofree char *fallback = g_build_filename(g_get_home_dir(), "Downloads", NULL);
    const char *folder = l->folder ? l->folder : g_get_user_special_dir(G_USER_DIRECTORY_DOWNLOAD);
    g_strlcpy(o->settings.folder, folder ? folder : fallback, BT_FOLDER_SIZE);
    o->overrides |= l->folder ? BT_SET_FOLDER : 0;
}

static const char *find_problem(const launch *l)
{
    const option_value *values = l->words.values;
    if (l->words.problem)
        return l->words.problem;
    if (values[NO_DHT].count && values[DHT_BOOTSTRAP].count)
        return "--no-dht and --dht-bootstrap contradict each other; give one";
    return l->folder && strlen(l->folder) >= BT_FOLDER_SIZE ? "the output path is too long" : NULL;
}

bool launch_read(char *const *words, launch *l, int *exit_code)
{
    *l = (launch){.words = arguments_read(&SYNTAX, words),
                  .sources = g_ptr_array_new_with_free_func(g_free)};
    *exit_code = 0;
    if (l->words.common[COMMON_HELP].count) {
        help_usage(&(help_page){print_line, stdout}, SYNTAX.name, &SYNTAX);
        return false;
    }
    if (l->words.common[COMMON_VERSION].count) {
        printf("%s %s\n", SYNTAX.name, BT_VERSION);
        return false;
    }
    if (!l->words.problem)
        read_paths(l->words.values, l);
    const char *problem = find_problem(l);
    if (problem) {
        char *printable = line_printable(problem);
        fprintf(stderr, "%s: %s (see \"%s --help\")\n", SYNTAX.name, printable, SYNTAX.name);
        free(printable);
        *exit_code = EXIT_USAGE;
        return false;
    }
    read_session(l->words.values, l);
    read_collection(l->words.values, l);
    return true;
}

void launch_free(launch *l)
{
    g_ptr_array_unref(l->sources);
    g_free(l->folder);
    g_free(l->state_folder);
    g_free(l->log_path);
    g_free(l->dht_path);
    arguments_free(&l->words);
}
