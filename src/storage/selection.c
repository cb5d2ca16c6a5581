#include "storage/selection.h"

#include "base/error.h"
#include "base/memory.h"
#include "proto/metainfo.h"
#include "storage/disk.h"
#include "storage/file_set.h"

#include <fnmatch.h>

typedef struct {
    const bt_metainfo_facts *facts;
    size_t *ends; /* for each file, where the longest chosen run that begins with it ends */
} choice;

static void choose(choice *c, size_t first, size_t end)
{
    c->ends[first] = MAX(c->ends[first], end);
}

/* Any number beyond the last possible file is as good as another. */
static bool take_index(const char **at, size_t *index)
{
    const char *start = *at;
    for (*index = 0; **at >= '0' && **at <= '9'; ++*at)
        *index = MIN(*index * 10 + (size_t)(**at - '0'), (size_t)METAINFO_FILES_MAX);
    return *at > start;
}

static bool choose_by_index(choice *c, const char *item)
{
    size_t first;
    if (!take_index(&item, &first))
        return false;
    size_t last = first;
    if (*item == '-') {
        item++;
        if (!take_index(&item, &last))
            return false;
    }
    if (*item || first > last || first >= c->facts->file_count)
        return false;
    choose(c, first, MIN(last + 1, c->facts->file_count));
    return true;
}

static const char *below_top(const char *path)
{
    const char *slash = strchr(path, '/');
    return slash ? slash + 1 : path;
}

static bool begins_with_parts(const char *path, const char *parts)
{
    size_t length = strlen(parts);
    return strncmp(path, parts, length) == 0 && (path[length] == '\0' || path[length] == '/');
}

typedef bool path_test(const char *path, const char *item);

static bool is_named(const char *path, const char *name)
{
    if (strchr(name, '/'))
        return begins_with_parts(path, name) || begins_with_parts(below_top(path), name);
    while (!begins_with_parts(path, name) && strchr(path, '/'))
        path = below_top(path);
    return begins_with_parts(path, name);
}

static bool fits_glob(const char *path, const char *glob)
{
    return fnmatch(glob, path, 0) == 0 || fnmatch(glob, below_top(path), 0) == 0 ||
           fnmatch(glob, disk_leaf(path), 0) == 0;
}

static bool choose_by_path(choice *c, path_test *test, const char *item)
{
    bool found = false;
    for (size_t i = 0; i < c->facts->file_count; i++) {
        const bt_file *file = &c->facts->files[i];
        if (!file->pad &&
            (test(file->path, item) || (file->original_path && test(file->original_path, item)))) {
            choose(c, i, i + 1);
            found = true;
        }
    }
    return found;
}

/* The item without its backslashes or a final slash. The caller frees it. */
static char *literal_of(const char *item)
{
    char *literal = memory_copy_text(item);
    size_t length = 0;
    for (; *item; item++) {
        item += item[0] == '\\' && item[1];
        literal[length++] = *item;
    }
    length -= length > 1 && literal[length - 1] == '/';
    literal[length] = '\0';
    return literal;
}

static bt_status choose_item(choice *c, const char *item, bt_error *error)
{
    char *literal = literal_of(item);
    bool found = *item && (choose_by_index(c, item) || choose_by_path(c, is_named, literal) ||
                           choose_by_path(c, fits_glob, item));
    free(literal);
    if (found)
        return BT_OK;
    return error_set(error, BT_INVALID,
                     "cannot select \"%.400s\": it matches no file; give indexes from 0 to %zu, "
                     "ranges, paths or globs, between commas",
                     item, c->facts->file_count - 1);
}

static bt_status choose_items(choice *c, const char *text, bt_error *error)
{
    for (;;) {
        size_t length = 0;
        while (text[length] && text[length] != ',')
            length += text[length] == '\\' && text[length + 1] ? 2 : 1;
        char *item = memory_copy(text, length);
        bt_status status = choose_item(c, item, error);
        free(item);
        if (status != BT_OK || !text[length])
            return status;
        text += length + 1;
    }
}

bt_status selection_parse(const char *text, const bt_metainfo_facts *facts, bt_priority *priorities,
                          bt_error *error)
{
    choice c = {facts, memory_new(facts->file_count, sizeof *c.ends)};
    bt_status status = text ? choose_items(&c, text, error) : BT_OK;
    size_t end = text ? 0 : facts->file_count;
    bool has_real_file = !text;
    for (size_t i = 0; i < facts->file_count; i++) {
        end = MAX(end, c.ends[i]);
        priorities[i] = i < end ? BT_PRIORITY_NORMAL : BT_PRIORITY_SKIP;
        has_real_file |= i < end && file_is_stored(&facts->files[i]);
    }
    free(c.ends);
    if (status == BT_OK && !has_real_file)
        return error_set(error, BT_INVALID,
                         "cannot select \"%.400s\": it matches only pad files and links, which "
                         "are never stored; choose another file",
                         text);
    return status;
}

uint8_t *selection_piece_priorities(const bt_metainfo_facts *facts, const bt_priority *priorities)
{
    uint8_t *pieces = memory_new(facts->piece_count, sizeof *pieces);
    bool skips_a_file = false;
    for (size_t i = 0; i < facts->file_count; i++) {
        const bt_file *file = &facts->files[i];
        if (!file_is_stored(file))
            continue;
        uint8_t priority =
            (uint8_t)(priorities ? MIN(priorities[i], BT_PRIORITY_HIGH) : BT_PRIORITY_NORMAL);
        skips_a_file |= priority == BT_PRIORITY_SKIP;
        piece_range range = piece_range_of(facts, file->offset, file->length);
        for (uint32_t piece = range.first; piece < range.end; piece++)
            pieces[piece] = MAX(pieces[piece], priority);
    }
    for (uint32_t piece = 0; !skips_a_file && piece < facts->piece_count; piece++) {
        if (pieces[piece] == BT_PRIORITY_SKIP)
            pieces[piece] = BT_PRIORITY_NORMAL;
    }
    return pieces;
}

void selection_count_done(const bt_metainfo_facts *facts, const bitfield *have,
                          bt_file_stats *files)
{
    for (size_t i = 0; i < facts->file_count; i++) {
        const bt_file *file = &facts->files[i];
        piece_range range = piece_range_of(facts, file->offset, file->length);
        files[i].done_size = 0;
        for (uint32_t piece = range.first; piece < range.end; piece++) {
            uint64_t from = MAX(file->offset, metainfo_piece_offset(facts, piece));
            uint64_t to = MIN(file->offset + file->length, metainfo_piece_offset(facts, piece + 1));
            files[i].done_size += bitfield_get(have, piece) ? to - from : 0;
        }
    }
}
