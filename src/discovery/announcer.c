/* Chooses which trackers a torrent speaks to.
 *
 * A public torrent goes down its list as far as the first tracker that works, passing those that
 * fail or are slow, and further while it is starved. A private one speaks to one tracker only. */
#include "discovery/announcer.h"

#include "base/buffer.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/thread.h"
#include "discovery/conversation.h"

#include <bittorrent/text.h>

enum {
    /* How long a tracker has to answer, and its peers to connect, before the next is asked too. */
    HEAD_START_MS = 1000,
    RETRIES_AT_ONCE_MAX = 4,
    /* Leaving a private tracker costs all its peers, so one that has worked may fail this often. */
    PRIVATE_FAILURES_FORGIVEN = 1,
};

struct announcer {
    announce_hub *hub;
    uint8_t info_hash[BT_HASH_SIZE];
    bool is_private;
    announcer_listener listener;
    log_source log;
    conversation **trackers; /* in the order they are tried */
    size_t count;
    size_t current;                  /* the one that a private torrent uses */
    const conversation *peer_source; /* the last to answer a private torrent */

    bool running;
    /* The first announce tells how the torrent stood at its start, however soon that ended. */
    bool opening_owed;
    bool completed_since_opening;
    announce_progress opening;

    size_t calls;
    size_t reached; /* how far down the list announces are planned */
    bool changed;   /* by the caller, since the last step */
    bool was_starved;
    bool waits_for_room;
    msec wake_at;

    mutex lock;                  /* guards what follows */
    bt_tracker_stats *published; /* with next_announce_ms as a time on the clock, or NEVER */
};

/* What one step works with. */
typedef struct {
    const announce_progress *progress;
    msec now;
} moment;

static void swap_trackers(announcer *a, size_t first, size_t second)
{
    conversation *kept = a->trackers[first];
    a->trackers[first] = a->trackers[second];
    a->trackers[second] = kept;
}

static bool begins_tier(const announcer *a, size_t index)
{
    return index == 0 || a->trackers[index]->stats.tier != a->trackers[index - 1]->stats.tier;
}

static void shuffle_tiers(announcer *a)
{
    rng random = rng_from_system();
    size_t start = 0;
    for (size_t i = 0; i < a->count; i++) {
        start = begins_tier(a, i) ? i : start;
        swap_trackers(a, i, start + rng_below(&random, (uint32_t)(i - start + 1)));
    }
}

static msec planned_at(const announcer *a, size_t index)
{
    const conversation *c = a->trackers[index];
    bool chosen = a->running && (a->is_private ? index == a->current : index < a->reached);
    if (c->call || !(chosen || conversation_owes_event(c)))
        return NEVER;
    return conversation_due_at(c, a->was_starved);
}

static void publish(announcer *a)
{
    mutex_lock(&a->lock);
    for (size_t i = 0; i < a->count; i++) {
        a->published[i] = a->trackers[i]->stats;
        a->published[i].next_announce_ms = planned_at(a, i);
    }
    mutex_unlock(&a->lock);
}

announcer *announcer_new(announce_hub *hub, const uint8_t info_hash[BT_HASH_SIZE],
                         const bt_tracker *trackers, size_t tracker_count, bool is_private,
                         const announcer_listener *listener, const log_source *log)
{
    announcer *a = memory_new(1, sizeof *a);
    a->hub = hub;
    memcpy(a->info_hash, info_hash, BT_HASH_SIZE);
    a->is_private = is_private;
    a->listener = *listener;
    a->log = *log;
    a->wake_at = NEVER;
    a->count = tracker_count;
    a->trackers = memory_new(a->count, sizeof(conversation *));
    a->published = memory_new(a->count, sizeof *a->published);
    for (size_t i = 0; i < a->count; i++)
        a->trackers[i] = conversation_new(&trackers[i], &a->log);
    shuffle_tiers(a);
    mutex_init(&a->lock);
    publish(a);
    return a;
}

