#include "proto/tracker_udp.h"
#include "support/suite.h"

#include "base/memory.h"

START_TEST(a_url_splits_into_host_port_and_path)
{
    tracker_udp_url url;
    ck_assert(tracker_udp_parse_url("UDP://[::1]:80/a?b#c", &url));
    ck_assert_str_eq(url.host, "::1");
    ck_assert(url.port == 80 && span_is(url.path, "/a?b"));
}
END_TEST

static const char *const BAD_URLS[] = {"udp://t/announce", "udp://t:0", "udp://", "udp://u@t:1",
                                       "http://t:1"};

START_TEST(a_url_without_host_and_port_is_refused)
{
    tracker_udp_url url;
    ck_assert(!tracker_udp_parse_url(BAD_URLS[_i], &url));
}
END_TEST

START_TEST(an_announce_has_its_fields_in_place_and_a_long_path_in_chunks)
{
    tracker_request request = {.info_hash = {'h'},
                               .peer_id = {'p'},
                               .downloaded = 4,
                               .left = 5,
                               .uploaded = 6,
                               .event = TRACKER_EVENT_STOPPED,
                               .key = 7,
                               .peers_wanted = 8,
                               .port = 9};
    static const uint8_t EXPECTED[98] = {
        [7] = 10, [11] = 1, [15] = 11, [16] = 'h', [36] = 'p', [63] = 4,
        [71] = 5, [79] = 6, [83] = 3,  [91] = 7,   [95] = 8,   [97] = 9};
    uint8_t path[256] = {[0] = '/', [255] = 'z'};
    buffer packet = buffer_make(TRACKER_UDP_REQUEST_BYTES_MAX);
    tracker_udp_put_announce(&packet, 11, &request, (span){path, sizeof path});
    tracker_udp_set_connection(&packet, 10);
    ck_assert_uint_eq(packet.size, 98 + 257 + 3);
    ck_assert_mem_eq(packet.data, EXPECTED, sizeof EXPECTED);
    ck_assert_mem_eq(packet.data + 98, "\2\xff/", 3);
    ck_assert_mem_eq(packet.data + 98 + 257, "\2\1z", 3);
    buffer_free(&packet);
}
END_TEST

START_TEST(an_error_is_read_in_either_byte_order)
{
    uint8_t packet[12] = {[7] = 5, [8] = 'n', [9] = 'o'};
    packet[_i * 3] = 3;
    tracker_udp_response response;
    ck_assert(tracker_udp_parse((span){packet, sizeof packet}, true, &response));
    ck_assert(response.reply.refused && response.transaction == 5);
    ck_assert_str_eq(response.reply.text, "no");
}
END_TEST

START_TEST(a_cut_off_response_is_junk)
{
    tracker_udp_response response;
    ck_assert(!tracker_udp_parse((span){(uint8_t[7]){[3] = 3}, 7}, true, &response));
    ck_assert(!tracker_udp_parse((span){(uint8_t[15]){0}, 15}, true, &response));
    ck_assert(!tracker_udp_parse((span){(uint8_t[19]){[3] = 1}, 19}, true, &response));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_url_splits_into_host_port_and_path);
    tcase_add_loop_test(tests, a_url_without_host_and_port_is_refused, 0, COUNT_OF(BAD_URLS));
    tcase_add_test(tests, an_announce_has_its_fields_in_place_and_a_long_path_in_chunks);
    tcase_add_loop_test(tests, an_error_is_read_in_either_byte_order, 0, 2);
    tcase_add_test(tests, a_cut_off_response_is_junk);
}
