#include "options/suggestion.h"

#include <stdbool.h>
#include <string.h>
#include <sys/param.h>

enum {
    WORD_LENGTH_MAX = 32,
    PART_LENGTH_MIN = 3,
    /* A part of a word ranks below a slip of one key, and above anything worse. */
    EDIT_DISTANCE = 2,
    PART_DISTANCE = 3,
};

/* Insertions, deletions, changes and swaps of neighbours. */
static size_t count_edits(const char *a, size_t a_length, const char *b, size_t b_length)
{
    size_t edits[WORD_LENGTH_MAX + 1][WORD_LENGTH_MAX + 1] = {0};
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                edits[i][j] = i + j;
                continue;
            }
            size_t fewest = MIN(edits[i - 1][j], edits[i][j - 1]) + 1;
            fewest = MIN(fewest, edits[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                fewest = MIN(fewest, edits[i - 2][j - 2] + 1);
            edits[i][j] = fewest;
        }
    }
    return edits[a_length][b_length];
}

void suggestion_consider(suggestion *s, const char *candidate)
{
    size_t length = strlen(s->typed);
    if (length > WORD_LENGTH_MAX || strlen(candidate) > WORD_LENGTH_MAX)
        return;
    size_t edits = count_edits(s->typed, length, candidate, strlen(candidate));
    bool is_part = length >= PART_LENGTH_MIN && strstr(candidate, s->typed);
    if (!is_part && edits > MAX(length / 3, 1))
        return;
    size_t distance = is_part ? MIN(edits * EDIT_DISTANCE, PART_DISTANCE) : edits * EDIT_DISTANCE;
    if (!s->best || distance < s->distance) {
        s->best = candidate;
        s->distance = distance;
    }
}
