/* A command: its words for the help, its table of options, and what it does.
 * To add one, define it in a file of its own, declare it here and list it in main.c. */
#pragma once

#include "cli/console.h"
#include "options/engine/network_options.h"

/* Fields of rows that several commands have. */
#define SOURCE_FIELDS                                                                              \
    .name = "torrent", .letter = 't', .kind = OPTION_NAME, .placeholder = "SOURCE",                \
    .takes_bare = true, .required = true
#define SOURCE_HELP                                                                                \
    "a .torrent file, a magnet link, an info hash, an HTTP(S) URL, or - for standard input"
#define OUTPUT_FIELDS(what)                                                                        \
    .name = "output", .letter = 'o', .kind = OPTION_NAME, .placeholder = (what)
#define UPLOAD_SLOTS_FIELDS                                                                        \
    .name = "upload-slots", .kind = OPTION_WHOLE, .placeholder = "N", .minimum = 1,                \
    .maximum = NETWORK_PEERS_MAX, .help = "how many peers each torrent serves at once (default 8)"
#define QUIET_FIELDS .name = "quiet", .letter = 'q', .help = "print errors only"

typedef struct {
    const syntax *syntax;
    /* `values` has one entry for each option. Returns the exit code. */
    int (*run)(console *c, const option_value *values);
    bool reads_config; /* the file that its --config names is read into `values` first */
} command;

extern const command DOWNLOAD_COMMAND;
extern const command CREATE_COMMAND;
extern const command INFO_COMMAND;
extern const command VERIFY_COMMAND;
extern const command DAEMON_COMMAND;
extern const command ADD_COMMAND;
extern const command LIST_COMMAND;
extern const command PAUSE_COMMAND;
extern const command RESUME_COMMAND;
extern const command REMOVE_COMMAND;
