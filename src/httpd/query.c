#include "httpd/query.h"

bool query_find(span query, const char *name, span *value)
{
    size_t length = strlen(name);
    for (size_t at = 0; at < query.size;) {
        const uint8_t *pair = query.data + at;
        const uint8_t *end = memchr(pair, '&', query.size - at);
        size_t size = end ? (size_t)(end - pair) : query.size - at;
        if (size > length && pair[length] == '=' && memcmp(pair, name, length) == 0) {
            *value = (span){pair + length + 1, size - length - 1};
            return true;
        }
        at += size + 1;
    }
    return false;
}

bool query_number(span query, const char *name, uint32_t max, uint32_t *number)
{
    span digits;
    if (!query_find(query, name, &digits))
        return true;
    uint64_t sum = 0;
    for (size_t i = 0; i < digits.size; i++) {
        unsigned digit = digits.data[i] - (unsigned)'0';
        sum = sum * 10 + digit;
        if (digit > 9 || sum > max)
            return false;
    }
    *number = (uint32_t)sum;
    return digits.size > 0;
}
