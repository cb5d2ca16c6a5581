#include "base/memory.h"
#include "storage/selection.h"
#include "storage/store.h"

#include <stdio.h>
#include <unistd.h>

/* Pieces 0-2, 2, none, 2-5, 5 and 5-8. */
static const test_file FILES[] = {
    {"one/a", 40 * KIB, false}, {"two/small", KIB, false}, {"two/empty", 0, false},
    {"b", 50 * KIB, false},     {".pad/1", 2 * KIB, true}, {"three/deep/c", 45 * KIB, false},
};

static store make(void)
{
    return store_make((torrent_recipe){.files = FILES, .file_count = COUNT_OF(FILES)});
}

static bool exists(const char *path)
{
    struct stat info;
    return lstat(path, &info) == 0;
}

static const char *parts_path(const store *s)
{
    return test_path("out/.bittorrent/%s.parts", s->torrent.facts->info_hash_hex);
}

static span payload_of(const store *s, size_t file)
{
    return (span){s->torrent.payload + s->torrent.facts->files[file].offset, FILES[file].length};
}

static void choose(store *s, const char *text)
{
    static bt_priority priorities[COUNT_OF(FILES)];
    ck_assert_int_eq(selection_parse(text, s->torrent.facts, priorities, NULL), BT_OK);
    s->priorities = priorities;
}

static void assert_serves_what_it_has(store *s)
{
    uint8_t bytes[TEST_PIECE_BYTES];
    for (uint32_t piece = 0; piece < s->have.size; piece++) {
        uint64_t offset = metainfo_piece_offset(s->torrent.facts, piece);
        uint32_t size = metainfo_piece_size(s->torrent.facts, piece);
        if (!bitfield_get(&s->have, piece))
            continue;
        ck_assert_msg(store_read(s, offset, bytes, size) == BT_OK, "%s", s->error.message);
        ck_assert(memcmp(bytes, s->torrent.payload + offset, size) == 0);
    }
}

static void finish(store *s)
{
    ck_assert_msg(storage_finish(s->storage, &s->error) == BT_OK, "%s", s->error.message);
    store_save(s, true);
}

/* Leaves file 3 whole, with pieces 2 and 5 in the part file. */
static store make_with_middle_file(void)
{
    store s = make();
    choose(&s, "b");
    store_expect_open(&s, 0);
    store_write(&s, 2, 6);
    finish(&s);
    return s;
}

START_TEST(skipped_files_stay_off_the_disk_and_shared_pieces_are_served)
{
    store s = make_with_middle_file();
    assert_serves_what_it_has(&s);
    store_expect_open(&s, 4);
    assert_serves_what_it_has(&s);
    assert_holds(store_path(&s, 3), payload_of(&s, 3));
    ck_assert_uint_lt(stat_of(parts_path(&s)).st_size, 2 * TEST_PIECE_BYTES + KIB);
    ck_assert_int_eq(unlink(store_path(&s, 3)), 0);
    ck_assert_int_eq(rmdir(test_path("out/payload")), 0);
    store_free(&s);
}
END_TEST

START_TEST(one_write_may_run_through_shared_and_plain_pieces)
{
    store s = make();
    choose(&s, "b");
    store_expect_open(&s, 0);
    uint8_t *start = s.torrent.payload + 2 * TEST_PIECE_BYTES;
    struct iovec parts[] = {{start, 100}, {start, 0}, {start + 100, 4 * TEST_PIECE_BYTES - 100}};
    ck_assert_int_eq(storage_write(s.storage, 2 * TEST_PIECE_BYTES, parts, 3, NULL), BT_OK);
    ck_assert_int_eq(storage_write(s.storage, 0, parts, 1, NULL), BT_INVALID);
    store_expect_open(&s, 4);
    store_free(&s);
}
END_TEST

START_TEST(a_wider_selection_takes_its_bytes_from_the_part_file)
{
    store s = make_with_middle_file();
    choose(&s, "b,small");
    store_expect_open(&s, 4);
    assert_holds(store_path(&s, 1), payload_of(&s, 1));
    finish(&s);
    choose(&s, NULL);
    store_expect_open(&s, 4);
    store_complete(&s);
    ck_assert(!exists(parts_path(&s)));
    store_expect_open(&s, 9);
    store_free(&s);
}
END_TEST

