/* The paths form a tree as the torrent spells them. Once it is whole, its nodes claim names in
 * order of rank, so a name that had to be changed never displaces one that was fine. */
#include "proto/file_names.h"

#include "base/buffer.h"
#include "base/error.h"
#include "base/memory.h"
#include "proto/safe_name.h"

enum {
    OUTPUT_FOLDER = 0, /* the first node */
    NO_NODE = 0,       /* in the table, which never holds the first */
    FIRST_SLOT_COUNT = 16,
    FOLDERS_BYTES_MAX = METAINFO_PATH_BYTES_MAX - METAINFO_NAME_BYTES_MAX,
};

typedef enum {
    RANK_FOLDER, /* has its name from the start */
    RANK_FILE,
    RANK_UNSTORED_FILE,
    RANK_RENAMED,
} name_rank;

typedef struct {
    uint32_t parent;
    uint32_t name_offset; /* in `text` */
    uint32_t name_size;
    uint32_t last_number; /* given to a child whose name was taken */
    name_rank rank;
} node;

typedef struct {
    uint32_t node;
    uint32_t spelled_offset; /* in `text` */
    uint32_t path_offset;
    bool lost_folders;
} file_entry;

/* The file that is being described. */
typedef struct {
    uint32_t folder;
    uint32_t spelled_offset;
    size_t folders_size; /* the most that they can take on disk, with their slashes */
} position;

struct file_names {
    const char *info_hash_hex;
    uint64_t seed;
    buffer text; /* spelled paths, then new names, then the paths that differ */
    node *nodes;
    size_t node_count, node_capacity;
    file_entry *files;
    size_t file_count, file_capacity;
    uint32_t *slots; /* nodes by parent and name, with open addressing */
    size_t slots_used, slot_count;
    position at;
};

static uint64_t mix(uint64_t hash, uint64_t value)
{
    hash = (hash ^ value) * 0x9e3779b97f4a7c15U;
    return hash ^ hash >> 32;
}

static uint64_t hash_bytes(uint64_t hash, span bytes)
{
    for (size_t i = 0; i < bytes.size; i++)
        hash = mix(hash, bytes.data[i]);
    return mix(hash, bytes.size);
}

file_names *file_names_new(const char *info_hash_hex)
{
    file_names *names = memory_new(1, sizeof *names);
    names->info_hash_hex = info_hash_hex;
    /* The seed depends on the names, so nobody can choose names that collide in the table. */
    names->seed = hash_bytes(0, span_of_text(info_hash_hex));
    names->text = buffer_make(METAINFO_PATHS_BYTES_MAX);
    names->nodes = memory_new(1, sizeof *names->nodes);
    names->node_count = names->node_capacity = 1;
    names->slot_count = FIRST_SLOT_COUNT;
    names->slots = memory_new(names->slot_count, sizeof *names->slots);
    return names;
}

void file_names_free(file_names *names)
{
    buffer_free(&names->text);
    free(names->nodes);
    free(names->files);
    free(names->slots);
    free(names);
}

static span name_of(const file_names *names, const node *n)
{
    return (span){names->text.data + n->name_offset, n->name_size};
}

/* The slot that holds the name, or the empty one where it belongs. */
static uint32_t *find_slot(const file_names *names, uint32_t parent, span name)
{
    for (uint64_t i = hash_bytes(mix(names->seed, parent), name);; i++) {
        uint32_t *slot = &names->slots[i & (names->slot_count - 1)];
        const node *n = &names->nodes[*slot];
        if (*slot == NO_NODE || (n->parent == parent && n->name_size == name.size &&
                                 memcmp(name_of(names, n).data, name.data, name.size) == 0))
            return slot;
    }
}

static uint32_t *slot_of(const file_names *names, uint32_t index)
{
    const node *n = &names->nodes[index];
    return find_slot(names, n->parent, name_of(names, n));
}

static void grow_table(file_names *names)
{
    uint32_t *old = names->slots;
    size_t old_count = names->slot_count;
    names->slot_count *= 2;
    names->slots = memory_new(names->slot_count, sizeof *names->slots);
    for (size_t i = 0; i < old_count; i++) {
        if (old[i] != NO_NODE)
            *slot_of(names, old[i]) = old[i];
    }
    free(old);
}

/* Returns the node that has the name afterwards: this one, unless another had it before. */
static uint32_t claim(file_names *names, uint32_t index)
{
    if (names->slots_used >= names->slot_count / 2)
        grow_table(names);
    uint32_t *slot = slot_of(names, index);
    if (*slot == NO_NODE) {
        *slot = index;
        names->slots_used++;
    }
    return *slot;
}

bt_status file_names_check(const file_names *names, bt_error *error)
{
    if (names->text.overflowed)
        return error_set(error, BT_BAD_TORRENT, "its file paths are past the limit of %zu MiB",
                         METAINFO_PATHS_BYTES_MAX / MIB);
    if (names->node_count - 1 - names->file_count > METAINFO_FOLDERS_MAX)
        return error_set(error, BT_BAD_TORRENT, "its folders are past the limit of %d",
                         METAINFO_FOLDERS_MAX);
    return BT_OK;
}

/* Adds a part to the spelled path. */
static bool spell(file_names *names, span name, char ending)
{
    return file_names_check(names, NULL) == BT_OK &&
           buffer_append(&names->text, name.data, name.size) &&
           buffer_append(&names->text, &ending, 1);
}

