#include "tracker/cluster/board.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"

#include <stdio.h>

enum {
    RECORD_VERSION = 1,
    RECORD_BYTES_MAX = 1024,
};

board board_make(broker *b)
{
    board made = {.broker = b};
    uint8_t bytes[BOARD_SIGNATURE_SIZE / 2];
    random_secret(bytes, sizeof bytes);
    text_to_hex(made.signature, (span){bytes, sizeof bytes});
    snprintf(made.name, sizeof made.name, "%s-nodes", broker_name(b));
    return made;
}

natsStatus board_open(board *b)
{
    kvConfig config = {.Bucket = b->name, .History = 1, .MaxValueSize = RECORD_BYTES_MAX};
    return b->bucket ? NATS_OK : broker_ensure_bucket(b->broker, &config, &b->bucket);
}

void board_close(board *b)
{
    kvStore_Destroy(b->bucket);
    b->bucket = NULL;
}

/* Takes `record`. It is compared too, since revisions start again in a bucket that was lost. */
static void remember(board_entry *entry, uint64_t revision, json_t *record)
{
    bool is_same = entry->changed_at && revision == entry->revision &&
                   (record == entry->record || json_equal(record, entry->record));
    if (!is_same) {
        entry->seen_changing = entry->changed_at != 0;
        entry->changed_at = clock_now();
    }
    json_decref(entry->record);
    entry->record = record;
    entry->revision = revision;
}

static json_t *parse_record(natsMsg *message)
{
    json_t *record =
        json_loadb(natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message), 0, NULL);
    if (json_integer_value(json_object_get(record, "version")) == RECORD_VERSION)
        return record;
    json_decref(record);
    return NULL;
}

/* It asks the stream's leader. kvStore_Get() would take the word of a replica that lags. */
natsStatus board_read(board *b, const char *key, board_entry *entry)
{
    char *stream = memory_format("KV_%s", b->name);
    char *subject = memory_format("$KV.%s.%s", b->name, key);
    natsMsg *message = NULL;
    jsErrCode code = 0;
    natsStatus status =
        js_GetLastMsg(&message, broker_jetstream(b->broker), stream, subject, NULL, &code);
    if (status == NATS_OK) {
        remember(entry, natsMsg_GetSequence(message), parse_record(message));
    } else if (code == JSNoMessageFoundErr) {
        remember(entry, 0, NULL);
        status = NATS_OK;
    }
    natsMsg_Destroy(message);
    free(subject);
    free(stream);
    return status;
}

natsStatus board_write(board *b, const char *key, board_entry *entry, json_t *record)
{
    json_object_set_new(record, "version", json_integer(RECORD_VERSION));
    json_object_set_new(record, "writer", json_string(b->signature));
    char *text = json_dumps(record, JSON_COMPACT);
    uint64_t revision = 0;
    natsStatus status = NATS_NO_MEMORY;
    if (text)
        status = entry->revision
                     ? kvStore_UpdateString(&revision, b->bucket, key, text, entry->revision)
                     : kvStore_CreateString(&revision, b->bucket, key, text);
    free(text);
    if (status == NATS_OK)
        remember(entry, revision, record);
    else
        json_decref(record);
    return status;
}

natsStatus board_vacate(board *b, const char *key, board_entry *entry)
{
    return board_write(b, key, entry, json_pack("{sb}", "vacant", true));
}

bool board_is_vacant(const board_entry *entry)
{
    return json_is_true(json_object_get(entry->record, "vacant"));
}

bool board_is_ours(const board *b, const board_entry *entry)
{
    const char *writer = json_string_value(json_object_get(entry->record, "writer"));
    return writer && strcmp(writer, b->signature) == 0 && !board_is_vacant(entry);
}

void board_entry_free(board_entry *entry)
{
    json_decref(entry->record);
    *entry = (board_entry){0};
}
