/* What every request must pass, in this order: the password (401, or 429 after many wrong ones),
 * the Host header (421), and for the RPC the session id (409). For the server's thread. */
#pragma once

#include "httpd/httpd.h"

#define GUARD_RPC_PATH "/transmission/rpc"

typedef struct guard guard;

/* Copies its arguments, which are as in rpc_server_options. */
guard *guard_new(const char *username, const char *password, const char *const *hosts,
                 size_t host_count);
void guard_free(guard *g);

const char *guard_session_id(const guard *g);

/* The gate for httpd_gate(), with the guard as its context. */
httpd_handler guard_check;
