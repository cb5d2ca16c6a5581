/* Hides a private tracker's passkey, wherever in the URL it stands. */
#include "base/buffer.h"
#include "base/text.h"

#include <ctype.h>

enum {
    URL_BYTES_MAX = 8192,
    /* Path parts this long are secrets; shorter ones only if they mix in a digit. */
    SECRET_LENGTH = 16,
    SECRET_WITH_DIGITS_LENGTH = 6,
};

static bool looks_secret(const char *part, size_t length)
{
    bool has_digit = false;
    for (size_t i = 0; i < length; i++)
        has_digit |= isdigit((unsigned char)part[i]) != 0;
    return length >= (has_digit ? SECRET_WITH_DIGITS_LENGTH : SECRET_LENGTH);
}

static const char *copy_authority(buffer *out, const char *url)
{
    const char *scheme_end = strstr(url, "://");
    const char *host = scheme_end ? scheme_end + 3 : url;
    const char *end = host + strcspn(host, "/?");
    buffer_append(out, url, (size_t)(host - url));
    const char *at_sign = memrchr(host, '@', (size_t)(end - host));
    if (at_sign) {
        buffer_append_text(out, "***");
        host = at_sign;
    }
    buffer_append(out, host, (size_t)(end - host));
    return end;
}

static const char *copy_path(buffer *out, const char *path)
{
    while (*path == '/') {
        size_t length = strcspn(path + 1, "/?");
        if (looks_secret(path + 1, length))
            buffer_append_text(out, "/***");
        else
            buffer_append(out, path, length + 1);
        path += length + 1;
    }
    return path;
}

static void copy_query(buffer *out, const char *query)
{
    while (*query) {
        size_t length = strcspn(query + 1, "&") + 1;
        const char *equals = memchr(query, '=', length);
        buffer_append(out, query, equals ? (size_t)(equals - query) + 1 : 1);
        if (length > 1)
            buffer_append_text(out, "***");
        query += length;
    }
}

char *bt_text_masked_url(char *out, size_t size, const char *url)
{
    buffer masked = buffer_make(URL_BYTES_MAX);
    copy_query(&masked, copy_path(&masked, copy_authority(&masked, url)));
    text_printable(out, size, buffer_span(&masked));
    buffer_free(&masked);
    return out;
}
