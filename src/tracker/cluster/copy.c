#include "tracker/cluster/copy.h"

#include "base/random.h"
#include "tracker/cluster/merge.h"
#include "tracker/cluster/stream.h"

#include <inttypes.h>
#include <openssl/sha.h>
#include <stdio.h>

#define CHUNK_BYTES (256 * KIB)
#define COPY_BYTES_MAX (2047 * MIB)

enum {
    FORMAT_VERSION = 1,
    REQUEST_SIZE = 26,
    ANSWER_HEAD_SIZE = 25 + COPY_DIGEST_SIZE,
    SUBJECT_SIZE = BROKER_NAME_LENGTH_MAX + 8,
    ANSWER_WAIT_MS = 2000,
    REQUEST_WAIT_MS = 100,
    FRESH_MS =
        1000, /* a copy this young also serves the next to ask, or one who tired of waiting */
    UNUSED_MS = 5000,
};

static const char *subject_of(const broker *b, char out[SUBJECT_SIZE])
{
    snprintf(out, SUBJECT_SIZE, "%s.copy", broker_name(b));
    return out;
}

static void write_head(const copy *c, uint8_t out[ANSWER_HEAD_SIZE])
{
    out[0] = FORMAT_VERSION;
    store_u64(out + 1, c->id);
    store_u64(out + 9, c->position.sequence);
    store_u64(out + 17, c->size);
    memcpy(out + 25, c->digest, COPY_DIGEST_SIZE);
}

copy_result copy_add_chunk(copy *c, span answer)
{
    if (answer.size < ANSWER_HEAD_SIZE)
        return COPY_BROKEN;
    if (c->id == 0) {
        c->id = load_u64(answer.data + 1);
        c->position.sequence = load_u64(answer.data + 9);
        c->size = load_u64(answer.data + 17);
        memcpy(c->digest, answer.data + 25, COPY_DIGEST_SIZE);
        c->series = buffer_make(MIN(c->size, COPY_BYTES_MAX));
    }
    uint8_t head[ANSWER_HEAD_SIZE];
    write_head(c, head);
    size_t size = answer.size - sizeof head;
    if (c->id == 0 || c->size > COPY_BYTES_MAX || memcmp(head, answer.data, sizeof head) != 0 ||
        (size > 0 && !buffer_append(&c->series, answer.data + sizeof head, size)))
        return COPY_BROKEN;
    if (c->series.size < c->size)
        return size > 0 ? COPY_PARTIAL : COPY_BROKEN;
    uint8_t digest[COPY_DIGEST_SIZE];
    SHA256(c->series.data, c->series.size, digest);
    return memcmp(digest, c->digest, sizeof digest) == 0 ? COPY_WHOLE : COPY_BROKEN;
}

static copy_result fetch_chunk(broker *b, bool only_master, copy *c)
{
    uint8_t request[REQUEST_SIZE] = {FORMAT_VERSION, only_master};
    store_u64(request + 2, c->position.stream);
    store_u64(request + 10, c->id);
    store_u64(request + 18, c->series.size);
    char subject[SUBJECT_SIZE];
    natsMsg *answer = NULL;
    natsStatus status =
        natsConnection_Request(&answer, broker_connection(b), subject_of(b, subject), request,
                               sizeof request, ANSWER_WAIT_MS);
    if (status != NATS_OK && c->id != 0)
        return COPY_BROKEN;
    if (status != NATS_OK)
        return status == NATS_NO_RESPONDERS ? COPY_NO_GIVER : COPY_UNANSWERED;
    copy_result result = copy_add_chunk(c, stream_bytes_of(answer));
    natsMsg_Destroy(answer);
    return result;
}

copy_result copy_fetch(broker *b, uint64_t stream, bool only_master, const atomic_bool *stopping,
                       copy *out)
{
    *out = (copy){.position.stream = stream};
    copy_result result = COPY_PARTIAL;
    while (result == COPY_PARTIAL)
        result = *stopping ? COPY_BROKEN : fetch_chunk(b, only_master, out);
    return result;
}

