/* Damage that leaves the modification time alone shows whether a piece was hashed or trusted. */
#include "storage/store.h"

#include "base/memory.h"
#include "storage/resume.h"

#include <linux/magic.h>
#include <stdio.h>
#include <sys/vfs.h>
#include <unistd.h>

/* As version 1 wrote it. Every later version must go on reading these bytes. */
static const uint8_t VERSION_1[] = {
    0x42, 0x54, 0x52, 0x45, 0x53, 0x55, 0x4d, 0x45, 0x00, 0x00, 0x00, 0x01, 0x00, 0x00, 0x00,
    0x01, 0x61, 0x62, 0x63, 0x64, 0x65, 0x66, 0x67, 0x68, 0x69, 0x6a, 0x6b, 0x6c, 0x6d, 0x6e,
    0x6f, 0x70, 0x71, 0x72, 0x73, 0x74, 0x00, 0x00, 0x00, 0x0a, 0x00, 0x00, 0x00, 0x02, 0xa5,
    0x40, 0x01, 0x00, 0x00, 0x00, 0x01, 0x2a, 0x05, 0xf2, 0x00, 0x17, 0x97, 0x9c, 0xfe, 0x3d,
    0x85, 0xcd, 0x15, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x4d, 0x16, 0x34, 0x57, 0x85,
    0xd8, 0xa0, 0x00, 0x01, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x43, 0xde, 0x97, 0x62,
};

START_TEST(a_version_1_state_is_read)
{
    resume_state state;
    ck_assert_ptr_null(resume_parse((span){VERSION_1, sizeof VERSION_1}, &state));
    ck_assert(state.clean);
    ck_assert_mem_eq(state.info_hash, "abcdefghijklmnopqrst", BT_HASH_SIZE);
    ck_assert_uint_eq(state.piece_count, 10);
    ck_assert_mem_eq(state.claimed.data, "\xa5\x40", 2);
    file_stamp stamp = resume_stamp(&state, 0);
    ck_assert_int_eq(stamp.kind, FILE_REGULAR);
    ck_assert_uint_eq(stamp.size, 5000000000);
    ck_assert_uint_eq(stamp.modified_ns, 1700000000123456789);
    ck_assert_uint_eq(stamp.inode, 77);
    ck_assert_uint_eq(stamp.born_ns, 1600000000000000001);
    ck_assert_int_eq(resume_stamp(&state, 1).kind, FILE_ABSENT);
}
END_TEST

START_TEST(every_cut_and_every_flipped_bit_is_refused)
{
    resume_state state;
    for (size_t size = 0; size < sizeof VERSION_1; size++)
        ck_assert_ptr_nonnull(resume_parse((span){VERSION_1, size}, &state));
    for (size_t bit = 0; bit < 8 * sizeof VERSION_1; bit++) {
        uint8_t bytes[sizeof VERSION_1];
        memcpy(bytes, VERSION_1, sizeof bytes);
        bytes[bit / 8] ^= 1 << bit % 8;
        ck_assert_ptr_nonnull(resume_parse((span){bytes, sizeof bytes}, &state));
    }
}
END_TEST

static store half_done(bool at_rest)
{
    store s = store_of_pieces(8);
    store_expect_open(&s, 0);
    store_write(&s, 0, 4);
    store_save(&s, at_rest);
    return s;
}

START_TEST(a_clean_state_spares_the_hashing)
{
    store s = half_done(true);
    damage(store_path(&s, 0), 0, 0);
    store_expect_open(&s, 4);
    store_free(&s);
}
END_TEST

START_TEST(after_a_kill_claims_are_trusted_and_the_rest_is_hashed)
{
    store s = half_done(false);
    store_write(&s, 5, 8);
    damage(store_path(&s, 0), 0, 1);
    damage(store_path(&s, 0), 7 * TEST_PIECE_BYTES, 1);
    store_expect_open(&s, 6);
    ck_assert(!bitfield_get(&s.have, 4) && !bitfield_get(&s.have, 7));
    store_free(&s);
}
END_TEST

START_TEST(a_kill_before_any_whole_piece_leaves_the_file_ours)
{
    store s = store_of_pieces(8);
    for (int run = 0; run < 3; run++) {
        store_expect_open(&s, 0);
        struct iovec part = {s.torrent.payload, 100};
        ck_assert_int_eq(storage_write(s.storage, 0, &part, 1, &s.error), BT_OK);
        if (run == 1)
            store_save(&s, true);
    }
    store_complete(&s);
    store_free(&s);
}
END_TEST

START_TEST(a_kill_after_a_clean_restart_loses_nothing)
{
    store s = half_done(true);
    store_expect_open(&s, 4);
    store_write(&s, 4, 6);
    store_expect_open(&s, 6);
    store_complete(&s);
    store_free(&s);
}
END_TEST

