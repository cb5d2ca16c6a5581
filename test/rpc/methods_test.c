#include "base/memory.h"
#include "rpc/base64.h"
#include "rpc/guesses.h"
#include "rpc/request.h"
#include "support/suite.h"

#include <stdarg.h>
#include <stdio.h>

#define HASH "0123456789abcdef0123456789abcdef01234567"

/* Three files, the second a pad, with a comment that is not UTF-8. */
static const char TORRENT[] =
    "d8:announce29:http://127.0.0.1:1/a?key=abcd7:comment3:\xff\x1bz4:infod5:filesl"
    "d6:lengthi5e4:pathl1:aeed4:attr1:p6:lengthi3e4:pathl4:.pad1:3eed6:lengthi9e4:pathl1:beee"
    "4:name3:top12:piece lengthi16384e6:pieces20:01234567890123456789ee";

static backend *served;
static char *metainfo;
static json_t *reply;

static void open_backend(void)
{
    bt_session_options session = bt_session_defaults();
    session.port = 0;
    session.bind = "127.0.0.1";
    session.dht = session.lsd = session.portmap = false;
    bt_collection_options collection = bt_collection_defaults();
    snprintf(collection.settings.folder, BT_FOLDER_SIZE, "%s", test_folder());
    collection.settings.start_paused = true;
    rpc_server_options options = {.session_options = &session};
    ck_assert(bt_session_open(&session, &options.session, NULL) == BT_OK);
    ck_assert(bt_collection_open(options.session, &collection, &options.collection, NULL) == BT_OK);
    served = backend_new(&options, "id");
    metainfo = base64_encode(span_of_text(TORRENT));
}

static void close_backend(void)
{
    json_decref(reply);
    free(metainfo);
    bt_collection_close(served->collection);
    bt_session_close(served->session);
    backend_free(served);
}

/* Returns the result. The tests write ' for ". */
static const char *post(const char *request)
{
    char *body = memory_copy_text(request);
    for (char *at = body; (at = strchr(at, '\''));)
        *at = '"';
    char *text = request_answer(request_read(served, span_of_text(body)));
    json_decref(reply);
    reply = json_loads(text, 0, NULL);
    ck_assert_msg(reply, "not JSON: %s", text);
    free(text);
    free(body);
    return json_string_value(json_object_get(reply, "result"));
}

__attribute__((format(printf, 2, 3))) static const char *call(const char *method,
                                                              const char *format, ...)
{
    char arguments[1024], request[2048];
    va_list values;
    va_start(values, format);
    vsnprintf(arguments, sizeof arguments, format, values);
    va_end(values);
    snprintf(request, sizeof request, "{'method':'%s','arguments':{%s}}", method, arguments);
    return post(request);
}

#define SUCCEED(...) ck_assert_str_eq(call(__VA_ARGS__), "success")

static void expect(const char *part)
{
    char *text = json_dumps(reply, JSON_COMPACT);
    for (char *at = text; (at = strchr(at, '"'));)
        *at = '\'';
    ck_assert_msg(strstr(text, part), "%s is not in %s", part, text);
    free(text);
}

static void add_magnets(int count)
{
    for (int i = 1; i <= count; i++)
        SUCCEED("torrent-add", "'filename':'%040x'", i);
}

