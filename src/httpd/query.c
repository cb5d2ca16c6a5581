#include "httpd/query.h"

#include "base/text.h"

bool query_find(span query, const char *name, span *value)
{
    while (query.size > 0) {
        span rest = text_take_until(&query, '&');
        bool has_value = rest.size > strlen(name);
        if (span_is(text_take_until(&rest, '='), name) && has_value) {
            *value = rest;
            return true;
        }
    }
    return false;
}

bool query_number(span query, const char *name, uint32_t max, uint32_t *number)
{
    span digits;
    if (!query_find(query, name, &digits))
        return true;
    uint64_t value;
    if (!text_to_number(digits, max, &value))
        return false;
    *number = (uint32_t)value;
    return true;
}
