#include "proto/pex_message.h"

#include "proto/bencode.h"

static size_t read_list(span list, size_t entry_size, endpoint *out, size_t max)
{
    size_t count = MIN(list.size / entry_size, max);
    for (size_t i = 0; i < count; i++)
        out[i] = endpoint_from_compact(list.data + i * entry_size, entry_size);
    return count;
}

size_t pex_message_parse(span payload, endpoint *added, size_t max)
{
    bencode root;
    if (bencode_parse(payload, &root, NULL) != BT_OK)
        return 0;
    size_t count =
        read_list(bencode_string(bencode_get(root, "added")), ENDPOINT_COMPACT_V4, added, max);
    return count + read_list(bencode_string(bencode_get(root, "added6")), ENDPOINT_COMPACT_V6,
                             added + count, max - count);
}

/* Writes the addresses of one family, and their flags if `flags_key` is set. */
static void put_list(buffer *out, const char *key, const char *flags_key, bool v4,
                     const pex_peer *peers, size_t count)
{
    uint8_t addresses[PEX_PEERS_MAX * ENDPOINT_COMPACT_V6];
    uint8_t flags[PEX_PEERS_MAX];
    size_t size = 0;
    size_t listed = 0;
    for (size_t i = 0; i < MIN(count, PEX_PEERS_MAX); i++) {
        if (endpoint_is_v4(&peers[i].address) == v4) {
            size += endpoint_to_compact(&peers[i].address, addresses + size);
            flags[listed++] = peers[i].flags;
        }
    }
    bencode_put_string_field(out, key, (span){addresses, size});
    if (flags_key)
        bencode_put_string_field(out, flags_key, (span){flags, listed});
}

void pex_message_put(buffer *out, const pex_peer *added, size_t added_count,
                     const pex_peer *dropped, size_t dropped_count)
{
    bencode_open_dictionary(out);
    put_list(out, "added", "added.f", true, added, added_count);
    put_list(out, "added6", "added6.f", false, added, added_count);
    put_list(out, "dropped", NULL, true, dropped, dropped_count);
    put_list(out, "dropped6", NULL, false, dropped, dropped_count);
    bencode_close(out);
}