static bool is_reserved(uint32_t parent, span name)
{
    return parent == OUTPUT_FOLDER && span_is(name, METAINFO_RESERVED_NAME);
}

/* For the part that was spelled last. */
static uint32_t add_node(file_names *names, span name, name_rank rank)
{
    bool usable = safe_name_check(name) && !is_reserved(names->at.folder, name);
    names->nodes = memory_grow(names->nodes, &names->node_capacity, names->node_count + 1,
                               sizeof *names->nodes);
    names->nodes[names->node_count] = (node){
        .parent = names->at.folder,
        .name_offset = (uint32_t)(names->text.size - 1 - name.size),
        .name_size = (uint32_t)name.size,
        .rank = usable ? rank : RANK_RENAMED,
    };
    return (uint32_t)names->node_count++;
}

static size_t most_size_on_disk(const file_names *names, span folder)
{
    if (names->at.folder == OUTPUT_FOLDER && folder.size == 0)
        return strlen(names->info_hash_hex);
    if (safe_name_check(folder) && !is_reserved(names->at.folder, folder))
        return folder.size;
    return MIN(MAX(folder.size, 1) + SAFE_NAME_SUFFIX_BYTES_MAX, METAINFO_NAME_BYTES_MAX);
}

void file_names_enter(file_names *names, span folder)
{
    if (!spell(names, folder, '/') || names->at.folders_size > FOLDERS_BYTES_MAX)
        return;
    names->at.folders_size += most_size_on_disk(names, folder) + 1;
    if (names->at.folders_size > FOLDERS_BYTES_MAX)
        return;
    uint32_t added = add_node(names, folder, RANK_FOLDER);
    names->at.folder = claim(names, added);
    if (names->at.folder != added)
        names->node_count--;
}

void file_names_add(file_names *names, span name, bool stored)
{
    if (!spell(names, name, '\0'))
        return;
    names->files = memory_grow(names->files, &names->file_capacity, names->file_count + 1,
                               sizeof *names->files);
    names->files[names->file_count++] = (file_entry){
        .node = add_node(names, name, stored ? RANK_FILE : RANK_UNSTORED_FILE),
        .spelled_offset = names->at.spelled_offset,
        .path_offset = names->at.spelled_offset,
        .lost_folders = names->at.folders_size > FOLDERS_BYTES_MAX,
    };
    names->at = (position){.folder = OUTPUT_FOLDER, .spelled_offset = (uint32_t)names->text.size};
}

static void claim_spelled_names(file_names *names, name_rank rank)
{
    for (uint32_t i = 1; i < names->node_count; i++) {
        if (names->nodes[i].rank == rank && claim(names, i) != i)
            names->nodes[i].rank = RANK_RENAMED;
    }
}

/* A folder never tries a number twice, so any run of taken names is passed only once. */
static void rename_node(file_names *names, uint32_t index)
{
    node *n = &names->nodes[index];
    span wanted = name_of(names, n);
    if (n->parent == OUTPUT_FOLDER && wanted.size == 0)
        wanted = span_of_text(names->info_hash_hex);
    safe_name name = safe_name_make(wanted, 0);
    while (is_reserved(n->parent, (span){name.bytes, name.size}) ||
           *find_slot(names, n->parent, (span){name.bytes, name.size}) != NO_NODE)
        name = safe_name_make(wanted, ++names->nodes[n->parent].last_number);
    if (!buffer_append(&names->text, name.bytes, name.size))
        return;
    n->name_offset = (uint32_t)(names->text.size - name.size);
    n->name_size = (uint32_t)name.size;
    claim(names, index);
}

static void write_path_if_changed(file_names *names, file_entry *file)
{
    bool changed = file->lost_folders;
    size_t size = 0;
    for (uint32_t i = file->node; i != OUTPUT_FOLDER; i = names->nodes[i].parent) {
        changed |= names->nodes[i].rank == RANK_RENAMED;
        size += names->nodes[i].name_size + 1;
    }
    uint8_t *path = changed ? buffer_extend(&names->text, size) : NULL;
    if (!path)
        return;
    file->path_offset = (uint32_t)(path - names->text.data);
    for (uint32_t i = file->node; i != OUTPUT_FOLDER; i = names->nodes[i].parent) {
        span name = name_of(names, &names->nodes[i]);
        path[--size] = i == file->node ? '\0' : '/';
        size -= name.size;
        memcpy(path + size, name.data, name.size);
    }
}

bt_status file_names_assign(file_names *names, bt_file *files, char **text, bt_error *error)
{
    claim_spelled_names(names, RANK_FILE);
    claim_spelled_names(names, RANK_UNSTORED_FILE);
    for (uint32_t i = 1; i < names->node_count && !names->text.overflowed; i++) {
        if (names->nodes[i].rank == RANK_RENAMED)
            rename_node(names, i);
    }
    for (size_t i = 0; i < names->file_count && !names->text.overflowed; i++)
        write_path_if_changed(names, &names->files[i]);
    bt_status status = file_names_check(names, error);
    if (status != BT_OK)
        return status;

    *text = memory_resize(names->text.data, names->text.size, 1);
    names->text = buffer_make(0);
    for (size_t i = 0; i < names->file_count; i++) {
        const file_entry *file = &names->files[i];
        bool changed = file->path_offset != file->spelled_offset;
        files[i].path = *text + file->path_offset;
        files[i].original_path = changed && !files[i].pad ? *text + file->spelled_offset : NULL;
    }
    return BT_OK;
}
