#include "rpc/value.h"

#include "base/memory.h"
#include "base/text.h"

json_t *value_text(const char *bytes)
{
    size_t size = 4 * strlen(bytes ?: "") + 1;
    char *text = memory_resize(NULL, size, 1);
    json_t *string = json_string(bt_text_printable(text, size, bytes ?: ""));
    free(text);
    return string;
}

json_t *value_path(const char *bytes)
{
    return json_string(bytes) ?: value_text(bytes);
}

json_t *value_count(uint64_t count)
{
    return json_integer((json_int_t)MIN(count, INT64_MAX));
}

json_t *value_share(uint64_t part, uint64_t whole)
{
    return json_real(whole ? (double)MIN(part, whole) / (double)whole : 0);
}

json_t *value_object(const value_member *members, size_t count)
{
    json_t *object = json_object();
    for (size_t i = 0; i < count; i++)
        json_object_set_new_nocheck(object, members[i].name, members[i].value);
    return object;
}
