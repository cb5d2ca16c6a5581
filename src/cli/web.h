/* The options of every command that serves the page and the RPC, and the start of that server.
 *
 * A command leaves WEB_OPTION_COUNT rows free in its table for WEB_OPTION_ROWS. */
#pragma once

#include "cli/console.h"
#include "cli/password.h"
#include "options/option.h"
#include "rpc/server.h"

/* In the order of the rows. */
enum {
    WEB_LISTEN,
    WEB_USER,
    WEB_PASSWORD_FILE,
    WEB_ALLOW_HOST,
    WEB_OPTION_COUNT,
};

/* clang-format off */
#define WEB_OPTION_ROWS(title) \
    {.heading = (title), .name = "listen", .kind = OPTION_LISTEN, .placeholder = "ADDR:PORT", \
     .help = "where to serve (default 127.0.0.1:9091); port 0 takes any; an address other " \
             "than loopback needs a password"}, \
    {.name = "user", .kind = OPTION_NAME, .placeholder = "NAME", \
     .help = "the user name that goes with the password (default: any)"}, \
    PASSWORD_FILE_ROW, \
    {.name = "allow-host", .kind = OPTION_NAME, .placeholder = "NAME", .repeats = true, \
     .help = "a host name by which clients reach it; may be repeated"}
/* clang-format on */

typedef struct {
    const option_value *values;
    endpoint address;
    char *password; /* or NULL */
} web_options;

/* `values` begins at the first of the rows, and is borrowed. `password` is the config file's, or
 * NULL. Fails with BT_INVALID, and then leaves nothing to free. */
bt_status web_options_read(const option_value *values, const char *password, web_options *out,
                           bt_error *error);
void web_options_free(web_options *options);

/* `server` names the session, its options and the collection; the rest comes from `options`. */
bt_status web_start(const web_options *options, rpc_server_options server, rpc_server **out,
                    bt_error *error);

/* Prints the page's address, or a "serving" event. */
void web_announce(console *c, const web_options *options, const rpc_server *server);
