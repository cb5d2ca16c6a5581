/* An HTTP/1.1 server: a thin layer over libmicrohttpd.
 *
 * One thread serves every connection, so handlers run one at a time and must not wait. Open the
 * server, add its routes, then start it. */
#pragma once

#include "net/socket.h"

typedef struct httpd httpd;
typedef struct httpd_exchange httpd_exchange;

/* A limit of zero takes the default that its comment gives. */
typedef struct {
    binding binding;
    uint16_t port;            /* 0 for any */
    unsigned connections_max; /* 8192, or what the limit on descriptors leaves */
    /* 64 for each IPv4 address or IPv6 /64. Loopback and `proxies` are exempt. */
    unsigned address_connections_max;
    const endpoint *proxies; /* copied; their ports mean nothing */
    size_t proxy_count;
    unsigned idle_timeout_s; /* 20 */
    size_t head_bytes_max;   /* 16 KiB for a request's line and headers, and the reply's headers */
    size_t body_bytes_max;   /* none: a request with a body gets 413 */
    bool postpones;          /* whether handlers may call httpd_postpone() */
} httpd_options;

/* Valid until the handler returns. */
typedef struct {
    const char *method;
    const char *path; /* as sent, not decoded */
    span query;       /* as sent, without the "?"; a zero byte follows it */
    span body;
    endpoint caller;
    httpd_exchange *exchange;
} httpd_request;

/* Replies once. A handler that does not makes the reply a 500. */
typedef void httpd_handler(void *context, const httpd_request *request);

/* Listens, but answers nobody yet. Fails with BT_NETWORK. */
bt_status httpd_open(const httpd_options *options, httpd **out, bt_error *error);

/* Sends requests for exactly `path` to `handler`; "GET" takes HEAD too. The strings must outlast
 * the server. Routes are tried in the order added. Other paths get 404, other methods 405. */
void httpd_route(httpd *server, const char *method, const char *path, httpd_handler *handler,
                 void *context);

/* Shows `gate` the head of every request, before any route. It refuses one by replying, and the
 * body is then never kept. */
void httpd_gate(httpd *server, httpd_handler *gate, void *context);

/* Fails with BT_SYSTEM. */
bt_status httpd_start(httpd *server, bt_error *error);

uint16_t httpd_port(const httpd *server);

/* Waits for the running handler, and drops every connection. Takes NULL. */
void httpd_close(httpd *server);

/* For a handler whose answer takes time. Any one thread may reply to the returned request, which
 * serves for nothing else, and must then pass it to httpd_finish() before httpd_close(). */
httpd_request httpd_postpone(const httpd_request *request);
void httpd_finish(const httpd_request *postponed);

/* The first header of that name, in any case, or NULL. */
const char *httpd_header(const httpd_request *request, const char *name);

/* The last one, which is the one that the nearest proxy wrote. */
const char *httpd_last_header(const httpd_request *request, const char *name);

/* The address that the caller connected to. */
bool httpd_local_endpoint(const httpd_request *request, endpoint *out);

/* Copies `body`, and adds no header but the length and `content_type`, which may be NULL. */
void httpd_reply(const httpd_request *request, unsigned status, const char *content_type,
                 span body);

typedef struct {
    const char *name;
    const char *value;
} httpd_field;

/* A reply for a browser: `extra`, which is NULL or ends with a NULL name, and headers that forbid
 * caching, framing, sniffing, inline code and everything from another origin. */
void httpd_reply_guarded(const httpd_request *request, unsigned status, const char *content_type,
                         span body, const httpd_field *extra);

/* A guarded 200 that does not copy `body`, which must outlast the server. */
void httpd_reply_lasting(const httpd_request *request, const char *content_type, span body);

/* A guarded reply of one line of plain text. */
void httpd_reply_text(const httpd_request *request, unsigned status, const char *line);
