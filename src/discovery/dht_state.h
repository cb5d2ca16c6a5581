/* The file that keeps the DHT's ids and nodes between runs. A failure is only a log line. */
#pragma once

#include "base/log.h"
#include "proto/krpc.h"

enum {
    DHT_STATE_NODES_MAX = 128
};

typedef struct {
    node_id id;
    krpc_node nodes[DHT_STATE_NODES_MAX];
    size_t count;
} dht_family_state;

typedef struct {
    dht_family_state families[KRPC_FAMILIES];
} dht_state;

/* Returns NULL, or what is wrong; then `out` is untouched. */
const char *dht_state_parse(span bytes, dht_state *out);

typedef struct dht_state_file dht_state_file;

/* Always fills `out`. Its ids are random if the file is absent or damaged, or if another running
 * node uses the file's: two nodes with one id could not hear each other. `path` may be NULL. */
dht_state_file *dht_state_open(const char *path, const log_source *log, dht_state *out);

/* Replaces the file whole, without waiting for the disk. */
void dht_state_save(dht_state_file *f, const dht_state *state);

void dht_state_close(dht_state_file *f);
