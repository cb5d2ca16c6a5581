#include "options/arguments.h"

#include "base/memory.h"
#include "options/line.h"
#include "options/suggestion.h"

#include <stdlib.h>
#include <string.h>

const option COMMON_OPTIONS[COMMON_OPTION_COUNT] = {
    [COMMON_HELP] = {.name = "help", .letter = 'h', .help = "show this help"},
    [COMMON_VERSION] = {.name = "version", .letter = 'V', .help = "show the version"},
};

static size_t row_count(const arguments *a)
{
    return a->syntax->option_count + COMMON_OPTION_COUNT;
}

static const option *row_at(const arguments *a, size_t row)
{
    size_t own = a->syntax->option_count;
    return row < own ? &a->syntax->options[row] : &COMMON_OPTIONS[row - own];
}

/* Returns row_count() if there is none. */
static size_t find_name(const arguments *a, const char *name)
{
    size_t row = 0;
    while (row < row_count(a) && !(row_at(a, row)->name && !strcmp(row_at(a, row)->name, name)))
        row++;
    return row;
}

__attribute__((format(printf, 2, 3))) static void complain(arguments *a, const char *format, ...)
{
    if (a->problem)
        return;
    va_list list;
    va_start(list, format);
    a->problem = line_format_list(format, list);
    va_end(list);
}

static void complain_unknown(arguments *a, const char *dashes, const char *name)
{
    suggestion nearest = {.typed = name};
    for (size_t row = 0; row < row_count(a); row++) {
        if (row_at(a, row)->name)
            suggestion_consider(&nearest, row_at(a, row)->name);
    }
    if (nearest.best)
        complain(a, "unknown option %s%s; did you mean --%s?", dashes, name, nearest.best);
    else
        complain(a, "unknown option %s%s", dashes, name);
}

static void append(option_value *value, const char *text)
{
    value->texts = memory_resize(value->texts, value->count + 1, sizeof text);
    value->texts[value->count++] = value->text = text;
}

/* `text` is NULL if the value is missing. */
static void store(arguments *a, size_t row, const char *text)
{
    const option *o = row_at(a, row);
    option_value *value = &a->values[row];
    char *expected = option_expectation(o);
    const char *dashes = o->name ? "--" : "";
    const char *name = o->name ? o->name : o->placeholder;
    if (o->secret)
        complain(a, "other users can read a command line; put \"%s = %s\" in the config file", name,
                 o->placeholder);
    else if (!text)
        complain(a, "%s%s needs a value: %s", dashes, name, o->placeholder);
    else if (!option_read(o, text, value))
        complain(a, "bad value \"%s\" for %s%s: expected %s", text, dashes, name, expected);
    else if (o->takes_bare && !o->repeats && value->count > 0)
        complain(a, "%s takes one %s, and \"%s\" is a second", a->syntax->name, o->placeholder,
                 text);
    free(expected);
    append(value, text);
}

/* Takes the next word as a value, unless it is a long option: then the value was forgotten. */
static const char *take_value(const arguments *a, char *const **next)
{
    const char *word = **next;
    if (!word || (strncmp(word, "--", 2) == 0 && find_name(a, word + 2) < row_count(a)))
        return NULL;
    ++*next;
    return word;
}

static void read_long(arguments *a, const char *word, char *const **next)
{
    const char *equals = strchr(word, '=');
    char *name = memory_copy(word, strcspn(word, "="));
    size_t row = find_name(a, name);
    if (row == row_count(a))
        complain_unknown(a, "--", name);
    else if (row_at(a, row)->kind != OPTION_FLAG)
        store(a, row, equals ? equals + 1 : take_value(a, next));
    else if (equals)
        complain(a, "--%s takes no value, but was given \"%s\"", name, equals + 1);
    else
        a->values[row].count++;
    free(name);
}

static void read_letters(arguments *a, const char *word, char *const **next)
{
    /* "-port 1" is a slip, and "-p ort" would be a baffling way to read it. */
    if (find_name(a, word) < row_count(a)) {
        complain_unknown(a, "-", word);
        return;
    }
    for (const char *letter = word; *letter; letter++) {
        size_t row = 0;
        while (row < row_count(a) && row_at(a, row)->letter != *letter)
            row++;
        if (row == row_count(a)) {
            complain_unknown(a, "-", word);
            return;
        }
        if (row_at(a, row)->kind != OPTION_FLAG) {
            store(a, row, letter[1] ? letter + 1 : take_value(a, next));
            return;
        }
        a->values[row].count++;
    }
}

static void read_bare(arguments *a, const char *word)
{
    if (!a->first_bare)
        a->first_bare = word;
    for (size_t row = 0; row < row_count(a); row++) {
        if (row_at(a, row)->takes_bare) {
            store(a, row, word);
            return;
        }
    }
    complain(a, "unexpected argument \"%s\"", word);
}

static void check_required(arguments *a)
{
    for (size_t row = 0; row < row_count(a); row++) {
        const option *o = row_at(a, row);
        if (!o->required || a->values[row].count > 0)
            continue;
        if (o->name)
            complain(a, "missing --%s %s: %s", o->name, o->placeholder, o->help);
        else
            complain(a, "missing %s: %s", o->placeholder, o->help);
    }
}

arguments arguments_read(const syntax *s, char *const *words)
{
    arguments a = {.syntax = s};
    a.values = memory_new(row_count(&a), sizeof *a.values);
    a.common = a.values + s->option_count;
    bool only_bare = false;
    while (*words) {
        const char *word = *words++;
        if (only_bare || word[0] != '-' || word[1] == '\0')
            read_bare(&a, word);
        else if (word[1] != '-')
            read_letters(&a, word + 1, &words);
        else if (word[2] != '\0')
            read_long(&a, word + 2, &words);
        else
            only_bare = true;
    }
    check_required(&a);
    return a;
}

void arguments_free(arguments *a)
{
    for (size_t row = 0; row < row_count(a); row++)
        free(a->values[row].texts);
    free(a->values);
    free(a->problem);
    for (size_t i = 0; i < a->kept_count; i++)
        free(a->kept[i]);
    free(a->kept);
}

void arguments_add(arguments *a, size_t row, char *text)
{
    a->kept = memory_resize(a->kept, a->kept_count + 1, sizeof text);
    a->kept[a->kept_count++] = text;
    option_read(row_at(a, row), text, &a->values[row]);
    append(&a->values[row], text);
}

size_t arguments_count(const arguments *a, const char *name)
{
    size_t row = find_name(a, name);
    return row < row_count(a) ? a->values[row].count : 0;
}

const char *arguments_text(const arguments *a, const char *name)
{
    size_t row = find_name(a, name);
    return row < row_count(a) ? a->values[row].text : NULL;
}
