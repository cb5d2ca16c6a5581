/* One connection to the NATS servers, made in the background and remade for ever.
 *
 * Any thread may call anything between broker_open() and broker_close(). While the connection is
 * down, at most one message waits for it; the others fail at once, and their callers try again. */
#pragma once

#include "base/log.h"

#include <bittorrent/error.h>

#include <nats/nats.h>

enum {
    BROKER_WAIT_MS = 1500, /* for the answer to a JetStream call that sets no other limit */
    BROKER_NAME_LENGTH_MAX = 32,
};

typedef struct broker broker;

/* The texts must outlive the broker. All but the first two may be NULL. */
typedef struct {
    const char *urls; /* separated by commas; each may hold USER:PASSWORD@ or TOKEN@ */
    const char *name; /* the cluster's: letters, digits, - and _ */
    const char *user;
    const char *password;
    const char *token;
    const char *credentials_path; /* a .creds file */
    const char *authority_path;   /* this, a certificate or a tls:// URL demands TLS */
    const char *certificate_path;
    const char *key_path;
} broker_settings;

/* Does not wait for a server. Fails with BT_INVALID for a bad name, URL or file, or BT_SYSTEM. */
bt_status broker_open(const broker_settings *settings, logger *l, broker **out, bt_error *error);

/* Destroy all that was made from the connection first. Takes NULL. */
void broker_close(broker *b);

/* Both are NULL until a server first answers, and then never change. The broker owns them. */
natsConnection *broker_connection(broker *b);
jsCtx *broker_jetstream(broker *b);

bool broker_is_connected(broker *b);

/* The cluster's name, which is safe in a subject and in the name of a stream or bucket. */
const char *broker_name(const broker *b);

/* These find the stream or bucket, or create it with three replicas, or with as many as there are
 * servers. They set `config->Replicas`, and may wait a few times BROKER_WAIT_MS. After a failure,
 * which is usual while the servers choose a leader, call again later. */
natsStatus broker_ensure_stream(broker *b, jsStreamConfig *config);
natsStatus broker_ensure_bucket(broker *b, kvConfig *config, kvStore **out);
