/* Random steps on a picker, and on a plain model of its rule that sees only the picker's answers.
 */
#include "base/memory.h"
#include "support/require.h"
#include "support/suite.h"
#include "swarm/picker_audit.h"

enum {
    PEERS = 6,
    PIECES_MAX = 20,
    BLOCKS_MAX = 5 * PIECES_MAX,
    CLAIM_MAX = 12,
    ONLY_MAX = 3,
    GAMES = 150,
    STEPS = 600,
    FINISH_STEPS_MAX = 20000,
};

typedef enum {
    FREE,
    HELD,
    WRITING,
    STORED,
} stage;

typedef struct {
    picker_peer *seat;
    uint32_t sender;
    atomic_bool attention;
    bitfield has, told;
    bool asked[BLOCKS_MAX];
    bool revoked[BLOCKS_MAX]; /* and not yet read */
    bool waiting;             /* came up short, and sleeps */
    picker_wish wish;
    uint32_t only[ONLY_MAX];
} actor;

typedef struct {
    block block;
    stage stage;
    actor *holder;
    uint32_t sender;
} cell;

typedef struct {
    rng random;
    msec now;
    picker *picker;
    bitfield have;
    bool whole[PIECES_MAX], failed[PIECES_MAX], touched[PIECES_MAX];
    uint8_t priorities[PIECES_MAX];
    cell cells[BLOCKS_MAX];
    size_t cell_count;
    actor actors[PEERS];
    uint32_t last_sender;
    size_t takeovers, late_copies;
} model;

static uint32_t roll(model *m, size_t bound)
{
    return rng_below(&m->random, (uint32_t)bound);
}

static size_t find_cell(const model *m, block b)
{
    size_t i = 0;
    while (i < m->cell_count && !block_equal(m->cells[i].block, b))
        i++;
    REQUIRE(i < m->cell_count);
    return i;
}

static void move(cell *c, stage to, actor *holder)
{
    c->stage = to;
    c->holder = holder;
}

static bool may_ask_for(const actor *a, uint32_t piece)
{
    bool listed = !a->wish.only;
    for (size_t i = 0; i < a->wish.only_count; i++)
        listed |= a->only[i] == piece;
    return listed && bitfield_get(&a->has, piece);
}

static bool is_wanted(const model *m, uint32_t piece)
{
    return m->priorities[piece] != BT_PRIORITY_SKIP && !bitfield_get(&m->have, piece);
}

static bool sees_free_block(const model *m, const actor *a, bool of_failed_piece)
{
    for (const cell *c = m->cells; c < m->cells + m->cell_count; c++)
        if (c->stage == FREE && is_wanted(m, c->block.piece) && may_ask_for(a, c->block.piece) &&
            m->failed[c->block.piece] == of_failed_piece)
            return true;
    return false;
}

static bool has_unread_revocation(const actor *a)
{
    return memchr(a->revoked, true, sizeof a->revoked) != NULL;
}

static void revoke_from_holder(model *m, size_t i)
{
    actor *loser = m->cells[i].holder;
    REQUIRE(loser->attention);
    loser->revoked[i] = true;
}

static void join(model *m, actor *a)
{
    *a = (actor){.sender = ++m->last_sender, .has = bitfield_make(m->have.size)};
    a->seat = picker_join(m->picker, a->sender, &a->attention, &a->told);
}

static void leave(model *m, actor *a)
{
    picker_leave(m->picker, a->seat);
    for (cell *c = m->cells; c < m->cells + m->cell_count; c++)
        if (c->holder == a)
            move(c, FREE, NULL);
    bitfield_free(&a->has);
    bitfield_free(&a->told);
    a->seat = NULL;
}

static void send_have(model *m, actor *a)
{
    uint32_t piece = roll(m, m->have.size);
    bool is_new = bitfield_put(&a->has, piece, true);
    REQUIRE(picker_peer_has(m->picker, a->seat, piece) == is_new);
    a->waiting = false;
}

