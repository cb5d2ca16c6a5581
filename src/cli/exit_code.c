#include "cli/exit_code.h"

#include "cli/line.h"

#include <signal.h>

const exit_code_row EXIT_CODES[] = {
    {0, "success"},
    {EXIT_OTHER, "any other failure"},
    {EXIT_USAGE, "wrong usage"},
    {EXIT_BAD_TORRENT, "a torrent is unreadable, malformed or unsupported"},
    {EXIT_DISK, "a file cannot be read or written, or the disk is full"},
    {EXIT_CONFLICT, "a file holds other data, or something else is writing it"},
    {EXIT_STALLED, "nothing arrived for --stall-timeout"},
    {EXIT_NETWORK, "network failure, such as a port in use"},
    {EXIT_MISMATCH, "verify found missing or damaged data"},
    {EXIT_SIGNAL_BASE + SIGINT, "stopped unfinished by Ctrl-C (143 by SIGTERM, 129 by SIGHUP)"},
    {0, NULL},
};

int exit_code_of(bt_status status)
{
    static const int CODES[] = {
        [BT_INVALID] = EXIT_USAGE,     [BT_BAD_TORRENT] = EXIT_BAD_TORRENT,
        [BT_DISK] = EXIT_DISK,         [BT_DISK_FULL] = EXIT_DISK,
        [BT_CONFLICT] = EXIT_CONFLICT, [BT_STALLED] = EXIT_STALLED,
        [BT_NETWORK] = EXIT_NETWORK,
    };
    if (status == BT_OK)
        return 0;
    return (size_t)status < LENGTH_OF(CODES) && CODES[status] ? CODES[status] : EXIT_OTHER;
}
