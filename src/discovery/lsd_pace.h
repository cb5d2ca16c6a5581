/* When local discovery names one torrent, and how many of its peers it believes. No I/O.
 *
 * A torrent is named at once, again after two seconds in case that was lost, and then every five
 * minutes, or every minute while it is starved. Once a minute, it also answers a neighbour who
 * names it, so that a newcomer need not wait for our turn. */
#pragma once

#include "base/clock.h"

#include <stdbool.h>

enum {
    LSD_PEERS_PER_MINUTE = 64
};

/* All zeros is a new torrent. */
typedef struct {
    bool starved;
    bool owes_answer;
    unsigned sent; /* counted up to 2 */
    msec sent_at;
    msec minute_ends_at;
    unsigned heard; /* in that minute */
} lsd_pace;

msec lsd_pace_due(const lsd_pace *p);
void lsd_pace_note_sent(lsd_pace *p, msec now);

/* A neighbour named the torrent. Returns whether to take its address. */
bool lsd_pace_note_heard(lsd_pace *p, msec now);
