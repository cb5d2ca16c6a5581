#include "tracker/cluster/lease.h"

static bool is_outranked(const lease_view *view, bool needs_proof)
{
    for (size_t i = 0; i < view->rival_count; i++) {
        const lease_rival *rival = &view->rivals[i];
        if (rival->id > view->id && rival->ready && (rival->proven || !needs_proof) &&
            view->now - rival->heard_at < LEASE_SILENCE_MS)
            return true;
    }
    return false;
}

lease_move lease_decide(const lease_view *view)
{
    bool is_fit = view->id != 0 && view->ready;
    if (view->holder == LEASE_OURS)
        return is_fit && !is_outranked(view, true) ? LEASE_CLAIM : LEASE_RELEASE;
    bool is_free =
        view->holder == LEASE_RELEASED || view->now - view->read_at >= LEASE_MS + LEASE_MARGIN_MS;
    bool is_settled = view->now - view->in_touch_since >= LEASE_SETTLE_MS;
    return is_fit && is_free && is_settled && !is_outranked(view, false) ? LEASE_CLAIM : LEASE_WAIT;
}

msec lease_deadline(msec sent_at)
{
    return sent_at + LEASE_MS;
}
