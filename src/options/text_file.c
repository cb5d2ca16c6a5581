#include "options/text_file.h"

#include "base/buffer.h"
#include "base/error.h"
#include "base/memory.h"

#include <iconv.h>
#include <stdio.h>

enum {
    FILE_MIB_MAX = 128,
    CHUNK_SIZE = 16384,
};

/* With the no-break, zero-width and ideographic spaces, the byte-order mark and DOS's end mark. */
static const char *const SPACES[] = {
    " ", "\t", "\f", "\v", "\x1a", "\u00a0", "\u200b", "\u202f", "\u3000", "\ufeff",
};

static const char *const QUOTES[][2] = {
    {"\"", "\""},
    {"'", "'"},
    {"\u201c", "\u201d"},
    {"\u2018", "\u2019"},
};

static const struct {
    const char *encoding;
    const char *mark;
    size_t size;
} MARKS[] = {
    {"UTF-32LE", "\xff\xfe\0\0", 4},
    {"UTF-32BE", "\0\0\xfe\xff", 4},
    {"UTF-16LE", "\xff\xfe", 2},
    {"UTF-16BE", "\xfe\xff", 2},
};

static bool begins_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static size_t space_before(const char *start, const char *end)
{
    for (size_t i = 0; i < COUNT_OF(SPACES); i++) {
        size_t size = strlen(SPACES[i]);
        if ((size_t)(end - start) >= size && begins_with(end - size, SPACES[i]))
            return size;
    }
    return 0;
}

static size_t space_at(const char *text)
{
    for (size_t i = 0; i < COUNT_OF(SPACES); i++) {
        if (begins_with(text, SPACES[i]))
            return strlen(SPACES[i]);
    }
    return 0;
}

char *text_file_trim(char *text)
{
    while (space_at(text))
        text += space_at(text);
    char *end = text + strlen(text);
    while (space_before(text, end))
        end -= space_before(text, end);
    *end = '\0';
    return text;
}

static char *unquote(char *inside, const char *closing, bt_error *error)
{
    char *end = strstr(inside, closing);
    if (!end) {
        error_set(error, BT_INVALID, "the closing %s is missing", closing);
        return NULL;
    }
    const char *rest = text_file_trim(end + strlen(closing));
    if (*rest && *rest != '#') {
        error_set(error, BT_INVALID, "there is text after the closing %s", closing);
        return NULL;
    }
    *end = '\0';
    return inside;
}

char *text_file_value(char *text, bt_error *error)
{
    char *start = text_file_trim(text);
    for (size_t i = 0; i < COUNT_OF(QUOTES); i++) {
        if (begins_with(start, QUOTES[i][0]))
            return unquote(start + strlen(QUOTES[i][0]), QUOTES[i][1], error);
    }
    char *comment = strchr(start, '#');
    while (comment && !space_before(text, comment))
        comment = strchr(comment + 1, '#');
    if (comment)
        *comment = '\0';
    return text_file_trim(start);
}

char *text_file_resolve(const char *origin, const char *path)
{
    const char *home = getenv("HOME");
    if (home && begins_with(path, "~/"))
        return memory_format("%s%s", home, path + 1);
    const char *slash = strrchr(origin, '/');
    if (path[0] == '/' || !slash)
        return memory_copy_text(path);
    return memory_format("%.*s/%s", (int)(slash - origin), origin, path);
}

/* NULL for text in single bytes. Without a mark, the zeros that ASCII leaves tell the order. */
static const char *wide_encoding(span bytes)
{
    for (size_t i = 0; i < COUNT_OF(MARKS); i++) {
        if (bytes.size >= MARKS[i].size && memcmp(bytes.data, MARKS[i].mark, MARKS[i].size) == 0)
            return MARKS[i].encoding;
    }
    size_t zeros[4] = {0};
    for (size_t i = 0; i < bytes.size; i++)
        zeros[i % 4] += bytes.data[i] == 0;
    size_t even = zeros[0] + zeros[2];
    size_t odd = zeros[1] + zeros[3];
    if (even + odd <= bytes.size / 8)
        return NULL;
    if (even + odd > bytes.size / 2 && MAX(zeros[0], zeros[3]) == bytes.size / 4 &&
        MIN(even, odd) > bytes.size / 8)
        return odd > even ? "UTF-32LE" : "UTF-32BE";
    return odd > even ? "UTF-16LE" : "UTF-16BE";
}

/* Returns a string for the caller to free, or NULL if the bytes are not text. */
static char *decode(span bytes)
{
    const char *encoding = wide_encoding(bytes);
    if (!encoding)
        return memchr(bytes.data, 0, bytes.size) ? NULL : memory_copy(bytes.data, bytes.size);
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return NULL;
    size_t room = bytes.size / 2 * 3;
    char *text = memory_new(room + 1, 1);
    char *in = (char *)bytes.data;
    char *out = text;
    bool whole = iconv(converter, &in, &bytes.size, &out, &room) == 0;
    iconv_close(converter);
    if (whole && text + strlen(text) == out)
        return text;
    free(text);
    return NULL;
}

bt_status text_file_parse(span bytes, const char *path, text_file_visitor *visit, void *context,
                          bt_error *error)
{
    if (bytes.size == 0)
        return BT_OK;
    char *text = decode(bytes);
    if (!text)
        return error_set(error, BT_INVALID,
                         "\"%s\" is not plain text, or mixes encodings; save it as UTF-8", path);
    bt_status status = BT_OK;
    char *next = text;
    for (size_t number = 1; *next && status == BT_OK; number++) {
        char *line = next;
        char *end = line + strcspn(line, "\r\n");
        next = end + (begins_with(end, "\r\n") ? 2 : *end != '\0');
        *end = '\0';
        line = text_file_trim(line);
        if (!*line || *line == '#' || *line == ';')
            continue;
        bt_error cause;
        status = visit(context, line, &cause);
        if (status != BT_OK)
            error_set(error, status, "\"%s\", line %zu: %s", path, number, cause.message);
    }
    free(text);
    return status;
}

bt_status text_file_read(const char *path, text_file_visitor *visit, void *context, bt_error *error)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return error_set(error, BT_INVALID, "cannot read \"%s\": %m", path);
    buffer contents = buffer_make(FILE_MIB_MAX * MIB);
    uint8_t chunk[CHUNK_SIZE];
    while (!feof(file) && !ferror(file) && !contents.overflowed)
        buffer_append(&contents, chunk, fread(chunk, 1, sizeof chunk, file));
    bt_status status;
    if (ferror(file))
        status = error_set(error, BT_INVALID, "cannot read \"%s\": %m", path);
    else if (contents.overflowed)
        status = error_set(error, BT_INVALID, "\"%s\" is over the limit of %d MiB for a text file",
                           path, FILE_MIB_MAX);
    else
        status = text_file_parse(buffer_span(&contents), path, visit, context, error);
    fclose(file);
    buffer_free(&contents);
    return status;
}
