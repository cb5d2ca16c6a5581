/* Files that are built into a program. assets.mk makes the tables. */
#pragma once

#include "httpd/httpd.h"

typedef struct {
    const char *path; /* NULL ends a table */
    const char *content_type;
    span bytes;
} asset;

/* Adds a route for each, with guarded replies. */
void assets_mount(httpd *server, const asset *table);
