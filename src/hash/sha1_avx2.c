#include "hash/sha1_lanes.h"

#ifdef __x86_64__
#define LANES 8
#define LANES_TARGET __attribute__((target("avx2")))
#define LANES_FUNCTION sha1_lanes_avx2
#include "hash/sha1_rounds.h"
#endif
