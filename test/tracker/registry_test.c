#include "support/suite.h"

#include "base/clock.h"
#include "base/memory.h"
#include "tracker/keyed_hash.h"
#include "tracker/registry.h"

#define START_MS ((wall_ms)1700000000000)

static announcement from(const char *ip, uint8_t torrent, uint16_t peer, uint64_t left)
{
    announcement a = {
        .info_hash = {torrent},
        .peer = {.left = left, .seen_at = START_MS},
        .wanted = REGISTRY_WANTED_DEFAULT,
        .wants_v4 = true,
        .wants_v6 = true,
        .wants_ids = true,
    };
    store_u16(a.peer.id, peer);
    ck_assert(endpoint_from_ip(ip, 1000 + peer, &a.peer.address));
    memcpy(a.peer.source, a.peer.address.ip, sizeof a.peer.source);
    return a;
}

static announcement with_event(announcement a, tracker_event event)
{
    a.event = event;
    return a;
}

static announce_answer tell(registry *r, announcement a)
{
    announce_answer answer;
    registry_announce(r, &a, &answer);
    return answer;
}

static registry *open_registry(void)
{
    return registry_new(&(registry_settings){.peer_timeout_s = 100});
}

static uint64_t peer_count(registry *r)
{
    registry_totals totals = registry_get_totals(r);
    return totals.seeders + totals.leechers;
}

START_TEST(the_hash_matches_the_reference_vector)
{
    hash_secret secret = {{0x0706050403020100, 0x0f0e0d0c0b0a0908}};
    uint8_t message[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14};
    ck_assert_uint_eq(keyed_hash(&secret, message, sizeof message), 0xa129ca6149be45e5);
}

START_TEST(peers_are_drawn_evenly_and_never_the_asker)
{
    registry *r = open_registry();
    for (uint16_t peer = 0; peer < 100; peer++)
        tell(r, from("192.0.2.1", 1, peer, peer % 3));
    unsigned draws[100] = {0};
    for (int round = 0; round < 2000; round++) {
        announce_answer answer = tell(r, from("192.0.2.1", 1, 7, 1));
        ck_assert_uint_eq(answer.v4.count, 50);
        bool seen[100] = {[7] = true};
        for (size_t i = 0; i < answer.v4.count; i++) {
            uint16_t peer = load_u16(answer.v4.ids[i]);
            ck_assert(!seen[peer] && load_u16(answer.v4.compact + 6 * i + 4) == 1000 + peer);
            seen[peer] = true;
            draws[peer]++;
        }
    }
    /* About 1010 each, with a deviation of 22. */
    for (int peer = 0; peer < 100; peer++)
        ck_assert(peer == 7 || (draws[peer] > 800 && draws[peer] < 1220));
    registry_free(r);
}

START_TEST(a_seeder_gets_the_leechers_of_both_families_first)
{
    registry *r = open_registry();
    for (uint16_t peer = 10; peer < 200; peer++)
        tell(r, from("192.0.2.1", 1, peer, 0));
    tell(r, from("192.0.2.1", 1, 1, 5));
    tell(r, from("2001:db8::1", 1, 2, 5));
    announcement seeder = from("192.0.2.1", 1, 10, 0);
    seeder.wanted = 2;
    announce_answer answer = tell(r, seeder);
    ck_assert(answer.v4.count == 1 && load_u16(answer.v4.ids[0]) == 1);
    ck_assert(answer.v6.count == 1 && load_u16(answer.v6.ids[0]) == 2);
    registry_free(r);
}

START_TEST(a_completion_counts_once)
{
    registry *r = open_registry();
    announcement whole = from("192.0.2.1", 1, 1, 0);
    tell(r, from("192.0.2.1", 1, 1, 9));
    for (int round = 0; round < 2; round++) {
        tell(r, with_event(whole, TRACKER_EVENT_COMPLETED));
        tell(r, with_event(whole, TRACKER_EVENT_COMPLETED));
        tell(r, with_event(whole, TRACKER_EVENT_STOPPED));
    }
    tell(r, with_event(from("2001:db8::1", 1, 1, 0), TRACKER_EVENT_COMPLETED));
    ck_assert_uint_eq(tell(r, from("192.0.2.2", 1, 2, 0)).counts.completed, 1);
    ck_assert_uint_eq(registry_get_totals(r).completed, 1);
    registry_free(r);
}

