/* The resume state as bytes, with no system calls. docs/files.md gives the format. */
#pragma once

#include "base/buffer.h"
#include "storage/file_stamp.h"

#include <bittorrent/metainfo.h>

typedef struct {
    uint8_t info_hash[BT_HASH_SIZE];
    bool clean; /* no write followed, and every verified piece is claimed */
    uint32_t piece_count;
    uint32_t file_count;
    span claimed; /* a bit for each piece that was verified and flushed */
    span records; /* set by resume_parse(), for resume_stamp() */
} resume_state;

/* The exact size of a state. */
uint64_t resume_size(uint32_t piece_count, uint32_t file_count);

/* Returns NULL, or else what is wrong with the bytes. `out` points into them. */
const char *resume_parse(span bytes, resume_state *out);

/* FILE_REGULAR for a file that the state owns, else FILE_ABSENT. */
file_stamp resume_stamp(const resume_state *state, uint32_t file);

/* Writing, to an empty buffer: begin, add each file in turn, and end. */
void resume_begin(buffer *out, const resume_state *state);
void resume_add_stamp(buffer *out, const file_stamp *stamp);
void resume_end(buffer *out);