void announcer_free(announcer *a)
{
    if (!a)
        return;
    for (size_t i = 0; i < a->count; i++)
        conversation_free(a->trackers[i]);
    mutex_destroy(&a->lock);
    free(a->trackers);
    free(a->published);
    free(a);
}

static void tell_all(announcer *a, void (*tell)(conversation *))
{
    for (size_t i = 0; i < a->count; i++)
        tell(a->trackers[i]);
    a->changed = true;
}

void announcer_make_private(announcer *a)
{
    a->is_private = true;
    for (size_t i = 0; i < a->count; i++)
        if (a->trackers[i] == a->peer_source)
            a->current = i;
    for (size_t i = 0; i < a->count; i++)
        if (i != a->current)
            conversation_leave(a->trackers[i]);
    a->wake_at = 0;
}

void announcer_start(announcer *a, const announce_progress *progress)
{
    if (a->running)
        return;
    a->running = true;
    if (!(a->opening_owed && a->completed_since_opening)) {
        a->opening_owed = a->count > 0;
        a->completed_since_opening = false;
        a->opening = *progress;
    }
    tell_all(a, conversation_restart);
}

void announcer_complete(announcer *a)
{
    a->completed_since_opening = true;
    tell_all(a, conversation_complete);
}

void announcer_stop(announcer *a)
{
    a->running = false;
    a->opening_owed &= a->completed_since_opening;
    tell_all(a, conversation_leave);
}

static void wake_by(announcer *a, msec deadline)
{
    a->wake_at = MIN(a->wake_at, deadline);
}

/* BEP 12: a tracker that answers moves ahead of those in its tier that do not. */
static void promote(announcer *a, size_t index)
{
    for (; !begins_tier(a, index) && !a->trackers[index - 1]->stats.working; index--)
        swap_trackers(a, index, index - 1);
}

static void pass_peers_on(announcer *a, const conversation *c, const tracker_reply *reply)
{
    if (a->is_private && a->peer_source && a->peer_source != c)
        a->listener.switched_tracker(a->listener.context);
    a->peer_source = c;
    if (reply->peer_count > 0)
        a->listener.found_peers(a->listener.context, reply->peers, reply->peer_count);
}

static void leave_failed_private_tracker(announcer *a, conversation *c)
{
    if (a->count == 1 ||
        (c->standing == STANDING_MEMBER && c->failures <= PRIVATE_FAILURES_FORGIVEN))
        return;
    conversation_leave(c);
    a->current = (a->current + 1) % a->count;
}

static void settle(announcer *a, size_t index, msec now)
{
    conversation *c = a->trackers[index];
    bool in_use = !c->leaving;
    tracker_reply reply;
    a->calls--;
    if (!conversation_settle(c, &reply, now)) {
        if (in_use && a->is_private)
            leave_failed_private_tracker(a, c);
        return;
    }
    if (in_use && !a->is_private)
        promote(a, index);
    if (in_use) {
        pass_peers_on(a, c, &reply);
        /* Lets the caller act on the peers before it sleeps. */
        wake_by(a, now);
    }
    tracker_reply_free(&reply);
}

static bool any_tracker_works(const announcer *a)
{
    for (size_t i = 0; i < a->count; i++)
        if (a->trackers[i]->stats.working)
            return true;
    return false;
}

static void follow_calls(announcer *a, msec now)
{
    bool others_answer = !a->is_private && any_tracker_works(a);
    for (size_t i = 0; i < a->count; i++) {
        conversation *c = a->trackers[i];
        if (!c->call)
            continue;
        msec look_at = conversation_follow(c, others_answer && !c->stats.working, now);
        if (look_at > now) {
            wake_by(a, look_at);
            continue;
        }
        settle(a, i, now);
        /* The calls that were passed already may be worth less patience. */
        if (a->calls > 0)
            wake_by(a, now);
    }
}

