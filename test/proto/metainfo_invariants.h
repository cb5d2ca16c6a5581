/* What must hold of every torrent that loads, for the suites and the fuzzer alike. */
#pragma once

#include "base/memory.h"
#include "proto/metainfo.h"

static inline bool is_safe_path(const char *path)
{
    for (const char *at = path;; at++) {
        span part = {(const uint8_t *)at, strcspn(at, "/")};
        if (part.size == 0 || part.size > 255 || span_is(part, ".") || span_is(part, ".."))
            return false;
        at += part.size;
        if (*at == '\0')
            return at - path < 4096;
    }
}

/* Sorts the slash first, so that a file comes right before any that take it for a folder. */
static inline int compare_paths(const void *left, const void *right)
{
    const uint8_t *a = *(const uint8_t *const *)left;
    const uint8_t *b = *(const uint8_t *const *)right;
    for (; *a && *a == *b; a++)
        b++;
    return (*a == '/' ? 1 : 2 * *a) - (*b == '/' ? 1 : 2 * *b);
}

static inline bool is_at_or_below(const char *path, const char *top)
{
    size_t size = strlen(top);
    return strncmp(path, top, size) == 0 && (path[size] == '\0' || path[size] == '/');
}

static inline bool paths_are_distinct(const bt_metainfo_facts *facts)
{
    const char **paths = memory_new(facts->file_count, sizeof *paths);
    for (size_t i = 0; i < facts->file_count; i++)
        paths[i] = facts->files[i].path;
    qsort(paths, facts->file_count, sizeof *paths, compare_paths);
    bool distinct = true;
    for (size_t i = 1; i < facts->file_count; i++)
        distinct = distinct && !is_at_or_below(paths[i], paths[i - 1]);
    free(paths);
    return distinct;
}

static inline bool is_plain_url(const char *url)
{
    for (const uint8_t *at = (const uint8_t *)url; *at; at++) {
        if (*at <= ' ' || *at == 0x7f)
            return false;
    }
    return strstr(url, "://") && strlen(url) <= METAINFO_URL_BYTES_MAX;
}

static inline const char *broken_file_invariant(const bt_metainfo_facts *facts)
{
    uint64_t offset = 0;
    for (size_t i = 0; i < facts->file_count; i++) {
        const bt_file *file = &facts->files[i];
        if (!is_safe_path(file->path))
            return "a path is unsafe";
        if (!is_at_or_below(file->path, facts->name) ||
            (strchr(file->path, '/') != NULL) != facts->has_folder)
            return "a path is outside the torrent's name";
        if (file->offset != offset || (file->symlink && file->length > 0))
            return "a file is misplaced in the data";
        offset += file->length;
    }
    if (offset == 0 || offset != facts->total_size ||
        (offset - 1) / facts->piece_length + 1 != facts->piece_count)
        return "files and pieces disagree";
    return paths_are_distinct(facts) ? NULL : "two paths clash";
}

/* NULL if all hold. */
static inline const char *broken_metainfo_invariant(const bt_metainfo *metainfo)
{
    const bt_metainfo_facts *facts = bt_metainfo_describe(metainfo);
    if (strchr(facts->name, '/') || strcmp(facts->name, METAINFO_RESERVED_NAME) == 0)
        return "the name is unsafe";
    for (size_t i = 0; i < facts->tracker_count; i++) {
        uint32_t step = facts->trackers[i].tier - (i > 0 ? facts->trackers[i - 1].tier : 0);
        if (!is_plain_url(facts->trackers[i].url) || step > 1)
            return "a tracker is malformed or out of order";
    }
    for (size_t i = 0; i < facts->web_seed_count; i++) {
        if (!is_plain_url(facts->web_seeds[i]))
            return "a web seed is malformed";
    }
    return broken_file_invariant(facts);
}
