/* What a program's exit status means. Scripts rely on these values, so they never change. */
#pragma once

#include <bittorrent/error.h>

#include <stddef.h>

enum {
    EXIT_OTHER = 1,
    EXIT_USAGE = 2,
    EXIT_BAD_TORRENT = 3,
    EXIT_DISK = 4,
    EXIT_CONFLICT = 5,
    EXIT_STALLED = 6,
    EXIT_NETWORK = 7,
    EXIT_MISMATCH = 8,
    EXIT_DENIED = 9,
    EXIT_NO_SUCH_TORRENT = 10,
    EXIT_SIGNAL_BASE = 128, /* plus the signal's number */
};

typedef struct {
    int code;
    const char *meaning;
} exit_code_row;

int exit_code_of(bt_status status);
