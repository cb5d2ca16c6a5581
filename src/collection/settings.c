#include "collection/settings.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"

#include <stdio.h>

#define RATE_MAX ((uint64_t)1 << 40)
#define GOAL_MAX 1e12

typedef struct {
    unsigned flag;
    size_t offset, size;
} field;

#define FIELD(type, flag, member)                                                                  \
    {                                                                                              \
        flag, offsetof(type, member), sizeof((type *)0)->member                                    \
    }
#define GOAL_FIELDS(type, kind)                                                                    \
    FIELD(type, BT_SET_GOAL_MODE << (kind), goals[kind].mode),                                     \
        FIELD(type, BT_SET_GOAL_VALUE << (kind), goals[kind].value)
#define SHARED_FIELDS(type)                                                                        \
    FIELD(type, BT_SET_UPLOAD_ENABLED, upload_limit.enabled),                                      \
        FIELD(type, BT_SET_UPLOAD_RATE, upload_limit.rate),                                        \
        FIELD(type, BT_SET_DOWNLOAD_ENABLED, download_limit.enabled),                              \
        FIELD(type, BT_SET_DOWNLOAD_RATE, download_limit.rate), GOAL_FIELDS(type, BT_GOAL_RATIO),  \
        GOAL_FIELDS(type, BT_GOAL_IDLE), GOAL_FIELDS(type, BT_GOAL_TIME)

static const field ENTRY_FIELDS[] = {SHARED_FIELDS(bt_entry_settings)};
static const field GLOBAL_FIELDS[] = {
    SHARED_FIELDS(bt_settings),
    FIELD(bt_settings, BT_SET_FOLDER, folder),
    FIELD(bt_settings, BT_SET_QUEUE_ENABLED, queue_enabled),
    FIELD(bt_settings, BT_SET_QUEUE_SIZE, queue_size),
    FIELD(bt_settings, BT_SET_STALL_SECONDS, stall_seconds),
    FIELD(bt_settings, BT_SET_START_PAUSED, start_paused),
};

static void copy_fields(void *to, const void *from, const field *table, size_t count,
                        unsigned fields)
{
    for (const field *f = table; f < table + count; f++) {
        if (fields & f->flag)
            memcpy((char *)to + f->offset, (const char *)from + f->offset, f->size);
    }
}

static bt_status check(bt_limit upload, bt_limit download, const bt_goal *goals, bt_error *error)
{
    if (upload.rate > RATE_MAX || download.rate > RATE_MAX)
        return error_set(error, BT_INVALID, "a speed limit cannot be above 1 TiB a second");
    for (const bt_goal *goal = goals; goal < goals + BT_GOAL_COUNT; goal++) {
        if ((unsigned)goal->mode > BT_GOAL_NONE)
            return error_set(error, BT_INVALID, "%d is no mode of a seeding goal: use 0, 1 or 2",
                             (int)goal->mode);
        if (!(goal->value >= 0 && goal->value <= GOAL_MAX))
            return error_set(error, BT_INVALID, "a seeding goal must be from 0 to %g", GOAL_MAX);
    }
    return BT_OK;
}

bt_status settings_merge(bt_settings *to, const bt_settings *from, unsigned fields, bt_error *error)
{
    bt_settings merged = *to;
    copy_fields(&merged, from, GLOBAL_FIELDS, COUNT_OF(GLOBAL_FIELDS), fields);
    bt_status status = check(merged.upload_limit, merged.download_limit, merged.goals, error);
    if (status == BT_OK)
        *to = merged;
    return status;
}

bt_status settings_merge_entry(bt_entry_settings *to, const bt_entry_settings *from,
                               unsigned fields, bt_error *error)
{
    bt_entry_settings merged = *to;
    copy_fields(&merged, from, ENTRY_FIELDS, COUNT_OF(ENTRY_FIELDS), fields);
    bt_status status = check(merged.upload_limit, merged.download_limit, merged.goals, error);
    if (status == BT_OK)
        *to = merged;
    return status;
}

uint64_t settings_rate(bt_limit limit)
{
    return limit.enabled ? MAX(limit.rate, 1) : 0;
}

bt_status settings_resolve_folder(char out[BT_FOLDER_SIZE], const char *base, const char *folder,
                                  bt_error *error)
{
    if (!folder[0])
        return error_set(error, BT_INVALID, "the download folder has no name");
    int length = BT_FOLDER_SIZE;
    if (strnlen(folder, BT_FOLDER_SIZE) < BT_FOLDER_SIZE) {
        if (folder[0] == '/' || strcmp(folder, ".") == 0)
            length = snprintf(out, BT_FOLDER_SIZE, "%s", folder[0] == '/' ? folder : base);
        else
            length = snprintf(out, BT_FOLDER_SIZE, "%s/%s", base[1] ? base : "", folder);
    }
    if (length >= BT_FOLDER_SIZE)
        return error_set(error, BT_INVALID, "the download folder's path is longer than %d bytes",
                         BT_FOLDER_SIZE - 1);
    return BT_OK;
}

static bool has_label(const label_set *labels, const char *text)
{
    for (size_t i = 0; i < labels->count; i++) {
        if (strcmp(labels->texts[i], text) == 0)
            return true;
    }
    return false;
}

bt_status labels_replace(label_set *labels, const char *const *texts, size_t count, bt_error *error)
{
    if (count > BT_LABELS_MAX)
        return error_set(error, BT_INVALID, "a torrent can have at most %d labels", BT_LABELS_MAX);
    for (size_t i = 0; i < count; i++) {
        span text = span_of_text(texts[i]);
        if (text.size == 0 || text.size >= BT_LABEL_SIZE || !text_is_utf8(text) ||
            strchr(texts[i], ','))
            return error_set(error, BT_INVALID,
                             "\"%.80s\" is no label: use 1 to %d bytes of UTF-8 without a comma",
                             texts[i], BT_LABEL_SIZE - 1);
    }
    label_set fresh = {memory_new(count, sizeof(char *)), 0};
    for (size_t i = 0; i < count; i++) {
        if (!has_label(&fresh, texts[i]))
            fresh.texts[fresh.count++] = memory_copy_text(texts[i]);
    }
    labels_free(labels);
    *labels = fresh;
    return BT_OK;
}

void labels_free(label_set *labels)
{
    for (size_t i = 0; i < labels->count; i++)
        free(labels->texts[i]);
    free(labels->texts);
    *labels = (label_set){0};
}

bt_status settings_check_priorities(const bt_priority *priorities, size_t count, bt_error *error)
{
    for (size_t i = 0; i < count; i++) {
        if ((unsigned)priorities[i] > BT_PRIORITY_HIGH)
            return error_set(error, BT_INVALID, "file %zu has an unknown priority", i);
    }
    return BT_OK;
}
