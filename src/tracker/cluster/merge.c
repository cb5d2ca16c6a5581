#include "tracker/cluster/merge.h"

#include "base/memory.h"

static void show(const merge_target *t, const change *c)
{
    registry_apply(t->answering, c, 1, CHANGES_FROM_STORAGE);
}

static void accept_change(const merge_target *t, const change *c)
{
    if (registry_apply(t->agreed->registry, c, 1, CHANGES_FROM_ELSEWHERE) == 0)
        show(t, c);
}

static void merge_peer(const merge_target *t, const change *c)
{
    if (c->at >= ledger_departure(&t->agreed->ledger, c)) {
        accept_change(t, c);
        return;
    }
    /* Its sender still answers with it. */
    change late = *c;
    late.kind = CHANGE_PEER_GONE;
    show(t, &late);
}

static void merge_peer_gone(const merge_target *t, const change *c)
{
    ledger_enter_departure(&t->agreed->ledger, c);
    accept_change(t, c);
}

static void merge_completion(const merge_target *t, const change *c)
{
    registry *r = t->agreed->registry;
    if (!ledger_enter_completion(&t->agreed->ledger, c))
        return;
    change torrent;
    registry_describe_torrent(r, c->info_hash, &torrent);
    torrent.completed++;
    torrent.at = MAX(torrent.at, c->at);
    accept_change(t, &torrent);
    accept_change(
        t, &(change){.kind = CHANGE_TOTALS, .completed = registry_get_totals(r).completed + 1});
}

static void merge_torrent_gone(const merge_target *t, const change *c)
{
    registry *r = t->agreed->registry;
    change torrent;
    registry_describe_torrent(r, c->info_hash, &torrent);
    if (MIN(torrent.completed, UINT32_MAX) <= c->completed)
        registry_apply(r, c, 1, CHANGES_FROM_ELSEWHERE);
    if (registry_describe_torrent(r, c->info_hash, &torrent)) {
        show(t, &torrent); /* for the node that removed it too soon */
        return;
    }
    registry_forget_completions(t->answering, c->info_hash);
    show(t, c);
}

static void (*const MERGE[])(const merge_target *, const change *) = {
    [CHANGE_PEER] = merge_peer,       [CHANGE_PEER_GONE] = merge_peer_gone,
    [CHANGE_TORRENT] = accept_change, [CHANGE_TORRENT_GONE] = merge_torrent_gone,
    [CHANGE_TOTALS] = accept_change,  [CHANGE_COMPLETION] = merge_completion,
};

static void merge_change(void *context, const change *c)
{
    MERGE[c->kind](context, c);
}

static void merge_contents(merge_target t, const batch *b)
{
    agreed_state *a = t.agreed;
    batch_visit_changes(b, merge_change, &t);
    for (size_t i = 0; i < b->minute_count; i++) {
        history_sample minute = batch_minute(b, i);
        history_raise(a->history, &minute);
        history_raise(t.shown, &minute);
        a->unstored_since_s = MIN(a->unstored_since_s, minute.start_s);
    }
}

void merge_batch(const merge_target *t, const batch *b, uint64_t sequence)
{
    agreed_state *a = t->agreed;
    mutex_lock(&a->lock);
    if (b && (b->header.sender == 0 ||
              ledger_enter_batch(&a->ledger, b->header.sender, b->header.number)))
        merge_contents(*t, b);
    a->position.sequence = sequence;
    a->unstored = true;
    mutex_unlock(&a->lock);
}

typedef struct {
    export_depth depth;
    batch_draft draft;
    buffer *series;
} exporter;

static batch_draft *draft_with_room(exporter *e)
{
    if (e->draft.items == BATCH_ITEMS_MAX)
        batch_finish_in_series(&e->draft, e->series);
    return &e->draft;
}

static void export_change(void *context, const change *c)
{
    exporter *e = context;
    if (c->completed > 0 || (e->depth >= EXPORT_PEERS && c->kind != CHANGE_TOTALS))
        batch_add_change(draft_with_room(e), c);
}

stream_position merge_export(agreed_state *a, export_depth depth, buffer *series)
{
    exporter e = {.depth = depth, .series = series};
    history_sample *minutes = memory_new(HISTORY_SAMPLES_MAX, sizeof *minutes);
    mutex_lock(&a->lock);
    registry_visit(a->registry, export_change, &e);
    for (size_t i = history_list(a->history, 0, minutes); i-- > 0;)
        batch_add_minute(draft_with_room(&e), &minutes[i]);
    for (uint32_t slot = 0; depth == EXPORT_ALL && slot < LEDGER_SLOTS; slot++) {
        ledger_entry entry = a->ledger.entries[slot];
        if (entry.name != 0)
            batch_add_row(draft_with_room(&e), (ledger_row){slot, entry.name, entry.value});
    }
    stream_position position = a->position;
    mutex_unlock(&a->lock);
    if (e.draft.items > 0)
        batch_finish_in_series(&e.draft, series);
    free(minutes);
    return position;
}

static bool next_batch(span *rest, batch *out)
{
    span after = *rest;
    span bytes;
    if (!batch_next_in_series(&after, &bytes) || batch_parse(bytes, out) != BATCH_OK)
        return false;
    *rest = after;
    return true;
}

bool merge_replace(const merge_target *t, span series, stream_position position)
{
    agreed_state *a = t->agreed;
    batch b;
    span unchecked = series;
    while (next_batch(&unchecked, &b))
        continue;
    if (unchecked.size > 0)
        return false;
    mutex_lock(&a->lock);
    registry_clear(a->registry);
    ledger_clear(&a->ledger);
    /* The rows come last, so no departure among them keeps out a peer that the copy has. */
    while (next_batch(&series, &b)) {
        merge_contents(*t, &b);
        for (size_t i = 0; i < b.row_count; i++)
            ledger_put(&a->ledger, batch_row(&b, i));
    }
    a->position = position;
    a->unstored = true;
    mutex_unlock(&a->lock);
    return true;
}

void merge_skip_to(const merge_target *t, stream_position position)
{
    mutex_lock(&t->agreed->lock);
    t->agreed->position = position;
    t->agreed->unstored = true;
    mutex_unlock(&t->agreed->lock);
}

void merge_prune(const merge_target *t)
{
    mutex_lock(&t->agreed->lock);
    registry_prune(t->answering, t->agreed->registry);
    mutex_unlock(&t->agreed->lock);
}
