#include "proto/client_name.h"

#include "base/memory.h"
#include "base/text.h"

#include <ctype.h>
#include <stdio.h>

enum {
    PREFIX_SIZE = 8
};

static const struct {
    const char *start;
    const char *name;
} CLIENTS[] = {
    {"-AZ", "Vuze"},       {"-BC", "BitComet"},    {"-BI", "BiglyBT"},    {"-BT", "BitTorrent"},
    {"-DE", "Deluge"},     {"-KT", "KTorrent"},    {"-LT", "libtorrent"}, {"-TR", "Transmission"},
    {"-UM", "uTorrent"},   {"-UT", "uTorrent"},    {"-WW", "WebTorrent"}, {"-bC", "bittorrent"},
    {"-lt", "libTorrent"}, {"-qB", "qBittorrent"}, {"A2-", "aria2"},
};

char *client_name_from_id(const uint8_t id[WIRE_ID_SIZE], char out[CLIENT_NAME_SIZE])
{
    bool has_version = id[0] == '-' && isalnum(id[3]) && isalnum(id[4]) && isalnum(id[5]);
    for (size_t i = 0; i < COUNT_OF(CLIENTS); i++) {
        if (memcmp(id, CLIENTS[i].start, 3) != 0)
            continue;
        if (has_version)
            snprintf(out, CLIENT_NAME_SIZE, "%s %c.%c.%c", CLIENTS[i].name, id[3], id[4], id[5]);
        else
            snprintf(out, CLIENT_NAME_SIZE, "%s", CLIENTS[i].name);
        return out;
    }
    return text_printable(out, CLIENT_NAME_SIZE, (span){id, PREFIX_SIZE});
}
