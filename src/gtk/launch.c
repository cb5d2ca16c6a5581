#include "gtk/launch.h"

#include "base/memory.h"
#include "options/engine/network_options.h"
#include "options/help.h"
#include "options/line.h"

#include <bittorrent/version.h>

#include <stdio.h>
#include <stdlib.h>

enum {
    TORRENT,
    OUTPUT,
    STATE,
    NETWORK,
    PEER = NETWORK + NETWORK_OPTION_COUNT,
};

static const option OPTIONS[] = {
    [TORRENT] = {.heading = "Files",
                 .name = "torrent",
                 .letter = 't',
                 .kind = OPTION_NAME,
                 .placeholder = "SOURCE",
                 .takes_bare = true,
                 .repeats = true,
                 .help = "a file, URL or magnet link to start at once"},
    [OUTPUT] = {.name = "output",
                .letter = 'o',
                .kind = OPTION_PATH,
                .placeholder = "DIR",
                .help = "where new torrents go (at first: your download folder)"},
    [STATE] = {.name = "state",
               .kind = OPTION_PATH,
               .placeholder = "DIR",
               .help = "keeps the list, the settings and the log (default: "
                       "$XDG_STATE_HOME/bittorrent/window)"},
    [NETWORK] = NETWORK_OPTION_ROWS,
    [PEER] = NETWORK_PEER_ROW,
};

static const syntax SYNTAX = {
    .name = "bittorrent-gtk",
    .synopsis = "[-t SOURCE ...] [-o DIR] [OPTIONS]",
    .summary = "Download and seed torrents in a window.",
    .notes = "The folder and the limits are kept for the next start. If a window with the same "
             "state is open, it gets the torrents and keeps its own network options.",
    .options = OPTIONS,
    .option_count = COUNT_OF(OPTIONS),
};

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
    g_autofree char *usual = network_options_state_path("/window");
    if (!usual)
        usual = g_build_filename(g_get_home_dir(), ".local/state/bittorrent/window", NULL);
    l->state_folder =
        g_canonicalize_filename(values[STATE].count ? values[STATE].text : usual, NULL);
    l->has_own_state = !g_str_equal(l->state_folder, usual);
    l->log_path = g_build_filename(l->state_folder, "window.log", NULL);
    if (values[OUTPUT].count)
        l->folder = g_canonicalize_filename(values[OUTPUT].text, NULL);
    for (size_t i = 0; i < values[TORRENT].count; i++)
        g_ptr_array_add(l->sources, absolute_source(values[TORRENT].texts[i]));
}

static void read_session(const option_value *values, launch *l)
{
    bt_session_options *o = &l->session;
    *o = network_options_read(&values[NETWORK], l->state_folder);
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
    o->settings.queue_enabled = false;
    network_options_limit(&values[NETWORK], o);

    g_autofree char *fallback = g_build_filename(g_get_home_dir(), "Downloads", NULL);
    const char *folder = l->folder ? l->folder : g_get_user_special_dir(G_USER_DIRECTORY_DOWNLOAD);
    g_strlcpy(o->settings.folder, folder ? folder : fallback, BT_FOLDER_SIZE);
    o->overrides |= l->folder ? BT_SET_FOLDER : 0;
}

static const char *find_problem(const launch *l)
{
    if (l->words.problem)
        return l->words.problem;
    if (l->folder && strlen(l->folder) >= BT_FOLDER_SIZE)
        return "the output path is too long";
    return network_options_contradiction(&l->words.values[NETWORK]);
}

bool launch_read(char *const *words, launch *l, int *exit_code)
{
    *l = (launch){.words = arguments_read(&SYNTAX, words),
                  .sources = g_ptr_array_new_with_free_func(g_free)};
    *exit_code = 0;
    if (l->words.common[COMMON_HELP].count) {
        help_usage(&(help_page){help_print_to_file, stdout}, SYNTAX.name, &SYNTAX);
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
    network_options_free(&l->session);
    arguments_free(&l->words);
}