START_TEST(only_the_file_that_changed_is_hashed)
{
    test_file files[] = {{"a", 3 * TEST_PIECE_BYTES, false}, {"b", 3 * TEST_PIECE_BYTES, false}};
    store s = store_make((torrent_recipe){.files = files, .file_count = 2});
    store_expect_open(&s, 0);
    store_write(&s, 0, 6);
    store_save(&s, _i);
    damage(store_path(&s, 0), 0, 0);
    damage(store_path(&s, 1), 0, 1);
    store_expect_open(&s, 5);
    ck_assert(!bitfield_get(&s.have, 3));
    store_free(&s);
}
END_TEST

START_TEST(a_damaged_state_is_ignored_with_a_warning)
{
    store s = half_done(true);
    damage(store_path(&s, 0), 0, 0);
    damage(store_state_path(&s), 44, 0);
    s.log = start_log(BT_LOG_WARNING);
    store_expect_open(&s, 3);
    buffer log = end_log(&s.log);
    ck_assert_ptr_nonnull(strstr(buffer_text(&log), "checksum"));
    buffer_free(&log);
    store_free(&s);
}
END_TEST

START_TEST(a_fifo_in_place_of_the_state_is_ignored)
{
    store s = half_done(true);
    ck_assert_int_eq(unlink(store_state_path(&s)), 0);
    ck_assert_int_eq(mkfifo(store_state_path(&s), 0666), 0);
    store_expect_open(&s, 4);
    store_free(&s);
}
END_TEST

START_TEST(what_there_is_no_time_to_flush_is_not_claimed_and_not_lost)
{
    struct statfs system;
    ck_assert_int_eq(statfs(test_folder(), &system), 0);
    store s = half_done(false);
    store_write(&s, 4, 6);
    ck_assert_int_eq(storage_save(s.storage, &s.have, true, clock_now(), &s.error), BT_OK);

    buffer bytes = test_read_file(store_state_path(&s));
    resume_state state;
    ck_assert_ptr_null(resume_parse(buffer_span(&bytes), &state));
    bool in_memory = system.f_type == TMPFS_MAGIC;
    ck_assert_uint_eq(state.claimed.data[0], in_memory ? 0xfc : 0xf0);
    ck_assert_int_eq(state.clean, in_memory);
    buffer_free(&bytes);
    store_expect_open(&s, 6);
    store_free(&s);
}
END_TEST

START_TEST(a_save_with_nothing_new_writes_nothing)
{
    store s = store_of_pieces(4);
    test_torrent_write_payload(&s.torrent, s.options.folder);
    store_expect_open(&s, 4);
    store_save(&s, false);
    /* The second name keeps the inode's number from being used again. */
    ck_assert_int_eq(link(store_state_path(&s), test_path("kept")), 0);
    store_save(&s, true);
    store_expect_open(&s, 4);
    store_save(&s, true);
    ck_assert_uint_eq(stat_of(store_state_path(&s)).st_nlink, 2);
    store_free(&s);
}
END_TEST

START_TEST(a_missing_drive_resets_no_progress)
{
    store s = half_done(false);
    store_write(&s, 4, 5);
    ck_assert_int_eq(rename(s.options.folder, test_path("away")), 0);
    ck_assert_int_eq(storage_save(s.storage, &s.have, true, NEVER, &s.error), BT_DISK);
    ck_assert_int_ne(access(s.options.folder, F_OK), 0);
    ck_assert_int_eq(rename(test_path("away"), s.options.folder), 0);
    store_expect_open(&s, 5);
    store_free(&s);
}
END_TEST

START_TEST(a_cancelled_check_can_be_opened_again)
{
    store s = half_done(false);
    storage_progress progress = {.cancelled = true};
    storage_close(s.storage);
    ck_assert_int_eq(storage_open(s.storage, &s.have, &progress, &s.error), BT_CANCELLED);
    progress.cancelled = false;
    ck_assert_int_eq(storage_open(s.storage, &s.have, &progress, &s.error), BT_OK);
    ck_assert_uint_eq(s.have.count, 4);
    store_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_version_1_state_is_read);
    tcase_add_test(tests, every_cut_and_every_flipped_bit_is_refused);
    tcase_add_test(tests, a_clean_state_spares_the_hashing);
    tcase_add_test(tests, after_a_kill_claims_are_trusted_and_the_rest_is_hashed);
    tcase_add_test(tests, a_kill_before_any_whole_piece_leaves_the_file_ours);
    tcase_add_test(tests, a_kill_after_a_clean_restart_loses_nothing);
    tcase_add_loop_test(tests, only_the_file_that_changed_is_hashed, 0, 2);
    tcase_add_test(tests, a_damaged_state_is_ignored_with_a_warning);
    tcase_add_test(tests, a_fifo_in_place_of_the_state_is_ignored);
    tcase_add_test(tests, what_there_is_no_time_to_flush_is_not_claimed_and_not_lost);
    tcase_add_test(tests, a_save_with_nothing_new_writes_nothing);
    tcase_add_test(tests, a_missing_drive_resets_no_progress);
    tcase_add_test(tests, a_cancelled_check_can_be_opened_again);
}
