/* Sends one batch at a time, until it is acknowledged. Later changes wait in the registry's
 * backlog, where each entry has one mark however often it changes. */
#include "tracker/cluster/replica_state.h"

#include "base/memory.h"
#include "base/random.h"
#include "tracker/cluster/stream.h"

enum {
    ROUND_MS = 100,
    SAMPLE_MS = 500,
    TAKEN_CHANGES_MAX = 512,
};

typedef struct {
    replica *replica;
    batch_header header;
    buffer unsent;
    bool took_all;
    bool was_recording;
    msec next_sample;
    uint64_t sampled_total;
    history_sample last_minute;
    change taken[TAKEN_CHANGES_MAX];
} sender;

static void record_history(sender *s, batch_draft *draft)
{
    replica *r = s->replica;
    bool recording = r->is_master && r->has_joined;
    s->was_recording = s->was_recording && recording;
    if (!recording || (clock_now() < s->next_sample && !r->stopping))
        return;
    s->next_sample = clock_now() + SAMPLE_MS;
    registry_totals totals = registry_get_totals(r->target.answering);
    uint64_t completed = s->was_recording ? totals.completed - s->sampled_total : 0;
    s->was_recording = true;
    s->sampled_total = totals.completed;
    history_sample minute = history_record_totals(r->target.shown, &totals, completed);
    if (memcmp(&minute, &s->last_minute, sizeof minute) != 0)
        batch_add_minute(draft, &minute);
    s->last_minute = minute;
}

static void prepare_batch(sender *s)
{
    replica *r = s->replica;
    batch_draft draft = {0};
    record_history(s, &draft);
    s->took_all = false;
    while (!s->took_all && draft.items + TAKEN_CHANGES_MAX <= BATCH_ITEMS_MAX) {
        size_t count = registry_take_changes(r->target.answering, s->taken, TAKEN_CHANGES_MAX);
        /* A torrent's own fields follow from its peers and completions. */
        for (const change *c = s->taken; c < s->taken + count; c++) {
            if (c->kind != CHANGE_TORRENT && c->kind != CHANGE_TOTALS)
                batch_add_change(&draft, c);
        }
        r->unsent = draft.items;
        s->took_all = count < TAKEN_CHANGES_MAX;
    }
    if (draft.items == 0)
        return;
    s->header.number = MAX(s->header.number + 1, (uint64_t)wall_clock_now());
    batch_finish(&draft, s->header, &s->unsent);
    r->unsent_since = clock_now();
}

/* Returns true if nothing is left of what there was when it began. */
static bool send_batch(sender *s)
{
    replica *r = s->replica;
    uint64_t stream = r->stream;
    bool is_retry = s->unsent.size > 0;
    if (stream == 0)
        return false;
    if (!is_retry)
        prepare_batch(s);
    if (s->unsent.size > 0 && stream_append(r->broker, stream, buffer_span(&s->unsent)) == 0)
        return false;
    buffer_free(&s->unsent);
    r->unsent = 0;
    r->unsent_since = NEVER;
    return s->took_all && !is_retry;
}

void *replica_run_sender(void *argument)
{
    replica *r = argument;
    sender *s = memory_new(1, sizeof *s);
    s->replica = r;
    s->unsent = buffer_make(SIZE_MAX / 2);
    random_secret(&s->header.sender, sizeof s->header.sender);
    s->header.sender |= 1;
    for (;;) {
        bool is_last = r->stopping;
        bool sent_all = send_batch(s);
        bool is_stuck = r->stream == 0 || s->unsent.size > 0;
        if (is_last && (sent_all || clock_now() >= r->stop_by || !broker_is_connected(r->broker)))
            break;
        if (is_stuck || (sent_all && !r->stopping))
            nats_Sleep(ROUND_MS);
    }
    r->sender_done = true;
    buffer_free(&s->unsent);
    free(s);
    return NULL;
}
