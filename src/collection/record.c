#include "collection/record.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"

#include <jansson.h>

/* Leaves room to go on counting. */
#define COUNT_MAX (INT64_MAX / 2)

typedef enum {
    KIND_FLAG,
    KIND_SMALL, /* 32 bits */
    KIND_LARGE, /* 64 bits */
    KIND_REAL,
} field_kind;

/* A table of these ends with one that has no key. */
typedef struct {
    const char *key;
    field_kind kind;
    size_t offset;
} field;

_Static_assert(sizeof(bt_goal_mode) == sizeof(uint32_t), "a mode is stored as KIND_SMALL");

#define PLAIN(type, kind, member)                                                                  \
    {                                                                                              \
#member, kind, offsetof(type, member)                                                      \
    }
#define GOAL(type, name, kind)                                                                     \
    {name "_mode", KIND_SMALL, offsetof(type, settings.goals[kind].mode)},                         \
    {                                                                                              \
        name "_goal", KIND_REAL, offsetof(type, settings.goals[kind].value)                        \
    }
#define LIMITS_AND_GOALS(type)                                                                     \
    {"upload_limited", KIND_FLAG, offsetof(type, settings.upload_limit.enabled)},                  \
        {"upload_limit", KIND_LARGE, offsetof(type, settings.upload_limit.rate)},                  \
        {"download_limited", KIND_FLAG, offsetof(type, settings.download_limit.enabled)},          \
        {"download_limit", KIND_LARGE, offsetof(type, settings.download_limit.rate)},              \
        GOAL(type, "ratio", BT_GOAL_RATIO), GOAL(type, "idle", BT_GOAL_IDLE),                      \
        GOAL(type, "time", BT_GOAL_TIME)

static const field ENTRY_FIELDS[] = {
    PLAIN(entry_record, KIND_FLAG, has_metadata),
    PLAIN(entry_record, KIND_FLAG, started),
    PLAIN(entry_record, KIND_FLAG, forced),
    PLAIN(entry_record, KIND_FLAG, finished),
    LIMITS_AND_GOALS(entry_record),
    PLAIN(entry_record, KIND_LARGE, downloaded),
    PLAIN(entry_record, KIND_LARGE, uploaded),
    PLAIN(entry_record, KIND_LARGE, corrupt),
    PLAIN(entry_record, KIND_LARGE, download_ms),
    PLAIN(entry_record, KIND_LARGE, seed_ms),
    PLAIN(entry_record, KIND_LARGE, added_date),
    PLAIN(entry_record, KIND_LARGE, started_date),
    PLAIN(entry_record, KIND_LARGE, done_date),
    PLAIN(entry_record, KIND_LARGE, activity_date),
    {0},
};

static const field INDEX_FIELDS[] = {
    PLAIN(index_record, KIND_SMALL, last_id),
    LIMITS_AND_GOALS(index_record),
    {"queue_enabled", KIND_FLAG, offsetof(index_record, settings.queue_enabled)},
    {"queue_size", KIND_SMALL, offsetof(index_record, settings.queue_size)},
    {"stall_seconds", KIND_SMALL, offsetof(index_record, settings.stall_seconds)},
    {"start_paused", KIND_FLAG, offsetof(index_record, settings.start_paused)},
    {"downloaded", KIND_LARGE, offsetof(index_record, totals.downloaded)},
    {"uploaded", KIND_LARGE, offsetof(index_record, totals.uploaded)},
    {"torrents_added", KIND_LARGE, offsetof(index_record, totals.torrents_added)},
    {"seconds_active", KIND_LARGE, offsetof(index_record, totals.seconds_active)},
    {"runs", KIND_LARGE, offsetof(index_record, totals.runs)},
    {0},
};

static json_t *write_value(field_kind kind, const void *at)
{
    if (kind == KIND_FLAG)
        return json_boolean(*(const bool *)at);
    if (kind == KIND_REAL)
        return json_real(*(const double *)at);
    uint64_t value = kind == KIND_SMALL ? *(const uint32_t *)at : *(const uint64_t *)at;
    return json_integer((json_int_t)MIN(value, (uint64_t)COUNT_MAX));
}

static bool is_count(const json_t *value, json_int_t maximum)
{
    return json_is_integer(value) && json_integer_value(value) >= 0 &&
           json_integer_value(value) <= maximum;
}

