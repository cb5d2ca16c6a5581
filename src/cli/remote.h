/* A line to a running daemon, by Transmission's RPC. It uses no proxy and follows no redirect. */
#pragma once

#include "cli/console.h"
#include "cli/password.h"
#include "options/option.h"

/* In the order of the rows, with which each of these commands begins its table. */
enum {
    REMOTE_DAEMON,
    REMOTE_USER,
    REMOTE_PASSWORD_FILE,
    REMOTE_CONFIG,
    REMOTE_JSON,
    REMOTE_OPTION_COUNT,
};

/* clang-format off */
#define REMOTE_OPTION_ROWS \
    {.heading = "The daemon", .name = "daemon", .kind = OPTION_NAME, .placeholder = "HOST:PORT", \
     .help = "where it listens, or the URL of its RPC (default 127.0.0.1:9091)"}, \
    {.name = "user", .kind = OPTION_NAME, .placeholder = "NAME", \
     .help = "its user name, if it has one"}, \
    PASSWORD_FILE_ROW, \
    {.name = "config", .kind = OPTION_PATH, .placeholder = "FILE", \
     .help = "the daemon's config file, for its address, user and password"}, \
    {.name = "json", .help = "print one JSON event a line"}
/* clang-format on */

typedef struct remote remote;

/* Returns an exit code. */
typedef int remote_task(console *c, remote *r, const option_value *values);

/* Runs `task` with a line to the daemon that `values` name. Returns the exit code. */
int remote_run(console *c, const option_value *values, remote_task *task);

enum {
    REMOTE_DECLINED = -1
};

/* Takes `request`, the arguments. Returns 0 and sets `*reply` to the reply's arguments; or
 * REMOTE_DECLINED, with the daemon's reason as a string; or shows the trouble and returns an exit
 * code, with NULL. The caller releases `*reply`. */
int remote_try(remote *r, const char *method, json_t *request, json_t **reply);

/* The same, but it shows a refusal too. `reply` may be NULL. */
int remote_call(remote *r, const char *method, json_t *request, json_t **reply);

/* Those fields of every torrent, as an array. `fields` ends with NULL. */
int remote_torrents(remote *r, const char *const *fields, json_t **torrents);

/* A member of a reply, or "" or 0 if it is absent or of another type. */
const char *remote_text(const json_t *object, const char *key);
json_int_t remote_number(const json_t *object, const char *key);

/* An event with the hash, id and name of a torrent in a reply. */
json_t *remote_new_event(const char *type, const json_t *torrent);