static void show_pieces(model *m, actor *a, bool all)
{
    bitfield pieces = bitfield_make(m->have.size);
    for (uint32_t piece = 0; piece < pieces.size; piece++) {
        if (all || roll(m, 2)) {
            bitfield_put(&pieces, piece, true);
            bitfield_put(&a->has, piece, true);
        }
    }
    picker_peer_has_these(m->picker, a->seat, &pieces);
    bitfield_free(&pieces);
    a->waiting = false;
}

static void send_bitfield(model *m, actor *a)
{
    show_pieces(m, a, roll(m, 3) == 0);
}

static void read_news(model *m, actor *a)
{
    a->waiting &= !atomic_exchange(&a->attention, false);
    picker_news news;
    picker_read_news(m->picker, a->seat, true, &news);
    for (size_t i = 0; i < news.revoked_count; i++) {
        bool *revoked = &a->revoked[find_cell(m, news.revoked[i])];
        REQUIRE(*revoked);
        *revoked = false;
    }
    for (size_t i = 0; i < news.gained_count; i++)
        REQUIRE(bitfield_put(&a->told, news.gained[i], true));
    bool interesting = false;
    for (uint32_t piece = 0; piece < m->have.size; piece++) {
        REQUIRE(bitfield_get(&a->told, piece) == bitfield_get(&m->have, piece));
        interesting |= bitfield_get(&a->has, piece) && is_wanted(m, piece);
    }
    REQUIRE(!has_unread_revocation(a) && !news.more);
    REQUIRE(news.interesting == interesting && news.its_pieces == a->has.count);
}

/* Only a piece that no peer was ever asked for is sure not to be begun. */
static void prioritize(model *m, bool may_skip)
{
    for (uint32_t piece = 0; piece < m->have.size; piece++) {
        bool skips = may_skip && !m->touched[piece] && roll(m, 3) == 0;
        m->priorities[piece] = skips ? BT_PRIORITY_SKIP : BT_PRIORITY_LOW + roll(m, 3);
    }
    picker_prioritize(m->picker, m->priorities);
}

static void require_none_more_pressing(const model *m, const actor *a, uint32_t chosen)
{
    for (uint32_t piece = 0; piece < m->have.size; piece++)
        REQUIRE(m->touched[piece] || !is_wanted(m, piece) || !may_ask_for(a, piece) ||
                m->priorities[piece] <= m->priorities[chosen]);
}

static void claim_from(model *m, actor *a, size_t only_count)
{
    a->wish = (picker_wish){.max = 1 + roll(m, CLAIM_MAX),
                            .only = only_count ? a->only : NULL,
                            .only_count = only_count};
    block blocks[CLAIM_MAX];
    size_t count = picker_claim(m->picker, a->seat, &a->wish, m->now, blocks);
    REQUIRE(count <= (has_unread_revocation(a) ? 0 : a->wish.max));
    REQUIRE(a->wish.retry_at > m->now);
    for (size_t i = 0; i < count; i++) {
        size_t at = find_cell(m, blocks[i]);
        cell *c = &m->cells[at];
        REQUIRE(may_ask_for(a, c->block.piece) && c->stage <= HELD && c->holder != a);
        REQUIRE(is_wanted(m, c->block.piece));
        if (!only_count && !m->touched[c->block.piece])
            require_none_more_pressing(m, a, c->block.piece);
        m->touched[c->block.piece] = true;
        if (c->stage == HELD) {
            REQUIRE(!sees_free_block(m, a, false));
            revoke_from_holder(m, at);
            m->takeovers++;
        }
        move(c, HELD, a);
        a->asked[at] = true;
    }
    a->waiting = count < a->wish.max;
}

static void claim(model *m, actor *a)
{
    claim_from(m, a, 0);
}

static void claim_allowed_fast(model *m, actor *a)
{
    for (size_t i = 0; i < ONLY_MAX; i++)
        a->only[i] = roll(m, m->have.size);
    claim_from(m, a, 1 + roll(m, ONLY_MAX));
}

/* A block that the peer holds, or else one that it once held. `cell_count` if there is none. */
static size_t choose_cell(model *m, const actor *a, bool held)
{
    size_t start = roll(m, m->cell_count);
    for (size_t step = 0; step < m->cell_count; step++) {
        size_t i = (start + step) % m->cell_count;
        if (a->asked[i] && (m->cells[i].holder == a) == held)
            return i;
    }
    return m->cell_count;
}

