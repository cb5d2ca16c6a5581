#include "session/event_queue.h"

#include "base/memory.h"

#include <stdio.h>

enum {
    LOG_EVENTS_MAX = 8 * 1024,
    EVENTS_MAX = 256 * 1024, /* only a front end that never reads gets this far */
};

typedef struct {
    list in_queue;
    bt_event_type type;
    bt_log_level level;
    log_source source;
    char text[];
} entry;

void event_queue_init(event_queue *q, reactor *r)
{
    *q = (event_queue){.reactor = r};
    mutex_init(&q->lock);
    list_init(&q->events);
}

void event_queue_destroy(event_queue *q)
{
    LIST_EACH (at, &q->events)
        free(LIST_ITEM(at, entry, in_queue));
    mutex_destroy(&q->lock);
}

static void post(event_queue *q, bt_event_type type, const log_source *source, bt_log_level level,
                 const char *text)
{
    size_t text_size = strlen(text) + 1;
    entry *e = memory_new(1, sizeof *e + text_size);
    *e = (entry){.type = type, .level = level, .source = *source};
    memcpy(e->text, text, text_size);
    mutex_lock(&q->lock);
    bool is_first = q->count == 0;
    bool fits = q->count < (type == BT_EVENT_LOG ? LOG_EVENTS_MAX : EVENTS_MAX);
    if (fits) {
        list_insert_before(&q->events, &e->in_queue);
        q->count++;
    }
    mutex_unlock(&q->lock);
    if (!fits)
        free(e);
    if (is_first)
        reactor_wake(q->reactor);
}

void event_queue_post(event_queue *q, bt_event_type type, bt_torrent_id torrent)
{
    post(q, type, &(log_source){.torrent = torrent}, BT_LOG_INFO, "");
}

void event_queue_post_log(void *context, const log_source *source, bt_log_level level,
                          const char *text)
{
    post(context, BT_EVENT_LOG, source, level, text);
}

bool event_queue_is_empty(event_queue *q)
{
    mutex_lock(&q->lock);
    bool empty = q->count == 0;
    mutex_unlock(&q->lock);
    return empty;
}

bool event_queue_take(event_queue *q, bt_event *event)
{
    mutex_lock(&q->lock);
    entry *e = q->count ? LIST_ITEM(q->events.next, entry, in_queue) : NULL;
    if (e) {
        list_remove(&e->in_queue);
        q->count--;
    }
    mutex_unlock(&q->lock);
    if (!e)
        return false;
    *event = (bt_event){.type = e->type, .torrent = e->source.torrent, .level = e->level};
    snprintf(event->source, sizeof event->source, "%s", e->source.name);
    snprintf(event->text, sizeof event->text, "%s", e->text);
    free(e);
    return true;
}
