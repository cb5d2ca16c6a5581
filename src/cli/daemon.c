/* bittorrent daemon: a session, its collection, the web server and the watch folder. */
#include "base/memory.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/daemon_options.h"
#include "cli/output_folder.h"
#include "cli/watcher.h"

#include <stdlib.h>
#include <string.h>

enum {
    STEP_MS = 1000,
    EVENTS_PER_STEP_MAX = 4096, /* then the session gets its turn again */
};

typedef struct {
    console *console;
    const daemon_options *options;
    bt_session *session;
    bt_collection *collection;
    rpc_server *server;
    watcher *watch;
} service;

static bt_status start(service *s, bt_error *error)
{
    const daemon_options *o = s->options;
    if (output_folder_create(o->state_folder, S_IRWXU, "--state", error) != BT_OK ||
        (o->watch_folder &&
         output_folder_create(o->watch_folder, ACCESSPERMS, "--watch", error) != BT_OK) ||
        bt_session_open(&o->session, &s->session, error) != BT_OK ||
        bt_collection_open(s->session, &o->collection, &s->collection, error) != BT_OK)
        return error->status;
    rpc_server_options server = {.session = s->session,
                                 .collection = s->collection,
                                 .session_options = &o->session,
                                 .state_folder = o->state_folder};
    if (web_start(&o->web, server, &s->server, error) != BT_OK)
        return error->status;
    return o->watch_folder
               ? watcher_start(o->watch_folder, s->session, s->collection, &s->watch, error)
               : BT_OK;
}

static void stop(const service *s)
{
    watcher_stop(s->watch);
    rpc_server_stop(s->server);
    if (s->collection)
        bt_collection_close(s->collection);
    interrupt_wake(&s->console->interrupt, NULL);
    if (s->session)
        bt_session_close(s->session);
}

static void show_log_line(const service *s, const bt_event *event)
{
    console *c = s->console;
    if (c->quiet && event->level != BT_LOG_ERROR)
        return;
    bt_metainfo *metainfo = bt_torrent_metainfo(s->session, event->torrent);
    const bt_metainfo_facts *facts = metainfo ? bt_metainfo_describe(metainfo) : NULL;
    char *named = facts && !c->json ? memory_format("%s: %s", facts->name, event->text) : NULL;
    console_log(c, event->level, event->source, facts ? facts->info_hash_hex : NULL,
                named ? named : event->text);
    free(named);
    bt_metainfo_release(metainfo);
}

/* A path may hold any bytes, but these more likely come from a config file in a code page. */
static void doubt_folder(const service *s)
{
    const char *folder = s->options->collection.settings.folder;
    if (text_is_utf8((span){(const uint8_t *)folder, strlen(folder)}))
        return;
    char *warning =
        memory_format("the output folder \"%s\" is not UTF-8; if that is not meant, save "
                      "the config file as UTF-8",
                      folder);
    bt_session_log(s->session, BT_LOG_WARNING, warning);
    free(warning);
}

static void serve(const service *s)
{
    console *c = s->console;
    interrupt_wake(&c->interrupt, s->session);
    json_t *listening = console_new_event("listening", NULL);
    json_text_set_count(listening, "port", bt_session_port(s->session));
    console_emit(c, listening);
    web_announce(c, &s->options->web, s->server);
    doubt_folder(s);
    while (!interrupt_exit_code(&c->interrupt) && !rpc_server_close_requested(s->server)) {
        bt_session_step(s->session, STEP_MS);
        bt_event event;
        for (int i = 0; i < EVENTS_PER_STEP_MAX && bt_session_next_event(s->session, &event); i++) {
            bt_collection_take_event(s->collection, &event);
            if (event.type == BT_EVENT_LOG)
                show_log_line(s, &event);
        }
        bt_collection_step(s->collection);
    }
    bt_session_log(s->session, BT_LOG_INFO, "the daemon is stopping");
}

static int run_daemon(console *c, const option_value *values)
{
    daemon_options options;
    bt_error error;
    bt_status status = daemon_options_read(values, &options, &error);
    if (status == BT_OK) {
        service s = {.console = c, .options = &options};
        interrupt_watch(&c->interrupt);
        status = start(&s, &error);
        if (status == BT_OK)
            serve(&s);
        stop(&s);
    }
    daemon_options_free(&options);
    if (status != BT_OK)
        return console_fail(c, &error, NULL);
    console_emit(c, console_new_event("stopped", NULL));
    return 0;
}

const command DAEMON_COMMAND = {.syntax = &DAEMON_SYNTAX, .run = run_daemon, .reads_config = true};
