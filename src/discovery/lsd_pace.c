#include "discovery/lsd_pace.h"

#define REPEAT_MS (2 * SECOND_MS)
#define STARVED_INTERVAL_MS MINUTE_MS
#define INTERVAL_MS (5 * MINUTE_MS)

msec lsd_pace_due(const lsd_pace *p)
{
    if (p->sent == 0 || p->owes_answer)
        return 0;
    if (p->sent == 1)
        return p->sent_at + REPEAT_MS;
    return p->sent_at + (p->starved ? STARVED_INTERVAL_MS : INTERVAL_MS);
}

void lsd_pace_note_sent(lsd_pace *p, msec now)
{
    p->sent += p->sent < 2;
    p->sent_at = now;
    p->owes_answer = false;
}

bool lsd_pace_note_heard(lsd_pace *p, msec now)
{
    if (now >= p->minute_ends_at) {
        p->minute_ends_at = now + MINUTE_MS;
        p->heard = 0;
        p->owes_answer = true;
    }
    if (p->heard == LSD_PEERS_PER_MINUTE)
        return false;
    p->heard++;
    return true;
}
