/* The input is a message of the cluster's stream, a series of them, or a chunk of a copy. */
#include "fuzz/fuzz.h"

#include "tracker/cluster/copy.h"
#include "tracker/cluster/merge.h"

#include <stdlib.h>

static batch_draft example(void)
{
    batch_draft draft = {0};
    for (change_kind kind = CHANGE_PEER; kind <= CHANGE_COMPLETION; kind++)
        batch_add_change(&draft,
                         &(change){.kind = kind, .info_hash = {1}, .at = 9, .completed = 2});
    batch_add_minute(&draft, &(history_sample){.start_s = 60, .seeders = 1});
    batch_add_row(&draft, (ledger_row){1, 2, 3});
    return draft;
}

void fuzz_seeds(fuzz_seed_sink *add)
{
    buffer bytes = buffer_make(MIB);
    batch_draft draft = example();
    batch_finish(&draft, (batch_header){.sender = 1, .number = 2}, &bytes);
    add(buffer_span(&bytes));
    buffer_free(&bytes);
    draft = example();
    batch_finish_in_series(&draft, &bytes);
    add(buffer_span(&bytes));
    buffer_free(&bytes);
    const uint8_t chunk[60] = {1, [8] = 1, [24] = 6};
    add((span){chunk, sizeof chunk});
}

static void merge_and_copy(const batch *b, span series)
{
    registry *answering = registry_new(&(registry_settings){0});
    merge_target t = {agreed_new(registry_get_settings(answering)), answering, history_new()};
    if (b)
        merge_batch(&t, b, 1);
    else
        merge_replace(&t, series, (stream_position){1, 1});
    merge_prune(&t);
    registry_totals shown = registry_get_totals(answering);
    registry_totals held = registry_get_totals(t.agreed->registry);
    if (shown.backlog > 0 || shown.seeders != held.seeders || shown.leechers != held.leechers)
        abort();
    history_free(t.shown);
    agreed_free(t.agreed);
    registry_free(answering);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    span input = {data, size};
    span rest = input;
    span first;
    batch b;
    if (batch_parse(input, &b) == BATCH_OK)
        merge_and_copy(&b, input);
    else if (batch_next_in_series(&rest, &first) && batch_parse(first, &b) == BATCH_OK)
        merge_and_copy(NULL, input);
    copy c = {0};
    if (copy_add_chunk(&c, input) == COPY_PARTIAL)
        copy_add_chunk(&c, input);
    buffer_free(&c.series);
    return 0;
}
