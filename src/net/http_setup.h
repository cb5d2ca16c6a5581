/* How every libcurl handle is set up: schemes, redirects, certificates, proxies and --bind. */
#pragma once

#include "base/buffer.h"
#include "net/socket.h"

#include <curl/curl.h>

/* Which sockets a handle may open, and why it could not. */
typedef struct {
    const binding *binding;
    bool public_only; /* may be set during a transfer */
    bool refused_local;
    int socket_errno;
} http_sockets;

/* Sets libcurl up, so only the main thread may call it. Returns NULL if libcurl cannot start. */
CURLM *http_setup_new_multi(void);

/* `sockets` must last as long as the handle. */
void http_setup_apply(CURL *easy, http_sockets *sockets);

/* The transfer fails if the body outgrows the buffer's limit. */
void http_setup_collect_body(CURL *easy, buffer *body);

/* Returns BT_NETWORK. The message never holds any part of the URL. */
bt_status http_setup_describe_failure(CURL *easy, const http_sockets *sockets, CURLcode code,
                                      bt_error *error);
