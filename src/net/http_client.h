/* HTTP and HTTPS GETs on the main thread, through libcurl's multi interface and the reactor.
 *
 * Sockets obey the reactor's binding. Certificates are checked against CURL_CA_BUNDLE, else
 * SSL_CERT_FILE, else the system's. Up to five redirects are followed, to these two schemes only,
 * and compressed bodies are unpacked. libcurl is set up by the first transfer. */
#pragma once

#include "net/reactor.h"

typedef struct http_client http_client;
typedef struct http_transfer http_transfer;

typedef struct {
    const char *failure; /* NULL if a whole response came; never holds any part of the URL */
    bool was_sent;       /* false if no server can have seen the request */
    long status;
    span body;
    const char *magnet; /* where it redirects to, if to a magnet link; `failure` is set too */
} http_response;

/* The response lasts until it returns. The transfer is freed by then. */
typedef void http_done(void *context, const http_response *response);

http_client *http_client_new(reactor *r);

/* Cancel its transfers first. */
void http_client_free(http_client *client);

/* `done` runs once, from a later reactor_wait(). A body that unpacks to more than `body_bytes_max`
 * fails. The caller decides how long to wait, and cancels. Returns NULL if libcurl cannot start. */
http_transfer *http_get(http_client *client, const char *url, size_t body_bytes_max,
                        http_done *done, void *context);

/* Whether the request has begun to leave. */
bool http_was_sent(const http_transfer *transfer);

/* Frees a transfer whose callback has not run; it never will. */
void http_cancel(http_transfer *transfer);
