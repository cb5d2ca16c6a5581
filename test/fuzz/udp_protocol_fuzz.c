/* The input is a run of packets to one small tracker, each after a byte for its size and one for
 * its sender. Each is sent as it is, and then with a valid connection id. */
#include "fuzz/fuzz.h"

#include "base/memory.h"
#include "base/random.h"
#include "tracker/udp_protocol.h"

void fuzz_seeds(fuzz_seed_sink *add)
{
    uint8_t run[4][100] = {0};
    for (uint8_t i = 0; i < 4; i++) {
        run[i][0] = 98;
        run[i][1] = run[i][2 + 36] = run[i][2 + 83] = i;
        run[i][2 + 11] = i < 3 ? 1 : 2;
        run[i][2 + 95] = run[i][2 + 97] = 9;
    }
    add((span){(const uint8_t *)run, sizeof run});
}

static void send_twice(udp_protocol *p, uint8_t who, span packet)
{
    endpoint sender = {.ip = {0x20, who}, .port = 1};
    if (who % 2 == 0)
        sender = endpoint_from_compact((uint8_t[]){192, 0, 2, who, 0, 1}, ENDPOINT_COMPACT_V4);
    uint8_t reply[UDP_REPLY_BYTES_MAX];
    if (udp_protocol_answer(p, &sender, packet, reply) > packet.size)
        abort();
    uint8_t hello[16] = {0};
    store_u64(hello, 0x41727101980);
    udp_protocol_answer(p, &sender, (span){hello, sizeof hello}, reply);
    uint8_t *signed_packet = memory_copy(packet.data, packet.size);
    memcpy(signed_packet, reply + 8, MIN(packet.size, 8));
    udp_protocol_answer(p, &sender, (span){signed_packet, packet.size}, reply);
    free(signed_packet);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    registry_settings caps = {.torrents_max = 3, .peers_max = 9, .address_peers_max = 4};
    udp_protocol p = {.registry = registry_new(&caps), .allow_ip = true};
    random_secret(&p.secret, sizeof p.secret);
    for (size_t at = 0; at + 2 <= size; at += 2 + (size_t)data[at])
        send_twice(&p, data[at + 1], (span){data + at + 2, MIN(data[at], size - at - 2)});
    registry_totals totals = registry_get_totals(p.registry);
    if (totals.torrents > caps.torrents_max || totals.seeders + totals.leechers > caps.peers_max)
        abort();
    registry_expire(p.registry, NEVER / 2);
    totals = registry_get_totals(p.registry);
    if (totals.torrents + totals.seeders + totals.leechers > 0 || totals.backlog > 1)
        abort();
    registry_free(p.registry);
    return 0;
}
