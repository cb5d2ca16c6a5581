#include "proto/metainfo.h"
#include "proto/wire.h"
#include "storage/store.h"
#include "swarm/blame.h"

enum {
    BLOCKS = 4,
    PIECE_BYTES = BLOCKS * WIRE_BLOCK_SIZE,
};

typedef struct {
    store store;
    blame *blame;
    buffer verdicts; /* "SENDER@PIECE " for each */
} court;

static void note(void *context, uint32_t sender, uint32_t piece)
{
    buffer_format(context, "%u@%u ", sender, piece);
}

/* Two pieces. The last block is short. */
static void court_open(court *c)
{
    c->store =
        store_make((torrent_recipe){.length = 2 * PIECE_BYTES - 100, .piece_length = PIECE_BYTES});
    store_expect_open(&c->store, 0);
    c->verdicts = buffer_make(KIB);
    c->blame = blame_new(c->store.torrent.facts, c->store.storage, note, &c->verdicts);
}

static void court_close(court *c, const char *verdicts)
{
    ck_assert_str_eq(buffer_text(&c->verdicts), verdicts);
    blame_free(c->blame);
    buffer_free(&c->verdicts);
    store_free(&c->store);
}

/* `blocks` has an 'x' for each block whose last byte is wrong. */
static void fail_piece(court *c, uint32_t piece, const uint32_t senders[BLOCKS], const char *blocks)
{
    store_write(&c->store, piece, piece + 1);
    size_t size = metainfo_piece_size(c->store.torrent.facts, piece);
    for (size_t i = 0; i < BLOCKS; i++)
        if (blocks[i] == 'x')
            damage(store_path(&c->store, 0),
                   (uint64_t)piece * PIECE_BYTES + MIN((i + 1) * WIRE_BLOCK_SIZE, size) - 1, 0);
    blame_bad_piece(c->blame, piece, senders, BLOCKS);
}

static void pass_piece(court *c, uint32_t piece)
{
    store_write(&c->store, piece, piece + 1);
    blame_good_piece(c->blame, piece);
}

START_TEST(a_sole_sender_is_guilty_at_once_and_only_once)
{
    court c;
    court_open(&c);
    fail_piece(&c, 0, (uint32_t[]){7, 7, 7, 7}, ".x..");
    ck_assert_str_eq(buffer_text(&c.verdicts), "7@0 ");
    pass_piece(&c, 0);
    court_close(&c, "7@0 ");
}
END_TEST

START_TEST(of_a_shared_piece_only_the_corrupt_sender_is_named_once_it_is_good)
{
    court c;
    court_open(&c);
    fail_piece(&c, 1, (uint32_t[]){1, 2, 3, 4}, "...x");
    pass_piece(&c, 0);
    ck_assert_str_eq(buffer_text(&c.verdicts), "");
    pass_piece(&c, 1);
    pass_piece(&c, 1);
    court_close(&c, "4@1 ");
}
END_TEST

START_TEST(each_culprit_of_each_failure_is_named_once)
{
    court c;
    court_open(&c);
    fail_piece(&c, 0, (uint32_t[]){1, 2, 1, 3}, "x.xx");
    fail_piece(&c, 0, (uint32_t[]){2, 4, 2, 2}, ".x..");
    fail_piece(&c, 1, (uint32_t[]){5, 6, 5, 6}, "x...");
    pass_piece(&c, 0);
    court_close(&c, "1@0 3@0 4@0 ");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_sole_sender_is_guilty_at_once_and_only_once);
    tcase_add_test(tests, of_a_shared_piece_only_the_corrupt_sender_is_named_once_it_is_good);
    tcase_add_test(tests, each_culprit_of_each_failure_is_named_once);
}
