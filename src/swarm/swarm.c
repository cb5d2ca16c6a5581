#include "swarm/swarm.h"

#include "base/memory.h"
#include "base/random.h"
#include "swarm/content.h"

#define DIALS_AT_ONCE_MAX 32
#define SPARE_DIAL_MS (2 * SECOND_MS)

swarm *swarm_new(commons *c, const uint8_t info_hash[BT_HASH_SIZE], const swarm_options *options,
                 const log_source *log)
{
    swarm *s = memory_new(1, sizeof *s);
    s->commons = c;
    memcpy(s->info_hash, info_hash, BT_HASH_SIZE);
    s->options = *options;
    s->log = *log;
    bucket_init(&s->upload_limit, 0);
    bucket_init(&s->download_limit, 0);
    spread_init(&s->spread);
    mutex_init(&s->lock);
    list_init(&s->members);
    s->addresses = address_book_new(rng_from_system().state);
    return s;
}

void swarm_free(swarm *s)
{
    address_book_free(s->addresses);
    ledger_free(&s->ledger);
    buffer_free(&s->metadata);
    bucket_destroy(&s->upload_limit);
    bucket_destroy(&s->download_limit);
    spread_destroy(&s->spread);
    mutex_destroy(&s->lock);
    free(s);
}

void swarm_open(swarm *s, bool lacks_metadata)
{
    mutex_lock(&s->lock);
    s->lacks_metadata = lacks_metadata;
    s->open = true;
    s->failure.status = BT_OK;
    mutex_unlock(&s->lock);
}

void swarm_make_private(swarm *s)
{
    s->is_private = true;
}

buffer swarm_take_metadata(swarm *s)
{
    mutex_lock(&s->lock);
    buffer metadata = s->metadata;
    s->metadata = buffer_make(0);
    mutex_unlock(&s->lock);
    return metadata;
}

size_t swarm_take_dht_nodes(swarm *s, endpoint nodes[SWARM_DHT_NODES_MAX])
{
    mutex_lock(&s->lock);
    size_t count = s->dht_node_count;
    memcpy(nodes, s->dht_nodes, count * sizeof *nodes);
    s->dht_node_count = 0;
    mutex_unlock(&s->lock);
    return count;
}

static void wake_members(swarm *s)
{
    LIST_EACH (at, &s->members)
        wakeup_raise(&LIST_ITEM(at, member, in_swarm)->wake);
}

void swarm_set_limits(swarm *s, uint64_t upload_limit, uint64_t download_limit)
{
    bucket_set_rate(&s->upload_limit, upload_limit);
    bucket_set_rate(&s->download_limit, download_limit);
    mutex_lock(&s->lock);
    wake_members(s);
    mutex_unlock(&s->lock);
}

void swarm_begin(swarm *s, bt_metainfo *metainfo, storage *data, const bitfield *have,
                 const uint8_t *piece_priorities, bool held)
{
    content *c = content_new(s, metainfo, data, have);
    picker_prioritize(c->picker, piece_priorities);
    mutex_lock(&s->lock);
    s->held = held;
    s->complete = picker_read_progress(c->picker).pieces_wanted == 0;
    s->content = c;
    s->deal_at = clock_now() + CHOKER_ROUND_MS;
    wake_members(s);
    mutex_unlock(&s->lock);
}

void swarm_prioritize(swarm *s, const uint8_t *piece_priorities)
{
    content *c = s->content;
    picker_prioritize(c->picker, piece_priorities);
    roster_pass_on_news(s, NULL);
}

void swarm_release_hold(swarm *s)
{
    mutex_lock(&s->lock);
    s->held = false;
    roster_deal_slots(s, false, clock_now());
    wake_members(s);
    mutex_unlock(&s->lock);
}

void swarm_close(swarm *s, bool abandon)
{
    content *c = s->content;
    if (c && abandon)
        c->abandoned = true;
    mutex_lock(&s->lock);
    s->open = false;
    LIST_EACH (at, &s->members)
        member_stop(LIST_ITEM(at, member, in_swarm), "we are stopping");
    mutex_unlock(&s->lock);
}

bool swarm_is_drained(swarm *s)
{
    mutex_lock(&s->lock);
    bool empty = s->member_count == 0;
    mutex_unlock(&s->lock);
    content *c = s->content;
    return empty && (!c || verifier_drain(s->commons->verifier, &c->verification));
}

void swarm_end(swarm *s)
{
    content *c = atomic_exchange(&s->content, NULL);
    if (c)
        content_free(c);
    if (c && !s->complete)
        slab_pool_trim(s->commons->slabs);
    s->complete = false;
}

void swarm_add_addresses(swarm *s, const endpoint *addresses, size_t count, bool given)
{
    mutex_lock(&s->lock);
    for (size_t i = 0; i < count; i++)
        if (endpoint_is_dialable(&addresses[i]) &&
            binding_reaches(&s->commons->binding, &addresses[i]))
            address_book_add(s->addresses, &addresses[i], given);
    roster_tell_main_thread(s);
    mutex_unlock(&s->lock);
}

void swarm_forget_peers(swarm *s, const char *why)
{
    mutex_lock(&s->lock);
    address_book_forget(s->addresses);
    LIST_EACH (at, &s->members)
        member_stop(LIST_ITEM(at, member, in_swarm), why);
    mutex_unlock(&s->lock);
}

