/* The registry's life, its expiry and its list. */
#include "tracker/registry_state.h"

#include "base/memory.h"
#include "base/text.h"

#include <sched.h>

#define IDLE_TORRENT_MS (MINUTE_MS * 60 * 24 * REGISTRY_IDLE_TORRENT_DAYS)

enum {
    SWEEP_STEPS_MAX = 8192,  /* torrents and peers looked at before others get the lock */
    SWEEPS_PER_TIMEOUT = 16, /* at most, for one torrent */
};

static uint32_t or_default(uint32_t value, uint32_t otherwise)
{
    return value > 0 ? value : otherwise;
}

registry *registry_new(const registry_settings *settings)
{
    registry *r = memory_new(1, sizeof *r);
    uint32_t interval_s = or_default(settings->interval_s, REGISTRY_INTERVAL_DEFAULT_S);
    r->settings = (registry_settings){
        .interval_s = interval_s,
        .peer_timeout_s = or_default(settings->peer_timeout_s, 2 * interval_s),
        .torrents_max = or_default(settings->torrents_max, REGISTRY_TORRENTS_DEFAULT),
        .peers_max = or_default(settings->peers_max, REGISTRY_PEERS_DEFAULT),
        .address_torrents_max =
            or_default(settings->address_torrents_max, REGISTRY_ADDRESS_TORRENTS_DEFAULT),
        .address_peers_max =
            or_default(settings->address_peers_max, REGISTRY_ADDRESS_PEERS_DEFAULT),
    };
    random_secret(&r->secret, sizeof r->secret);
    r->quota.secret = r->secret;
    r->random = rng_from_system();
    mutex_init(&r->lock);
    list_init(&r->backlog.torrents);
    return r;
}

void registry_free(registry *r)
{
    if (!r)
        return;
    for (uint32_t i = 0; i < r->torrent_count; i++) {
        tracked_torrent *t = r->torrents[i];
        for (size_t family = 0; family < FAMILIES; family++)
            peer_set_free(&t->peers[family]);
        free(t->name);
        free(t);
    }
    free(r->torrents);
    free(r->backlog.departures);
    hash_index_free(&r->index);
    address_quota_free(&r->quota);
    mutex_destroy(&r->lock);
    free(r);
}

const registry_settings *registry_get_settings(const registry *r)
{
    return &r->settings;
}

/* Drops the peers last seen at or before `cutoff`, and returns the oldest time among the rest.
 * Each departure bears its entry's own time, so that it spares a later announce to another node. */
static wall_ms drop_peers(registry *r, tracked_torrent *t, wall_ms cutoff)
{
    wall_ms oldest = NEVER;
    for (peer_set *set = t->peers; set < t->peers + FAMILIES; set++) {
        for (uint32_t at = set->count; at-- > 0;) {
            if (set->entries[at].seen_at <= cutoff)
                state_remove_peer(r, &(peer_place){.torrent = t, .set = set, .at = at}, 0);
            else
                oldest = MIN(oldest, set->entries[at].seen_at);
        }
    }
    return oldest;
}

/* Near the cap, a count of completions gives way to torrents that have peers. */
static bool is_worth_keeping(const registry *r, const tracked_torrent *t, wall_ms now)
{
    uint32_t cap = r->settings.torrents_max;
    bool crowded = !r->has_list && r->torrent_count >= cap - cap / 8;
    return state_peer_count(t) > 0 || state_is_listed(r, t) ||
           (t->completed > 0 && !crowded && now - t->active_at < IDLE_TORRENT_MS);
}

/* Returns the steps that it took. */
static size_t sweep_torrent(registry *r, tracked_torrent *t, wall_ms now)
{
    size_t steps = 1;
    if (t->sweep_at <= now) {
        wall_ms timeout = r->settings.peer_timeout_s * SECOND_MS;
        steps += state_peer_count(t);
        wall_ms oldest = drop_peers(r, t, now - timeout);
        t->sweep_at = MAX(oldest + timeout, now + timeout / SWEEPS_PER_TIMEOUT);
    }
    if (!is_worth_keeping(r, t, now))
        state_remove_torrent(r, t, now);
    return steps;
}

void registry_expire(registry *r, wall_ms now)
{
    for (uint32_t at = UINT32_MAX; at > 0; sched_yield()) {
        mutex_lock(&r->lock);
        at = MIN(at, r->torrent_count);
        for (size_t steps = 0; at > 0 && steps < SWEEP_STEPS_MAX;)
            steps += sweep_torrent(r, r->torrents[--at], now);
        mutex_unlock(&r->lock);
    }
}

static void list_torrent(registry *r, const listed_torrent *listed)
{
    tracked_torrent *t = state_find_torrent(r, listed->info_hash);
    if (!t)
        t = state_add_torrent(r, listed->info_hash, QUOTA_EXEMPT);
    state_list_torrent(r, t);
    if (listed->name && !t->name) {
        char name[REGISTRY_NAME_SIZE];
        t->name = memory_copy_text(text_printable(name, sizeof name, span_of_text(listed->name)));
    }
}

void registry_set_list(registry *r, const listed_torrent *torrents, size_t count)
{
    wall_ms now = wall_clock_now();
    mutex_lock(&r->lock);
    for (uint32_t i = 0; i < r->listed_count; i++) {
        free(r->torrents[i]->name);
        r->torrents[i]->name = NULL;
    }
    r->has_list = true;
    r->listed_count = 0;
    for (size_t i = 0; i < count; i++)
        list_torrent(r, &torrents[i]);
    for (uint32_t at = r->torrent_count; at-- > r->listed_count;) {
        tracked_torrent *t = r->torrents[at];
        drop_peers(r, t, NEVER);
        if (t->completed == 0)
            state_remove_torrent(r, t, now);
    }
    mutex_unlock(&r->lock);
}
