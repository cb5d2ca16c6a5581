/* How many requests to keep under way with one peer.
 *
 * The pipeline holds what the peer delivered in the last half second or three round trips. An
 * answer that came without queueing shows that the pipeline was the limit, and counts several
 * times over. So the depth grows fivefold each round trip until the peer or the link is the limit.
 *
 * All zeros is a pipeline that has had no answer. */
#pragma once

#include "base/clock.h"

#include <stdbool.h>
#include <stddef.h>

enum {
    PIPELINE_DEPTH_MAX = 2000
};

typedef struct {
    double answers, prompt_answers; /* both fade with time */
    msec faded_at;
    msec delay_ms; /* the quickest answer, or 0 */
} pipeline;

/* For when the peer unchokes us. */
void pipeline_restart(pipeline *p, msec now);

/* `delay` is 0 for the answer to a request that was withdrawn. */
void pipeline_count_answer(pipeline *p, msec delay);

/* `reqq` is how many requests the peer says it queues, or 0. If it does not say, it gets the
 * customary 250, and more only if `may_probe`: if it would reject those that are too many. */
size_t pipeline_depth(pipeline *p, size_t reqq, bool may_probe, msec now);
