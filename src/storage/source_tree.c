#include "storage/source_tree.h"

#include "base/error.h"
#include "base/memory.h"
#include "proto/metainfo.h"
#include "storage/disk.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>

typedef struct {
    char *prefix; /* its path with a final slash, or "" for the top */
    file_stamp stamp;
    size_t parent; /* the top is its own */
} source_folder;

/* Folders wait in a list, so that depth costs neither stack nor descriptors. */
typedef struct {
    source_tree *tree;
    const file_stamp *excluded;
    source_folder *folders;
    size_t count;
    size_t capacity;
    bt_error *error;
} walk;

static bool is_same(const file_stamp *a, const file_stamp *b)
{
    return a->kind == b->kind && a->device == b->device && a->inode == b->inode;
}

static bt_status refuse(const walk *w, const char *path, const char *reason)
{
    return error_set(w->error, BT_INVALID, "cannot share \"%s\": %s",
                     disk_name_of(w->tree->folder, path).text, reason);
}

static void add_file(source_tree *tree, const char *path, const file_stamp *stamp)
{
    tree->files = memory_grow(tree->files, &tree->capacity, tree->count + 1, sizeof *tree->files);
    tree->files[tree->count++] = (source_file){memory_copy_text(path), *stamp};
}

static void add_folder(walk *w, source_folder folder)
{
    w->folders = memory_grow(w->folders, &w->capacity, w->count + 1, sizeof *w->folders);
    w->folders[w->count++] = folder;
}

static bool is_own_ancestor(const walk *w, size_t parent, const file_stamp *stamp)
{
    while (parent > 0 && !is_same(&w->folders[parent].stamp, stamp))
        parent = w->folders[parent].parent;
    return is_same(&w->folders[parent].stamp, stamp);
}

static bt_status add_entry(walk *w, size_t parent, int parent_fd, const char *path)
{
    file_stamp stamp;
    if (!disk_stamp_at(parent_fd, disk_leaf(path), 0, &stamp))
        return disk_error(w->error, "read", w->tree->folder, path);
    if (stamp.kind == FILE_ABSENT)
        return refuse(w, path, "it is a link that leads nowhere; mend or remove it");
    if (stamp.kind == FILE_FOLDER && is_own_ancestor(w, parent, &stamp))
        return refuse(w, path, "it links to a folder that holds it; remove the link");
    if (stamp.kind == FILE_FOLDER)
        add_folder(w, (source_folder){memory_format("%s/", path), stamp, parent});
    if (stamp.kind == FILE_REGULAR && !is_same(&stamp, w->excluded))
        add_file(w->tree, path, &stamp);
    if (MAX(w->count, w->tree->count) > METAINFO_FILES_MAX)
        return refuse(w, NULL, "it holds more files than a torrent may; share it in parts");
    return BT_OK;
}

static bt_status list_folder(walk *w, size_t index)
{
    const char *prefix = w->folders[index].prefix;
    char *itself = memory_format("%s.", prefix);
    int fd = disk_open(w->tree->folder, itself, O_RDONLY | O_DIRECTORY);
    free(itself);
    DIR *listing = fd >= 0 ? fdopendir(fd) : NULL;
    if (!listing) {
        disk_close(fd);
        return disk_error(w->error, "read", w->tree->folder, prefix);
    }
    bt_status status = BT_OK;
    while (status == BT_OK) {
        errno = 0;
        const struct dirent *entry = readdir(listing);
        if (!entry) {
            status = errno ? disk_error(w->error, "read", w->tree->folder, prefix) : BT_OK;
            break;
        }
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        char *path = memory_format("%s%s", prefix, entry->d_name);
        status = add_entry(w, index, fd, path);
        free(path);
    }
    closedir(listing);
    return status;
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(((const source_file *)a)->path, ((const source_file *)b)->path);
}

static bt_status list_tree(source_tree *tree, const file_stamp *top, const file_stamp *excluded,
                           bt_error *error)
{
    walk w = {.tree = tree, .excluded = excluded, .error = error};
    add_folder(&w, (source_folder){memory_copy_text(""), *top, 0});
    bt_status status = BT_OK;
    for (size_t i = 0; status == BT_OK && i < w.count; i++)
        status = list_folder(&w, i);
    for (size_t i = 0; i < w.count; i++)
        free(w.folders[i].prefix);
    free(w.folders);
    if (tree->count > 0)
        qsort(tree->files, tree->count, sizeof *tree->files, compare_paths);
    return status;
}

/* The last part of the path as given, unless that is "." or "..", which no client can use. */
static char *choose_name(const char *path)
{
    char *copy = memory_copy_text(path);
    const char *name = basename(copy);
    char *real = strcmp(name, ".") == 0 || strcmp(name, "..") == 0 ? realpath(path, NULL) : NULL;
    char *chosen = memory_copy_text(disk_leaf(real ? real : name));
    free(real);
    free(copy);
    return chosen;
}

bt_status source_tree_list(source_tree *out, const char *path, const file_stamp *excluded,
                           bt_error *error)
{
    *out = (source_tree){.name = choose_name(path), .folder = memory_copy_text(path)};
    file_stamp top;
    if (!disk_stamp_at(AT_FDCWD, path, 0, &top) || top.kind == FILE_ABSENT)
        return disk_error(error, "read", path, NULL);
    if (top.kind == FILE_SPECIAL || !*out->name)
        return error_set(error, BT_INVALID, "cannot share \"%s\": name a file or a folder", path);
    if (is_same(&top, excluded))
        return error_set(error, BT_INVALID,
                         "the torrent would replace \"%s\" itself; choose another output", path);
    out->has_folder = top.kind == FILE_FOLDER;
    if (out->has_folder)
        return list_tree(out, &top, excluded, error);

    char *copy = out->folder;
    out->folder = memory_copy_text(dirname(copy));
    free(copy);
    add_file(out, out->name, &top);
    return BT_OK;
}

void source_tree_free(source_tree *tree)
{
    for (size_t i = 0; i < tree->count; i++)
        free(tree->files[i].path);
    free(tree->files);
    free(tree->folder);
    free(tree->name);
    *tree = (source_tree){0};
}
