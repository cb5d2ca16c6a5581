#include "tracker/cluster/membership.h"

#include "base/memory.h"
#include "base/text.h"

#include <stdio.h>

enum {
    KEY_SIZE = 32
};

static const char *const ROLE_NAMES[] = {
    [ROLE_JOINING] = "joining",
    [ROLE_FOLLOWER] = "follower",
    [ROLE_MASTER] = "master",
};

const char *member_role_name(member_role role)
{
    return ROLE_NAMES[role];
}

static member_role role_named(const char *name)
{
    for (size_t role = 0; role < COUNT_OF(ROLE_NAMES); role++)
        if (strcmp(name, ROLE_NAMES[role]) == 0)
            return (member_role)role;
    return ROLE_JOINING;
}

static const char *key_of(uint32_t id, char key[KEY_SIZE])
{
    snprintf(key, KEY_SIZE, "node.%u", id);
    return key;
}

natsStatus membership_read(membership *m, board *b)
{
    uint32_t count = 0, ours = 0;
    for (; count < MEMBERS_MAX; count++) {
        char key[KEY_SIZE];
        board_entry *entry = &m->entries[count];
        natsStatus status = board_read(b, key_of(count + 1, key), entry);
        if (status != NATS_OK)
            return status;
        if (entry->revision == 0)
            break;
        /* A claim may have succeeded though its answer was lost. */
        if (board_is_ours(b, entry) && (!ours || count + 1 == m->id))
            ours = count + 1;
    }
    m->count = count;
    bool can_reclaim = m->id && m->id <= count && board_is_vacant(&m->entries[m->id - 1]);
    if (ours || !can_reclaim)
        m->id = ours;
    return NATS_OK;
}

/* Silence counts only while we could have heard. */
static bool is_forgotten(const board_entry *entry, msec in_touch_since)
{
    return clock_now() - MAX(entry->changed_at, in_touch_since) >= MEMBER_FORGET_MS;
}

static uint32_t find_free_id(const membership *m, msec in_touch_since)
{
    uint32_t i = 0;
    while (i < m->count && !board_is_vacant(&m->entries[i]) &&
           !is_forgotten(&m->entries[i], in_touch_since))
        i++;
    return i + 1;
}

natsStatus membership_keep(membership *m, board *b, const member *self, msec in_touch_since)
{
    uint32_t id = m->id ? m->id : find_free_id(m, in_touch_since);
    if (id > MEMBERS_MAX)
        return NATS_INSUFFICIENT_BUFFER;
    char key[KEY_SIZE];
    json_t *record = json_pack("{ss ss sI}", "address", self->address, "role",
                               member_role_name(self->role), "lag", (json_int_t)self->lag);
    natsStatus status = board_write(b, key_of(id, key), &m->entries[id - 1], record);
    if (status == NATS_OK) {
        m->id = id;
        m->count = MAX(m->count, id);
    }
    return status;
}

void membership_sweep(membership *m, board *b, msec in_touch_since)
{
    for (uint32_t i = 0; i < m->count; i++) {
        if (!board_is_vacant(&m->entries[i]) && is_forgotten(&m->entries[i], in_touch_since)) {
            char key[KEY_SIZE];
            board_vacate(b, key_of(i + 1, key), &m->entries[i]);
            return;
        }
    }
}

void membership_leave(membership *m, board *b)
{
    char key[KEY_SIZE];
    if (m->id)
        board_vacate(b, key_of(m->id, key), &m->entries[m->id - 1]);
    m->id = 0;
}

size_t membership_list(const membership *m, member out[MEMBERS_MAX])
{
    size_t count = 0;
    for (uint32_t i = 0; i < m->count; i++) {
        const board_entry *entry = &m->entries[i];
        const char *address, *role;
        json_int_t lag;
        if (json_unpack(entry->record, "{ss ss sI}", "address", &address, "role", &role, "lag",
                        &lag) != 0)
            continue;
        member *listed = &out[count++];
        *listed = (member){
            .id = i + 1,
            .role = role_named(role),
            .lag = (uint64_t)MAX(lag, 0),
            .heard_at = entry->changed_at,
            .proven = entry->seen_changing,
        };
        text_printable(listed->address, sizeof listed->address, span_of_text(address));
    }
    return count;
}

void membership_free(membership *m)
{
    for (size_t i = 0; i < MEMBERS_MAX; i++)
        board_entry_free(&m->entries[i]);
}
