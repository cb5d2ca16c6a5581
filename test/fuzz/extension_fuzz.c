/* The input is the payload of an extension handshake. */
#include "fuzz/fuzz.h"

#include "base/text.h"
#include "proto/extension.h"

#include <stdlib.h>

void fuzz_seeds(fuzz_seed_sink *add)
{
    add(span_of_text("d1:md6:ut_pexi1ee1:pi6881e4:reqqi250e11:upload_onlyi1e1:v8:sample 1e"));
    add(span_of_text("d4:reqqi4294967296e1:v4:\xc2\xb5\033\xff"
                     "e"));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    extension_handshake first = {0};
    if (!extension_parse_handshake((span){data, size}, &first))
        return 0;
    if (!text_is_utf8(span_of_text(first.client)) || strpbrk(first.client, "\033\a\b\r\n\177"))
        abort();

    buffer payload = buffer_make(KIB);
    extension_put_handshake(&payload, &first);
    extension_handshake second = {0};
    if (!extension_parse_handshake(buffer_span(&payload), &second) || second.port != first.port ||
        second.request_queue != first.request_queue || second.upload_only != first.upload_only)
        abort();
    buffer_free(&payload);
    return 0;
}
