/* What the files of this folder know about one request. */
#pragma once

#include "base/buffer.h"
#include "httpd/httpd.h"

#include <microhttpd.h>

struct httpd_exchange {
    struct MHD_Connection *connection; /* NULL until the headers are in */
    buffer body;
    size_t dropped_size; /* of a refused request's body */
    bool replied;
    bool holding; /* a reply cannot be sent now, and waits in `held` */
    struct MHD_Response *held;
    unsigned held_status;
    size_t query_size;
    char query[];
};

/* Stops holding, and sends the reply if one waits. */
void exchange_release(httpd_exchange *exchange);