static void release(model *m, actor *a)
{
    size_t i = choose_cell(m, a, roll(m, 4) > 0);
    if (i == m->cell_count)
        return;
    picker_release(m->picker, a->seat, &m->cells[i].block, 1, roll(m, 2), m->now);
    if (m->cells[i].holder == a)
        move(&m->cells[i], FREE, NULL);
    a->waiting = false;
}

static void deliver_cell(model *m, actor *a, size_t i)
{
    if (i == m->cell_count)
        return;
    cell *c = &m->cells[i];
    bool wanted;
    picker_deliver(m->picker, a->seat, &c->block, 1, m->now, &wanted);
    REQUIRE(wanted == (c->stage <= HELD));
    a->waiting = false;
    if (!wanted)
        return;
    m->late_copies += c->holder != a;
    if (c->holder && c->holder != a)
        revoke_from_holder(m, i);
    move(c, WRITING, NULL);
    c->sender = a->sender;
}

static void deliver(model *m, actor *a)
{
    deliver_cell(m, a, choose_cell(m, a, true));
}

static void deliver_late(model *m, actor *a)
{
    deliver_cell(m, a, choose_cell(m, a, false));
}

static void store(model *m, cell *c)
{
    c->stage = STORED;
    uint32_t piece = c->block.piece;
    m->whole[piece] = true;
    for (size_t i = 0; i < m->cell_count; i++)
        m->whole[piece] &= m->cells[i].block.piece != piece || m->cells[i].stage == STORED;
    uint32_t whole = piece;
    REQUIRE(picker_stored(m->picker, &c->block, 1, &whole) == m->whole[piece] && whole == piece);
}

static void settle(model *m, uint32_t piece, bool good)
{
    size_t count;
    uint32_t *senders = picker_senders(m->picker, piece, &count);
    cell *first = m->cells;
    while (first->block.piece != piece)
        first++;
    for (size_t i = 0; i < count; i++) {
        REQUIRE(first[i].block.piece == piece && first[i].sender == senders[i]);
        first[i].stage = good ? STORED : FREE;
    }
    free(senders);
    picker_settle(m->picker, &piece, &good, 1);
    m->whole[piece] = false;
    m->failed[piece] = !good;
    bitfield_put(&m->have, piece, good);
}

static void work_the_disk(model *m)
{
    for (cell *c = m->cells; c < m->cells + m->cell_count; c++)
        if (c->stage == WRITING && roll(m, 3) == 0)
            store(m, c);
    for (uint32_t piece = 0; piece < m->have.size; piece++)
        if (m->whole[piece] && roll(m, 3) == 0)
            settle(m, piece, roll(m, 3) > 0);
}

static void check(model *m)
{
    picker_audit(m->picker);
    uint64_t bytes = 0;
    uint64_t wanted_bytes = 0;
    uint64_t lacking_bytes = 0;
    uint32_t lacking_pieces = 0;
    for (const cell *c = m->cells; c < m->cells + m->cell_count; c++) {
        bytes += bitfield_get(&m->have, c->block.piece) ? c->block.length : 0;
        wanted_bytes += m->priorities[c->block.piece] != BT_PRIORITY_SKIP ? c->block.length : 0;
        lacking_bytes += is_wanted(m, c->block.piece) ? c->block.length : 0;
        lacking_pieces += is_wanted(m, c->block.piece) && c->block.begin == 0;
    }
    picker_progress progress = picker_read_progress(m->picker);
    REQUIRE(progress.bytes_done == bytes && progress.pieces_done == m->have.count);
    REQUIRE(progress.pieces_wanted == lacking_pieces && progress.bytes_wanted == wanted_bytes);
    REQUIRE(progress.bytes_wanted_done == wanted_bytes - lacking_bytes);
    for (const actor *a = m->actors; a < m->actors + PEERS; a++) {
        if (!a->seat || !a->waiting || a->attention)
            continue;
        REQUIRE(!sees_free_block(m, a, false) && !has_unread_revocation(a));
        REQUIRE(!sees_free_block(m, a, true) || a->wish.retry_at != NEVER);
    }
}

