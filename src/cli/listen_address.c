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
    return endpoint_is_unspecified(&address) ? on_loopback(address.port) : address;
}
