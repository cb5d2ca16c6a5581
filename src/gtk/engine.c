#include "gtk/engine.h"

#include "base/clock.h"

#include <stdlib.h>
#include <sys/stat.h>

enum {
    SNAPSHOT_GAP_MS = 500,
    /* A collection's step and a snapshot walk every torrent, so a burst of events shares one. */
    STEER_GAP_MS = 40,
    EVENTS_PER_STEP_MAX = 4096,
    TROUBLES_WAITING_MAX = 64,
};

struct engine {
    const bt_session_options *session_options;
    const bt_collection_options *collection_options;
    engine_listener *listener;
    void *context;
    GThread *thread;
    GAsyncQueue *queue;
    GSource *delivery;
    atomic_bool stopping, wants_snapshot, snapshot_waits;

    GMutex lock;
    GCond stop_asked;
    bt_session *wakeable; /* under the lock; NULL unless it is open */

    /* The thread's own. */
    bt_session *session;
    bt_collection *collection;
};

static void free_news(void *data)
{
    engine_news *news = data;
    g_clear_pointer(&news->entries, g_ptr_array_unref);
    g_free(news->text);
    g_free(news);
}

static void post(engine *e, engine_news news)
{
    g_async_queue_push(e->queue, g_memdup2(&news, sizeof news));
    g_source_set_ready_time(e->delivery, 0);
}

/* One at a time, so that input and drawing get their turn between any two. */
static gboolean deliver(GSource *source, GSourceFunc callback G_GNUC_UNUSED, void *data)
{
    engine *e = data;
    g_source_set_ready_time(source, -1);
    engine_news *news = g_async_queue_try_pop(e->queue);
    if (!news)
        return G_SOURCE_CONTINUE;
    g_source_set_ready_time(source, 0);
    if (!e->stopping || news->kind == ENGINE_STOPPED)
        e->listener(e->context, news);
    if (news->kind == ENGINE_SNAPSHOT)
        e->snapshot_waits = false;
    free_news(news);
    return G_SOURCE_CONTINUE;
}

static void post_snapshot(engine *e)
{
    e->wants_snapshot = false;
    e->snapshot_waits = true;
    engine_news news = {.kind = ENGINE_SNAPSHOT, .entries = g_ptr_array_new_with_free_func(free)};
    size_t count;
    bt_entry_id *ids = bt_collection_ids(e->collection, &count);
    for (size_t i = 0; i < count; i++) {
        bt_entry *entry = bt_collection_entry(e->collection, ids[i]);
        if (entry)
            g_ptr_array_add(news.entries, entry);
    }
    free(ids);
    bt_collection_statistics(e->collection, &news.totals);
    post(e, news);
}

static void take_event(engine *e, const bt_event *event)
{
    bt_collection_take_event(e->collection, event);
    bool is_trouble = event->type == BT_EVENT_LOG && event->level == BT_LOG_ERROR &&
                      g_async_queue_length(e->queue) < TROUBLES_WAITING_MAX;
    if (is_trouble)
        post(e, (engine_news){.kind = ENGINE_TROUBLE, .text = g_strdup(event->text)});
    bt_metainfo *done =
        event->type == BT_EVENT_COMPLETE ? bt_torrent_metainfo(e->session, event->torrent) : NULL;
    if (done) {
        char *name = g_strdup(bt_metainfo_describe(done)->name);
        post(e, (engine_news){.kind = ENGINE_COMPLETE, .text = name});
    }
    bt_metainfo_release(done);
}

static void serve(engine *e)
{
    int64_t steered_ms = 0, shown_ms = 0;
    bool owes_step = true;
    while (!e->stopping) {
        int64_t due_ms = shown_ms + SNAPSHOT_GAP_MS - clock_now();
        bool hurries = owes_step || e->wants_snapshot || due_ms < STEER_GAP_MS;
        bt_session_step(e->session, hurries ? STEER_GAP_MS : (int)due_ms);
        bt_event event;
        for (int i = 0; i < EVENTS_PER_STEP_MAX && bt_session_next_event(e->session, &event); i++)
            take_event(e, &event);
        int64_t now_ms = clock_now();
        owes_step = now_ms - steered_ms < STEER_GAP_MS;
        if (owes_step)
            continue;
        steered_ms = now_ms;
        bt_collection_step(e->collection);
        if (!e->snapshot_waits && (e->wants_snapshot || now_ms - shown_ms >= SNAPSHOT_GAP_MS)) {
            shown_ms = now_ms;
            post_snapshot(e);
        }
    }
}

static void set_wakeable(engine *e, bt_session *session)
{
    g_mutex_lock(&e->lock);
    e->wakeable = session;
    g_mutex_unlock(&e->lock);
}

static void *run(void *data)
{
    engine *e = data;
    bt_error error;
    /* The log goes there too. If this fails, opening the collection says why. */
    g_mkdir_with_parents(e->collection_options->state_folder, S_IRWXU);
    if (bt_session_open(e->session_options, &e->session, &error) == BT_OK &&
        bt_collection_open(e->session, e->collection_options, &e->collection, &error) == BT_OK) {
        set_wakeable(e, e->session);
        post(e, (engine_news){ENGINE_READY, .session = e->session, .collection = e->collection});
        serve(e);
        set_wakeable(e, NULL);
        bt_collection_close(e->collection);
    } else {
        post(e,
             (engine_news){ENGINE_FAILED, .status = error.status, .text = g_strdup(error.message)});
    }
    if (e->session)
        bt_session_close(e->session);
    g_mutex_lock(&e->lock);
    while (!e->stopping)
        g_cond_wait(&e->stop_asked, &e->lock);
    g_mutex_unlock(&e->lock);
    post(e, (engine_news){.kind = ENGINE_STOPPED});
    return NULL;
}

engine *engine_start(const bt_session_options *session, const bt_collection_options *collection,
                     engine_listener *listener, void *context)
{
    static const GSourceFuncs DELIVERY = {.dispatch = deliver};
    engine *e = g_new(engine, 1);
    *e = (engine){.session_options = session,
                  .collection_options = collection,
                  .listener = listener,
                  .context = context,
                  .queue = g_async_queue_new_full(free_news),
                  .delivery = g_source_new((GSourceFuncs *)&DELIVERY, sizeof(GSource))};
    g_mutex_init(&e->lock);
    g_cond_init(&e->stop_asked);
    g_source_set_callback(e->delivery, NULL, e, NULL);
    g_source_attach(e->delivery, NULL);
    e->thread = g_thread_new("engine", run, e);
    return e;
}

static void raise_flag(engine *e, atomic_bool *flag)
{
    g_mutex_lock(&e->lock);
    *flag = true;
    if (e->wakeable)
        bt_session_wake(e->wakeable);
    g_cond_signal(&e->stop_asked);
    g_mutex_unlock(&e->lock);
}

void engine_refresh(engine *e)
{
    raise_flag(e, &e->wants_snapshot);
}

void engine_stop(engine *e)
{
    raise_flag(e, &e->stopping);
}

void engine_free(engine *e)
{
    engine_stop(e);
    g_thread_join(e->thread);
    g_source_destroy(e->delivery);
    g_source_unref(e->delivery);
    g_async_queue_unref(e->queue);
    g_cond_clear(&e->stop_asked);
    g_mutex_clear(&e->lock);
    g_free(e);
}
