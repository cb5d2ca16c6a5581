/* A collection and its session on loopback, with a thread of their own as the main thread. */
#pragma once

#include "session/node.h"

#include <bittorrent/collection.h>

#include <pthread.h>

enum {
    KEEPER_RETRY_MS = 20
};

#define UNTIL(condition)                                                                           \
    for (msec awaited_since = clock_now(); !(condition);)                                          \
    keeper_look_again(awaited_since, #condition, __LINE__)

typedef struct {
    bt_session *session;
    bt_collection *collection;
    pthread_t thread;
    atomic_bool stopping;
    atomic_uint steps;
    atomic_uint errors; /* in the session's log */
    atomic_uint hashed; /* checks that found a piece by hashing */
} keeper;

/* State in "state" and downloads in "drive/downloads", within the test's folder. */
bt_collection_options keeper_options(void);

/* A session that nobody steps. */
bt_session *keeper_session(void);

keeper *keeper_start(bt_collection_options options);
void keeper_stop(keeper *k);
keeper *keeper_restart(keeper *k);

bt_entry_id keeper_add(keeper *k, const test_torrent *torrent, bt_entry_options options);
void keeper_act(keeper *k, bt_entry_id id, bt_action action);

/* Without its strings. */
bt_entry keeper_entry(keeper *k, bt_entry_id id);
void keeper_await(keeper *k, bt_entry_id id, bt_entry_status status);
/* Fails unless the status holds through many steps and retries. */
void keeper_assert_steady(keeper *k, bt_entry_id id, bt_entry_status status);
size_t keeper_logged(keeper *k, bt_entry_id id, const char *text);
bt_collection_stats keeper_statistics(keeper *k);

void keeper_look_again(msec since, const char *awaited, int line);

/* Stands in for a full disk: no file of this process may grow past `bytes`. 0 lifts that. */
void keeper_limit_files(size_t bytes);
