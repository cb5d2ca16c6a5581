#include "options/quantity.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
/* Exact in a double, and leaves room to add a clock's reading or multiply by a thousand. */
#define QUANTITY_MAX 0x1p52

typedef struct {
    const char *name;
    double scale;
} unit;

static const unit BYTE_UNITS[] = {
    {"", 1},        {"b", 1},        {"k", 0x1p10}, {"kb", 0x1p10}, {"kib", 0x1p10}, {"m", 0x1p20},
    {"mb", 0x1p20}, {"mib", 0x1p20}, {"g", 0x1p30}, {"gb", 0x1p30}, {"gib", 0x1p30}, {NULL, 0},
};

static const unit TIME_UNITS[] = {
    {"", 1e3}, {"ms", 1}, {"s", 1e3}, {"m", 60e3}, {"h", 3600e3}, {"d", 86400e3}, {NULL, 0},
};

/* Returns what follows the number, or NULL if there is no number. */
static const char *read_decimal(const char *text, double *out)
{
    const char *end = text + strspn(text, DIGITS);
    if (*end == '.' && strspn(end + 1, DIGITS) > 0)
        end += 1 + strspn(end + 1, DIGITS);
    char *read_to;
    *out = strtod(text, &read_to);
    return end > text && read_to == end && *out <= QUANTITY_MAX ? end : NULL;
}

static bool read_scaled(const char *text, size_t length, const unit *units, uint64_t *out)
{
    double value;
    const char *name = read_decimal(text, &value);
    if (!name)
        return false;
    size_t name_length = length - (size_t)(name - text);
    for (const unit *u = units; u->name; u++) {
        if (strlen(u->name) != name_length || strncasecmp(name, u->name, name_length) != 0)
            continue;
        value *= u->scale;
        /* Zero means "no limit", so nothing else may round to it. */
        if (value > QUANTITY_MAX || (value > 0 && value < 1))
            return false;
        *out = (uint64_t)round(value);
        return true;
    }
    return false;
}

bool quantity_whole(const char *text, uint64_t *out)
{
    if (!*text || text[strspn(text, DIGITS)])
        return false;
    errno = 0;
    *out = strtoull(text, NULL, 10);
    return errno == 0;
}

bool quantity_decimal(const char *text, double *out)
{
    const char *end = read_decimal(text, out);
    return end && !*end;
}

bool quantity_bytes(const char *text, uint64_t *bytes)
{
    return read_scaled(text, strlen(text), BYTE_UNITS, bytes);
}

bool quantity_rate(const char *text, uint64_t *bytes_per_second)
{
    size_t length = strlen(text);
    if (length > 2 && strcmp(text + length - 2, "/s") == 0)
        length -= 2;
    return read_scaled(text, length, BYTE_UNITS, bytes_per_second);
}

bool quantity_duration(const char *text, uint64_t *milliseconds)
{
    return read_scaled(text, strlen(text), TIME_UNITS, milliseconds);
}
