#include "proto/metainfo_urls.h"

#include "base/memory.h"
#include "base/text.h"

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

enum {
    /* Each is compared with all that were kept. */
    CANDIDATES_MAX = 4 * METAINFO_URLS_MAX,
    /* Within one tier, where there should be none. */
    NESTED_LISTS_MAX = 3,
};

typedef struct {
    metainfo_urls list;
    bool (*accepts)(const char *url);
    size_t candidates;
    uint32_t tier;
} collector;

static span trim(span text)
{
    while (text.size > 0 && text.data[0] <= ' ')
        text = (span){text.data + 1, text.size - 1};
    while (text.size > 0 && text.data[text.size - 1] <= ' ')
        text.size--;
    return text;
}

/* Writes spaces as %20. False if there are control characters, or if it gets too long. */
static bool clean(span text, buffer *url)
{
    for (size_t i = 0; i < text.size && !url->overflowed; i++) {
        if (text.data[i] < ' ' || text.data[i] == 0x7f)
            return false;
        if (text.data[i] == ' ')
            buffer_append_text(url, "%20");
        else
            buffer_append(url, &text.data[i], 1);
    }
    return !url->overflowed;
}

static bool has_scheme_and_host(const char *url)
{
    const char *rest = url + strspn(url, LETTERS "0123456789+-.");
    return strspn(url, LETTERS) > 0 && strncmp(rest, "://", 3) == 0 &&
           strcspn(rest + 3, "/?#:%") > 0;
}

static bool is_web_url(const char *url)
{
    return (text_is_http_url(url) || text_has_prefix(url, "ftp://")) && has_scheme_and_host(url);
}

static void keep_if_new(collector *c, const char *url)
{
    metainfo_urls *list = &c->list;
    c->candidates++;
    for (size_t i = 0; i < list->count; i++) {
        if (strcmp(list->urls[i], url) == 0)
            return;
    }
    size_t index = list->count++;
    list->urls = memory_resize(list->urls, list->count, sizeof *list->urls);
    list->trackers = memory_resize(list->trackers, list->count, sizeof *list->trackers);
    list->urls[index] = memory_copy_text(url);
    list->trackers[index] = (bt_tracker){list->urls[index], c->tier};
}

static bool is_full(const collector *c)
{
    return c->list.count == METAINFO_URLS_MAX || c->candidates == CANDIDATES_MAX;
}

static void collect_string(collector *c, span text)
{
    buffer url = buffer_make(METAINFO_URL_BYTES_MAX);
    if (clean(trim(text), &url) && c->accepts(buffer_text(&url)))
        keep_if_new(c, buffer_text(&url));
    buffer_free(&url);
}

static void collect_tier(collector *c, bencode tier)
{
    size_t count_before = c->list.count;
    bencode_cursor open[NESTED_LISTS_MAX + 1] = {{tier.raw}};
    size_t depth = 1;
    while (depth > 0 && !is_full(c)) {
        bencode item;
        if (!bencode_next(&open[depth - 1], &item))
            depth--;
        else if (item.type == BENCODE_STRING)
            collect_string(c, bencode_string(item));
        else if (item.type == BENCODE_LIST && depth < COUNT_OF(open))
            open[depth++] = bencode_items(item);
    }
    if (c->list.count > count_before)
        c->tier++;
}

static void collect(collector *c, bencode value)
{
    if (value.type != BENCODE_LIST) {
        collect_tier(c, value);
        return;
    }
    bencode_cursor tiers = bencode_items(value);
    for (bencode tier; !is_full(c) && bencode_next(&tiers, &tier);)
        collect_tier(c, tier);
}

metainfo_urls metainfo_urls_read_trackers(bencode announce_list, bencode announce)
{
    collector c = {.accepts = has_scheme_and_host};
    collect(&c, announce_list);
    if (c.list.count == 0)
        collect(&c, announce);
    return c.list;
}

metainfo_urls metainfo_urls_read_web_seeds(bencode url_list)
{
    collector c = {.accepts = is_web_url};
    collect(&c, url_list);
    return c.list;
}

void metainfo_urls_free(metainfo_urls *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->urls[i]);
    free(list->urls);
    free(list->trackers);
}
