/* The input is a magnet link or a bare info hash. */
#include "fuzz/fuzz.h"

#include "base/memory.h"
#include "proto/endpoint.h"
#include "proto/magnet.h"

void fuzz_seeds(fuzz_seed_sink *add)
{
    add(span_of_text("YEX6DQDLXISUVHOJ6UM3GNNKPQJWPKEK"));
    add(span_of_text("\"magnet:?xt=urn:btih:c12fe1c06bba254a9dc9f519b335aa7c1367a88a&dn=a+b%21"
                     "&amp;tr.1=udp%3A%2F%2Fa%3A1&ws=http://b/&x.pe=[::1]:2&so=0,2-4"
                     "&xt=urn:btmh:1220\""));
}

static bool is_sound(const bt_magnet *magnet)
{
    char host[HOST_NAME_SIZE];
    uint16_t port;
    bool sound = *magnet->name && strlen(magnet->name) <= MAGNET_NAME_BYTES_MAX;
    for (size_t i = 0; i < magnet->peer_count; i++)
        sound &= endpoint_split(magnet->peers[i], host, &port);
    for (size_t i = 0; i < magnet->tracker_count; i++)
        sound &= magnet->trackers[i].tier == i && !strpbrk(magnet->trackers[i].url, " \r\n");
    return sound && (!magnet->select || !magnet->select[strspn(magnet->select, "0123456789,-")]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = memory_copy(data, size);
    bt_magnet *magnet;
    bt_magnet *again = NULL;
    if (bt_magnet_parse(text, &magnet, NULL) == BT_OK &&
        (!is_sound(magnet) || bt_magnet_parse(magnet->info_hash_hex, &again, NULL) != BT_OK ||
         memcmp(magnet->info_hash, again->info_hash, BT_HASH_SIZE) != 0))
        abort();
    bt_magnet_free(again);
    bt_magnet_free(magnet);
    free(text);
    return 0;
}
