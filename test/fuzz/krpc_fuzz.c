/* The input is a DHT packet, and then a file of remembered nodes. */
#include "fuzz/fuzz.h"

#include "base/memory.h"
#include "discovery/dht_state.h"

#define ID "20:abcdefghij0123456789"
#define NODES "5:nodes26:abcdefghij0123456789axje.u"

void fuzz_seeds(fuzz_seed_sink *add)
{
    static const char *const SEEDS[] = {
        "d1:ad2:id" ID "6:target" ID "4:wantl2:n42:n6ee1:q9:find_node2:roi1e1:t2:aa1:y1:qe",
        "d1:ad2:id" ID "12:implied_porti1e9:info_hash" ID
        "4:porti1e5:token1:xe1:q13:announce_peer1:t2:aa1:y1:qe",
        "d2:ip6:abcdef1:rd2:id" ID NODES "6:nodes638:abcdefghij01234567890123456789abcdefgh"
        "5:token1:x6:valuesl6:axje.u18:0123456789abcdefghee1:t2:aa1:y1:re",
        "d1:eli201e4:oopse1:t2:aa1:y1:ee",
        "d2:id" ID "3:id6" ID NODES "7:versioni1ee",
    };
    for (size_t i = 0; i < COUNT_OF(SEEDS); i++)
        add(span_of_text(SEEDS[i]));
}

/* What we write must read back, and be written the same way again. */
static void check_round_trip(krpc_message *message)
{
    buffer first = buffer_make(KRPC_PACKET_BYTES_MAX);
    buffer second = buffer_make(KRPC_PACKET_BYTES_MAX);
    if (krpc_write(&first, message) &&
        (!krpc_parse(buffer_span(&first), message) || !krpc_write(&second, message) ||
         first.size != second.size || memcmp(first.data, second.data, first.size) != 0))
        abort();
    buffer_free(&first);
    buffer_free(&second);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    krpc_message message;
    if (krpc_parse((span){data, size}, &message))
        check_round_trip(&message);
    dht_state state;
    if (!dht_state_parse((span){data, size}, &state) &&
        state.families[KRPC_V4].count > size / (NODE_ID_SIZE + ENDPOINT_COMPACT_V4))
        abort();
    return 0;
}
