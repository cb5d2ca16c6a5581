/* The input is an announce's query, a scrape's, and X-Forwarded-For. */
#include "fuzz/fuzz.h"

#include "proto/bencode.h"
#include "tracker/announce_query.h"
#include "tracker/announce_reply.h"

#include <stdlib.h>

void fuzz_seeds(fuzz_seed_sink *add)
{
    add(span_of_text("info_hash=aaaaaaaaaaaaaaaaaaa%00&peer_id=bbbbbbbbbbbbbbbbbbbb&port=1&left=0"
                     "&uploaded=1&downloaded=2&event=completed&compact=0&no_peer_id=1&numwant=9"
                     "&key=C0FFEE&ip=2001:db8::1&info_hash=cccccccccccccccccccc"));
    add(span_of_text("192.0.2.1, [2001:db8::1]:80"));
}

static void check_reply(const announce_query *query)
{
    announce_answer answer = {.v4.count = query->asked.wanted / 2, .v6.count = 1};
    answer.counts.seeders = query->asked.peer.key;
    reply_form form = {1, "id", query->compact, query->asked.wants_ids};
    buffer out = buffer_make(ANNOUNCE_REPLY_BYTES_MAX);
    announce_reply_put(&out, &answer, &form);
    bencode reply;
    if (bencode_parse(buffer_span(&out), &reply, NULL) != BT_OK || reply.raw.size != out.size ||
        bencode_integer(bencode_get(reply, "complete"), -1) != answer.counts.seeders)
        abort();
    buffer_free(&out);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    span input = {data, size};
    announce_query query;
    if (!announce_query_parse(input, &query)) {
        if (query.asked.wanted > REGISTRY_WANTED_MAX || query.asked.peer.left > INT64_MAX)
            abort();
        check_reply(&query);
    }
    scrape_query scrape;
    if (!scrape_query_parse(input, &scrape))
        for (size_t i = 1; i < scrape.count; i++)
            if (memcmp(scrape.hashes[i - 1], scrape.hashes[i], TRACKER_HASH_SIZE) >= 0)
                abort();
    endpoint address;
    while (input.size > 0)
        forwarded_for_take_last(&input, &address);
    return 0;
}
