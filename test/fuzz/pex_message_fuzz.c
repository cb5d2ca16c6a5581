/* The input is the payload of a BEP 11 message. */
#include "fuzz/fuzz.h"

#include "base/memory.h"
#include "proto/pex_message.h"

void fuzz_seeds(fuzz_seed_sink *add)
{
    pex_peer peers[2] = {{.flags = PEX_FLAG_SEED}};
    endpoint_from_ip("192.0.2.1", 6881, &peers[0].address);
    endpoint_from_ip("2001:db8::1", 6882, &peers[1].address);
    buffer payload = buffer_make(KIB);
    pex_message_put(&payload, peers, COUNT_OF(peers), peers, 1);
    add(buffer_span(&payload));
    buffer_free(&payload);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    endpoint added[3];
    size_t count = pex_message_parse((span){data, size}, added, COUNT_OF(added));
    if (count > COUNT_OF(added) || count * ENDPOINT_COMPACT_V4 > size)
        abort();
    return 0;
}
