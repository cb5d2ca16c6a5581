/* The input is a datagram of local discovery. */
#include "fuzz/fuzz.h"

#include "proto/lsd_message.h"

#include <stdlib.h>

void fuzz_seeds(fuzz_seed_sink *add)
{
    add(span_of_text("BT-SEARCH * HTTP/1.1\r\nHost: 239.192.152.143:6771\r\nPort: 6881\r\n"
                     "Infohash: 0123456789abcdef0123456789ABCDEF01234567\r\ncookie: 1f\r\n\r\n"));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    lsd_message first;
    if (!lsd_message_parse((span){data, size}, &first))
        return 0;
    if (first.hash_count > LSD_HASHES_MAX ||
        (first.cookie.size > 0 && first.cookie.data + first.cookie.size > data + size))
        abort();

    char text[LSD_WRITTEN_MAX];
    const uint8_t *last = first.hashes[first.hash_count - 1];
    lsd_message second;
    if (!lsd_message_parse(lsd_message_write(text, &(endpoint){0}, first.port, last, "1"),
                           &second) ||
        second.port != first.port || memcmp(second.hashes[0], last, BT_HASH_SIZE) != 0)
        abort();
    return 0;
}
