#include "discovery/dht_answer.h"

typedef struct {
    const dht_desk *desk;
    const dht_route *route;
    const krpc_message *query;
    msec now;
    krpc_message reply;
    uint8_t token[DHT_TOKEN_SIZE];
} inquiry;

static void add_nodes_of(inquiry *q, const dht_network *n)
{
    q->reply.has_nodes[n->family] = true;
    q->reply.node_count[n->family] =
        dht_table_nearest(n->table, &q->query->target, &q->route->remote, q->reply.nodes[n->family],
                          DHT_BUCKET_NODES);
}

static void find_node(inquiry *q)
{
    const dht_network *n = q->desk->network;
    bool gives_other = n->sibling && q->query->want[n->sibling->family];
    if (gives_other)
        add_nodes_of(q, n->sibling);
    if (!gives_other || q->query->want[n->family])
        add_nodes_of(q, n);
}

/* In a small DHT there may be no third node to tell the asker that we have the torrent. */
static void add_ourselves(inquiry *q)
{
    const endpoint *asker = &q->route->remote;
    endpoint self = q->route->local;
    self.port = q->desk->peer_port;
    if (!krpc_may_share(&self, asker))
        memcpy(self.ip, q->desk->network->votes.agreed.ip, sizeof self.ip);
    if (krpc_may_share(&self, asker))
        q->reply.peers[q->reply.peer_count++] = self;
}

static void get_peers(inquiry *q)
{
    const node_id *info_hash = &q->query->target;
    find_node(q);
    dht_store_make_token(q->desk->store, info_hash, &q->route->remote, q->now, q->token);
    q->reply.token = (span){q->token, sizeof q->token};
    if (dht_agenda_has(q->desk->agenda, info_hash))
        add_ourselves(q);
    size_t count = q->reply.peer_count;
    q->reply.peer_count += dht_store_get(q->desk->store, info_hash, &q->route->remote, q->now,
                                         q->reply.peers + count, KRPC_PEERS_MAX - count);
}

static void announce_peer(inquiry *q)
{
    const node_id *info_hash = &q->query->target;
    endpoint peer = q->route->remote;
    if (!dht_store_accepts_token(q->desk->store, info_hash, &peer, q->now, q->query->token)) {
        q->reply.fault = (krpc_fault){KRPC_PROTOCOL_ERROR, "invalid token"};
        return;
    }
    if (!q->query->implied_port)
        peer.port = q->query->port;
    dht_store_add(q->desk->store, info_hash, &peer, q->now);
    dht_agenda_report(q->desk->agenda, info_hash, &peer);
}

void dht_answer(const dht_desk *desk, const dht_route *route, const krpc_message *query, msec now)
{
    static void (*const METHODS[])(inquiry *) = {
        [KRPC_PING] = NULL,
        [KRPC_FIND_NODE] = find_node,
        [KRPC_GET_PEERS] = get_peers,
        [KRPC_ANNOUNCE_PEER] = announce_peer,
    };
    if (!dht_limit_admits(desk->limit, &route->remote, now))
        return;
    inquiry q = {desk, route, query, now, .reply.fault = query->fault};
    if (!query->fault.code && METHODS[query->method])
        METHODS[query->method](&q);
    dht_network *n = desk->network;
    dht_rpc_answer(n->rpc, route, query, &q.reply);

    if (q.reply.fault.code || query->read_only)
        return;
    bool is_wanted = dht_table_queried(n->table, &(krpc_node){query->sender, route->remote}, now);
    /* Two nodes that each find no room for the other would trade pings for ever. */
    if (is_wanted && query->method != KRPC_PING)
        dht_rpc_ping(n->rpc, &route->remote);
}
