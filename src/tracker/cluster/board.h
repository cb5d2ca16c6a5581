/* The key-value bucket in which the nodes keep small JSON records. For one thread. */
#pragma once

#include "base/clock.h"
#include "tracker/cluster/broker.h"

#include <jansson.h>

enum {
    BOARD_NAME_SIZE = BROKER_NAME_LENGTH_MAX + 16,
    BOARD_SIGNATURE_SIZE = 33,
};

typedef struct {
    broker *broker;
    kvStore *bucket; /* NULL until board_open() */
    char name[BOARD_NAME_SIZE];
    char signature[BOARD_SIGNATURE_SIZE]; /* tells this process's records from all others */
} board;

/* What was last read from a key, or written to it. It starts as all zeros. */
typedef struct {
    uint64_t revision; /* 0 if the key is missing */
    json_t *record;    /* NULL if it is missing or of an unknown version */
    msec changed_at;   /* when this process first knew of the revision */
    bool seen_changing;
} board_entry;

board board_make(broker *b);

/* Finds or creates the bucket, unless it is open. */
natsStatus board_open(board *b);
void board_close(board *b);

/* A missing key is no failure. */
natsStatus board_read(board *b, const char *key, board_entry *entry);

/* Compare-and-set against the entry's revision, which creates a missing key. It takes `record`,
 * and adds the version and the signature. After a failure, the write may still have happened. */
natsStatus board_write(board *b, const char *key, board_entry *entry, json_t *record);

/* Writes the record that means that nobody holds the key. */
natsStatus board_vacate(board *b, const char *key, board_entry *entry);

bool board_is_vacant(const board_entry *entry);
bool board_is_ours(const board *b, const board_entry *entry);
void board_entry_free(board_entry *entry);
