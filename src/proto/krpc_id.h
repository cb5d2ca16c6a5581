/* The DHT's node ids, and what an address says about them (BEP 5 and 42). */
#pragma once

#include "proto/address_scope.h"

enum {
    NODE_ID_SIZE = 20,
    NODE_ID_BITS = NODE_ID_SIZE * 8,
};

/* A node's id or an info hash: both are points of one space. */
typedef struct {
    uint8_t bytes[NODE_ID_SIZE];
} node_id;

bool node_id_equal(const node_id *a, const node_id *b);

/* Whether `a` is strictly nearer to `target` than `b` is. */
bool node_id_is_nearer(const node_id *target, const node_id *a, const node_id *b);

/* How many leading bits they have in common. */
size_t node_id_shared_bits(const node_id *a, const node_id *b);

/* Rewrites the first 21 bits so that the id belongs to the address. */
void node_id_secure(node_id *id, const endpoint *address);

/* Whether the id belongs to the address. Any id belongs to one that is not public. */
bool node_id_is_secure(const node_id *id, const endpoint *address);

/* Its scope, or SCOPE_NOWHERE without a port. */
address_scope krpc_reach_of(const endpoint *address);

/* Whether `address` may be learnt from, or told to, the node at `partner`. This keeps a stranger
 * from aiming us at our own network, and from mapping it. */
bool krpc_may_share(const endpoint *address, const endpoint *partner);

/* What counts as one party: a public IPv4 address or IPv6 /64, or any other address and port. */
endpoint krpc_party_of(const endpoint *address);
bool krpc_same_party(const endpoint *a, const endpoint *b);
