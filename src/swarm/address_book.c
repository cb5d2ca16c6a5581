#include "swarm/address_book.h"

#include "base/memory.h"
#include "base/random.h"

#define REDIAL_FIRST_MS ((msec)500)
#define REDIAL_MAX_MS (10 * MINUTE_MS)
#define REDIAL_GIVEN_MAX_MS (15 * SECOND_MS)
#define SETBACKS_MAX 16

typedef struct {
    endpoint address;
    msec due;
    uint16_t users;
    uint8_t setbacks; /* visits in a row that brought nothing */
    bool given, is_seed, forbidden, needs_fallback;
} entry;

struct address_book {
    entry *entries;
    size_t count, capacity;
    rng random;
};

address_book *address_book_new(uint64_t seed)
{
    address_book *book = memory_new(1, sizeof *book);
    book->random = (rng){seed};
    return book;
}

void address_book_free(address_book *book)
{
    free(book->entries);
    free(book);
}

static entry *find(address_book *book, const endpoint *address)
{
    for (size_t i = 0; i < book->count; i++)
        if (endpoint_equal(&book->entries[i].address, address))
            return &book->entries[i];
    return NULL;
}

static entry *find_most_failed(address_book *book)
{
    entry *worst = NULL;
    for (entry *e = book->entries; e < book->entries + book->count; e++)
        if (!e->given && e->users == 0 && e->setbacks > (worst ? worst->setbacks : 0))
            worst = e;
    return worst;
}

static entry *find_or_add(address_book *book, const endpoint *address, bool given)
{
    entry *e = find(book, address);
    if (e)
        return e;
    if (book->count < ADDRESS_BOOK_MAX || given) {
        book->entries = memory_grow(book->entries, &book->capacity, book->count + 1, sizeof *e);
        e = &book->entries[book->count++];
    } else {
        e = find_most_failed(book);
    }
    if (e)
        *e = (entry){.address = *address};
    return e;
}

void address_book_add(address_book *book, const endpoint *address, bool given)
{
    entry *e = find_or_add(book, address, given);
    if (e && given && !e->given) {
        e->given = true;
        e->due = 0;
        e->setbacks = 0;
    }
}

void address_book_forget(address_book *book)
{
    size_t kept = 0;
    for (size_t i = 0; i < book->count; i++) {
        const entry *e = &book->entries[i];
        if (e->given || e->forbidden)
            book->entries[kept++] = *e;
    }
    book->count = kept;
}

bool address_book_take(address_book *book, bool skip_seeds, msec now, endpoint *out, dial_way *way,
                       msec *due)
{
    entry *best = NULL;
    for (size_t i = 0; i < book->count; i++) {
        entry *e = &book->entries[i];
        if (e->users > 0 || e->forbidden || (skip_seeds && e->is_seed))
            continue;
        if (e->due > now)
            *due = MIN(*due, e->due);
        else if (!best || (e->given != best->given ? e->given : e->setbacks < best->setbacks))
            best = e;
    }
    if (!best)
        return false;
    best->users++;
    *out = best->address;
    *way = best->needs_fallback ? DIAL_FALLBACK : DIAL_USUAL;
    return true;
}

void address_book_occupy(address_book *book, const endpoint *address)
{
    entry *e = find_or_add(book, address, false);
    if (e)
        e->users++;
}

void address_book_return(address_book *book, const endpoint *address, visit outcome, bool is_seed,
                         dial_way way, msec now)
{
    entry *e = find(book, address);
    if (!e)
        return;
    if (e->users > 0)
        e->users--;
    e->forbidden |= outcome == VISIT_FORBIDDEN;
    if (way != DIAL_NONE)
        e->needs_fallback = way == DIAL_FALLBACK;
    if (outcome != VISIT_FAILED)
        e->is_seed = is_seed;
    if (outcome == VISIT_TRADED)
        e->setbacks = 0;
    msec wait = MIN(REDIAL_FIRST_MS << e->setbacks, e->given ? REDIAL_GIVEN_MAX_MS : REDIAL_MAX_MS);
    /* The jitter keeps two peers that dropped each other from colliding again. */
    e->due = now + wait + rng_below(&book->random, (uint32_t)(wait / 4));
    if (outcome != VISIT_TRADED)
        e->setbacks = (uint8_t)MIN(e->setbacks + 1, SETBACKS_MAX);
}

size_t address_book_count(const address_book *book)
{
    size_t count = 0;
    for (size_t i = 0; i < book->count; i++)
        count += !book->entries[i].forbidden;
    return count;
}
