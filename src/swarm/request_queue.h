/* Requests in the order they were made. Quick at the front, where answers mostly fall.
 * All zeros is an empty queue; the caller caps its length. */
#pragma once

#include "base/clock.h"
#include "proto/wire.h"

typedef struct {
    block block;
    msec made_at;
} request;

typedef struct {
    request *items;
    size_t first, count, capacity;
} request_queue;

void request_queue_free(request_queue *q);
void request_queue_push(request_queue *q, block b, msec now);

/* The queue must not be empty. */
request request_queue_pop(request_queue *q);

static inline const request *request_queue_at(const request_queue *q, size_t place)
{
    return &q->items[q->first + place];
}

/* Removes the oldest request for `b`, if there is one. `made_at` may be NULL. */
bool request_queue_remove(request_queue *q, block b, msec *made_at);
