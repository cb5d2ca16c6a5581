#include "hash/sha1_lanes.h"

#ifdef __x86_64__
#define LANES 16
#define LANES_TARGET __attribute__((target("avx512f,avx512bw")))
#define LANES_FUNCTION sha1_lanes_avx512
#include "hash/sha1_rounds.h"
#endif
