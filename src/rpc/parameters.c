#include "rpc/parameters.h"

#include "base/error.h"

#include <limits.h>
#include <stdint.h>
#include <string.h>

typedef bool value_test(const json_t *value);

static bool is_up_to(const json_t *value, json_int_t max)
{
    return json_is_integer(value) && json_integer_value(value) >= 0 &&
           json_integer_value(value) <= max;
}

static bool is_list_of(const json_t *value, value_test *passes)
{
    for (size_t i = 0; i < json_array_size(value); i++) {
        if (!passes(json_array_get(value, i)))
            return false;
    }
    return json_is_array(value);
}

static bool is_flag(const json_t *value)
{
    return json_is_boolean(value) || is_up_to(value, 1);
}

static bool is_count(const json_t *value)
{
    return is_up_to(value, INT32_MAX);
}

static bool is_mode(const json_t *value)
{
    return is_up_to(value, 2);
}

static bool is_ratio(const json_t *value)
{
    return json_is_number(value) && json_number_value(value) >= 0 &&
           json_number_value(value) <= INT32_MAX;
}

static bool is_text(const json_t *value)
{
    return json_is_string(value);
}

static bool is_path(const json_t *value)
{
    return is_text(value) && *json_string_value(value) == '/' &&
           json_string_length(value) < PATH_MAX;
}

static bool is_texts(const json_t *value)
{
    return is_list_of(value, is_text);
}

static bool is_indexes(const json_t *value)
{
    return is_list_of(value, is_count);
}

static bool is_id(const json_t *value)
{
    return json_is_integer(value) || is_text(value);
}

static bool is_ids(const json_t *value)
{
    return is_id(value) || is_list_of(value, is_id);
}

static bool is_off(const json_t *value)
{
    return json_is_false(value) || is_up_to(value, 0) ||
           (is_text(value) && json_string_length(value) == 0) ||
           (json_is_array(value) && json_array_size(value) == 0);
}

static bool is_on(const json_t *value)
{
    return json_is_true(value) || json_integer_value(value) == 1;
}

static const struct {
    value_test *passes;
    const char *complaint;
} KINDS[] = {
    [PARAMETER_FLAG] = {is_flag, "must be true or false"},
    [PARAMETER_COUNT] = {is_count, "must be a whole number from 0 to 2147483647"},
    [PARAMETER_MODE] = {is_mode, "must be 0, 1 or 2"},
    [PARAMETER_RATIO] = {is_ratio, "must be a number from 0 to 2147483647"},
    [PARAMETER_TEXT] = {is_text, "must be a string"},
    [PARAMETER_PATH] = {is_path, "must be an absolute path"},
    [PARAMETER_TEXTS] = {is_texts, "must be a list of strings"},
    [PARAMETER_INDEXES] = {is_indexes, "must be a list of file numbers, from 0"},
    [PARAMETER_IDS] = {is_ids, "must be a number, a hash, a list of those, or \"recently-active\""},
    [PARAMETER_ONLY_OFF] = {is_off, "is not supported"},
    [PARAMETER_ONLY_ON] = {is_on, "cannot be turned off"},
};

static bt_status check(const char *name, const json_t *value, const parameter *row, bt_error *error)
{
    while (row->name && strcmp(row->name, name) != 0)
        row++;
    if (row->name && KINDS[row->kind].passes(value))
        return BT_OK;
    return error_set(error, BT_INVALID, "\"%.80s\" %s; nothing was changed", name,
                     row->name ? KINDS[row->kind].complaint : "is not supported");
}

bt_status parameters_check(json_t *arguments, const parameter *table, bt_error *error)
{
    const char *name;
    json_t *value;
    void *next;
    json_object_foreach_safe(arguments, next, name, value)
    {
        /* Without its ids, a call would be about every torrent. */
        if (json_is_null(value) && strcmp(name, "ids") != 0)
            json_object_del(arguments, name);
        else if (check(name, value, table, error) != BT_OK)
            return BT_INVALID;
    }
    return BT_OK;
}

bool parameters_flag(const json_t *arguments, const char *name, bool fallback)
{
    const json_t *value = json_object_get(arguments, name);
    return value ? is_on(value) : fallback;
}

double parameters_number(const json_t *arguments, const char *name, double fallback)
{
    const json_t *value = json_object_get(arguments, name);
    return value ? json_number_value(value) : fallback;
}

const char *parameters_text(const json_t *arguments, const char *name)
{
    return json_string_value(json_object_get(arguments, name));
}
