#include "swarm/choker.h"

#include "base/bytes.h"

typedef enum {
    IN_TURN,
    WAITING,
    TURN_OVER,
} standing;

static bool is_idle(const choke_record *r, msec now)
{
    return now - MAX(r->served_at, r->changed_at) >= CHOKER_IDLE_MS;
}

static standing standing_of(const choke_record *r, msec now)
{
    if (!r->unchoked)
        return WAITING;
    return now - r->changed_at < CHOKER_TURN_MS ? IN_TURN : TURN_OVER;
}

static bool comes_before(const choke_record *a, const choke_record *b, bool by_rate, msec now)
{
    /* Before the rate, or a trickle would buy slots for peers that never use them. */
    if (a->turns_wasted != b->turns_wasted)
        return a->turns_wasted < b->turns_wasted;
    if (by_rate && a->rate != b->rate)
        return a->rate > b->rate;
    if (standing_of(a, now) != standing_of(b, now))
        return standing_of(a, now) < standing_of(b, now);
    /* Turns begin together, and the order of the records must not always favour the same peer. */
    if (a->changed_at == b->changed_at)
        return a->unchoked_ms < b->unchoked_ms;
    return a->unchoked ? a->changed_at > b->changed_at : a->changed_at < b->changed_at;
}

/* The first interested peer in line, or `count`. */
static size_t first_in_line(choke_record **records, size_t count, bool only_waiting, bool by_rate,
                            msec now)
{
    size_t best = count;
    for (size_t i = 0; i < count; i++) {
        if (!records[i]->interested || (only_waiting && records[i]->unchoked))
            continue;
        if (best == count || comes_before(records[i], records[best], by_rate, now))
            best = i;
    }
    return best;
}

static void set_unchoked(choke_record *r, bool unchoked, msec now)
{
    if (r->unchoked == unchoked)
        return;
    if (!unchoked && r->interested && is_idle(r, now))
        r->turns_wasted++;
    if (!unchoked)
        r->unchoked_ms += now - r->changed_at;
    r->unchoked = unchoked;
    r->changed_at = now;
}

static choke_record *find_unused_slot(choke_record **records, size_t count, msec now)
{
    choke_record *idle = NULL;
    for (size_t i = 0; i < count; i++) {
        if (records[i]->unchoked && !records[i]->interested)
            return records[i];
        if (records[i]->unchoked && is_idle(records[i], now))
            idle = records[i];
    }
    return idle;
}

void choker_fill(choke_record **records, size_t count, size_t slots, msec now)
{
    size_t taken = 0;
    for (size_t i = 0; i < count; i++)
        taken += records[i]->unchoked;
    for (size_t round = 0; round < slots; round++) {
        size_t next = first_in_line(records, count, true, true, now);
        if (next == count || (records[next]->changed_at == now && records[next]->turns_wasted))
            return;
        if (taken < slots) {
            taken++;
        } else {
            choke_record *unused = find_unused_slot(records, count, now);
            if (!unused)
                return;
            set_unchoked(unused, false, now);
        }
        set_unchoked(records[next], true, now);
    }
}

void choker_deal(choke_record **records, size_t count, size_t slots, msec now)
{
    /* A wasted turn costs a peer its place for one round, not for ever. */
    for (size_t i = 0; i < count; i++)
        records[i]->turns_wasted /= 2;
    size_t chosen = 0;
    for (; chosen < MIN(slots, count); chosen++) {
        bool optimistic = slots > 1 && chosen == slots - 1;
        size_t next =
            chosen + first_in_line(records + chosen, count - chosen, false, !optimistic, now);
        if (next == count)
            break;
        choke_record *displaced = records[chosen];
        records[chosen] = records[next];
        records[next] = displaced;
    }
    for (size_t i = 0; i < count; i++)
        set_unchoked(records[i], i < chosen, now);
}
