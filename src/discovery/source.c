/* Loads a torrent or a magnet from wherever its name points. */
#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"
#include "net/http_client.h"
#include "proto/magnet.h"
#include "proto/metainfo.h"
#include "proto/metainfo_envelope.h"

#include <bittorrent/text.h>

#include <errno.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#define FETCH_TIMEOUT_MS (2 * MINUTE_MS)
#define CONNECT_TIMEOUT_MS (30 * SECOND_MS)

enum {
    CANCEL_CHECK_MS = 50,
    CHUNK_SIZE = 16384,
    MASKED_URL_SIZE = 400,
    HTTP_STATUS_OK = 200,
};

typedef struct {
    const char *subject; /* for messages */
    const atomic_bool *cancelled;
    bt_source *out;
    bt_error *error;
    bool ended;
    bt_status status;
} loading;

static bt_status fail(const loading *l, bt_status status, const char *cause)
{
    return error_set(l->error, status, "cannot load %s: %s", l->subject, cause);
}

static bool is_cancelled(const loading *l)
{
    return l->cancelled && atomic_load(l->cancelled);
}

static bt_status take_contents(const loading *l, span contents)
{
    char *text = memory_copy(contents.data, MIN(contents.size, MAGNET_BYTES_MAX + 1));
    bt_status status = magnet_is_link(text) ? bt_magnet_parse(text, &l->out->magnet, l->error)
                                            : metainfo_parse_named(contents, l->subject,
                                                                   &l->out->metainfo, l->error);
    free(text);
    return status;
}

static bt_status read_input(const loading *l, buffer *contents)
{
    while (!is_cancelled(l)) {
        if (poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, CANCEL_CHECK_MS) <= 0)
            continue;
        uint8_t chunk[CHUNK_SIZE];
        ssize_t size = read(STDIN_FILENO, chunk, sizeof chunk);
        bt_error cause;
        if (size == 0)
            return BT_OK;
        if (size < 0 && errno != EINTR && errno != EAGAIN)
            return error_set(l->error, BT_BAD_TORRENT, "cannot load %s: %m", l->subject);
        if (size > 0 && !buffer_append(contents, chunk, (size_t)size))
            return fail(l, metainfo_envelope_too_large(&cause), cause.message);
    }
    return fail(l, BT_CANCELLED, "cancelled");
}

static bt_status load_input(loading *l)
{
    l->subject = "standard input";
    buffer contents = buffer_make(METAINFO_BYTES_MAX);
    bt_status status = read_input(l, &contents);
    if (status == BT_OK)
        status = take_contents(l, buffer_span(&contents));
    buffer_free(&contents);
    return status;
}

static bt_status judge_response(const loading *l, const http_response *response)
{
    if (response->magnet)
        return bt_magnet_parse(response->magnet, &l->out->magnet, l->error);
    if (response->failure)
        return fail(l, BT_NETWORK, response->failure);
    if (response->status == HTTP_STATUS_OK)
        return take_contents(l, response->body);
    bool is_refusal = response->status / 100 == 4;
    return error_set(
        l->error, is_refusal ? BT_BAD_TORRENT : BT_NETWORK,
        "cannot load %s: the server answered HTTP %ld; %s", l->subject, response->status,
        is_refusal ? "check the address, and whether the site wants a login" : "try again later");
}

static void take_response(void *context, const http_response *response)
{
    loading *l = context;
    l->status = judge_response(l, response);
    l->ended = true;
}

static bt_status await_response(loading *l, reactor *r, http_transfer *transfer)
{
    msec began = clock_now();
    while (!l->ended) {
        msec patience = http_was_sent(transfer) ? FETCH_TIMEOUT_MS : CONNECT_TIMEOUT_MS;
        if (is_cancelled(l) || clock_now() >= began + patience) {
            http_cancel(transfer);
            return is_cancelled(l) ? fail(l, BT_CANCELLED, "cancelled")
                                   : fail(l, BT_NETWORK, "the server took too long; try again");
        }
        reactor_wait(r, clock_now() + CANCEL_CHECK_MS);
    }
    return l->status;
}

static bt_status fetch(loading *l, const char *url, const char *bind)
{
    binding b;
    reactor *r;
    bt_status status = binding_parse(bind, &b, l->error);
    if (status == BT_OK)
        status = reactor_new(&b, &r, l->error);
    if (status != BT_OK)
        return status;
    http_client *client = http_client_new(r);
    http_transfer *transfer = http_get(client, url, METAINFO_BYTES_MAX, take_response, l);
    status = transfer ? await_response(l, r, transfer) : fail(l, BT_SYSTEM, "libcurl cannot start");
    http_client_free(client);
    reactor_free(r);
    return status;
}

static bt_status load_url(loading l, const char *url, const char *bind)
{
    char masked[MASKED_URL_SIZE];
    l.subject = bt_text_masked_url(masked, sizeof masked, url);
    if (text_is_http_url(url))
        return fetch(&l, url, bind);
    return fail(&l, BT_BAD_TORRENT, "it is neither a file nor an HTTP or HTTPS address");
}

/* A folder does not count: a download may be named after its hash. */
static bool names_file(const char *text)
{
    struct stat file;
    return stat(text, &file) == 0 && !S_ISDIR(file.st_mode);
}

bt_status bt_source_load(const char *text, const char *bind, const atomic_bool *cancelled,
                         bt_source *out, bt_error *error)
{
    *out = (bt_source){0};
    loading l = {.cancelled = cancelled, .out = out, .error = error};
    if (strcmp(text, "-") == 0)
        return load_input(&l);
    if (names_file(text))
        return bt_metainfo_load(text, &out->metainfo, error);
    if (magnet_is_link(text))
        return bt_magnet_parse(text, &out->magnet, error);
    if (strstr(text, "://"))
        return load_url(l, text, bind);
    if (bt_magnet_parse(text, &out->magnet, NULL) == BT_OK)
        return BT_OK;
    return bt_metainfo_load(text, &out->metainfo, error);
}
