#include "rpc/base64.h"

#include "base/memory.h"

#include <openssl/evp.h>

char *base64_encode(span bytes)
{
    uint8_t *text = memory_new(bytes.size / 3 + 2, 4);
    EVP_EncodeBlock(text, bytes.data, (int)bytes.size);
    return (char *)text;
}

/* OpenSSL's decoder takes a "-" for the end, and would pass a part of the text as the whole. */
bool base64_decode(span text, buffer *out)
{
    if (text.size == 0)
        return true;
    if (memchr(text.data, '-', text.size))
        return false;
    uint8_t *bytes = memory_new(text.size / 4 + 1, 3);
    EVP_ENCODE_CTX *decoder = EVP_ENCODE_CTX_new();
    if (!decoder)
        abort();
    EVP_DecodeInit(decoder);
    int size = 0, last_size = 0;
    bool decoded = EVP_DecodeUpdate(decoder, bytes, &size, text.data, (int)text.size) >= 0 &&
                   EVP_DecodeFinal(decoder, bytes + size, &last_size) >= 0 &&
                   buffer_append(out, bytes, (size_t)size + (size_t)last_size);
    EVP_ENCODE_CTX_free(decoder);
    free(bytes);
    return decoded;
}
