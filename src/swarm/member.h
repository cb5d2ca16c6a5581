/* The part of a connection that other threads may see: its mailbox, and how it stands. */
#pragma once

#include "base/list.h"
#include "base/rate_meter.h"
#include "base/wakeup.h"
#include "proto/endpoint.h"
#include "proto/wire.h"
#include "swarm/address_book.h"
#include "swarm/choker.h"

typedef struct {
    endpoint address;
    bool incoming;
    const char *web_seed; /* its masked URL, or NULL for a peer */
    dial_way way;         /* to try first: from the address book, and back to it from the worker */

    /* The mailbox: others write, then raise `wake`. */
    wakeup wake;
    atomic_bool attention; /* the picker has news, and `wake` is yet to be raised */
    atomic_bool unchoked;
    _Atomic(const char *) stop_reason;

    /* Its worker writes these. */
    _Atomic uint64_t downloaded, uploaded;
    _Atomic msec received_at, served_at; /* the last block each way */
    _Atomic uint32_t pieces;
    atomic_bool is_seed, is_leecher; /* neither, until it has shown what it has */
    atomic_bool encrypted;
    atomic_bool choking_us, interested_in_us, interesting;

    /* Under its swarm's lock. */
    list in_swarm;
    uint32_t account; /* 0 until it is admitted */
    uint8_t id[WIRE_ID_SIZE];
    endpoint listens_at; /* port 0 if unknown */
    bool forbidden;      /* ourselves, or banned */
    msec admitted_at;
    rate_meter download_meter, upload_meter;
    choke_record choke;
} member;

/* Asks its worker to leave. `reason` is a literal; the first one given stands. */
static inline void member_stop(member *m, const char *reason)
{
    const char *none = NULL;
    atomic_compare_exchange_strong(&m->stop_reason, &none, reason);
    wakeup_raise(&m->wake);
}
