/* Answers /announce and /scrape. */
#pragma once

#include "httpd/httpd.h"
#include "tracker/registry.h"

typedef struct announce_http announce_http;

typedef struct {
    bool allow_ip;           /* believe the `ip` parameter */
    const endpoint *proxies; /* whose X-Forwarded-For counts; copied, and ports mean nothing */
    size_t proxy_count;
} announce_http_settings;

/* Adds both routes to `server`, which has yet to start. `r` must outlive the result. */
announce_http *announce_http_start(registry *r, const announce_http_settings *settings,
                                   httpd *server);

/* Call it after httpd_close(). Harmless on NULL. */
void announce_http_stop(announce_http *a);
