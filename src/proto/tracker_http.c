#include "proto/tracker_http.h"

#include "base/error.h"
#include "base/text.h"
#include "proto/bencode.h"

#include <inttypes.h>

static void put_own_url(buffer *out, const char *url)
{
    size_t length = strcspn(url, "#");
    for (size_t i = 0; i < length; i++) {
        uint8_t byte = (uint8_t)url[i];
        if (byte <= ' ' || byte >= 0x7f)
            buffer_format(out, "%%%02X", byte);
        else
            buffer_append(out, &byte, 1);
    }
    const char *query = memchr(url, '?', length);
    if (!query)
        buffer_append_text(out, "?");
    else if (query != url + length - 1 && url[length - 1] != '&')
        buffer_append_text(out, "&");
}

void tracker_http_put_url(buffer *out, const char *announce_url, const tracker_request *request)
{
    put_own_url(out, announce_url);
    buffer_append_text(out, "info_hash=");
    buffer_append_url_encoded(out, (span){request->info_hash, sizeof request->info_hash});
    buffer_append_text(out, "&peer_id=");
    buffer_append_url_encoded(out, (span){request->peer_id, sizeof request->peer_id});
    buffer_format(out, "&port=%u&uploaded=%" PRIu64 "&downloaded=%" PRIu64 "&left=%" PRIu64,
                  request->port, request->uploaded, request->downloaded, request->left);
    buffer_format(out, "&key=%08" PRIX32 "&numwant=%" PRIu32 "&compact=1&no_peer_id=1",
                  request->key, request->peers_wanted);
    if (request->event != TRACKER_EVENT_NONE)
        buffer_format(out, "&event=%s", tracker_event_name(request->event));
    if (request->id.size > 0) {
        buffer_append_text(out, "&trackerid=");
        buffer_append_url_encoded(out, (span){request->id.bytes, request->id.size});
    }
}

static int32_t read_count(bencode dictionary, const char *key)
{
    int64_t value = bencode_integer(bencode_get(dictionary, key), -1);
    return value < 0 ? -1 : (int32_t)MIN(value, INT32_MAX);
}

static void add_listed_peer(tracker_reply *reply, bencode entry)
{
    span ip = bencode_string(bencode_get(entry, "ip"));
    int32_t port = read_count(entry, "port");
    if (ip.size > 2 && ip.data[0] == '[' && ip.data[ip.size - 1] == ']')
        ip = (span){ip.data + 1, ip.size - 2};
    char text[ENDPOINT_TEXT_SIZE];
    endpoint peer;
    if (port > 0 && port <= UINT16_MAX &&
        endpoint_from_ip(text_printable(text, sizeof text, ip), (uint16_t)port, &peer))
        tracker_reply_add_peer(reply, peer);
}

/* Takes a compact string, a list of dictionaries, or the same list as a dictionary's values, which
 * is how PHP writes an array with gaps. */
static void add_peers(tracker_reply *reply, bencode peers, size_t compact_size)
{
    tracker_reply_add_compact(reply, bencode_string(peers), compact_size);
    bencode_cursor cursor = bencode_items(peers);
    for (bencode entry; bencode_next(&cursor, &entry);)
        add_listed_peer(reply, entry);
}

static bt_status read_answer(bencode root, tracker_reply *reply, bt_error *error)
{
    bencode failure = bencode_get(root, "failure reason");
    bencode peers = bencode_get(root, "peers");
    bencode peers6 = bencode_get(root, "peers6");
    reply->interval_s = read_count(root, "interval");
    reply->min_interval_s = read_count(root, "min interval");
    bool has_peer_list = peers.type != BENCODE_ABSENT || peers6.type != BENCODE_ABSENT;
    /* Some trackers put an empty reason in every answer. */
    if (bencode_string(failure).size > 0 || (failure.type != BENCODE_ABSENT && !has_peer_list)) {
        tracker_reply_refuse(reply, bencode_string(failure));
        return BT_OK;
    }
    text_printable(reply->text, sizeof reply->text,
                   bencode_string(bencode_get(root, "warning message")));
    if (!has_peer_list && reply->interval_s < 0 && !reply->text[0]) {
        tracker_reply_free(reply);
        return error_set(error, BT_PROTOCOL, "the answer has neither peers nor an interval");
    }
    reply->seeders = read_count(root, "complete");
    reply->leechers = read_count(root, "incomplete");
    span id = bencode_string(bencode_get(root, "tracker id"));
    if (id.size > 0 && id.size <= sizeof reply->id.bytes) {
        memcpy(reply->id.bytes, id.data, id.size);
        reply->id.size = id.size;
    }
    add_peers(reply, peers, ENDPOINT_COMPACT_V4);
    add_peers(reply, peers6, ENDPOINT_COMPACT_V6);
    return BT_OK;
}

bt_status tracker_http_parse(span body, tracker_reply *reply, bt_error *error)
{
    *reply = tracker_reply_make();
    /* Trackers written as web scripts let blank lines and byte order marks slip out first. */
    body = text_skip(body, " \t\r\n\xef\xbb\xbf");
    if (body.size == 0)
        return error_set(error, BT_PROTOCOL, "the answer is empty");
    if (body.data[0] != 'd')
        return error_set(error, BT_PROTOCOL, "the answer is %s",
                         body.data[0] == '<' ? "a web page" : "not a bencoded dictionary");
    bencode root;
    bt_error fault;
    if (bencode_parse(body, &root, &fault) != BT_OK)
        return error_set(error, BT_PROTOCOL, "the answer is malformed: %s", fault.message);
    return read_answer(root, reply, error);
}
