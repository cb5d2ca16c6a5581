/* A swarm, as its workers see it. */
#pragma once

#include "proto/pex_message.h"
#include "swarm/address_book.h"
#include "swarm/blame.h"
#include "swarm/ledger.h"
#include "swarm/picker.h"
#include "swarm/spread.h"
#include "swarm/swarm.h"

/* What is traded. It outlasts every member that has seen it. */
typedef struct {
    bt_metainfo *metainfo;
    const bt_metainfo_facts *facts;
    storage *storage;
    picker *picker;
    blame *blame;
    stash *stash;
    mutex write_turn; /* guards no data: see content.c */
    verifier_client verification;
    atomic_bool abandoned; /* whole pieces are dropped unhashed */
} content;

struct swarm {
    /* Fixed, or safe in themselves. */
    commons *commons;
    uint8_t info_hash[BT_HASH_SIZE];
    swarm_options options;
    log_source log;
    bucket upload_limit, download_limit;
    spread spread;
    _Atomic(content *) content;
    atomic_bool is_private; /* a magnet may turn out to be */
    atomic_bool open;       /* changes under the lock */
    atomic_bool held, complete;
    atomic_bool changed; /* for the main thread */
    _Atomic uint64_t downloaded, uploaded, corrupt;
    _Atomic msec received_at;
    atomic_bool lacks_metadata;
    atomic_uint metadata_fetchers;
    atomic_size_t metadata_held;
    _Atomic msec metadata_started_at;

    mutex lock; /* guards the rest */
    list members;
    uint32_t member_count, admitted_count;
    uint32_t dialling_count; /* members that we called, and that are not yet admitted */
    address_book *addresses;
    ledger ledger;
    msec deal_at, spare_dial_at;
    buffer metadata; /* fetched and checked, for the main thread */
    endpoint dht_nodes[SWARM_DHT_NODES_MAX];
    size_t dht_node_count;
    bt_error failure;
    char last_parting[160];
};

/* Makes a peer that called us a member. False if the swarm is closed. */
bool roster_enter(swarm *s, member *m);

/* After the handshake. Returns NULL, or why the peer may not stay. */
const char *roster_admit(swarm *s, member *m, const uint8_t id[WIRE_ID_SIZE], msec now);

/* The member's last use of the swarm. */
void roster_leave(swarm *s, member *m, const char *reason, msec now);

/* Records what the extension handshake told. */
void roster_introduce(swarm *s, member *m, const extension_handshake *handshake);

/* The other members that listen somewhere. Returns how many. */
size_t roster_list_neighbours(swarm *s, const member *asker, pex_peer *out, size_t max);

/* Both are for the main thread. The metadata has the right hash, and is copied. */
void roster_hand_in_metadata(swarm *s, span info);
void roster_note_dht_node(swarm *s, const endpoint *node);

/* Bans a member that lied. */
void roster_forbid(swarm *s, member *m);

/* Call it when a member's interest in us has changed. */
void roster_offer_slots(swarm *s, msec now);

/* Call it after any use of the picker: wakes the members that it has news for. */
void roster_pass_on_news(swarm *s, const member *caller);

/* Storage failed, which ends the whole torrent's transfer. */
void roster_fail(swarm *s, const bt_error *error);

/* The sender is proved to have sent a corrupt block of this piece. */
void roster_convict(swarm *s, uint32_t sender, uint32_t piece);

/* For swarm.c. The first needs no lock; the second needs it held. */
void roster_tell_main_thread(swarm *s);
void roster_deal_slots(swarm *s, bool afresh, msec now);
