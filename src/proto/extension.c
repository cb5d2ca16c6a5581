#include "proto/extension.h"

#include "base/text.h"
#include "proto/bencode.h"

static uint8_t read_id(bencode ids, const char *name, uint8_t otherwise)
{
    int64_t id = bencode_integer(bencode_get(ids, name), otherwise);
    return id >= 0 && id <= UINT8_MAX ? (uint8_t)id : otherwise;
}

bool extension_parse_handshake(span payload, extension_handshake *handshake)
{
    bencode root;
    if (bencode_parse(payload, &root, NULL) != BT_OK || root.type != BENCODE_DICTIONARY)
        return false;
    int64_t request_queue = bencode_integer(bencode_get(root, "reqq"), 0);
    if (request_queue > 0)
        handshake->request_queue = (uint32_t)MIN(request_queue, INT32_MAX);
    int64_t port = bencode_integer(bencode_get(root, "p"), 0);
    if (port > 0 && port <= UINT16_MAX)
        handshake->port = (uint16_t)port;
    handshake->upload_only =
        bencode_integer(bencode_get(root, "upload_only"), handshake->upload_only) != 0;
    bencode ids = bencode_get(root, "m");
    handshake->metadata_id = read_id(ids, "ut_metadata", handshake->metadata_id);
    handshake->pex_id = read_id(ids, "ut_pex", handshake->pex_id);
    int64_t metadata_size = bencode_integer(bencode_get(root, "metadata_size"), 0);
    if (metadata_size > 0)
        handshake->metadata_size = (uint32_t)MIN(metadata_size, UINT32_MAX);
    span client = bencode_string(bencode_get(root, "v"));
    if (client.size)
        text_printable(handshake->client, sizeof handshake->client, client);
    return true;
}

static void put_if_set(buffer *out, const char *key, int64_t value)
{
    if (value)
        bencode_put_integer_field(out, key, value);
}

void extension_put_handshake(buffer *out, const extension_handshake *handshake)
{
    bencode_open_dictionary(out);
    bencode_put_text(out, "m");
    bencode_open_dictionary(out);
    put_if_set(out, "ut_metadata", handshake->metadata_id);
    put_if_set(out, "ut_pex", handshake->pex_id);
    bencode_close(out);
    put_if_set(out, "metadata_size", handshake->metadata_size);
    put_if_set(out, "p", handshake->port);
    put_if_set(out, "reqq", handshake->request_queue);
    put_if_set(out, "upload_only", handshake->upload_only);
    bencode_put_text_field(out, "v", handshake->client);
    bencode_close(out);
}
