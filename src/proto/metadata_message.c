#include "proto/metadata_message.h"

#include "proto/bencode.h"

bool metadata_message_parse(span payload, metadata_message *out)
{
    bencode root;
    if (bencode_parse(payload, &root, NULL) != BT_OK)
        return false;
    int64_t type = bencode_integer(bencode_get(root, "msg_type"), -1);
    int64_t piece = bencode_integer(bencode_get(root, "piece"), -1);
    int64_t total_size = bencode_integer(bencode_get(root, "total_size"), 0);
    if (type < METADATA_REQUEST || type > METADATA_REJECT || piece < 0 || piece > UINT32_MAX ||
        total_size < 0 || total_size > UINT32_MAX)
        return false;
    *out = (metadata_message){.type = (metadata_type)type, .piece = (uint32_t)piece};
    if (type == METADATA_DATA) {
        out->total_size = (uint32_t)total_size;
        out->data = (span){payload.data + root.raw.size, payload.size - root.raw.size};
    }
    return true;
}

void metadata_message_put(buffer *out, const metadata_message *message)
{
    bencode_open_dictionary(out);
    bencode_put_integer_field(out, "msg_type", message->type);
    bencode_put_integer_field(out, "piece", message->piece);
    if (message->type == METADATA_DATA) {
        bencode_put_integer_field(out, "total_size", message->total_size);
    }
    bencode_close(out);
    buffer_append(out, message->data.data, message->data.size);
}
