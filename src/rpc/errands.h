/* Answers HTTP requests that hold an RPC request, giving each slow one a thread of its own. */
#pragma once

#include "httpd/httpd.h"
#include "rpc/backend.h"

enum {
    ERRANDS_MAX = 128 /* at once; more are told to try again */
};

typedef struct errands errands;

errands *errands_new(backend *b);

/* The handler, with the errands as its context. */
httpd_handler errands_serve;

/* Cancels fetches and waits for every thread. Slow requests are refused from then on. */
void errands_stop(errands *e);

/* After errands_stop(), and once the server is closed. */
void errands_free(errands *e);
