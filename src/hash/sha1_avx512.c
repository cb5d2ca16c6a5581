#include "hash/sha1_lanes.h"

#ifdef __x86_64__
#define LANES 16
/* GCC 12 misaligns 64-byte vectors on ASan's substitute stack. ASan checks the same code at eight
 * lanes. */
#define LANES_TARGET __attribute__((target("avx512f,avx512bw"), no_sanitize_address))
#define LANES_FUNCTION sha1_lanes_avx512
#include "hash/sha1_rounds.h"
#endif
