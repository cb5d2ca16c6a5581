/* A thread that works in rounds, and rests between them until it is stopped. */
#pragma once

#include "base/thread.h"

/* Returns when the next round is due. */
typedef msec rounds_work(void *context);

typedef struct rounds rounds;

/* The first round begins at once, and always runs. Returns NULL, with errno set, on failure. */
rounds *rounds_start(const char *name, rounds_work *work, void *context);

/* Waits for a round that is under way, and frees the thread. */
void rounds_stop(rounds *r);
