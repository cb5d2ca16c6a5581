#include "collection/keeper.h"

#include "base/memory.h"
#include "base/thread.h"
#include "support/require.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>

bt_collection_options keeper_options(void)
{
    bt_collection_options options = bt_collection_defaults();
    options.state_folder = test_path("state");
    options.retry_ms = KEEPER_RETRY_MS;
    snprintf(options.settings.folder, BT_FOLDER_SIZE, "%s", test_path("drive/downloads"));
    return options;
}

bt_session *keeper_session(void)
{
    bt_session_options options = bt_session_defaults();
    options.port = 0;
    options.bind = "127.0.0.1";
    options.dht = options.lsd = options.portmap = options.pex = false;
    options.event_level = BT_LOG_DETAIL;
    bt_session *session;
    bt_error error;
    ck_assert_msg(bt_session_open(&options, &session, &error) == BT_OK, "%s", error.message);
    return session;
}

static void *run(void *argument)
{
    keeper *k = argument;
    for (; !k->stopping; k->steps++) {
        bt_session_step(k->session, KEEPER_RETRY_MS / 2);
        for (bt_event event; bt_session_next_event(k->session, &event);) {
            k->errors += event.type == BT_EVENT_LOG && event.level == BT_LOG_ERROR;
            k->hashed += strstr(event.text, "by hashing") && !strstr(event.text, ", 0 by hashing");
            bt_collection_take_event(k->collection, &event);
        }
        bt_collection_step(k->collection);
    }
    bt_collection_close(k->collection);
    bt_session_close(k->session);
    return NULL;
}

keeper *keeper_start(bt_collection_options options)
{
    keeper *k = memory_new(1, sizeof *k);
    k->session = keeper_session();
    bt_error error;
    bt_status status = bt_collection_open(k->session, &options, &k->collection, &error);
    ck_assert_msg(status == BT_OK, "%s", error.message);
    ck_assert(thread_start(&k->thread, "keeper", run, k));
    return k;
}

void keeper_stop(keeper *k)
{
    k->stopping = true;
    thread_join(k->thread);
    free(k);
}

keeper *keeper_restart(keeper *k)
{
    keeper_stop(k);
    return keeper_start(keeper_options());
}

bt_entry_id keeper_add(keeper *k, const test_torrent *torrent, bt_entry_options options)
{
    bt_entry_id id;
    bt_error error;
    bt_source source = {.metainfo = torrent->metainfo};
    bt_status status = bt_collection_add(k->collection, &source, &options, &id, &error);
    ck_assert_msg(status == BT_OK, "%s", error.message);
    return id;
}

void keeper_act(keeper *k, bt_entry_id id, bt_action action)
{
    REQUIRE(bt_collection_act(k->collection, id, action));
}

bt_entry keeper_entry(keeper *k, bt_entry_id id)
{
    bt_entry *snapshot = bt_collection_entry(k->collection, id);
    REQUIRE(snapshot);
    bt_entry copy = *snapshot;
    copy.name = copy.folder = copy.magnet = NULL;
    copy.labels = NULL;
    free(snapshot);
    return copy;
}

void keeper_await(keeper *k, bt_entry_id id, bt_entry_status status)
{
    msec deadline = clock_now() + PATIENCE_MS / 3;
    bt_entry seen;
    UNTIL((seen = keeper_entry(k, id)).status == status || clock_now() > deadline);
    ck_assert_msg(seen.status == status, "it is %s and not %s: %s",
                  bt_entry_status_name(seen.status), bt_entry_status_name(status),
                  seen.stats.error.message);
}

void keeper_assert_steady(keeper *k, bt_entry_id id, bt_entry_status status)
{
    unsigned until = k->steps + 30;
    UNTIL(keeper_entry(k, id).status != status || k->steps >= until);
    ck_assert_msg(k->steps >= until, "it did not stay %s", bt_entry_status_name(status));
}

size_t keeper_logged(keeper *k, bt_entry_id id, const char *text)
{
    size_t count;
    size_t found = 0;
    bt_log_line *lines = bt_collection_log(k->collection, id, &count);
    for (size_t i = 0; i < count; i++)
        found += strstr(lines[i].text, text) != NULL;
    free(lines);
    return found;
}

bt_collection_stats keeper_statistics(keeper *k)
{
    bt_collection_stats stats;
    bt_collection_statistics(k->collection, &stats);
    return stats;
}

void keeper_look_again(msec since, const char *awaited, int line)
{
    if (clock_now() - since >= PATIENCE_MS)
        ck_abort_msg("line %d waited in vain for %s", line, awaited);
    poll(NULL, 0, 1);
}

void keeper_limit_files(size_t bytes)
{
    struct rlimit limit;
    signal(SIGXFSZ, SIG_IGN);
    REQUIRE(getrlimit(RLIMIT_FSIZE, &limit) == 0);
    limit.rlim_cur = bytes ? bytes : limit.rlim_max;
    REQUIRE(setrlimit(RLIMIT_FSIZE, &limit) == 0);
}
