#include "options/exit_code.h"

#include "base/memory.h"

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
    return (size_t)status < COUNT_OF(CODES) && CODES[status] ? CODES[status] : EXIT_OTHER;
}
