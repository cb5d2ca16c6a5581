#include "rpc/details.h"

#include "base/memory.h"
#include "proto/endpoint.h"
#include "rpc/base64.h"
#include "rpc/value.h"

#include <bittorrent/text.h>

#include <stdio.h>

enum {
    URL_SIZE = sizeof((bt_tracker_stats){0}).url,
    ANNOUNCE_INACTIVE = 0,
    ANNOUNCE_WAITING = 1,
};

json_t *details_file(const bt_file *file, bt_file_stats stats)
{
    return json_pack("{s:o, s:o, s:o}", "name", value_path(file->path), "length",
                     value_count(file->length), "bytesCompleted", value_count(stats.done_size));
}

json_t *details_priority(const bt_file *file, bt_file_stats stats)
{
    (void)file;
    return json_integer((stats.priority == BT_PRIORITY_HIGH) - (stats.priority == BT_PRIORITY_LOW));
}

json_t *details_wanted(const bt_file *file, bt_file_stats stats)
{
    (void)file;
    return json_integer(stats.priority != BT_PRIORITY_SKIP);
}

json_t *details_file_stats(const bt_file *file, bt_file_stats stats)
{
    return json_pack("{s:o, s:b, s:o, s:b}", "bytesCompleted", value_count(stats.done_size),
                     "wanted", stats.priority != BT_PRIORITY_SKIP, "priority",
                     details_priority(file, stats), "pad", file->pad);
}

json_t *details_each_file(view *v, details_file_item *item)
{
    const bt_metainfo_facts *facts = view_facts(v);
    json_t *list = json_array();
    for (size_t i = 0; i < facts->file_count; i++)
        json_array_append_new(list, item(&facts->files[i], view_file(v, i)));
    return list;
}

static json_t *peer_flags(const bt_peer_stats *peer)
{
    const struct {
        bool applies;
        char letter;
    } flags[] = {
        {peer->interesting, peer->choking_us ? 'd' : 'D'},
        {peer->interested_in_us, peer->choked ? 'u' : 'U'},
        {!peer->choking_us && !peer->interesting, 'K'},
        {!peer->choked && !peer->interested_in_us, '?'},
        {peer->encrypted, 'E'},
        {peer->incoming, 'I'},
    };
    char letters[COUNT_OF(flags)];
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        letters[count] = flags[i].letter;
        count += flags[i].applies;
    }
    return json_stringn(letters, count);
}

static json_t *describe_peer(const bt_peer_stats *peer, uint32_t piece_count)
{
    char host[HOST_NAME_SIZE];
    uint16_t port = 0;
    bool splits = endpoint_split(peer->address, host, &port);
    const value_member members[] = {
        {"address", value_text(splits ? host : peer->address)},
        {"port", json_integer(port)},
        {"clientName", value_text(peer->client)},
        {"progress", value_share(peer->pieces, piece_count)},
        {"rateToClient", value_count(peer->download_rate)},
        {"rateToPeer", value_count(peer->upload_rate)},
        {"clientIsChoked", json_boolean(peer->choking_us)},
        {"clientIsInterested", json_boolean(peer->interesting)},
        {"peerIsChoked", json_boolean(peer->choked)},
        {"peerIsInterested", json_boolean(peer->interested_in_us)},
        {"isDownloadingFrom", json_boolean(peer->interesting && !peer->choking_us)},
        {"isUploadingTo", json_boolean(peer->interested_in_us && !peer->choked)},
        {"isEncrypted", json_boolean(peer->encrypted)},
        {"isIncoming", json_boolean(peer->incoming)},
        {"isUTP", json_false()},
        {"flagStr", peer_flags(peer)},
    };
    return value_object(members, COUNT_OF(members));
}

json_t *details_peers(view *v)
{
    json_t *list = json_array();
    for (size_t i = 0; i < view_load_peers(v); i++) {
        if (!v->peers[i].web_seed)
            json_array_append_new(list, describe_peer(&v->peers[i], v->entry->stats.piece_count));
    }
    return list;
}

static json_t *origin_of(const char *url)
{
    const char *mark = strstr(url, "://");
    size_t start = mark ? (size_t)(mark - url) + strlen("://") : 0;
    char origin[URL_SIZE];
    snprintf(origin, sizeof origin, "%.*s", (int)(start + strcspn(url + start, "/?")), url);
    return value_text(origin);
}

