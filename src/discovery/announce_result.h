/* How one announce ended, whatever carried it. */
#pragma once

#include "proto/tracker_message.h"

#include <bittorrent/error.h>

typedef enum {
    ANNOUNCE_PENDING,
    ANNOUNCE_ANSWERED,  /* `reply` holds the answer, which may be a refusal */
    ANNOUNCE_BOTCHED,   /* an HTTP error or junk came back, so it was probably not counted */
    ANNOUNCE_LOST,      /* it left and nothing came back, so it may have been counted */
    ANNOUNCE_UNREACHED, /* the tracker certainly never heard it */
} announce_outcome;

typedef struct {
    announce_outcome outcome;
    tracker_reply reply;
    bt_error error; /* for the last three outcomes */
} announce_result;
