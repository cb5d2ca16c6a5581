#include "net/http_range.h"

#include "base/buffer.h"
#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"
#include "net/http_setup.h"
#include "proto/address_scope.h"
#include "proto/web_seed.h"

#include <inttypes.h>
#include <stdio.h>

#define RECEIVE_BYTES (256 * KIB)
/* libcurl reads at most a hundred times before it returns. */
#define BODY_BYTES_MAX (128 * RECEIVE_BYTES)
#define RETRY_AFTER_MAX_S 3600

static const struct {
    long status;
    http_range_event event;
    const char *text;
} REFUSALS[] = {
    {401, HTTP_RANGE_FAILED, "it wants a password"},
    {403, HTTP_RANGE_MISSING, "forbidden"},
    {404, HTTP_RANGE_MISSING, "not found"},
    {410, HTTP_RANGE_MISSING, "gone"},
    {416, HTTP_RANGE_MISSING, "its copy is too short"},
    {429, HTTP_RANGE_FAILED, "it is busy"},
    {503, HTTP_RANGE_FAILED, "it is busy"},
};

/* What has come of one request. */
typedef struct {
    bool has_range, is_accepted, is_done, ignores_range;
    content_range left; /* the part of the body that is yet to be handed out */
    CURLcode code;      /* once it is done */
} answer;

struct http_range {
    CURLM *multi;
    CURL *easy;
    http_sockets sockets;
    wakeup *wake;
    char *url;
    char *shortcut; /* where `url` last led, or NULL */
    content_range asked;
    answer answer;
    buffer body;
};

static bool is_talking_to_public_host(const http_range *r)
{
    char *ip = NULL;
    endpoint server;
    curl_easy_getinfo(r->easy, CURLINFO_PRIMARY_IP, &ip);
    return ip && endpoint_from_ip(ip, 0, &server) && address_scope_is_public(&server);
}

static size_t take_header(char *bytes, size_t size, size_t count, void *context)
{
    http_range *r = context;
    span line = {(const uint8_t *)bytes, size * count};
    if (r->answer.is_accepted) /* a trailer */
        return size * count;
    if (text_take_word(&line, "HTTP/"))
        r->answer.has_range = false;
    else if (text_take_word(&line, "Content-Range:"))
        r->answer.has_range = web_seed_parse_range(line, &r->answer.left);
    else if (text_take_word(&line, "Location:"))
        r->sockets.public_only |= is_talking_to_public_host(r);
    return size * count;
}

http_range *http_range_new(const binding *b, wakeup *wake)
{
    CURLM *multi = http_setup_new_multi();
    CURL *easy = multi ? curl_easy_init() : NULL;
    if (!easy) {
        curl_multi_cleanup(multi);
        return NULL;
    }
    http_range *r = memory_new(1, sizeof *r);
    *r = (http_range){.multi = multi,
                      .easy = easy,
                      .sockets.binding = b,
                      .wake = wake,
                      .body = buffer_make(BODY_BYTES_MAX)};
    http_setup_apply(easy, &r->sockets);
    /* With one transfer at a time, HTTP/2 would add only its flow control. */
    curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(easy, CURLOPT_ACCEPT_ENCODING, "identity");
    curl_easy_setopt(easy, CURLOPT_HTTP_CONTENT_DECODING, 0L);
    curl_easy_setopt(easy, CURLOPT_BUFFERSIZE, (long)RECEIVE_BYTES);
    http_setup_collect_body(easy, &r->body);
    curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, take_header);
    curl_easy_setopt(easy, CURLOPT_HEADERDATA, r);
    return r;
}

void http_range_drop(http_range *r)
{
    curl_multi_remove_handle(r->multi, r->easy);
}

void http_range_free(http_range *r)
{
    http_range_drop(r);
    curl_easy_cleanup(r->easy);
    curl_multi_cleanup(r->multi);
    buffer_free(&r->body);
    free(r->url);
    free(r->shortcut);
    free(r);
}

static void set_shortcut(http_range *r, const char *target)
{
    free(r->shortcut);
    r->shortcut = memory_copy_text(target);
}

static void send_request(http_range *r)
{
    char range[48];
    (void)snprintf(range, sizeof range, "%" PRIu64 "-%" PRIu64, r->asked.begin, r->asked.end - 1);
    http_range_drop(r);
    r->answer = (answer){0};
    r->sockets.refused_local = false;
    r->sockets.socket_errno = 0;
    curl_easy_setopt(r->easy, CURLOPT_URL, r->shortcut ? r->shortcut : r->url);
    curl_easy_setopt(r->easy, CURLOPT_RANGE, range);
    if (curl_multi_add_handle(r->multi, r->easy) != CURLM_OK)
        r->answer = (answer){.is_done = true, .code = CURLE_FAILED_INIT};
}

void http_range_ask(http_range *r, const char *url, uint64_t begin, uint64_t end,
                    uint64_t file_size)
{
    if (!r->url || strcmp(r->url, url) != 0) {
        free(r->url);
        r->url = memory_copy_text(url);
        set_shortcut(r, NULL);
    }
    r->asked = (content_range){begin, end, file_size};
    send_request(r);
}

