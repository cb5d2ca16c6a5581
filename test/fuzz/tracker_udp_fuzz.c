/* The input is a UDP tracker's packet over each family, and then an announce URL. */
#include "fuzz/fuzz.h"

#include "base/memory.h"
#include "base/text.h"
#include "proto/tracker_udp.h"

void fuzz_seeds(fuzz_seed_sink *add)
{
    uint8_t packet[56] = {0};
    memset(packet + 4, 'a', sizeof packet - 4);
    for (uint8_t action = 0; action < 4; action++) {
        packet[3] = action;
        add((span){packet, sizeof packet});
    }
    add(span_of_text("udp://[::1]:6969/announce?key=1#part"));
}

static void read_packet(span packet, bool over_v4)
{
    tracker_udp_response response;
    if (!tracker_udp_parse(packet, over_v4, &response))
        return;
    if (response.reply.peer_count > packet.size / ENDPOINT_COMPACT_V4 ||
        !text_is_utf8(span_of_text(response.reply.text)))
        abort();
    tracker_reply_free(&response.reply);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    read_packet((span){data, size}, true);
    read_packet((span){data, size}, false);

    char *text = memory_copy(data, size);
    buffer packet = buffer_make(TRACKER_UDP_REQUEST_BYTES_MAX);
    tracker_udp_url url;
    if (tracker_udp_parse_url(text, &url))
        tracker_udp_put_announce(&packet, 1, &(tracker_request){0}, url.path);
    buffer_free(&packet);
    free(text);
    return 0;
}
