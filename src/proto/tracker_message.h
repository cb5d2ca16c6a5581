/* What an announce asks and what a tracker answers, over HTTP or UDP alike. */
#pragma once

#include "proto/endpoint.h"

enum {
    TRACKER_HASH_SIZE = 20,
    TRACKER_PEERS_MAX = 1000, /* the rest of an answer is skipped */
    TRACKER_TEXT_SIZE = 512,
    TRACKER_ID_BYTES_MAX = 128,
};

/* Numbered as in BEP 15. */
typedef enum {
    TRACKER_EVENT_NONE,
    TRACKER_EVENT_COMPLETED,
    TRACKER_EVENT_STARTED,
    TRACKER_EVENT_STOPPED,
} tracker_event;

typedef struct {
    uint8_t bytes[TRACKER_ID_BYTES_MAX];
    size_t size; /* 0 for none */
} tracker_id;

typedef struct {
    uint8_t info_hash[TRACKER_HASH_SIZE];
    uint8_t peer_id[TRACKER_HASH_SIZE];
    uint16_t port;
    uint32_t key;
    uint64_t uploaded;
    uint64_t downloaded;
    uint64_t left;
    tracker_event event;
    uint32_t peers_wanted;
    tracker_id id; /* HTTP only */
} tracker_request;

typedef struct {
    bool refused;
    char text[TRACKER_TEXT_SIZE]; /* printable: why it refused, else its warning, or "" */
    /* These four are -1 if it did not say. */
    int32_t interval_s;
    int32_t min_interval_s;
    int32_t seeders;
    int32_t leechers;
    tracker_id id;
    endpoint *peers; /* only those that can be dialled */
    size_t peer_count;
    size_t peer_capacity;
} tracker_reply;

/* "started", "completed", "stopped" or "". */
const char *tracker_event_name(tracker_event event);

/* A reply that says nothing. */
tracker_reply tracker_reply_make(void);
void tracker_reply_free(tracker_reply *reply);

void tracker_reply_refuse(tracker_reply *reply, span reason);
void tracker_reply_add_peer(tracker_reply *reply, endpoint peer);

/* Adds each whole entry of `entry_size` bytes. */
void tracker_reply_add_compact(tracker_reply *reply, span entries, size_t entry_size);