static bool read_value(field_kind kind, const json_t *value, void *at)
{
    if (kind == KIND_FLAG && json_is_boolean(value))
        *(bool *)at = json_is_true(value);
    else if (kind == KIND_REAL && json_is_number(value))
        *(double *)at = json_number_value(value);
    else if (kind == KIND_SMALL && is_count(value, UINT32_MAX))
        *(uint32_t *)at = (uint32_t)json_integer_value(value);
    else if (kind == KIND_LARGE && is_count(value, COUNT_MAX))
        *(uint64_t *)at = (uint64_t)json_integer_value(value);
    else
        return false;
    return true;
}

static void put_hex(json_t *object, const char *key, span bytes)
{
    char *hex = memory_new(bytes.size * 2 + 1, 1);
    json_object_set_new(object, key, json_string(text_to_hex(hex, bytes)));
    free(hex);
}

/* NULL unless `value` is hex. A zero byte follows the result. */
static uint8_t *read_hex(const json_t *value, size_t *size)
{
    if (!json_is_string(value))
        return NULL;
    *size = json_string_length(value) / 2;
    uint8_t *bytes = memory_new(*size + 1, 1);
    if (text_from_hex(bytes, *size, span_of_text(json_string_value(value))))
        return bytes;
    free(bytes);
    return NULL;
}

static json_t *begin_writing(const field *fields, const void *record, const char *folder)
{
    json_t *object = json_pack("{si}", "version", RECORD_VERSION);
    json_t *text = json_string(folder);
    if (text)
        json_object_set_new(object, "folder", text);
    else
        put_hex(object, "folder_hex", span_of_text(folder));
    for (const field *f = fields; f->key; f++)
        json_object_set_new(object, f->key, write_value(f->kind, (const char *)record + f->offset));
    return object;
}

static char *end_writing(json_t *object)
{
    char *json = json_dumps(object, JSON_COMPACT);
    if (!json)
        abort();
    char *text = memory_format("%s\n", json);
    free(json);
    json_decref(object);
    return text;
}

char *record_write_entry(const entry_record *record)
{
    json_t *object = begin_writing(ENTRY_FIELDS, record, record->folder);
    json_object_set_new(object, "info_hash", json_string(record->info_hash_hex));
    if (record->magnet)
        json_object_set_new(object, "magnet", json_string(record->magnet));
    json_t *labels = json_array();
    for (size_t i = 0; i < record->labels.count; i++)
        json_array_append_new(labels, json_string(record->labels.texts[i]));
    json_object_set_new(object, "labels", labels);
    if (record->priorities) {
        char *digits = memory_new(record->priority_count + 1, 1);
        for (size_t i = 0; i < record->priority_count; i++)
            digits[i] = (char)('0' + record->priorities[i]);
        json_object_set_new(object, "priorities", json_string(digits));
        free(digits);
    }
    if (record->pieces)
        put_hex(object, "pieces", (span){record->pieces, record->pieces_size});
    return end_writing(object);
}

char *record_write_index(const index_record *record)
{
    json_t *object = begin_writing(INDEX_FIELDS, record, record->settings.folder);
    json_t *queue = json_array();
    for (const queue_record *q = record->queue; q < record->queue + record->queue_count; q++)
        json_array_append_new(
            queue, json_pack("[Io]", (json_int_t)q->id, write_value(KIND_LARGE, &q->seed_ms)));
    json_object_set_new(object, "queue", queue);
    return end_writing(object);
}

static record_verdict blame(bt_error *why, const char *key)
{
    error_set(why, BT_INVALID, "its \"%s\" is missing or makes no sense", key);
    return RECORD_DAMAGED;
}

static char *read_folder(const json_t *object)
{
    size_t size = json_string_length(json_object_get(object, "folder"));
    char *folder = memory_copy_text(json_string_value(json_object_get(object, "folder")));
    if (!folder)
        folder = (char *)read_hex(json_object_get(object, "folder_hex"), &size);
    if (folder && folder[0] == '/' && size < BT_FOLDER_SIZE && strlen(folder) == size)
        return folder;
    free(folder);
    return NULL;
}

/* The caller releases `*object` whatever the verdict. */
static record_verdict begin_reading(span text, const field *fields, void *record, json_t **object,
                                    bt_error *why)
{
    json_error_t fault;
    *object = json_loadb(text.size ? (const char *)text.data : "", text.size, 0, &fault);
    if (!*object) {
        error_set(why, BT_INVALID, "it is not JSON from byte %d", fault.position);
        return RECORD_DAMAGED;
    }
    json_int_t version = json_integer_value(json_object_get(*object, "version"));
    if (version > RECORD_VERSION) {
        error_set(why, BT_INVALID, "it has version %lld, and this program knows only %d",
                  (long long)version, RECORD_VERSION);
        return RECORD_NEWER;
    }
    if (version < 1)
        return blame(why, "version");
    for (const field *f = fields; f->key; f++) {
        const json_t *value = json_object_get(*object, f->key);
        if (value && !read_value(f->kind, value, (char *)record + f->offset))
            return blame(why, f->key);
    }
    return RECORD_SOUND;
}