START_TEST(a_lost_or_damaged_part_file_costs_only_its_pieces)
{
    static const uint32_t DAMAGE[][2] = {{7, 2}, {28, 2}, {100, 3}}; /* place, pieces left */
    store s = make_with_middle_file();
    if (_i < (int)COUNT_OF(DAMAGE))
        damage(parts_path(&s), DAMAGE[_i][0], 0);
    else
        unlink(parts_path(&s));
    store_expect_open(&s, _i < (int)COUNT_OF(DAMAGE) ? DAMAGE[_i][1] : 2);
    store_write(&s, 2, 3);
    if (!bitfield_get(&s.have, 5))
        store_write(&s, 5, 6);
    store_expect_open(&s, 4);
    store_free(&s);
}
END_TEST

START_TEST(a_skipped_file_of_other_data_is_neither_touched_nor_adopted)
{
    store s = make();
    span other = {s.torrent.payload + 1, FILES[0].length};
    test_write_file(store_path(&s, 0), other);
    choose(&s, "b");
    store_expect_open(&s, 0);
    store_write(&s, 2, 6);
    finish(&s);
    choose(&s, "a");
    store_expect_failure(&s, BT_CONFLICT, "one/a");
    choose(&s, NULL);
    storage_select(s.storage, NULL);
    ck_assert_int_eq(storage_delete(s.storage, &s.error), BT_OK);
    assert_holds(store_path(&s, 0), other);
    ck_assert(!exists(store_path(&s, 3)) && !exists(parts_path(&s)) &&
              !exists(store_state_path(&s)));
    store_free(&s);
}
END_TEST

START_TEST(a_whole_copy_needs_no_part_file_under_any_selection)
{
    store s = make();
    test_torrent_write_payload(&s.torrent, s.options.folder);
    choose(&s, "b");
    store_expect_open(&s, 4);
    finish(&s);
    ck_assert(!exists(parts_path(&s)));
    choose(&s, NULL);
    store_expect_open(&s, 9);
    store_free(&s);
}
END_TEST

START_TEST(skipping_everything_touches_nothing)
{
    static const bt_priority NONE[COUNT_OF(FILES)];
    store s = make();
    s.priorities = NONE;
    store_expect_open(&s, 0);
    finish(&s);
    ck_assert(!exists(s.options.folder));
    store_free(&s);
}
END_TEST

START_TEST(only_selected_files_need_space)
{
    store s = make();
    if (mount_small_disk(s.options.folder, 64 * KIB)) {
        store_expect_failure(&s, BT_DISK_FULL, "space");
        choose(&s, "small");
        store_expect_open(&s, 0);
        store_write(&s, 2, 3);
        finish(&s);
    }
    store_free(&s);
}
END_TEST

/* Opens with a random selection, writes some of it, and stops in one of three ways. */
static void run_once(store *s, rng *random, bitfield *written, bool *ever_selected)
{
    bt_priority priorities[COUNT_OF(FILES)];
    for (size_t i = 0; i < COUNT_OF(FILES); i++) {
        priorities[i] = rng_below(random, 3) ? BT_PRIORITY_SKIP : BT_PRIORITY_NORMAL;
        ever_selected[i] |= priorities[i] != BT_PRIORITY_SKIP && !FILES[i].pad;
    }
    s->priorities = priorities;
    store_expect_open(s, written->count);
    s->priorities = NULL;
    assert_serves_what_it_has(s);
    uint8_t *wanted = selection_piece_priorities(s->torrent.facts, priorities);
    for (uint32_t piece = 0; piece < s->have.size; piece++) {
        if (wanted[piece] && !bitfield_get(&s->have, piece) && rng_below(random, 2))
            store_write(s, piece, piece + 1);
    }
    free(wanted);
    bitfield_load(written, bitfield_span(&s->have));
    uint32_t ending = rng_below(random, 3);
    if (ending > 0)
        store_save(s, ending == 2);
    for (size_t i = 0; i < COUNT_OF(FILES); i++)
        ck_assert(exists(store_path(s, i)) == ever_selected[i]);
}

