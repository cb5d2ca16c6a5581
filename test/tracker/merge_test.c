#include "support/suite.h"

#include "base/memory.h"
#include "tracker/cluster/copy.h"
#include "tracker/cluster/merge.h"
#include "tracker/store.h"

#include <openssl/sha.h>

#define START_MS ((wall_ms)1700000000000)

static const uint8_t HASH[TRACKER_HASH_SIZE] = {7};

typedef struct {
    store *store;
    merge_target target;
    batch_header header;
} node;

static node open_node(uint64_t id)
{
    node n = {.header.sender = id};
    registry *r = registry_new(&(registry_settings){.peer_timeout_s = 100});
    store_options options = {.path = test_path("%d.db", (int)id), .registry = r};
    ck_assert_int_eq(store_open_replicated(&options, &n.store, NULL), BT_OK);
    n.target = (merge_target){store_agreed(n.store), r, store_history(n.store)};
    return n;
}

static void close_node(node *n)
{
    ck_assert_int_eq(store_close(n->store, NULL), BT_OK);
    registry_free(n->target.answering);
}

static void tell(node *n, uint8_t peer, tracker_event event, wall_ms after_ms)
{
    announcement a = {
        .info_hash = {HASH[0]},
        .peer = {.id = {peer},
                 .left = event != TRACKER_EVENT_COMPLETED,
                 .seen_at = START_MS + after_ms},
        .event = event,
    };
    ck_assert(endpoint_from_ip("127.0.0.1", 1000 + peer, &a.peer.address));
    memcpy(a.peer.source, a.peer.address.ip, sizeof a.peer.source);
    announce_answer answer;
    registry_announce(n->target.answering, &a, &answer);
    ck_assert_ptr_null(answer.failure);
}

static buffer take(node *n)
{
    change changes[16];
    batch_draft draft = {0};
    size_t count = registry_take_changes(n->target.answering, changes, COUNT_OF(changes));
    for (size_t i = 0; i < count; i++)
        batch_add_change(&draft, &changes[i]);
    buffer bytes = buffer_make(MIB);
    n->header.number++;
    batch_finish(&draft, n->header, &bytes);
    return bytes;
}

static void apply(node *n, const buffer *bytes)
{
    batch b;
    ck_assert_int_eq(batch_parse(buffer_span(bytes), &b), BATCH_OK);
    merge_batch(&n->target, &b, agreed_position(n->target.agreed).sequence + 1);
}

static void commit(node *sender, node *other)
{
    buffer bytes = take(sender);
    apply(sender, &bytes);
    apply(other, &bytes);
    buffer_free(&bytes);
}

static void expect(node *n, uint32_t peers, uint64_t completed)
{
    registry *both[] = {n->target.answering, n->target.agreed->registry};
    for (size_t i = 0; i < COUNT_OF(both); i++) {
        swarm_counts counts;
        registry_scrape(both[i], HASH, &counts);
        ck_assert_uint_eq(counts.seeders + counts.leechers, peers);
        ck_assert_uint_eq(counts.completed, completed);
        ck_assert_uint_eq(registry_get_totals(both[i]).completed, completed);
    }
    ck_assert_uint_eq(registry_get_totals(n->target.answering).backlog, 0);
}

/* Commits both backlogs, in the order that `turn` picks. */
static void settle(node pair[2], int turn, uint32_t peers, uint64_t completed)
{
    commit(&pair[turn], &pair[!turn]);
    commit(&pair[!turn], &pair[turn]);
    for (int i = 0; i < 2; i++) {
        expect(&pair[i], peers, completed);
        close_node(&pair[i]);
    }
}

START_TEST(simultaneous_completions_all_count_but_each_peer_once)
{
    node pair[] = {open_node(1), open_node(2)};
    for (uint8_t i = 0; i < 2; i++) {
        tell(&pair[i], i, TRACKER_EVENT_COMPLETED, 0);
        tell(&pair[i], 9, TRACKER_EVENT_COMPLETED, i);
    }
    settle(pair, _i, 3, 3);
}

START_TEST(a_late_batch_does_not_bring_back_a_stopped_peer)
{
    node pair[] = {open_node(1), open_node(2)};
    tell(&pair[0], 1, TRACKER_EVENT_STARTED, 0);
    tell(&pair[1], 1, TRACKER_EVENT_STOPPED, 5);
    settle(pair, _i, 0, 0);
}

START_TEST(expiry_spares_a_peer_that_announced_elsewhere)
{
    node pair[] = {open_node(1), open_node(2)};
    tell(&pair[0], 1, TRACKER_EVENT_STARTED, 0);
    tell(&pair[0], 2, TRACKER_EVENT_STARTED, 0);
    commit(&pair[0], &pair[1]);
    tell(&pair[1], 1, TRACKER_EVENT_NONE, 90000);
    registry_expire(pair[0].target.answering, START_MS + 101000);
    settle(pair, _i, 1, 0);
}

