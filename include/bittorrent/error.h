/* The one error scheme: a function returns a status and, on failure, fills a bt_error.
 *
 * Every size that input controls is capped before it is allocated, so running out of memory is
 * not an error that callers handle: the library says so on standard error and aborts. */
#pragma once

/* Values never change; new ones go at the end. */
typedef enum {
    BT_OK = 0,
    BT_INVALID,     /* an argument or option makes no sense */
    BT_BAD_TORRENT, /* unreadable, malformed, unsupported or past a limit */
    BT_DISK,        /* a file cannot be read or written */
    BT_DISK_FULL,
    BT_CONFLICT, /* a file holds other data, or someone else is writing it */
    BT_NETWORK,
    BT_PROTOCOL, /* a peer or tracker broke the rules */
    BT_STALLED,
    BT_CANCELLED,
    BT_NOT_FOUND,
    BT_DUPLICATE,
    BT_SYSTEM, /* out of threads or descriptors */
} bt_status;

enum {
    BT_MESSAGE_SIZE = 1024
};

typedef struct {
    bt_status status;
    /* What failed, on what, and what to do. Printable UTF-8 on one line. */
    char message[BT_MESSAGE_SIZE];
} bt_error;

/* A stable lower-case name, such as "disk_full". */
const char *bt_status_name(bt_status status);
