#include "tracker/site_report.h"

#include "base/text.h"
#include "support/suite.h"

static const site_figures FIGURES = {
    .now_s = 1800000030,
    .totals = {.torrents = 2, .seeders = 3, .leechers = 4, .completed = 5},
    .health = {.ok = false, .problem = "the disk is full", .backlog = 6},
};

static json_int_t integer_at(const json_t *object, const char *key)
{
    ck_assert_msg(json_is_integer(json_object_get(object, key)), "no integer \"%s\"", key);
    return json_integer_value(json_object_get(object, key));
}

static json_t *report_on(const peer_state *peer, const torrent_summary *torrent, json_t **row)
{
    json_t *report = site_report_peers(torrent, peer, (site_page){.count = 1, .total = 1});
    *row = json_array_get(json_object_get(report, "peers"), 0);
    return report;
}

START_TEST(the_chosen_series_ends_with_the_present)
{
    history *past = history_new();
    history_record(past, &(history_sample){.start_s = FIGURES.now_s, .peers = 7, .completed = 2});
    json_t *stats = site_report_stats(&FIGURES, past, span_of_text("5h")), *buckets;
    int seconds;
    ck_assert_int_eq(json_unpack(stats, "{s{s{siso}!}}", "series", "5h", "bucket_seconds", &seconds,
                                 "buckets", &buckets),
                     0);
    ck_assert_int_eq(seconds * json_array_size(buckets), 5 * 3600);
    json_t *last = json_array_get(buckets, json_array_size(buckets) - 1);
    ck_assert_int_eq(integer_at(last, "peers"), 7);
    ck_assert_int_eq(integer_at(last, "completed"), 2);
    ck_assert_ptr_null(site_report_stats(&FIGURES, past, span_of_text("5")));
    json_decref(stats);
    history_free(past);
}
END_TEST

START_TEST(a_failing_store_shows_with_its_cause)
{
    json_t *health = site_report_health(&FIGURES);
    char *text = json_dumps(health, JSON_COMPACT);
    ck_assert_str_eq(text, "{\"status\":\"degraded\",\"store\":"
                           "{\"ok\":false,\"problem\":\"the disk is full\",\"backlog\":6}}");
    buffer metrics = site_report_metrics(&FIGURES);
    ck_assert_ptr_nonnull(strstr(buffer_text(&metrics), "\nbittorrent_tracker_store_ok 0\n"));
    buffer_free(&metrics);
    free(text);
    json_decref(health);
}
END_TEST

START_TEST(any_id_and_name_make_valid_utf8)
{
    rng random = test_rng();
    for (int i = 0; i < 2000; i++) {
        peer_state peer = {0};
        torrent_summary torrent = {.name = "x"};
        rng_fill(&random, peer.id, sizeof peer.id);
        rng_fill(&random, torrent.name + 1, sizeof torrent.name - 2);
        json_t *row, *report = report_on(&peer, &torrent, &row);
        ck_assert(json_is_string(json_object_get(row, "id")));
        ck_assert(json_is_string(json_object_get(row, "client")));
        ck_assert(json_is_string(json_object_get(json_object_get(report, "torrent"), "name")));
        char *text = json_dumps(report, 0);
        ck_assert(text && text_is_utf8(span_of_text(text)));
        free(text);
        json_decref(report);
    }
}
END_TEST

static const struct {
    uint64_t downloaded;
    uint64_t left;
    double progress;
} PROGRESS[] = {{0, 0, 1}, {0, 9, 0}, {1, 3, 0.25}, {INT64_MAX, INT64_MAX, 0.5}};

START_TEST(progress_is_the_share_that_is_downloaded)
{
    peer_state peer = {.downloaded = PROGRESS[_i].downloaded, .left = PROGRESS[_i].left};
    json_t *row, *report = report_on(&peer, &(torrent_summary){0}, &row);
    ck_assert_double_eq(json_real_value(json_object_get(row, "progress")), PROGRESS[_i].progress);
    ck_assert_int_eq(integer_at(row, "left"), PROGRESS[_i].left);
    json_decref(report);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_chosen_series_ends_with_the_present);
    tcase_add_test(tests, a_failing_store_shows_with_its_cause);
    tcase_add_test(tests, any_id_and_name_make_valid_utf8);
    tcase_add_loop_test(tests, progress_is_the_share_that_is_downloaded, 0, 4);
}
