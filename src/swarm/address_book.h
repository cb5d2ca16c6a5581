/* The addresses that one torrent may dial, and when. Not locked: its swarm's lock guards it. */
#pragma once

#include "base/clock.h"
#include "proto/endpoint.h"

enum {
    ADDRESS_BOOK_MAX = 2000
};

typedef struct address_book address_book;

address_book *address_book_new(uint64_t seed);
void address_book_free(address_book *book);

/* An address that the user `gave` is never forgotten, and is tried more often. In a full book a
 * new address replaces one that has failed, or is dropped. */
void address_book_add(address_book *book, const endpoint *address, bool given);

/* Forgets all but the given and the forbidden addresses, even those in use. */
void address_book_forget(address_book *book);

/* An encryption policy may have two ways to dial. The book remembers which to try first. */
typedef enum {
    DIAL_NONE, /* the peer called us */
    DIAL_USUAL,
    DIAL_FALLBACK,
} dial_way;

/* Takes the best address that is due, and marks it in use. If there is none, lowers `*due`. */
bool address_book_take(address_book *book, bool skip_seeds, msec now, endpoint *out, dial_way *way,
                       msec *due);

/* Marks in use the address that a connected peer listens on, adding it if need be. */
void address_book_occupy(address_book *book, const endpoint *address);

typedef enum {
    VISIT_FAILED, /* no handshake */
    VISIT_FRUITLESS,
    VISIT_TRADED,
    VISIT_FORBIDDEN, /* ourselves, or banned: never again */
} visit;

/* Ends a take or an occupy. The next take gives `way`, unless that is DIAL_NONE. */
void address_book_return(address_book *book, const endpoint *address, visit outcome, bool is_seed,
                         dial_way way, msec now);

/* Ourselves and banned peers are left out. */
size_t address_book_count(const address_book *book);
