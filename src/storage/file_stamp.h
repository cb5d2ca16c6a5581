/* What the file system says of a file: enough to tell later that it changed or was swapped. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef enum {
    FILE_ABSENT,
    FILE_REGULAR,
    FILE_FOLDER,
    FILE_LINK,
    FILE_SPECIAL, /* a FIFO, socket or device */
} file_kind;

typedef struct {
    file_kind kind;
    uint64_t size;
    uint64_t modified_ns;
    /* Its identity. Inode numbers are reused at once, so the time of birth is part of it. */
    uint64_t inode;
    uint64_t born_ns; /* 0 where the file system keeps none */
    /* These two mean nothing in another run. */
    uint64_t device;
    uint64_t allocated_bytes;
} file_stamp;