static void set_up(model *m, bt_strategy strategy)
{
    static const uint32_t PIECE_LENGTHS[] = {1, 1000, 16384, 16385, 40000, 65536, 81919};
    uint32_t length = PIECE_LENGTHS[roll(m, COUNT_OF(PIECE_LENGTHS))];
    m->have = bitfield_make(1 + roll(m, PIECES_MAX));
    uint64_t total = 0;
    for (uint32_t piece = 0; piece < m->have.size; piece++) {
        uint32_t size = piece + 1 < m->have.size ? length : 1 + roll(m, length);
        bool have = roll(m, 8) == 0;
        bitfield_put(&m->have, piece, have);
        for (uint32_t begin = 0; begin < size; begin += WIRE_BLOCK_SIZE)
            m->cells[m->cell_count++] =
                (cell){.block = {piece, begin, MIN(WIRE_BLOCK_SIZE, size - begin)},
                       .stage = have ? STORED : FREE};
        total += size;
    }
    m->picker = picker_new(total, length, &m->have, strategy, rng_next(&m->random));
    memset(m->priorities, BT_PRIORITY_NORMAL, sizeof m->priorities);
    if (roll(m, 2))
        prioritize(m, true);
}

static void play(model *m)
{
    static void (*const STEP_KINDS[])(model *, actor *) = {
        claim,   claim,   claim,        claim_allowed_fast, deliver,   deliver,   deliver,
        release, release, deliver_late, send_bitfield,      send_have, read_news, read_news,
    };
    for (int step = 0; step < STEPS; step++) {
        actor *a = &m->actors[roll(m, PEERS)];
        m->now += roll(m, 20) ? roll(m, 20) : roll(m, 3000);
        if (!a->seat)
            join(m, a);
        else if (roll(m, 30) == 0)
            leave(m, a);
        else if (roll(m, 40) == 0)
            prioritize(m, true);
        else
            STEP_KINDS[roll(m, COUNT_OF(STEP_KINDS))](m, a);
        check(m);
        work_the_disk(m);
        check(m);
    }
}

/* Half the peers fall silent for good. The rest act only when the picker gives them cause. */
static void finish(model *m)
{
    if (!m->actors[0].seat)
        join(m, &m->actors[0]);
    show_pieces(m, &m->actors[0], true);
    prioritize(m, false);
    for (int step = 0; !bitfield_is_full(&m->have); step++) {
        REQUIRE(step < FINISH_STEPS_MAX);
        m->now += 100;
        for (actor *a = m->actors; a < m->actors + PEERS / 2; a++) {
            if (!a->seat)
                continue;
            deliver(m, a);
            if (!a->waiting || a->attention || a->wish.retry_at <= m->now) {
                read_news(m, a);
                claim(m, a);
            }
        }
        work_the_disk(m);
        check(m);
    }
}

START_TEST(random_steps_keep_the_rule_lose_no_wakeup_and_complete)
{
    static const bt_strategy STRATEGIES[] = {BT_STRATEGY_RAREST, BT_STRATEGY_RANDOM,
                                             BT_STRATEGY_SEQUENTIAL};
    rng seeds = test_rng();
    size_t takeovers = 0;
    size_t late_copies = 0;
    for (int game = 0; game < GAMES; game++) {
        model m = {.random = {rng_next(&seeds)}, .now = 1};
        set_up(&m, STRATEGIES[_i]);
        play(&m);
        finish(&m);
        for (actor *a = m.actors; a < m.actors + PEERS; a++)
            if (a->seat)
                leave(&m, a);
        picker_free(m.picker);
        bitfield_free(&m.have);
        takeovers += m.takeovers;
        late_copies += m.late_copies;
    }
    ck_assert_uint_gt(takeovers, GAMES);
    ck_assert_uint_gt(late_copies, GAMES);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, random_steps_keep_the_rule_lose_no_wakeup_and_complete, 0, 3);
}
