/* What a session lends its torrents. */
#pragma once

#include "discovery/announcer.h"
#include "session/discovery.h"
#include "session/disk_job.h"
#include "session/event_queue.h"
#include "storage/file_cache.h"
#include "swarm/crew.h"

typedef struct {
    commons commons;
    logger *logger;
    event_queue events;
    file_cache *files;
    disk_pool *disk_pool;
    crew *crew;
    /* The main thread's. */
    announce_hub *announce_hub;
    discovery *discovery;
    unsigned checks_running;
    msec closing_at; /* when the session began to close, or 0 */
} services;
