#include "discovery/conversation.h"

#include "base/error.h"
#include "base/memory.h"

#include <bittorrent/text.h>

#include <ctype.h>
#include <inttypes.h>
#include <time.h>

enum {
    PEERS_WANTED = 200,
    ANSWER_TIMEOUT_MS = 15000,
    /* While leaving: how long a call may take to get out, or a failing tracker to answer. */
    FAREWELL_PATIENCE_MS = 750,
    INTERVAL_DEFAULT_MS = 30 * 60000,
    INTERVAL_MAX_MS = 3 * 60 * 60000,
    /* These two double each time. */
    RETRY_FIRST_MS = 1000,
    STARVED_FIRST_MS = 3000,
    BACK_OFF_MAX_MS = 30 * 60000,
    SECRET_LENGTH_MIN = 6,
};

conversation *conversation_new(const bt_tracker *tracker, const log_source *log)
{
    conversation *c = memory_new(1, sizeof *c);
    c->url = memory_copy_text(tracker->url);
    c->log = log;
    c->interval = INTERVAL_DEFAULT_MS;
    c->stats = (bt_tracker_stats){
        .tier = tracker->tier, .seeders = -1, .leechers = -1, .next_announce_ms = -1};
    bt_text_masked_url(c->stats.url, sizeof c->stats.url, c->url);
    return c;
}

void conversation_free(conversation *c)
{
    if (c->call)
        announce_call_free(c->call);
    free(c->url);
    free(c);
}

static void forget_membership(conversation *c)
{
    c->standing = STANDING_STRANGER;
    c->told_unfinished = false;
    c->owes_completed = false;
    c->leaving = false;
}

void conversation_restart(conversation *c)
{
    c->failures = 0;
    c->early_announces = 0;
}

void conversation_complete(conversation *c)
{
    if (c->leaving)
        return;
    c->owes_completed |= c->told_unfinished;
    c->told_unfinished = false;
}

void conversation_leave(conversation *c)
{
    c->leaving = c->call || c->standing != STANDING_STRANGER;
}

static tracker_event next_event(const conversation *c)
{
    if (!c->leaving && c->standing != STANDING_MEMBER)
        return TRACKER_EVENT_STARTED;
    if (c->owes_completed)
        return TRACKER_EVENT_COMPLETED;
    return c->leaving ? TRACKER_EVENT_STOPPED : TRACKER_EVENT_NONE;
}

bool conversation_owes_event(const conversation *c)
{
    return c->leaving || c->owes_completed;
}

static msec back_off(msec first, unsigned doublings)
{
    return MIN(first << MIN(doublings, 20), BACK_OFF_MAX_MS);
}

msec conversation_due_at(const conversation *c, bool starved)
{
    if (c->leaving)
        return 0;
    msec retry_at = c->failures ? c->ended_at + back_off(RETRY_FIRST_MS, c->failures - 1) : 0;
    tracker_event event = next_event(c);
    if (event == TRACKER_EVENT_COMPLETED || (event == TRACKER_EVENT_STARTED && !c->failures))
        return retry_at;
    if (c->failures)
        return MAX(retry_at, c->answered_at + c->min_interval);
    msec early = c->min_interval ? c->min_interval : back_off(STARVED_FIRST_MS, c->early_announces);
    return c->answered_at + (starved ? MIN(early, c->interval) : c->interval);
}

static uint64_t growth(uint64_t total, uint64_t origin)
{
    return total > origin ? total - origin : 0;
}

static const char *event_label(tracker_event event)
{
    return event == TRACKER_EVENT_NONE ? "update" : tracker_event_name(event);
}

void conversation_speak(conversation *c, announce_hub *hub, const uint8_t info_hash[BT_HASH_SIZE],
                        const announce_progress *progress, msec now)
{
    c->event = next_event(c);
    if (c->event == TRACKER_EVENT_STARTED)
        c->origin = *progress;
    if (c->event == TRACKER_EVENT_NONE)
        c->early_announces = progress->starved ? c->early_announces + 1 : 0;
    tracker_request request = {
        .uploaded = growth(progress->uploaded, c->origin.uploaded),
        .downloaded = growth(progress->downloaded, c->origin.downloaded),
        .left = c->event == TRACKER_EVENT_COMPLETED ? 0 : progress->left,
        .event = c->event,
        .peers_wanted = c->leaving ? 0 : PEERS_WANTED,
        .id = c->id,
    };
    memcpy(request.info_hash, info_hash, BT_HASH_SIZE);
    c->told_unfinished |= request.left > 0;
    c->called_at = now;
    c->call = announce_call_start(hub, c->url, &request, now);
    log_write(c->log, c->failures ? BT_LOG_DETAIL : BT_LOG_INFO,
              "announcing to %s: %s, uploaded %" PRIu64 ", downloaded %" PRIu64 ", left %" PRIu64,
              c->stats.url, event_label(c->event), request.uploaded, request.downloaded,
              request.left);
}

/* How long after its start the call is given up on. */
static msec patience(const conversation *c, bool others_answer)
{
    if (!c->leaving)
        return ANSWER_TIMEOUT_MS;
    bool was_sent = announce_call_was_sent(c->call);
    if (!was_sent && c->standing == STANDING_STRANGER)
        return others_answer ? 0 : FAREWELL_PATIENCE_MS;
    /* An update is worth no wait, unless overtaking it could undo the "stopped". */
    if (c->event == TRACKER_EVENT_NONE)
        return was_sent ? FAREWELL_PATIENCE_MS : 0;
    if (c->failures)
        return FAREWELL_PATIENCE_MS;
    return c->event == TRACKER_EVENT_STARTED ? 2 * FAREWELL_PATIENCE_MS : ANSWER_TIMEOUT_MS;
}

