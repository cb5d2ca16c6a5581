#include "swarm/pipeline.h"

#include "base/bytes.h"

#include <math.h>

enum {
    WINDOW_MIN_MS = 500,
    WINDOW_ROUND_TRIPS = 3,
    PROMPT_BONUS = 4,
    DEPTH_MIN = 4,
    DEPTH_FIRST = 32,
    DEPTH_CUSTOMARY = 250,
};

void pipeline_restart(pipeline *p, msec now)
{
    *p = (pipeline){.answers = DEPTH_FIRST - DEPTH_MIN, .faded_at = now, .delay_ms = p->delay_ms};
}

void pipeline_count_answer(pipeline *p, msec delay)
{
    p->answers++;
    if (delay == 0)
        return;
    /* The first answer sets the standard, and so cannot meet it. */
    p->prompt_answers += delay <= p->delay_ms + p->delay_ms / 4;
    p->delay_ms = p->delay_ms ? MIN(p->delay_ms, delay) : delay;
}

static void fade(pipeline *p, msec now)
{
    /* Nothing fades before the first answer, which may be a long way off. */
    if (now > p->faded_at && p->delay_ms) {
        double window = (double)MAX(WINDOW_MIN_MS, WINDOW_ROUND_TRIPS * p->delay_ms);
        double share = exp((double)(p->faded_at - now) / window);
        p->answers *= share;
        p->prompt_answers *= share;
    }
    p->faded_at = MAX(p->faded_at, now);
}

size_t pipeline_depth(pipeline *p, size_t reqq, bool may_probe, msec now)
{
    fade(p, now);
    size_t bonus = (size_t)(PROMPT_BONUS * p->prompt_answers);
    /* Transmission 3 holds one request fewer than it says. */
    size_t limit = reqq ? reqq - (reqq > DEPTH_FIRST) : DEPTH_CUSTOMARY + (may_probe ? bonus : 0);
    return MIN(DEPTH_MIN + (size_t)p->answers + bonus, MIN(limit, PIPELINE_DEPTH_MAX));
}