START_TEST(a_torrent_removed_in_ignorance_keeps_its_completions)
{
    node pair[] = {open_node(1), open_node(2)};
    tell(&pair[0], 1, TRACKER_EVENT_STARTED, 0);
    commit(&pair[0], &pair[1]);
    tell(&pair[0], 1, TRACKER_EVENT_STOPPED, 9);
    tell(&pair[1], 2, TRACKER_EVENT_COMPLETED, 1);
    tell(&pair[1], 2, TRACKER_EVENT_STOPPED, 2);
    settle(pair, _i, 0, 1);
}

START_TEST(a_retry_counts_nothing_after_a_restart_or_a_copy)
{
    node first = open_node(1);
    tell(&first, 1, TRACKER_EVENT_COMPLETED, 0);
    buffer retried = take(&first);
    apply(&first, &retried);
    close_node(&first);
    first = open_node(1);
    ck_assert_uint_eq(agreed_position(first.target.agreed).sequence, 1);

    node joiner = open_node(2);
    tell(&joiner, 5, TRACKER_EVENT_STARTED, 0);
    commit(&joiner, &joiner);
    buffer series = buffer_make(MIB);
    stream_position position = merge_export(first.target.agreed, EXPORT_ALL, &series);
    ck_assert(!merge_replace(&joiner.target, (span){series.data, series.size - 1}, position));
    expect(&joiner, 1, 0);
    ck_assert(merge_replace(&joiner.target, buffer_span(&series), position));
    merge_prune(&joiner.target);
    apply(&first, &retried);
    apply(&joiner, &retried);
    expect(&joiner, 1, 1);
    close_node(&joiner);
    settle((node[]){first, open_node(2)}, 0, 1, 1);
    buffer_free(&series);
    buffer_free(&retried);
}

START_TEST(a_batch_is_read_whole_or_not_at_all)
{
    batch_draft draft = {0};
    history_sample minute = {60, 3, 1, 2, 4, 5};
    batch_add_minute(&draft, &minute);
    batch_add_row(&draft, (ledger_row){LEDGER_SLOTS - 1, 2, 3});
    batch_add_change(&draft, &(change){.kind = CHANGE_COMPLETION, .at = START_MS});
    buffer bytes = buffer_make(MIB);
    batch_finish(&draft, (batch_header){5, 6, true}, &bytes);
    batch b;
    ck_assert_int_eq(batch_parse(buffer_span(&bytes), &b), BATCH_OK);
    ck_assert(b.header.sender == 5 && b.header.number == 6 && b.header.is_claim);
    history_sample read = batch_minute(&b, 0);
    ck_assert_int_eq(memcmp(&read, &minute, sizeof minute), 0);
    ck_assert_uint_eq(batch_row(&b, 0).value, 3);
    size_t row_at = (size_t)(b.rows - bytes.data);
    ck_assert_int_eq(batch_parse((span){bytes.data, bytes.size - 1}, &b), BATCH_MALFORMED);
    ck_assert_int_eq(batch_parse((span){bytes.data, row_at}, &b), BATCH_MALFORMED);
    store_u32(bytes.data + row_at, LEDGER_SLOTS);
    ck_assert_int_eq(batch_parse(buffer_span(&bytes), &b), BATCH_MALFORMED);
    bytes.data[0]++;
    ck_assert_int_eq(batch_parse(buffer_span(&bytes), &b), BATCH_NEWER);
    buffer_free(&bytes);
}

START_TEST(a_copy_is_checked_as_a_whole)
{
    uint8_t chunk[58] = {1, [8] = 1, [24] = 2, [57] = 'a'};
    SHA256((const uint8_t *)"ab", 2, chunk + 25);
    copy c = {0};
    ck_assert_int_eq(copy_add_chunk(&c, (span){chunk, sizeof chunk}), COPY_PARTIAL);
    chunk[57] = _i ? 'b' : 'c';
    ck_assert_int_eq(copy_add_chunk(&c, (span){chunk, sizeof chunk}),
                     _i ? COPY_WHOLE : COPY_BROKEN);
    buffer_free(&c.series);
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, simultaneous_completions_all_count_but_each_peer_once, 0, 2);
    tcase_add_loop_test(tests, a_late_batch_does_not_bring_back_a_stopped_peer, 0, 2);
    tcase_add_loop_test(tests, expiry_spares_a_peer_that_announced_elsewhere, 0, 2);
    tcase_add_loop_test(tests, a_torrent_removed_in_ignorance_keeps_its_completions, 0, 2);
    tcase_add_test(tests, a_retry_counts_nothing_after_a_restart_or_a_copy);
    tcase_add_test(tests, a_batch_is_read_whole_or_not_at_all);
    tcase_add_loop_test(tests, a_copy_is_checked_as_a_whole, 0, 2);
}