static const struct {
    const char *request, *complaint;
} BAD[] = {
    {"", "not valid JSON"},
    {"{'method':'\xff'}", "not valid JSON"},
    {"[]", "a request is an object"},
    {"{'method':'torrent-remove','arguments':[1]}", "a request is an object"},
    {"{'method':'torrent-remove','arguments':{'ids':null}}", "must be a number"},
    {"{'method':'torrent-remove','arguments':{'id':1}}", "not supported"},
    {"{'method':'torrent-stop','arguments':{'ids':[4294967297]}}", "no torrent has"},
    {"{'method':'port-test'}", "not supported"},
    {"{'method':'torrent-get'}", "fields"},
    {"{'method':'torrent-add'}", "give either"},
    {"{'method':'torrent-add','arguments':{'filename':'-'}}", "absolute path"},
    {"{'method':'torrent-add','arguments':{'filename':'/'}}", "not a file"},
    {"{'method':'torrent-add','arguments':{'metainfo':'!!!!'}}", "base64"},
    {"{'method':'torrent-add','arguments':{'filename':'" HASH "','download-dir':'a'}}", "absolute"},
    {"{'method':'torrent-add','arguments':{'filename':'" HASH "','files-wanted':[0]}}",
     "not known"},
    {"{'method':'torrent-set','arguments':{'uploadLimit':-1}}", "whole number"},
    {"{'method':'torrent-set','arguments':{'bandwidthPriority':1}}", "not supported"},
    {"{'method':'session-set','arguments':{'script-torrent-done-filename':'x'}}", "refused"},
    {"{'method':'session-set','arguments':{'script-torrent-done-enabled':true}}", "refused"},
    {"{'method':'session-set','arguments':{'dht-enabled':true}}", "cannot be changed"},
};

START_TEST(a_bad_request_is_told_why_and_changes_nothing)
{
    add_magnets(1);
    const char *result = post(BAD[_i].request);
    ck_assert_msg(strstr(result, BAD[_i].complaint), "%s", result);
    SUCCEED("torrent-get", "'fields':['id']");
    expect("[{'id':1}]");
}

START_TEST(the_tag_is_echoed_even_if_zero)
{
    post("{'method':'session-stats','tag':0}");
    expect("'result':'success','tag':0");
}

START_TEST(inspecting_adds_nothing)
{
    SUCCEED("torrent-inspect", "'metainfo':'%s'", metainfo);
    expect("'totalSize':17,'files':[{'name':'top/a','length':5,'pad':false},");
    expect("'length':3,'pad':true}");
    SUCCEED("session-stats", " ");
    expect("'torrentCount':0");
}

START_TEST(a_paused_torrent_is_described_in_full)
{
    SUCCEED("torrent-add", "'metainfo':'%s','labels':['tv'],'files-unwanted':[]", metainfo);
    SUCCEED("torrent-add", "'metainfo':'%s'", metainfo);
    expect("'torrent-duplicate':{'id':1,'name':'top'");
    SUCCEED("torrent-get", "'fields':['status','leftUntilDone','labels','comment','pieces',"
                           "'unheard-of','file-count','trackers']");
    expect("'status':0,'leftUntilDone':17,'labels':['tv'],'comment':'\\\\xff\\\\x1bz',"
           "'pieces':'AA==','file-count':3");
    expect("/a?key=***");
}

START_TEST(files_are_chosen_all_or_not_at_all)
{
    SUCCEED("torrent-add", "'metainfo':'%s','files-unwanted':[0],'priority-high':[2]", metainfo);
    ck_assert(strstr(call("torrent-set", "'labels':['x'],'files-wanted':[0,3]"), "file 3"));
    SUCCEED("torrent-get", "'fields':['labels','fileStats']");
    expect("'labels':[],'fileStats':[{'bytesCompleted':0,'wanted':false");
    expect("'wanted':true,'priority':1,'pad':false}]");
    SUCCEED("torrent-set", "'files-unwanted':[],'files-wanted':[0],'priority-low':[0]");
    SUCCEED("torrent-get", "'fields':['wanted','priorities']");
    expect("'wanted':[1,0,0],'priorities':[-1,0,0]");
}

START_TEST(ids_take_every_form)
{
    add_magnets(3);
    SUCCEED("torrent-get", "'fields':['id'],'format':'table','ids':[3,'%040x',3,9]", 1);
    expect("[['id'],[1],[3]]");
    SUCCEED("torrent-get", "'fields':['id'],'ids':'%040x'", 2);
    expect("[{'id':2}]");
    SUCCEED("torrent-remove", "'ids':[]");
    SUCCEED("torrent-remove", "'ids':2");
    SUCCEED("torrent-get", "'fields':['id'],'ids':'recently-active'");
    expect("'torrents':[{'id':1},{'id':3}],'removed':[2]");
}

