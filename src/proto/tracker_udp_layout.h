/* The packets of BEP 15, for the client's side and the tracker's. Only their sources include it. */
#pragma once

#include <stdint.h>

#define PROTOCOL_ID UINT64_C(0x41727101980)

enum {
    ACTION_CONNECT,
    ACTION_ANNOUNCE,
    ACTION_SCRAPE,
    ACTION_ERROR,
};

/* Offsets in a request. */
enum {
    AT_ACTION = 8,
    AT_TRANSACTION = 12,
    AT_INFO_HASH = 16,
    AT_PEER_ID = 36,
    AT_DOWNLOADED = 56,
    AT_LEFT = 64,
    AT_UPLOADED = 72,
    AT_EVENT = 80,
    AT_IP = 84,
    AT_KEY = 88,
    AT_WANTED = 92,
    AT_PORT = 96,
};

enum {
    REQUEST_HEAD_BYTES = 16, /* all of a connect */
    ANNOUNCE_BYTES = 98,
    REPLY_HEAD_BYTES = 8,
    CONNECT_REPLY_BYTES = 16,
    ANNOUNCE_REPLY_HEAD_BYTES = 20,
    SCRAPE_ENTRY_BYTES = 12,
};
