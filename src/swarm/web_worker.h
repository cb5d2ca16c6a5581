/* One visit to a web seed: fetches runs of blocks until it is stopped, fails or has no more use.
 *
 * A server that ignores Range is swept instead: each file that holds a needed block is read once,
 * in order, and what is needed is kept as it goes by. A sweep claims nothing. */
#pragma once

#include "net/http_range.h"
#include "swarm/roster.h"

typedef struct {
    swarm *swarm;
    member member; /* entered, but not yet admitted */
    http_range *http;
    const char *url;
    bitfield *pieces; /* those that it may have; the worker clears those of missing files */
    /* How the visit ended: BT_CANCELLED if not by the server's fault, and BT_NOT_FOUND if it lacks
     * all that we still want. */
    bt_error error;
    msec retry_after_ms; /* as the server asked, or 0 */
} web_visit;

/* The swarm must have its content. The member holds no claim afterwards, and has yet to leave. */
void web_worker_run(web_visit *v);
