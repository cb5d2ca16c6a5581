/* A request of Transmission's RPC, from its JSON to that of its reply. Knows nothing of HTTP. */
#pragma once

#include "base/bytes.h"
#include "rpc/backend.h"

typedef struct rpc_request rpc_request;

/* Never fails: a malformed request is one whose reply says so. */
rpc_request *request_read(backend *b, span body);

/* Whether answering may wait for the disk or the network. */
bool request_is_slow(const rpc_request *request);

/* Runs the method, frees the request, and returns the reply for the caller to free. A change is
 * durable by then, or else the reply has a "warning". */
char *request_answer(rpc_request *request);

/* The same, but runs nothing and gives `reason` as the result. */
char *request_refuse(rpc_request *request, const char *reason);
