#include "tracker/cluster/stream.h"

#include "base/random.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    char text[BROKER_NAME_LENGTH_MAX + 32];
} label;

static label name_of(const broker *b)
{
    label name;
    snprintf(name.text, sizeof name.text, "%s_changes", broker_name(b));
    return name;
}

static label subject_of(const broker *b, uint64_t id)
{
    label subject;
    snprintf(subject.text, sizeof subject.text, "%s.changes.%" PRIx64, broker_name(b), id);
    return subject;
}

/* 0 if it has none. */
static uint64_t id_in(const char *subject)
{
    const char *dot = strrchr(subject, '.');
    return dot ? strtoull(dot + 1, NULL, 16) : 0;
}

static void create(broker *b, uint64_t bytes_max)
{
    uint64_t id;
    random_secret(&id, sizeof id);
    label name = name_of(b);
    label subject = subject_of(b, id | 1);
    const char *subjects[] = {subject.text};
    jsStreamConfig config;
    jsStreamConfig_Init(&config);
    config.Name = name.text;
    config.Subjects = subjects;
    config.SubjectsLen = 1;
    config.Storage = js_FileStorage;
    config.Discard = js_DiscardOld;
    config.MaxBytes = (int64_t)MIN(bytes_max, INT64_MAX);
    broker_ensure_stream(b, &config);
}

static natsStatus look_up(broker *b, stream_extent *out)
{
    jsStreamInfo *info = NULL;
    natsStatus status = js_GetStreamInfo(&info, broker_jetstream(b), name_of(b).text, NULL, NULL);
    if (status != NATS_OK)
        return status;
    *out = (stream_extent){
        .id = info->Config->SubjectsLen == 1 ? id_in(info->Config->Subjects[0]) : 0,
        .first = MAX(info->State.FirstSeq, 1),
        .last = info->State.LastSeq,
    };
    /* Without a leader, a server answers from a replica that may be behind. */
    bool leaderless = info->Config->Replicas > 1 &&
                      !(info->Cluster && info->Cluster->Leader && info->Cluster->Leader[0]);
    jsStreamInfo_Destroy(info);
    return out->id == 0 || leaderless ? NATS_ERR : NATS_OK;
}

bool stream_inspect(broker *b, uint64_t bytes_max, stream_extent *out)
{
    if (!broker_is_connected(b) || !broker_jetstream(b))
        return false;
    natsStatus status = look_up(b, out);
    if (status == NATS_NOT_FOUND) {
        create(b, bytes_max);
        status = look_up(b, out);
    }
    return status == NATS_OK;
}

uint64_t stream_append(broker *b, uint64_t id, span bytes)
{
    jsPubAck *ack = NULL;
    if (!broker_is_connected(b) || js_Publish(&ack, broker_jetstream(b), subject_of(b, id).text,
                                              bytes.data, (int)bytes.size, NULL, NULL) != NATS_OK)
        return 0;
    uint64_t sequence = ack->Sequence;
    jsPubAck_Destroy(ack);
    return sequence;
}

stream_result stream_read(broker *b, stream_position position, natsMsg **out)
{
    if (!broker_is_connected(b))
        return STREAM_FAILED;
    natsStatus status =
        js_GetMsg(out, broker_jetstream(b), name_of(b).text, position.sequence, NULL, NULL);
    if (status != NATS_OK)
        return status == NATS_NOT_FOUND ? STREAM_ABSENT : STREAM_FAILED;
    if (id_in(natsMsg_GetSubject(*out)) == position.stream)
        return STREAM_FOUND;
    /* Either the stream was replaced, or two creators raced and the subject changed under it. */
    stream_extent extent;
    if (look_up(b, &extent) == NATS_OK && extent.id == position.stream)
        return STREAM_FOUND;
    natsMsg_Destroy(*out);
    return STREAM_FAILED;
}
