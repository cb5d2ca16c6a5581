/* Writes the bencoded answers to HTTP announces and scrapes. No system calls. */
#pragma once

#include "base/buffer.h"
#include "tracker/registry.h"

enum {
    ANNOUNCE_REPLY_BYTES_MAX = 32 * 1024 /* holds any of them */
};

typedef struct {
    uint32_t interval_s;
    const char *tracker_id;
    bool compact;
    bool with_ids;
} reply_form;

typedef struct {
    const uint8_t *info_hash;
    swarm_counts counts;
} scraped_torrent;

void announce_reply_put(buffer *out, const announce_answer *answer, const reply_form *form);
void announce_reply_put_failure(buffer *out, const char *reason);

/* `torrents` are sorted by hash. */
void announce_reply_put_scrape(buffer *out, const scraped_torrent *torrents, size_t count);
