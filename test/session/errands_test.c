/* What a long-lived front end asks of a torrent: verify, delete, limits, priorities. */
#include "base/memory.h"
#include "session/node.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

static const test_file FILES[] = {{"a", 160 * KIB, false}, {"b", 96 * KIB, false}};

static test_torrent torrent;
static node *n;

static void set_up(void)
{
    torrent = test_torrent_build((torrent_recipe){.files = FILES, .file_count = COUNT_OF(FILES)});
    n = node_start();
}

static void tear_down(void)
{
    node_stop(n);
    test_torrent_free(&torrent);
}

static bool exists(share s, const char *name)
{
    char *path = memory_format("%s/%s", s.folder, name);
    bool found = access(path, F_OK) == 0;
    free(path);
    return found;
}

/* Keeps the modification time, so that only hashing can tell. */
static void damage_first_piece(share s)
{
    char *path = memory_format("%s/payload/a", s.folder);
    int fd = open(path, O_WRONLY | O_CLOEXEC);
    struct stat before;
    ck_assert_int_eq(fstat(fd, &before), 0);
    ck_assert_int_eq(pwrite(fd, "damage", 6, 0), 6);
    ck_assert_int_eq(futimens(fd, (struct timespec[]){before.st_atim, before.st_mtim}), 0);
    close(fd);
    free(path);
}

START_TEST(a_paused_torrent_shows_its_last_pieces_and_touches_no_file)
{
    const uint8_t last[] = {0xf0, 0x01};
    share s = share_add(
        n, &torrent,
        (share_plan){.options = {.paused = true, .last_pieces = last, .last_pieces_size = 2}});
    ck_assert_int_eq(share_stats(s).state, BT_STATE_PAUSED);
    ck_assert_uint_eq(share_stats(s).wanted_done, 5 * 16 * KIB);
    size_t size;
    uint8_t *pieces = bt_torrent_pieces(s.session, s.id, &size);
    ck_assert_mem_eq(pieces, last, size);
    free(pieces);
    ck_assert(!exists(s, "payload"));
    bt_torrent_resume(s.session, s.id);
    share_await_state(s, BT_STATE_DOWNLOADING);
    ck_assert_uint_eq(share_stats(s).pieces_done, 0);
}
END_TEST

START_TEST(verify_finds_damage_and_keeps_a_paused_torrent_paused)
{
    share s = share_seed(n, &torrent);
    if (_i) {
        bt_torrent_pause(s.session, s.id);
        share_await_state(s, BT_STATE_PAUSED);
    }
    damage_first_piece(s);
    bt_torrent_verify(s.session, s.id);
    AWAIT(n, share_stats(s).pieces_done == torrent.facts->piece_count - 1);
    share_await_state(s, _i ? BT_STATE_PAUSED : BT_STATE_DOWNLOADING);
    ck_assert(!share_stats(s).complete);
}
END_TEST

START_TEST(delete_takes_only_the_torrents_own_files)
{
    share s = share_seed(n, &torrent);
    char *other = memory_format("%s/payload/notes", s.folder);
    test_write_file(other, span_of_text("mine"));
    free(other);
    bt_torrent_delete(s.session, s.id);
    AWAIT(n, node_events(n, BT_EVENT_REMOVED) == 1);
    ck_assert(!exists(s, "payload/a") && !exists(s, "payload/b"));
    ck_assert(exists(s, "payload/notes"));
}
END_TEST

START_TEST(a_file_selected_later_is_fetched_and_a_lifted_limit_is_felt)
{
    node *seeder = node_start();
    share source = share_seed(seeder, &torrent);
    share s = share_add(
        n, &torrent,
        (share_plan){.peers = {node_address(seeder)}, .options = {.seed = true, .select = "1"}});
    share_await_state(s, BT_STATE_SEEDING);
    ck_assert(!exists(s, "payload/a"));
    bt_torrent_set_limits(source.session, source.id, 1, 0);
    const bt_priority both[] = {BT_PRIORITY_HIGH, BT_PRIORITY_NORMAL};
    ck_assert(!bt_torrent_set_priorities(s.session, s.id, both, 1));
    ck_assert(bt_torrent_set_priorities(s.session, s.id, both, 2));
    AWAIT(n, share_stats(s).stuck == BT_STUCK_SILENT);
    bt_torrent_set_limits(source.session, source.id, 0, 0);
    AWAIT(n, share_stats(s).done_size == torrent.facts->total_size);
    share_await_payload(s);
    node_stop(seeder);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_paused_torrent_shows_its_last_pieces_and_touches_no_file);
    tcase_add_loop_test(tests, verify_finds_damage_and_keeps_a_paused_torrent_paused, 0, 2);
    tcase_add_test(tests, delete_takes_only_the_torrents_own_files);
    tcase_add_test(tests, a_file_selected_later_is_fetched_and_a_lifted_limit_is_felt);
}
