#include "session/event_queue.h"

#include "base/memory.h"

#include <stdio.h>

enum {
    DETAIL_EVENTS_MAX = 8 * 1024, /* peers can cause these, and must not crowd out a warning */
    LOG_EVENTS_MAX = 16 * 1024,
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

static entry *entry_new(bt_event_type type, const log_source *source, bt_log_level level,
                        const char *text)
{
    size_t text_size = strlen(text) + 1;
    entry *e = memory_new(1, sizeof *e + text_size);
    *e = (entry){.type = type, .level = level, .source = *source};
    memcpy(e->text, text, text_size);
    return e;
}

static void append(event_queue *q, entry *e)
{
    list_insert_before(&q->events, &e->in_queue);
    q->count++;
}

static size_t room_for(const entry *e)
{
    if (e->type != BT_EVENT_LOG)
        return EVENTS_MAX;
    return e->level >= BT_LOG_DETAIL ? DETAIL_EVENTS_MAX : LOG_EVENTS_MAX;
}

static void post(event_queue *q, entry *e)
{
    mutex_lock(&q->lock);
    bool is_first = q->count == 0;
    bool fits = q->count < room_for(e);
    if (fits) {
        append(q, e);
    } else if (e->type == BT_EVENT_LOG) {
        q->gravest_dropped = q->dropped ? MIN(q->gravest_dropped, e->level) : e->level;
        q->dropped++;
    }
    mutex_unlock(&q->lock);
    if (!fits)
        free(e);
    if (is_first)
        reactor_wake(q->reactor);
}

/* At the level of the lines lost, so that it goes to whoever would have seen them. */
static void tell_of_dropped(event_queue *q)
{
    char text[80];
    snprintf(text, sizeof text, "%zu lines dropped: the reader fell behind", q->dropped);
    append(q, entry_new(BT_EVENT_LOG, &(log_source){.name = "logger"}, q->gravest_dropped, text));
    q->dropped = 0;
}

void event_queue_post(event_queue *q, bt_event_type type, bt_torrent_id torrent)
{
    post(q, entry_new(type, &(log_source){.torrent = torrent}, BT_LOG_INFO, ""));
}

void event_queue_post_log(void *context, const log_source *source, bt_log_level level,
                          const char *text)
{
    post(context, entry_new(BT_EVENT_LOG, source, level, text));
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
    if (q->count == 0 && q->dropped > 0)
        tell_of_dropped(q);
    mutex_unlock(&q->lock);
    if (!e)
        return false;
    *event = (bt_event){.type = e->type, .torrent = e->source.torrent, .level = e->level};
    snprintf(event->source, sizeof event->source, "%s", e->source.name);
    snprintf(event->text, sizeof event->text, "%s", e->text);
    free(e);
    return true;
}
