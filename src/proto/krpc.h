/* The DHT's messages, from bytes and to bytes (BEP 5, 32, 42 and 43). */
#pragma once

#include "base/buffer.h"
#include "proto/krpc_id.h"

enum {
    KRPC_PACKET_BYTES_MAX = 1024, /* of what we write */
    KRPC_NODES_MAX = 16,          /* of each family in a message; the rest are skipped */
    KRPC_PEERS_MAX = 200,
    KRPC_PROTOCOL_ERROR = 203,
    KRPC_METHOD_UNKNOWN = 204,
};

typedef enum {
    KRPC_V4,
    KRPC_V6,
    KRPC_FAMILIES,
} krpc_family;

static inline krpc_family krpc_family_of(const endpoint *address)
{
    return endpoint_is_v4(address) ? KRPC_V4 : KRPC_V6;
}

typedef enum {
    KRPC_QUERY,
    KRPC_REPLY,
    KRPC_ERROR,
} krpc_kind;

typedef enum {
    KRPC_PING,
    KRPC_FIND_NODE,
    KRPC_GET_PEERS,
    KRPC_ANNOUNCE_PEER,
} krpc_method;

typedef struct {
    node_id id;
    endpoint address;
} krpc_node;

typedef struct {
    int code;
    const char *text; /* NULL in a parsed error: a stranger's words are of no use */
} krpc_fault;

/* Its spans are borrowed. */
typedef struct {
    krpc_kind kind;
    span transaction;
    node_id sender;   /* not in an error */
    endpoint seen_as; /* the receiver's address as the sender sees it; port 0 if not told */
    span token;       /* in announce_peer, and in a reply to get_peers */
    krpc_fault fault; /* an error's own; or, in a parsed query, the error that it has earned */

    /* A query's. */
    krpc_method method;
    node_id target; /* or the info hash */
    bool want[KRPC_FAMILIES];
    bool read_only;
    bool implied_port;
    uint16_t port;

    /* A reply's. */
    bool has_nodes[KRPC_FAMILIES]; /* even if there are none */
    krpc_node nodes[KRPC_FAMILIES][KRPC_NODES_MAX];
    size_t node_count[KRPC_FAMILIES];
    endpoint peers[KRPC_PEERS_MAX];
    size_t peer_count;
} krpc_message;

/* False for what deserves no answer. An unknown query that names a target is read as find_node, so
 * that lookups of newer kinds pass through us. */
bool krpc_parse(span packet, krpc_message *out);

/* Replaces the contents of `out`, leaving off the peers that do not fit in its maximum. False if
 * even the rest does not fit. */
bool krpc_write(buffer *out, const krpc_message *message);

/* Reads up to `max` nodes in compact form, skipping those of the wrong family. */
size_t krpc_read_nodes(span compact, krpc_family family, krpc_node *out, size_t max);

/* Appends nodes of one family as a bencoded string. */
void krpc_put_nodes(buffer *out, const krpc_node *nodes, size_t count);

/* For logs: a query's method, "reply" or "error". */
const char *krpc_name(const krpc_message *message);
