#include "proto/tracker_udp.h"

#include "base/text.h"
#include "proto/tracker_udp_layout.h"

#include <stdio.h>

enum {
    ACTION_ERROR_SWAPPED = 3 << 24, /* opentracker sends one error in host byte order */
    OPTION_URL_DATA = 2,
};

bool tracker_udp_parse_url(const char *url, tracker_udp_url *out)
{
    static const char SCHEME[] = "udp://";
    if (!text_has_prefix(url, SCHEME))
        return false;
    const char *start = url + strlen(SCHEME);
    size_t length = strcspn(start, "/?#");
    char authority[HOST_NAME_SIZE + sizeof "[]:65535"];
    if (length >= sizeof authority || memchr(start, '@', length))
        return false;
    snprintf(authority, sizeof authority, "%.*s", (int)length, start);
    out->path = (span){(const uint8_t *)start + length, strcspn(start + length, "#")};
    return endpoint_split(authority, out->host, &out->port);
}

void tracker_udp_put_connect(buffer *out, uint32_t transaction)
{
    uint8_t packet[REQUEST_HEAD_BYTES];
    store_u64(packet, PROTOCOL_ID);
    store_u32(packet + AT_ACTION, ACTION_CONNECT);
    store_u32(packet + AT_TRANSACTION, transaction);
    buffer_append(out, packet, sizeof packet);
}

void tracker_udp_put_announce(buffer *out, uint32_t transaction, const tracker_request *request,
                              span path)
{
    uint8_t packet[ANNOUNCE_BYTES] = {0};
    store_u32(packet + AT_ACTION, ACTION_ANNOUNCE);
    store_u32(packet + AT_TRANSACTION, transaction);
    memcpy(packet + AT_INFO_HASH, request->info_hash, TRACKER_HASH_SIZE);
    memcpy(packet + AT_PEER_ID, request->peer_id, TRACKER_HASH_SIZE);
    store_u64(packet + AT_DOWNLOADED, request->downloaded);
    store_u64(packet + AT_LEFT, request->left);
    store_u64(packet + AT_UPLOADED, request->uploaded);
    store_u32(packet + AT_EVENT, request->event);
    store_u32(packet + AT_KEY, request->key);
    store_u32(packet + AT_WANTED, request->peers_wanted);
    store_u16(packet + AT_PORT, request->port);
    buffer_append(out, packet, sizeof packet);
    for (size_t at = 0; at < path.size; at += UINT8_MAX) {
        uint8_t head[] = {OPTION_URL_DATA, (uint8_t)MIN(path.size - at, UINT8_MAX)};
        buffer_append(out, head, sizeof head);
        buffer_append(out, path.data + at, head[1]);
    }
}

void tracker_udp_set_connection(buffer *announce, uint64_t connection_id)
{
    store_u64(announce->data, connection_id);
}

static int32_t load_count(const uint8_t *at)
{
    uint32_t value = load_u32(at);
    return value > INT32_MAX ? -1 : (int32_t)value;
}

static void read_announced(span packet, bool over_v4, tracker_reply *reply)
{
    reply->interval_s = load_count(packet.data + 8);
    reply->leechers = load_count(packet.data + 12);
    reply->seeders = load_count(packet.data + 16);
    span peers = {packet.data + ANNOUNCE_REPLY_HEAD_BYTES, packet.size - ANNOUNCE_REPLY_HEAD_BYTES};
    tracker_reply_add_compact(reply, peers, over_v4 ? ENDPOINT_COMPACT_V4 : ENDPOINT_COMPACT_V6);
}

bool tracker_udp_parse(span packet, bool over_v4, tracker_udp_response *out)
{
    *out = (tracker_udp_response){.reply = tracker_reply_make()};
    if (packet.size < REPLY_HEAD_BYTES)
        return false;
    out->transaction = load_u32(packet.data + 4);
    span rest = {packet.data + REPLY_HEAD_BYTES, packet.size - REPLY_HEAD_BYTES};
    switch (load_u32(packet.data)) {
    case ACTION_CONNECT:
        out->connected = packet.size >= CONNECT_REPLY_BYTES;
        out->connection_id = out->connected ? load_u64(rest.data) : 0;
        return out->connected;
    case ACTION_ANNOUNCE:
        if (packet.size >= ANNOUNCE_REPLY_HEAD_BYTES)
            read_announced(packet, over_v4, &out->reply);
        /* Some trackers acknowledge "stopped" with the head alone. */
        return packet.size >= ANNOUNCE_REPLY_HEAD_BYTES || rest.size == 0;
    case ACTION_ERROR:
    case ACTION_ERROR_SWAPPED:
        rest.size = strnlen((const char *)rest.data, rest.size);
        tracker_reply_refuse(&out->reply, rest);
        return true;
    default:
        return false;
    }
}