static bool read_labels(const json_t *array, label_set *labels)
{
    const char *texts[BT_LABELS_MAX] = {0};
    size_t count = json_array_size(array);
    if (!json_is_array(array) || count > BT_LABELS_MAX)
        return false;
    for (size_t i = 0; i < count; i++) {
        texts[i] = json_string_value(json_array_get(array, i));
        if (!texts[i])
            return false;
    }
    return labels_replace(labels, texts, count, NULL) == BT_OK;
}

static bool read_priorities(const char *digits, entry_record *out)
{
    if (!digits || digits[strspn(digits, "0123")])
        return false;
    out->priority_count = strlen(digits);
    out->priorities = memory_new(out->priority_count, sizeof *out->priorities);
    for (size_t i = 0; i < out->priority_count; i++)
        out->priorities[i] = (bt_priority)(digits[i] - '0');
    return true;
}

static record_verdict read_entry_parts(const json_t *object, entry_record *out, bt_error *why)
{
    uint8_t hash[BT_HASH_SIZE];
    const char *hex = json_string_value(json_object_get(object, "info_hash"));
    if (!hex || !text_from_hex(hash, sizeof hash, span_of_text(hex)))
        return blame(why, "info_hash");
    text_to_hex(out->info_hash_hex, (span){hash, sizeof hash});
    out->folder = read_folder(object);
    if (!out->folder)
        return blame(why, "folder");
    out->magnet = memory_copy_text(json_string_value(json_object_get(object, "magnet")));
    if (!out->magnet && !out->has_metadata)
        return blame(why, "magnet");
    const json_t *labels = json_object_get(object, "labels");
    if (labels && !read_labels(labels, &out->labels))
        return blame(why, "labels");
    const json_t *priorities = json_object_get(object, "priorities");
    if (priorities && !read_priorities(json_string_value(priorities), out))
        return blame(why, "priorities");
    const json_t *pieces = json_object_get(object, "pieces");
    out->pieces = read_hex(pieces, &out->pieces_size);
    if (pieces && !out->pieces)
        return blame(why, "pieces");
    bool sound = settings_merge_entry(&out->settings, &out->settings, 0, why) == BT_OK;
    return sound ? RECORD_SOUND : RECORD_DAMAGED;
}

record_verdict record_read_entry(span text, entry_record *out, bt_error *why)
{
    *out = (entry_record){0};
    json_t *object;
    record_verdict verdict = begin_reading(text, ENTRY_FIELDS, out, &object, why);
    if (verdict == RECORD_SOUND)
        verdict = read_entry_parts(object, out, why);
    json_decref(object);
    return verdict;
}

void record_free_entry(entry_record *record)
{
    free(record->folder);
    free(record->magnet);
    free(record->priorities);
    free(record->pieces);
    labels_free(&record->labels);
    *record = (entry_record){0};
}

static record_verdict read_index_parts(const json_t *object, index_record *out, bt_error *why)
{
    char *folder = read_folder(object);
    if (!folder)
        return blame(why, "folder");
    memcpy(out->settings.folder, folder, strlen(folder) + 1);
    free(folder);
    const json_t *queue = json_object_get(object, "queue");
    out->queue_count = json_array_size(queue);
    out->queue = memory_new(out->queue_count, sizeof *out->queue);
    for (size_t i = 0; i < out->queue_count; i++) {
        const json_t *pair = json_array_get(queue, i);
        if (!read_value(KIND_SMALL, json_array_get(pair, 0), &out->queue[i].id) ||
            !read_value(KIND_LARGE, json_array_get(pair, 1), &out->queue[i].seed_ms))
            return blame(why, "queue");
    }
    bool sound = settings_merge(&out->settings, &out->settings, 0, why) == BT_OK;
    return sound ? RECORD_SOUND : RECORD_DAMAGED;
}

record_verdict record_read_index(span text, index_record *out, bt_error *why)
{
    json_t *object;
    record_verdict verdict = begin_reading(text, INDEX_FIELDS, out, &object, why);
    if (verdict == RECORD_SOUND)
        verdict = read_index_parts(object, out, why);
    json_decref(object);
    return verdict;
}