static json_t *describe_answer(const bt_tracker_stats *tracker, int64_t date)
{
    bool is_planned = tracker->next_announce_ms >= 0;
    const char *result = tracker->working && !*tracker->message ? "Success" : tracker->message;
    const value_member members[] = {
        {"host", origin_of(tracker->url)},
        {"isBackup", json_boolean(!is_planned && !tracker->tried)},
        {"announceState", json_integer(is_planned ? ANNOUNCE_WAITING : ANNOUNCE_INACTIVE)},
        {"hasAnnounced", json_boolean(tracker->tried)},
        {"lastAnnounceSucceeded", json_boolean(tracker->working)},
        {"lastAnnounceResult", value_text(result)},
        {"lastAnnouncePeerCount", json_integer(tracker->peers)},
        {"lastAnnounceTime", json_integer(tracker->announce_date)},
        {"lastAnnounceStartTime", json_integer(tracker->announce_date)},
        {"lastAnnounceTimedOut", json_false()},
        {"nextAnnounceTime",
         json_integer(is_planned ? date + tracker->next_announce_ms / SECOND_MS : 0)},
        {"seederCount", json_integer(tracker->seeders)},
        {"leecherCount", json_integer(tracker->leechers)},
        /* We never scrape, but transmission-remote hides a tracker that lacks any of these. */
        {"downloadCount", json_integer(-1)},
        {"hasScraped", json_false()},
        {"scrapeState", json_integer(0)},
        {"lastScrapeResult", json_string("")},
        {"lastScrapeStartTime", json_integer(0)},
        {"lastScrapeSucceeded", json_false()},
        {"lastScrapeTime", json_integer(0)},
        {"lastScrapeTimedOut", json_false()},
        {"nextScrapeTime", json_integer(0)},
    };
    return value_object(members, COUNT_OF(members));
}

/* A torrent that is not running has asked none of them. */
static bt_tracker_stats *idle_trackers(const bt_metainfo_facts *facts, size_t *count)
{
    *count = facts->tracker_count;
    bt_tracker_stats *trackers = memory_new(*count, sizeof *trackers);
    for (size_t i = 0; i < *count; i++) {
        trackers[i] = (bt_tracker_stats){
            .tier = facts->trackers[i].tier, .seeders = -1, .leechers = -1, .next_announce_ms = -1};
        bt_text_masked_url(trackers[i].url, URL_SIZE, facts->trackers[i].url);
    }
    return trackers;
}

json_t *details_trackers(view *v, bool with_stats)
{
    size_t count = 0;
    bt_tracker_stats *trackers =
        bt_torrent_trackers(v->backend->session, v->entry->torrent, &count);
    if (count == 0) {
        free(trackers);
        trackers = idle_trackers(view_facts(v), &count);
    }
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++) {
        json_t *item = with_stats ? describe_answer(&trackers[i], v->date) : json_object();
        json_object_set_new(item, "id", value_count(i));
        json_object_set_new(item, "announce", value_text(trackers[i].url));
        json_object_set_new(item, "scrape", json_string(""));
        json_object_set_new(item, "tier", json_integer(trackers[i].tier));
        json_array_append_new(list, item);
    }
    free(trackers);
    return list;
}

json_t *details_web_seeds(view *v)
{
    const bt_metainfo_facts *facts = view_facts(v);
    json_t *list = json_array();
    for (size_t i = 0; i < facts->web_seed_count; i++) {
        char url[URL_SIZE];
        json_array_append_new(list,
                              value_text(bt_text_masked_url(url, sizeof url, facts->web_seeds[i])));
    }
    return list;
}

json_t *details_pieces(view *v)
{
    size_t size = 0;
    uint8_t *bits = bt_torrent_pieces(v->backend->session, v->entry->torrent, &size);
    char *text = base64_encode((span){bits, size});
    json_t *string = json_string(text);
    free(text);
    free(bits);
    return string;
}

json_t *details_labels(view *v)
{
    json_t *list = json_array();
    for (size_t i = 0; i < v->entry->label_count; i++)
        json_array_append_new(list, value_path(v->entry->labels[i]));
    return list;
}

json_t *details_log(view *v)
{
    size_t count = 0;
    bt_log_line *lines = bt_collection_log(v->backend->collection, v->entry->id, &count);
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++) {
        const value_member members[] = {
            {"time", json_integer(lines[i].date)},
            {"level", json_string(bt_log_level_name(lines[i].level))},
            {"source", value_text(lines[i].source)},
            {"message", value_text(lines[i].text)},
        };
        json_array_append_new(list, value_object(members, COUNT_OF(members)));
    }
    free(lines);
    return list;
}
