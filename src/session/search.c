#include "session/search.h"

#include "base/memory.h"

/* What trackers are told is left of a magnet without metadata: any size but 0 makes us a leecher.
 */
#define UNKNOWN_SIZE (16 * KIB)

static void take_peers(void *context, const endpoint *peers, size_t count)
{
    torrent *t = context;
    swarm_add_addresses(t->swarm, peers, count, false);
    if (!t->metainfo) {
        free(t->tracker_peers);
        t->tracker_peers = memory_copy(peers, count * sizeof *peers);
        t->tracker_peer_count = count;
    }
}

static void drop_peers(void *context)
{
    swarm_forget_peers(((torrent *)context)->swarm, "the private torrent changed tracker");
}

static bool is_private(const torrent *t)
{
    return t->facts && t->facts->is_private;
}

void search_prepare(torrent *t)
{
    announcer_listener listener = {take_peers, drop_peers, t};
    const bt_tracker *trackers = t->magnet ? t->magnet->trackers : t->facts->trackers;
    size_t count = t->magnet ? t->magnet->tracker_count : t->facts->tracker_count;
    announcer *a = announcer_new(t->services->announce_hub, t->info_hash, trackers, count,
                                 is_private(t), &listener, &t->log);
    mutex_lock(&t->lock);
    t->announcer = a;
    mutex_unlock(&t->lock);
}

static announce_progress progress_of(const torrent *t)
{
    return (announce_progress){
        .uploaded = t->stats.uploaded,
        .downloaded = t->stats.downloaded,
        .left = t->metainfo ? t->stats.total_size - t->stats.done_size : UNKNOWN_SIZE,
        .starved = t->is_held || (!t->census.complete && t->census.peers_interesting == 0)};
}

static void join_discovery(torrent *t)
{
    discovery *d = t->services->discovery;
    t->discovery = discovery_join(d, t->swarm, t->info_hash, is_private(t), &t->log);
    for (size_t i = 0; t->facts && !is_private(t) && i < t->facts->node_count; i++)
        discovery_add_named_node(d, t->facts->nodes[i]);
}

void search_start(torrent *t)
{
    if (t->discovery)
        return;
    announce_progress progress = progress_of(t);
    announcer_start(t->announcer, &progress);
    join_discovery(t);
}

void search_stop(torrent *t)
{
    announcer_stop(t->announcer);
    if (t->discovery)
        discovery_leave(t->discovery);
    t->discovery = NULL;
}

void search_review(torrent *t, msec now)
{
    given_peers_step(t->given_peers, t->services->commons.reactor, t->swarm, &t->log, now);
    discovery_set_starved(t->discovery, progress_of(t).starved);
    endpoint nodes[SWARM_DHT_NODES_MAX];
    for (size_t count = swarm_take_dht_nodes(t->swarm, nodes); count > 0; count--)
        discovery_add_node(t->services->discovery, &nodes[count - 1]);
}

msec search_step(torrent *t, msec now)
{
    announce_progress progress = progress_of(t);
    progress.starved |=
        t->errands[ERRAND_REANNOUNCE] && atomic_exchange(&t->errands[ERRAND_REANNOUNCE], false);
    return announcer_step(t->announcer, &progress, now);
}

void search_turn_private(torrent *t)
{
    announcer_make_private(t->announcer);
    discovery_leave(t->discovery);
    join_discovery(t);
    swarm_forget_peers(t->swarm, "the torrent turned out to be private");
    swarm_add_addresses(t->swarm, t->tracker_peers, t->tracker_peer_count, false);
}
