#include "cli/summary.h"

#include "base/memory.h"
#include "cli/bar.h"
#include "cli/progress.h"
#include "options/line.h"

#include <bittorrent/text.h>

#include <stdlib.h>
#include <sys/param.h>

enum {
    /* The log and the JSON have them all. */
    PEERS_PRINTED_MAX = 20
};

/* The peers that traded with us, the most generous first. */
typedef struct {
    bt_peer_stats *peers;
    size_t count;
    uint64_t downloaded; /* from all of them */
} traders;

static int by_generosity(const void *first, const void *second)
{
    const bt_peer_stats *a = first;
    const bt_peer_stats *b = second;
    if (a->downloaded != b->downloaded)
        return a->downloaded < b->downloaded ? 1 : -1;
    return (a->uploaded < b->uploaded) - (a->uploaded > b->uploaded);
}

static traders find_traders(bt_session *session, bt_torrent_id id)
{
    traders t = {0};
    size_t listed = 0;
    t.peers = bt_torrent_peers(session, id, &listed);
    if (listed > 0)
        qsort(t.peers, listed, sizeof *t.peers, by_generosity);
    while (t.count < listed && (t.peers[t.count].downloaded || t.peers[t.count].uploaded))
        t.downloaded += t.peers[t.count++].downloaded;
    return t;
}

static double share_of(const traders *t, const bt_peer_stats *peer)
{
    return t->downloaded ? (double)peer->downloaded / (double)t->downloaded : 0;
}

static uint64_t average_rate(const bt_torrent_stats *s)
{
    return (uint64_t)((double)s->downloaded * 1000 / (double)MAX(s->download_ms, 1));
}

static void emit_summary(console *c, const job *j, const traders *t, int64_t elapsed_ms)
{
    json_t *peers = json_array();
    for (size_t i = 0; i < t->count; i++) {
        const bt_peer_stats *peer = &t->peers[i];
        json_t *row = json_pack("{so so sf}", "address", json_text(peer->address), "client",
                                json_text(peer->client), "share", share_of(t, peer));
        json_text_set_count(row, "downloaded", peer->downloaded);
        json_text_set_count(row, "uploaded", peer->uploaded);
        json_object_set_new(row, "web_seed", json_boolean(peer->web_seed));
        json_object_set_new(row, "encrypted", json_boolean(peer->encrypted));
        json_array_append_new(peers, row);
    }
    json_t *event = progress_new_event("summary", j);
    json_object_set_new(event, "complete", json_boolean(j->complete));
    json_text_set_count(event, "elapsed_ms", (uint64_t)elapsed_ms);
    json_text_set_count(event, "average_download_rate", average_rate(&j->stats));
    json_object_set_new(event, "peers", peers);
    console_emit(c, event);
}

/* Frees `line`. */
static void tell(console *c, bt_session *session, char *line, bool printed)
{
    if (printed)
        console_print(c, "%s", line);
    bt_session_log(session, BT_LOG_INFO, line);
    free(line);
}

static char *describe_outcome(const job *j, int64_t elapsed_ms)
{
    char elapsed[BT_FIGURE_SIZE];
    bt_text_duration(elapsed, elapsed_ms);
    bool failed = j->error.status != BT_OK;
    if (j->complete && !failed)
        return memory_format("%s: complete; ran for %s", job_name(j), elapsed);
    return memory_format("%s: %s at %.1f%% after %s%s", job_name(j), failed ? "failed" : "stopped",
                         bar_percent(j->stats.wanted_done, MAX(j->stats.wanted_size, 1)), elapsed,
                         failed ? "" : "; run the same command to resume");
}

static char *describe_totals(const bt_torrent_stats *s)
{
    char size[BT_FIGURE_SIZE];
    char time[BT_FIGURE_SIZE];
    char rate[BT_FIGURE_SIZE];
    char text[256] = "";
    line_append(text, sizeof text, "downloaded %s", bt_text_size(size, s->downloaded));
    if (s->downloaded > 0)
        line_append(text, sizeof text, " in %s, average %s/s",
                    bt_text_duration(time, s->download_ms), bt_text_size(rate, average_rate(s)));
    if (s->corrupt > 0)
        line_append(text, sizeof text, " (%s corrupt)", bt_text_size(size, s->corrupt));
    return memory_format("  %s; uploaded %s", text, bt_text_size(size, s->uploaded));
}

static char *describe_peer(const traders *t, const bt_peer_stats *peer)
{
    char downloaded[BT_FIGURE_SIZE];
    char uploaded[BT_FIGURE_SIZE];
    return memory_format("  %-21s %10s %5.1f%%  sent %10s  %s", peer->address,
                         bt_text_size(downloaded, peer->downloaded), 100 * share_of(t, peer),
                         bt_text_size(uploaded, peer->uploaded),
                         peer->web_seed ? "web seed" : peer->client);
}

void summary_show(console *c, bt_session *session, const job *j, int64_t elapsed_ms)
{
    traders t = find_traders(session, j->id);
    emit_summary(c, j, &t, elapsed_ms);
    tell(c, session, describe_outcome(j, elapsed_ms), true);
    tell(c, session, describe_totals(&j->stats), true);
    for (size_t i = 0; i < t.count; i++)
        tell(c, session, describe_peer(&t, &t.peers[i]),
             i < PEERS_PRINTED_MAX || !console_is_live(c));
    if (t.count > PEERS_PRINTED_MAX && console_is_live(c))
        console_print(c, "  and %zu more", t.count - PEERS_PRINTED_MAX);
    free(t.peers);
}
