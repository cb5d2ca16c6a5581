/* Who is in the cluster. For one thread.
 *
 * Id N is the key "node.N". A node claims a free one by compare-and-set, and keeps it by writing
 * it again. Keys are vacated and never deleted, so the first missing one ends the list. */
#pragma once

#include "proto/endpoint.h"
#include "tracker/cluster/board.h"

enum {
    MEMBERS_MAX = 64,
    MEMBER_FORGET_MS = 30000, /* of silence, after which its id is free */
};

typedef enum {
    ROLE_JOINING,
    ROLE_FOLLOWER,
    ROLE_MASTER,
} member_role;

typedef struct {
    uint32_t id;
    char address[ENDPOINT_TEXT_SIZE];
    member_role role;
    uint64_t lag;
    msec heard_at;
    bool proven; /* it was seen to write */
} member;

/* It starts as all zeros. */
typedef struct {
    uint32_t id; /* ours, or 0 */
    size_t count;
    board_entry entries[MEMBERS_MAX];
} membership;

const char *member_role_name(member_role role);

/* Reads every record. Our id becomes 0 if another node has taken it. */
natsStatus membership_read(membership *m, board *b);

/* Writes our keepalive, to a free id if we have none. Of two nodes that want the same id, one
 * fails. NATS_INSUFFICIENT_BUFFER means that none is free. Read first. */
natsStatus membership_keep(membership *m, board *b, const member *self, msec in_touch_since);

/* Frees the id of one node that has long been silent, if there is one. */
void membership_sweep(membership *m, board *b, msec in_touch_since);

void membership_leave(membership *m, board *b);

/* By id, with ourselves and the silent. Returns how many. */
size_t membership_list(const membership *m, member out[MEMBERS_MAX]);

void membership_free(membership *m);
