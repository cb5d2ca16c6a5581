#include "crowd.h"

#include <stdio.h>
#include <stdlib.h>

void crowd_fail(const char *what)
{
    fprintf(stderr, "peer-crowd: %s\n", what);
    exit(EXIT_FAILURE);
}

struct sockaddr_in crowd_address(const crowd *c, uint32_t member, uint16_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET,
        .sin_port = htons(port),
        .sin_addr.s_addr = htonl(c->first_address + member),
    };
}

int crowd_socket(const crowd *c, uint32_t member, uint16_t port)
{
    struct sockaddr_in address = crowd_address(c, member, port);
    int on = 1;
    int descriptor = socket(AF_INET, SOCK_STREAM, 0);
    if (descriptor < 0)
        crowd_fail("cannot open a socket; raise `ulimit -n`");
    setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    if (bind(descriptor, (struct sockaddr *)&address, sizeof address) != 0)
        crowd_fail("an address is in use, or is not this machine's");
    return descriptor;
}

void crowd_put_handshake(const crowd *c, uint32_t member, bool extensions, buffer *out)
{
    char id[WIRE_ID_SIZE + 1];
    snprintf(id, sizeof id, "-CR0001-%012u", c->first_address + member);
    wire_handshake handshake = {.extensions = extensions};
    memcpy(handshake.info_hash, c->info_hash, WIRE_ID_SIZE);
    memcpy(handshake.peer_id, id, WIRE_ID_SIZE);
    wire_put_handshake(out, &handshake);
}

span crowd_block(const crowd *c, block b)
{
    uint64_t offset = (uint64_t)b.piece * c->piece_length + b.begin;
    if (b.length > WIRE_REQUEST_MAX || offset + b.length > c->payload.size)
        crowd_fail("a peer named a block outside the payload");
    return (span){c->payload.data + offset, b.length};
}
