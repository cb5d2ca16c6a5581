#include "base/error.h"

#include <bittorrent/text.h>

#include <stdarg.h>
#include <stdio.h>

static const char *const STATUS_NAMES[] = {
    [BT_OK] = "ok",
    [BT_INVALID] = "invalid",
    [BT_BAD_TORRENT] = "bad_torrent",
    [BT_DISK] = "disk",
    [BT_DISK_FULL] = "disk_full",
    [BT_CONFLICT] = "conflict",
    [BT_NETWORK] = "network",
    [BT_PROTOCOL] = "protocol",
    [BT_STALLED] = "stalled",
    [BT_CANCELLED] = "cancelled",
    [BT_NOT_FOUND] = "not_found",
    [BT_DUPLICATE] = "duplicate",
    [BT_SYSTEM] = "system",
};

const char *bt_status_name(bt_status status)
{
    return (size_t)status < sizeof STATUS_NAMES / sizeof *STATUS_NAMES ? STATUS_NAMES[status]
                                                                       : "unknown";
}

bt_status error_set(bt_error *error, bt_status status, const char *format, ...)
{
    if (!error)
        return status;
    char raw[BT_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    error->status = status;
    bt_text_printable(error->message, sizeof error->message, raw);
    return status;
}