START_TEST(only_the_address_or_the_key_moves_an_entry)
{
    registry *r = open_registry();
    announcement owner = from("192.0.2.1", 1, 1, 9);
    announcement other = from("192.0.2.2", 1, 1, 9);
    tell(r, owner);
    ck_assert_ptr_nonnull(tell(r, other).warning);
    owner.peer.key = 5;
    tell(r, owner);
    other.peer.key = 6;
    ck_assert_ptr_nonnull(tell(r, with_event(other, TRACKER_EVENT_STOPPED)).warning);
    ck_assert_uint_eq(tell(r, from("192.0.2.3", 1, 2, 9)).v4.compact[3], 1);
    other.peer.key = 5;
    ck_assert_ptr_null(tell(r, other).warning);
    ck_assert_uint_eq(tell(r, from("192.0.2.3", 1, 2, 9)).v4.compact[3], 2);
    ck_assert_uint_eq(peer_count(r), 2);
    registry_free(r);
}

START_TEST(silent_peers_expire_and_then_idle_torrents)
{
    registry *r = open_registry();
    tell(r, from("192.0.2.1", 1, 1, 9));
    announcement later = with_event(from("192.0.2.1", 2, 2, 0), TRACKER_EVENT_COMPLETED);
    later.peer.seen_at += 50 * SECOND_MS;
    tell(r, later);
    registry_expire(r, START_MS + 99 * SECOND_MS);
    ck_assert_uint_eq(peer_count(r), 2);
    registry_expire(r, START_MS + 100 * SECOND_MS);
    ck_assert_uint_eq(peer_count(r), 1);
    registry_expire(r, START_MS + 150 * SECOND_MS);
    ck_assert(peer_count(r) == 0 && registry_get_totals(r).torrents == 1);
    registry_expire(r, START_MS + MINUTE_MS * 60 * 24 * 31);
    ck_assert(registry_get_totals(r).torrents == 0 && registry_get_totals(r).completed == 1);
    registry_free(r);
}

START_TEST(each_cap_refuses_by_name_and_frees_again)
{
    registry *r = registry_new(&(registry_settings){
        .torrents_max = 3, .peers_max = 6, .address_torrents_max = 1, .address_peers_max = 2});
    ck_assert_ptr_null(tell(r, from("2001:db8::1", 1, 1, 9)).failure);
    ck_assert(strstr(tell(r, from("2001:db8::2", 2, 2, 9)).failure, "added as many torrents"));
    ck_assert_ptr_null(tell(r, from("2001:db8::2", 1, 2, 9)).failure);
    ck_assert(strstr(tell(r, from("2001:db8::3", 1, 3, 9)).failure, "added as many peers"));
    tell(r, with_event(from("2001:db8::2", 1, 2, 9), TRACKER_EVENT_STOPPED));
    ck_assert_ptr_null(tell(r, from("2001:db8::3", 1, 3, 9)).failure);
    for (uint16_t peer = 0; peer < 4; peer++)
        ck_assert_ptr_null(tell(r, from("127.0.0.1", 2 + peer % 2, peer, 9)).failure);
    ck_assert(strstr(tell(r, from("127.0.0.1", 4, 9, 9)).failure, "holds as many torrents"));
    ck_assert(strstr(tell(r, from("127.0.0.1", 1, 9, 9)).failure, "holds as many peers"));
    ck_assert_ptr_null(tell(r, from("2001:db8::1", 1, 1, 8)).failure);
    registry_free(r);
}

START_TEST(the_list_decides_what_is_hosted_and_keeps_counts)
{
    registry *r = open_registry();
    tell(r, with_event(from("192.0.2.1", 1, 1, 0), TRACKER_EVENT_COMPLETED));
    listed_torrent list[] = {{{2}, "two"}, {{2}, NULL}, {{1}, "one"}};
    registry_set_list(r, list, 2);
    ck_assert_ptr_nonnull(tell(r, from("192.0.2.1", 1, 1, 9)).failure);
    ck_assert_uint_eq(peer_count(r), 0);
    torrent_summary rows[3];
    size_t total;
    ck_assert_uint_eq(registry_page_torrents(r, 0, rows, 3, &total), 1);
    ck_assert_str_eq(rows[0].name, "two");
    registry_set_list(r, list + 2, 1);
    ck_assert_uint_eq(tell(r, from("192.0.2.1", 1, 1, 9)).counts.completed, 1);
    ck_assert(!registry_find_torrent(r, list[0].info_hash, rows));
    registry_free(r);
}