bool swarm_take_change(swarm *s)
{
    return s->changed && atomic_exchange(&s->changed, false);
}

void swarm_tick(swarm *s, msec now)
{
    mutex_lock(&s->lock);
    LIST_EACH (at, &s->members) {
        member *m = LIST_ITEM(at, member, in_swarm);
        if (m->account && now > m->download_meter.read_at) {
            rate_meter_read(&m->download_meter, m->downloaded, now);
            rate_meter_read(&m->upload_meter, m->uploaded, now);
        }
    }
    bool afresh = now >= s->deal_at;
    if (afresh)
        s->deal_at = now + CHOKER_ROUND_MS;
    roster_deal_slots(s, afresh, now);
    mutex_unlock(&s->lock);
    content *c = s->content;
    if (c && afresh)
        stash_compact(c->stash);
}

/* A full swarm goes on dialling, one at a time, only while nothing arrives. If the call gets
 * through, it takes an idle peer's place. Callers count only once they are admitted, or half-open
 * handshakes would keep us from dialling. */
static bool may_dial(const swarm *s, msec now)
{
    uint32_t dialling = s->dialling_count;
    if (s->admitted_count + dialling < s->options.max_peers &&
        s->commons->peer_count < s->commons->max_peers)
        return dialling < DIALS_AT_ONCE_MAX;
    return dialling == 0 && !s->complete && now >= s->spare_dial_at &&
           now - s->received_at > SPARE_DIAL_MS;
}

bool swarm_enlist_dialler(swarm *s, member *m, msec now, msec *due)
{
    mutex_lock(&s->lock);
    bool enlisted = s->open && may_dial(s, now) &&
                    address_book_take(s->addresses, s->complete, now, &m->address, &m->way, due);
    if (enlisted) {
        m->listens_at = m->address;
        list_insert_before(&s->members, &m->in_swarm);
        s->member_count++;
        s->dialling_count++;
        s->spare_dial_at = now + SPARE_DIAL_MS;
    }
    mutex_unlock(&s->lock);
    return enlisted;
}

void swarm_take_census(swarm *s, swarm_census *census)
{
    content *c = s->content;
    picker_progress progress = c ? picker_read_progress(c->picker) : (picker_progress){0};
    *census = (swarm_census){.has_content = c != NULL,
                             .pieces_done = progress.pieces_done,
                             .bytes_done = progress.bytes_done,
                             .bytes_wanted = progress.bytes_wanted,
                             .bytes_wanted_done = progress.bytes_wanted_done,
                             .complete = c && progress.pieces_wanted == 0,
                             .downloaded = s->downloaded,
                             .uploaded = s->uploaded,
                             .corrupt = s->corrupt,
                             .received_at = s->received_at};
    mutex_lock(&s->lock);
    LIST_EACH (at, &s->members) {
        const member *m = LIST_ITEM(at, member, in_swarm);
        census->peers += m->account != 0;
        census->seeders += m->is_seed;
        census->leechers += m->is_leecher;
        census->peers_interesting += m->interesting;
        census->peers_unchoking += m->interesting && !m->choking_us;
    }
    census->peers_known = (uint32_t)MAX(address_book_count(s->addresses), census->peers);
    census->failure = s->failure;
    memcpy(census->last_parting, s->last_parting, sizeof census->last_parting);
    mutex_unlock(&s->lock);
}

uint32_t swarm_count_unavailable(swarm *s)
{
    content *c = s->content;
    return picker_count_unavailable(c->picker);
}

bitfield swarm_copy_have(swarm *s)
{
    content *c = s->content;
    return picker_copy_have(c->picker);
}

static void describe_account(const account *a, bt_peer_stats *stats)
{
    memcpy(stats->address, a->name, sizeof stats->address);
    stats->web_seed = a->is_web_seed;
    memcpy(stats->client, a->client, sizeof stats->client);
    memcpy(stats->id, a->id, sizeof stats->id);
    stats->incoming = a->incoming && !a->is_web_seed;
    stats->choked = stats->choking_us = true;
    stats->downloaded = a->downloaded;
    stats->uploaded = a->uploaded;
}

static void describe_member(const member *m, bt_peer_stats *stats)
{
    stats->connected = true;
    stats->incoming = m->incoming && !m->web_seed;
    stats->encrypted = m->encrypted;
    stats->choking_us = m->choking_us;
    stats->interested_in_us = m->interested_in_us;
    stats->choked = !m->unchoked;
    stats->interesting = m->interesting;
    stats->pieces = m->pieces;
    stats->downloaded += m->downloaded;
    stats->uploaded += m->uploaded;
    stats->download_rate = rate_meter_rate(&m->download_meter);
    stats->upload_rate = rate_meter_rate(&m->upload_meter);
}

bt_peer_stats *swarm_snapshot_peers(swarm *s, size_t *count)
{
    mutex_lock(&s->lock);
    *count = s->ledger.count;
    bt_peer_stats *stats = memory_new(*count, sizeof *stats);
    for (size_t i = 0; i < *count; i++)
        describe_account(&s->ledger.accounts[i], &stats[i]);
    LIST_EACH (at, &s->members) {
        const member *m = LIST_ITEM(at, member, in_swarm);
        if (m->account)
            describe_member(m, &stats[ledger_find(&s->ledger, m->account) - s->ledger.accounts]);
    }
    mutex_unlock(&s->lock);
    return stats;
}