msec conversation_follow(conversation *c, bool others_answer, msec now)
{
    msec give_up_at = c->called_at + patience(c, others_answer);
    if (now >= give_up_at)
        return now;
    msec step_at = announce_call_step(c->call, now);
    return MIN(step_at, give_up_at);
}

static size_t word_length(const char *text)
{
    size_t length = 0;
    while (isalnum((unsigned char)text[length]))
        length++;
    return length;
}

/* A tracker may quote the passkey, so each word that masking took out of the URL goes here too. */
static void hide_secrets(const conversation *c, char *text)
{
    static const char STARS[] = {'*', '*', '*'};
    for (const char *word = c->url; *word;) {
        size_t length = word_length(word);
        bool secret = length >= SECRET_LENGTH_MIN &&
                      !memmem(c->stats.url, strlen(c->stats.url), word, length);
        for (char *at; secret && (at = memmem(text, strlen(text), word, length));) {
            memcpy(at, STARS, sizeof STARS);
            memmove(at + sizeof STARS, at + length, strlen(at + length) + 1);
        }
        word += MAX(length, 1);
    }
}

/* Keeps the text for snapshots, and warns of it unless it is the same as the last. */
static void note_message(conversation *c, const char *verb, char *text)
{
    char message[sizeof c->stats.message];
    hide_secrets(c, text);
    bt_text_printable(message, sizeof message, text);
    bool is_news = strcmp(message, c->stats.message) != 0;
    memcpy(c->stats.message, message, sizeof message);
    if (*message)
        log_write(c->log, is_news ? BT_LOG_WARNING : BT_LOG_DETAIL, "tracker %s %s: %s",
                  c->stats.url, verb, message);
}

static msec clamp_interval(int32_t seconds, msec otherwise)
{
    return seconds > 0 ? MIN(seconds * SECOND_MS, INTERVAL_MAX_MS) : otherwise;
}

static void note_answer(conversation *c, tracker_reply *reply, msec now)
{
    c->failures = 0;
    c->answered_at = now;
    c->min_interval = clamp_interval(reply->min_interval_s, 0);
    c->interval = MAX(clamp_interval(reply->interval_s, INTERVAL_DEFAULT_MS), c->min_interval);
    if (reply->id.size > 0)
        c->id = reply->id;
    c->stats.seeders = reply->seeders;
    c->stats.leechers = reply->leechers;
    c->stats.peers = (uint32_t)reply->peer_count;
    char interval[BT_FIGURE_SIZE];
    log_write(c->log, BT_LOG_INFO, "tracker %s answered: %zu peer%s, interval %s", c->stats.url,
              reply->peer_count, reply->peer_count == 1 ? "" : "s",
              bt_text_duration(interval, c->interval));
    note_message(c, "warns", reply->text);
}

static void note_failure(conversation *c, announce_result *result, msec now)
{
    c->failures++;
    if (!result->reply.refused) {
        note_message(c, "failed", result->error.message);
        return;
    }
    if (result->reply.min_interval_s > 0) {
        c->answered_at = now;
        c->min_interval = clamp_interval(result->reply.min_interval_s, 0);
    }
    note_message(c, "refused", result->reply.text);
}

/* The torrent is done with this call's tracker, so trouble is no cause for a warning. */
static void note_farewell(const conversation *c, announce_result *result)
{
    bool answered = result->outcome == ANNOUNCE_ANSWERED;
    char *text = answered ? result->reply.text : result->error.message;
    hide_secrets(c, text);
    if (answered && !result->reply.refused)
        log_write(c->log, BT_LOG_INFO, "tracker %s answered: stopped", c->stats.url);
    else
        log_write(c->log, BT_LOG_DETAIL, "tracker %s did not confirm %s: %s", c->stats.url,
                  event_label(c->event), text);
}

static void update_standing(conversation *c, announce_outcome outcome, bool accepted)
{
    bool may_be_counted = outcome == ANNOUNCE_ANSWERED || outcome == ANNOUNCE_LOST;
    if (c->event == TRACKER_EVENT_STARTED && outcome != ANNOUNCE_UNREACHED)
        c->standing = accepted ? STANDING_MEMBER : STANDING_UNSURE;
    if (c->event == TRACKER_EVENT_COMPLETED && (may_be_counted || c->leaving))
        c->owes_completed = false;
    if (c->event == TRACKER_EVENT_STOPPED || c->standing == STANDING_STRANGER)
        forget_membership(c);
}

bool conversation_settle(conversation *c, tracker_reply *reply, msec now)
{
    announce_result *result = announce_call_result(c->call);
    bool abandoned = result->outcome == ANNOUNCE_PENDING;
    if (abandoned) {
        bool was_sent = announce_call_was_sent(c->call);
        result->outcome = was_sent ? ANNOUNCE_LOST : ANNOUNCE_UNREACHED;
        error_set(&result->error, BT_NETWORK, "no %s in time", was_sent ? "answer" : "connection");
    }
    bool accepted = result->outcome == ANNOUNCE_ANSWERED && !result->reply.refused;
    if (c->event == TRACKER_EVENT_STOPPED || (abandoned && c->leaving)) {
        note_farewell(c, result);
        /* What is left to say to a silent tracker gets less patience. */
        c->failures += c->event == TRACKER_EVENT_STARTED;
    } else {
        c->stats.tried = true;
        c->stats.announce_date = time(NULL);
        c->stats.working = accepted;
        c->ended_at = now;
        if (accepted)
            note_answer(c, &result->reply, now);
        else
            note_failure(c, result, now);
    }
    update_standing(c, result->outcome, accepted);
    if (accepted) {
        *reply = result->reply;
        result->reply = tracker_reply_make();
    }
    announce_call_free(c->call);
    c->call = NULL;
    return accepted;
}
