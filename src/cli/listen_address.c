#include "cli/listen_address.h"

#include "options/option.h"

#include <string.h>

static endpoint on_loopback(uint16_t port)
{
    endpoint address;
    endpoint_from_ip("127.0.0.1", port, &address);
    return address;
}

endpoint listen_address_read(const char *text)
{
    endpoint address;
    option_listen_address(text ? text : "9091", &address);
    return text && strchr(text, ':') ? address : on_loopback(address.port);
}

endpoint listen_address_nearest(endpoint address)
{
    static const endpoint ANY_V4 = {.ip = {[10] = 0xff, [11] = 0xff}};
    bool is_any = endpoint_same_ip(&address, &(endpoint){0}) || endpoint_same_ip(&address, &ANY_V4);
    return is_any ? on_loopback(address.port) : address;
}
