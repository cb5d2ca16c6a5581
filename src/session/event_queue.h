/* Events on their way from any thread to the front end. */
#pragma once

#include "base/list.h"
#include "base/log.h"
#include "base/thread.h"
#include "net/reactor.h"

#include <bittorrent/session.h>

typedef struct {
    reactor *reactor; /* woken when the first event comes */
    mutex lock;       /* guards the rest */
    list events;
    size_t count;
    size_t dropped; /* log lines, told of once the queue has emptied */
    bt_log_level gravest_dropped;
} event_queue;

void event_queue_init(event_queue *q, reactor *r);
void event_queue_destroy(event_queue *q);

void event_queue_post(event_queue *q, bt_event_type type, bt_torrent_id torrent);

/* A log_listener whose context is the queue. */
void event_queue_post_log(void *context, const log_source *source, bt_log_level level,
                          const char *text);

bool event_queue_is_empty(event_queue *q);
bool event_queue_take(event_queue *q, bt_event *event);