START_TEST(an_untaken_backlog_does_not_grow_with_announces)
{
    registry *r = open_registry();
    tell(r, from("192.0.2.1", 1, 0, 9));
    for (uint16_t peer = 1; peer < 5000; peer++) {
        tell(r, from("192.0.2.1", 1, 0, peer));
        tell(r, from("192.0.2.1", 2, peer, 9));
        tell(r, with_event(from("192.0.2.1", 2, peer, 9), TRACKER_EVENT_STOPPED));
    }
    change changes[3];
    ck_assert_uint_eq(registry_get_totals(r).backlog, 2);
    ck_assert_uint_eq(registry_take_changes(r, changes, 3), 2);
    ck_assert_uint_eq(changes[1].peer.left, 4999);
    registry_free(r);
}

enum {
    TORRENTS = 6,
    PEERS = 150,
};

/* Applies each batch twice. Returns whether there may be more. */
static bool copy_changes(registry *r, registry *copy, size_t max)
{
    change changes[64];
    size_t count = registry_take_changes(r, changes, max);
    registry_apply(copy, changes, count, CHANGES_FROM_ELSEWHERE);
    registry_apply(copy, changes, count, CHANGES_FROM_ELSEWHERE);
    return count == max;
}

static void assert_same_swarm(registry *r, registry *copy, uint8_t torrent)
{
    uint8_t hash[TRACKER_HASH_SIZE] = {torrent};
    swarm_counts ours, theirs;
    ck_assert(registry_scrape(r, hash, &ours) == registry_scrape(copy, hash, &theirs));
    ck_assert_mem_eq(&ours, &theirs, sizeof ours);
    peer_state *peers = memory_new(PEERS, 2 * sizeof *peers);
    size_t total;
    size_t count = registry_page_peers(r, hash, 0, peers, PEERS, &total);
    ck_assert_uint_eq(registry_page_peers(copy, hash, 0, peers + PEERS, PEERS, &total), count);
    for (const peer_state *p = peers; p < peers + count; p++) {
        size_t matches = 0;
        for (const peer_state *q = peers + PEERS; q < peers + PEERS + count; q++)
            matches += endpoint_equal(&p->address, &q->address) && p->left == q->left &&
                       p->seen_at == q->seen_at && p->completed == q->completed;
        ck_assert_uint_eq(matches, 1);
    }
    free(peers);
}

START_TEST(changes_applied_twice_make_an_exact_copy)
{
    static const char *const IPS[] = {"192.0.2.1", "192.0.2.2", "2001:db8::1"};
    registry *r = open_registry();
    registry *copy = open_registry();
    rng random = test_rng();
    wall_ms now = START_MS;
    for (int step = 1; step <= 60000; step++) {
        uint16_t peer = rng_below(&random, PEERS);
        announcement a =
            from(IPS[peer % 3], rng_below(&random, TORRENTS), peer, rng_below(&random, 3));
        a.event = rng_below(&random, 4);
        now += step % 7000 == 0 ? 99 * SECOND_MS : rng_below(&random, 20);
        a.peer.seen_at = now;
        ck_assert_ptr_null(tell(r, a).failure);
        if (step % 50 == 0) {
            registry_expire(r, now);
            copy_changes(r, copy, 1 + rng_below(&random, 64));
        }
        if (step % 1000 > 0)
            continue;
        while (copy_changes(r, copy, 64))
            continue;
        ck_assert_uint_eq(registry_get_totals(r).backlog, 0);
        ck_assert_uint_eq(registry_get_totals(r).completed, registry_get_totals(copy).completed);
        for (int torrent = 0; torrent < TORRENTS; torrent++)
            assert_same_swarm(r, copy, torrent);
    }
    registry_free(r);
    registry_free(copy);
}

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_hash_matches_the_reference_vector);
    tcase_add_test(tests, peers_are_drawn_evenly_and_never_the_asker);
    tcase_add_test(tests, a_seeder_gets_the_leechers_of_both_families_first);
    tcase_add_test(tests, a_completion_counts_once);
    tcase_add_test(tests, only_the_address_or_the_key_moves_an_entry);
    tcase_add_test(tests, silent_peers_expire_and_then_idle_torrents);
    tcase_add_test(tests, each_cap_refuses_by_name_and_frees_again);
    tcase_add_test(tests, the_list_decides_what_is_hosted_and_keeps_counts);
    tcase_add_test(tests, an_untaken_backlog_does_not_grow_with_announces);
    tcase_add_test(tests, changes_applied_twice_make_an_exact_copy);
}