static void speak_if_due(announcer *a, conversation *c, const moment *m)
{
    if (c->call)
        return;
    msec due_at = conversation_due_at(c, m->progress->starved);
    if (m->now < due_at) {
        wake_by(a, due_at);
        return;
    }
    if (!announce_hub_has_room(a->hub, a->calls)) {
        a->waits_for_room = true;
        return;
    }
    bool opens = a->opening_owed && !c->leaving;
    conversation_speak(c, a->hub, a->info_hash, opens ? &a->opening : m->progress, m->now);
    a->calls++;
    wake_by(a, m->now);
    if (!opens)
        return;
    a->opening_owed = false;
    if (a->completed_since_opening)
        conversation_complete(c);
    if (!a->running)
        conversation_leave(c);
}

/* The time from which the trackers after `c` are needed too. */
static msec passable_at(const conversation *c, bool starved)
{
    /* A tracker that is asked again and again must not keep its head start for ever. */
    bool had_its_turn = starved && c->standing == STANDING_MEMBER && c->event == TRACKER_EVENT_NONE;
    if (c->failures > 0 || had_its_turn)
        return 0;
    if (c->call)
        return c->called_at + HEAD_START_MS;
    if (!starved || c->standing != STANDING_MEMBER)
        return NEVER;
    return c->stats.peers > 0 ? c->answered_at + HEAD_START_MS : 0;
}

static void plan_public(announcer *a, const moment *m)
{
    size_t retries = 0;
    for (a->reached = 0; a->reached < a->count;) {
        conversation *c = a->trackers[a->reached++];
        if (c->failures == 0 || retries < RETRIES_AT_ONCE_MAX)
            speak_if_due(a, c, m);
        retries += c->failures > 0 && c->call;
        msec pass_at = passable_at(c, m->progress->starved);
        if (m->now < pass_at) {
            wake_by(a, pass_at);
            return;
        }
    }
}

static void plan(announcer *a, const moment *m)
{
    for (size_t i = 0; i < a->count; i++)
        if (conversation_owes_event(a->trackers[i]))
            speak_if_due(a, a->trackers[i], m);
    if (a->count == 0 || !(a->running || a->opening_owed))
        return;
    if (a->running && !a->is_private)
        plan_public(a, m);
    else if (a->calls == 0)
        speak_if_due(a, a->trackers[a->current], m);
}

msec announcer_step(announcer *a, const announce_progress *progress, msec now)
{
    bool got_room = a->waits_for_room && announce_hub_has_room(a->hub, a->calls);
    if (a->calls == 0 && !a->changed && !got_room && progress->starved == a->was_starved &&
        now < a->wake_at)
        return a->wake_at;
    a->changed = false;
    a->waits_for_room = false;
    a->was_starved = progress->starved;
    a->wake_at = NEVER;
    follow_calls(a, now);
    plan(a, &(moment){progress, now});
    publish(a);
    return a->wake_at;
}

bool announcer_is_quiet(const announcer *a)
{
    if (a->running || a->opening_owed)
        return false;
    for (size_t i = 0; i < a->count; i++)
        if (a->trackers[i]->leaving)
            return false;
    return true;
}

bool announcer_all_failed(const announcer *a, char *text, size_t size)
{
    for (size_t i = 0; i < a->count; i++)
        if (!a->trackers[i]->stats.tried || a->trackers[i]->stats.working)
            return false;
    if (a->count == 0)
        return false;
    buffer all = buffer_make(4 * KIB);
    for (size_t i = 0; i < a->count && all.size < size; i++)
        buffer_format(&all, "%s%s: %s", i > 0 ? "; " : "", a->trackers[i]->stats.url,
                      a->trackers[i]->stats.message);
    bt_text_printable(text, size, buffer_text(&all));
    buffer_free(&all);
    return true;
}

bt_tracker_stats *announcer_snapshot(announcer *a, msec now, size_t *count)
{
    mutex_lock(&a->lock);
    bt_tracker_stats *copy = memory_copy(a->published, a->count * sizeof *copy);
    mutex_unlock(&a->lock);
    for (size_t i = 0; i < a->count; i++) {
        msec at = copy[i].next_announce_ms;
        copy[i].next_announce_ms = at == NEVER ? -1 : MAX(at - now, 0);
    }
    *count = a->count;
    return copy;
}
