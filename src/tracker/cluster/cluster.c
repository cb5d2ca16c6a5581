#include "tracker/cluster/cluster.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"
#include "base/thread.h"
#include "tracker/cluster/lease.h"
#include "tracker/cluster/term.h"
#include "tracker/rounds.h"

enum {
    ROUND_MS = 500,
    OUT_OF_TOUCH_MS = 3000, /* without an accepted keepalive, after which the node is degraded */
};

static const char LEASE_KEY[] = "master";
static const char SECRET_KEY[] = "secret";

struct cluster {
    replica *replica;
    term *term;
    log_source log;
    char address[ENDPOINT_TEXT_SIZE];
    rounds *rounds;

    /* The thread's own. */
    board board;
    membership membership;
    board_entry lease;
    msec deadline;
    msec in_touch_since; /* 0 while out of touch */
    msec started_at;
    bool has_complained;

    /* Only the thread writes these. */
    mutex lock;
    uint32_t id;
    msec kept_at;
    size_t member_count;
    member members[MEMBERS_MAX];
    bool has_secret;
    hash_secret secret;
};

static member describe_self(const cluster *c, const replica_status *status)
{
    member self = {
        .role = status->has_joined ? ROLE_FOLLOWER : ROLE_JOINING,
        .lag = status->last - MIN(status->applied, status->last),
    };
    if (term_is_running(c->term))
        self.role = ROLE_MASTER;
    memcpy(self.address, c->address, sizeof self.address);
    return self;
}

/* The first node chooses it. If the brokers lose it, a node that has it puts it back. */
static natsStatus agree_on_secret(cluster *c)
{
    hash_secret secret = c->secret;
    if (!c->has_secret)
        random_secret(&secret, sizeof secret);
    board_entry entry = {0};
    natsStatus status = board_read(&c->board, SECRET_KEY, &entry);
    if (status == NATS_OK && entry.revision == 0) {
        char hex[2 * sizeof secret + 1];
        text_to_hex(hex, (span){(const uint8_t *)&secret, sizeof secret});
        status = board_write(&c->board, SECRET_KEY, &entry, json_pack("{ss}", "hex", hex));
    }
    const char *digits = json_string_value(json_object_get(entry.record, "hex"));
    if (digits && text_from_hex((uint8_t *)&secret, sizeof secret, span_of_text(digits))) {
        mutex_lock(&c->lock);
        c->secret = secret;
        c->has_secret = true;
        mutex_unlock(&c->lock);
    }
    board_entry_free(&entry);
    return status;
}

static void set_deadline(cluster *c, msec deadline)
{
    c->deadline = deadline;
    term_set(c->term, c->membership.id, deadline);
}

static lease_holder find_holder(const cluster *c)
{
    if (board_is_vacant(&c->lease))
        return LEASE_RELEASED;
    return board_is_ours(&c->board, &c->lease) ? LEASE_OURS : LEASE_FOREIGN;
}

static lease_move choose_move(const cluster *c, bool ready)
{
    lease_rival rivals[MEMBERS_MAX];
    lease_view view = {
        .now = clock_now(),
        .id = c->id,
        .ready = ready,
        .in_touch_since = c->in_touch_since,
        .holder = find_holder(c),
        .read_at = c->lease.changed_at,
        .rivals = rivals,
    };
    for (const member *m = c->members; m < c->members + c->member_count; m++)
        if (m->id != c->id)
            rivals[view.rival_count++] =
                (lease_rival){m->id, m->role != ROLE_JOINING, m->proven, m->heard_at};
    return lease_decide(&view);
}

/* A write that fails needs no handling: the term runs out, or the next read tells more. */
static void tend_lease(cluster *c, bool ready)
{
    lease_move move = choose_move(c, ready);
    if (move != LEASE_CLAIM) {
        set_deadline(c, 0);
        if (move == LEASE_RELEASE)
            board_vacate(&c->board, LEASE_KEY, &c->lease);
        return;
    }
    msec sent_at = clock_now();
    json_t *record = json_pack("{sI}", "id", (json_int_t)c->id);
    bool accepted = board_write(&c->board, LEASE_KEY, &c->lease, record) == NATS_OK;
    set_deadline(c, accepted ? lease_deadline(sent_at) : c->deadline);
}

static natsStatus keep_alive(cluster *c, const replica_status *replicated)
{
    natsStatus status = membership_read(&c->membership, &c->board);
    if (status != NATS_OK)
        return status;
    if (!c->in_touch_since)
        c->in_touch_since = clock_now();
    member self = describe_self(c, replicated);
    status = membership_keep(&c->membership, &c->board, &self, c->in_touch_since);
    mutex_lock(&c->lock);
    c->id = c->membership.id;
    c->member_count = membership_list(&c->membership, c->members);
    if (status == NATS_OK)
        c->kept_at = clock_now();
    mutex_unlock(&c->lock);
    return status;
}

