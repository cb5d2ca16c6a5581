#include "options/config.h"

#include "base/error.h"
#include "base/memory.h"
#include "options/suggestion.h"
#include "options/text_file.h"

#include <ctype.h>
#include <strings.h>

typedef enum {
    ROW_UNSEEN,
    ROW_IN_FILE,
    ROW_ON_COMMAND_LINE,
} row_origin;

typedef struct {
    arguments *arguments;
    const char *path;
    row_origin *origins; /* one for each option */
} reading;

/* Each "no" stands before its "yes". */
static const char *const ANSWERS[] = {"no", "yes", "false", "true", "off", "on", "0", "1"};

static char *normal_key(char *key)
{
    key = text_file_trim(key);
    key += strspn(key, "-");
    for (char *at = key; *at; at++)
        *at = (char)(*at == '_' ? '-' : tolower((unsigned char)*at));
    return key;
}

static bt_status find_row(const syntax *s, const char *key, size_t *row, bt_error *error)
{
    suggestion nearest = {.typed = key};
    for (*row = 0; *row < s->option_count; ++*row) {
        const option *o = &s->options[*row];
        if (!o->name)
            continue;
        if (strcmp(o->name, key) != 0)
            suggestion_consider(&nearest, o->name);
        else if (o->not_in_file)
            return error_set(error, BT_INVALID, "--%s belongs on the command line", key);
        else
            return BT_OK;
    }
    if (nearest.best)
        return error_set(error, BT_INVALID, "unknown key \"%s\"; did you mean \"%s\"?", key,
                         nearest.best);
    return error_set(error, BT_INVALID, "unknown key \"%s\"; the keys are the long options", key);
}

static bt_status set_flag(reading *r, size_t row, const char *text, bt_error *error)
{
    for (size_t i = 0; i < COUNT_OF(ANSWERS); i++) {
        if (strcasecmp(text, ANSWERS[i]) != 0)
            continue;
        if (r->origins[row] == ROW_IN_FILE)
            r->arguments->values[row].count = i % 2;
        return BT_OK;
    }
    return error_set(error, BT_INVALID, "bad value \"%s\" for %s: expected yes or no", text,
                     r->arguments->syntax->options[row].name);
}

static bt_status set_value(reading *r, size_t row, const char *text, bt_error *error)
{
    const option *o = &r->arguments->syntax->options[row];
    if (!option_read(o, text, &(option_value){0})) {
        char *expected = option_expectation(o);
        error_set(error, BT_INVALID, "bad value \"%s\" for %s: expected %s",
                  o->secret && *text ? "***" : text, o->name, expected);
        free(expected);
        return BT_INVALID;
    }
    if (r->origins[row] == ROW_IN_FILE)
        arguments_add(r->arguments, row,
                      o->kind == OPTION_PATH ? text_file_resolve(r->path, text)
                                             : memory_copy_text(text));
    return BT_OK;
}

static bt_status read_line(void *context, char *line, bt_error *error)
{
    reading *r = context;
    char *divider = line + strcspn(line, "=#");
    char *rest = *divider == '=' ? divider + 1 : NULL;
    *divider = '\0';
    const char *key = normal_key(line);
    /* Not quoted, as it may hold a secret. */
    if (!*key || strpbrk(key, " \t:"))
        return error_set(error, BT_INVALID, "expected \"key = value\"");
    size_t row;
    if (find_row(r->arguments->syntax, key, &row, error) != BT_OK)
        return BT_INVALID;
    const option *o = &r->arguments->syntax->options[row];
    if (!rest && o->kind != OPTION_FLAG)
        return error_set(error, BT_INVALID, "expected \"%s = %s\"", key, o->placeholder);
    const char *text = rest ? text_file_value(rest, error) : "yes";
    if (!text)
        return BT_INVALID;
    if (r->origins[row] == ROW_IN_FILE && !o->repeats)
        return error_set(error, BT_INVALID, "%s is set twice; remove one of the lines", key);
    if (r->origins[row] == ROW_UNSEEN)
        r->origins[row] = r->arguments->values[row].count ? ROW_ON_COMMAND_LINE : ROW_IN_FILE;
    return (o->kind == OPTION_FLAG ? set_flag : set_value)(r, row, text, error);
}

static reading begin_reading(arguments *a, const char *path)
{
    return (reading){a, path, memory_new(a->syntax->option_count, sizeof(row_origin))};
}

bt_status config_read(arguments *a, const char *path, bt_error *error)
{
    reading r = begin_reading(a, path);
    bt_status status = text_file_read(path, read_line, &r, error);
    free(r.origins);
    return status;
}

bt_status config_parse(arguments *a, span bytes, const char *path, bt_error *error)
{
    reading r = begin_reading(a, path);
    bt_status status = text_file_parse(bytes, path, read_line, &r, error);
    free(r.origins);
    return status;
}