static void receive(http_range *r)
{
    int count;
    if (curl_multi_perform(r->multi, &count) != CURLM_OK) {
        r->answer.is_done = true;
        r->answer.code = CURLE_RECV_ERROR;
    }
    for (CURLMsg *message; (message = curl_multi_info_read(r->multi, &count));) {
        r->answer.is_done = true;
        r->answer.code = message->data.result;
    }
}

static void await_news(http_range *r, msec deadline)
{
    struct curl_waitfd wake = {.fd = r->wake->fd, .events = CURL_WAIT_POLLIN};
    curl_multi_poll(r->multi, &wake, 1, MAX(0, clock_timeout(deadline, clock_now())), NULL);
    if (wake.revents)
        wakeup_clear(r->wake);
}

static http_range_event describe_refusal(const http_range *r, long status, http_range_result *out)
{
    curl_off_t seconds = 0;
    curl_easy_getinfo(r->easy, CURLINFO_RETRY_AFTER, &seconds);
    out->retry_after_ms = MIN(MAX(seconds, 0), RETRY_AFTER_MAX_S) * SECOND_MS;
    for (size_t i = 0; i < COUNT_OF(REFUSALS); i++) {
        if (REFUSALS[i].status == status) {
            error_set(&out->error, BT_NETWORK, "%s (HTTP %ld)", REFUSALS[i].text, status);
            return REFUSALS[i].event;
        }
    }
    error_set(&out->error, BT_NETWORK, "it answered with HTTP %ld", status);
    return HTTP_RANGE_FAILED;
}

static http_range_event describe_failure(const http_range *r, http_range_result *out)
{
    http_setup_describe_failure(r->easy, &r->sockets, r->answer.code, &out->error);
    return HTTP_RANGE_FAILED;
}

/* Returns HTTP_RANGE_BYTES if the body is of use. */
static http_range_event judge_headers(http_range *r, http_range_result *out)
{
    answer *a = &r->answer;
    const content_range *asked = &r->asked;
    long status = 0;
    curl_easy_getinfo(r->easy, CURLINFO_RESPONSE_CODE, &status);
    if (a->code != CURLE_OK && r->body.size == 0 && status < 400)
        return describe_failure(r, out);
    if (status == 200) {
        curl_off_t size = -1;
        curl_easy_getinfo(r->easy, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &size);
        a->left =
            (content_range){0, asked->file_size, size < 0 ? WEB_SEED_SIZE_UNKNOWN : (uint64_t)size};
        a->ignores_range = asked->end - asked->begin < asked->file_size;
    } else if (status != 206) {
        return describe_refusal(r, status, out);
    } else if (!a->has_range || a->left.begin > asked->begin || a->left.end <= asked->begin) {
        error_set(&out->error, BT_PROTOCOL, "its Content-Range is not the range that we asked for");
        return HTTP_RANGE_FAILED;
    }
    if (a->left.file_size != WEB_SEED_SIZE_UNKNOWN && a->left.file_size != asked->file_size) {
        error_set(&out->error, BT_PROTOCOL, "its copy has %" PRIu64 " bytes, not %" PRIu64,
                  a->left.file_size, asked->file_size);
        return HTTP_RANGE_MISSING;
    }
    a->left.end = MIN(a->left.end, asked->file_size);
    return HTTP_RANGE_BYTES;
}

static void accept_answer(http_range *r)
{
    long redirects = 0;
    char *target = NULL;
    curl_easy_getinfo(r->easy, CURLINFO_REDIRECT_COUNT, &redirects);
    curl_easy_getinfo(r->easy, CURLINFO_EFFECTIVE_URL, &target);
    if (redirects > 0)
        set_shortcut(r, target);
    r->answer.is_accepted = true;
}

static http_range_event hand_out(http_range *r, http_range_result *out)
{
    answer *a = &r->answer;
    out->bytes = (span){r->body.data, (size_t)MIN(r->body.size, a->left.end - a->left.begin)};
    out->offset = a->left.begin;
    out->ignores_range = a->ignores_range;
    a->left.begin += out->bytes.size;
    if (out->bytes.size > 0)
        return HTTP_RANGE_BYTES;
    bool is_cut = a->code != CURLE_OK && a->left.begin < a->left.end;
    return is_cut ? describe_failure(r, out) : HTTP_RANGE_ENDED;
}

http_range_event http_range_read(http_range *r, msec deadline, http_range_result *out)
{
    out->retry_after_ms = 0;
    buffer_consume(&r->body, r->body.size);
    if (!r->answer.is_done)
        receive(r);
    if (r->body.size == 0 && !r->answer.is_done) {
        await_news(r, deadline);
        return HTTP_RANGE_WAITING;
    }
    if (r->answer.is_accepted)
        return hand_out(r, out);
    http_range_event event = judge_headers(r, out);
    if (event == HTTP_RANGE_BYTES) {
        accept_answer(r);
        return hand_out(r, out);
    }
    if (!r->shortcut || out->retry_after_ms > 0)
        return event;
    /* A signed link expires, and a mirror goes away. */
    set_shortcut(r, NULL);
    send_request(r);
    return HTTP_RANGE_WAITING;
}
