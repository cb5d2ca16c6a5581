/* The input is an HTTP tracker's answer, and then an announce URL. */
#include "fuzz/fuzz.h"

#include "base/memory.h"
#include "base/text.h"
#include "proto/tracker_http.h"

void fuzz_seeds(fuzz_seed_sink *add)
{
    static const char *const SEEDS[] = {
        "d8:completei1e10:incompletei2e8:intervali9e12:min intervali3e5:peers6:abcdefe",
        "d6:peers618:abcdefghijklmnopqr10:tracker id1:x15:warning message1:ye",
        "d5:peersld2:ip7:1.2.3.44:porti5eed2:ip5:[::1]4:porti6eeee",
        "d14:failure reason2:noe",
        "http://t/announce?key=1#part",
    };
    for (size_t i = 0; i < COUNT_OF(SEEDS); i++)
        add(span_of_text(SEEDS[i]));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    tracker_reply reply;
    bool parsed = tracker_http_parse((span){data, size}, &reply, NULL) == BT_OK;
    if (reply.peer_count > (parsed && !reply.refused ? TRACKER_PEERS_MAX : 0) ||
        !text_is_utf8(span_of_text(reply.text)))
        abort();

    char *announce_url = memory_copy(data, size);
    buffer url = buffer_make(MIB);
    tracker_http_put_url(&url, announce_url, &(tracker_request){.id = reply.id});
    if (strpbrk(buffer_text(&url), " \r\n#"))
        abort();
    buffer_free(&url);
    free(announce_url);
    tracker_reply_free(&reply);
    return 0;
}
