#include "tracker/announce_reply.h"

#include "proto/bencode.h"

#include <arpa/inet.h>

static void put_dictionaries(buffer *out, const peer_sample *peers, size_t size, bool with_ids)
{
    for (size_t i = 0; i < peers->count; i++) {
        const uint8_t *address = peers->compact + i * size;
        char ip[INET6_ADDRSTRLEN];
        inet_ntop(size == ENDPOINT_COMPACT_V4 ? AF_INET : AF_INET6, address, ip, sizeof ip);
        bencode_open_dictionary(out);
        bencode_put_text_field(out, "ip", ip);
        if (with_ids)
            bencode_put_string_field(out, "peer id", (span){peers->ids[i], TRACKER_HASH_SIZE});
        bencode_put_integer_field(out, "port", load_u16(address + size - 2));
        bencode_close(out);
    }
}

static void put_peers(buffer *out, const announce_answer *answer, const reply_form *form)
{
    bencode_put_text(out, "peers");
    if (!form->compact) {
        bencode_open_list(out);
        put_dictionaries(out, &answer->v4, ENDPOINT_COMPACT_V4, form->with_ids);
        put_dictionaries(out, &answer->v6, ENDPOINT_COMPACT_V6, form->with_ids);
        bencode_close(out);
        return;
    }
    bencode_put_string(out, (span){answer->v4.compact, answer->v4.count * ENDPOINT_COMPACT_V4});
    if (answer->v6.count > 0)
        bencode_put_string_field(
            out, "peers6", (span){answer->v6.compact, answer->v6.count * ENDPOINT_COMPACT_V6});
}

void announce_reply_put(buffer *out, const announce_answer *answer, const reply_form *form)
{
    if (answer->failure) {
        announce_reply_put_failure(out, answer->failure);
        return;
    }
    bencode_open_dictionary(out);
    bencode_put_integer_field(out, "complete", answer->counts.seeders);
    bencode_put_integer_field(out, "incomplete", answer->counts.leechers);
    bencode_put_integer_field(out, "interval", form->interval_s);
    bencode_put_integer_field(out, "min interval", (form->interval_s + 1) / 2);
    put_peers(out, answer, form);
    bencode_put_text_field(out, "tracker id", form->tracker_id);
    if (answer->warning)
        bencode_put_text_field(out, "warning message", answer->warning);
    bencode_close(out);
}

void announce_reply_put_failure(buffer *out, const char *reason)
{
    bencode_open_dictionary(out);
    bencode_put_text_field(out, "failure reason", reason);
    bencode_close(out);
}

void announce_reply_put_scrape(buffer *out, const scraped_torrent *torrents, size_t count)
{
    bencode_open_dictionary(out);
    bencode_put_text(out, "files");
    bencode_open_dictionary(out);
    for (size_t i = 0; i < count; i++) {
        bencode_put_string(out, (span){torrents[i].info_hash, TRACKER_HASH_SIZE});
        bencode_open_dictionary(out);
        bencode_put_integer_field(out, "complete", torrents[i].counts.seeders);
        bencode_put_integer_field(out, "downloaded",
                                  (int64_t)MIN(torrents[i].counts.completed, INT64_MAX));
        bencode_put_integer_field(out, "incomplete", torrents[i].counts.leechers);
        bencode_close(out);
    }
    bencode_close(out);
    bencode_close(out);
}
