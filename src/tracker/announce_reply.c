#include "tracker/announce_reply.h"

#include "proto/bencode.h"

#include <arpa/inet.h>

enum {
    DIGITS_MAX = 20
};

/* The bencode module formats with printf, which would cost more than the announce itself. */
static void put_decimal(buffer *out, uint64_t value, char end)
{
    char text[DIGITS_MAX + 1];
    char *first = text + DIGITS_MAX;
    *first = end;
    do {
        *--first = (char)('0' + value % 10);
        value /= 10;
    } while (value > 0);
    buffer_append(out, first, (size_t)(text + sizeof text - first));
}

static void put_string(buffer *out, span bytes)
{
    put_decimal(out, bytes.size, ':');
    buffer_append(out, bytes.data, bytes.size);
}

static void put_key(buffer *out, const char *key)
{
    put_string(out, span_of_text(key));
}

static void put_number(buffer *out, const char *key, uint64_t value)
{
    put_key(out, key);
    buffer_append(out, "i", 1);
    put_decimal(out, value, 'e');
}

static void put_text(buffer *out, const char *key, const char *value)
{
    put_key(out, key);
    put_string(out, span_of_text(value));
}

static void put_dictionaries(buffer *out, const peer_sample *peers, size_t size, bool with_ids)
{
    for (size_t i = 0; i < peers->count; i++) {
        const uint8_t *address = peers->compact + i * size;
        char ip[INET6_ADDRSTRLEN];
        inet_ntop(size == ENDPOINT_COMPACT_V4 ? AF_INET : AF_INET6, address, ip, sizeof ip);
        bencode_open_dictionary(out);
        put_text(out, "ip", ip);
        if (with_ids) {
            put_key(out, "peer id");
            put_string(out, (span){peers->ids[i], TRACKER_HASH_SIZE});
        }
        put_number(out, "port", load_u16(address + size - 2));
        bencode_close(out);
    }
}

static void put_peers(buffer *out, const announce_answer *answer, const reply_form *form)
{
    put_key(out, "peers");
    if (!form->compact) {
        bencode_open_list(out);
        put_dictionaries(out, &answer->v4, ENDPOINT_COMPACT_V4, form->with_ids);
        put_dictionaries(out, &answer->v6, ENDPOINT_COMPACT_V6, form->with_ids);
        bencode_close(out);
        return;
    }
    put_string(out, (span){answer->v4.compact, answer->v4.count * ENDPOINT_COMPACT_V4});
    if (answer->v6.count > 0) {
        put_key(out, "peers6");
        put_string(out, (span){answer->v6.compact, answer->v6.count * ENDPOINT_COMPACT_V6});
    }
}

void announce_reply_put(buffer *out, const announce_answer *answer, const reply_form *form)
{
    if (answer->failure) {
        announce_reply_put_failure(out, answer->failure);
        return;
    }
    bencode_open_dictionary(out);
    put_number(out, "complete", answer->counts.seeders);
    put_number(out, "incomplete", answer->counts.leechers);
    put_number(out, "interval", form->interval_s);
    put_number(out, "min interval", (form->interval_s + 1) / 2);
    put_peers(out, answer, form);
    put_text(out, "tracker id", form->tracker_id);
    if (answer->warning)
        put_text(out, "warning message", answer->warning);
    bencode_close(out);
}

void announce_reply_put_failure(buffer *out, const char *reason)
{
    bencode_open_dictionary(out);
    put_text(out, "failure reason", reason);
    bencode_close(out);
}

void announce_reply_put_scrape(buffer *out, const scraped_torrent *torrents, size_t count)
{
    bencode_open_dictionary(out);
    put_key(out, "files");
    bencode_open_dictionary(out);
    for (size_t i = 0; i < count; i++) {
        put_string(out, (span){torrents[i].info_hash, TRACKER_HASH_SIZE});
        bencode_open_dictionary(out);
        put_number(out, "complete", torrents[i].counts.seeders);
        put_number(out, "downloaded", torrents[i].counts.completed);
        put_number(out, "incomplete", torrents[i].counts.leechers);
        bencode_close(out);
    }
    bencode_close(out);
    bencode_close(out);
}