static void discard(copy *c)
{
    buffer_free(&c->series);
    *c = (copy){0};
}

/* NULL if as many are being sent as may be. */
static copy *make_copy(copy_giver *g, uint64_t stream)
{
    copy *made = NULL;
    for (copy *c = g->held; c < g->held + COPIES_HELD_MAX; c++) {
        if (c->id == 0)
            made = c;
        else if (c->position.stream == stream && clock_now() - c->made_at < FRESH_MS)
            return c;
    }
    if (!made)
        return NULL;
    made->series = buffer_make(COPY_BYTES_MAX);
    made->position = merge_export(g->agreed, EXPORT_ALL, &made->series);
    if (made->series.overflowed)
        log_write(&g->log, BT_LOG_WARNING, "the database is too large to copy; lower --max-peers");
    if (made->series.overflowed || made->position.stream != stream) {
        discard(made);
        return NULL;
    }
    random_secret(&made->id, sizeof made->id);
    made->id |= 1;
    made->size = made->series.size;
    SHA256(made->series.data, made->series.size, made->digest);
    made->made_at = made->used_at = clock_now();
    log_write(&g->log, BT_LOG_INFO, "sending a copy of %" PRIu64 " bytes at sequence %" PRIu64,
              made->size, made->position.sequence);
    return made;
}

/* NULL if the request is not for this node. */
static copy *find_copy(copy_giver *g, span request, bool is_master)
{
    if (request.size != REQUEST_SIZE || request.data[0] != FORMAT_VERSION)
        return NULL;
    uint64_t id = load_u64(request.data + 10);
    if (id == 0)
        return is_master || !request.data[1] ? make_copy(g, load_u64(request.data + 2)) : NULL;
    for (copy *c = g->held; c < g->held + COPIES_HELD_MAX; c++) {
        if (c->id == id)
            return c;
    }
    return NULL;
}

static void answer_request(copy_giver *g, const natsMsg *message, bool is_master)
{
    span request = stream_bytes_of(message);
    const char *reply = natsMsg_GetReply(message);
    copy *c = reply ? find_copy(g, request, is_master) : NULL;
    if (!c)
        return;
    uint64_t offset = MIN(load_u64(request.data + 18), c->size);
    buffer answer = buffer_make(ANSWER_HEAD_SIZE + CHUNK_BYTES);
    write_head(c, buffer_extend(&answer, ANSWER_HEAD_SIZE));
    if (offset < c->size)
        buffer_append(&answer, c->series.data + offset, MIN(c->size - offset, CHUNK_BYTES));
    natsConnection_Publish(broker_connection(g->broker), reply, answer.data, (int)answer.size);
    buffer_free(&answer);
    c->used_at = clock_now();
}

bool copy_give(copy_giver *g, bool is_master)
{
    char subject[SUBJECT_SIZE];
    if (!g->requests && natsConnection_SubscribeSync(&g->requests, broker_connection(g->broker),
                                                     subject_of(g->broker, subject)) != NATS_OK)
        return false;
    natsMsg *message = NULL;
    natsStatus status = natsSubscription_NextMsg(&message, g->requests, REQUEST_WAIT_MS);
    if (status == NATS_OK)
        answer_request(g, message, is_master);
    natsMsg_Destroy(message);
    for (copy *c = g->held; c < g->held + COPIES_HELD_MAX; c++) {
        if (c->id != 0 && clock_now() - c->used_at > UNUSED_MS)
            discard(c);
    }
    return status == NATS_OK || status == NATS_TIMEOUT;
}

void copy_withdraw(copy_giver *g)
{
    natsSubscription_Destroy(g->requests);
    g->requests = NULL;
    for (size_t i = 0; i < COPIES_HELD_MAX; i++)
        discard(&g->held[i]);
}
