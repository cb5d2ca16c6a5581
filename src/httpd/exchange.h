/* What the files of this folder know about one request. */
#pragma once

#include "base/buffer.h"
#include "httpd/httpd.h"

#include <microhttpd.h>

struct httpd_exchange {
    struct MHD_Connection *connection; /* NULL until the headers are in */
    buffer body;
    bool replied;
    size_t query_size;
    char query[];
};
