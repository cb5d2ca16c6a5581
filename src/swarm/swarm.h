/* One torrent's peers, as the main thread drives them. Workers use <swarm/roster.h>.
 *
 * A swarm is closed, or open and waiting for its content, or open and trading. It remembers
 * addresses, totals and bans through all of these.
 *
 * Locks are taken in this order: session, crew, swarm, picker. */
#pragma once

#include "base/log.h"
#include "swarm/commons.h"
#include "swarm/member.h"

#include <bittorrent/torrent.h>

enum {
    SWARM_DHT_NODES_MAX = 16,
    SWARM_STRIDE_BYTES = 32 * 1024 * 1024,
};

typedef struct swarm swarm;

typedef struct {
    bt_strategy strategy;
    uint32_t max_peers;
    uint32_t upload_slots;
} swarm_options;

swarm *swarm_new(commons *c, const uint8_t info_hash[BT_HASH_SIZE], const swarm_options *options,
                 const log_source *log);
/* It must be closed, and without content. */
void swarm_free(swarm *s);

/* Lets peers in. They wait for swarm_begin(), and meanwhile fetch the metadata if it lacks it. */
void swarm_open(swarm *s, bool lacks_metadata);

/* Any thread may call it. */
void swarm_set_limits(swarm *s, uint64_t upload_limit, uint64_t download_limit);

/* Ends peer exchange and the passing on of DHT nodes. */
void swarm_make_private(swarm *s);

/* The fetched info dictionary, once, or an empty buffer. The caller frees it. */
buffer swarm_take_metadata(swarm *s);

/* The DHT nodes that peers have named since the last call. Returns how many. */
size_t swarm_take_dht_nodes(swarm *s, endpoint nodes[SWARM_DHT_NODES_MAX]);

/* Starts trading. The metainfo and the open storage must last until swarm_end(). While `held`,
 * nothing is requested, and a complete torrent serves nobody. */
void swarm_begin(swarm *s, bt_metainfo *metainfo, storage *data, const bitfield *have,
                 const uint8_t *piece_priorities, bool held);
/* May change no piece to or from BT_PRIORITY_SKIP. */
void swarm_prioritize(swarm *s, const uint8_t *piece_priorities);
void swarm_release_hold(swarm *s);

/* Asks every peer to leave. Pieces that are whole still get hashed, unless `abandon` is set. */
void swarm_close(swarm *s, bool abandon);

/* Whether a closed swarm's threads are done with it. If not, the main thread is woken later. */
bool swarm_is_drained(swarm *s);

/* Drops a drained swarm's content, if it has any. */
void swarm_end(swarm *s);

void swarm_add_addresses(swarm *s, const endpoint *addresses, size_t count, bool given);

/* Drops every peer, and every address that the user did not give. `why` is a literal. */
void swarm_forget_peers(swarm *s, const char *why);

/* Whether, since the last call, a peer came or left, or the download ended, failed or passed a
 * multiple of SWARM_STRIDE_BYTES. */
bool swarm_take_change(swarm *s);

/* Measures rates and deals upload slots. Call it a few times a second. */
void swarm_tick(swarm *s, msec now);

/* If there is room for a connection and an address is due, makes `m` a member with that address.
 * Otherwise lowers `*due` to when that may be. */
bool swarm_enlist_dialler(swarm *s, member *m, msec now, msec *due);

typedef struct {
    bool has_content;
    uint32_t pieces_done;
    uint64_t bytes_done;
    uint64_t bytes_wanted, bytes_wanted_done;
    bool complete;
    uint64_t downloaded, uploaded, corrupt;
    uint32_t peers, seeders, leechers;
    uint32_t peers_interesting, peers_unchoking; /* the second are among the first */
    uint32_t peers_known;
    msec received_at; /* the last block, or 0 */
    bt_error failure; /* of storage */
    char last_parting[160];
} swarm_census;

void swarm_take_census(swarm *s, swarm_census *census);

/* These two need content. */
uint32_t swarm_count_unavailable(swarm *s);
bitfield swarm_copy_have(swarm *s);

/* Any thread may call it. The caller frees the array. */
bt_peer_stats *swarm_snapshot_peers(swarm *s, size_t *count);
