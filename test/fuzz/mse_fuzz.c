/* The input is one byte that picks our end and the size of each read, then what the peer sends.
 * Our secrets are fixed, so the seeds get past the key exchange, and a changed bit of ciphertext
 * is a changed bit of the field beneath it. */
#include "fuzz/fuzz.h"

#include "proto/mse.h"

#include <stdlib.h>

enum {
    EITHER = MSE_PLAINTEXT | MSE_RC4
};

static const uint8_t INFO_HASH[MSE_HASH_SIZE] = {1};
static const mse_secrets DIALLER = {.private_key = {2}, .padding_size = 3, .inner_padding_size = 4};
static const mse_secrets ANSWERER = {.private_key = {5}, .padding_size = 6};

static bool find(void *context, const uint8_t obfuscated[MSE_HASH_SIZE],
                 uint8_t info_hash[MSE_HASH_SIZE])
{
    (void)context;
    memcpy(info_hash, INFO_HASH, MSE_HASH_SIZE);
    return obfuscated[0] != 0;
}

/* Returns whether the handshake came to an agreement. */
static bool run(bool dials, span stream, size_t read_size, buffer *out)
{
    mse *m = dials ? mse_dial(&DIALLER, INFO_HASH, EITHER, span_of_text("payload"), out)
                   : mse_answer(&ANSWERER, EITHER, MSE_RC4, find, NULL);
    buffer input = buffer_make(stream.size);
    bt_status status = BT_OK;
    for (size_t at = 0; at < stream.size && status == BT_OK && !mse_agreed(m); at += read_size) {
        if (input.size >= MSE_UNREAD_MAX)
            abort();
        buffer_append(&input, stream.data + at, MIN(read_size, stream.size - at));
        size_t used;
        bt_error error;
        status = mse_read(m, input.data, input.size, &used, out, &error);
        if (used > input.size)
            abort();
        buffer_consume(&input, used);
    }
    const mse_agreement *agreed = mse_agreed(m);
    if (agreed &&
        (status != BT_OK || (agreed->method != MSE_RC4 && agreed->method != MSE_PLAINTEXT)))
        abort();
    bool succeeded = agreed != NULL;
    buffer_free(&input);
    mse_free(m);
    return succeeded;
}

/* Each round replays one end against all that the other has said, and gets one message further. */
void fuzz_seeds(fuzz_seed_sink *add)
{
    buffer heard = buffer_make(4 * KIB);
    buffer_append(&heard, "", 1);
    for (uint8_t round = 0; round < 4; round++) {
        buffer said = buffer_make(4 * KIB);
        buffer_append(&said, &round, 1);
        run(round % 2 == 0, (span){heard.data + 1, heard.size - 1}, KIB, &said);
        add(buffer_span(&said));
        buffer_free(&heard);
        heard = said;
    }
    buffer_free(&heard);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    span stream = {data + 1, size - 1};
    buffer whole = buffer_make(4 * KIB);
    buffer split = buffer_make(4 * KIB);
    bool dials = data[0] % 2;
    if (run(dials, stream, size, &whole) != run(dials, stream, 1 + data[0] / 2, &split) ||
        whole.overflowed || whole.size != split.size ||
        (whole.size > 0 && memcmp(whole.data, split.data, whole.size) != 0))
        abort();
    buffer_free(&whole);
    buffer_free(&split);
    return 0;
}
