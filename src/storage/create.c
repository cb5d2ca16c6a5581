#include <bittorrent/files.h>

#include "base/error.h"
#include "base/memory.h"
#include "base/random.h"
#include "proto/bencode.h"
#include "proto/metainfo.h"
#include "storage/disk.h"
#include "storage/source_tree.h"
#include "storage/sweep.h"

#include <bittorrent/version.h>

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum {
    PIECE_LENGTH_MIN = 16 * 1024,
    CHOSEN_PIECE_LENGTH_MAX = 16 * 1024 * 1024,
    CHOSEN_PIECE_COUNT_MAX = 2048
};

typedef struct {
    const bt_create_options *options;
    int output_folder;
    source_tree tree;
    bt_file *files;
    bt_metainfo_facts facts; /* only the files and sizes */
    uint8_t *hashes;
    buffer encoded;
    bt_error *error;
} creation;

static bt_status check_options(const bt_create_options *options, bt_error *error)
{
    if (!options->path || !*options->path || !options->output || !*options->output)
        return error_set(error, BT_INVALID, "name both the data to share and the torrent to write");
    uint32_t length = options->piece_length;
    if (length != 0 &&
        (length < PIECE_LENGTH_MIN || length > METAINFO_PIECE_LENGTH_MAX || length & (length - 1)))
        return error_set(error, BT_INVALID,
                         "the piece length must be a power of two from 16 KiB to %zu MiB, not %u",
                         METAINFO_PIECE_LENGTH_MAX / MIB, length);
    return BT_OK;
}

static bt_status refuse_existing_output(const creation *c)
{
    return error_set(
        c->error, BT_CONFLICT,
        "\"%s\" already exists; choose another name, or pass --overwrite to replace it",
        c->options->output);
}

/* Before the hashing, so that a mistake here costs no time. */
static bt_status open_output_folder(creation *c, file_stamp *existing)
{
    const char *output = c->options->output;
    if (!disk_stamp_at(AT_FDCWD, output, AT_SYMLINK_NOFOLLOW, existing))
        return disk_error(c->error, "write", output, NULL);
    if (!*disk_leaf(output) || (existing->kind != FILE_ABSENT && existing->kind != FILE_REGULAR))
        return error_set(c->error, BT_CONFLICT, "\"%s\" is not a plain file; choose another name",
                         output);
    if (existing->kind == FILE_REGULAR && !c->options->overwrite)
        return refuse_existing_output(c);
    char *copy = memory_copy_text(output);
    c->output_folder = disk_open(dirname(copy), ".", O_PATH);
    free(copy);
    if (c->output_folder < 0 || faccessat(c->output_folder, ".", W_OK, AT_EACCESS) != 0)
        return disk_error(c->error, "write", output, NULL);
    return BT_OK;
}

static uint32_t choose_piece_length(uint64_t total_size)
{
    uint32_t length = PIECE_LENGTH_MIN;
    while (length < CHOSEN_PIECE_LENGTH_MAX &&
           total_size > (uint64_t)length * CHOSEN_PIECE_COUNT_MAX)
        length *= 2;
    return length;
}

static bt_status lay_out_pieces(creation *c)
{
    bt_metainfo_facts *facts = &c->facts;
    c->files = memory_new(c->tree.count, sizeof *c->files);
    *facts = (bt_metainfo_facts){.files = c->files, .file_count = c->tree.count};
    for (size_t i = 0; i < c->tree.count; i++) {
        const source_file *file = &c->tree.files[i];
        c->files[i] =
            (bt_file){.path = file->path, .offset = facts->total_size, .length = file->stamp.size};
        if (__builtin_add_overflow(facts->total_size, file->stamp.size, &facts->total_size))
            facts->total_size = UINT64_MAX;
    }
    if (facts->total_size == 0)
        return error_set(c->error, BT_INVALID, "\"%s\" holds no data to share", c->options->path);
    uint32_t given = c->options->piece_length;
    facts->piece_length = given ? given : choose_piece_length(facts->total_size);
    uint64_t count = (facts->total_size - 1) / facts->piece_length + 1;
    if (count > METAINFO_PIECES_MAX)
        return error_set(c->error, BT_INVALID,
                         "\"%s\" would take %" PRIu64 " pieces, and the limit is %d; choose a "
                         "larger piece length",
                         c->options->path, count, METAINFO_PIECES_MAX);
    facts->piece_count = (uint32_t)count;
    return BT_OK;
}

static void keep_digest(void *hashes, uint32_t piece, const uint8_t digest[SHA1_SIZE])
{
    memcpy((uint8_t *)hashes + (size_t)piece * SHA1_SIZE, digest, SHA1_SIZE);
}

static bt_status hash_pieces(creation *c)
{
    file_cache *cache = file_set_private_cache();
    file_set *files = file_set_new(&c->facts, c->tree.folder, cache);
    file_set_learn_folder(files);
    for (size_t i = 0; i < c->tree.count; i++) {
        files->entries[i].stamp = c->tree.files[i].stamp;
        file_set_settle(files, i);
    }
    bitfield all = bitfield_make(c->facts.piece_count);
    bitfield_fill(&all, true);
    c->hashes = memory_new(all.size, SHA1_SIZE);
    sweep_watcher watcher = {c->options->progress, c->options->context};
    bt_status status = sweep_run(files, &all, keep_digest, c->hashes, watcher, c->error);
    /* A file that changed meanwhile would give a torrent that nobody can complete. */
    for (size_t i = 0; status == BT_OK && i < c->tree.count; i++)
        status = file_set_restamp(files, i, c->error);
    bitfield_free(&all);
    file_set_free(files);
    file_cache_free(cache);
    return status;
}

