/* Queries and answers over one family's socket. An answer counts only if it bears the query's
 * random transaction id and comes from the address that was asked. */
#pragma once

#include "base/log.h"
#include "discovery/dht_socket.h"
#include "net/reactor.h"

typedef enum {
    DHT_ANSWERED,
    DHT_REFUSED,
    DHT_SLOW, /* another outcome follows */
    DHT_TIMED_OUT,
} dht_outcome;

/* `reply` is NULL unless it was answered. */
typedef void dht_rpc_done(void *context, const endpoint *asked, dht_outcome outcome,
                          const krpc_message *reply);

/* Called only from reactor_wait(). */
typedef struct {
    void (*queried)(void *context, const dht_route *route, const krpc_message *query);
    dht_rpc_done *observed; /* of every query, before its own callback */
    void *context;
} dht_rpc_listener;

typedef struct dht_rpc dht_rpc;

/* Takes over `fd`. Every message bears `*own`, which must outlive it. */
dht_rpc *dht_rpc_new(reactor *r, int fd, const node_id *own, const dht_rpc_listener *listener,
                     const log_source *log);
void dht_rpc_free(dht_rpc *rpc);

/* False if it cannot be sent, or too many are under way. `done` may be NULL. */
bool dht_rpc_ask(dht_rpc *rpc, const endpoint *to, krpc_message *query, dht_rpc_done *done,
                 void *context);

/* Does nothing if the node is being asked already, or if lookups need the room. */
void dht_rpc_ping(dht_rpc *rpc, const endpoint *to);

/* No more callbacks run with this context. */
void dht_rpc_forget(dht_rpc *rpc, const void *context);

void dht_rpc_answer(dht_rpc *rpc, const dht_route *route, const krpc_message *query,
                    krpc_message *answer);
