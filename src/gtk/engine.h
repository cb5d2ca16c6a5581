/* The thread that opens, steps and closes the session and its collection. What it has to tell goes
 * through a queue to the GTK main loop, so no function here waits for it but engine_free(). */
#pragma once

#include <bittorrent/collection.h>

#include <glib.h>

typedef struct engine engine;

typedef enum {
    ENGINE_READY,    /* `session` and `collection`, good until engine_stop() */
    ENGINE_FAILED,   /* it could not start: `status` and `text` */
    ENGINE_SNAPSHOT, /* `entries` and `totals`; at most one is ever waiting */
    ENGINE_COMPLETE, /* `text` is the torrent's name, in any bytes */
    ENGINE_TROUBLE,  /* `text` is an error from the log */
    ENGINE_STOPPED,  /* the last, and only after engine_stop() */
} engine_news_kind;

typedef struct {
    engine_news_kind kind;
    bt_session *session;
    bt_collection *collection;
    bt_status status;
    char *text;
    GPtrArray *entries; /* of bt_entry, by ascending id */
    bt_collection_stats totals;
} engine_news;

/* Runs in the main loop, and borrows `news`. */
typedef void engine_listener(void *context, const engine_news *news);

/* Both options must outlast the engine. */
engine *engine_start(const bt_session_options *session, const bt_collection_options *collection,
                     engine_listener *listener, void *context);

/* Asks for the next snapshot early. */
void engine_refresh(engine *e);

void engine_stop(engine *e);

/* Stops it if need be, and waits for the thread. */
void engine_free(engine *e);