static void put_text_if_given(buffer *out, const char *key, const char *text)
{
    if (text)
        bencode_put_text_field(out, key, text);
}

static void put_file(buffer *out, const bt_file *file)
{
    bencode_open_dictionary(out);
    bencode_put_integer_field(out, "length", (int64_t)file->length);
    bencode_put_text(out, "path");
    bencode_open_list(out);
    for (const char *part = file->path; *part;) {
        size_t size = strcspn(part, "/");
        bencode_put_string(out, (span){(const uint8_t *)part, size});
        part += size + (part[size] == '/');
    }
    bencode_close(out);
    bencode_close(out);
}

static void put_info(buffer *out, const creation *c)
{
    bencode_open_dictionary(out);
    if (c->tree.has_folder) {
        bencode_put_text(out, "files");
        bencode_open_list(out);
        for (size_t i = 0; i < c->facts.file_count; i++)
            put_file(out, &c->files[i]);
        bencode_close(out);
    } else {
        bencode_put_integer_field(out, "length", (int64_t)c->facts.total_size);
    }
    put_text_if_given(out, "name", c->tree.name);
    bencode_put_integer_field(out, "piece length", c->facts.piece_length);
    bencode_put_string_field(out, "pieces",
                             (span){c->hashes, (size_t)c->facts.piece_count * SHA1_SIZE});
    if (c->options->is_private)
        bencode_put_integer_field(out, "private", 1);
    put_text_if_given(out, "source", c->options->source);
    bencode_close(out);
}

static void put_trackers(buffer *out, const bt_create_options *options)
{
    if (options->tracker_count > 0)
        put_text_if_given(out, "announce", options->trackers[0]);
    if (options->tracker_count < 2)
        return;
    bencode_put_text(out, "announce-list");
    bencode_open_list(out);
    for (size_t i = 0; i < options->tracker_count; i++) {
        bencode_open_list(out);
        bencode_put_text(out, options->trackers[i]);
        bencode_close(out);
    }
    bencode_close(out);
}

static bt_status encode(creation *c)
{
    const bt_create_options *options = c->options;
    buffer *out = &c->encoded;
    bencode_open_dictionary(out);
    put_trackers(out, options);
    put_text_if_given(out, "comment", options->comment);
    put_text_if_given(out, "created by", "bittorrent " BT_VERSION);
    bencode_put_integer_field(out, "creation date", time(NULL));
    bencode_put_text(out, "info");
    put_info(out, c);
    if (options->web_seed_count > 0) {
        bencode_put_text(out, "url-list");
        bencode_open_list(out);
        for (size_t i = 0; i < options->web_seed_count; i++)
            bencode_put_text(out, options->web_seeds[i]);
        bencode_close(out);
    }
    bencode_close(out);
    if (!out->overflowed)
        return BT_OK;
    return error_set(c->error, BT_INVALID,
                     "the torrent would be larger than %zu MiB; choose a larger piece length, or "
                     "share fewer files",
                     METAINFO_BYTES_MAX / MIB);
}

static bt_status write_output(const creation *c)
{
    uint64_t unique;
    random_secret(&unique, sizeof unique);
    char temporary_name[64];
    snprintf(temporary_name, sizeof temporary_name, ".torrent-%016" PRIx64, unique);
    const char *output = c->options->output;
    disk_destination to = {disk_leaf(output), temporary_name, c->options->overwrite, .flush = true};
    if (disk_publish(c->output_folder, &to, buffer_span(&c->encoded)))
        return BT_OK;
    return errno == EEXIST ? refuse_existing_output(c)
                           : disk_error(c->error, "write", output, NULL);
}

static bt_status make_torrent(creation *c, bt_metainfo **made)
{
    file_stamp existing;
    bt_status status = check_options(c->options, c->error);
    if (status == BT_OK)
        status = open_output_folder(c, &existing);
    if (status == BT_OK)
        status = source_tree_list(&c->tree, c->options->path, &existing, c->error);
    if (status == BT_OK)
        status = lay_out_pieces(c);
    if (status == BT_OK)
        status = hash_pieces(c);
    if (status == BT_OK)
        status = encode(c);
    /* Never write what we could not load. */
    if (status == BT_OK)
        status = bt_metainfo_parse(c->encoded.data, c->encoded.size, made, c->error);
    return status == BT_OK ? write_output(c) : status;
}

bt_status bt_create(const bt_create_options *options, bt_metainfo **out, bt_error *error)
{
    creation c = {options, -1, .encoded = buffer_make(METAINFO_BYTES_MAX), .error = error};
    bt_metainfo *made = NULL;
    bt_status status = make_torrent(&c, &made);
    if (status == BT_OK && out)
        *out = made;
    else
        bt_metainfo_release(made);
    buffer_free(&c.encoded);
    free(c.hashes);
    free(c.files);
    source_tree_free(&c.tree);
    disk_close(c.output_folder);
    return status;
}