START_TEST(activity_is_recent_for_a_minute)
{
    bt_entry entry = {.id = 7};
    ck_assert(recent_has_changed(served->recent, &entry, 1));
    ck_assert(!recent_has_changed(served->recent, &entry, 1 + MINUTE_MS));
    entry.stats.uploaded++;
    ck_assert(recent_has_changed(served->recent, &entry, 2 * MINUTE_MS));
}

START_TEST(torrents_moved_together_keep_their_order)
{
    add_magnets(4);
    SUCCEED("queue-move-top", "'ids':[3,4]");
    SUCCEED("queue-move-down", "'ids':[3,4]");
    SUCCEED("torrent-get", "'fields':['queuePosition'],'format':'table'");
    expect("[0],[3],[1],[2]]");
}

START_TEST(torrents_at_an_end_of_the_queue_do_not_trade_places)
{
    add_magnets(5);
    SUCCEED("queue-move-up", "'ids':[1,2,4]");
    SUCCEED("torrent-get", "'fields':['queuePosition'],'format':'table'");
    expect("[0],[1],[3],[2],[4]]");
    SUCCEED("queue-move-down", "'ids':[1,3,5]");
    SUCCEED("torrent-get", "'fields':['queuePosition'],'format':'table'");
    expect("[1],[0],[3],[2],[4]]");
}

START_TEST(limits_change_one_field_at_a_time)
{
    add_magnets(1);
    SUCCEED("torrent-set", "'uploadLimit':50,'seedRatioLimit':1.5,'seedIdleLimit':30");
    SUCCEED("torrent-set", "'uploadLimited':true,'seedIdleMode':1");
    SUCCEED("torrent-get", "'format':'table','fields':['uploadLimit','uploadLimited',"
                           "'seedRatioLimit','seedRatioMode','seedIdleLimit','seedIdleMode']");
    expect("[50,true,1.5,0,30,1]");
}

START_TEST(the_settings_can_be_sent_back_whole)
{
    SUCCEED("session-set", "'speed-limit-down':70,'seedRatioLimited':true");
    SUCCEED("session-get", " ");
    expect("'speed-limit-down':70,'speed-limit-down-enabled':false");
    expect("'seedRatioLimited':true");
    json_object_set_new(reply, "method", json_string("session-set"));
    char *request = json_dumps(reply, 0);
    ck_assert_str_eq(post(request), "success");
    free(request);
}

START_TEST(guessing_is_slowed_for_that_network_alone)
{
    static guesses g;
    endpoint guesser, neighbour, other;
    endpoint_from_ip("2001:db8::1", 1, &guesser);
    endpoint_from_ip("2001:db8::2", 2, &neighbour);
    endpoint_from_ip("2001:db8:1::1", 1, &other);
    for (int i = 0; i < GUESSES_AT_ONCE; i++) {
        ck_assert_int_eq(guesses_wait(&g, &guesser, 1), 0);
        guesses_count_wrong(&g, &guesser, 1);
    }
    ck_assert_int_eq(guesses_wait(&g, &neighbour, 1), GUESSES_INTERVAL_MS);
    ck_assert_int_eq(guesses_wait(&g, &other, 1), 0);
    ck_assert_int_eq(guesses_wait(&g, &guesser, 1 + GUESSES_INTERVAL_MS), 0);
}

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, open_backend, close_backend);
    tcase_add_loop_test(tests, a_bad_request_is_told_why_and_changes_nothing, 0, COUNT_OF(BAD));
    tcase_add_test(tests, the_tag_is_echoed_even_if_zero);
    tcase_add_test(tests, inspecting_adds_nothing);
    tcase_add_test(tests, a_paused_torrent_is_described_in_full);
    tcase_add_test(tests, files_are_chosen_all_or_not_at_all);
    tcase_add_test(tests, ids_take_every_form);
    tcase_add_test(tests, activity_is_recent_for_a_minute);
    tcase_add_test(tests, torrents_moved_together_keep_their_order);
    tcase_add_test(tests, torrents_at_an_end_of_the_queue_do_not_trade_places);
    tcase_add_test(tests, limits_change_one_field_at_a_time);
    tcase_add_test(tests, the_settings_can_be_sent_back_whole);
    tcase_add_test(tests, guessing_is_slowed_for_that_network_alone);
}
