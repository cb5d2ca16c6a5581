#include "storage/resume.h"

#include <zlib.h>

static const uint8_t MAGIC[] = {'B', 'T', 'R', 'E', 'S', 'U', 'M', 'E'};

enum {
    VERSION = 1,
    FLAG_CLEAN = 1,
    CHECKSUM_BYTES = 4
};

enum {
    AT_VERSION = 8,
    AT_FLAGS = 12,
    AT_INFO_HASH = 16,
    AT_PIECE_COUNT = 36,
    AT_FILE_COUNT = 40,
    HEADER_BYTES = 44
};

enum {
    AT_OWNED = 0,
    AT_SIZE = 1,
    AT_MODIFIED = 9,
    AT_INODE = 17,
    AT_BORN = 25,
    RECORD_BYTES = 33
};

static uint32_t checksum(const uint8_t *bytes, size_t size)
{
    return (uint32_t)crc32_z(0, bytes, size);
}

static size_t claimed_size(uint32_t piece_count)
{
    return (size_t)(((uint64_t)piece_count + 7) / 8);
}

uint64_t resume_size(uint32_t piece_count, uint32_t file_count)
{
    return (uint64_t)file_count * RECORD_BYTES + claimed_size(piece_count) + HEADER_BYTES +
           CHECKSUM_BYTES;
}

const char *resume_parse(span bytes, resume_state *out)
{
    const uint8_t *at = bytes.data;
    if (bytes.size < HEADER_BYTES + CHECKSUM_BYTES || memcmp(at, MAGIC, sizeof MAGIC) != 0)
        return "it is not a resume state";
    if (load_u32(at + AT_VERSION) != VERSION)
        return "it is of an unknown version";
    uint32_t piece_count = load_u32(at + AT_PIECE_COUNT);
    uint32_t file_count = load_u32(at + AT_FILE_COUNT);
    if (bytes.size != resume_size(piece_count, file_count))
        return "it has the wrong length";
    size_t covered = bytes.size - CHECKSUM_BYTES;
    if (load_u32(at + covered) != checksum(at, covered))
        return "its checksum is wrong";

    span claimed = {at + HEADER_BYTES, claimed_size(piece_count)};
    *out = (resume_state){
        .clean = load_u32(at + AT_FLAGS) & FLAG_CLEAN,
        .piece_count = piece_count,
        .file_count = file_count,
        .claimed = claimed,
        .records = {claimed.data + claimed.size, (size_t)file_count * RECORD_BYTES},
    };
    memcpy(out->info_hash, at + AT_INFO_HASH, BT_HASH_SIZE);
    return NULL;
}

file_stamp resume_stamp(const resume_state *state, uint32_t file)
{
    if (file >= state->file_count)
        return (file_stamp){.kind = FILE_ABSENT};
    const uint8_t *record = state->records.data + (size_t)file * RECORD_BYTES;
    return (file_stamp){
        .kind = record[AT_OWNED] == 1 ? FILE_REGULAR : FILE_ABSENT,
        .size = load_u64(record + AT_SIZE),
        .modified_ns = load_u64(record + AT_MODIFIED),
        .inode = load_u64(record + AT_INODE),
        .born_ns = load_u64(record + AT_BORN),
    };
}

void resume_begin(buffer *out, const resume_state *state)
{
    uint8_t header[HEADER_BYTES];
    memcpy(header, MAGIC, sizeof MAGIC);
    store_u32(header + AT_VERSION, VERSION);
    store_u32(header + AT_FLAGS, state->clean ? FLAG_CLEAN : 0);
    memcpy(header + AT_INFO_HASH, state->info_hash, BT_HASH_SIZE);
    store_u32(header + AT_PIECE_COUNT, state->piece_count);
    store_u32(header + AT_FILE_COUNT, state->file_count);
    buffer_append(out, header, sizeof header);
    buffer_append(out, state->claimed.data, state->claimed.size);
}

void resume_add_stamp(buffer *out, const file_stamp *stamp)
{
    uint8_t record[RECORD_BYTES] = {[AT_OWNED] = stamp->kind == FILE_REGULAR};
    store_u64(record + AT_SIZE, stamp->size);
    store_u64(record + AT_MODIFIED, stamp->modified_ns);
    store_u64(record + AT_INODE, stamp->inode);
    store_u64(record + AT_BORN, stamp->born_ns);
    buffer_append(out, record, sizeof record);
}

void resume_end(buffer *out)
{
    uint8_t sum[CHECKSUM_BYTES];
    store_u32(sum, checksum(out->data, out->size));
    buffer_append(out, sum, sizeof sum);
}
