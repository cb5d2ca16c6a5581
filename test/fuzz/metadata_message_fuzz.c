/* The input is the payload of a BEP 9 message. */
#include "fuzz/fuzz.h"

#include "proto/metadata_message.h"

#include <stdlib.h>

void fuzz_seeds(fuzz_seed_sink *add)
{
    for (metadata_type type = METADATA_REQUEST; type <= METADATA_REJECT; type++) {
        buffer payload = buffer_make(KIB);
        metadata_message_put(&payload,
                             &(metadata_message){type, 1, 16390, span_of_text("the end")});
        add(buffer_span(&payload));
        buffer_free(&payload);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    metadata_message first;
    if (!metadata_message_parse((span){data, size}, &first))
        return 0;
    buffer payload = buffer_make(size + KIB);
    metadata_message_put(&payload, &first);
    metadata_message second;
    if (!metadata_message_parse(buffer_span(&payload), &second) || second.type != first.type ||
        second.piece != first.piece || second.data.size != first.data.size)
        abort();
    buffer_free(&payload);
    return 0;
}
