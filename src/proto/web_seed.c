#include "proto/web_seed.h"

#include "base/buffer.h"
#include "base/memory.h"
#include "base/text.h"

static void append_path(buffer *url, const char *path)
{
    while (*path) {
        size_t size = strcspn(path, "/");
        buffer_append_url_encoded(url, (span){(const uint8_t *)path, size});
        path += size;
        if (*path)
            buffer_append(url, path++, 1);
    }
}

char *web_seed_url(const char *base, bool has_folder, const bt_file *file)
{
    const char *path = file->original_path ? file->original_path : file->path;
    const char *query = base + strcspn(base, "?#");
    const char *scheme_end = strstr(base, "://");
    bool is_bare_host = scheme_end && strchrnul(scheme_end + 3, '/') >= query;
    bool ends_in_slash = query > base && query[-1] == '/';

    buffer url = buffer_make(strlen(base) + 3 * strlen(path) + 2);
    buffer_append(&url, base, (size_t)(query - base));
    if (has_folder || is_bare_host || ends_in_slash) {
        if (!ends_in_slash)
            buffer_append_text(&url, "/");
        append_path(&url, path);
    }
    buffer_append(&url, query, strcspn(query, "#"));
    char *text = memory_copy_text(buffer_text(&url));
    buffer_free(&url);
    return text;
}

static bool read_number(span *text, uint64_t *number)
{
    span digits = *text;
    *text = text_skip(*text, "0123456789");
    digits.size -= text->size;
    return text_to_number(digits, INT64_MAX, number);
}

bool web_seed_parse_range(span value, content_range *out)
{
    uint64_t last;
    value = text_skip(value, " \t");
    if (!text_take_word(&value, "bytes"))
        return false;
    /* Some servers echo the request's "bytes=". */
    value = text_skip(value, " =");
    if (!read_number(&value, &out->begin) || !text_take_word(&value, "-") ||
        !read_number(&value, &last) || !text_take_word(&value, "/"))
        return false;
    out->end = last + 1;
    out->file_size = WEB_SEED_SIZE_UNKNOWN;
    if (!text_take_word(&value, "*") && !read_number(&value, &out->file_size))
        return false;
    value = text_skip(value, " \t\r\n");
    return value.size == 0 && out->begin < out->end && out->end <= out->file_size;
}