static natsStatus run_round(cluster *c)
{
    replica_status replicated = replica_read_status(c->replica);
    natsStatus status = board_open(&c->board);
    if (status == NATS_OK && !c->in_touch_since)
        status = agree_on_secret(c);
    if (status == NATS_OK)
        status = board_read(&c->board, LEASE_KEY, &c->lease);
    if (status == NATS_OK)
        status = keep_alive(c, &replicated);
    if (status != NATS_OK)
        return status;
    tend_lease(c, replicated.has_joined);
    if (term_is_running(c->term))
        membership_sweep(&c->membership, &c->board, c->in_touch_since);
    return NATS_OK;
}

static void note_outcome(cluster *c, natsStatus status)
{
    if (status == NATS_OK) {
        if (c->has_complained)
            log_write(&c->log, BT_LOG_INFO, "the brokers accept keepalives again");
        c->has_complained = false;
        return;
    }
    /* With every id taken, it must go on listening to learn which falls silent. */
    bool is_full = status == NATS_INSUFFICIENT_BUFFER && c->membership.count == MEMBERS_MAX &&
                   !c->membership.id;
    if (!is_full) {
        board_close(&c->board);
        c->in_touch_since = 0;
    }
    if (c->has_complained || clock_now() - MAX(c->kept_at, c->started_at) < OUT_OF_TOUCH_MS)
        return;
    c->has_complained = true;
    log_write(&c->log, BT_LOG_WARNING, "cannot send keepalives (%s); %s",
              is_full ? "every id is taken" : natsStatus_GetText(status),
              is_full ? "stop another node" : "a majority of the brokers must run, with JetStream");
}

static msec take_part(void *context)
{
    cluster *c = context;
    note_outcome(c, run_round(c));
    return clock_now() + ROUND_MS;
}

static void take_leave(cluster *c)
{
    set_deadline(c, 0);
    if (!c->in_touch_since)
        return;
    if (find_holder(c) == LEASE_OURS)
        board_vacate(&c->board, LEASE_KEY, &c->lease);
    membership_leave(&c->membership, &c->board);
}

static void cluster_free(cluster *c)
{
    term_stop(c->term);
    board_entry_free(&c->lease);
    membership_free(&c->membership);
    board_close(&c->board);
    mutex_destroy(&c->lock);
    free(c);
}

bt_status cluster_start(const cluster_options *options, cluster **out, bt_error *error)
{
    cluster *c = memory_new(1, sizeof *c);
    c->replica = options->replica;
    c->log = log_source_make(options->logger, 0, "cluster");
    c->board = board_make(options->broker);
    c->started_at = clock_now();
    endpoint_format(&options->address, c->address);
    mutex_init(&c->lock);
    bt_status status = term_start(c->replica, options->logger, &c->term, error);
    if (status == BT_OK)
        c->rounds = rounds_start("cluster", take_part, c);
    if (status == BT_OK && !c->rounds)
        status = error_set(error, BT_SYSTEM, "cannot start a thread: %m");
    if (status == BT_OK)
        *out = c;
    else
        cluster_free(c);
    return status;
}

void cluster_stop(cluster *c)
{
    if (!c)
        return;
    rounds_stop(c->rounds);
    take_leave(c);
    cluster_free(c);
}

bool cluster_is_master(const cluster *c)
{
    return term_is_running(c->term);
}

void cluster_read_view(cluster *c, cluster_view *out)
{
    out->replica = replica_read_status(c->replica);
    out->self = describe_self(c, &out->replica);
    mutex_lock(&c->lock);
    out->self.id = c->id;
    out->self.heard_at = c->kept_at;
    out->member_count = c->member_count;
    memcpy(out->members, c->members, sizeof out->members);
    mutex_unlock(&c->lock);
    out->degraded = out->replica.state == REPLICA_DEGRADED || !out->self.heard_at ||
                    clock_now() - out->self.heard_at >= OUT_OF_TOUCH_MS;
    for (size_t i = 0; i < out->member_count; i++)
        if (out->members[i].id == out->self.id)
            out->members[i] = out->self;
}

bool cluster_read_secret(cluster *c, hash_secret *out)
{
    mutex_lock(&c->lock);
    bool is_known = c->has_secret;
    *out = c->secret;
    mutex_unlock(&c->lock);
    return is_known;
}
