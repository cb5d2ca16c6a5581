#include "discovery/rig.h"

#include "base/memory.h"

enum {
    TURN_MS = 2,
    TEST_MS = 30000,
    TRACKERS_MAX = 8,
};

static void keep_line(void *context, const log_source *source, bt_log_level level, const char *text)
{
    (void)source;
    rig *r = context;
    buffer_format(&r->log, "%s\n", text);
    r->warnings += level == BT_LOG_WARNING;
}

static void keep_peers(void *context, const endpoint *peers, size_t count)
{
    rig *r = context;
    char text[ENDPOINT_TEXT_SIZE];
    for (size_t i = 0; i < count; i++)
        buffer_format(&r->heard, "%s ", endpoint_format(&peers[i], text));
}

static void keep_switch(void *context)
{
    rig *r = context;
    buffer_append_text(&r->heard, "switch ");
}

rig *rig_open(const binding *b)
{
    rig *r = memory_new(1, sizeof *r);
    ck_assert_int_eq(reactor_new(b ? b : &(binding){0}, &r->reactor, NULL), BT_OK);
    r->hub = announce_hub_new(r->reactor, (const uint8_t *)"-XX0000-abcdefghijkl", 6881);
    r->logger = logger_open(
        &(log_options){.listener = keep_line, .listener_level = BT_LOG_TRACE, .context = r});
    r->progress.left = 1000;
    r->now = MINUTE_MS;
    r->real_deadline = clock_now() + TEST_MS;
    r->heard = buffer_make(MIB);
    r->log = buffer_make(MIB);
    return r;
}

void rig_close(rig *r)
{
    announcer_free(r->announcer);
    announce_hub_free(r->hub);
    reactor_free(r->reactor);
    logger_close(r->logger);
    buffer_free(&r->heard);
    buffer_free(&r->log);
    free(r);
}

void rig_start_tiers(rig *r, bool is_private, const bt_tracker *trackers, size_t count)
{
    log_source log = log_source_make(r->logger, 1, "main");
    r->announcer =
        announcer_new(r->hub, (const uint8_t *)"01234567890123456789", trackers, count, is_private,
                      &(announcer_listener){keep_peers, keep_switch, r}, &log);
    announcer_start(r->announcer, &r->progress);
}

void rig_start(rig *r, bool is_private, const char *const *urls)
{
    bt_tracker trackers[TRACKERS_MAX];
    uint32_t count = 0;
    for (; count < TRACKERS_MAX && urls[count]; count++)
        trackers[count] = (bt_tracker){urls[count], count};
    rig_start_tiers(r, is_private, trackers, count);
}

void rig_step(rig *r)
{
    while (announcer_step(r->announcer, &r->progress, r->now) <= r->now)
        ck_assert_msg(clock_now() < r->real_deadline, "the announcer never rests");
}

void rig_advance(rig *r, msec time)
{
    r->now += time;
    rig_step(r);
}

void rig_turn(rig *r)
{
    ck_assert_msg(clock_now() < r->real_deadline, "waited in vain after: %.1500s",
                  buffer_text(&r->log));
    reactor_wait(r->reactor, clock_now() + TURN_MS);
    rig_step(r);
}

bt_tracker_stats rig_stats(rig *r, size_t index)
{
    size_t count;
    bt_tracker_stats *all = announcer_snapshot(r->announcer, r->now, &count);
    ck_assert_uint_lt(index, count);
    bt_tracker_stats stats = all[index];
    free(all);
    return stats;
}

msec rig_await(rig *r, size_t index)
{
    RIG_UNTIL(r, rig_stats(r, index).next_announce_ms > 0);
    return rig_stats(r, index).next_announce_ms;
}

void rig_stop(rig *r)
{
    announcer_stop(r->announcer);
    RIG_UNTIL(r, announcer_is_quiet(r->announcer));
}