START_TEST(changing_selections_and_kills_lose_nothing_and_claim_nothing_false)
{
    rng random = test_rng();
    for (int game = 0; game < 25; game++) {
        store s = make();
        bitfield written = bitfield_make(s.have.size);
        bool ever_selected[COUNT_OF(FILES)] = {0};
        for (int run = 0; run < 6; run++)
            run_once(&s, &random, &written, ever_selected);
        store_expect_open(&s, written.count);
        store_complete(&s);
        storage_close(s.storage);
        ck_assert_int_eq(storage_delete(s.storage, &s.error), BT_OK);
        ck_assert(!exists(test_path("out/payload")));
        bitfield_free(&written);
        store_free(&s);
    }
}
END_TEST

START_TEST(distrust_finds_hidden_damage_and_keeps_ownership)
{
    store s = store_of_pieces(1);
    store_expect_open(&s, 0);
    store_complete(&s);
    damage(store_path(&s, 0), 5, 0);
    store_expect_open(&s, 1);
    storage_close(s.storage);
    storage_distrust(s.storage);
    ck_assert_int_eq(storage_open(s.storage, &s.have, NULL, &s.error), BT_OK);
    ck_assert_uint_eq(s.have.count, 0);
    store_complete(&s);
    store_free(&s);
}
END_TEST

START_TEST(deleting_spares_links_what_is_behind_them_and_other_files)
{
    store s = make();
    test_torrent_write_payload(&s.torrent, s.options.folder);
    ck_assert_int_eq(rename(test_path("out/payload/one"), test_path("one")), 0);
    ck_assert_int_eq(symlink(test_path("one"), test_path("out/payload/one")), 0);
    ck_assert_int_eq(rename(store_path(&s, 3), test_path("b")), 0);
    ck_assert_int_eq(symlink(test_path("b"), store_path(&s, 3)), 0);
    span other = {s.torrent.payload, FILES[1].length};
    test_write_file(store_path(&s, 1), other);
    s.storage = storage_new(s.torrent.metainfo, &s.options, s.cache, NULL);
    ck_assert_int_eq(storage_delete(s.storage, &s.error), BT_OK);
    assert_holds(store_path(&s, 0), payload_of(&s, 0));
    assert_holds(store_path(&s, 1), other);
    assert_holds(store_path(&s, 3), payload_of(&s, 3));
    ck_assert(!exists(test_path("out/payload/three")));
    store_free(&s);
}
END_TEST

START_TEST(deleting_is_refused_while_another_writes)
{
    store s = make();
    store_expect_open(&s, 0);
    storage *other = storage_new(s.torrent.metainfo, &s.options, s.cache, NULL);
    ck_assert_int_eq(storage_delete(other, &s.error), BT_CONFLICT);
    storage_free(other);
    store_complete(&s);
    store_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, skipped_files_stay_off_the_disk_and_shared_pieces_are_served);
    tcase_add_test(tests, one_write_may_run_through_shared_and_plain_pieces);
    tcase_add_test(tests, a_wider_selection_takes_its_bytes_from_the_part_file);
    tcase_add_loop_test(tests, a_lost_or_damaged_part_file_costs_only_its_pieces, 0, 4);
    tcase_add_test(tests, a_skipped_file_of_other_data_is_neither_touched_nor_adopted);
    tcase_add_test(tests, a_whole_copy_needs_no_part_file_under_any_selection);
    tcase_add_test(tests, skipping_everything_touches_nothing);
    tcase_add_test(tests, only_selected_files_need_space);
    tcase_add_test(tests, changing_selections_and_kills_lose_nothing_and_claim_nothing_false);
    tcase_add_test(tests, distrust_finds_hidden_damage_and_keeps_ownership);
    tcase_add_test(tests, deleting_spares_links_what_is_behind_them_and_other_files);
    tcase_add_test(tests, deleting_is_refused_while_another_writes);
}
