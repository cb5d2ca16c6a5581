#include "proto/tracker_message.h"

#include "base/memory.h"
#include "base/text.h"

const char *tracker_event_name(tracker_event event)
{
    static const char *const NAMES[] = {
        [TRACKER_EVENT_NONE] = "",
        [TRACKER_EVENT_COMPLETED] = "completed",
        [TRACKER_EVENT_STARTED] = "started",
        [TRACKER_EVENT_STOPPED] = "stopped",
    };
    return NAMES[event];
}

tracker_reply tracker_reply_make(void)
{
    return (tracker_reply){.interval_s = -1, .min_interval_s = -1, .seeders = -1, .leechers = -1};
}

void tracker_reply_free(tracker_reply *reply)
{
    free(reply->peers);
    *reply = tracker_reply_make();
}

void tracker_reply_refuse(tracker_reply *reply, span reason)
{
    reply->refused = true;
    text_printable(reply->text, sizeof reply->text,
                   reason.size > 0 ? reason : span_of_text("no reason given"));
}

void tracker_reply_add_peer(tracker_reply *reply, endpoint peer)
{
    if (reply->peer_count == TRACKER_PEERS_MAX || !endpoint_is_dialable(&peer))
        return;
    reply->peers =
        memory_grow(reply->peers, &reply->peer_capacity, reply->peer_count + 1, sizeof peer);
    reply->peers[reply->peer_count++] = peer;
}

void tracker_reply_add_compact(tracker_reply *reply, span entries, size_t entry_size)
{
    for (size_t at = 0; at + entry_size <= entries.size; at += entry_size)
        tracker_reply_add_peer(reply, endpoint_from_compact(entries.data + at, entry_size));
}
