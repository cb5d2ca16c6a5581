#include "tracker/ledger.h"

#include "base/memory.h"
#include "tracker/keyed_hash.h"

void ledger_put(ledger *l, ledger_row row)
{
    l->entries[row.slot] = (ledger_entry){row.name, row.value};
    l->changed[row.slot] = true;
}

bool ledger_enter_batch(ledger *l, uint64_t sender, uint64_t number)
{
    uint32_t slot = 0;
    for (uint32_t i = 0; i < LEDGER_SENDERS && l->entries[slot].name != sender; i++) {
        if (l->entries[i].name == sender || l->entries[i].value < l->entries[slot].value)
            slot = i;
    }
    if (l->entries[slot].name == sender && l->entries[slot].value >= number)
        return false;
    ledger_put(l, (ledger_row){slot, sender, number});
    return true;
}

/* The key is no secret, since all nodes must share it; sharing a slot only evicts an entry. */
static ledger_row row_for(const change *c, uint64_t family, uint32_t first, uint32_t count)
{
    uint8_t pair[2 * TRACKER_HASH_SIZE];
    memcpy(mempcpy(pair, c->info_hash, TRACKER_HASH_SIZE), c->peer.id, TRACKER_HASH_SIZE);
    uint64_t hash = keyed_hash(&(hash_secret){{family, 0}}, pair, sizeof pair);
    return (ledger_row){first + (uint32_t)(hash >> 32) % count, hash | 1, (uint64_t)c->at};
}

bool ledger_enter_completion(ledger *l, const change *c)
{
    ledger_row row = row_for(c, 0, LEDGER_SENDERS, LEDGER_COMPLETIONS);
    if (l->entries[row.slot].name == row.name)
        return false;
    ledger_put(l, row);
    return true;
}

static ledger_row departure_row(const change *c)
{
    return row_for(c, endpoint_is_v4(&c->peer.address) ? 4 : 6, LEDGER_SENDERS + LEDGER_COMPLETIONS,
                   LEDGER_DEPARTURES);
}

void ledger_enter_departure(ledger *l, const change *c)
{
    ledger_row row = departure_row(c);
    ledger_entry held = l->entries[row.slot];
    /* An expiry bears an old time, and so does not push out a recent stop. */
    if (held.value < row.value || (held.value == row.value && held.name != row.name))
        ledger_put(l, row);
}

wall_ms ledger_departure(const ledger *l, const change *c)
{
    ledger_row row = departure_row(c);
    ledger_entry held = l->entries[row.slot];
    return held.name == row.name ? (wall_ms)MIN(held.value, INT64_MAX) : 0;
}

void ledger_clear(ledger *l)
{
    for (uint32_t slot = 0; slot < LEDGER_SLOTS; slot++) {
        if (l->entries[slot].name != 0)
            ledger_put(l, (ledger_row){.slot = slot});
    }
}

ledger_row *ledger_take_changed(ledger *l, size_t *count)
{
    ledger_row *rows = NULL;
    size_t capacity = 0;
    *count = 0;
    const bool *end = l->changed + LEDGER_SLOTS;
    for (bool *at = l->changed; (at = memchr(at, true, (size_t)(end - at))); *at = false) {
        uint32_t slot = (uint32_t)(at - l->changed);
        rows = memory_grow(rows, &capacity, *count + 1, sizeof *rows);
        rows[(*count)++] = (ledger_row){slot, l->entries[slot].name, l->entries[slot].value};
    }
    return rows;
}
