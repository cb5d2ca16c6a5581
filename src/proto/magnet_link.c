/* Reads magnet links (BEP 9 and 53) as people paste them. */
#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"
#include "proto/endpoint.h"
#include "proto/magnet.h"
#include "proto/metainfo_urls.h"

#include <ctype.h>

#define SCHEME "magnet:"
#define DIGITS "0123456789"
#define WRAPPING " \t\r\n\"'<>"

enum {
    BASE32_HASH_LENGTH = 32,
    BASE32_DIGIT_BITS = 5,
};

typedef struct {
    bt_magnet magnet; /* the hash alone */
    bool has_hash, has_bad_hash, has_v2_hash;
    char *name;
    buffer trackers, web_seeds; /* bencoded lists, still open */
    char *peers[MAGNET_PEERS_MAX];
    size_t peer_count;
    buffer select;
} draft;

static bool read_base32(uint8_t hash[BT_HASH_SIZE], span digits)
{
    static const char ALPHABET[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";
    if (digits.size != BASE32_HASH_LENGTH)
        return false;
    uint32_t bits = 0;
    unsigned bit_count = 0;
    for (size_t i = 0; i < digits.size; i++) {
        const char *digit = memchr(ALPHABET, toupper(digits.data[i]), sizeof ALPHABET - 1);
        if (!digit)
            return false;
        bits = bits << BASE32_DIGIT_BITS | (uint32_t)(digit - ALPHABET);
        bit_count += BASE32_DIGIT_BITS;
        if (bit_count >= 8) {
            bit_count -= 8;
            *hash++ = (uint8_t)(bits >> bit_count);
        }
    }
    return true;
}

static void take_hash(draft *d, const char *text)
{
    span digits = span_of_text(text);
    if (!d->has_hash)
        d->has_hash = text_from_hex(d->magnet.info_hash, BT_HASH_SIZE, digits) ||
                      read_base32(d->magnet.info_hash, digits);
}

static void take_topic(draft *d, const char *value)
{
    static const char V1[] = "urn:btih:";
    d->has_v2_hash |= text_has_prefix(value, "urn:btmh:");
    if (!text_has_prefix(value, V1))
        return;
    take_hash(d, value + strlen(V1));
    d->has_bad_hash = !d->has_hash;
}

static void take_name(draft *d, const char *value)
{
    if (!d->name)
        d->name = memory_copy(value, strnlen(value, MAGNET_NAME_BYTES_MAX));
}

static void take_tracker(draft *d, const char *value)
{
    bencode_put_text(&d->trackers, value);
}

static void take_web_seed(draft *d, const char *value)
{
    bencode_put_text(&d->web_seeds, value);
}

static void take_peer(draft *d, const char *value)
{
    char host[HOST_NAME_SIZE];
    uint16_t port;
    if (d->peer_count < MAGNET_PEERS_MAX && endpoint_split(value, host, &port))
        d->peers[d->peer_count++] = memory_copy_text(value);
}

static void take_selection(draft *d, const char *value)
{
    buffer_format(&d->select, "%s%s", d->select.size > 0 ? "," : "", value);
}

static const struct {
    const char *key;
    void (*take)(draft *d, const char *value);
} PARAMETERS[] = {
    {"xt", take_topic},    {"dn", take_name},   {"tr", take_tracker},
    {"ws", take_web_seed}, {"x.pe", take_peer}, {"so", take_selection},
};

/* In place. A broken escape, or that of a zero byte, stays as it is. */
static char *unescape(char *value)
{
    /* Whoever left a URL unescaped did not write its spaces as "+" either. */
    bool plus_is_space = !strstr(value, "://");
    char *end = value;
    for (const char *at = value; *at; at++) {
        uint8_t byte;
        if (at[0] == '%' && at[1] && text_from_hex(&byte, 1, (span){(const uint8_t *)at + 1, 2}) &&
            byte != 0) {
            *end++ = (char)byte;
            at += 2;
        } else {
            *end++ = (char)(*at == '+' && plus_is_space ? ' ' : *at);
        }
    }
    *end = '\0';
    return value;
}

/* Also true of a numbered key, such as "tr.1". */
static bool is_key(const char *text, const char *key)
{
    if (!text_has_prefix(text, key))
        return false;
    const char *rest = text + strlen(key);
    return *rest == '\0' || (*rest == '.' && rest[1 + strspn(rest + 1, DIGITS)] == '\0');
}

static void take_parameter(draft *d, char *text)
{
    static const char ENTITY_TAIL[] = "amp;";
    while (text_has_prefix(text, ENTITY_TAIL))
        text += strlen(ENTITY_TAIL);
    const char *key = strsep(&text, "=");
    for (size_t i = 0; text && *text && i < COUNT_OF(PARAMETERS); i++) {
        if (is_key(key, PARAMETERS[i].key))
            PARAMETERS[i].take(d, unescape(text));
    }
}

/* Indexes and ranges between commas. Anything else would be taken for a glob. */
static bool is_selection(const char *text)
{
    for (bool in_range = false;; text++) {
        size_t length = strspn(text, DIGITS);
        text += length;
        if (length == 0 || *text == '\0')
            return length > 0;
        if (*text != ',' && (*text != '-' || in_range))
            return false;
        in_range = *text == '-';
    }
}

/* Returns NULL if there is none. */
static const char *find_fault(draft *d)
{
    if (d->has_bad_hash)
        return "its info hash is not 40 hex or 32 base32 digits; copy the whole link again";
    if (!d->has_hash && d->has_v2_hash)
        return "it names a pure BitTorrent v2 torrent, which is not supported; "
               "ask for a v1 or hybrid one";
    if (!d->has_hash)
        return "it has no xt=urn:btih:HASH; in a shell, put the whole link in quotes";
    if (d->select.size > 0 && !is_selection(buffer_text(&d->select)))
        return "its so= is not a list of file indexes such as 0,2-4; correct or remove it";
    return NULL;
}

static bencode close_list(buffer *list)
{
    bencode_close(list);
    return (bencode){BENCODE_LIST, buffer_span(list)};
}

static bt_magnet *finish(draft *d)
{
    metainfo_urls trackers =
        metainfo_urls_read_trackers(close_list(&d->trackers), (bencode){.type = BENCODE_ABSENT});
    metainfo_urls web_seeds = metainfo_urls_read_web_seeds(close_list(&d->web_seeds));
    bt_magnet view = d->magnet;
    text_to_hex(view.info_hash_hex, (span){view.info_hash, BT_HASH_SIZE});
    view.name = d->name ? d->name : view.info_hash_hex;
    view.trackers = trackers.trackers;
    view.tracker_count = trackers.count;
    view.web_seeds = (const char *const *)web_seeds.urls;
    view.web_seed_count = web_seeds.count;
    view.peers = (const char *const *)d->peers;
    view.peer_count = d->peer_count;
    view.select = d->select.size > 0 ? buffer_text(&d->select) : NULL;
    bt_magnet *magnet = bt_magnet_copy(&view);
    metainfo_urls_free(&trackers);
    metainfo_urls_free(&web_seeds);
    return magnet;
}

static draft draft_make(void)
{
    /* No value grows to twice what it took in the link, so none of these overflows. */
    buffer empty = buffer_make(2 * MAGNET_BYTES_MAX);
    draft d = {.trackers = empty, .web_seeds = empty, .select = empty};
    bencode_open_list(&d.trackers);
    bencode_open_list(&d.web_seeds);
    return d;
}

static void draft_free(draft *d)
{
    free(d->name);
    buffer_free(&d->trackers);
    buffer_free(&d->web_seeds);
    buffer_free(&d->select);
    for (size_t i = 0; i < d->peer_count; i++)
        free(d->peers[i]);
}

/* A copy without the white space, quotes and brackets around it. */
static char *unwrap(const char *text)
{
    size_t opening = strspn(text, WRAPPING);
    /* A quote at the end alone belongs to the last value. */
    const char *closing = strcspn(text, "\"'<") < opening ? WRAPPING : " \t\r\n";
    size_t end = strlen(text);
    while (end > opening && strchr(closing, text[end - 1]))
        end--;
    return memory_copy(text + opening, end - opening);
}

bool magnet_is_link(const char *text)
{
    return text_has_prefix(text + strspn(text, WRAPPING), SCHEME);
}

bt_status bt_magnet_parse(const char *text, bt_magnet **out, bt_error *error)
{
    *out = NULL;
    if (strlen(text) > MAGNET_BYTES_MAX)
        return error_set(error, BT_BAD_TORRENT,
                         "cannot load the magnet link: it is past the limit of %zu MiB",
                         MAGNET_BYTES_MAX / MIB);
    char *link = unwrap(text);
    draft d = draft_make();
    if (text_has_prefix(link, SCHEME)) {
        char *rest = link + strlen(SCHEME);
        for (rest += strspn(rest, "/?"); rest;)
            take_parameter(&d, strsep(&rest, "&"));
    } else {
        take_hash(&d, link);
        d.has_bad_hash = !d.has_hash;
    }
    /* The link stays out of the message, as it may hold a passkey. */
    const char *fault = find_fault(&d);
    if (!fault)
        *out = finish(&d);
    draft_free(&d);
    free(link);
    return fault ? error_set(error, BT_BAD_TORRENT, "cannot load the magnet link: %s", fault)
                 : BT_OK;
}
