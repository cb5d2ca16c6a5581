/* bittorrent pause, resume and remove: one order about some torrents of a running daemon. */
#include "base/memory.h"
#include "cli/command.h"
#include "cli/remote.h"
#include "options/exit_code.h"

#include <stdlib.h>
#include <string.h>

#define NAMING                                                                                     \
    "A TORRENT is an id from \"bittorrent list\", an info hash or at least 4 of its first "        \
    "characters, or \"all\". A number of up to 7 digits is always an id. If one is unknown, "      \
    "nothing is done."

enum {
    ID_DIGITS_MAX = 7,
    PREFIX_LENGTH_MIN = 4,
};

enum {
    TORRENT = REMOTE_OPTION_COUNT,
    DELETE, /* last, as only remove has it */
};

static const option OPTIONS[] = {
    REMOTE_OPTION_ROWS,
    [TORRENT] = {.heading = "Torrents",
                 .kind = OPTION_NAME,
                 .placeholder = "TORRENT",
                 .takes_bare = true,
                 .repeats = true,
                 .required = true,
                 .help = "an id, an info hash or its beginning, or all"},
    [DELETE] = {.name = "delete", .help = "delete its files too"},
};

typedef struct {
    const char *method;
    const char *outcome; /* names the event too */
    bool deletes;
} order;

/* An id that is gone must never be taken for the start of another torrent's hash. */
static bool is_named(const json_t *torrent, const char *word)
{
    size_t length = strlen(word);
    if (length <= ID_DIGITS_MAX && strspn(word, "0123456789") == length)
        return remote_number(torrent, "id") == strtol(word, NULL, 10);
    return length >= PREFIX_LENGTH_MIN &&
           strncasecmp(remote_text(torrent, "hashString"), word, length) == 0;
}

/* Puts what `word` names into `chosen`, by hash. Returns an exit code. */
static int choose(console *c, const json_t *torrents, const char *word, json_t *chosen)
{
    bool all = strcmp(word, "all") == 0;
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(torrents); i++) {
        json_t *torrent = json_array_get(torrents, i);
        if (all || is_named(torrent, word)) {
            json_object_set(chosen, remote_text(torrent, "hashString"), torrent);
            count++;
        }
    }
    if (all || count == 1)
        return 0;
    char *message =
        count ? memory_format("%zu hashes begin with \"%s\"; give more of it", count, word)
              : memory_format("the daemon has no torrent \"%s\"; give an id or a hash from "
                              "\"bittorrent list\"",
                              word);
    int exit_code = console_error(c, count ? EXIT_USAGE : EXIT_NO_SUCH_TORRENT,
                                  bt_status_name(count ? BT_INVALID : BT_NOT_FOUND), NULL, message);
    free(message);
    return exit_code;
}

static int send_order(console *c, remote *r, json_t *chosen, order o)
{
    json_t *hashes = json_array();
    const char *hash;
    json_t *torrent;
    json_object_foreach(chosen, hash, torrent) json_array_append_new(hashes, json_string(hash));
    json_t *request = json_pack("{so}", "ids", hashes);
    if (o.deletes)
        json_object_set_new(request, "delete-local-data", json_true());
    int exit_code = remote_call(r, o.method, request, NULL);
    if (exit_code)
        return exit_code;
    json_object_foreach(chosen, hash, torrent)
    {
        console_emit(c, remote_new_event(o.outcome, torrent));
        console_print(c, "%s %lld%s: %s", o.outcome, remote_number(torrent, "id"),
                      o.deletes ? " with its data" : "", remote_text(torrent, "name"));
    }
    return 0;
}

static int give(console *c, remote *r, const option_value *words, order o)
{
    json_t *torrents;
    json_t *chosen = json_object();
    int exit_code =
        remote_torrents(r, (const char *const[]){"id", "hashString", "name", NULL}, &torrents);
    for (size_t i = 0; exit_code == 0 && i < words->count; i++)
        exit_code = choose(c, torrents, words->texts[i], chosen);
    if (exit_code == 0 && json_object_size(chosen) > 0)
        exit_code = send_order(c, r, chosen, o);
    json_decref(chosen);
    json_decref(torrents);
    return exit_code;
}

static int pause_torrents(console *c, remote *r, const option_value *values)
{
    return give(c, r, &values[TORRENT], (order){"torrent-stop", "paused", false});
}

static int resume_torrents(console *c, remote *r, const option_value *values)
{
    return give(c, r, &values[TORRENT], (order){"torrent-start", "resumed", false});
}

static int remove_torrents(console *c, remote *r, const option_value *values)
{
    return give(c, r, &values[TORRENT],
                (order){"torrent-remove", "removed", values[DELETE].count > 0});
}

static int run_pause(console *c, const option_value *values)
{
    return remote_run(c, values, pause_torrents);
}

static int run_resume(console *c, const option_value *values)
{
    return remote_run(c, values, resume_torrents);
}

static int run_remove(console *c, const option_value *values)
{
    return remote_run(c, values, remove_torrents);
}

static const syntax PAUSE_SYNTAX = {
    .name = "pause",
    .synopsis = "pause TORRENT ... [OPTIONS]",
    .summary = "Pause torrents of a running daemon.",
    .notes = NAMING,
    .options = OPTIONS,
    .option_count = DELETE,
};

static const syntax RESUME_SYNTAX = {
    .name = "resume",
    .synopsis = "resume TORRENT ... [OPTIONS]",
    .summary = "Resume torrents of a running daemon.",
    .notes = NAMING,
    .options = OPTIONS,
    .option_count = DELETE,
};

static const syntax REMOVE_SYNTAX = {
    .name = "remove",
    .synopsis = "remove TORRENT ... [--delete] [OPTIONS]",
    .summary = "Remove torrents from a running daemon. Their files stay by default.",
    .notes = NAMING,
    .options = OPTIONS,
    .option_count = COUNT_OF(OPTIONS),
};

const command PAUSE_COMMAND = {.syntax = &PAUSE_SYNTAX, .run = run_pause};
const command RESUME_COMMAND = {.syntax = &RESUME_SYNTAX, .run = run_resume};
const command REMOVE_COMMAND = {.syntax = &REMOVE_SYNTAX, .run = run_remove};
